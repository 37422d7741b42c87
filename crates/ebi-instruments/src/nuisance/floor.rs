//! The level of white noise in a single measurement.
//!
//! In most small blocks a signal is nearly a polynomial, so the coefficients of high degree are noise.
//! Their energy is χ² distributed, and blocks with too much of it are set aside. White noise is white in
//! every orthonormal basis, so the data and their transform are both tried.

use super::median;
use num_complex::Complex64;
use statrs::distribution::{ChiSquared, ContinuousCDF};
use std::ops::Range;

/// A level from fewer real values would be uncertain by over 17%.
const MIN_DOF: f64 = 18.0;
/// The readings of filtered noise lie within this factor of each other. A higher one is signal.
const RIVAL: f64 = 2.5;

/// An estimate of the noise.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Floor {
    /// `E|n|²`.
    pub variance: f64,
    /// It is as certain as the mean square of this many real values.
    pub dof: f64,
    /// Whether slightly coarser detail is stronger, as it is in filtered noise.
    pub may_be_coloured: bool,
}

impl Floor {
    /// A floor that looks white.
    pub fn new(variance: f64, dof: f64) -> Self {
        Self {
            variance,
            dof,
            may_be_coloured: false,
        }
    }

    /// The standard deviation of the variance's logarithm.
    fn spread(&self) -> f64 {
        (2.0 / self.dof).sqrt()
    }
}

/// A measurement, or a unitary transform of it.
#[derive(Debug, Clone, Copy)]
pub struct View<'a> {
    values: &'a [Complex64],
    grid: &'a [usize],
    measured: &'a [bool],
}

impl<'a> View<'a> {
    /// # Panics
    /// If `values` or `measured` does not fill the grid.
    pub fn new(values: &'a [Complex64], grid: &'a [usize], measured: &'a [bool]) -> Self {
        assert!(values.len() == grid.iter().product() && values.len() == measured.len());
        Self {
            values,
            grid,
            measured,
        }
    }

    fn powers(&self) -> impl Iterator<Item = f64> {
        let pairs = self.values.iter().zip(self.measured);
        pairs
            .filter(|(_, measured)| **measured)
            .map(|(value, _)| value.norm_sqr())
    }

    /// Whether anything here is too large to be this noise.
    fn exceeds(&self, floor: &Floor) -> bool {
        let count = self.powers().count() as f64;
        let mean = self.powers().sum::<f64>() / count / floor.variance;
        let largest = self.powers().fold(0.0, f64::max) / floor.variance;
        // The largest of n squared Gaussians is near 2 ln n.
        mean > 1.1 + 4.0 * floor.spread() || largest > 2.0 * count.ln() + 15.0
    }
}

/// The noise level that the views share, the first being the data as measured.
///
/// `None` if signal and noise cannot be told apart: the data are too few, have no noise, look like noise
/// throughout, or have fine detail that is not white.
///
/// ```
/// use ebi_instruments::nuisance::{View, noise_floor};
/// use num_complex::Complex64;
///
/// let parabola: Vec<Complex64> = (0..200).map(|t| f64::from(t * t).into()).collect();
/// assert_eq!(noise_floor(&[View::new(&parabola, &[200], &[true; 200])]), None);
/// ```
pub fn noise_floor(views: &[View]) -> Option<Floor> {
    // A level above twice another reading is mostly signal, however white it looks.
    const MAX_EXCESS: f64 = 2.0;
    let readings: Vec<Reading> = (views.iter().zip(0..))
        .flat_map(|(view, index)| readings(view, index > 0))
        .collect();
    let ceiling = |reading: &Reading| reading.floor.variance * (2.5 * reading.floor.spread()).exp();
    let lowest = readings.iter().map(ceiling).fold(f64::INFINITY, f64::min);
    // Signal only ever raises a reading, so the best is the one with the lowest upper bound.
    let best = (readings.iter().filter(|reading| reading.is_white))
        .filter(|reading| reading.floor.variance <= MAX_EXCESS * lowest)
        .min_by(|a, b| ceiling(a).total_cmp(&ceiling(b)))?;
    let has_signal = views.iter().any(|view| view.exceeds(&best.floor));
    let is_rival = |reading: &Reading| {
        reading.is_coloured && reading.floor.variance < RIVAL * best.floor.variance
    };
    let may_be_coloured = readings.iter().any(is_rival);
    // A receiver's filter lowers the noise at the band's edges, but the signal lies in its flat middle.
    let plateaus = readings
        .iter()
        .filter_map(|reading| reading.plateau)
        .filter(|_| may_be_coloured);
    let plateau = plateaus
        .reduce(f64::min)
        .filter(|&plateau| plateau < RIVAL * best.floor.variance);
    has_signal.then_some(Floor {
        variance: plateau.unwrap_or(0.0).max(best.floor.variance),
        may_be_coloured,
        ..best.floor
    })
}

