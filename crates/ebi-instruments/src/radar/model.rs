//! The echoes of a grid of scatterers with exact ranges, at any distance.
//!
//! Over a short run of pulses, the range to every pixel is a combination of two fixed functions of
//! the pixel: `d(pulse, r) = α(pulse) ρ₁(r) + β(pulse) ρ₂(r)`. In those coordinates the echoes are a
//! Fourier transform between scattered points, which is a NUFFT of type 3 (Lee and Greengard, 2005).
//! Runs are halved until that holds; for a single pulse it is exact.

use super::collection::{Collection, Station, nearer, samples_of};
use super::{Error, Grid};
use forward_models::{Centering, ForwardModel, Norm, Nufft};
use mcmc::vector_math::{dot, vectorised};
use num_complex::{Complex32, Complex64};
use rayon::prelude::*;
use std::f64::consts::FRAC_PI_2;
use std::sync::{Arc, LazyLock};

/// The largest phase error, in radians. It is met at the grid's corners, for the outermost pulses.
const PHASE_TOLERANCE: f64 = 0.02;
/// A pixel is spread over this many cells each way, which leaves an error of about 1e-3.
const WIDTH: usize = 4;
/// The Kaiser-Bessel shape for that width on a twice finer grid (Beatty, Nishimura and Pauly, 2005).
const SHAPE: f64 = 9.0;
/// The kernel is tabulated at this many offsets within a cell, which moves a phase by under 1e-3.
const OFFSETS: usize = 1024;

static KERNEL: LazyLock<Vec<[f64; WIDTH]>> = LazyLock::new(|| {
    let value = |cells: f64| {
        let quarter_square = SHAPE * SHAPE * (1.0 - (2.0 * cells / WIDTH as f64).powi(2)) / 4.0;
        let terms = (1..30).rev();
        terms.fold(1.0, |sum, k| 1.0 + sum * quarter_square / f64::from(k * k))
    };
    let taps = |offset: f64| std::array::from_fn(|tap| value(tap as f64 - 1.0 - offset));
    (0..OFFSETS)
        .map(|index| taps((index as f64 + 0.5) / OFFSETS as f64))
        .collect()
});

/// The kernel's Fourier transform, at a frequency in radians per cell.
fn kernel_transform(frequency: f64) -> f64 {
    let root = (SHAPE * SHAPE - (frequency * WIDTH as f64 / 2.0).powi(2)).sqrt();
    WIDTH as f64 * root.sinh() / root
}

/// A run of pulses, with its two coordinates: across the range and along it.
struct Run<'a> {
    pulses: &'a [Station],
    /// The coordinates are the difference and the mean of the ranges from these two antennas.
    anchors: [[f64; 3]; 2],
    center: [f64; 2],
    /// Each pulse's (β, α).
    mixes: Vec<[f64; 2]>,
}

impl<'a> Run<'a> {
    fn coordinates(&self, point: [f64; 2]) -> [f64; 2] {
        let [first, last] = self.anchors.map(|antenna| nearer(antenna, point));
        [last - first, first.midpoint(last)]
    }

    /// Appends runs that cover `pulses` within the tolerance.
    fn split(collection: &Collection, pulses: &'a [Station], grid: Grid, runs: &mut Vec<Self>) {
        let wavenumbers = &collection.wavenumbers[samples_of(pulses)];
        let slack = PHASE_TOLERANCE / wavenumbers.iter().copied().fold(0.0, f64::max);
        // Chebyshev's two nodes, which least amplify an error that is quadratic along the run.
        let inset = pulses.len() * 146 / 1000;
        let mut run = Self {
            pulses,
            anchors: [inset, pulses.len() - 1 - inset].map(|index| pulses[index].antenna),
            center: grid.center,
            mixes: Vec::new(),
        };
        let probes = grid.probes(5);
        let at_probes = |value: &dyn Fn([f64; 2]) -> f64| -> Vec<f64> {
            let at_center = value(grid.center);
            probes.iter().map(|&at| value(at) - at_center).collect()
        };
        let [across, along] = [0, 1].map(|axis| at_probes(&|at| run.coordinates(at)[axis]));
        // The ridge drops a coordinate that does not vary enough to matter.
        let ridge = 1e-4 * slack * slack;
        let (aa, ab, bb) = (
            dot(&across, &across) + ridge,
            dot(&across, &along),
            dot(&along, &along) + ridge,
        );
        let mut worst = 0.0_f64;
        for pulse in pulses {
            let exact = at_probes(&|at| nearer(pulse.antenna, at));
            let (a, b) = (dot(&across, &exact), dot(&along, &exact));
            let beta = (a - ab * b / bb) / (aa - ab * ab / bb).max(ridge);
            let alpha = (b - ab * beta) / bb;
            for ((exact, across), along) in exact.iter().zip(&across).zip(&along) {
                worst = worst.max((exact - beta * across - alpha * along).abs());
            }
            run.mixes.push([beta, alpha]);
        }
        if worst <= slack || pulses.len() == 1 {
            return runs.push(run);
        }
        for half in <[_; 2]>::from(pulses.split_at(pulses.len() / 2)) {
            Self::split(collection, half, grid, runs);
        }
    }
}

