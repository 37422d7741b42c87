//! Branch-free arithmetic that the compiler vectorises inside [`vectorised`].
//!
//! Nothing here fuses or reorders operations, so every instruction set gives the same bits.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

/// The number of partial sums in a reduction: two of the widest vectors.
pub const LANES: usize = 16;

const MANTISSA: u64 = (1 << 52) - 1;
const TWO_TO_52: f64 = (1_u64 << 52) as f64;

/// Runs `work` compiled for the widest instruction set that this processor has.
///
/// Mark the closure, and whatever it calls, `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// `Σ coefficients[k] x^k`.
#[inline(always)]
pub(crate) fn polynomial<const N: usize>(x: f64, coefficients: [f64; N]) -> f64 {
    let mut sum = coefficients[N - 1];
    for k in (0..N - 1).rev() {
        sum = sum * x + coefficients[k];
    }
    sum
}

/// The coefficients `ratio^k / (first + k step)!` of a Taylor series.
pub(crate) const fn taylor<const N: usize>(first: usize, step: usize, ratio: f64) -> [f64; N] {
    let mut coefficients = [0.0; N];
    let (mut k, mut degree, mut factorial, mut power) = (0, 0, 1.0, 1.0);
    while k < N {
        while degree < first + k * step {
            degree += 1;
            factorial *= degree as f64;
        }
        coefficients[k] = power / factorial;
        power *= ratio;
        k += 1;
    }
    coefficients
}

/// `e^x` within 1e-15 relative error. The argument is clamped to [-708, 709]; NaN stays NaN.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    // ln 2 in two parts, of which the first has exact products with small integers.
    const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
    const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
    const ROUNDER: f64 = 1.5 * TWO_TO_52;
    let x = x.clamp(-708.0, 709.0);
    let rounded = x * LOG2_E + ROUNDER;
    let octaves = rounded - ROUNDER;
    let remainder = (x - octaves * LN_2_HIGH) - octaves * LN_2_LOW;
    let power_of_two = f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    polynomial(remainder, const { taylor::<13>(0, 1, 1.0) }) * power_of_two
}

/// `ln x` within 2e-15 relative error, for positive, finite and normal x. Zero gives about -709.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    const ROOT_HALF: u64 = FRAC_1_SQRT_2.to_bits();
    const ODD: [f64; 9] = [
        2.0,
        2.0 / 3.0,
        2.0 / 5.0,
        2.0 / 7.0,
        2.0 / 9.0,
        2.0 / 11.0,
        2.0 / 13.0,
        2.0 / 15.0,
        2.0 / 17.0,
    ];
    // x = 2^exponent · mantissa, with the mantissa in [√½, √2).
    let bits = x.to_bits().wrapping_add(1.0_f64.to_bits() - ROOT_HALF);
    let exponent = f64::from_bits((bits >> 52) | TWO_TO_52.to_bits()) - (TWO_TO_52 + 1023.0);
    let mantissa = f64::from_bits((bits & MANTISSA).wrapping_add(ROOT_HALF));
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    exponent * LN_2 + ratio * polynomial(ratio * ratio, ODD)
}

/// Adds up partial sums pairwise.
#[inline(always)]
pub fn add_lanes(lanes: [f64; LANES]) -> f64 {
    let eight: [f64; 8] = std::array::from_fn(|i| lanes[i] + lanes[i + 8]);
    let four: [f64; 4] = std::array::from_fn(|i| eight[i] + eight[i + 4]);
    (four[0] + four[2]) + (four[1] + four[3])
}

/// `Σ term(a[i], b[i])` over the shorter slice.
#[inline(always)]
pub fn sum_pairs(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let len = a.len().min(b.len());
    let (a_blocks, a_rest) = a[..len].as_chunks::<LANES>();
    let (b_blocks, b_rest) = b[..len].as_chunks::<LANES>();
    let mut lanes = [0.0; LANES];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..LANES {
            lanes[lane] += term(a[lane], b[lane]);
        }
    }
    let mut rest = 0.0;
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        rest += term(a, b);
    }
    // Without the barrier the compiler narrows the loop's vectors to suit the last additions.
    add_lanes(std::hint::black_box(lanes)) + rest
}

/// `Σ a[i] b[i]` over the shorter slice.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_pairs(a, b, |a, b| a * b)
}

/// `Σ values[i]`.
#[inline(always)]
pub fn sum(values: &[f64]) -> f64 {
    sum_pairs(values, values, |value, _| value)
}
