//! Arithmetic on one kind of segment, or on eight side by side.

use mcmc::vector_math;
use std::ops::{Add, Div, Mul, Sub};

pub(super) const WIDTH: usize = 8;

pub(super) trait Number:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    fn splat(value: f64) -> Self;
}

impl Number for f64 {
    #[inline(always)]
    fn splat(value: f64) -> Self {
        value
    }
}

#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
pub(super) struct Lanes(pub [f64; WIDTH]);

impl Number for Lanes {
    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([value; WIDTH])
    }
}

/// Plain loops, because a closure would not inherit the caller's instruction set.
macro_rules! lanewise {
    ($lane:ident => $value:expr) => {{
        let mut result = [0.0; WIDTH];
        let mut $lane = 0;
        while $lane < WIDTH {
            result[$lane] = $value;
            $lane += 1;
        }
        Lanes(result)
    }};
}

macro_rules! operator {
    ($name:ident, $method:ident, $symbol:tt) => {
        impl $name for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                lanewise!(lane => self.0[lane] $symbol other.0[lane])
            }
        }
    };
}

operator!(Add, add, +);
operator!(Sub, sub, -);
operator!(Mul, mul, *);
operator!(Div, div, /);

impl Lanes {
    #[inline(always)]
    pub fn ln(self) -> Self {
        lanewise!(lane => vector_math::ln(self.0[lane]))
    }

    #[inline(always)]
    pub fn exp(self) -> Self {
        lanewise!(lane => vector_math::exp(self.0[lane]))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        lanewise!(lane => if self.0[lane] > other.0[lane] { self.0[lane] } else { other.0[lane] })
    }

    /// `e^self`, floored well above the subnormal numbers, on which arithmetic is slow.
    #[inline(always)]
    pub fn weight(self) -> Self {
        self.max(Self::splat(-200.0)).exp()
    }
}

/// `ln Σ exp` over every lane of every block.
#[inline(always)]
pub(super) fn log_sum_exp(blocks: &[Lanes]) -> f64 {
    let mut peaks = Lanes::splat(f64::MIN);
    for &block in blocks {
        peaks = peaks.max(block);
    }
    // The barriers keep the compiler from narrowing the loops' vectors to suit the reductions.
    let mut peak = f64::MIN;
    for value in std::hint::black_box(peaks).0 {
        peak = if value > peak { value } else { peak };
    }
    let mut sums = Lanes::splat(0.0);
    for &block in blocks {
        sums = sums + (block - Lanes::splat(peak)).weight();
    }
    let [a, b, c, d, e, f, g, h] = std::hint::black_box(sums).0;
    peak + vector_math::ln(((a + b) + (c + d)) + ((e + f) + (g + h)))
}
