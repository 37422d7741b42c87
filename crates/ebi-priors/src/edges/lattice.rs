//! Gibbs sampling for first differences when every pixel is observed on its own.
//!
//! The grid is padded so that all strides are odd. A site's colour is then the parity of its index, all
//! its neighbours have the other colour, and each colour is one contiguous array that vectorises.

use mcmc::Variates;
use mcmc::vector_math::vectorised;

/// Reflections about the conditional mean after each draw of the precisions. They need no variates, and carry a change across
/// a stiff region in a number of sweeps that grows with its width and not with its area.
const REFLECTIONS: usize = 7;
/// Sites that are updated together, so that their scratch stays in the first-level cache.
const CHUNK: usize = 512;

/// One colour's sites, with a margin at both ends. Padding has precision 1 and no links.
#[derive(Clone)]
struct Colour {
    /// By channel.
    x: Vec<Vec<f64>>,
    back_projection: Vec<Vec<f64>>,
    data_precision: Vec<f64>,
    /// The conditional variance given the neighbours.
    variance: Vec<f64>,
}

/// The links in one direction: even site k to odd site `k + offset`.
#[derive(Clone)]
struct Links {
    offset: isize,
    exists: Vec<u8>,
    precision: Vec<f64>,
}

#[derive(Clone)]
pub(super) struct Lattice {
    colours: [Colour; 2],
    links: Vec<Links>,
    margin: usize,
    /// The index in the padded grid at which each line along the last axis starts.
    row_starts: Vec<usize>,
    row_len: usize,
}

impl Lattice {
    pub fn new(shape: &[usize], precisions: &[f64], back_projection: &[f64]) -> Self {
        let shape: Vec<usize> = shape.iter().copied().filter(|&len| len > 1).collect();
        let strides: Vec<usize> = (0..shape.len())
            .map(|axis| shape[axis + 1..].iter().map(|len| len | 1).product())
            .collect();
        let margin = strides[0] / 2 + 1;
        let len = (shape[0] * strides[0]).div_ceil(2) + 2 * margin;
        let channels = back_projection.len() / precisions.len();
        let zeros = vec![vec![0.0; len]; channels];
        let colour = Colour {
            x: zeros.clone(),
            back_projection: zeros,
            data_precision: vec![1.0; len],
            variance: vec![1.0; len],
        };
        let offsets = strides
            .iter()
            .flat_map(|&stride| [stride as isize / 2, -(stride as isize / 2) - 1]);
        let links = offsets
            .map(|offset| Links {
                offset,
                exists: vec![0; len],
                precision: vec![0.0; len],
            })
            .collect();
        let mut lattice = Self {
            colours: [colour.clone(), colour],
            links,
            margin,
            row_starts: Vec::new(),
            row_len: shape[shape.len() - 1],
        };
        for (pixel, &precision) in precisions.iter().enumerate() {
            let position = crate::grid::unravel(pixel, &shape);
            let site: usize = position
                .iter()
                .zip(&strides)
                .map(|(coordinate, stride)| coordinate * stride)
                .sum();
            let (colour, index) = (&mut lattice.colours[site % 2], margin + site / 2);
            colour.data_precision[index] = precision;
            for (channel, values) in colour.back_projection.iter_mut().enumerate() {
                values[index] = back_projection[channel * precisions.len() + pixel];
            }
            for axis in (0..shape.len()).filter(|_| site.is_multiple_of(2)) {
                lattice.links[2 * axis].exists[index] = u8::from(position[axis] + 1 < shape[axis]);
                lattice.links[2 * axis + 1].exists[index] = u8::from(position[axis] > 0);
            }
            if pixel.is_multiple_of(lattice.row_len) {
                lattice.row_starts.push(site);
            }
        }
        lattice
    }

    pub fn load(&mut self, planar: &[f64]) {
        self.scatter(planar, 1.0, |colour| &mut colour.x);
    }

    /// Replaces the data by planar `observations` of one precision, the one given to [`Lattice::new`].
    pub fn observe(&mut self, observations: &[f64], precision: f64) {
        self.scatter(observations, precision, |colour| {
            &mut colour.back_projection
        });
    }

    fn scatter(
        &mut self,
        planar: &[f64],
        factor: f64,
        pick: fn(&mut Colour) -> &mut Vec<Vec<f64>>,
    ) {
        for (channel, values) in planar
            .chunks(self.row_len * self.row_starts.len())
            .enumerate()
        {
            for (row, start) in values.chunks(self.row_len).zip(&self.row_starts) {
                for first in 0..2 {
                    let sites = &mut pick(&mut self.colours[(start + first) % 2])[channel]
                        [self.margin + (start + first) / 2..];
                    sites
                        .iter_mut()
                        .zip(row[first..].iter().step_by(2))
                        .for_each(|(site, value)| *site = factor * value);
                }
            }
        }
    }

    pub fn store(&self, planar: &mut [f64]) {
        for (channel, values) in planar
            .chunks_mut(self.row_len * self.row_starts.len())
            .enumerate()
        {
            for (row, start) in values.chunks_mut(self.row_len).zip(&self.row_starts) {
                for first in 0..2 {
                    let sites = &self.colours[(start + first) % 2].x[channel]
                        [self.margin + (start + first) / 2..];
                    row[first..]
                        .iter_mut()
                        .step_by(2)
                        .zip(sites)
                        .for_each(|(value, site)| *value = *site);
                }
            }
        }
    }

