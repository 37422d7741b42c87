//! Uniform and normal variates, drawn in blocks from PCG generators that run side by side.

use crate::vector_math::{LANES, ln, polynomial, taylor, vectorised};
use rand::{Rng, SeedableRng, TryRng};
use rand_pcg::Pcg64;
use serde::{Deserialize, Serialize};
use std::{convert::Infallible, f64::consts::FRAC_PI_2};

/// The number of variates that one pass over the lanes gives.
const BLOCK: usize = 2 * LANES;

/// A seeded source of random variates, with the same output on every instruction set.
///
/// Sixteen PCG generators (RXS-M-XS 64/64) fill vector lanes, and the Box-Muller transform makes
/// normal variates from pairs of 52-bit uniform ones. It is also a [`rand::Rng`], backed by a
/// [`Pcg64`], for every other distribution.
///
/// ```
/// use mcmc::Variates;
///
/// let first = |seed, stream| Variates::new(seed, stream).normal();
/// assert_eq!(first(7, 0), first(7, 0));
/// assert_ne!(first(7, 0), first(7, 1));
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Variates {
    lanes: Lanes,
    normals: Spare,
    uniforms: Spare,
    scalar: Pcg64,
}

impl Variates {
    /// The source for one `stream` of a `seed`. Give each chain, fold or trial its own stream.
    pub fn new(seed: u64, stream: u64) -> Self {
        // PCG streams that share a state are correlated, so both numbers go into the state.
        let mut from_seed = Pcg64::seed_from_u64(seed);
        let mut from_stream = Pcg64::seed_from_u64(stream ^ from_seed.next_u64());
        let mut word = || from_seed.next_u64() ^ from_stream.next_u64();
        let lanes = Lanes {
            states: std::array::from_fn(|_| word()),
            increments: std::array::from_fn(|_| word() | 1),
        };
        let mut double_word = || u128::from(word()) << 64 | u128::from(word());
        let scalar = Pcg64::new(double_word(), double_word());
        Self {
            lanes,
            normals: Spare::EMPTY,
            uniforms: Spare::EMPTY,
            scalar,
        }
    }

    /// Fills `out` with standard normal variates.
    pub fn fill_normal(&mut self, out: &mut [f64]) {
        self.normals
            .fill(out, |blocks| self.lanes.normal_blocks(blocks));
    }

    /// Fills `out` with uniform variates strictly between 0 and 1.
    pub fn fill_uniform(&mut self, out: &mut [f64]) {
        self.uniforms
            .fill(out, |blocks| self.lanes.uniform_blocks(blocks));
    }

    /// One standard normal variate.
    #[inline]
    pub fn normal(&mut self) -> f64 {
        self.normals.next(|blocks| self.lanes.normal_blocks(blocks))
    }

    /// One uniform variate strictly between 0 and 1.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        self.uniforms
            .next(|blocks| self.lanes.uniform_blocks(blocks))
    }
}

impl TryRng for Variates {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.scalar.try_next_u32()
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        self.scalar.try_next_u64()
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.scalar.try_fill_bytes(bytes)
    }
}

/// What is left of the last block.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Spare {
    block: [f64; BLOCK],
    used: usize,
}

impl Spare {
    const EMPTY: Self = Self {
        block: [0.0; BLOCK],
        used: BLOCK,
    };

    #[inline]
    fn next(&mut self, generate: impl FnOnce(&mut [[f64; BLOCK]])) -> f64 {
        if self.used >= BLOCK {
            generate(std::slice::from_mut(&mut self.block));
            self.used = 0;
        }
        self.used += 1;
        self.block[self.used - 1]
    }

    #[inline]
    fn fill(&mut self, out: &mut [f64], mut generate: impl FnMut(&mut [[f64; BLOCK]])) {
        let left = self.block.get(self.used..).unwrap_or_default();
        let (head, out) = out.split_at_mut(left.len().min(out.len()));
        head.copy_from_slice(&left[..head.len()]);
        self.used += head.len();
        let (blocks, tail) = out.as_chunks_mut();
        generate(blocks);
        if !tail.is_empty() {
            generate(std::slice::from_mut(&mut self.block));
            tail.copy_from_slice(&self.block[..tail.len()]);
            self.used = tail.len();
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Lanes {
    states: [u64; LANES],
    increments: [u64; LANES],
}

impl Lanes {
    fn normal_blocks(&mut self, blocks: &mut [[f64; BLOCK]]) {
        vectorised(
            #[inline(always)]
            || self.generate(blocks, box_muller),
        );
    }

    fn uniform_blocks(&mut self, blocks: &mut [[f64; BLOCK]]) {
        vectorised(
            #[inline(always)]
            || self.generate(blocks, |a, b| (open_unit(a), open_unit(b))),
        );
    }

    #[inline(always)]
    fn generate(
        &mut self,
        blocks: &mut [[f64; BLOCK]],
        transform: impl Fn(u64, u64) -> (f64, f64),
    ) {
        let Self {
            mut states,
            increments,
        } = *self;
        for block in blocks {
            for lane in 0..LANES {
                let first = next_word(&mut states[lane], increments[lane]);
                let second = next_word(&mut states[lane], increments[lane]);
                (block[lane], block[LANES + lane]) = transform(first, second);
            }
        }
        self.states = states;
    }
}

/// One step of PCG RXS-M-XS 64/64 (O'Neill, 2014).
#[inline(always)]
fn next_word(state: &mut u64, increment: u64) -> u64 {
    let old = *state;
    *state = old
        .wrapping_mul(6_364_136_223_846_793_005)
        .wrapping_add(increment);
    let word = ((old >> ((old >> 59) + 5)) ^ old).wrapping_mul(12_605_985_483_714_917_081);
    (word >> 43) ^ word
}

/// The top 52 bits as the midpoint of one of 2⁵² cells of (0, 1).
#[inline(always)]
fn open_unit(word: u64) -> f64 {
    f64::from_bits(word >> 12 | 1.0_f64.to_bits()) - (1.0 - f64::EPSILON / 2.0)
}

#[inline(always)]
fn box_muller(radial: u64, angular: u64) -> (f64, f64) {
    let radius = (-2.0 * ln(open_unit(radial))).sqrt();
    // The angle spans a quarter turn. Two spare bits choose the quarter by a sign and a swap.
    let radius = f64::from_bits(radius.to_bits() | angular << 63);
    let angle = (open_unit(angular) - 0.5) * FRAC_PI_2;
    let sine = angle * polynomial(angle * angle, const { taylor::<7>(1, 2, -1.0) });
    let cosine = polynomial(angle * angle, const { taylor::<8>(0, 2, -1.0) });
    let (x, y) = if angular & 2 == 0 {
        (cosine, sine)
    } else {
        (sine, cosine)
    };
    (radius * x, radius * y)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vector_and_plain_instructions_give_the_same_bits() {
        let mut fast = Variates::new(3, 4).lanes;
        let mut plain = fast;
        let (mut from_fast, mut from_plain) = ([[0.0; BLOCK]; 50], [[0.0; BLOCK]; 50]);
        fast.normal_blocks(&mut from_fast);
        plain.generate(&mut from_plain, box_muller);
        assert_eq!(from_fast, from_plain);
    }

    #[test]
    fn extreme_words_stay_inside_the_unit_interval() {
        assert!(open_unit(0) > 0.0 && open_unit(u64::MAX) < 1.0);
        assert!(box_muller(u64::MAX, 0).0.is_finite() && box_muller(0, 0).0.is_finite());
    }
}
