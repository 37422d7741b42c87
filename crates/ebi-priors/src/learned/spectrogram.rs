//! The learned prior of a signal: a variance for each coefficient of a short-time Fourier transform.
//!
//! A signal has too few patches to learn their covariances from. But one that is locally stationary has
//! nearly independent Fourier coefficients, so only their variances are needed.

use super::dictionary::{Dictionary, FLOOR, INFLATION, Prior, Scratch};
use super::frames::{Frames, OVERLAP};
use super::noise::{Noise, is_diagonal};
use crate::grid::median;
use forward_models::{Complex64, NormalOperator};
use mcmc::Variates;

/// Octaves where the best length is sharply defined, then longer steps for steady tones.
const WINDOWS: [usize; 8] = [16, 32, 64, 128, 256, 512, 2048, 8192];
/// The standard deviations, in frames and in bins, of the kernel that averages power. They suit
/// transients, steady oscillations and random signals.
const SMOOTHINGS: [[f64; 2]; 3] = [[0.0, 0.0], [2.0, 0.0], [3.0, 2.5]];
/// A Gaussian kernel averages `2√π` values for each unit of its width, and with these windows about two
/// neighbouring frames, or bins, count as one.
const INDEPENDENT_PER_WIDTH: f64 = 1.8;
/// A coefficient is judged in the context of a kernel wider by this much, which averages 24 more values.
const CONTEXT: [f64; 2] = [3.0, 2.5];
/// The factors on the threshold where the context is noise alone, and where it is clearly signal. Most of
/// a spectrogram is often empty, and one threshold for all would let through as much noise there as it
/// leaves on the signal.
const STRICTNESS: (f64, f64) = (3.5, 0.7);

pub(super) struct Spectrogram {
    frames: Frames,
    smoothing: [f64; 2],
}

impl Spectrogram {
    pub fn candidates(points: usize) -> impl Iterator<Item = Self> {
        let longest = points.next_power_of_two().max(WINDOWS[0]);
        let windows = WINDOWS.into_iter().filter(move |&window| window <= longest);
        windows.flat_map(move |window| {
            let frames = Frames::new(points, window);
            SMOOTHINGS.map(|smoothing| Self {
                frames: frames.clone(),
                smoothing,
            })
        })
    }

    /// Each channel's median, and the coefficients of what is left. Zeros lie beyond the ends, so an
    /// offset would look like a step.
    fn analyse(&self, x: &[f64]) -> ([f64; 2], Vec<Complex64>) {
        let points = self.frames.points;
        let (mut centre, mut centred) = ([0.0; 2], x.to_vec());
        for (centre, channel) in centre.iter_mut().zip(centred.chunks_mut(points)) {
            *centre = median(channel.to_vec());
            channel.iter_mut().for_each(|value| *value -= *centre);
        }
        let mut coefficients = Vec::new();
        self.frames.analyse(&centred, &mut coefficients);
        (centre, coefficients)
    }

    /// The local mean of `|coefficient|²`, over that of a weight for each frame.
    fn power(&self, coefficients: &[Complex64], weights: &[f64], smoothing: [f64; 2]) -> Vec<f64> {
        let window = self.frames.window.len();
        let squares: Vec<f64> = coefficients[..self.frames.len()]
            .iter()
            .map(Complex64::norm_sqr)
            .collect();
        let (mut power, mut spare) = (vec![0.0; squares.len()], vec![0.0; window]);
        let [along_frames, along_bins] = smoothing.map(gaussian_kernel);
        for (frame, row) in power.chunks_mut(window).enumerate() {
            let mut total = 0.0;
            spare.fill(0.0);
            for &(shift, tap) in &along_frames {
                if let Some(other) = frame
                    .checked_add_signed(shift)
                    .filter(|&other| other < weights.len())
                {
                    total += tap * weights[other];
                    add_scaled(&mut spare, tap, &squares[other * window..]);
                }
            }
            for &(shift, tap) in &along_bins {
                let (head, tail) = spare.split_at(shift.rem_euclid(window as isize) as usize);
                add_scaled(row, tap / total, tail);
                add_scaled(&mut row[tail.len()..], tap / total, head);
            }
        }
        power
    }
}

/// The standard deviation of the power of unit noise, averaged by a kernel of these widths.
fn scatter(widths: [f64; 2]) -> f64 {
    let averaged = widths.map(|width| (INDEPENDENT_PER_WIDTH * width).max(1.0));
    (averaged[0] * averaged[1]).sqrt().recip()
}

fn gaussian_kernel(width: f64) -> Vec<(isize, f64)> {
    let reach = (2.5 * width) as isize;
    let height = |shift: isize| (-0.5 * (shift as f64 / width.max(f64::EPSILON)).powi(2)).exp();
    let total: f64 = (-reach..=reach).map(height).sum();
    (-reach..=reach)
        .map(|shift| (shift, height(shift) / total))
        .collect()
}

fn add_scaled(out: &mut [f64], scale: f64, values: &[f64]) {
    out.iter_mut()
        .zip(values)
        .for_each(|(out, value)| *out += scale * value);
}

