//! One chain over an image and its noise level.

use super::hamiltonian::Hamiltonian;
use super::lattice::Lattice;
use super::potential::Potential;
use super::sweeps::Conditions;
use crate::Error;
use crate::augmentation::Augmentation;
use crate::likelihood::{diagonal_of, draw_noise_scale};
use forward_models::Likelihood;
use forward_models::{NormalStructure, Workspace};
use mcmc::Variates;
use mcmc::driver::{Chain, Phase, decode, encode};
use pa_transform::Boundary;
use serde::{Deserialize, Serialize};

/// The lattice's cycles in one step: enough that recording a draw costs less than making it.
/// Augmented data get twice as many.
const CYCLES: usize = 6;
/// Augmented data hold a pixel within their own noise level. Where ε is more than this many such
/// levels, a trajectory crosses the posterior sooner.
const MAX_AUGMENTED_SCALE: f64 = 3.0;
/// A difference counts as an edge above this many noise levels, which the data alone would show, and
/// this many times ε, where its typical precision has fallen below 3% of a smooth region's.
const EDGE_IN_NOISE_LEVELS: f64 = 2.0;
const EDGE_IN_SCALES: f64 = 6.0;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct State {
    pub x: Vec<f64>,
    pub variates: Variates,
    noise_scale: f64,
    step_length: f64,
}

#[derive(Clone)]
pub(super) struct EdgeChain<'a> {
    pub state: State,
    pub potential: Potential<'a>,
    data: &'a Likelihood,
    lattice: Option<Lattice>,
    /// Feeds the lattice when frequencies are missing.
    augmentation: Option<(Augmentation<'a>, Vec<f64>)>,
    hamiltonian: Option<Hamiltonian<'a>>,
    workspace: Workspace,
    is_edge: Vec<bool>,
}

impl<'a> EdgeChain<'a> {
    pub fn new(
        data: &'a Likelihood,
        potential: Potential<'a>,
        x: Vec<f64>,
        variates: Variates,
    ) -> Result<Self, Error> {
        let transform = potential.transform;
        let is_local = transform.order() == 1 && transform.boundary() == Boundary::Open;
        let is_augmented =
            is_local && matches!(data.normal.structure(), NormalStructure::Fourier(_));
        let augmentation = is_augmented.then(|| (Augmentation::new(data), x.clone()));
        let precisions = match &augmentation {
            Some((augmentation, _)) => Some(vec![augmentation.ceiling; transform.points()]),
            None => diagonal_of(&data.normal).filter(|_| is_local),
        };
        let lattice = precisions
            .map(|precisions| Lattice::new(transform.shape(), &precisions, &data.back_projection));
        let hamiltonian = (lattice.is_none() || is_augmented)
            .then(|| Hamiltonian::new(data, transform.order()))
            .transpose()?;
        let state = State {
            step_length: Hamiltonian::first_step_length(x.len()),
            x,
            variates,
            noise_scale: 1.0,
        };
        Ok(Self {
            state,
            potential,
            data,
            lattice,
            augmentation,
            hamiltonian,
            workspace: data.normal.workspace(),
            is_edge: vec![false; transform.rows()],
        })
    }

    /// Whether steps go by the lattice, which is several times cheaper than a trajectory.
    pub fn uses_lattice(&self) -> bool {
        let is_loose = |augmentation: &Augmentation| {
            self.potential.scale * augmentation.ceiling.sqrt() <= MAX_AUGMENTED_SCALE
        };
        self.lattice.is_some()
            && self
                .augmentation
                .as_ref()
                .is_none_or(|(augmentation, _)| is_loose(augmentation))
    }

    /// Moves the image alone. A `tuning_rate` of 0 keeps the kernel fixed.
    pub fn advance(&mut self, tuning_rate: f64) {
        let uses_lattice = self.uses_lattice();
        let State {
            x,
            variates,
            noise_scale,
            step_length,
        } = &mut self.state;
        if let Some(lattice) = self.lattice.as_mut().filter(|_| uses_lattice) {
            lattice.load(x);
            for cycle in 0..if self.augmentation.is_some() {
                2 * CYCLES
            } else {
                CYCLES
            } {
                if let Some((augmentation, augmented)) = &mut self.augmentation {
                    if cycle == 0 {
                        augmentation.draw(
                            x,
                            *noise_scale,
                            |normals| variates.fill_normal(normals),
                            augmented,
                        );
                    } else {
                        lattice.store(x);
                        augmentation.reflect(x, augmented);
                    }
                    lattice.observe(augmented, augmentation.ceiling);
                }
                let Potential {
                    exponent, scale, ..
                } = self.potential;
                lattice.cycle(
                    Conditions {
                        exponent,
                        scale,
                        noise_scale: *noise_scale,
                    },
                    variates,
                );
            }
            lattice.store(x);
        } else if let Some(hamiltonian) = &mut self.hamiltonian {
            let acceptance =
                hamiltonian.advance(x, &mut self.potential, *noise_scale, *step_length, variates);
            *step_length = Hamiltonian::tuned(*step_length, acceptance, tuning_rate);
        }
    }

    pub fn misfit(&mut self) -> f64 {
        self.data
            .normal
            .misfit(&self.state.x, &self.data.data, &mut self.workspace)
    }
}

impl Chain for EdgeChain<'_> {
    fn step(&mut self, phase: Phase) -> Result<(), mcmc::Error> {
        let remaining = match phase {
            Phase::BurnIn { step, total } => 1.0 - step as f64 / total as f64,
            Phase::Sampling => 0.0,
        };
        self.advance(remaining * remaining);
        if remaining < 0.5 {
            self.state.noise_scale = draw_noise_scale(
                self.data,
                &self.state.x,
                &mut self.workspace,
                &mut self.state.variates,
            );
        }
        let noise_variance = self.data.normal.mean_diagonal().recip();
        let threshold = (EDGE_IN_NOISE_LEVELS.powi(2) * noise_variance)
            .max((EDGE_IN_SCALES * self.potential.scale).powi(2));
        for (is_edge, &square) in self
            .is_edge
            .iter_mut()
            .zip(self.potential.squares(&self.state.x))
        {
            *is_edge = square > threshold;
        }
        Ok(())
    }

    fn position(&self) -> &[f64] {
        &self.state.x
    }

    fn push_scalars(&self, values: &mut Vec<f64>) {
        values.push(self.state.noise_scale.sqrt().recip());
    }

    fn add_support(&self, totals: &mut [f64]) {
        totals
            .iter_mut()
            .zip(&self.is_edge)
            .for_each(|(total, &is_edge)| *total += f64::from(is_edge));
    }

    fn save(&self) -> Result<Vec<u8>, mcmc::Error> {
        encode(&self.state)
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), mcmc::Error> {
        self.state = decode(state)?;
        Ok(())
    }
}
