//! Standard normal variates in single precision, twice as many to a vector as in double.

use mcmc::Variates;
use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2};

/// The most variates that one call gives.
pub(super) const CAPACITY: usize = 512;
const HALF: usize = CAPACITY / 2;

/// Box-Muller, with both of a pair's uniform variates cut from one of 52 bits. The radius gets 28,
/// so the tails end at 6.3 standard deviations.
#[derive(Clone)]
pub(super) struct Normals {
    uniforms: [f64; HALF],
    values: [f32; CAPACITY],
}

impl Normals {
    pub fn new() -> Self {
        Self {
            uniforms: [0.0; HALF],
            values: [0.0; CAPACITY],
        }
    }

    #[inline(always)]
    pub fn draw(&mut self, len: usize, variates: &mut Variates) -> &[f32] {
        let pairs = len.div_ceil(2);
        let uniforms = &mut self.uniforms[..pairs];
        variates.fill_uniform(uniforms);
        let (firsts, seconds) = self.values.split_at_mut(pairs);
        for ((first, second), uniform) in firsts.iter_mut().zip(seconds).zip(&*uniforms) {
            let bits = (uniform + 1.0).to_bits();
            (*first, *second) =
                box_muller((bits >> 24) as i32 & 0xfff_ffff, bits as i32 & 0xff_ffff);
        }
        &self.values[..len]
    }
}

#[inline(always)]
fn box_muller(radial: i32, angular: i32) -> (f32, f32) {
    let radius = (-2.0 * ln((radial as f32 + 0.5) / (1 << 28) as f32))
        .abs()
        .sqrt();
    // The angle spans a quarter turn. The lowest bit is left out, since rounding sets it, and the two
    // highest choose the quarter by a sign and a swap.
    let radius = if angular & 1 << 23 == 0 {
        radius
    } else {
        -radius
    };
    let angle = ((angular & 0x3f_fffe | 1) as f32 / (1 << 22) as f32 - 0.5) * FRAC_PI_2;
    let square = angle * angle;
    let sine = angle * (1.0 + square * (-1.0 / 6.0 + square * (1.0 / 120.0 - square / 5040.0)));
    let cosine = 1.0
        + square
            * (-0.5 + square * (1.0 / 24.0 + square * (-1.0 / 720.0 + square * (1.0 / 40320.0))));
    match angular & 1 << 22 {
        0 => (radius * cosine, radius * sine),
        _ => (radius * sine, radius * cosine),
    }
}

/// `ln x` for a positive normal x, from the series of the inverse hyperbolic tangent.
#[inline(always)]
fn ln(x: f32) -> f32 {
    const ROOT_HALF: i32 = FRAC_1_SQRT_2.to_bits() as i32;
    let shifted = x.to_bits() as i32 - ROOT_HALF;
    let mantissa = f32::from_bits(((shifted & 0x7f_ffff) + ROOT_HALF) as u32);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let square = ratio * ratio;
    (shifted >> 23) as f32 * LN_2
        + ratio * (2.0 + square * (2.0 / 3.0 + square * (2.0 / 5.0 + square * (2.0 / 7.0))))
}

#[cfg(test)]
mod tests {
    use super::*;
    use statrs::distribution::{ContinuousCDF, Normal};

    #[test]
    fn variates_are_standard_normal_and_a_pair_is_independent() {
        let (mut normals, mut variates) = (Normals::new(), Variates::new(1, 0));
        let (mut all, mut agreement) = (Vec::new(), 0.0);
        for _ in 0..400 {
            let values = normals.draw(CAPACITY, &mut variates);
            agreement += (0..HALF)
                .map(|pair| values[pair] * values[HALF + pair])
                .sum::<f32>();
            all.extend(values.iter().map(|&value| f64::from(value)));
        }
        all.sort_by(f64::total_cmp);
        let count = all.len() as f64;
        let gap = |(rank, &value): (usize, &f64)| {
            (Normal::standard().cdf(value) - rank as f64 / count).abs()
        };
        // Kolmogorov's statistic exceeds 1.95 once in a thousand.
        assert!(all.iter().enumerate().map(gap).fold(0.0, f64::max) * count.sqrt() < 1.95);
        assert!(f64::from(agreement).abs() < 4.0 * (count / 2.0).sqrt());
    }
}
