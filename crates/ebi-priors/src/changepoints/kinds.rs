//! The kinds of segment: a grid of orders and strengths, and the prior probability of each.

use super::lanes::{Lanes, Number, WIDTH};

/// The prior probability of a sparse segment, of an exact polynomial of order 1 or 2, and of a
/// random walk of order 1, 2 or 3. They are empirical, from the test signals, and matter only where a
/// segment is too short for its evidence to decide.
const SPARSE_SHARE: f64 = 0.17;
const POLYNOMIAL_SHARES: [f64; 2] = [0.25, 0.1];
const WALK_SHARES: [f64; 3] = [0.08, 0.1, 0.3];
/// The grid of smoothing lengths h is a quadrature rule in ln h, so its spacing follows the width of
/// the evidence. A segment of n points holds n/h independent steps, which makes that width about
/// `sqrt(h/n)`; this is `1/sqrt(n)` for a segment of 60. The range keeps the kinds to about 50, and
/// neighbouring lengths within a factor of 1.7 at order 3.
const SPACING_AT_ONE: f64 = 0.13;
const SPACING_RANGE: (f64, f64) = (0.16, 0.55);
/// The evidence for a smoothing length is sharper at a high order, so lower ones need fewer kinds.
const RELATIVE_SPACINGS: [f64; 3] = [2.2, 1.4, 1.0];
/// The share of a sparse segment's points that are not near zero: from almost none to about half,
/// in steps that a few dozen points can tell apart.
const DENSITIES: [f64; 4] = [0.002, 0.02, 0.12, 0.45];
/// How near zero the others are, in noise levels. Exact zeros would get intervals of no width, which
/// miss the faint tails of every peak.
const NEAR_ZERO: f64 = 0.28;
/// A walk has an independent term at each point, with this variance (by order) in squared noise levels
/// over its smoothing length. It stands for detail too fine to detect, such as the tip of a cusp, which
/// a smoother's own intervals miss.
const NUGGETS: [f64; 3] = [0.0, 0.09, 0.0];
/// Larger steps, in noise levels, would lose the noise in the filters' rounding. A cut serves there.
const MAX_STEP: f64 = 1e5;

/// The sizes that the grid is laid out from, all in the unknown's units.
#[derive(Debug, Clone, Copy)]
pub(super) struct Scales {
    /// The noise level of a typical point, and of the most precise one.
    pub noise: f64,
    pub least_noise: f64,
    /// How far the signal strays from its median, and from zero.
    pub spread: f64,
    pub height: f64,
    /// The length of the longest segment.
    pub points: usize,
}

/// A segment whose state, (value, difference, second difference), follows a linear recursion.
#[derive(Debug, Clone, Copy)]
pub(super) struct Smooth<T> {
    /// The state's standard deviations at the segment's first point.
    pub initial: [T; 3],
    /// The standard deviation of each step's innovation, in the one component that has any.
    pub innovation: [T; 3],
    /// The variance of an independent term added to each value.
    pub nugget: T,
}

/// A segment of independent points, each near zero or else drawn from a wide slab.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sparse {
    pub near_zero_variance: f64,
    pub slab_variance: Lanes,
    pub density: Lanes,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Kind {
    pub order: usize,
    /// ln λ. An exact polynomial counts as the stiffest walk of its order.
    pub log_strength: f64,
    pub probability: f64,
    /// `None` for the first [`WIDTH`] kinds, which are the lanes of [`Kinds::sparse`].
    pub smooth: Option<Smooth<f64>>,
}

pub(super) struct Kinds {
    /// Padded to whole blocks with kinds of probability zero.
    pub all: Vec<Kind>,
    pub sparse: Sparse,
    pub blocks: Vec<Smooth<Lanes>>,
}

impl Kinds {
    pub fn new(scales: Scales, order: Option<usize>, strength: Option<f64>) -> Self {
        let near_zero_variance = strength.map_or((NEAR_ZERO * scales.noise).powi(2), f64::recip);
        let slabs = [scales.height, (scales.height * 2.0 * scales.noise).sqrt()];
        let sparse = Sparse {
            near_zero_variance,
            slab_variance: Lanes(std::array::from_fn(|lane| {
                near_zero_variance + slabs[lane / 4].powi(2)
            })),
            density: Lanes(std::array::from_fn(|lane| DENSITIES[lane % 4])),
        };
        let is_allowed = |candidate: usize| order.is_none_or(|order| order == candidate);
        let probability = f64::from(is_allowed(0)) * SPARSE_SHARE / WIDTH as f64;
        let mut all = vec![
            Kind {
                order: 0,
                log_strength: -near_zero_variance.ln(),
                probability,
                smooth: None
            };
            WIDTH
        ];
        for order in (1..=3).filter(|&order| is_allowed(order)) {
            all.extend(of_order(scales, order, strength));
        }
        let total: f64 = all.iter().map(|kind| kind.probability).sum();
        all.iter_mut().for_each(|kind| kind.probability /= total);
        let padding = Kind {
            probability: 0.0,
            ..all[all.len() - 1]
        };
        all.resize(all.len().next_multiple_of(WIDTH), padding);

        let smooth: Vec<Smooth<f64>> = all.iter().filter_map(|kind| kind.smooth).collect();
        let block = |kinds: &[Smooth<f64>]| Smooth {
            nugget: Lanes(std::array::from_fn(|lane| kinds[lane].nugget)),
            initial: std::array::from_fn(|part| {
                Lanes(std::array::from_fn(|lane| kinds[lane].initial[part]))
            }),
            innovation: std::array::from_fn(|part| {
                Lanes(std::array::from_fn(|lane| kinds[lane].innovation[part]))
            }),
        };
        Self {
            blocks: smooth.chunks(WIDTH).map(block).collect(),
            all,
            sparse,
        }
    }
}