    /// Draws the precisions under the potential of that exponent and scale, and then moves the image.
    pub fn cycle(
        &mut self,
        exponent: usize,
        scale: f64,
        noise_scale: f64,
        variates: &mut Variates,
    ) {
        self.draw_precisions(exponent, scale, variates);
        for sweep in 0..=REFLECTIONS {
            for colour in 0..2 {
                let (is_first, noise) =
                    (sweep == 0, (sweep == REFLECTIONS).then_some(&mut *variates));
                match self.links.len() {
                    4 => self.sweep::<4>(colour, noise_scale, is_first, noise),
                    _ => self.sweep::<6>(colour, noise_scale, is_first, noise),
                }
            }
        }
    }

    /// The start and length of each run of sites.
    fn chunks(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let end = self.colours[0].variance.len() - self.margin;
        (self.margin..end)
            .step_by(CHUNK)
            .map(move |start| (start, CHUNK.min(end - start)))
    }

    /// Each link's precision is `χ²(α)/(ε² + |d|²)`.
    fn draw_precisions(&mut self, exponent: usize, scale: f64, variates: &mut Variates) {
        let (mut normals, mut denominators) = ([0.0; CHUNK], [0.0; CHUNK]);
        for (start, len) in self.chunks() {
            let [even, odd] = &self.colours;
            for links in &mut self.links {
                let (precisions, exists) = (
                    &mut links.precision[start..][..len],
                    &links.exists[start..][..len],
                );
                let (normals, denominators) = (&mut normals[..len], &mut denominators[..len]);
                vectorised(
                    #[inline(always)]
                    || {
                        denominators.fill(scale * scale);
                        for (own, other) in even.x.iter().zip(&odd.x) {
                            let (own, other) = (
                                &own[start..][..len],
                                &other[start.wrapping_add_signed(links.offset)..][..len],
                            );
                            for site in 0..len {
                                denominators[site] +=
                                    (own[site] - other[site]) * (own[site] - other[site]);
                            }
                        }
                        for term in 0..exponent {
                            variates.fill_normal(normals);
                            let kept = f64::from(term > 0);
                            for site in 0..len {
                                precisions[site] = kept * precisions[site]
                                    + f64::from(exists[site]) * normals[site] * normals[site]
                                        / denominators[site];
                            }
                        }
                    },
                );
            }
        }
    }

    /// Reflects one colour about its conditional mean, or with `noise` over-relaxes it randomly.
    fn sweep<const LINKS: usize>(
        &mut self,
        colour: usize,
        noise_scale: f64,
        precisions_are_new: bool,
        mut noise: Option<&mut Variates>,
    ) {
        // The correlation of the new value with the old in a random sweep, and the rest of its variance.
        const CORRELATION: f64 = -0.7;
        const FRESH: f64 = 1.0 - CORRELATION * CORRELATION;
        let mut normals = [0.0; CHUNK];
        for (start, len) in self.chunks() {
            let [even, odd] = &mut self.colours;
            let (own, other) = if colour == 0 {
                (even, &*odd)
            } else {
                (odd, &*even)
            };
            let neighbour = |link: usize| {
                start.wrapping_add_signed(if colour == 0 {
                    self.links[link].offset
                } else {
                    -self.links[link].offset
                })
            };
            let precisions: [&[f64]; LINKS] = std::array::from_fn(|link| {
                &self.links[link].precision[if colour == 0 { start } else { neighbour(link) }..]
                    [..len]
            });
            let variance = &mut own.variance[start..][..len];
            if precisions_are_new {
                let data = &own.data_precision[start..][..len];
                vectorised(
                    #[inline(always)]
                    || invert_sum(noise_scale, data, precisions, variance),
                );
            }
            for channel in 0..own.x.len() {
                let neighbours: [&[f64]; LINKS] =
                    std::array::from_fn(|link| &other.x[channel][neighbour(link)..][..len]);
                let (x, data) = (
                    &mut own.x[channel][start..][..len],
                    &own.back_projection[channel][start..][..len],
                );
                let correlation = if noise.is_some() { CORRELATION } else { -1.0 };
                vectorised(
                    #[inline(always)]
                    || {
                        relax(
                            correlation,
                            noise_scale,
                            data,
                            (precisions, neighbours),
                            variance,
                            x,
                        )
                    },
                );
                if let Some(variates) = &mut noise {
                    variates.fill_normal(&mut normals[..len]);
                    vectorised(
                        #[inline(always)]
                        || {
                            for ((x, variance), normal) in
                                x.iter_mut().zip(&*variance).zip(&normals)
                            {
                                *x += (FRESH * variance).sqrt() * normal;
                            }
                        },
                    );
                }
            }
        }
    }
}

#[inline(always)]
fn invert_sum<const LINKS: usize>(
    noise_scale: f64,
    data: &[f64],
    precisions: [&[f64]; LINKS],
    out: &mut [f64],
) {
    for (site, out) in out.iter_mut().enumerate() {
        let mut total = noise_scale * data[site];
        for precision in precisions {
            total += precision[site];
        }
        *out = 1.0 / total;
    }
}

#[inline(always)]
fn relax<const LINKS: usize>(
    correlation: f64,
    noise_scale: f64,
    data: &[f64],
    (precisions, neighbours): ([&[f64]; LINKS], [&[f64]; LINKS]),
    variance: &[f64],
    x: &mut [f64],
) {
    for (site, x) in x.iter_mut().enumerate() {
        let mut pull = noise_scale * data[site];
        for link in 0..LINKS {
            pull += precisions[link][site] * neighbours[link][site];
        }
        let mean = pull * variance[site];
        *x = mean + correlation * (*x - mean);
    }
}
