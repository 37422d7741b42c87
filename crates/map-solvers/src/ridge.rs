//! Least squares without a prior, kept in bounds by a ridge.

use crate::{ConjugateGradients, Error, Preconditioned, Reference, Stop};
use forward_models::{NormalOperator, NormalStructure, Workspace};

/// Near the rounding error of a product with G.
const TOLERANCE: f64 = 1e-9;

struct Ridged<'a> {
    normal: &'a NormalOperator,
    ridge: f64,
    workspace: Workspace,
}

impl Preconditioned for Ridged<'_> {
    fn apply(&mut self, x: &[f64], out: &mut [f64]) {
        self.normal.apply(x, out, &mut self.workspace);
        crate::vector::add_scaled(out, self.ridge, x);
    }
}

/// `(G + εI)⁻¹ rhs`, where ε is `share` of G's mean diagonal, as far as `max_iterations` of conjugate
/// gradients get. A diagonal G needs no ridge, and gives its pseudo-inverse.
pub fn ridge_solve(
    normal: &NormalOperator,
    rhs: &[f64],
    share: f64,
    max_iterations: usize,
    cancelled: &dyn Fn() -> bool,
) -> Result<Vec<f64>, Error> {
    crate::error::check_len("the right-hand side", rhs, normal.planar_len())?;
    let diagonal = match normal.structure() {
        NormalStructure::ScaledIdentity(scale) => std::slice::from_ref(scale),
        NormalStructure::Diagonal(entries) => entries,
        _ => {
            let (ridge, workspace) = (share * normal.mean_diagonal(), normal.workspace());
            let mut system = Ridged {
                normal,
                ridge,
                workspace,
            };
            let stop = Stop {
                cancelled,
                ..Stop::new(TOLERANCE, Reference::RightHandSide, max_iterations)
            };
            let mut x = vec![0.0; rhs.len()];
            let _ = ConjugateGradients::default().solve(&mut system, rhs, &mut x, stop)?;
            return Ok(x);
        }
    };
    let divide = |(value, &entry): (&f64, &f64)| if entry > 0.0 { value / entry } else { 0.0 };
    Ok(rhs
        .iter()
        .zip(diagonal.iter().cycle())
        .map(divide)
        .collect())
}
