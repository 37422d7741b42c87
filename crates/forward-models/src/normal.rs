//! The operator `AᴴWA` on planar vectors, applied by the fastest route its structure allows.

use crate::convolution::{Convolution, FilterWorkspace};
use crate::error::{check_finite, check_len, check_range};
use crate::grid::{checked_len, deinterleave, interleave, three_axes};
use crate::matrix::{column, column_mut};
use crate::modulated_sum::{ModulatedSum, SumWorkspace};
use crate::random::normals;
use crate::{Complex64, Error, Field, ForwardModel, NormalStructure, toeplitz};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use std::sync::{Arc, OnceLock};

/// `G = AᴴWA`, or its real part for a real unknown, acting on planar vectors.
///
/// W is diagonal, and a weight of zero leaves a sample out. Clones share one plan.
///
/// ```
/// use forward_models::{Centering, Dft, Field, Norm, NormalOperator};
/// use std::sync::Arc;
///
/// // With the zero frequency alone, G replaces each value by the mean.
/// let model = Arc::new(Dft::new(&[4], Norm::Ortho, Centering::None)?);
/// let normal = NormalOperator::new(model, &[1.0, 0.0, 0.0, 0.0], Field::Real)?;
/// let mut product = [0.0; 4];
/// normal.apply(&[1.0, 2.0, 3.0, 6.0], &mut product, &mut normal.workspace());
/// assert_eq!(product, [3.0; 4]);
/// # Ok::<(), forward_models::Error>(())
/// ```
#[derive(Clone)]
pub struct NormalOperator(Arc<Plan>);

struct Plan {
    model: Arc<dyn ForwardModel>,
    weights: Vec<f64>,
    field: Field,
    len: usize,
    structure: NormalStructure,
    route: Route,
    mean_diagonal: OnceLock<f64>,
    eigenvalue_bound: OnceLock<f64>,
}

/// How G is applied.
enum Route {
    Diagonal {
        /// One entry for each grid point, or a single one for all.
        entries: Vec<f64>,
    },
    Convolution {
        convolution: Box<Convolution>,
        symbol: Vec<f64>,
        /// The symbol of `G^½`, where G is itself circulant.
        root: Option<Vec<f64>>,
    },
    Modulated(ModulatedSum),
    Dense(Mat<f64>),
    Model,
}

/// Scratch for one thread's use of a [`NormalOperator`].
#[derive(Debug, Clone)]
pub struct Workspace {
    filter: FilterWorkspace,
    sum: SumWorkspace,
    unknown: Vec<Complex64>,
    data: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Route {
    fn new(structure: &NormalStructure, shape: &[usize], field: Field) -> Self {
        let (axes, len) = (three_axes(shape), shape.iter().product::<usize>());
        match structure {
            NormalStructure::ScaledIdentity(scale) => Self::Diagonal {
                entries: vec![*scale],
            },
            NormalStructure::Diagonal(entries) => Self::Diagonal {
                entries: entries.clone(),
            },
            NormalStructure::Fourier(eigenvalues) => Self::Convolution {
                convolution: Box::new(Convolution::new(axes, axes, field)),
                symbol: eigenvalues.clone(),
                root: Some(
                    eigenvalues
                        .iter()
                        .map(|value| value.max(0.0).sqrt())
                        .collect(),
                ),
            },
            NormalStructure::Toeplitz(lags) => {
                let (padded, symbol) = toeplitz::embed(axes, lags);
                Self::Convolution {
                    convolution: Box::new(Convolution::new(axes, padded, field)),
                    symbol,
                    root: None,
                }
            }
            NormalStructure::Dense(entries) => {
                let size = len * field.channels();
                Self::Dense(Mat::from_fn(size, size, |row, col| {
                    let entry = entries[row % len * len + col % len];
                    match (row < len, col < len) {
                        (true, false) => -entry.im,
                        (false, true) => entry.im,
                        _ => entry.re,
                    }
                }))
            }
            NormalStructure::Modulated(terms) => Self::Modulated(ModulatedSum::new(axes, terms)),
            NormalStructure::General => Self::Model,
        }
    }
}

impl NormalOperator {
    /// Plans G for one finite, non-negative weight for each sample.
    pub fn new(model: Arc<dyn ForwardModel>, weights: &[f64], field: Field) -> Result<Self, Error> {
        let len = checked_len(model.shape())?;
        check_len("the weight vector", weights.len(), model.data_len())?;
        check_finite(
            "the weight vector",
            weights.iter().map(|weight| weight.is_finite()),
        )?;
        let smallest = weights.iter().copied().fold(0.0, f64::min);
        check_range("a weight", smallest, smallest >= 0.0, "at least 0")?;
        let structure = model
            .normal_structure(weights)
            .restricted(model.shape(), field)?;
        Ok(Self(Arc::new(Plan {
            route: Route::new(&structure, model.shape(), field),
            model,
            weights: weights.to_vec(),
            field,
            len,
            structure,
            mean_diagonal: OnceLock::new(),
            eigenvalue_bound: OnceLock::new(),
        })))
    }

