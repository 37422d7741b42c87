//! Sparse Bayesian learning: a prior variance for each row of L, chosen by the evidence.

mod redundancy;
mod shares;

use crate::{Error, Posterior, Variates};
use forward_models::NormalStructure;
use redundancy::Redundancy;
use shares::Shares;

/// A row is pruned at this multiple of the data's precision. Its deviation is then 10⁻⁴ of the
/// noise, and Cholesky factorisation keeps half its digits.
const PRUNED: f64 = 1e8;
/// Pruned rows are tried again in every such round, and only such a round can be the last.
const FULL_ROUND: usize = 10;

/// When the rounds stop, and which rows then count as kept.
struct Rules {
    /// The gain in log evidence for each row, in one round.
    gain: f64,
    /// The growth of any one variance. A row on its way back from pruning gains next to nothing.
    growth: f64,
    rounds: usize,
    /// A row is in the support if `α |Lμ|²` is this share of the `1 - r` that a huge one has.
    support: f64,
}

/// Independent rows converge geometrically, so a tight tolerance is cheap. A lone row joins the
/// support at a datum of 1.03 deviations, just past the 1 below which it is pruned.
const ON_A_LINE: Rules = Rules {
    gain: 1e-7,
    growth: 1.05,
    rounds: 3000,
    support: 0.05,
};
/// On a grid the gain falls slowly and no row is pruned outright, so only clear edges are support.
const ON_A_GRID: Rules = Rules {
    gain: 1e-4,
    growth: f64::INFINITY,
    rounds: 300,
    support: 0.8,
};

impl Rules {
    fn of(redundancy: &Redundancy) -> Self {
        if redundancy.is_exact() {
            ON_A_LINE
        } else {
            ON_A_GRID
        }
    }
}

/// The prior `exp(-½ Σ αᵢ |Lx|ᵢ²)` with the precisions α that maximise the evidence (Tipping, 2001).
///
/// Each round is MacKay's update `α ← α ρ / (α |Lμ|² + r)`, for the posterior mean μ. Here
/// `ρ = 1 - α var(Lx)` is the share of a row that the data determine, and r is the share that the
/// other rows do, which is 0 where rows are independent. The maximum found is a local one.
///
/// - At order 0 with diagonal G the maximum has a closed form.
/// - ρ is exact for up to 512 rows if Q can be factorised, at one solve for each row and round.
///   Otherwise it comes from 32 fixed random probes, with an error of up to a quarter.
/// - An image has about twice as many rows as their rank. There r is its mean over the rows, which
///   maximises a lower bound on the evidence.
///
/// The intervals take α as known, so they are too narrow wherever a row was wrongly pruned.
///
/// ```
/// use mcmc::forward_models::{Complex64, Field, Identity, NormalOperator};
/// use mcmc::pa_transform::{Boundary, PaTransform};
/// use mcmc::{Posterior, RowPrior, SparseBayes, Variates};
///
/// let normal = NormalOperator::new(std::sync::Arc::new(Identity::new(&[2])?), &[1.0; 2], Field::Real)?;
/// let data = [3.0, 0.5].map(Complex64::from);
/// let identity = PaTransform::new(&[2], 0, Boundary::Open)?;
/// let problem = Posterior::new(&normal, &data, &identity, &[RowPrior::L2; 2], 1.0)?;
///
/// let fit = SparseBayes::fit(&problem, Variates::new(0, 0), &|| false)?;
/// assert_eq!(fit.support, [true, false]);
/// assert!((fit.mean[0] - (3.0 - 1.0 / 3.0)).abs() < 1e-12);
/// // `Gibbs` draws from `fit.posterior` directly.
/// assert!(fit.posterior.is_gaussian());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub struct SparseBayes {
    /// The Gaussian posterior given the precisions. Its λ is 1.
    pub posterior: Posterior,
    /// Its mean, planar.
    pub mean: Vec<f64>,
    /// α for each row. It is 0 for a row that is zero or repeats another's stencil.
    pub precisions: Vec<f64>,
    /// Whether each row escaped pruning.
    pub support: Vec<bool>,
    /// The number of updates.
    pub rounds: usize,
    /// Whether the evidence stopped rising, and the last round's solves met their tolerance.
    pub converged: bool,
}

