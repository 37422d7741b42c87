//! One chain over an image and its noise level.

use super::hamiltonian::Hamiltonian;
use super::lattice::Lattice;
use super::potential::Potential;
use crate::Error;
use crate::adaptive::{diagonal_of, draw_noise_scale};
use crate::data_term::DataTerm;
use crate::sampling::{Chain, Phase, decode, encode};
use forward_models::Workspace;
use mcmc::Variates;
use pa_transform::Boundary;
use serde::{Deserialize, Serialize};

/// A difference counts as an edge above this many noise levels, and this many times ε.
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
enum Kernel<'a> {
    Lattice(Lattice),
    Hamiltonian(Box<Hamiltonian<'a>>),
}

#[derive(Clone)]
pub(super) struct EdgeChain<'a> {
    pub state: State,
    pub potential: Potential<'a>,
    data: &'a DataTerm,
    kernel: Kernel<'a>,
    workspace: Workspace,
    is_edge: Vec<bool>,
}

impl<'a> EdgeChain<'a> {
    pub fn new(
        data: &'a DataTerm,
        potential: Potential<'a>,
        x: Vec<f64>,
        variates: Variates,
    ) -> Result<Self, Error> {
        let transform = potential.transform;
        let is_local = transform.order() == 1 && transform.boundary() == Boundary::Open;
        let kernel = match diagonal_of(&data.normal) {
            Some(precisions) if is_local => Kernel::Lattice(Lattice::new(
                transform.shape(),
                &precisions,
                &data.back_projection,
            )),
            _ => Kernel::Hamiltonian(Box::new(Hamiltonian::new(data, transform.order())?)),
        };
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
            kernel,
            workspace: data.normal.workspace(),
            is_edge: vec![false; transform.rows()],
        })
    }

    /// Moves the image alone. A `tuning_rate` of 0 keeps the kernel fixed.
    pub fn advance(&mut self, tuning_rate: f64) {
        let State {
            x,
            variates,
            noise_scale,
            step_length,
        } = &mut self.state;
        match &mut self.kernel {
            Kernel::Lattice(lattice) => lattice.advance(
                x,
                self.potential.exponent,
                self.potential.scale,
                *noise_scale,
                variates,
            ),
            Kernel::Hamiltonian(hamiltonian) => {
                let acceptance = hamiltonian.advance(
                    x,
                    &mut self.potential,
                    *noise_scale,
                    *step_length,
                    variates,
                );
                *step_length = Hamiltonian::tuned(*step_length, acceptance, tuning_rate);
            }
        }
    }

    pub fn misfit(&mut self) -> f64 {
        self.data
            .normal
            .misfit(&self.state.x, &self.data.data, &mut self.workspace)
    }
}

impl Chain for EdgeChain<'_> {
    fn step(&mut self, phase: Phase) -> Result<(), Error> {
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

    fn add_support(&self, totals: &mut [f64]) {
        totals
            .iter_mut()
            .zip(&self.is_edge)
            .for_each(|(total, &is_edge)| *total += f64::from(is_edge));
    }

    fn save(&self) -> Result<Vec<u8>, Error> {
        encode(&self.state)
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Error> {
        self.state = decode(state)?;
        Ok(())
    }
}
