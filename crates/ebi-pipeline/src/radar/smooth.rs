//! Local averages over an image.

/// A triangular window that reaches `2 · radius` pixels each way.
#[derive(Debug, Clone, Copy)]
pub(super) struct Window {
    shape: [usize; 2],
    radius: usize,
}

impl Window {
    /// A window over about `cells` independent values, each of which covers `cell_area` pixels.
    pub fn new(shape: [usize; 2], cells: f64, cell_area: f64) -> Self {
        // The effective width of two passes of a box is 1.5 times the box's.
        Self {
            shape,
            radius: ((cells * cell_area).sqrt() / 3.0).ceil() as usize,
        }
    }

    /// The local sum of `numerators` over that of `denominators`. Where the latter is nearly empty,
    /// the ratio over the whole image takes its place.
    pub fn ratio(&self, numerators: Vec<f64>, denominators: Vec<f64>) -> Vec<f64> {
        let share = 0.01 / numerators.len() as f64;
        let [top, bottom] = [&numerators, &denominators]
            .map(|values| share * values.iter().sum::<f64>() + f64::MIN_POSITIVE);
        let pairs = self
            .average(numerators)
            .into_iter()
            .zip(self.average(denominators));
        pairs
            .map(|(numerator, denominator)| (numerator + top) / (denominator + bottom))
            .collect()
    }

    /// Values beyond the image count as zero.
    fn average(&self, mut values: Vec<f64>) -> Vec<f64> {
        let [rows, cols] = self.shape;
        for len in [cols, rows, cols, rows] {
            values = self.box_and_transpose(&values, len);
        }
        values
    }

    fn box_and_transpose(&self, values: &[f64], len: usize) -> Vec<f64> {
        let (lines, scale) = (values.len() / len, 1.0 / (2 * self.radius + 1) as f64);
        let (mut result, mut sums) = (vec![0.0; values.len()], vec![0.0; len + 1]);
        for (line, values) in values.chunks(len).enumerate() {
            for (index, value) in values.iter().enumerate() {
                sums[index + 1] = sums[index] + value;
            }
            for index in 0..len {
                let (start, end) = (
                    index.saturating_sub(self.radius),
                    len.min(index + self.radius + 1),
                );
                result[index * lines + line] = scale * (sums[end] - sums[start]);
            }
        }
        result
    }
}
