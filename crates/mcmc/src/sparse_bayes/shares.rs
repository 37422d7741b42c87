//! What the Gaussian posterior at given precisions says of each row of L.
//!
//! The data's share `ρ = 1 - α var(Lx)` of a nearly pruned row is far below the rounding error of
//! that difference. Both ways to find it here are therefore sums of squares.

use crate::vector_math::dot;
use crate::{Error, Posterior, Variates};
use forward_models::Workspace;
use map_solvers::LinearSystem;

/// Beyond this many rows, a solve for each costs over 16 times as much as the probes.
const MAX_EXACT_ROWS: usize = 512;
/// Real probes. The relative error of a share is at most `√(2/PROBES)`.
const PROBES: usize = 32;
/// The error of an iterative solve, as a share of the smallest residual that is read from it.
const SOLVE_ERROR: f64 = 0.03;

pub(super) struct Shares<'a> {
    problem: &'a Posterior,
    system: LinearSystem,
    /// Cloned in each round, so that the probes stay the same and the rounds can converge.
    variates: Variates,
    mean: Vec<f64>,
    used: Vec<f64>,
    determined: Vec<f64>,
    roots: Vec<f64>,
    /// Each probe's last solution, from which an iteration starts.
    solutions: Vec<f64>,
    rhs: Vec<f64>,
    product: Vec<f64>,
    rows: Vec<f64>,
    row_noise: Vec<f64>,
    data_noise: Vec<f64>,
    workspace: Workspace,
}

impl<'a> Shares<'a> {
    pub(super) fn new(problem: &'a Posterior, variates: Variates) -> Result<Self, Error> {
        let (normal, transform) = (problem.normal(), problem.transform());
        let (unknown, each_row) = (vec![0.0; normal.planar_len()], vec![0.0; transform.rows()]);
        let rows = vec![0.0; transform.rows() * normal.field().channels()];
        Ok(Self {
            problem,
            system: LinearSystem::new(normal, transform)?,
            variates,
            mean: unknown.clone(),
            used: each_row.clone(),
            determined: each_row.clone(),
            roots: each_row,
            solutions: Vec::new(),
            rhs: unknown.clone(),
            product: unknown,
            row_noise: rows.clone(),
            rows,
            data_noise: vec![0.0; normal.noise_len()],
            workspace: normal.workspace(),
        })
    }

    /// `α |Lμ|²` for each row, averaged over the real and imaginary parts.
    pub(super) fn used(&self) -> &[f64] {
        &self.used
    }

    /// ρ for each row.
    pub(super) fn determined(&self) -> &[f64] {
        &self.determined
    }

    pub(super) fn into_mean(self) -> Vec<f64> {
        self.mean
    }

    /// Factorises, and finds the mean and [`Self::used`]. Returns whether the solve converged.
    pub(super) fn find_mean(&mut self, precisions: &[f64]) -> Result<bool, Error> {
        self.system.set(1.0, precisions)?;
        // ρ is of the order of g/α, and residuals of the order of its root.
        let typical = self.problem.normal().mean_diagonal();
        let stiffest = precisions.iter().copied().fold(typical, f64::max);
        self.system
            .set_draw_tolerance(SOLVE_ERROR * (typical / stiffest).sqrt());
        let rhs = self.problem.back_projection();
        let converged = solve(&mut self.system, rhs, &mut self.mean)?;
        self.problem.transform().apply(&self.mean, &mut self.rows);
        self.used.fill(0.0);
        let share = precisions.len() as f64 / self.rows.len() as f64;
        for channel in self.rows.chunks_exact(precisions.len()) {
            for ((used, row), precision) in self.used.iter_mut().zip(channel).zip(precisions) {
                *used += share * precision * row * row;
            }
        }
        Ok(converged)
    }