/// The noise level of Fourier samples, from those far from the origin, if their power has stopped falling.
///
/// `samples` pairs each value with its distance from the origin.
pub fn floor_of_outskirts(samples: &[(f64, Complex64)]) -> Option<Floor> {
    // The tail that edges leave has over twice the power in the inner of the two rings as in the outer.
    // If they agree this well, it adds under a fifth to the variance.
    const TOLERATED_RATIO: f64 = 1.15;
    // Enough to see such a tail.
    const MIN_SAMPLES: usize = 50;
    let reach = samples.iter().map(|sample| sample.0).fold(0.0, f64::max);
    let ring = |from: f64, to: f64| {
        let inside = samples
            .iter()
            .filter(|sample| (from * reach..=to * reach).contains(&sample.0));
        let powers: Vec<f64> = inside.map(|sample| sample.1.norm_sqr()).collect();
        let count = powers.len() as f64;
        let floor = Floor::new(powers.iter().sum::<f64>() / count, 2.0 * count);
        (powers.len() >= MIN_SAMPLES && floor.variance.is_normal()).then_some(floor)
    };
    let (centre, inner, outer) = (
        samples.iter().map(|s| s.1.norm_sqr()),
        ring(0.3, 0.55)?,
        ring(0.55, 1.0)?,
    );
    let chance = inner.spread().hypot(outer.spread());
    let is_flat =
        (inner.variance / outer.variance).ln().abs() < TOLERATED_RATIO.ln() + 2.0 * chance;
    let has_signal = centre.fold(0.0, f64::max) > 40.0 * outer.variance;
    (is_flat && has_signal).then_some(outer)
}

struct Reading {
    floor: Floor,
    is_white: bool,
    /// Whether the lower degrees are significantly stronger than the higher.
    is_coloured: bool,
    /// The ratio of the two.
    colour: f64,
    /// The level that most of a line's transform shares.
    plateau: Option<f64>,
}

/// One reading from small blocks, which fit between edges, and one from larger blocks and higher degrees,
/// which follow a strong smooth signal.
fn readings(view: &View, is_transform: bool) -> Vec<Reading> {
    let sides_and_degrees: &[(usize, usize)] =
        match view.grid.iter().filter(|&&len| len >= 6).count() {
            0 => &[],
            1 => &[(8, 3), (12, 6)],
            2 => &[(4, 3), (6, 6)],
            _ => &[(4, 4)],
        };
    let read = |&(side, degree)| Blocks::new(view, side, degree)?.read(is_transform);
    let mut readings: Vec<Reading> = sides_and_degrees.iter().filter_map(read).collect();
    // The higher degrees show colour less clearly. Where the lower have shown it, they get no benefit of doubt.
    if let [first, second] = &mut readings[..] {
        let is_rival = first.is_coloured && first.floor.variance < RIVAL * second.floor.variance;
        second.is_white &= !is_rival || second.colour < 1.2;
    }
    readings
}

/// The energy of each block in the lower and the upper of the degrees that are kept.
struct Blocks {
    energies: Vec<[f64; 2]>,
    /// Each block's first point, and the distances from there to its points.
    firsts: Vec<usize>,
    offsets: Vec<usize>,
    /// The coefficients behind each of the two.
    counts: [f64; 2],
    /// Real values in a sample.
    parts: f64,
    is_line: bool,
    /// A smaller energy is the rounding of double precision.
    negligible: f64,
}

