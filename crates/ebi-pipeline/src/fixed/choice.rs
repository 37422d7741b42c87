//! What each fixed prior settles before sampling starts.

use super::rows;
use crate::data_term::DataTerm;
use crate::{Error, JointSparsity, Warning};
use mcmc::{Posterior, RowPrior};
use pa_transform::PaTransform;

/// A posterior that is ready to sample.
pub(super) struct Choice {
    pub posterior: Posterior,
    /// λ in working units; the first value if it is sampled.
    pub lambda: f64,
    pub samples_lambda: bool,
    pub samples_noise: bool,
    pub support: Vec<bool>,
    pub joint_sparsity: Option<JointSparsity>,
    /// The planar mean, if the posterior is Gaussian and it is already known.
    pub gaussian_mean: Option<Vec<f64>>,
    pub warnings: Vec<Warning>,
}

impl Choice {
    /// A posterior with no mask, whose λ and noise level are fixed.
    pub fn new(posterior: Posterior, lambda: f64, transform: &PaTransform) -> Self {
        Self {
            posterior,
            lambda,
            samples_lambda: false,
            samples_noise: false,
            support: vec![false; transform.rows()],
            joint_sparsity: None,
            gaussian_mean: None,
            warnings: Vec::new(),
        }
    }

    /// The plain ℓ2 posterior. If it is improper, so is every other.
    pub fn unmasked(
        data_term: &DataTerm,
        transform: &PaTransform,
        lambda: f64,
    ) -> Result<Self, Error> {
        let rows = vec![RowPrior::L2; transform.rows()];
        let reason = "the measurements miss a pattern that the prior does not penalise either, such as the mean level; \
                      sample the lowest frequencies or lower --order";
        let posterior = rows::proper_posterior(data_term, transform, &rows, lambda, reason)?;
        Ok(Self::new(posterior, lambda, transform))
    }

    /// Gives λ an exponential prior, if there is a mean for it.
    pub fn sampling_lambda(mut self, prior_mean: Option<f64>) -> Result<Self, Error> {
        if let Some(mean) = prior_mean {
            (self.posterior, self.samples_lambda) =
                (self.posterior.with_sampled_lambda(mean)?, true);
        }
        Ok(self)
    }

    /// Gives the noise precision a Gamma prior, if there are degrees of freedom for it.
    pub fn sampling_noise(mut self, dof: Option<f64>, observations: f64) -> Result<Self, Error> {
        if let Some(dof) = dof {
            self.posterior = self.posterior.with_sampled_noise(dof, observations)?;
            self.samples_noise = true;
        }
        Ok(self)
    }
}