    /// The model A.
    pub fn model(&self) -> &Arc<dyn ForwardModel> {
        &self.0.model
    }

    /// The diagonal of W.
    pub fn weights(&self) -> &[f64] {
        &self.0.weights
    }

    /// Whether the unknown is real or complex.
    pub fn field(&self) -> Field {
        self.0.field
    }

    /// The unknown's grid.
    pub fn shape(&self) -> &[usize] {
        self.0.model.shape()
    }

    /// The length of a planar unknown.
    pub fn planar_len(&self) -> usize {
        self.0.len * self.0.field.channels()
    }

    /// The structure of G. For a real unknown it describes the real part of `AᴴWA`.
    pub fn structure(&self) -> &NormalStructure {
        &self.0.structure
    }

    /// Scratch for one thread. The model's own buffers are added when first needed.
    pub fn workspace(&self) -> Workspace {
        Workspace {
            filter: match &self.0.route {
                Route::Convolution { convolution, .. } => convolution.workspace(),
                _ => FilterWorkspace::default(),
            },
            sum: match &self.0.route {
                Route::Modulated(sum) => sum.workspace(),
                _ => SumWorkspace::default(),
            },
            unknown: Vec::new(),
            data: Vec::new(),
            scratch: Vec::new(),
        }
    }

    /// Overwrites `out` with `G x`.
    ///
    /// # Panics
    /// If a slice has the wrong length, or the workspace is another operator's.
    pub fn apply(&self, x: &[f64], out: &mut [f64], workspace: &mut Workspace) {
        match &self.0.route {
            Route::Diagonal { entries } => self.scale(entries, |entry| entry, x, out),
            Route::Convolution {
                convolution,
                symbol,
                ..
            } => {
                convolution.apply(symbol, x, out, &mut workspace.filter);
            }
            Route::Modulated(sum) => {
                assert_eq!(
                    [x.len(), out.len()],
                    [self.planar_len(); 2],
                    "planar length"
                );
                sum.apply(self.0.len, x, out, &mut workspace.sum);
            }
            Route::Dense(matrix) => matmul(
                column_mut(out),
                Accum::Replace,
                matrix,
                column(x),
                1.0,
                Par::Seq,
            ),
            Route::Model => {
                self.predict(x, workspace);
                self.adjoint_of(out, workspace, |_, weight, predicted| weight * predicted);
            }
        }
    }

    /// Overwrites `out` with `AᴴW data`. Samples of weight zero are ignored, even NaN.
    ///
    /// # Panics
    /// If a slice has the wrong length.
    pub fn back_project(&self, data: &[Complex64], out: &mut [f64], workspace: &mut Workspace) {
        assert_eq!(data.len(), self.0.weights.len(), "data length");
        self.adjoint_of(out, workspace, |index, weight, _| weight * data[index]);
    }

