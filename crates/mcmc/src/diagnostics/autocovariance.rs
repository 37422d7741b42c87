//! Variances within and between chains, autocovariances, and the effective size that they imply.

use crate::vector_math::{dot, sum, vectorised};
use crate::{Draws, Error, error::require};
use forward_models::{Centering, Complex64, Dft, ForwardModel, Norm};
use std::cell::RefCell;

/// Up to this lag, direct sums cost less than transforms of the whole chains.
const DIRECT_LAGS: usize = 400;

thread_local! {
    /// The last plan, since every parameter of a run needs the same one.
    static PLAN: RefCell<Option<Dft>> = const { RefCell::new(None) };
}

/// The autocorrelation of one chain at lags 0 to `max_lag`, or to its last lag if that is earlier.
///
/// Fails if the chain is empty, never moves or holds a value that is not finite.
///
/// ```
/// let by_lag = mcmc::autocorrelation(&[1.0, -1.0, 1.0, -1.0], 1)?;
/// assert!((by_lag[1] + 0.75).abs() < 1e-12);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn autocorrelation(chain: &[f64], max_lag: usize) -> Result<Vec<f64>, Error> {
    Draws::new([chain], 1)?;
    require(chain.iter().any(|&value| value != chain[0]), || {
        "the chain never moves, so it has no autocorrelation".into()
    })?;
    let scale = chain
        .iter()
        .fold(0.0, |scale, value| value.abs().max(scale));
    let mut centred: Vec<f64> = chain.iter().map(|value| value / scale).collect();
    Spread::centre(&mut centred, chain.len());
    let products = all_lagged_products(&centred, chain.len());
    Ok(products
        .iter()
        .take(max_lag.saturating_add(1))
        .map(|product| product / products[0])
        .collect())
}

/// How chains of equal length vary.
pub(crate) struct Spread {
    /// The draws in each chain.
    pub len: usize,
    /// The mean of the chains' sample variances.
    pub within: f64,
    /// The sample variance of the chains' means.
    pub between: f64,
}

impl Spread {
    /// Subtracts each chain's mean from it.
    pub(crate) fn centre(chains: &mut [f64], len: usize) -> Self {
        let (mut count, mut grand_mean, mut between, mut squares) = (0.0, 0.0, 0.0, 0.0);
        vectorised(
            #[inline(always)]
            || {
                for chain in chains.chunks_exact_mut(len) {
                    let mean = sum(chain) / len as f64;
                    for value in chain.iter_mut() {
                        *value -= mean;
                    }
                    squares += dot(chain, chain);
                    count += 1.0;
                    let offset = mean - grand_mean;
                    grand_mean += offset / count;
                    between += offset * (mean - grand_mean);
                }
            },
        );
        Self {
            len,
            within: squares / (count * (len - 1) as f64),
            between: between / f64::max(count - 1.0, 1.0),
        }
    }

    /// The estimate of the posterior variance from all chains.
    pub(crate) fn pooled(&self) -> f64 {
        self.within * (self.len - 1) as f64 / self.len as f64 + self.between
    }

    /// R-hat of standardised values, unless their variance is only rounding error.
    pub(crate) fn rhat(&self) -> Option<f64> {
        (self.pooled() > 1e-24).then(|| (self.pooled() / self.within.max(1e-24)).sqrt())
    }
}

/// The effective size of centred chains, by Geyer's initial monotone sequence. `None` if they are constant.
pub(crate) fn effective_size(centred: &[f64], spread: &Spread) -> Option<f64> {
    let (len, total, pooled) = (spread.len, centred.len() as f64, spread.pooled());
    if pooled <= 0.0 {
        return None;
    }
    let mut transformed = None;
    let mut correlation = |lag: usize| {
        let products = if lag < DIRECT_LAGS {
            lagged_products(centred, len, lag)
        } else {
            transformed.get_or_insert_with(|| all_lagged_products(centred, len))[lag]
        };
        1.0 - (spread.within - products / total) / pooled
    };
    let (mut even, mut odd) = (1.0, correlation(1));
    let (mut pairs, mut smallest_pair, mut lag) = (0.0, f64::INFINITY, 1);
    while lag + 3 < len && even + odd > 0.0 {
        smallest_pair = smallest_pair.min(even + odd);
        pairs += smallest_pair;
        (even, odd) = (correlation(lag + 1), correlation(lag + 2));
        lag += 2;
    }
    let last = if even + odd >= 0.0 {
        even
    } else {
        even.max(0.0)
    };
    Some(total / (2.0 * pairs - 1.0 + last).max(1.0 / total.log10()))
}

/// `Σ x[i] x[i + lag]` over every chain.
fn lagged_products(chains: &[f64], len: usize, lag: usize) -> f64 {
    vectorised(
        #[inline(always)]
        || {
            let mut products = 0.0;
            for chain in chains.chunks_exact(len) {
                products += dot(chain, &chain[lag..]);
            }
            products
        },
    )
}

/// [`lagged_products`] at every lag, through the power spectrum.
fn all_lagged_products(chains: &[f64], len: usize) -> Vec<f64> {
    let padded = (2 * len).next_power_of_two();
    let dft = PLAN
        .take()
        .filter(|dft| dft.data_len() == padded)
        .unwrap_or_else(|| {
            Dft::new(&[padded], Norm::Backward, Centering::None).expect("a chain is not empty")
        });
    let [mut signal, mut spectrum, mut power, mut scratch] =
        [padded, padded, padded, dft.scratch_len()].map(|len| vec![Complex64::ZERO; len]);
    // Two chains share a transform. Their cross terms are imaginary, and are dropped at the end.
    for pair in chains.chunks(2 * len) {
        for (index, value) in signal[..len].iter_mut().enumerate() {
            *value = Complex64::new(pair[index], pair.get(len + index).copied().unwrap_or(0.0));
        }
        dft.apply(&signal, &mut spectrum, &mut scratch);
        for (power, amplitude) in power.iter_mut().zip(&spectrum) {
            power.re += amplitude.norm_sqr() / padded as f64;
        }
    }
    dft.adjoint(&power, &mut signal, &mut scratch);
    PLAN.set(Some(dft));
    signal[..len].iter().map(|product| product.re).collect()
}
