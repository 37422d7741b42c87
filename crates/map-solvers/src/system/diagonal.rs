//! The diagonal of Q, which is all of Q at order 0 with a diagonal G.

use super::factor::{Factor, invert, solve_diagonal};
use super::operator::Operator;
use crate::Error;

#[derive(Clone)]
pub(super) struct Diagonal {
    inverses: Vec<f64>,
}

impl Diagonal {
    pub fn new(operator: &Operator) -> Self {
        Self {
            inverses: vec![0.0; operator.transform.points()],
        }
    }
}

impl Factor for Diagonal {
    fn update(&mut self, operator: &Operator, _: f64) -> Result<(), Error> {
        operator
            .transform
            .gram_diagonal(&operator.precisions, &mut self.inverses);
        let data_diagonal = operator.data_diagonal();
        for (point, entry) in self.inverses.iter_mut().enumerate() {
            *entry += data_diagonal(point);
        }
        invert(&mut self.inverses)
    }

    fn solve(&mut self, rhs: &[f64], normals: Option<&[f64]>, x: &mut [f64]) {
        x.copy_from_slice(rhs);
        solve_diagonal(&self.inverses, normals, x);
    }

    fn boxed_clone(&self) -> Box<dyn Factor> {
        Box::new(self.clone())
    }
}
