//! One cycle of the lattice: new precisions for the links, then over-relaxed sweeps (Adler, 1981).
//!
//! The sweeps work on each site's displacement since the cycle began, in units of ε. That is small
//! whatever the image's range, so single precision holds it. All stages run in one pass, each a margin
//! behind the last, so that the sites in work stay in cache.

use super::lattice::Lattice;
use super::normals::{CAPACITY, Normals};
use mcmc::Variates;
use mcmc::vector_math::vectorised;
use std::ops::Range;

/// Reflections about the conditional mean after each draw of the precisions. They need no variates,
/// and carry a change across a stiff region in a number of sweeps that grows with its width and not
/// with its area.
const REFLECTIONS: usize = 7;
/// The correlation of the new value with the old in the last, random sweep. Near -1 it keeps most of
/// the reflections' momentum, yet it renews half of the variance.
const CORRELATION: f32 = -0.7;

/// The potential's α and ε, and the factor τ on the data's precision.
#[derive(Clone, Copy)]
pub(super) struct Conditions {
    pub exponent: usize,
    pub scale: f64,
    pub noise_scale: f64,
}

impl Lattice {
    pub fn cycle(&mut self, conditions: Conditions, variates: &mut Variates) {
        vectorised(
            #[inline(always)]
            || match self.links.len() {
                4 => self.pass::<4>(conditions, variates),
                _ => self.pass::<6>(conditions, variates),
            },
        );
    }

    #[inline(always)]
    fn pass<const LINKS: usize>(&mut self, conditions: Conditions, variates: &mut Variates) {
        const HALF_SWEEPS: usize = 2 * (REFLECTIONS + 1);
        let (margin, mut normals) = (self.margin, Normals::new());
        let end = self.colours[0].variance.len() - margin;
        for front in (margin..end + (HALF_SWEEPS + 2) * margin).step_by(CAPACITY) {
            let behind = |stage: usize| {
                let clip = |site: usize| site.saturating_sub(stage * margin).clamp(margin, end);
                Some(clip(front)..clip(front + CAPACITY)).filter(|sites| !sites.is_empty())
            };
            if let Some(sites) = behind(0) {
                self.draw_precisions(sites, conditions, &mut normals, variates);
            }
            for colour in 0..2 {
                if let Some(sites) = behind(1) {
                    self.linearise::<LINKS>(colour, sites, conditions);
                }
            }
            for half in 0..HALF_SWEEPS {
                if let Some(sites) = behind(2 + half) {
                    let is_last = half + 2 >= HALF_SWEEPS;
                    self.relax::<LINKS>(
                        half % 2,
                        sites.clone(),
                        if is_last { CORRELATION } else { -1.0 },
                    );
                    if is_last {
                        self.finish(half % 2, sites, conditions.scale, &mut normals, variates);
                    }
                }
            }
        }
    }

    /// Each link's precision, times ε², is `χ²(α)/(1 + |d/ε|²)`.
    #[inline(always)]
    fn draw_precisions(
        &mut self,
        sites: Range<usize>,
        conditions: Conditions,
        normals: &mut Normals,
        variates: &mut Variates,
    ) {
        let (len, inverse) = (sites.len(), conditions.scale.recip());
        let [even, odd] = &self.colours;
        let mut denominators = [0.0_f32; CAPACITY];
        let denominators = &mut denominators[..len];
        for links in &mut self.links {
            denominators.fill(1.0);
            for (own, other) in even.channels.iter().zip(&odd.channels) {
                let others = &other.x[sites.start.wrapping_add_signed(links.offset)..];
                for ((sum, own), other) in denominators
                    .iter_mut()
                    .zip(&own.x[sites.clone()])
                    .zip(others)
                {
                    let difference = ((own - other) * inverse) as f32;
                    *sum += difference * difference;
                }
            }
            let precisions = &mut links.precision[sites.clone()];
            precisions.fill(0.0);
            for _ in 0..conditions.exponent {
                for (sum, normal) in precisions.iter_mut().zip(normals.draw(len, variates)) {
                    *sum += normal * normal;
                }
            }
            for ((precision, &exists), denominator) in precisions
                .iter_mut()
                .zip(&links.exists[sites.clone()])
                .zip(&*denominators)
            {
                *precision *= f32::from(exists) / denominator;
            }
        }
    }