/// Where a pixel lands among a run's cells.
#[derive(Clone, Copy)]
struct Tap {
    cell: u32,
    offsets: [u16; 2],
    carrier: Complex32,
}

/// A run's transform: pixels are spread onto cells, whose spectrum is read at the samples.
struct Transform {
    taps: Vec<Tap>,
    spectrum: Nufft,
    /// For each sample, its phase at the first cell, over the kernel's transform.
    factors: Vec<Complex64>,
}

/// The least and the greatest of each coordinate.
fn bounds(values: &[[f64; 2]]) -> [[f64; 2]; 2] {
    let parts = |axis: usize| values.iter().map(move |value| value[axis]);
    [
        [0, 1].map(|axis| parts(axis).fold(f64::INFINITY, f64::min)),
        [0, 1].map(|axis| parts(axis).fold(f64::NEG_INFINITY, f64::max)),
    ]
}

impl Transform {
    fn new(collection: &Collection, run: &Run, grid: Grid, max_bytes: f64) -> Result<Self, Error> {
        let origin = run.coordinates(run.center);
        let relative = |pixel: usize| {
            let own = run.coordinates(grid.point(pixel));
            [own[0] - origin[0], own[1] - origin[1]]
        };
        let places: Vec<[f64; 2]> = (0..grid.len()).map(relative).collect();
        let (mut waves, mut phases) = (Vec::new(), Vec::new());
        for (pulse, mix) in run.pulses.iter().zip(&run.mixes) {
            let range = nearer(pulse.antenna, run.center);
            for k in &collection.wavenumbers[pulse.samples.clone()] {
                waves.push(mix.map(|part| k * part));
                phases.push(k * range);
            }
        }
        let ([low, high], [least, most]) = (bounds(&places), bounds(&waves));
        let carrier = [0, 1].map(|axis| least[axis].midpoint(most[axis]));
        let spans = [0, 1].map(|axis| high[axis] - low[axis]);
        let steps = [0, 1].map(|axis| {
            let twice_finer = FRAC_PI_2 / (most[axis] - carrier[axis]);
            twice_finer.min(spans[axis] + grid.spacing[0])
        });
        let sides = [0, 1].map(|axis| (spans[axis] / steps[axis]).floor() + WIDTH as f64);
        // The cells, and the NUFFT's grid of four times as many, for a few threads.
        Error::check_memory(400.0 * sides[0] * sides[1], max_bytes.min(1e12))?;
        let shape = sides.map(|side| side as usize);

        let tap = |place: &[f64; 2]| {
            let at = [0, 1].map(|axis| (place[axis] - low[axis]) / steps[axis]);
            let turn = Complex64::cis(carrier[0] * place[0] + carrier[1] * place[1]);
            Tap {
                cell: (at[0] as usize * shape[1] + at[1] as usize) as u32,
                offsets: at.map(|at| (at.fract() * OFFSETS as f64) as u16),
                carrier: Complex32::new(turn.re as f32, turn.im as f32),
            }
        };
        let (mut frequencies, mut factors) = (Vec::new(), Vec::new());
        for (wave, mut phase) in waves.iter().zip(phases) {
            let mut gain = 1.0;
            for axis in 0..2 {
                let baseband = wave[axis] - carrier[axis];
                frequencies.push(-baseband * steps[axis] * sides[axis] / (4.0 * FRAC_PI_2));
                phase += baseband * (low[axis] - steps[axis]);
                gain *= kernel_transform(baseband * steps[axis]);
            }
            factors.push(Complex64::from_polar(gain.recip(), phase));
        }
        Ok(Self {
            taps: places.iter().map(tap).collect(),
            spectrum: Nufft::new(&shape, &frequencies, Norm::Backward, Centering::None, 1e-3)?,
            factors,
        })
    }

    fn cells(&self) -> usize {
        self.spectrum.shape().iter().product()
    }