impl Blocks {
    fn new(view: &View, side: usize, lowest_degree: usize) -> Option<Self> {
        // Enough for a level within half a percent.
        const MAX_BLOCKS: usize = 40_000;
        let stride = |axis: usize| view.grid[axis + 1..].iter().product::<usize>();
        let axes: Vec<usize> = (0..view.grid.len())
            .filter(|&axis| view.grid[axis] >= 6)
            .collect();
        let mut offsets = vec![0];
        let mut basis = vec![(0, vec![1.0])];
        let polynomials = gram_polynomials(side);
        for &axis in &axes {
            let along = |offset: usize| (0..side).map(move |step| offset + step * stride(axis));
            offsets = offsets.into_iter().flat_map(along).collect();
            let mut products = Vec::new();
            for (total, vector) in &basis {
                for (degree, polynomial) in polynomials.iter().enumerate() {
                    let product = vector
                        .iter()
                        .flat_map(|a| polynomial.iter().map(move |b| a * b));
                    products.push((total + degree, product.collect()));
                }
            }
            basis = products;
        }
        basis.retain(|(degree, _)| *degree >= lowest_degree);
        let middle = median(basis.iter().map(|(degree, _)| *degree as f64).collect()) as usize;
        let half = |degree: usize| usize::from(degree >= middle.max(lowest_degree + 1));
        let mut counts = [0.0; 2];
        basis
            .iter()
            .for_each(|(degree, _)| counts[half(*degree)] += 1.0);

        let jumps = if axes.len() == 1 {
            jumps(view, stride(axes[0]))
        } else {
            vec![false; view.values.len()]
        };
        let fits = |first: &usize| {
            let inside =
                |&axis: &usize| first / stride(axis) % view.grid[axis] + side <= view.grid[axis];
            axes.iter().all(inside)
                && offsets.iter().all(|offset| view.measured[first + offset])
                && offsets[1..].iter().all(|offset| !jumps[first + offset])
                // A background that was set to zero was not measured either.
                && offsets.iter().any(|offset| view.values[first + offset] != Complex64::ZERO)
        };
        let energy = |first: usize| {
            let mut energies = [0.0; 2];
            for (degree, vector) in &basis {
                let terms = offsets.iter().zip(vector);
                let sum: Complex64 = terms
                    .map(|(offset, weight)| view.values[first + offset] * weight)
                    .sum();
                energies[half(*degree)] += sum.norm_sqr();
            }
            energies
        };
        let step = (view.values.len() / MAX_BLOCKS) | 1;
        let firsts: Vec<usize> = (0..view.values.len()).step_by(step).filter(fits).collect();
        let energies: Vec<_> = firsts.iter().copied().map(energy).collect();
        let largest = view.powers().fold(0.0, f64::max);
        let is_real = view
            .values
            .iter()
            .all(|value| value.im.powi(2) <= 1e-24 * largest);
        (!energies.is_empty()).then_some(Self {
            energies,
            counts,
            parts: if is_real { 1.0 } else { 2.0 },
            firsts,
            offsets,
            is_line: axes.len() == 1,
            negligible: 1e-24 * largest,
        })
    }

    fn read(&self, is_transform: bool) -> Option<Reading> {
        // Noise with a correlation of 0.15 between neighbours passes, and its level is 7% low.
        const TOLERATED_COLOUR: f64 = 1.25;
        // A line has no textures to explain a little colour, so less of it raises a doubt.
        const SUSPECT_COLOUR: f64 = 1.1;
        let exact = self
            .energies
            .iter()
            .filter(|[low, high]| low + high <= self.negligible);
        if 10 * exact.count() > self.energies.len() {
            return Some(Reading {
                floor: Floor::new(0.0, f64::INFINITY),
                is_white: false,
                is_coloured: false,
                colour: 1.0,
                plateau: None,
            });
        }
        let (mut floor, [low, high]) = self.trimmed(0..self.energies.len())?;
        let colour = low / self.counts[0] * self.counts[1] / high;
        // Each half has half the degrees of freedom, so their ratio has twice the spread.
        let limit = TOLERATED_COLOUR * (2.0 * 2.0 * floor.spread()).exp();
        let plateau = self.is_line.then(|| self.plateau(is_transform)).flatten();
        // The trimming stops at the quietest level, which in a transform may be a filter's stopband.
        let passband = plateau.filter(|&level| is_transform && level > limit * floor.variance);
        floor.variance = passband.unwrap_or(floor.variance);
        let suspect = match self.is_line {
            true => SUSPECT_COLOUR * (3.0 * floor.spread()).exp(),
            false => limit,
        };
        (floor.dof >= MIN_DOF).then_some(Reading {
            floor,
            is_white: (limit.recip()..limit).contains(&colour)
                && (!self.is_line || plateau.is_some()),
            is_coloured: colour >= suspect || passband.is_some(),
            colour,
            plateau: plateau.filter(|_| is_transform),
        })
    }