    /// Finds each site's conditional variance, and its conditional mean while no neighbour has moved.
    #[inline(always)]
    fn linearise<const LINKS: usize>(
        &mut self,
        colour: usize,
        sites: Range<usize>,
        conditions: Conditions,
    ) {
        let Conditions {
            scale, noise_scale, ..
        } = conditions;
        let (len, inverse) = (sites.len(), scale.recip());
        let (own, other, precisions, starts) = self.neighbourhood::<LINKS>(colour, &sites);
        let (data, variance) = (
            &own.data_precision[sites.clone()],
            &mut own.variance[sites.clone()],
        );
        invert_sum(noise_scale * scale * scale, data, precisions, variance);
        for (own, other) in own.channels.iter_mut().zip(&other.channels) {
            own.displacement[sites.clone()].fill(0.0);
            let values = (&own.x[sites.clone()], &own.back_projection[sites.clone()]);
            let neighbours = (precisions, slices(&other.x, starts, len));
            find_drift(
                [noise_scale * scale, inverse],
                data,
                values,
                neighbours,
                variance,
                &mut own.drift[sites.clone()],
            );
        }
    }

    /// Moves one colour to its conditional mean, plus `correlation` times its distance from there.
    #[inline(always)]
    fn relax<const LINKS: usize>(&mut self, colour: usize, sites: Range<usize>, correlation: f32) {
        let (own, other, precisions, starts) = self.neighbourhood::<LINKS>(colour, &sites);
        let variance = &own.variance[sites.clone()];
        for (own, other) in own.channels.iter_mut().zip(&other.channels) {
            let neighbours = (precisions, slices(&other.displacement, starts, sites.len()));
            let drift = &own.drift[sites.clone()];
            relax(
                correlation,
                drift,
                neighbours,
                variance,
                &mut own.displacement[sites.clone()],
            );
        }
    }

    /// Adds the last sweep's noise, and the displacements to the image.
    #[inline(always)]
    fn finish(
        &mut self,
        colour: usize,
        sites: Range<usize>,
        scale: f64,
        normals: &mut Normals,
        variates: &mut Variates,
    ) {
        let own = &mut self.colours[colour];
        for channel in &mut own.channels {
            let moves = channel.displacement[sites.clone()]
                .iter_mut()
                .zip(&mut channel.x[sites.clone()]);
            let noise = own.variance[sites.clone()]
                .iter()
                .zip(normals.draw(sites.len(), variates));
            for ((displacement, x), (variance, normal)) in moves.zip(noise) {
                *displacement += ((1.0 - CORRELATION * CORRELATION) * variance).sqrt() * normal;
                *x += scale * f64::from(*displacement);
            }
        }
    }
}

#[inline(always)]
fn slices<T, const LINKS: usize>(
    values: &[T],
    starts: [usize; LINKS],
    len: usize,
) -> [&[T]; LINKS] {
    let mut slices = [&values[..0]; LINKS];
    for link in 0..LINKS {
        slices[link] = &values[starts[link]..][..len];
    }
    slices
}

#[inline(always)]
fn invert_sum<const LINKS: usize>(
    factor: f64,
    data: &[f64],
    precisions: [&[f32]; LINKS],
    out: &mut [f32],
) {
    for site in 0..out.len() {
        let mut total = (factor * data[site]) as f32;
        for precision in precisions {
            total += precision[site];
        }
        out[site] = 1.0 / total;
    }
}

#[inline(always)]
fn find_drift<const LINKS: usize>(
    [of_data, of_links]: [f64; 2],
    data: &[f64],
    (x, back_projection): (&[f64], &[f64]),
    (precisions, neighbours): ([&[f32]; LINKS], [&[f64]; LINKS]),
    variance: &[f32],
    out: &mut [f32],
) {
    for site in 0..out.len() {
        let mut pull = 0.0;
        for link in 0..LINKS {
            pull += f64::from(precisions[link][site]) * (neighbours[link][site] - x[site]);
        }
        let pull = of_links * pull + of_data * (back_projection[site] - data[site] * x[site]);
        out[site] = pull as f32 * variance[site];
    }
}

#[inline(always)]
fn relax<const LINKS: usize>(
    correlation: f32,
    drift: &[f32],
    (precisions, neighbours): ([&[f32]; LINKS], [&[f32]; LINKS]),
    variance: &[f32],
    out: &mut [f32],
) {
    for site in 0..out.len() {
        let mut pull = 0.0;
        for link in 0..LINKS {
            pull += precisions[link][site] * neighbours[link][site];
        }
        let mean = drift[site] + pull * variance[site];
        out[site] = mean + correlation * (out[site] - mean);
    }
}
