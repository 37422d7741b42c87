//! The fast product with `Σ SᴴTS`, where each S is diagonal and T is a convolution.

use crate::convolution::{Convolution, FilterWorkspace};
use crate::fft::{AxisFft, GridFft};
use crate::grid::{flat_index, positions, varying_axes};
use crate::{Complex64, Field, ModulatedTerm, NormalStructure, toeplitz};
use rustfft::FftDirection::{Forward, Inverse};

/// A plan for [`NormalStructure::Modulated`].
pub(crate) struct ModulatedSum {
    /// The sum of the terms whose T is diagonal, or nothing if there are none.
    diagonal: Vec<f64>,
    filters: Vec<Filter>,
    arch: pulp::Arch,
}

/// One T with all its S. Where T is the identity along an axis, as along a fully sampled readout,
/// the grid falls into blocks that do not interact. Each is transformed alone, while it is in cache.
struct Filter {
    /// The grid's points, block by block.
    order: Vec<usize>,
    block_len: usize,
    /// Blocks × modulations × points.
    gains: Vec<Complex64>,
    symbol: Vec<f64>,
    transform: Transform,
}

enum Transform {
    /// Blocks are lines, and every modulation of one goes through a single call to the FFT.
    Lines(AxisFft),
    Grid(Box<Convolution>),
}

/// Scratch for [`ModulatedSum::apply`].
#[derive(Debug, Clone, Default)]
pub(crate) struct SumWorkspace {
    input: Vec<Complex64>,
    output: Vec<Complex64>,
    lines: Vec<Complex64>,
    convolutions: Vec<FilterWorkspace>,
}

impl ModulatedSum {
    pub(crate) fn new(shape: [usize; 3], terms: &[ModulatedTerm]) -> Self {
        let (mut diagonal, mut filters) = (Vec::new(), Vec::new());
        for term in terms {
            match &term.inner {
                NormalStructure::Fourier(symbol) => {
                    filters.push(Filter::periodic(shape, term, symbol));
                }
                NormalStructure::Toeplitz(lags) => filters.push(Filter::padded(shape, term, lags)),
                _ => {
                    diagonal.resize(shape.iter().product(), 0.0);
                    term.add_diagonal(&mut diagonal);
                }
            }
        }
        Self {
            diagonal,
            filters,
            arch: pulp::Arch::new(),
        }
    }

    pub(crate) fn workspace(&self) -> SumWorkspace {
        let mut workspace = SumWorkspace::default();
        let (mut block_len, mut lines_len) = (0, 0);
        for filter in &self.filters {
            block_len = filter.block_len.max(block_len);
            workspace.convolutions.push(match &filter.transform {
                Transform::Lines(fft) => {
                    lines_len = lines_len.max(filter.gains_per_block() + fft.line_scratch_len());
                    FilterWorkspace::default()
                }
                Transform::Grid(convolution) => convolution.workspace(),
            });
        }
        workspace.input = vec![Complex64::ZERO; block_len];
        workspace.output = vec![Complex64::ZERO; block_len];
        workspace.lines = vec![Complex64::ZERO; lines_len];
        workspace
    }

    /// `x` and `out` are planar vectors on a grid of `len` points, real or complex.
    pub(crate) fn apply(&self, len: usize, x: &[f64], out: &mut [f64], space: &mut SumWorkspace) {
        out.fill(0.0);
        for (out, x) in out.chunks_exact_mut(len).zip(x.chunks_exact(len)) {
            for ((out, x), entry) in out.iter_mut().zip(x).zip(&self.diagonal) {
                *out = entry * x;
            }
        }
        let (real, imaginary) = x.split_at(len);
        let (real_out, imaginary_out) = out.split_at_mut(len);
        for (filter, convolution_space) in self.filters.iter().zip(&mut space.convolutions) {
            let input = &mut space.input[..filter.block_len];
            let output = &mut space.output[..filter.block_len];
            let blocks = filter.order.chunks_exact(filter.block_len);
            for (points, gains) in blocks.zip(filter.gains.chunks_exact(filter.gains_per_block())) {
                for (value, &point) in input.iter_mut().zip(points) {
                    *value = Complex64::new(real[point], *imaginary.get(point).unwrap_or(&0.0));
                }
                output.fill(Complex64::ZERO);
                let block = Block {
                    input,
                    gains,
                    symbol: &filter.symbol,
                    arch: self.arch,
                };
                match &filter.transform {
                    Transform::Lines(fft) => block.filter_lines(fft, output, &mut space.lines),
                    Transform::Grid(plan) => block.filter_grid(plan, output, convolution_space),
                }
                for (value, &point) in output.iter().zip(points) {
                    real_out[point] += value.re;
                    if let Some(out) = imaginary_out.get_mut(point) {
                        *out += value.im;
                    }
                }
            }
        }
    }
}

impl Filter {
    fn periodic(shape: [usize; 3], term: &ModulatedTerm, symbol: &[f64]) -> Self {
        let varies = varying_axes(shape, symbol);
        let part = |inside: bool| -> [usize; 3] {
            std::array::from_fn(|axis| {
                if varies[axis] == inside {
                    shape[axis]
                } else {
                    1
                }
            })
        };
        let block = || positions(part(true)).map(|at| flat_index(shape, at));
        let order = positions(part(false))
            .flat_map(|corner| block().map(move |point| point + flat_index(shape, corner)))
            .collect();
        let mut symbol: Vec<f64> = block().map(|point| symbol[point]).collect();
        let mut lens = part(true);
        lens.sort_by_key(|&len| len > 1);
        let transform = if lens[1] == 1 {
            symbol.iter_mut().for_each(|gain| *gain /= lens[2] as f64);
            let [_, _, fft] = AxisFft::plan(lens);
            Transform::Lines(fft)
        } else {
            Transform::Grid(Box::new(Convolution::new(lens, lens, Field::Complex)))
        };
        Self::new(term, order, symbol.len(), symbol, transform)
    }

