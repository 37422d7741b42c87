//! The one solver of `(s G + LᵀDL) x = r`.

mod banded;
mod circulant;
mod dense;
mod diagonal;
mod factor;
mod operator;
mod path;
mod separable;

use crate::error::{check_finite, check_len, check_weights};
use crate::vector::{add_scaled, dot};
use crate::{ConjugateGradients, Convergence, Error, Preconditioned, Reference, Stop};
use factor::Factor;
use forward_models::{NormalOperator, NormalStructure};
use operator::Operator;
use pa_transform::PaTransform;
use path::{Path, Spread};
use rand::{RngExt, SeedableRng};
use std::sync::Arc;

const MAX_ITERATIONS: usize = 5000;
/// A direction with less than this share of the data's mean precision counts as undetermined.
const NULL_CURVATURE: f64 = 1e-11;

/// Solves `Q x = r` and draws from `N(Q⁻¹r, Q⁻¹)`, for `Q = s G + LᵀDL`.
///
/// G is a [`NormalOperator`] and L a [`PaTransform`]. The scalar s and the diagonal D are given to
/// [`set`](Self::set), which picks the first path that fits:
///
/// | G | L and D | path | cost |
/// |---|---|---|---|
/// | diagonal | order 0 | division | O(n) |
/// | diagonal | one axis | banded Cholesky | O(n) |
/// | diagonal in Fourier space | periodic, D constant | FFT | O(n log n) |
/// | a multiple of I | open, D constant | eigenvectors of each axis | O(n · side) |
/// | any, up to 256 unknowns (1024 if dense or general) | any | dense Cholesky | O(n³) |
/// | any | any | preconditioned conjugate gradients | one product with G for each iteration |
///
/// Vectors are planar. Each path allocates on its first use only, and no result depends on earlier
/// calls. Cholesky factorisation loses about `log₁₀(max D / s G)` digits.
#[derive(Clone)]
pub struct LinearSystem {
    operator: Operator,
    /// Which rows of L are not zero.
    live: Arc<[bool]>,
    /// Every path planned so far.
    factors: Vec<(Path, Box<dyn Factor>)>,
    /// The index in `factors` of the one that holds the current Q.
    current: Option<usize>,
    iteration: ConjugateGradients,
    tolerance: f64,
    draw_tolerance: f64,
    normals: Vec<f64>,
    perturbed: Vec<f64>,
}

impl LinearSystem {
    /// A system on the grid that G and L share. Call [`set`](Self::set) before using it.
    pub fn new(normal: &NormalOperator, transform: &PaTransform) -> Result<Self, Error> {
        if normal.shape() != transform.shape() {
            return Err(Error::Grid {
                model: normal.shape().to_vec(),
                transform: transform.shape().to_vec(),
            });
        }
        check_finite(&[normal.mean_diagonal()])?;
        Ok(Self {
            operator: Operator::new(normal, transform),
            live: (0..transform.rows())
                .map(|row| transform.row(row).len() > 0)
                .collect(),
            factors: Vec::new(),
            current: None,
            iteration: ConjugateGradients::default(),
            tolerance: 1e-10,
            draw_tolerance: 1e-4,
            normals: Vec::new(),
            perturbed: Vec::new(),
        })
    }

    /// Sets the relative residual at which an iterative [`solve`](Self::solve) stops. Default 1e-10.
    pub fn set_tolerance(&mut self, tolerance: f64) {
        self.tolerance = tolerance;
    }

    /// Sets the error at which an iterative [`draw`](Self::draw) stops, as the preconditioner
    /// estimates it, in standard deviations of the draw. Default 1e-4.
    pub fn set_draw_tolerance(&mut self, tolerance: f64) {
        self.draw_tolerance = tolerance;
    }

    /// Sets s and D, and factorises. D has one entry for each row of L, which both channels share.
    ///
    /// Only a direct path can notice here that Q is singular, and rounding can hide it;
    /// [`check_determined`](Self::check_determined) is the thorough test.
    pub fn set(&mut self, data_scale: f64, precisions: &[f64]) -> Result<(), Error> {
        self.current = None;
        check_len("the precision vector", precisions, self.live.len())?;
        check_weights("the precisions", precisions)?;
        check_weights("the data's scale", &[data_scale])?;
        self.operator.data_scale = data_scale;
        self.operator.precisions.copy_from_slice(precisions);

        let (path, mean_precision) = match Path::for_any_precisions(&self.operator) {
            Some(path) => (path, 0.0),
            None => {
                let spread = Spread::of(precisions, &self.live);
                (Path::choose(&self.operator, &spread), spread.mean)
            }
        };
        let planned = self
            .factors
            .iter()
            .position(|(planned, _)| *planned == path);
        let index = planned.unwrap_or(self.factors.len());
        if planned.is_none() {
            self.factors.push((path, path.plan(&self.operator)?));
        }
        self.factors[index]
            .1
            .update(&self.operator, mean_precision)?;
        self.current = Some(index);
        Ok(())
    }

    /// Whether the current Q is factorised, so that solves and draws do not iterate.
    pub fn is_direct(&self) -> bool {
        self.current
            .is_some_and(|index| self.factors[index].0.exact)
    }

    /// Overwrites `x` with `Q⁻¹ rhs`. An iterative path starts from `x`.
    pub fn solve(&mut self, rhs: &[f64], x: &mut [f64]) -> Result<Convergence, Error> {
        self.solve_until(rhs, x, stop_at(self.tolerance, Reference::RightHandSide))
    }

