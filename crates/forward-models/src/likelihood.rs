//! The Gaussian likelihood of a list of acquisitions.

use crate::error::{check_finite, check_len, check_range};
use crate::{Complex64, Error, Field, ForwardModel, Identity, NormalOperator, Stacked};
use std::sync::Arc;

/// An operator, its data and their noise weights: it adds `(1/2) Σ w |data - Ax|²` to the negative
/// log likelihood.
#[derive(Clone)]
#[non_exhaustive]
pub struct Acquisition {
    /// The operator A. Acquisitions that share one `Arc` are averaged, and cost no more than one.
    pub model: Arc<dyn ForwardModel>,
    /// One value for each sample. A sample of weight zero is ignored, even NaN.
    pub data: Vec<Complex64>,
    /// For each sample, the inverse variance of one part, real or imaginary, of its noise.
    pub weights: Vec<f64>,
    /// Whether imaginary parts were measured.
    pub field: Field,
}

impl Acquisition {
    /// Gathers the fields. [`Likelihood::new`] checks that they agree.
    pub fn new(
        model: Arc<dyn ForwardModel>,
        data: Vec<Complex64>,
        weights: Vec<f64>,
        field: Field,
    ) -> Self {
        Self {
            model,
            data,
            weights,
            field,
        }
    }

    /// Noisy values of a real signal itself, with noise of standard deviation `sigma`.
    pub fn direct(values: &[f64], sigma: f64) -> Result<Self, Error> {
        check_range("the noise level", sigma, sigma > 0.0, "positive")?;
        Ok(Self::new(
            Arc::new(Identity::new(&[values.len()])?),
            values.iter().map(Complex64::from).collect(),
            vec![sigma.powi(-2); values.len()],
            Field::Real,
        ))
    }

    fn check(&self) -> Result<(), Error> {
        let len = self.model.data_len();
        check_len("an acquisition's data", self.data.len(), len)?;
        check_len("an acquisition's weights", self.weights.len(), len)?;
        let smallest = self.weights.iter().copied().fold(0.0, f64::min);
        check_range("a weight", smallest, smallest >= 0.0, "at least 0")?;
        let samples = self.data.iter().zip(&self.weights);
        let usable = samples.map(|(value, &weight)| weight == 0.0 || value.is_finite());
        check_finite("an acquisition's data", usable)
    }

    /// Takes in another acquisition through the same operator, as a weighted average.
    fn absorb(&mut self, other: &Self) {
        let own = self.data.iter_mut().zip(&mut self.weights);
        for ((mean, total), (value, &weight)) in own.zip(other.data.iter().zip(&other.weights)) {
            if weight > 0.0 {
                let before = if *total > 0.0 { *mean } else { *value };
                *total += weight;
                *mean = before + (value - before) * (weight / *total);
            }
        }
    }
}

/// All acquisitions together: the negative log likelihood is `(τ/2) Σ w |data - Ax|²`.
///
/// τ is 1 when the noise level is known. Otherwise a sampler draws it, from
/// `Gamma(shape (noise_dof + observations)/2, rate (noise_dof + misfit)/2)`.
///
/// ```
/// use forward_models::{Acquisition, Field, Likelihood};
///
/// let first = Acquisition::direct(&[1.0, 2.0], 1.0)?;
/// let mut second = first.clone();
/// second.data[0] = 3.0.into();
/// second.weights[1] = 0.0; // A gap.
/// let likelihood = Likelihood::new(&[first, second], Field::Real)?;
/// assert_eq!(likelihood.data, [2.0.into(), 2.0.into()]);
/// assert_eq!(likelihood.normal.weights(), [2.0, 1.0]);
/// # Ok::<(), forward_models::Error>(())
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub struct Likelihood {
    /// `AᴴWA`, where A stacks the distinct operators.
    pub normal: NormalOperator,
    /// The weighted average of each distinct operator's data, one after another.
    pub data: Vec<Complex64>,
    /// `AᴴW data`, planar.
    pub back_projection: Vec<f64>,
    /// The number of real values observed, after averaging.
    pub observations: f64,
    /// The degrees of freedom behind the weights' scale, if it is an estimate.
    pub noise_dof: Option<f64>,
}

impl Likelihood {
    /// The likelihood of an unknown over `field`, with the noise level taken as known.
    pub fn new(acquisitions: &[Acquisition], field: Field) -> Result<Self, Error> {
        let mut distinct: Vec<Acquisition> = Vec::new();
        for acquisition in acquisitions {
            acquisition.check()?;
            let is_alike = |other: &&mut Acquisition| {
                Arc::ptr_eq(&other.model, &acquisition.model) && other.field == acquisition.field
            };
            match distinct.iter_mut().find(is_alike) {
                Some(alike) => alike.absorb(acquisition),
                None => distinct.push(acquisition.clone()),
            }
        }
        let model = match &distinct[..] {
            [only] => only.model.clone(),
            _ => Arc::new(Stacked::new(
                distinct.iter().map(|each| each.model.clone()).collect(),
            )?),
        };
        let (mut data, mut weights, mut observations) = (Vec::new(), Vec::new(), 0);
        for each in distinct {
            let measured = each.weights.iter().filter(|&&weight| weight > 0.0);
            observations += each.field.channels() * measured.count();
            data.extend(each.data);
            weights.extend(each.weights);
        }
        let normal = NormalOperator::new(model, &weights, field)?;
        Ok(Self::from_normal(normal, data, observations as f64, None))
    }

    /// The likelihood of data that are already combined.
    ///
    /// # Panics
    ///
    /// If `data` does not have one value for each of `normal`'s weights.
    pub fn from_normal(
        normal: NormalOperator,
        data: Vec<Complex64>,
        observations: f64,
        noise_dof: Option<f64>,
    ) -> Self {
        let mut back_projection = vec![0.0; normal.planar_len()];
        normal.back_project(&data, &mut back_projection, &mut normal.workspace());
        Self {
            normal,
            data,
            back_projection,
            observations,
            noise_dof,
        }
    }
}