    fn padded(shape: [usize; 3], term: &ModulatedTerm, lags: &[Complex64]) -> Self {
        let (padded, symbol) = toeplitz::embed(shape, lags);
        let convolution = Box::new(Convolution::new(shape, padded, Field::Complex));
        let len = shape.iter().product();
        let order = (0..len).collect();
        Self::new(term, order, len, symbol, Transform::Grid(convolution))
    }

    fn new(
        term: &ModulatedTerm,
        order: Vec<usize>,
        block_len: usize,
        symbol: Vec<f64>,
        transform: Transform,
    ) -> Self {
        let mut gains = Vec::with_capacity(term.gains.len() * order.len());
        for points in order.chunks_exact(block_len) {
            for modulation in &term.gains {
                gains.extend(points.iter().map(|&point| modulation[point]));
            }
        }
        Self {
            order,
            block_len,
            gains,
            symbol,
            transform,
        }
    }

    fn gains_per_block(&self) -> usize {
        self.gains.len() / self.order.len() * self.block_len
    }
}

/// One block of the unknown, with what acts on it.
struct Block<'a> {
    input: &'a [Complex64],
    gains: &'a [Complex64],
    symbol: &'a [f64],
    arch: pulp::Arch,
}

impl Block<'_> {
    fn filter_lines(&self, fft: &AxisFft, output: &mut [Complex64], buffer: &mut [Complex64]) {
        let len = self.input.len();
        let (lines, scratch) = buffer.split_at_mut(self.gains.len());
        self.arch.dispatch(
            #[inline(always)]
            || {
                for (line, gains) in lines
                    .chunks_exact_mut(len)
                    .zip(self.gains.chunks_exact(len))
                {
                    modulate(gains, self.input, line);
                }
                fft.lines(Forward, lines, scratch);
                for line in lines.chunks_exact_mut(len) {
                    for (value, gain) in line.iter_mut().zip(self.symbol) {
                        *value *= gain;
                    }
                }
                fft.lines(Inverse, lines, scratch);
                for (line, gains) in lines.chunks_exact(len).zip(self.gains.chunks_exact(len)) {
                    add_demodulated(gains, line, output);
                }
            },
        );
    }

    fn filter_grid(
        &self,
        convolution: &Convolution,
        output: &mut [Complex64],
        workspace: &mut FilterWorkspace,
    ) {
        for gains in self.gains.chunks_exact(self.input.len()) {
            let load = |start: usize, row: &mut [Complex64]| {
                self.arch.dispatch(
                    #[inline(always)]
                    || modulate(&gains[start..], &self.input[start..], row),
                );
            };
            let store = |start: usize, row: &[Complex64]| {
                self.arch.dispatch(
                    #[inline(always)]
                    || add_demodulated(&gains[start..], row, &mut output[start..]),
                );
            };
            convolution.apply_to_rows(self.symbol, load, store, workspace);
        }
    }
}

#[inline(always)]
pub(crate) fn modulate(gains: &[Complex64], input: &[Complex64], output: &mut [Complex64]) {
    for ((output, gain), input) in output.iter_mut().zip(gains).zip(input) {
        *output = gain * input;
    }
}

#[inline(always)]
pub(crate) fn add_demodulated(gains: &[Complex64], input: &[Complex64], output: &mut [Complex64]) {
    for ((output, gain), input) in output.iter_mut().zip(gains).zip(input) {
        *output += gain.conj() * input;
    }
}

/// The eigenvalues of the circulant nearest to the sum, with each Toeplitz T first replaced by its
/// own: T's symbol, blurred by the power spectrum of S (Koolstra et al., MRM 81, 2019).
pub(crate) fn nearest_circulant(shape: [usize; 3], terms: &[ModulatedTerm]) -> Vec<f64> {
    let len: usize = shape.iter().product();
    let fft = GridFft::new(shape);
    let mut scratch = vec![Complex64::ZERO; fft.scratch_len()];
    let mut eigenvalues = vec![0.0; len];
    for term in terms {
        if term.inner.is_diagonal() {
            let mut diagonal = vec![0.0; len];
            term.add_diagonal(&mut diagonal);
            let mean = diagonal.iter().sum::<f64>() / len as f64;
            eigenvalues.iter_mut().for_each(|value| *value += mean);
            continue;
        }
        let mut power = vec![Complex64::ZERO; len];
        for gains in &term.gains {
            let mut spectrum = gains.to_vec();
            fft.process(Forward, &mut spectrum, &mut scratch);
            for (power, value) in power.iter_mut().zip(spectrum) {
                *power += value.norm_sqr();
            }
        }
        let symbol = term.inner.nearest_circulant(shape).unwrap_or_default();
        let mut blurred: Vec<Complex64> = symbol.into_iter().map(Complex64::from).collect();
        fft.process(Forward, &mut blurred, &mut scratch);
        fft.process(Forward, &mut power, &mut scratch);
        for (value, power) in blurred.iter_mut().zip(power) {
            *value *= power.conj() / (len as f64).powi(3);
        }
        fft.process(Inverse, &mut blurred, &mut scratch);
        for (eigenvalue, value) in eigenvalues.iter_mut().zip(blurred) {
            *eigenvalue += value.re.max(0.0);
        }
    }
    eigenvalues
}
