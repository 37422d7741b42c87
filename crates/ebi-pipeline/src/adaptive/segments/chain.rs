//! One chain over the cuts, the kinds, the values and the noise level.

use super::SegmentPrior;
use super::chance::Chance;
use super::coupled::Coupled;
use super::cuts::{CutSampler, next_cut};
use super::evidence::Evidence;
use super::values::{Segment, Smoother, Structure};
use crate::Error;
use crate::adaptive::{diagonal_of, draw_gamma, draw_noise_scale};
use crate::data_term::DataTerm;
use crate::sampling::{Chain, Phase, decode, encode};
use forward_models::Workspace;
use mcmc::Variates;
use serde::{Deserialize, Serialize};

/// The kinds' probabilities have a Dirichlet prior worth this many segments, so that segments of one
/// signal learn from each other.
pub(super) const CONCENTRATION: f64 = 4.0;
/// Entries that follow the per-point support totals: the share of each order, then ln λ.
pub(super) const TALLIES: usize = 5;

#[derive(Serialize, Deserialize)]
struct State {
    x: Vec<f64>,
    structure: Structure,
    probabilities: Vec<f64>,
    noise_scale: f64,
}

enum Likelihood<'a, const C: usize> {
    Diagonal(Vec<f64>),
    Coupled(Box<Coupled<'a, C>>),
}

pub(super) struct SegmentChain<'a, const C: usize> {
    variates: Variates,
    kernel: Kernel<'a, C>,
}

struct Kernel<'a, const C: usize> {
    data: &'a DataTerm,
    prior: &'a SegmentPrior<C>,
    state: State,
    likelihood: Likelihood<'a, C>,
    /// An independent observation of each point, planar.
    observed: Vec<f64>,
    evidence: Evidence<'a, C>,
    cut_sampler: CutSampler<C>,
    smoother: Smoother<'a, C>,
    workspace: Workspace,
}

impl<'a, const C: usize> SegmentChain<'a, C> {
    /// `edges[i]` puts the first cuts between points i and i + 1. `rough` is the least-squares estimate.
    pub fn new(
        data: &'a DataTerm,
        prior: &'a SegmentPrior<C>,
        rough: &[f64],
        edges: &[bool],
        variates: Variates,
    ) -> Self {
        let points = rough.len() / C;
        let cuts = [true]
            .into_iter()
            .chain(edges[..points - 1].iter().copied())
            .chain([true])
            .collect();
        let evidence = Evidence::new(&prior.kinds, prior.centre, points);
        let kernel = Kernel {
            data,
            prior,
            state: State {
                x: rough.to_vec(),
                structure: Structure {
                    origin: 0,
                    cuts,
                    segments: Vec::new(),
                    in_slab: vec![false; points],
                },
                probabilities: prior
                    .kinds
                    .all
                    .iter()
                    .map(|kind| kind.probability)
                    .collect(),
                noise_scale: 1.0,
            },
            likelihood: diagonal_of(&data.normal).map_or_else(
                || Likelihood::Coupled(Box::new(Coupled::new(data))),
                Likelihood::Diagonal,
            ),
            observed: rough.to_vec(),
            cut_sampler: CutSampler::new(&evidence),
            evidence,
            smoother: Smoother::new(&prior.kinds, points),
            workspace: data.normal.workspace(),
        };
        Self { variates, kernel }
    }

    /// Climbs from the last draw to a probable structure, and returns the mode given that.
    pub fn into_mode(mut self) -> Vec<f64> {
        for _ in 0..4 {
            self.kernel.update(1.0, &mut Chance::Likeliest);
        }
        self.kernel.state.x
    }
}