    /// `Σ w |data - Ax|²`. Samples of weight zero are ignored, even NaN.
    ///
    /// # Panics
    /// If a slice has the wrong length.
    pub fn misfit(&self, x: &[f64], data: &[Complex64], workspace: &mut Workspace) -> f64 {
        assert_eq!(data.len(), self.0.weights.len(), "data length");
        self.predict(x, workspace);
        let samples = self.0.weights.iter().zip(data).zip(&workspace.data);
        samples
            .filter(|((weight, _), _)| **weight > 0.0)
            .map(|((weight, sample), predicted)| weight * (sample - predicted).norm_sqr())
            .sum()
    }

    /// The number of variates that [`colour_noise`](Self::colour_noise) takes.
    pub fn noise_len(&self) -> usize {
        match &self.0.route {
            Route::Diagonal { .. } | Route::Convolution { root: Some(_), .. } => self.planar_len(),
            _ => 2 * self.0.weights.len(),
        }
    }

    /// Turns independent standard normal variates into a planar draw from `N(0, G)`.
    ///
    /// # Panics
    /// If a slice has the wrong length.
    pub fn colour_noise(
        &self,
        standard_normals: &[f64],
        out: &mut [f64],
        workspace: &mut Workspace,
    ) {
        assert_eq!(standard_normals.len(), self.noise_len(), "noise length");
        match &self.0.route {
            Route::Diagonal { entries } => self.scale(entries, f64::sqrt, standard_normals, out),
            Route::Convolution {
                convolution,
                root: Some(root),
                ..
            } => {
                convolution.apply(root, standard_normals, out, &mut workspace.filter);
            }
            _ => self.adjoint_of(out, workspace, |index, weight, _| {
                let pair = &standard_normals[2 * index..];
                weight.sqrt() * Complex64::new(pair[0], pair[1])
            }),
        }
    }

    /// The mean of G's diagonal. For a general model it is estimated from seeded random probes.
    pub fn mean_diagonal(&self) -> f64 {
        let len = self.0.len;
        *self.0.mean_diagonal.get_or_init(|| match self.structure() {
            NormalStructure::ScaledIdentity(scale) => *scale,
            NormalStructure::Fourier(values) => values.iter().sum::<f64>() / len as f64,
            NormalStructure::Toeplitz(lags) => lags[lags.len() / 2].re,
            other => match other.diagonal(len) {
                Some(entries) => entries.iter().sum::<f64>() / len as f64,
                None => self.probe_mean_diagonal(),
            },
        })
    }

    /// G's diagonal, with one entry for each grid point. For a general model each is the mean.
    pub fn diagonal(&self) -> Vec<f64> {
        let known = self.structure().diagonal(self.0.len);
        known.unwrap_or_else(|| vec![self.mean_diagonal(); self.0.len])
    }

    /// The samples to hold out together: see [`ForwardModel::sample_groups`].
    pub fn sample_groups(&self) -> Vec<usize> {
        self.0.model.sample_groups(&self.0.weights)
    }

    /// An upper bound on G's eigenvalues. For a modulated, dense or general model it is the result of power
    /// iteration with a margin of 10%.
    pub fn eigenvalue_bound(&self) -> f64 {
        *self.0.eigenvalue_bound.get_or_init(|| match &self.0.route {
            Route::Diagonal { entries: values } | Route::Convolution { symbol: values, .. } => {
                values.iter().copied().fold(0.0, f64::max)
            }
            Route::Modulated(_) | Route::Dense(_) | Route::Model => 1.1 * self.power_iteration(),
        })
    }

    /// The eigenvalues, in FFT order, of the circulant matrix nearest to G: a symbol for
    /// preconditioning with a [`FourierFilter`](crate::FourierFilter). It is exact for a Fourier
    /// structure, and constant unless the structure is Fourier, Toeplitz or modulated.
    pub fn circulant_approximation(&self) -> Vec<f64> {
        let known = self.structure().nearest_circulant(three_axes(self.shape()));
        known.unwrap_or_else(|| vec![self.mean_diagonal(); self.0.len])
    }

