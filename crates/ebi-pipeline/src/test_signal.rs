//! Known signals and images, for examples and for measuring accuracy. Inference never sees them.

use crate::{Array, Error};
use std::f64::consts::PI;

/// Something to simulate measurements of. Signals have one axis and images two.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum TestSignal {
    /// The paper's example: two plateaus and a Gaussian bump.
    Example,
    /// The paper's sparse signal: a quarter of the points are one and the rest zero.
    Sparse,
    /// Plateaus of uneven widths.
    Blocks,
    /// Plateaus that differ by little.
    SmallJumps,
    /// Straight pieces, joined by kinks and one jump.
    Ramps,
    /// Square-root cusps.
    Cusps,
    /// Lorentzian peaks on a sloping baseline.
    Peaks,
    /// An oscillation that slows down.
    Chirp,
    /// One slow wave.
    Smooth,
    /// An image of constant ellipses.
    Ellipses,
    /// The ellipses under a smooth change of brightness.
    ShadedEllipses,
    /// Two steady tones, of about 3 and 8 points a period.
    Tones,
    /// A tone that dies away.
    Ringing,
    /// The ellipses, filled with curved stripes.
    Stripes,
}

impl TestSignal {
    /// Every signal and image.
    pub const ALL: &'static [Self] = &[
        Self::Example,
        Self::Sparse,
        Self::Blocks,
        Self::SmallJumps,
        Self::Ramps,
        Self::Cusps,
        Self::Peaks,
        Self::Chirp,
        Self::Smooth,
        Self::Ellipses,
        Self::ShadedEllipses,
        Self::Tones,
        Self::Ringing,
        Self::Stripes,
    ];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Example => "example",
            Self::Sparse => "sparse",
            Self::Blocks => "blocks",
            Self::SmallJumps => "small-jumps",
            Self::Ramps => "ramps",
            Self::Cusps => "cusps",
            Self::Peaks => "peaks",
            Self::Chirp => "chirp",
            Self::Smooth => "smooth",
            Self::Ellipses => "ellipses",
            Self::ShadedEllipses => "shaded-ellipses",
            Self::Tones => "tones",
            Self::Ringing => "ringing",
            Self::Stripes => "stripes",
        }
    }

    /// 1 for a signal and 2 for an image.
    pub fn axes(self) -> usize {
        if matches!(self, Self::Ellipses | Self::ShadedEllipses | Self::Stripes) {
            2
        } else {
            1
        }
    }

    /// Its values on a grid. Point i of n lies at `s = (i + 1)/n`, as in the paper.
    pub fn sample(self, shape: &[usize]) -> Result<Array, Error> {
        const MAX_POINTS: usize = 1 << 28;
        let len = shape.iter().fold(1_usize, |len, &n| len.saturating_mul(n));
        if shape.len() != self.axes() || !(1..=MAX_POINTS).contains(&len) {
            let (name, axes) = (self.name(), self.axes());
            let reason = format!(
                "{name} needs {axes} axis lengths and 1 to {MAX_POINTS} points, not {shape:?}"
            );
            return Err(Error::InvalidOption {
                option: "shape",
                reason,
            });
        }
        let columns = shape[shape.len() - 1];
        let values = (0..len).map(|index| {
            self.value(
                index % columns + 1,
                columns,
                (index / columns + 1) as f64 / (len / columns) as f64,
            )
        });
        Array::real(shape, values.collect())
    }

    fn value(self, i: usize, n: usize, height: f64) -> f64 {
        let s = i as f64 / n as f64;
        let steps = |jumps: &[(f64, f64)]| {
            jumps
                .iter()
                .filter(|jump| s > jump.0)
                .fold(0.0, |sum, jump| sum + jump.1)
        };
        let hinge = |start: f64| (s - start).max(0.0);
        // Whole numbers, because the paper's plateaus end exactly on grid points.
        let between = |from: usize, to: usize| (from * n..=to * n).contains(&(1000 * i));
        match self {
            Self::Example if between(100, 250) => 40.0,
            Self::Example if between(325, 350) => 10.0,
            Self::Example if 2 * i > n => {
                20.0 * (2.0 * PI).sqrt() * (-((s - 0.75) / 0.05).powi(2)).exp()
            }
            Self::Example => 0.0,
            // One point in each group of four, at an irregular place in the group.
            Self::Sparse => {
                let (group, place) = ((i - 1) / 4, (i - 1) % 4);
                f64::from(place == (group * group % 11 + group) % 4)
            }
            Self::Blocks => steps(&[
                (0.08, 24.0),
                (0.14, -33.0),
                (0.3, 18.0),
                (0.34, 20.0),
                (0.61, -14.0),
                (0.87, -22.0),
            ]),
            Self::SmallJumps => 20.0 + steps(&[(0.2, 3.0), (0.45, -5.0), (0.6, 2.0), (0.8, 4.0)]),
            Self::Ramps => {
                120.0 * hinge(0.1) - 200.0 * hinge(0.35)
                    + 130.0 * hinge(0.6)
                    + steps(&[(0.82, -20.0)])
            }
            Self::Cusps => 45.0 * (s - 0.33).abs().sqrt() - 30.0 * (s - 0.74).abs().sqrt(),
            Self::Peaks => [
                (0.2, 0.008, 35.0),
                (0.47, 0.02, 18.0),
                (0.53, 0.006, 25.0),
                (0.8, 0.012, 9.0),
            ]
            .iter()
            .fold(4.0 * s, |sum, (centre, width, top)| {
                sum + top / (1.0 + ((s - centre) / width).powi(2))
            }),
            Self::Chirp => 40.0 * (s * (1.0 - s)).sqrt() * (2.5 * PI / (s + 0.25)).sin(),
            Self::Smooth => 15.0 * (5.0 * s).cos() + 8.0 * s * s,
            Self::Tones => 6.0 * (1.9 * i as f64).sin() + 4.0 * (0.77 * i as f64).cos(),
            Self::Ringing => 30.0 * (-5.0 * s).exp() * (1.1 * i as f64).cos(),
            Self::Stripes => {
                let phase = 0.5 * n as f64 * (s + height * height);
                ellipses(s, height) * (1.0 + 0.4 * phase.sin())
            }
            Self::Ellipses => ellipses(s, height),
            Self::ShadedEllipses => {
                ellipses(s, height) * (1.0 + 0.5 * (4.0 * s - 5.0 * height).cos())
            }
        }
    }
}

fn ellipses(x: f64, y: f64) -> f64 {
    // Centre, semi-axes, rotation and the brightness added inside.
    const ELLIPSES: [[f64; 6]; 5] = [
        [0.5, 0.5, 0.38, 0.45, 0.1, 20.0],
        [0.38, 0.45, 0.07, 0.22, -0.3, 20.0],
        [0.64, 0.38, 0.1, 0.13, 0.5, -12.0],
        [0.56, 0.74, 0.14, 0.06, 0.2, 10.0],
        [0.68, 0.59, 0.03, 0.03, 0.0, 25.0],
    ];
    ELLIPSES
        .iter()
        .fold(0.0, |sum, [x0, y0, a, b, angle, brightness]| {
            let (sin, cos) = angle.sin_cos();
            let (u, v) = (
                cos * (x - x0) + sin * (y - y0),
                cos * (y - y0) - sin * (x - x0),
            );
            if (u / a).hypot(v / b) < 1.0 {
                sum + brightness
            } else {
                sum
            }
        })
}
