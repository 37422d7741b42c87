//! The red-black layout of an image, for Gibbs sampling when every pixel is observed on its own.
//!
//! The grid is padded so that all strides are odd. A site's colour is then the parity of its index, all
//! its neighbours have the other colour, and each colour is one contiguous array that vectorises.

use std::ops::Range;

/// One colour's sites, with a margin at both ends. Padding has precision 1 and no links.
#[derive(Clone)]
pub(super) struct Colour {
    pub channels: Vec<Channel>,
    pub data_precision: Vec<f64>,
    /// The conditional variance given the neighbours, over ε².
    pub variance: Vec<f32>,
}

/// The real or the imaginary parts of one colour's sites.
#[derive(Clone)]
pub(super) struct Channel {
    pub x: Vec<f64>,
    pub back_projection: Vec<f64>,
    /// The move since the cycle began, over ε.
    pub displacement: Vec<f32>,
    /// Its conditional mean while the neighbours' are zero.
    pub drift: Vec<f32>,
}

/// The links in one direction: even site k to odd site `k + offset`.
#[derive(Clone)]
pub(super) struct Links {
    pub offset: isize,
    pub exists: Vec<u8>,
    pub precision: Vec<f32>,
}

#[derive(Clone)]
pub(super) struct Lattice {
    pub colours: [Colour; 2],
    pub links: Vec<Links>,
    /// No link reaches further than this.
    pub margin: usize,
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
        let channel = Channel {
            x: vec![0.0; len],
            back_projection: vec![0.0; len],
            displacement: vec![0.0; len],
            drift: vec![0.0; len],
        };
        let colour = Colour {
            channels: vec![channel; channels],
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
            for (channel, values) in colour.channels.iter_mut().enumerate() {
                values.back_projection[index] = back_projection[channel * precisions.len() + pixel];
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
        self.scatter(planar, 1.0, |channel| &mut channel.x);
    }

    /// Replaces the data by planar `observations` of one precision, the one given to [`Lattice::new`].
    pub fn observe(&mut self, observations: &[f64], precision: f64) {
        self.scatter(observations, precision, |channel| {
            &mut channel.back_projection
        });
    }

    fn scatter(&mut self, planar: &[f64], factor: f64, pick: fn(&mut Channel) -> &mut Vec<f64>) {
        for (channel, values) in planar
            .chunks(self.row_len * self.row_starts.len())
            .enumerate()
        {
            for (row, start) in values.chunks(self.row_len).zip(&self.row_starts) {
                for first in 0..2 {
                    let sites = &mut pick(&mut self.colours[(start + first) % 2].channels[channel])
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
                    let sites = &self.colours[(start + first) % 2].channels[channel].x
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

    /// This colour, the other, and for each direction the precisions of the links from `sites` and the
    /// index of the first neighbour.
    #[inline(always)]
    pub fn neighbourhood<const LINKS: usize>(
        &mut self,
        colour: usize,
        sites: &Range<usize>,
    ) -> (&mut Colour, &Colour, [&[f32]; LINKS], [usize; LINKS]) {
        let (mut precisions, mut starts) = ([&[][..]; LINKS], [0; LINKS]);
        for link in 0..LINKS {
            let Links {
                offset, precision, ..
            } = &self.links[link];
            starts[link] = sites.start.wrapping_add_signed([*offset, -offset][colour]);
            precisions[link] = &precision[[sites.start, starts[link]][colour]..][..sites.len()];
        }
        let [even, odd] = &mut self.colours;
        let (own, other) = if colour == 0 {
            (even, odd)
        } else {
            (odd, even)
        };
        (own, other, precisions, starts)
    }
}