    fn scale(&self, entries: &[f64], gain: impl Fn(f64) -> f64, x: &[f64], out: &mut [f64]) {
        assert_eq!(
            [x.len(), out.len()],
            [self.planar_len(); 2],
            "planar length"
        );
        if let &[entry] = entries {
            let gain = gain(entry);
            out.iter_mut().zip(x).for_each(|(out, x)| *out = gain * x);
            return;
        }
        for (out, x) in out
            .chunks_exact_mut(self.0.len)
            .zip(x.chunks_exact(self.0.len))
        {
            for ((out, x), &entry) in out.iter_mut().zip(x).zip(entries) {
                *out = gain(entry) * x;
            }
        }
    }

    fn reserve(&self, workspace: &mut Workspace) {
        workspace.unknown.resize(self.0.len, Complex64::ZERO);
        workspace.data.resize(self.0.weights.len(), Complex64::ZERO);
        workspace
            .scratch
            .resize(self.0.model.scratch_len(), Complex64::ZERO);
    }

    /// Leaves `Ax` in the workspace's data.
    fn predict(&self, x: &[f64], workspace: &mut Workspace) {
        assert_eq!(x.len(), self.planar_len(), "planar length");
        self.reserve(workspace);
        let (real, imaginary) = x.split_at(self.0.len);
        interleave(real, imaginary, &mut workspace.unknown);
        self.0.model.apply(
            &workspace.unknown,
            &mut workspace.data,
            &mut workspace.scratch,
        );
    }

    /// Applies Aᴴ to `sample(index, weight, the workspace's data)` where the weight is positive.
    fn adjoint_of(
        &self,
        out: &mut [f64],
        workspace: &mut Workspace,
        sample: impl Fn(usize, f64, Complex64) -> Complex64,
    ) {
        assert_eq!(out.len(), self.planar_len(), "planar length");
        self.reserve(workspace);
        for (index, (value, &weight)) in workspace.data.iter_mut().zip(&self.0.weights).enumerate()
        {
            *value = if weight > 0.0 {
                sample(index, weight, *value)
            } else {
                Complex64::ZERO
            };
        }
        self.0.model.adjoint(
            &workspace.data,
            &mut workspace.unknown,
            &mut workspace.scratch,
        );
        let (real, imaginary) = out.split_at_mut(self.0.len);
        deinterleave(&workspace.unknown, real, imaginary);
    }

    /// Hutchinson's estimator, with random signs.
    fn probe_mean_diagonal(&self) -> f64 {
        const PROBES: usize = 32;
        let (mut normal, mut workspace) = (normals(0), self.workspace());
        let mut probe = vec![0.0; self.planar_len()];
        let zeros = vec![Complex64::ZERO; self.0.weights.len()];
        let mut total = 0.0;
        for _ in 0..PROBES {
            probe.fill_with(|| normal().signum());
            total += self.misfit(&probe, &zeros, &mut workspace);
        }
        total / (PROBES * probe.len()) as f64
    }

    fn power_iteration(&self) -> f64 {
        // Enough for an eigenvalue 10% above the rest to emerge from among a million.
        const ITERATIONS: usize = 80;
        let mut workspace = self.workspace();
        let mut vector: Vec<f64> = std::iter::repeat_with(normals(0))
            .take(self.planar_len())
            .collect();
        let mut image = vector.clone();
        let mut eigenvalue = 0.0;
        for _ in 0..ITERATIONS {
            self.apply(&vector, &mut image, &mut workspace);
            eigenvalue = column(&image).norm_l2();
            if eigenvalue == 0.0 {
                break;
            }
            vector
                .iter_mut()
                .zip(&image)
                .for_each(|(value, image)| *value = image / eigenvalue);
        }
        eigenvalue
    }
}