    /// Overwrites `x` with a draw from `N(Q⁻¹ rhs, Q⁻¹)`. An iterative path starts from `x`.
    ///
    /// `fill_normals` must fill its slice, whose length depends on the path, with independent
    /// standard normal variates.
    pub fn draw(
        &mut self,
        rhs: &[f64],
        fill_normals: impl FnOnce(&mut [f64]),
        x: &mut [f64],
    ) -> Result<Convergence, Error> {
        let count = if self.is_direct() {
            x.len()
        } else {
            self.operator.noise_len()
        };
        self.normals.resize(count, 0.0);
        fill_normals(&mut self.normals);
        self.draw_with_normals(rhs, x)
    }

    /// Fails with [`Error::Singular`] if Q is singular when D is positive on the `penalised` rows
    /// alone: that is, if a prior on those rows leaves the posterior improper.
    ///
    /// It costs up to one accurate solve, and [`set`](Self::set) must be called after it.
    pub fn check_determined(&mut self, penalised: &[bool]) -> Result<(), Error> {
        self.current = None;
        check_len("the penalised rows", penalised, self.live.len())?;
        let typical = self.operator.normal.mean_diagonal();
        let negligible = NULL_CURVATURE * typical;
        match self.operator.normal.structure() {
            NormalStructure::ScaledIdentity(gain) if *gain > 0.0 => return Ok(()),
            NormalStructure::Diagonal(gains) | NormalStructure::Fourier(gains)
                if gains.iter().all(|&gain| gain > negligible) =>
            {
                return Ok(());
            }
            _ => {}
        }
        // Only the pattern of D matters, so it takes the size that conditions Q best.
        let level = if typical > 0.0 { typical } else { 1.0 };
        let precisions: Vec<f64> = penalised.iter().map(|&on| level * f64::from(on)).collect();
        self.set(1.0, &precisions)?;
        let outcome = self.find_null_direction(NULL_CURVATURE * level);
        self.current = None;
        outcome
    }

    /// Recovers a random vector from its product with Q. What is lost lies in Q's null space.
    fn find_null_direction(&mut self, negligible_curvature: f64) -> Result<(), Error> {
        let len = self.operator.normal.planar_len();
        let mut rng = rand_pcg::Pcg64::seed_from_u64(0);
        let probe: Vec<f64> = (0..len).map(|_| rng.random_range(-1.0..1.0)).collect();
        let (mut product, mut lost) = (vec![0.0; len], vec![0.0; len]);
        self.operator.apply(&probe, &mut product);
        let _ = self.solve_until(
            &product,
            &mut lost,
            stop_at(1e-11, Reference::RightHandSide),
        )?;
        add_scaled(&mut lost, -1.0, &probe);
        self.operator.apply(&lost, &mut product);
        let size = dot(&lost, &lost);
        if size > 1e-8 && dot(&lost, &product) < negligible_curvature * size {
            return Err(Error::Singular);
        }
        Ok(())
    }

    /// Whether Q is cheap to factorise exactly, whatever D is.
    pub(crate) fn suits_uneven_precisions(&self) -> bool {
        let transform = &self.operator.transform;
        let on_a_line = transform.shape().len() == 1 && transform.order() > 0;
        let small = Path::fits_dense(&self.operator);
        (on_a_line && small) || Path::for_any_precisions(&self.operator).is_some()
    }

    pub(crate) fn solve_until(
        &mut self,
        rhs: &[f64],
        x: &mut [f64],
        stop: Stop<'_>,
    ) -> Result<Convergence, Error> {
        let index = self.checked_index(rhs, x)?;
        let (path, factor) = &mut self.factors[index];
        if !path.exact {
            let mut system = Factored(&mut self.operator, factor.as_mut());
            return self.iteration.solve(&mut system, rhs, x, stop);
        }
        factor.solve(rhs, None, x);
        check_finite(x).map(|()| Convergence::DIRECT)
    }

    fn draw_with_normals(&mut self, rhs: &[f64], x: &mut [f64]) -> Result<Convergence, Error> {
        let index = self.checked_index(rhs, x)?;
        let (path, factor) = &mut self.factors[index];
        if path.exact {
            factor.solve(rhs, Some(&self.normals), x);
            return check_finite(x).map(|()| Convergence::DIRECT);
        }
        // Adding N(0, Q) to the right-hand side gives the solution covariance Q⁻¹.
        self.perturbed.resize(x.len(), 0.0);
        self.operator
            .colour_noise(&self.normals, &mut self.perturbed);
        add_scaled(&mut self.perturbed, 1.0, rhs);
        let stop = stop_at(self.draw_tolerance, Reference::Noise);
        let mut system = Factored(&mut self.operator, factor.as_mut());
        self.iteration.solve(&mut system, &self.perturbed, x, stop)
    }

    fn checked_index(&self, rhs: &[f64], x: &[f64]) -> Result<usize, Error> {
        let len = self.operator.normal.planar_len();
        check_len("the right-hand side", rhs, len)?;
        check_len("the unknown", x, len)?;
        self.current.ok_or(Error::NotSet)
    }
}

fn stop_at(tolerance: f64, relative_to: Reference) -> Stop<'static> {
    Stop::new(tolerance, relative_to, MAX_ITERATIONS)
}

/// Q, with a factorisation of a matrix near it.
struct Factored<'a>(&'a mut Operator, &'a mut dyn Factor);

impl Preconditioned for Factored<'_> {
    fn apply(&mut self, x: &[f64], out: &mut [f64]) {
        self.0.apply(x, out);
    }

    fn precondition(&mut self, residual: &[f64], out: &mut [f64]) {
        self.1.solve(residual, None, out);
    }
}
