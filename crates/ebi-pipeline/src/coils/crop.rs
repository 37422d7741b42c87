//! An oversampled image is solved for on its whole grid, and reported at its reconstructed size.

use crate::array::unravel;
use crate::{Array, Complex64, Error, Inference, Observer, Problem, Progress, Values};
use std::io;

/// The middle of a grid.
pub(super) struct Crop {
    grid: Vec<usize>,
    shape: Vec<usize>,
    /// The index on the grid of each point kept.
    kept: Vec<usize>,
}

impl Crop {
    /// `shape` must fit into `grid`, and is all of it by default.
    pub fn new(grid: &[usize], shape: Option<&[usize]>) -> Self {
        let shape = shape.unwrap_or(grid);
        let on_grid = |index: usize| {
            let axes = unravel(index, shape).into_iter().zip(shape).zip(grid);
            axes.fold(0, |flat, ((at, len), whole)| {
                flat * whole + at + whole / 2 - len / 2
            })
        };
        Self {
            grid: grid.to_vec(),
            shape: shape.to_vec(),
            kept: (0..shape.iter().product()).map(on_grid).collect(),
        }
    }

    /// What the prior needs of the problem, with the quantities' weights on the whole grid.
    pub fn widen(&self, problem: &Problem) -> Result<Problem, Error> {
        crate::prepare::check_quantities(&problem.quantities, &self.shape)?;
        let mut wide = Problem::new(Array::from_planar(&[0], &[]));
        (wide.support, wide.ratios) = (problem.support.clone(), problem.ratios.clone());
        for (name, weights) in &problem.quantities {
            let mut padded = vec![Complex64::ZERO; self.grid.iter().product()];
            self.kept
                .iter()
                .zip(weights.iter())
                .for_each(|(&at, weight)| padded[at] = weight);
            let values = match weights.is_complex() {
                true => Values::Complex(padded),
                false => Values::Real(padded.iter().map(|weight| weight.re).collect()),
            };
            wide.quantities
                .push((name.clone(), Array::new(&self.grid, values)?));
        }
        Ok(wide)
    }

    /// Crops an array whose last axes are the grid.
    fn array(&self, array: &Array) -> Array {
        let Some(leading) = array.shape().strip_suffix(&self.grid[..]) else {
            return array.clone();
        };
        let (values, len): (Vec<Complex64>, usize) =
            (array.iter().collect(), self.grid.iter().product());
        let kept = || {
            values
                .chunks_exact(len)
                .flat_map(|grid| self.kept.iter().map(|&at| grid[at]))
        };
        let imaginary = kept().map(|value| value.im).filter(|_| array.is_complex());
        let planar: Vec<f64> = kept().map(|value| value.re).chain(imaginary).collect();
        Array::from_planar(&[leading, &self.shape].concat(), &planar)
    }

    pub fn results(&self, mut inference: Inference) -> Inference {
        let Inference {
            mean,
            sd,
            lower,
            upper,
            map,
            support,
            ..
        } = &mut inference;
        for array in [mean, sd, lower, upper, map, support] {
            *array = self.array(array);
        }
        let Inference {
            magnitude_lower,
            magnitude_upper,
            data_estimate,
            residual,
            coil_maps,
            ..
        } = &mut inference;
        for array in [
            magnitude_lower,
            magnitude_upper,
            data_estimate,
            residual,
            coil_maps,
        ]
        .into_iter()
        .flatten()
        {
            *array = self.array(array);
        }
        inference.summary.shape.clone_from(&self.shape);
        inference
    }

    /// An observer that crops the draws on their way to `observer`.
    pub fn watching<'a>(&'a self, observer: &'a dyn Observer) -> impl Observer + 'a {
        Cropping(self, observer)
    }
}

struct Cropping<'a>(&'a Crop, &'a dyn Observer);

impl Observer for Cropping<'_> {
    fn progress(&self, progress: Progress) {
        self.1.progress(progress);
    }

    fn cancelled(&self) -> bool {
        self.1.cancelled()
    }

    fn wants_draws(&self) -> bool {
        self.1.wants_draws()
    }

    fn draw(&self, chain: usize, index: usize, draw: &Array) -> io::Result<()> {
        self.1.draw(chain, index, &self.0.array(draw))
    }

    fn wants_checkpoint(&self) -> bool {
        self.1.wants_checkpoint()
    }

    fn checkpoint(&self, state: &[u8]) -> io::Result<()> {
        self.1.checkpoint(state)
    }

    fn resume_from(&self) -> Option<Vec<u8>> {
        self.1.resume_from()
    }
}
