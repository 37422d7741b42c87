//! Maximum-likelihood estimates with free location and scale.
//!
//! Every family but the normal has an end to its range, at some gap from the sample. Given the gap,
//! the other parameters follow from closed forms or one-dimensional equations, and the gap is the
//! zero of the profile likelihood's slope. Near the normal limit the likelihood is so flat that
//! comparing its values would leave the estimates to rounding; its slope does not.

use super::{Distribution, Family, root::root};
use crate::reproduce::statistics::mean;
use anyhow::Result;
use statrs::function::gamma::{digamma, ln_gamma};

/// In standard deviations. At the upper end a family is as near to its limit as matters.
const GAP_RANGE: [f64; 2] = [1e-3, 200.0];
const GAP_TOLERANCE: f64 = 1e-8;
const SHAPE_RANGE: [f64; 2] = [1e-3, 1e8];
const SHAPE_TOLERANCE: f64 = 1e-14;

/// The fit of each family to a sorted sample.
pub fn fit_all(sorted: &[f64]) -> Result<Vec<Distribution>> {
    let centre = mean(sorted.iter().copied());
    let sd = mean(sorted.iter().map(|value| (value - centre).powi(2))).sqrt();
    let above = Side::new(sorted, sorted[0], sd);
    let below = Side::new(sorted, sorted[sorted.len() - 1], -sd);
    let [right_skewed, left_skewed] =
        [&above, &below].map(|side| (side, best_gap(|gap| gamma(side, gap))));
    let (_, chi_squared) = &right_skewed;
    let (side, pearson) = if gamma_ln_likelihood(&left_skewed) > gamma_ln_likelihood(&right_skewed)
    {
        &left_skewed
    } else {
        &right_skewed
    };
    let (pearson_mean, pearson_sd) = (
        pearson.shape * pearson.scale,
        pearson.shape.sqrt() * pearson.scale,
    );
    let skew = (2.0 / pearson.shape.sqrt()).copysign(side.unit);
    let log_normal = best_gap(|gap| log_normal(&above, gap));
    let [minimum, maximum] = [&above, &below].map(|side| best_gap(|gap| weibull(side, gap)));
    [
        (Family::Normal, centre, sd),
        (
            Family::LogNormal {
                sigma: log_normal.shape,
            },
            above.end(log_normal.gap),
            log_normal.scale * sd,
        ),
        beta(&above, &below),
        (
            Family::ChiSquared {
                freedom: 2.0 * chi_squared.shape,
            },
            above.end(chi_squared.gap),
            chi_squared.scale * sd / 2.0,
        ),
        (
            Family::Pearson3 { skew },
            side.end(pearson.gap) + pearson_mean * side.unit,
            pearson_sd * sd,
        ),
        (
            Family::WeibullMin {
                shape: minimum.shape,
            },
            above.end(minimum.gap),
            minimum.scale * sd,
        ),
        (
            Family::WeibullMax {
                shape: maximum.shape,
            },
            below.end(maximum.gap),
            maximum.scale * sd,
        ),
    ]
    .into_iter()
    .map(|(family, location, scale)| Distribution::new(family, location, scale))
    .collect()
}

/// The sample as distances from one of its extremes, in standard deviations.
struct Side {
    /// Each distinct distance, and its share of the sample.
    distances: Vec<(f64, f64)>,
    extreme: f64,
    /// The standard deviation, negative for the largest value's side.
    unit: f64,
}

impl Side {
    fn new(sorted: &[f64], extreme: f64, unit: f64) -> Self {
        let runs = sorted.chunk_by(|a, b| a == b);
        let distances = runs.map(|run| {
            (
                (run[0] - extreme) / unit,
                run.len() as f64 / sorted.len() as f64,
            )
        });
        Self {
            distances: distances.collect(),
            extreme,
            unit,
        }
    }

    /// The point `gap` beyond the extreme, in the sample's units.
    fn end(&self, gap: f64) -> f64 {
        self.extreme - gap * self.unit
    }

    /// The means of functions of y, the distance from the end.
    fn means<const N: usize>(&self, gap: f64, functions: impl Fn(f64) -> [f64; N]) -> [f64; N] {
        self.distances
            .iter()
            .fold([0.0; N], |sums, (distance, share)| {
                let values = functions(distance + gap);
                std::array::from_fn(|index| sums[index] + share * values[index])
            })
    }

    /// The means of y, ln y and 1/y.
    fn three_means(&self, gap: f64) -> [f64; 3] {
        let [centre] = self.means(gap, |y| [y]);
        // Relative to the centre, so that rounding does not swamp the small spread at a large gap.
        let [ln, inverse] = self.means(gap, |y| [(y / centre).ln(), centre / y - 1.0]);
        [centre, centre.ln() + ln, (1.0 + inverse) / centre]
    }
}