impl Dictionary for Spectrogram {
    fn denoise(&self, noisy: &[f64], variances: &[f64], _polish: bool) -> Vec<f64> {
        let points = self.frames.points;
        let (centre, mut coefficients) = self.analyse(noisy);
        let channels = (noisy.len() / points) as f64;
        let noise = self
            .frames
            .weighted_means(|point| channels * variances[point]);
        let wider = [0, 1].map(|axis| self.smoothing[axis] + CONTEXT[axis]);
        let [power, context] =
            [self.smoothing, wider].map(|widths| self.power(&coefficients, &noise, widths));
        // The power of noise alone has mean 1, and seldom exceeds `1 + excess`. The Wiener gain fades in
        // around there.
        let [scatter, of_context] = [self.smoothing, wider].map(scatter);
        let excess = 2.0 * scatter + scatter * scatter;
        for ((coefficient, power), context) in coefficients.iter_mut().zip(power).zip(context) {
            // From 0 at one standard deviation above the noise to 1 at five.
            let activity = (((context - 1.0) / of_context - 1.0) / 4.0).clamp(0.0, 1.0);
            let excess = excess * (STRICTNESS.0 + activity * (STRICTNESS.1 - STRICTNESS.0));
            let power = power.max(1.0);
            *coefficient *= (1.0 - power.recip()) * ((power - 1.0) / excess - 0.5).clamp(0.0, 1.0);
        }
        let mut denoised: Vec<f64> = (0..noisy.len())
            .map(|index| centre[index / points])
            .collect();
        self.frames.add_synthesis(&mut coefficients, &mut denoised);
        denoised
    }

    fn learn(&self, pilot: &[f64], normal: &NormalOperator, noise: &Noise) -> Box<dyn Prior> {
        let (frames, window) = (&self.frames, self.frames.window.len());
        let channels = normal.field().channels() as f64;
        let (centre, coefficients) = self.analyse(pilot);
        let inside = frames.weighted_means(|_| 1.0);
        let power = self.power(&coefficients, &inside, self.smoothing);
        let variances = frames.weighted_means(|point| noise.variances[point]);
        let seen = frames.weighted_means(|point| noise.precisions[point]);
        let spectrum = relative_spectrum(normal, window);
        let (mut precisions, mut gains) = (Vec::new(), Vec::new());
        for (frame, row) in power.chunks(window).enumerate() {
            let floor = FLOOR * variances[frame] / inside[frame];
            for (power, share) in row.iter().zip(&spectrum) {
                let precision = (INFLATION * power / channels + floor).recip();
                precisions.push(precision);
                gains.push((precision + share * seen[frame] / inside[frame]).recip());
            }
        }
        Box::new(SpectralPrior {
            frames: frames.clone(),
            planar_len: pilot.len(),
            centre,
            precisions,
            gains,
        })
    }
}

/// G's mean eigenvalue around each bin's frequency, over its mean diagonal.
fn relative_spectrum(normal: &NormalOperator, window: usize) -> Vec<f64> {
    if is_diagonal(normal) {
        return vec![1.0; window];
    }
    let symbol = normal.circulant_approximation();
    let (points, mean) = (symbol.len(), normal.mean_diagonal());
    let reach = points.div_ceil(window);
    let around = |bin: usize| {
        let nearest = (bin * points + window / 2) / window + points;
        let near = (nearest - reach..=nearest + reach).map(|index| symbol[index % points].max(0.0));
        near.sum::<f64>() / ((2 * reach + 1) as f64 * mean)
    };
    (0..window).map(around).collect()
}

/// `P = Fᴴ diag(precisions) F`, for the tight frame F.
struct SpectralPrior {
    frames: Frames,
    planar_len: usize,
    centre: [f64; 2],
    precisions: Vec<f64>,
    /// The preconditioner's factor on each coefficient.
    gains: Vec<f64>,
}

impl SpectralPrior {
    fn add_filtered(&self, gains: &[f64], x: &[f64], out: &mut [f64], scratch: &mut Scratch) {
        for (x, out) in x
            .chunks(self.planar_len)
            .zip(out.chunks_mut(self.planar_len))
        {
            self.frames.analyse(x, &mut scratch.complex);
            scratch
                .complex
                .iter_mut()
                .zip(gains)
                .for_each(|(value, gain)| *value *= gain);
            self.frames.add_synthesis(&mut scratch.complex, out);
        }
    }
}

impl Prior for SpectralPrior {
    fn centre(&self) -> [f64; 2] {
        self.centre
    }

    fn strength(&self) -> f64 {
        self.precisions.iter().sum::<f64>() / self.precisions.len() as f64
    }

    fn add_product(&self, x: &[f64], out: &mut [f64], scratch: &mut Scratch) {
        self.add_filtered(&self.precisions, x, out, scratch);
    }

    fn add_noise(
        &self,
        scale: f64,
        variates: &mut Variates,
        out: &mut [f64],
        scratch: &mut Scratch,
    ) {
        scratch.planar.resize(2 * self.precisions.len(), 0.0);
        variates.fill_normal(&mut scratch.planar);
        scratch.complex.clear();
        let pairs = scratch
            .planar
            .as_chunks::<2>()
            .0
            .iter()
            .zip(&self.precisions);
        scratch
            .complex
            .extend(pairs.map(|(&[real, imaginary], precision)| {
                // Synthesis divides by the overlap, where a square root of P needs its root.
                Complex64::new(real, imaginary) * scale * (precision * OVERLAP as f64).sqrt()
            }));
        self.frames.add_synthesis(&mut scratch.complex, out);
    }

    fn precondition(&self, residual: &[f64], out: &mut [f64], scratch: &mut Scratch) {
        out.fill(0.0);
        self.add_filtered(&self.gains, residual, out, scratch);
    }
}
