//! The joint fit of a few neighbouring scatterers, by Gauss-Newton steps on binned samples.

use super::band::Looks;
use super::bins::Bins;
use super::cholesky::Cholesky;
use super::collection::{look, nearer};
use super::echo::cis_turns;
use super::grid::dot;
use super::point::Point;
use num_complex::Complex64;
use std::f64::consts::TAU;

/// The longest step, in cells, over which the echo's linear approximation is trusted.
const LONGEST_STEP: f64 = 0.3;
/// A second point is sought, and an undetermined position is taken to lie, within this many cells.
const FURTHEST: f64 = 3.5;
/// A fit ends when a step promises less than this many nats: a seventh of a standard deviation.
const SETTLED: f64 = 0.01;
/// Enough to cross a main lobe and settle. A longer way is left to the next review.
const MAX_STEPS: usize = 12;

/// The binned echoes from around a centre.
pub(super) struct Patch<'a> {
    bins: &'a Bins,
    looks: &'a Looks,
    center: [f64; 2],
    data: Vec<Complex64>,
    /// The clutter's variance, over the one that the weights stand for.
    level: f64,
    /// An amplitude's prior variance. It is broad, and only keeps undetermined ones finite.
    prior_variance: f64,
}

/// The Gauss-Newton equations. A point's unknowns are x, y, then each amplitude's two parts.
///
/// An amplitude is taken with the carrier's phase at the point's present position. Otherwise a step of
/// a fraction of a wavelength would turn it right round.
struct Equations {
    /// Where each point's unknowns start, and where the last ones end.
    starts: Vec<usize>,
    curvature: Vec<f64>,
    descent: Vec<f64>,
    carriers: Vec<Vec<[f64; 2]>>,
}

/// The real part of an inner product. Two running sums let it be vectorised.
fn product(a: &[Complex64], b: &[Complex64]) -> f64 {
    let pairs = a.iter().zip(b);
    let [re, im] = pairs.fold([0.0; 2], |[re, im], (a, b)| {
        [re + a.re * b.re, im + a.im * b.im]
    });
    re + im
}

impl<'a> Patch<'a> {
    /// `residual` is what the bins hold without the echoes of `points`.
    pub fn new(
        (bins, looks): (&'a Bins, &'a Looks),
        center: [f64; 2],
        (residual, level): (Vec<Complex64>, f64),
        points: &[Point],
    ) -> Self {
        let mut patch = Self {
            bins,
            looks,
            center,
            data: Vec::new(),
            level,
            prior_variance: 0.0,
        };
        let mut data = residual;
        points
            .iter()
            .for_each(|point| patch.add_echo(point, 1.0, &mut data));
        let mean_square = patch.energy(&data) * level / bins.weights.iter().sum::<f64>();
        // A glint in one aperture has that many times the mean square.
        patch.prior_variance = 4.0 * looks.apertures() as f64 * mean_square + 1e-100;
        patch.data = data;
        patch
    }

    fn add_echo(&self, point: &Point, sign: f64, values: &mut [Complex64]) {
        for row in &self.bins.rows {
            let amplitude = sign * point.amplitudes[row.aperture];
            let turns = self.turns(row.antenna, point.position);
            let wavenumbers = &self.bins.wavenumbers[row.bins.clone()];
            for (value, k) in values[row.bins.clone()].iter_mut().zip(wavenumbers) {
                *value += amplitude * cis_turns(k * turns);
            }
        }
    }

    fn turns(&self, antenna: [f64; 3], position: [f64; 2]) -> f64 {
        (nearer(antenna, position) - nearer(antenna, self.center)) / TAU
    }

    fn energy(&self, values: &[Complex64]) -> f64 {
        let terms = values.iter().zip(&self.bins.weights);
        terms.map(|(value, w)| w * value.norm_sqr()).sum::<f64>() / self.level
    }

    fn residual(&self, points: &[Point]) -> Vec<Complex64> {
        let mut residual = self.data.clone();
        points
            .iter()
            .for_each(|point| self.add_echo(point, -1.0, &mut residual));
        residual
    }