    /// Finds ρ at least for the `wanted` precisions, after [`Self::find_mean`]. Returns whether
    /// every solve converged.
    pub(super) fn measure(
        &mut self,
        precisions: &[f64],
        wanted: impl Fn(f64) -> bool,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<bool, Error> {
        for (root, precision) in self.roots.iter_mut().zip(precisions) {
            *root = precision.sqrt();
        }
        if !self.system.is_direct() || precisions.len() > MAX_EXACT_ROWS {
            return self.probe(cancelled);
        }
        for row in (0..precisions.len()).filter(|&row| wanted(precisions[row])) {
            self.determined[row] = self.exact_share(row)?;
        }
        Ok(true)
    }

    /// ρ is the least value of `|e - √D L y|² + yᵀGy`, where e is the row's unit vector.
    fn exact_share(&mut self, row: usize) -> Result<f64, Error> {
        let (normal, transform) = (self.problem.normal(), self.problem.transform());
        self.solutions.resize(self.rhs.len(), 0.0);
        let solution = &mut self.solutions[..self.rhs.len()];
        self.rhs.fill(0.0);
        for (point, coefficient) in transform.row(row) {
            self.rhs[point] = self.roots[row] * coefficient;
        }
        let _ = self.system.solve(&self.rhs, solution)?;
        transform.apply(solution, &mut self.rows);
        for channel in self.rows.chunks_exact_mut(self.roots.len()) {
            let pairs = channel.iter_mut().zip(&self.roots);
            pairs.for_each(|(value, root)| *value *= root);
        }
        self.rows[row] -= 1.0;
        normal.apply(solution, &mut self.product, &mut self.workspace);
        Ok(dot(&self.rows, &self.rows) + dot(solution, &self.product))
    }

    /// ρ is the variance of `z - √D L y`, where `Q y = Lᵀ√D z + N(0, G)` and z holds random signs.
    fn probe(&mut self, cancelled: &dyn Fn() -> bool) -> Result<bool, Error> {
        let (normal, transform) = (self.problem.normal(), self.problem.transform());
        // The two parts of a complex probe count as two.
        self.solutions.resize(PROBES * transform.points(), 0.0);
        self.determined.fill(0.0);
        let (mut variates, mut converged) = (self.variates.clone(), true);
        for solution in self.solutions.chunks_exact_mut(self.rhs.len()) {
            if cancelled() {
                return Ok(false);
            }
            variates.fill_normal(&mut self.row_noise);
            // Signs have no spread in z², so a share near 1, as at an edge, comes out nearly exact.
            self.row_noise.iter_mut().for_each(|z| *z = z.signum());
            variates.fill_normal(&mut self.data_noise);
            let scaled = self.row_noise.iter().zip(self.roots.iter().cycle());
            for (row, (noise, root)) in self.rows.iter_mut().zip(scaled) {
                *row = root * noise;
            }
            transform.adjoint(&self.rows, &mut self.rhs);
            normal.colour_noise(&self.data_noise, &mut self.product, &mut self.workspace);
            let terms = self.rhs.iter_mut().zip(&self.product);
            terms.for_each(|(rhs, noise)| *rhs += noise);
            converged &= solve(&mut self.system, &self.rhs, solution)?;
            transform.apply(solution, &mut self.rows);
            let len = self.roots.len();
            for (rows, noise) in self.rows.chunks(len).zip(self.row_noise.chunks(len)) {
                for (row, share) in self.determined.iter_mut().enumerate() {
                    *share += (noise[row] - self.roots[row] * rows[row]).powi(2) / PROBES as f64;
                }
            }
        }
        Ok(converged)
    }
}

/// An iterative solve is a draw without noise, whose tolerance is in posterior deviations.
fn solve(system: &mut LinearSystem, rhs: &[f64], x: &mut [f64]) -> Result<bool, Error> {
    let outcome = match system.is_direct() {
        true => system.solve(rhs, x),
        false => system.draw(rhs, |normals| normals.fill(0.0), x),
    };
    Ok(outcome?.converged)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::RowPrior;
    use forward_models::{Complex64, Field, Identity, NormalOperator};
    use pa_transform::{Boundary, PaTransform};

    #[test]
    fn probes_find_tiny_and_large_shares_to_the_same_relative_error() {
        const LEN: usize = 400;
        for field in [Field::Real, Field::Complex] {
            let model = std::sync::Arc::new(Identity::new(&[LEN]).unwrap());
            let normal = NormalOperator::new(model, &[2.0; LEN], field).unwrap();
            let transform = PaTransform::new(&[LEN], 1, Boundary::Periodic).unwrap();
            let (data, rows) = ([Complex64::ONE; LEN], [RowPrior::L2; LEN]);
            let problem = Posterior::new(&normal, &data, &transform, &rows, 1.0).unwrap();
            let precisions = Vec::from_iter((0..LEN).map(|row| [0.1, 1e8][row % 2]));
            let mut shares = Shares::new(&problem, Variates::new(0, 0)).unwrap();
            assert!(shares.find_mean(&precisions).unwrap());
            assert!(shares.measure(&precisions, |_| true, &|| false).unwrap());
            let exact = shares.determined.clone();
            assert!(exact[0] > 0.9 && exact[1] < 1e-7);
            assert!(shares.probe(&|| false).unwrap());
            for kind in 0..2 {
                let ratio = |row: usize| shares.determined[row] / exact[row];
                let mean = (kind..LEN).step_by(2).map(ratio).sum::<f64>() / 200.0;
                // 200 nearly independent ratios, each with a deviation of a quarter.
                assert!((mean - 1.0).abs() < 4.0 * 0.25 / 200_f64.sqrt(), "{mean}");
            }
        }
    }
}
