//! A sparse square matrix applied to every line of a grid along one axis.

use std::ops::Range;

/// A convolution over the `regular` outputs, with the remaining rows listed one by one.
#[derive(Debug, Clone)]
pub(crate) struct LineMap {
    pub len: usize,
    /// The distance in memory between neighbours along the axis.
    pub stride: usize,
    /// Regular output i reads the inputs from `i - reach_back`, weighted by `taps`.
    pub taps: Vec<f64>,
    pub reach_back: usize,
    pub regular: Range<usize>,
    /// Output, input and coefficient of every entry outside the regular rows.
    pub irregular: Vec<(usize, usize, f64)>,
}

impl LineMap {
    /// The same map with every entry squared.
    pub fn squared(&self) -> Self {
        let mut squared = self.clone();
        squared.taps.iter_mut().for_each(|tap| *tap *= *tap);
        let entries = squared.irregular.iter_mut();
        entries.for_each(|(_, _, value)| *value *= *value);
        squared
    }

    /// Maps every line of `input`, and adds the result to `output` or overwrites it.
    pub fn apply<const ADD: bool>(&self, input: &[f64], output: &mut [f64]) {
        let stride = self.stride;
        let slab = self.len * stride;
        let regular = self.regular.start * stride..self.regular.end * stride;
        for (input, output) in input.chunks_exact(slab).zip(output.chunks_exact_mut(slab)) {
            if !ADD {
                output[..regular.start].fill(0.0);
                output[regular.end..].fill(0.0);
            }
            if !regular.is_empty() {
                let input = &input[regular.start - self.reach_back * stride..];
                self.convolve::<ADD>(input, &mut output[regular.clone()]);
            }
            for &(to, from, value) in &self.irregular {
                if stride == 1 {
                    output[to] += value * input[from];
                    continue;
                }
                let sums = &mut output[to * stride..][..stride];
                for (sum, term) in sums.iter_mut().zip(&input[from * stride..]) {
                    *sum += value * term;
                }
            }
        }
    }

    fn convolve<const ADD: bool>(&self, input: &[f64], output: &mut [f64]) {
        // A fixed number of taps lets the compiler unroll the stencil and vectorise along the line.
        match self.taps.len() {
            1 => self.convolve_fixed::<1, ADD>(input, output),
            2 => self.convolve_fixed::<2, ADD>(input, output),
            3 => self.convolve_fixed::<3, ADD>(input, output),
            4 => self.convolve_fixed::<4, ADD>(input, output),
            5 => self.convolve_fixed::<5, ADD>(input, output),
            6 => self.convolve_fixed::<6, ADD>(input, output),
            7 => self.convolve_fixed::<7, ADD>(input, output),
            8 => self.convolve_fixed::<8, ADD>(input, output),
            _ => self.convolve_fixed::<{ crate::MAX_ORDER + 1 }, ADD>(input, output),
        }
    }

    fn convolve_fixed<const TAPS: usize, const ADD: bool>(
        &self,
        input: &[f64],
        output: &mut [f64],
    ) {
        let len = output.len();
        let taps: [f64; TAPS] = std::array::from_fn(|tap| self.taps[tap]);
        let shifted: [&[f64]; TAPS] = std::array::from_fn(|tap| &input[tap * self.stride..][..len]);
        for index in 0..len {
            let mut sum = taps[0] * shifted[0][index];
            for tap in 1..TAPS {
                sum += taps[tap] * shifted[tap][index];
            }
            output[index] = if ADD { output[index] + sum } else { sum };
        }
    }
}