impl Sparse {
    /// The log probabilities that a point is near zero or in the slab, each times its likelihood.
    #[inline(always)]
    pub fn log_terms<const C: usize>(&self, value: [f64; C], precision: f64) -> [Lanes; 2] {
        let mut energy = 0.0;
        for part in value {
            energy += precision * part * part;
        }
        let one = Lanes::splat(1.0);
        let mut terms = [one - self.density, self.density];
        for (term, variance) in terms
            .iter_mut()
            .zip([Lanes::splat(self.near_zero_variance), self.slab_variance])
        {
            let ratio = one / (one + variance * Lanes::splat(precision));
            let squared = if C == 1 {
                *term * *term * ratio
            } else {
                *term * *term * ratio * ratio
            };
            *term = Lanes::splat(0.5) * (squared.ln() - Lanes::splat(energy) * ratio);
        }
        terms
    }
}

fn of_order(scales: Scales, order: usize, strength: Option<f64>) -> Vec<Kind> {
    let Scales {
        noise,
        spread,
        points,
        ..
    } = scales;
    let largest = MAX_STEP * scales.least_noise;
    let kind = |initial: [f64; 3], step: f64, counted_step: f64, probability: f64| Kind {
        order,
        log_strength: -2.0 * counted_step.ln(),
        probability,
        smooth: Some(Smooth {
            nugget: NUGGETS[order - 1]
                * noise
                * noise
                * (step / noise).powf(1.0 / order as f64).min(1.0),
            initial: [initial[0], initial[1].min(largest), initial[2].min(largest)],
            innovation: std::array::from_fn(|part| {
                if part + 1 == order {
                    step.min(largest)
                } else {
                    0.0
                }
            }),
        }),
    };
    let walk = |step: f64, probability: f64| {
        // The walk covers the signal's spread in about this many points, which sets its first slopes.
        let reach = (spread / step).powf(1.0 / (order as f64 - 0.5)).max(1.0);
        let initial = std::array::from_fn(|part| {
            if part < order {
                spread / reach.powi(part as i32)
            } else {
                0.0
            }
        });
        kind(initial, step, step, probability)
    };
    if let Some(strength) = strength {
        return vec![walk(strength.sqrt().recip(), WALK_SHARES[order - 1])];
    }

    // A walk with steps of noise / h^order averages over about h points. The evidence for ln h is
    // sharpest near h = 1, where a segment holds the most independent steps.
    let step_at = |bandwidth: f64| noise / bandwidth.powi(order as i32);
    let spacing_at = |bandwidth: f64| {
        let (finest, coarsest) = SPACING_RANGE;
        RELATIVE_SPACINGS[order - 1]
            * (SPACING_AT_ONE * bandwidth.max(bandwidth.powi(-3)).sqrt()).clamp(finest, coarsest)
    };
    let (widest, roughest) = ((points as f64 / 5.0).max(2.0), (spread / 2.0).min(largest));
    let narrower = |&bandwidth: &f64| {
        (step_at(bandwidth) < roughest).then(|| bandwidth / spacing_at(bandwidth).exp())
    };
    let bandwidths: Vec<f64> = std::iter::successors(Some(widest), narrower).collect();
    let density = WALK_SHARES[order - 1]
        / bandwidths
            .iter()
            .map(|&bandwidth| spacing_at(bandwidth))
            .sum::<f64>();
    let mut kinds: Vec<Kind> = bandwidths
        .into_iter()
        .map(|bandwidth| walk(step_at(bandwidth), density * spacing_at(bandwidth)))
        .collect();
    let initials: Vec<[f64; 3]> = match order {
        1 => geometric(spread, (8.0 * noise).min(spread), 8.0)
            .into_iter()
            .map(|level| [level, 0.0, 0.0])
            .collect(),
        2 => geometric(spread / 4.0, spread / points as f64, 5.0)
            .into_iter()
            .map(|slope| [spread, slope, 0.0])
            .collect(),
        _ => return kinds,
    };
    let probability = POLYNOMIAL_SHARES[order - 1] / initials.len() as f64;
    kinds.extend(
        initials
            .into_iter()
            .map(|initial| kind(initial, 0.0, step_at(widest), probability)),
    );
    kinds
}

/// From `first` to `last`, with neighbours in about the given ratio.
fn geometric(first: f64, last: f64, ratio: f64) -> Vec<f64> {
    const MAX_INTERVALS: f64 = 7.0;
    let span = (last / first).ln();
    let intervals = (span.abs() / ratio.ln()).round().min(MAX_INTERVALS);
    (0..=intervals as usize)
        .map(|index| first * (span * index as f64 / intervals.max(1.0)).exp())
        .collect()
}