impl SparseBayes {
    /// Fits the data, operator and transform of `problem`, whose own prior is ignored.
    ///
    /// `cancelled` is polled between solves, and ends the fit as not converged.
    pub fn fit(
        problem: &Posterior,
        variates: Variates,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Self, Error> {
        let redundancy = Redundancy::new(problem.transform());
        let typical = problem.normal().mean_diagonal();
        let mut precisions: Vec<f64> = (0..problem.transform().rows())
            .map(|row| typical * f64::from(redundancy.is_distinct(row)))
            .collect();
        let mut shares = Shares::new(problem, variates)?;
        let (rounds, converged) = if maximise_each_point(problem, &mut precisions) {
            (0, true)
        } else {
            iterate(
                problem,
                &redundancy,
                &mut shares,
                &mut precisions,
                cancelled,
            )?
        };
        let is_exact = shares.find_mean(&precisions)?;
        let (share, mut redundant) = (Rules::of(&redundancy).support, precisions.clone());
        redundancy.shares(&precisions, &mut redundant);
        let rows = shares.used().iter().zip(redundant);
        Ok(Self {
            posterior: problem.with_row_precisions(&precisions),
            support: rows
                .map(|(used, redundant)| *used > share * (1.0 - redundant))
                .collect(),
            mean: shares.into_mean(),
            precisions,
            rounds,
            converged: converged && is_exact,
        })
    }
}

/// The closed form of Tipping and Faul (2003), if every point is a problem of its own.
fn maximise_each_point(problem: &Posterior, precisions: &mut [f64]) -> bool {
    let gains = match problem.normal().structure() {
        _ if problem.transform().order() > 0 => return false,
        NormalStructure::ScaledIdentity(gain) => std::slice::from_ref(gain),
        NormalStructure::Diagonal(gains) => gains,
        _ => return false,
    };
    let (points, channels) = (precisions.len(), problem.normal().field().channels());
    for (point, (precision, &gain)) in precisions.iter_mut().zip(gains.iter().cycle()).enumerate() {
        // The evidence says nothing of a point that was not measured.
        if gain > 0.0 {
            let parts = problem.back_projection()[point..].iter().step_by(points);
            let power = parts.map(|part| part * part).sum::<f64>() / (channels as f64 * gain);
            *precision = gain / (power - 1.0).max(PRUNED.recip());
        }
    }
    true
}

/// Returns the number of rounds, and whether they converged.
fn iterate(
    problem: &Posterior,
    redundancy: &Redundancy,
    shares: &mut Shares<'_>,
    precisions: &mut [f64],
    cancelled: &dyn Fn() -> bool,
) -> Result<(usize, bool), Error> {
    let pruned = PRUNED * problem.normal().mean_diagonal();
    let stop = Rules::of(redundancy);
    let mut redundant = vec![0.0; precisions.len()];
    for round in 1..=stop.rounds {
        let is_full = round % FULL_ROUND == 0;
        let is_updated = |precision: f64| precision > 0.0 && (is_full || precision < pruned);
        let is_exact =
            shares.find_mean(precisions)? & shares.measure(precisions, is_updated, cancelled)?;
        if cancelled() {
            return Ok((round, false));
        }
        redundancy.shares(precisions, &mut redundant);
        let (mut gain, mut growth) = (0.0, 0.0_f64);
        for (row, precision) in precisions.iter_mut().enumerate() {
            let (determined, explained) = (
                shares.determined()[row],
                shares.used()[row] + redundant[row],
            );
            if is_updated(*precision) && determined > 0.0 {
                let next = (*precision * determined / explained).min(pruned);
                // The slope of the log evidence in ln α, times the step.
                gain += (determined - explained) / 2.0 * (next / *precision).ln();
                growth = growth.max(*precision / next);
                *precision = next;
            }
        }
        if is_full && gain < stop.gain * precisions.len() as f64 && growth < stop.growth {
            return Ok((round, is_exact));
        }
    }
    Ok((stop.rounds, false))
}