    /// The energy, in nats, of the change in a point's echo.
    pub fn change(&self, before: &Point, after: &Point) -> f64 {
        let mut values = vec![Complex64::ZERO; self.data.len()];
        self.add_echo(before, 1.0, &mut values);
        self.add_echo(after, -1.0, &mut values);
        self.energy(&values)
    }

    /// The negative log posterior, which is infinite where points crowd.
    fn cost(&self, points: &[Point], residual: &[Complex64]) -> f64 {
        let mut cost = self.energy(residual);
        for (index, point) in points.iter().enumerate() {
            let crowds = |other: &Point| point.crowds(other, self.looks);
            if points[..index].iter().any(crowds) {
                return f64::INFINITY;
            }
            let squares: f64 = point.amplitudes.iter().map(Complex64::norm_sqr).sum();
            cost += squares / (self.looks.apertures() as f64 * self.prior_variance);
        }
        cost
    }

    fn equations(&self, points: &[Point], residual: &[Complex64]) -> Equations {
        let (bins, looks, mut starts) = (self.bins, self.looks, vec![0]);
        for point in points {
            starts.push(starts[starts.len() - 1] + 2 + 2 * point.groups(looks));
        }
        let size = starts[points.len()];
        let (mut curvature, mut descent) = (vec![0.0; size * size], vec![0.0; size]);
        let carriers: Vec<_> = points.iter().map(|own| own.carriers(bins, looks)).collect();
        let (mut unknowns, mut slopes) = (Vec::new(), Vec::<Complex64>::new());
        for row in &bins.rows {
            let own = row.bins.clone();
            let (weights, len) = (&bins.weights[own.clone()], own.len());
            unknowns.clear();
            slopes.clear();
            for ((point, &start), carriers) in points.iter().zip(&starts).zip(&carriers) {
                let group = point.group(row.aperture, looks);
                unknowns.extend([2 + 2 * group, 3 + 2 * group, 0, 1].map(|index| start + index));
                let (turns, first) = (self.turns(row.antenna, point.position), slopes.len());
                let wavenumbers = &bins.wavenumbers[own.clone()];
                slopes.extend(wavenumbers.iter().map(|k| cis_turns(k * turns)));
                (first..first + len).for_each(|bin| slopes.push(slopes[bin] * Complex64::I));
                for (look, carrier) in look(row.antenna, point.position)
                    .iter()
                    .zip(carriers[group])
                {
                    for (bin, k) in wavenumbers.iter().enumerate() {
                        let turned = slopes[first + len + bin] * point.amplitudes[row.aperture];
                        slopes.push(turned * (k * look - carrier));
                    }
                }
            }
            let scales: Vec<f64> = weights
                .iter()
                .map(|weight| (weight / self.level).sqrt())
                .collect();
            slopes.extend(&residual[own]);
            slopes
                .iter_mut()
                .zip(scales.iter().cycle())
                .for_each(|(slope, scale)| *slope *= scale);
            let columns = || unknowns.iter().zip(slopes.chunks(len));
            for (&i, first) in columns() {
                descent[i] += product(first, &slopes[slopes.len() - len..]);
                for (&j, second) in columns().filter(|(j, _)| **j <= i) {
                    curvature[i * size + j] += product(first, second);
                }
            }
        }
        let precision = 1.0 / (looks.apertures() as f64 * self.prior_variance);
        for (point, &start) in points.iter().zip(&starts) {
            // This only damps the steps of a position that the data hardly determine.
            for (axis, cell) in point.band(looks).resolution().into_iter().enumerate() {
                curvature[(start + axis) * (size + 1)] += (FURTHEST * cell).powi(-2);
            }
            for (aperture, amplitude) in point.amplitudes.iter().enumerate() {
                let first = start + 2 + 2 * point.group(aperture, looks);
                for (index, part) in [(first, amplitude.re), (first + 1, amplitude.im)] {
                    curvature[index * (size + 1)] += precision;
                    descent[index] -= precision * part;
                }
            }
        }
        Equations {
            starts,
            curvature,
            descent,
            carriers,
        }
    }