    /// The level at which the blocks that pass for noise have the mean of a truncated χ², and their energies.
    fn trimmed(&self, blocks: Range<usize>) -> Option<(Floor, [f64; 2])> {
        const START: f64 = 0.1;
        let (energies, firsts) = (&self.energies[blocks.clone()], &self.firsts[blocks]);
        // A signal has few values to spare. An image has many, and textures that are barely above the noise.
        let kept_share = if self.is_line { 0.97 } else { 0.85 };
        let count = self.counts[0] + self.counts[1];
        let dof = self.parts * count;
        let (law, wider) = (ChiSquared::new(dof).ok()?, ChiSquared::new(dof + 2.0).ok()?);
        let cut = law.inverse_cdf(kept_share);
        let shortfall = wider.cdf(cut) / kept_share;
        let mut totals: Vec<f64> = energies.iter().map(|[low, high]| low + high).collect();
        totals.sort_by(f64::total_cmp);
        let quiet = *totals.get((START * totals.len() as f64) as usize)?;
        let (mut variance, mut kept) = (quiet * self.parts / law.inverse_cdf(START), 0);
        // The number kept moves one way only, so this ends.
        loop {
            let now = totals.partition_point(|&total| total <= variance * cut / self.parts);
            if now == kept || now == 0 {
                break;
            }
            kept = now;
            variance = totals[..kept].iter().sum::<f64>() / (kept as f64 * count * shortfall);
        }
        let limit = *totals.get(kept.checked_sub(1)?)?;
        let (mut sums, mut covered) = (
            [0.0; 2],
            vec![false; firsts.last()? + self.offsets.last()? + 1],
        );
        for ([low, high], first) in energies
            .iter()
            .zip(firsts)
            .filter(|([low, high], _)| low + high <= limit)
        {
            sums = [sums[0] + low, sums[1] + high];
            self.offsets
                .iter()
                .for_each(|offset| covered[first + offset] = true);
        }
        let disjoint =
            covered.iter().filter(|&&flag| flag).count() as f64 / self.offsets.len() as f64;
        // Simulated white noise gives these efficiencies for the trimming.
        let efficiency = if self.is_line { 0.75 } else { 0.5 };
        let floor = Floor::new(variance, efficiency * dof * disjoint);
        variance.is_normal().then_some((floor, sums))
    }

    /// The level that enough eighths of a line share. Correlated noise looks white in each part of its
    /// spectrum, so a transform needs most of them. In the data, a decay may fill most.
    fn plateau(&self, is_transform: bool) -> Option<f64> {
        const PARTS: usize = 8;
        const TOLERATED_RATIO: f64 = 1.2;
        let needed = if is_transform { 5 } else { 3 };
        let edge = |part: usize| part * self.energies.len() / PARTS;
        let level = |part: usize| Some(self.trimmed(edge(part)..edge(part + 1))?.0);
        let mut levels: Vec<Floor> = (0..PARTS).filter_map(level).collect();
        levels.sort_by(|a, b| a.variance.total_cmp(&b.variance));
        let spread = median(levels.iter().map(Floor::spread).collect());
        let range = |run: &[Floor]| (run[needed - 1].variance / run[0].variance).ln();
        let closest = levels
            .windows(needed)
            .min_by(|a, b| range(a).total_cmp(&range(b)))?;
        (range(closest) < TOLERATED_RATIO.ln() + 2.2 * spread)
            .then_some(closest[needed / 2].variance)
    }
}

/// Whether a line jumps on its way to each point. A jump of a few noise levels adds too little to a block
/// to be trimmed, but stands out among the first differences.
fn jumps(view: &View, stride: usize) -> Vec<bool> {
    // Three and a half standard deviations of a real difference, over its median square.
    const LIMIT: f64 = 27.0;
    let step = |at: usize| match at.checked_sub(stride) {
        Some(before) if view.measured[at] && view.measured[before] => {
            (view.values[at] - view.values[before]).norm_sqr()
        }
        _ => 0.0,
    };
    let steps: Vec<f64> = (0..view.values.len()).map(step).collect();
    let usual = median(steps.iter().copied().filter(|&step| step > 0.0).collect());
    steps.iter().map(|&step| step > LIMIT * usual).collect()
}

/// The orthonormal polynomials on `len` even points, by their three-term recurrence.
fn gram_polynomials(len: usize) -> Vec<Vec<f64>> {
    let n = len as f64;
    let norm = |k: f64| {
        (k * k * (n * n - k * k) / (4.0 * (4.0 * k * k - 1.0)))
            .abs()
            .sqrt()
    };
    let mut polynomials = vec![vec![0.0; len], vec![n.sqrt().recip(); len]];
    for degree in 1..len {
        let (before, last, k) = (
            &polynomials[degree - 1],
            &polynomials[degree],
            degree as f64,
        );
        let at = |point: usize| {
            ((point as f64 - (n - 1.0) / 2.0) * last[point] - norm(k - 1.0) * before[point])
                / norm(k)
        };
        polynomials.push((0..len).map(at).collect());
    }
    polynomials.split_off(1)
}
