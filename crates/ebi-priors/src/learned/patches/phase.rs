//! The smooth phase of a complex image. Once it is taken out, the imaginary part is nearly empty.

use forward_models::Complex64;

/// The half-widths of the averages that are tried, besides one phase for the whole image. The first is
/// a patch's, below which the phase would follow the noise.
const RADII: [usize; 2] = [2, 5];

/// A unit complex number for each point. A real image has none.
#[derive(Default)]
pub(super) struct Phase(Vec<Complex64>);

impl Phase {
    /// The phases worth trying for a planar complex image.
    pub fn candidates(shape: [usize; 3], x: &[f64]) -> impl Iterator<Item = Self> {
        let (real, imaginary) = x.split_at(x.len() / 2);
        // Squares do not cancel where the image changes sign.
        let squares = real
            .iter()
            .zip(imaginary)
            .map(|(&re, &im)| Complex64::new(re, im).powi(2));
        let axis = Complex64::cis(squares.sum::<Complex64>().arg() / 2.0);
        let local = RADII.into_iter().map(move |radius| {
            // Three running means are close to a Gaussian.
            let [real, imaginary] = [real, imaginary].map(|part| {
                (0..3).fold(part.to_vec(), |part, _| running_mean(shape, radius, part))
            });
            let unit = |(re, im): (f64, f64)| match (re * re + im * im).sqrt() {
                modulus if modulus > 0.0 => Complex64::new(re, im) / modulus,
                _ => axis,
            };
            Self(real.into_iter().zip(imaginary).map(unit).collect())
        });
        std::iter::once(Self(vec![axis; real.len()])).chain(local)
    }

    /// Takes the phase out of a planar vector.
    pub fn remove(&self, x: &mut [f64]) {
        self.rotate(-1.0, x);
    }

    /// Puts it back.
    pub fn restore(&self, x: &mut [f64]) {
        self.rotate(1.0, x);
    }

    fn rotate(&self, sign: f64, x: &mut [f64]) {
        let (real, imaginary) = x.split_at_mut(self.0.len());
        for ((real, imaginary), phase) in real.iter_mut().zip(imaginary).zip(&self.0) {
            let (cos, sin) = (phase.re, sign * phase.im);
            (*real, *imaginary) = (
                cos * *real - sin * *imaginary,
                sin * *real + cos * *imaginary,
            );
        }
    }
}

/// The mean over the points of the grid within `radius` along each axis.
pub(super) fn running_mean(shape: [usize; 3], radius: usize, mut values: Vec<f64>) -> Vec<f64> {
    let mut out = values.clone();
    let mut pitch = 1;
    for len in shape.into_iter().rev().filter(|&len| len > 1) {
        let block = len * pitch;
        let counts: Vec<f64> = (0..len)
            .flat_map(|at| {
                std::iter::repeat_n(
                    (at.min(radius) + 1 + (len - 1 - at).min(radius)) as f64,
                    pitch,
                )
            })
            .collect();
        for (out, values) in out.chunks_exact_mut(block).zip(values.chunks_exact(block)) {
            out.copy_from_slice(values);
            for shift in (1..=radius.min(len - 1)).map(|shift| shift * pitch) {
                out[shift..]
                    .iter_mut()
                    .zip(values)
                    .for_each(|(out, value)| *out += value);
                out.iter_mut()
                    .zip(&values[shift..])
                    .for_each(|(out, value)| *out += value);
            }
            out.iter_mut()
                .zip(&counts)
                .for_each(|(out, count)| *out /= count);
        }
        std::mem::swap(&mut values, &mut out);
        pitch = block;
    }
    values
}