    fn apply(&self, image: &[Complex64], data: &mut [Complex64], scratch: &mut [Complex64]) {
        let (cells, scratch) = scratch.split_at_mut(self.cells());
        let (pitch, kernel) = (self.spectrum.shape()[1], &KERNEL[..]);
        cells.fill(Complex64::ZERO);
        vectorised(
            #[inline(always)]
            || {
                for (tap, value) in self.taps.iter().zip(image) {
                    let value = value * widen(tap.carrier);
                    let line = kernel[usize::from(tap.offsets[1])].map(|weight| value * weight);
                    for (row, weight) in kernel[usize::from(tap.offsets[0])].iter().enumerate() {
                        let cells = &mut cells[tap.cell as usize + row * pitch..][..WIDTH];
                        for (cell, part) in cells.iter_mut().zip(line) {
                            *cell += part * weight;
                        }
                    }
                }
            },
        );
        self.spectrum.apply(cells, data, scratch);
        for (value, factor) in data.iter_mut().zip(&self.factors) {
            *value *= factor;
        }
    }

    fn add_adjoint(&self, data: &[Complex64], image: &mut [Complex64], scratch: &mut [Complex64]) {
        let (cells, scratch) = scratch.split_at_mut(self.cells());
        let (turned, scratch) = scratch.split_at_mut(data.len());
        for ((turned, value), factor) in turned.iter_mut().zip(data).zip(&self.factors) {
            *turned = value * factor.conj();
        }
        self.spectrum.adjoint(turned, cells, scratch);
        let (pitch, kernel) = (self.spectrum.shape()[1], &KERNEL[..]);
        vectorised(
            #[inline(always)]
            || {
                for (tap, value) in self.taps.iter().zip(image) {
                    let mut line = [Complex64::ZERO; WIDTH];
                    for (row, weight) in kernel[usize::from(tap.offsets[0])].iter().enumerate() {
                        let cells = &cells[tap.cell as usize + row * pitch..][..WIDTH];
                        for (part, cell) in line.iter_mut().zip(cells) {
                            *part += cell * weight;
                        }
                    }
                    let weights = kernel[usize::from(tap.offsets[1])];
                    let sum: Complex64 = line.iter().zip(weights).map(|(part, w)| part * w).sum();
                    *value += sum * widen(tap.carrier).conj();
                }
            },
        );
    }
}

#[inline(always)]
fn widen(value: Complex32) -> Complex64 {
    Complex64::new(value.re.into(), value.im.into())
}

/// One aperture's samples, pulse by pulse, from a scatterer in each pixel.
pub(super) struct ExactModel {
    shape: [usize; 2],
    transforms: Vec<Transform>,
}

impl ExactModel {
    pub fn for_apertures(
        collection: &Collection,
        grid: Grid,
        max_bytes: f64,
    ) -> Result<Vec<Arc<Self>>, Error> {
        let runs_of = |aperture: usize| {
            let mut runs = Vec::new();
            Run::split(collection, collection.of(aperture), grid, &mut runs);
            runs
        };
        let runs: Vec<_> = (0..collection.apertures.len()).map(runs_of).collect();
        let taps = runs.iter().map(Vec::len).sum::<usize>() as f64 * grid.len() as f64;
        Error::check_memory(taps * size_of::<Tap>() as f64, max_bytes)?;
        let model = |runs: &Vec<Run>| {
            let transform = |run| Transform::new(collection, run, grid, max_bytes);
            Ok(Arc::new(Self {
                shape: grid.shape,
                transforms: runs.iter().map(transform).collect::<Result<_, Error>>()?,
            }))
        };
        let models: Vec<_> = runs.par_iter().map(model).collect();
        models.into_iter().collect()
    }

    pub fn scratch(&self) -> Vec<Complex64> {
        vec![Complex64::ZERO; self.scratch_len()]
    }
}

impl ForwardModel for ExactModel {
    fn shape(&self) -> &[usize] {
        &self.shape
    }

    fn data_len(&self) -> usize {
        self.transforms.iter().map(|run| run.factors.len()).sum()
    }

    fn scratch_len(&self) -> usize {
        let len = |run: &Transform| run.cells() + run.factors.len() + run.spectrum.scratch_len();
        self.transforms.iter().map(len).max().unwrap_or(0)
    }

    fn apply(&self, image: &[Complex64], mut data: &mut [Complex64], scratch: &mut [Complex64]) {
        assert_eq!(image.len(), self.shape[0] * self.shape[1], "image length");
        for run in &self.transforms {
            let (own, rest) = data.split_at_mut(run.factors.len());
            run.apply(image, own, scratch);
            data = rest;
        }
    }

    fn adjoint(&self, mut data: &[Complex64], image: &mut [Complex64], scratch: &mut [Complex64]) {
        image.fill(Complex64::ZERO);
        for run in &self.transforms {
            let (own, rest) = data.split_at(run.factors.len());
            run.add_adjoint(own, image, scratch);
            data = rest;
        }
    }
}