    fn stepped(&self, points: &[Point], at: &Equations, step: &[f64], scale: f64) -> Vec<Point> {
        let mut moved = points.to_vec();
        for ((point, &start), carriers) in moved.iter_mut().zip(&at.starts).zip(&at.carriers) {
            let shift = [scale * step[start], scale * step[start + 1]];
            point.position = [0, 1].map(|axis| point.position[axis] + shift[axis]);
            // The mean of the carriers at both ends follows a curved wavefront.
            let arrived = point.carriers(self.bins, self.looks);
            for aperture in 0..point.amplitudes.len() {
                let group = point.group(aperture, self.looks);
                let change =
                    Complex64::new(step[start + 2 + 2 * group], step[start + 3 + 2 * group]);
                let turn = dot(carriers[group], shift).midpoint(dot(arrived[group], shift));
                let amplitude = &mut point.amplitudes[aperture];
                *amplitude = (*amplitude + scale * change) * Complex64::cis(-turn);
            }
        }
        moved
    }

    /// The best fit near a start, and its cost in nats.
    pub fn fit(&self, mut points: Vec<Point>) -> (Vec<Point>, f64) {
        let mut residual = self.residual(&points);
        let mut cost = self.cost(&points, &residual);
        for _ in 0..if cost.is_finite() { MAX_STEPS } else { 0 } {
            let at = self.equations(&points, &residual);
            let step = Cholesky::new(&at.curvature).solve(&at.descent);
            if step
                .iter()
                .zip(&at.descent)
                .map(|(a, b)| a * b)
                .sum::<f64>()
                < SETTLED
            {
                break;
            }
            let shifts = points.iter().zip(&at.starts);
            let cells = shifts.map(|(own, &i)| own.band(self.looks).cells([step[i], step[i + 1]]));
            let full = LONGEST_STEP / cells.fold(LONGEST_STEP, f64::max);
            let attempt = |share: f64| {
                let moved = self.stepped(&points, &at, &step, share * full);
                let residual = self.residual(&moved);
                let after = self.cost(&moved, &residual);
                (after < cost).then_some((moved, residual, after))
            };
            match [1.0, 0.3, 0.1].into_iter().find_map(attempt) {
                Some(better) => (points, residual, cost) = better,
                None => break,
            }
        }
        (points, cost)
    }

    /// The place near the centre where one more point would explain the most.
    pub fn best_addition(&self, points: &[Point]) -> Point {
        // An aperture's cell is longest along the second axis, which is where a varying point is vague.
        let [first, second] = self
            .looks
            .coarse
            .axes()
            .map(|axis| axis.map(|part| part / self.looks.fine.cells(axis)));
        let (residual, halves) = (self.residual(points), (2.0 * FURTHEST) as i32);
        let places = (-2..=2)
            .flat_map(|a| (-halves..=halves).map(move |b| [a, b].map(|i| f64::from(i) / 2.0)));
        let gain = |[a, b]: [f64; 2]| {
            let position =
                [0, 1].map(|axis| self.center[axis] + a * first[axis] + b * second[axis]);
            let point = Point::new(position, self.looks);
            let mut sums = vec![Complex64::ZERO; self.looks.passes];
            if points.iter().all(|other| !other.crowds(&point, self.looks)) {
                for row in &self.bins.rows {
                    let turns = -self.turns(row.antenna, position);
                    let term = |bin: usize| {
                        let wave = cis_turns(self.bins.wavenumbers[bin] * turns);
                        residual[bin] * self.bins.weights[bin] * wave
                    };
                    sums[self.looks.pass_of[row.aperture]] +=
                        row.bins.clone().map(term).sum::<Complex64>();
                }
            }
            (sums.iter().map(Complex64::norm_sqr).sum::<f64>(), point)
        };
        let best = places.map(gain).max_by(|a, b| a.0.total_cmp(&b.0));
        best.expect("there are places").1
    }

    /// The posterior variance of each of the first point's unknowns, by Laplace's approximation.
    pub fn variances(&self, points: &[Point]) -> Vec<f64> {
        let at = self.equations(points, &self.residual(points));
        let factor = Cholesky::new(&at.curvature);
        let variance = |index: usize| {
            let mut unit = vec![0.0; at.descent.len()];
            unit[index] = 1.0;
            factor.solve(&unit)[index] / 2.0
        };
        (0..at.starts[1]).map(variance).collect()
    }
}
