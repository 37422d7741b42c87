//! What the geometry resolves: the spread of the wave vectors, and which apertures can be coherent.

use super::collection::{Collection, Station, look};
use super::grid::{Grid, difference, dot};
use std::f64::consts::TAU;

/// The mean and covariance of wave vectors on the ground, in radians per metre.
///
/// A uniform band of width B has the variance `B²/12`, and resolves cells of `2π/B`.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Band {
    pub mean: [f64; 2],
    /// xx, xy and yy.
    covariance: [f64; 3],
}

impl Band {
    pub fn of<'a>(
        collection: &Collection,
        pulses: impl IntoIterator<Item = &'a Station>,
        point: [f64; 2],
    ) -> Self {
        let (mut count, mut first, mut second) = (0.0, [0.0; 2], [0.0; 3]);
        for pulse in pulses {
            let [x, y] = look(pulse.antenna, point);
            let wavenumbers = &collection.wavenumbers[pulse.samples.clone()];
            let sum: f64 = wavenumbers.iter().sum();
            let squares: f64 = wavenumbers.iter().map(|k| k * k).sum();
            count += wavenumbers.len() as f64;
            first = [first[0] + sum * x, first[1] + sum * y];
            for (total, product) in second.iter_mut().zip([x * x, x * y, y * y]) {
                *total += squares * product;
            }
        }
        let mean @ [x, y] = first.map(|sum| sum / count);
        let products = [x * x, x * y, y * y];
        Self {
            mean,
            covariance: [0, 1, 2].map(|entry| second[entry] / count - products[entry]),
        }
    }

    /// The average spread of several bands, widened so that no cell is longer than `longest`.
    fn pooled(bands: &[Self], longest: f64) -> Self {
        let ridge = (TAU / longest).powi(2) / 12.0;
        let covariance = [0, 1, 2].map(|entry| {
            let total: f64 = bands.iter().map(|band| band.covariance[entry]).sum();
            total / bands.len() as f64 + [ridge, 0.0, ridge][entry]
        });
        Self {
            covariance,
            ..Self::default()
        }
    }

    /// The length of an offset on the ground, in resolution cells.
    pub fn cells(&self, [x, y]: [f64; 2]) -> f64 {
        let [xx, xy, yy] = self.covariance;
        (12.0 * (xx * x * x + 2.0 * xy * x * y + yy * y * y).max(0.0)).sqrt() / TAU
    }

    /// The length of a cell along x and along y.
    pub fn resolution(&self) -> [f64; 2] {
        [[1.0, 0.0], [0.0, 1.0]].map(|axis| self.cells(axis).recip())
    }

    pub fn cell_area(&self) -> f64 {
        let [xx, xy, yy] = self.covariance;
        TAU * TAU / (12.0 * (xx * yy - xy * xy).sqrt())
    }

    /// The two principal axes of a cell, each one cell long.
    pub fn axes(&self) -> [[f64; 2]; 2] {
        let [xx, xy, yy] = self.covariance;
        let (sin, cos) = ((2.0 * xy).atan2(xx - yy) / 2.0).sin_cos();
        [[cos, sin], [-sin, cos]].map(|axis| axis.map(|part| part / self.cells(axis)))
    }

    /// The pixels within `radius` cells of a point.
    pub fn around(&self, grid: Grid, point: [f64; 2], radius: f64) -> impl Iterator<Item = usize> {
        let [first, second] = self.axes();
        let reach = [0, 1].map(|axis| radius * first[axis].hypot(second[axis]));
        grid.around(point, reach)
            .filter(move |&pixel| self.cells(difference(grid.point(pixel), point)) <= radius)
    }

    /// The sides, in rows and columns, of a block of pixels that holds `cells` × `cells` cells.
    pub fn block(&self, grid: Grid, cells: f64) -> [usize; 2] {
        let [x, y] = self.resolution();
        let scale = cells * (self.cell_area() / (x * y)).sqrt();
        let sides = [y / grid.spacing[1], x / grid.spacing[0]];
        [0, 1].map(|axis| ((scale * sides[axis]).round() as usize).clamp(1, grid.shape[axis]))
    }

    /// Whether any gap between two bands is under half of their mean width. Across a wider one, the
    /// fringes of their sum would give a scatterer several equally good positions.
    fn adjoins(&self, other: &Self) -> bool {
        let apart = difference(self.mean, other.mean);
        dot(apart, apart) <= 0.75 * TAU * (self.cells(apart) + other.cells(apart))
    }
}

/// The apertures, grouped into passes. The bands of a pass adjoin, so it can be summed coherently.
#[derive(Debug, Clone)]
pub(super) struct Looks {
    /// For each aperture.
    pub pass_of: Vec<usize>,
    pub passes: usize,
    /// What a pass resolves.
    pub fine: Band,
    /// What an aperture resolves.
    pub coarse: Band,
    /// For each aperture, its share of its pass's width across the range.
    pub shares: Vec<f64>,
}

impl Looks {
    pub fn new(collection: &Collection, grid: Grid) -> Self {
        let (bands, pass_of, passes) = passes(collection, grid.center);
        let across = |band: &Band| band.cells([-band.mean[1], band.mean[0]]);
        let shares = bands.iter().zip(&pass_of);
        let shares = shares.map(|(band, &pass)| (across(band) / across(&passes[pass])).min(1.0));
        // A single pulse or frequency resolves nothing in one direction. This length stands in for
        // that cell, and widens a real band by a twentieth of a percent at most.
        let finest = finest(&passes).unwrap_or(grid.spacing[0]);
        let longest = (30.0 * finest).max(30.0 * grid.radius());
        Self {
            fine: Band::pooled(&passes, longest),
            coarse: Band::pooled(&bands, longest),
            shares: shares.collect(),
            passes: passes.len(),
            pass_of,
        }
    }

    pub fn apertures(&self) -> usize {
        self.pass_of.len()
    }

    pub fn apertures_in(&self, pass: usize) -> impl Iterator<Item = usize> {
        (0..self.apertures()).filter(move |&aperture| self.pass_of[aperture] == pass)
    }
}

/// Each aperture's band, its pass, and each pass's band.
fn passes(collection: &Collection, point: [f64; 2]) -> (Vec<Band>, Vec<usize>, Vec<Band>) {
    let count = collection.apertures.len();
    let bands: Vec<Band> = (0..count)
        .map(|aperture| Band::of(collection, collection.of(aperture), point))
        .collect();
    let (mut pass_of, mut passes) = (vec![usize::MAX; count], Vec::new());
    while let Some(first) = pass_of.iter().position(|&pass| pass == usize::MAX) {
        pass_of[first] = passes.len();
        let mut frontier = vec![first];
        while let Some(member) = frontier.pop() {
            for other in 0..count {
                if pass_of[other] == usize::MAX && bands[member].adjoins(&bands[other]) {
                    pass_of[other] = passes.len();
                    frontier.push(other);
                }
            }
        }
        let pulses = collection.pulses.iter();
        let members = pulses.filter(|pulse| pass_of[pulse.aperture] == passes.len());
        passes.push(Band::of(collection, members, point));
    }
    (bands, pass_of, passes)
}

fn finest(bands: &[Band]) -> Option<f64> {
    let lengths = bands.iter().flat_map(Band::resolution);
    lengths.filter(|length| length.is_finite()).reduce(f64::min)
}

impl Collection {
    /// The shortest side, along x or y, of a resolution cell at a point. `None` if nothing is resolved.
    pub fn resolution(&self, point: [f64; 2]) -> Option<f64> {
        finest(&passes(self, point).2)
    }
}