impl<const C: usize> Kernel<'_, C> {
    fn update(&mut self, noise_scale: f64, chance: &mut Chance) {
        if let Likelihood::Coupled(coupled) = &mut self.likelihood {
            coupled.complete(&self.state.x, noise_scale, chance, &mut self.observed);
        }
        self.evidence.set_probabilities(&self.state.probabilities);
        if self.prior.periodic {
            self.move_origin(noise_scale, chance);
        }
        self.observe(noise_scale);
        self.cut_sampler
            .redraw_windows(&self.evidence, &mut self.state.structure.cuts, chance);
        if chance.below(2) == 0 {
            self.cut_sampler
                .relocate(&self.evidence, &mut self.state.structure.cuts, chance);
        }
        self.draw_kinds(chance);
        let State { x, structure, .. } = &mut self.state;
        self.smoother.draw(
            structure,
            &self.evidence.observations,
            self.prior.centre,
            chance,
            x,
        );
        if let Likelihood::Coupled(coupled) = &mut self.likelihood {
            coupled.redraw(
                &mut self.smoother,
                structure,
                self.prior.centre,
                noise_scale,
                chance,
                x,
            );
        }
    }

    fn observe(&mut self, noise_scale: f64) {
        let precision = |index: usize| match &self.likelihood {
            Likelihood::Diagonal(precisions) => noise_scale * precisions[index],
            Likelihood::Coupled(coupled) => noise_scale * coupled.ceiling,
        };
        self.state
            .structure
            .observe(&self.observed, precision, &mut self.evidence.observations);
        self.evidence.refresh();
    }

    /// A circle is opened at one of its cuts, which the other moves then leave alone.
    fn move_origin(&mut self, noise_scale: f64, chance: &mut Chance) {
        let structure = &mut self.state.structure;
        let points = structure.in_slab.len();
        if structure.segments.len() > 1 {
            let start = structure.segments[chance.below(structure.segments.len())]
                .points
                .start;
            structure.cuts[..points].rotate_left(start);
            structure.origin = structure.grid_index(start);
        } else if structure.segments.len() == 1 {
            let origins = [structure.origin, chance.below(points)];
            let log_evidence = origins.map(|origin| {
                self.state.structure.origin = origin;
                self.observe(noise_scale);
                self.evidence
                    .of_segment(&mut self.cut_sampler.spare, 0..points)
            });
            self.state.structure.origin = origins[chance.pick(log_evidence.into_iter())];
        }
    }

    fn draw_kinds(&mut self, chance: &mut Chance) {
        let Structure {
            cuts,
            segments,
            in_slab,
            ..
        } = &mut self.state.structure;
        segments.clear();
        let mut start = 0;
        while start < in_slab.len() {
            let points = start..next_cut(cuts, start + 1);
            self.evidence
                .of_segment(&mut self.cut_sampler.spare, points.clone());
            let kind = chance.pick(
                self.cut_sampler
                    .spare
                    .terms
                    .iter()
                    .flat_map(|block| block.0),
            );
            if self.prior.kinds.all[kind].smooth.is_none() {
                for point in points.clone() {
                    let observation = self.evidence.observations[point];
                    let terms = self
                        .prior
                        .kinds
                        .sparse
                        .log_terms(observation.value, observation.precision);
                    in_slab[point] = chance.pick(terms.iter().map(|term| term.0[kind])) == 1;
                }
            }
            start = points.end;
            segments.push(Segment { points, kind });
        }
    }

    /// Independent gamma variates, normalised, are a Dirichlet draw.
    fn draw_probabilities(&mut self, variates: &mut Variates) {
        let State {
            probabilities,
            structure,
            ..
        } = &mut self.state;
        for (count, kind) in probabilities.iter_mut().zip(&self.prior.kinds.all) {
            *count = CONCENTRATION * kind.probability;
        }
        structure
            .segments
            .iter()
            .for_each(|segment| probabilities[segment.kind] += 1.0);
        for count in probabilities.iter_mut().filter(|count| **count > 0.0) {
            *count = draw_gamma(*count, variates);
        }
        let total: f64 = probabilities.iter().sum();
        probabilities
            .iter_mut()
            .for_each(|probability| *probability /= total);
    }
}

impl<const C: usize> Chain for SegmentChain<'_, C> {
    fn step(&mut self, phase: Phase) -> Result<(), Error> {
        let kernel = &mut self.kernel;
        let mut noise_scale = kernel.state.noise_scale;
        let mut is_settling = false;
        if let Phase::BurnIn { step, total } = phase {
            is_settling = 2 * step < total;
            // Completed data echo the current values, so precise ones would hold a wrong start in place.
            if is_settling && matches!(kernel.likelihood, Likelihood::Coupled(_)) {
                noise_scale = kernel
                    .prior
                    .hottest
                    .powf(1.0 - 2.0 * step as f64 / total as f64);
            }
        }
        kernel.update(noise_scale, &mut Chance::Random(&mut self.variates));
        if !is_settling {
            kernel.draw_probabilities(&mut self.variates);
            kernel.state.noise_scale = draw_noise_scale(
                kernel.data,
                &kernel.state.x,
                &mut kernel.workspace,
                &mut self.variates,
            );
        }
        Ok(())
    }

    fn position(&self) -> &[f64] {
        &self.kernel.state.x
    }

    /// Adds whether each cell is an edge, whether each point is away from zero, and the [`TALLIES`].
    fn add_support(&self, totals: &mut [f64]) {
        let Kernel {
            state: State { structure, .. },
            prior,
            ..
        } = &self.kernel;
        let points = structure.in_slab.len();
        let (edges, totals) = totals.split_at_mut(points);
        let (nonzero, tallies) = totals.split_at_mut(points);
        // Whether a point is near zero or in the slab, if it belongs to a sparse segment.
        let slab_at = |segment: &Segment, point: usize| {
            prior.kinds.all[segment.kind]
                .smooth
                .is_none()
                .then(|| structure.in_slab[point])
        };
        let mut before = structure
            .segments
            .last()
            .and_then(|last| slab_at(last, points - 1));
        for segment in &structure.segments {
            let kind = &prior.kinds.all[segment.kind];
            let share = segment.points.len() as f64 / points as f64;
            tallies[kind.order] += share;
            tallies[TALLIES - 1] += share * kind.log_strength;
            for point in segment.points.clone() {
                let here = slab_at(segment, point);
                let is_edge = match (before, here) {
                    (Some(before), Some(here)) => before || here,
                    _ => point == segment.points.start,
                };
                if is_edge && (point > 0 || prior.periodic) {
                    edges[structure.grid_index((point + points - 1) % points)] += 1.0;
                }
                let is_nonzero = here.unwrap_or_else(|| {
                    (0..C).any(|channel| {
                        self.kernel.state.x[channel * points + structure.grid_index(point)].abs()
                            > prior.noise
                    })
                });
                nonzero[structure.grid_index(point)] += f64::from(is_nonzero);
                before = here;
            }
        }
    }

    fn save(&self) -> Result<Vec<u8>, Error> {
        encode(&(&self.variates, &self.kernel.state))
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Error> {
        (self.variates, self.kernel.state) = decode(state)?;
        Ok(())
    }
}