/// The best shape and scale at a gap.
struct Profile {
    gap: f64,
    shape: f64,
    scale: f64,
    /// The derivative of the mean log likelihood in the gap.
    slope: f64,
}

/// The search starts far away, since the likelihood can also grow without bound as the gap closes.
fn best_gap(profile: impl Fn(f64) -> Profile) -> Profile {
    profile(root(GAP_RANGE[1], GAP_RANGE, GAP_TOLERANCE, |gap| {
        profile(gap).slope
    }))
}

fn log_normal(side: &Side, gap: f64) -> Profile {
    let [_, mu, inverse] = side.three_means(gap);
    let [variance, tilt] = side.means(gap, |y| {
        let deviation = y.ln() - mu;
        [deviation * deviation, deviation / y]
    });
    Profile {
        gap,
        shape: variance.sqrt(),
        scale: mu.exp(),
        slope: -inverse - tilt / variance,
    }
}

fn gamma(side: &Side, gap: f64) -> Profile {
    let [centre, ln, inverse] = side.three_means(gap);
    let spread = centre.ln() - ln;
    let shape = root(0.5 / spread, SHAPE_RANGE, SHAPE_TOLERANCE, |shape| {
        shape.ln() - digamma(shape) - spread
    });
    let scale = centre / shape;
    Profile {
        gap,
        shape,
        scale,
        slope: (shape - 1.0) * inverse - 1.0 / scale,
    }
}

fn gamma_ln_likelihood(
    &(
        side,
        Profile {
            gap, shape, scale, ..
        },
    ): &(&Side, Profile),
) -> f64 {
    let [_, ln, _] = side.three_means(gap);
    (shape - 1.0) * ln - shape * (1.0 + scale.ln()) - ln_gamma(shape)
}

fn weibull(side: &Side, gap: f64) -> Profile {
    let [centre, ln, inverse] = side.three_means(gap);
    // Powers are taken of y over its geometric mean, which keeps them finite.
    let powers = |shape: f64| {
        side.means(gap, |y| {
            let deviation = y.ln() - ln;
            let power = (shape * deviation).exp();
            [power, power * deviation, power / y]
        })
    };
    let shape = root(centre, SHAPE_RANGE, 1e-11, |shape| {
        let [total, tilt, _] = powers(shape);
        1.0 / shape - tilt / total
    });
    let [total, _, power_inverse] = powers(shape);
    Profile {
        gap,
        shape,
        scale: (ln + total.ln() / shape).exp(),
        slope: (shape - 1.0) * inverse - shape * power_inverse / total,
    }
}

/// The beta family has two gaps: the upper one is solved for at each value of the lower.
fn beta(above: &Side, below: &Side) -> (Family, f64, f64) {
    let solve = |lower: [f64; 3], upper_gap: f64| {
        let ends = [lower, below.three_means(upper_gap)];
        let span = ends[0][0] + ends[1][0];
        let shapes = beta_shapes(ends.map(|[_, ln, _]| ln - span.ln()));
        let slopes = [0, 1]
            .map(|end| (shapes[end] - 1.0) * ends[end][2] - (shapes[0] + shapes[1] - 1.0) / span);
        (shapes, span, slopes)
    };
    let at_lower_gap = |gap: f64| {
        let lower = above.three_means(gap);
        solve(
            lower,
            root(GAP_RANGE[1], GAP_RANGE, GAP_TOLERANCE, |upper_gap| {
                solve(lower, upper_gap).2[1]
            }),
        )
    };
    let gap = root(GAP_RANGE[1], GAP_RANGE, GAP_TOLERANCE, |gap| {
        at_lower_gap(gap).2[0]
    });
    let ([a, b], span, _) = at_lower_gap(gap);
    (Family::Beta { a, b }, above.end(gap), span * above.unit)
}

/// Solves `ψ(a) - ψ(a + b) = mean ln u` and `ψ(b) - ψ(a + b) = mean ln(1 - u)`.
fn beta_shapes(mean_logarithms: [f64; 2]) -> [f64; 2] {
    let given_sum = |sum: f64| {
        mean_logarithms.map(|ln| {
            let target = ln + digamma(sum);
            root(target.exp() + 0.5, SHAPE_RANGE, SHAPE_TOLERANCE, |shape| {
                target - digamma(shape)
            })
        })
    };
    let guess = 0.5 / (1.0 - mean_logarithms.iter().map(|ln| ln.exp()).sum::<f64>());
    given_sum(root(guess, SHAPE_RANGE, 1e-10, |sum| {
        given_sum(sum).iter().sum::<f64>() - sum
    }))
}
