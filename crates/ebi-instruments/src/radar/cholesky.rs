//! Cholesky's factorisation for the tiny systems of a patch, where a library's set-up would cost more
//! than the arithmetic.

/// A pivot is at least this share of its diagonal entry, so rounding cannot make one negative.
const SMALLEST_PIVOT: f64 = 1e-12;

/// The lower factor, row by row.
pub(super) struct Cholesky {
    size: usize,
    factor: Vec<f64>,
}

impl Cholesky {
    /// Reads the lower triangle of a square matrix with a positive diagonal.
    pub fn new(matrix: &[f64]) -> Self {
        let (size, mut factor) = (matrix.len().isqrt(), matrix.to_vec());
        for row in 0..size {
            for col in 0..=row {
                let pairs = factor[row * size..][..col]
                    .iter()
                    .zip(&factor[col * size..]);
                let entry = matrix[row * size + col];
                let rest = entry - pairs.map(|(a, b)| a * b).sum::<f64>();
                factor[row * size + col] = match col < row {
                    true => rest / factor[col * (size + 1)],
                    false => rest.max(SMALLEST_PIVOT * entry).sqrt(),
                };
            }
        }
        Self { size, factor }
    }

    pub fn solve(&self, right: &[f64]) -> Vec<f64> {
        let (mut x, entry) = (right.to_vec(), |row: usize, col: usize| {
            self.factor[row * self.size + col]
        });
        for row in 0..self.size {
            let known: f64 = (0..row).map(|col| entry(row, col) * x[col]).sum();
            x[row] = (x[row] - known) / entry(row, row);
        }
        for col in (0..self.size).rev() {
            let known: f64 = (col + 1..self.size)
                .map(|row| entry(row, col) * x[row])
                .sum();
            x[col] = (x[col] - known) / entry(col, col);
        }
        x
    }
}
