//! One chain over the cuts, the kinds, the values and the noise level.

use super::SegmentPrior;
use super::chance::Chance;
use super::coupled::Coupled;
use super::cuts::{CutSampler, segments_of};
use super::evidence::{Evidence, ForwardScan};
use super::partitions::Partitions;
use super::values::{Segment, Smoother, Structure};
use crate::likelihood::{diagonal_of, draw_noise_scale};
use forward_models::Likelihood;
use forward_models::Workspace;
use mcmc::Error;
use mcmc::Variates;
use mcmc::driver::{Chain, Phase, decode, encode};
use serde::{Deserialize, Serialize};

/// Entries that follow the per-point support totals: the share of each order, then ln λ.
pub(super) const TALLIES: usize = 5;

/// The iterations of conjugate gradients that cost about as much as the rest of a few steps. Where a
/// solve takes more, the values are redrawn from the real data less often.
const ITERATIONS_PER_STEP: usize = 150;
/// The period of those redraws while solves fail.
const LONGEST_PERIOD: usize = 64;

/// How a chain gets its cuts.
pub(super) enum Start<'a, const C: usize> {
    /// From the sum over all partitions, afresh at every step.
    Exact(&'a Partitions<'a, C>),
    /// By local moves, from these edges. Edge i lies between points i and i + 1.
    Mask(Vec<bool>),
    /// It has none, and only the kind of its one segment varies.
    Uncut,
}

#[derive(Serialize, Deserialize)]
struct State {
    x: Vec<f64>,
    structure: Structure,
    /// The cuts' log evidence under the [`Partitions`], which take the noise as estimated.
    proposed_evidence: f64,
    noise_scale: f64,
    /// The steps between redraws from the real data, which burn-in tunes, and those left until the next.
    redraw_period: usize,
    until_redraw: usize,
    failed_solves: usize,
}

enum Coupling<'a, const C: usize> {
    Diagonal(Vec<f64>),
    Coupled(Box<Coupled<'a, C>>),
}

enum Moves<'a, const C: usize> {
    /// With room for a proposal.
    Exact(&'a Partitions<'a, C>, Structure),
    Local(Box<CutSampler<C>>),
    Uncut,
}

pub(super) struct SegmentChain<'a, const C: usize> {
    variates: Variates,
    kernel: Kernel<'a, C>,
}

struct Kernel<'a, const C: usize> {
    data: &'a Likelihood,
    prior: &'a SegmentPrior<C>,
    state: State,
    coupling: Coupling<'a, C>,
    moves: Moves<'a, C>,
    /// An independent observation of each point, planar.
    observed: Vec<f64>,
    evidence: Evidence<'a, C>,
    scan: ForwardScan<C>,
    smoother: Smoother<'a, C>,
    workspace: Workspace,
}

impl<'a, const C: usize> SegmentChain<'a, C> {
    /// `rough` is the least-squares estimate.
    pub fn new(
        data: &'a Likelihood,
        prior: &'a SegmentPrior<C>,
        rough: &[f64],
        start: Start<'a, C>,
        mut variates: Variates,
    ) -> Self {
        let points = rough.len() / C;
        let evidence = Evidence::new(&prior.kinds, prior.centre, points);
        let (mut scan, mut structure, mut proposed_evidence) =
            (evidence.forward_scan(), Structure::new(points), 0.0);
        let moves = match start {
            Start::Exact(partitions) => {
                proposed_evidence = partitions.draw(
                    &mut scan,
                    &mut structure.cuts,
                    &mut Chance::Random(&mut variates),
                );
                Moves::Exact(partitions, structure.clone())
            }
            Start::Uncut => Moves::Uncut,
            Start::Mask(edges) => {
                structure.cuts[1..points].copy_from_slice(&edges[..points - 1]);
                Moves::Local(Box::new(CutSampler::new(&evidence)))
            }
        };
        let kernel = Kernel {
            data,
            prior,
            state: State {
                x: rough.to_vec(),
                structure,
                proposed_evidence,
                noise_scale: 1.0,
                redraw_period: 1,
                until_redraw: 0,
                failed_solves: 0,
            },
            coupling: diagonal_of(&data.normal).map_or_else(
                || Coupling::Coupled(Box::new(Coupled::new(data))),
                Coupling::Diagonal,
            ),
            moves,
            observed: rough.to_vec(),
            evidence,
            scan,
            smoother: Smoother::new(&prior.kinds, points),
            workspace: data.normal.workspace(),
        };
        Self { variates, kernel }
    }

    /// Climbs from the last draw to a probable structure, and returns the mode given that.
    pub fn into_mode(mut self) -> Vec<f64> {
        let climbs = if matches!(self.kernel.moves, Moves::Exact(..)) {
            1
        } else {
            4
        };
        for _ in 0..climbs {
            self.kernel.state.until_redraw = 0;
            self.kernel
                .update(1.0, Phase::Sampling, &mut Chance::Likeliest);
        }
        self.kernel.state.x
    }
}

impl<const C: usize> Kernel<'_, C> {
    fn update(&mut self, noise_scale: f64, phase: Phase, chance: &mut Chance) {
        if let Coupling::Coupled(coupled) = &mut self.coupling {
            coupled.augmentation.draw(
                &self.state.x,
                noise_scale,
                |normals| chance.fill_normal(normals),
                &mut self.observed,
            );
        }
        if self.prior.periodic {
            self.move_origin(noise_scale, chance);
        }
        self.observe(noise_scale);
        let Self {
            evidence,
            scan,
            state,
            ..
        } = self;
        match &mut self.moves {
            Moves::Exact(partitions, proposal) => {
                let proposed = partitions.draw(scan, &mut proposal.cuts, chance);
                // Metropolis-Hastings corrects for the noise level's having moved from its estimate.
                let gain = draw_kinds(evidence, scan, proposal, chance) - proposed;
                let loss = |scan, structure, chance: &mut Chance| {
                    draw_kinds(evidence, scan, structure, chance) - state.proposed_evidence
                };
                if noise_scale == 1.0
                    || gain - loss(scan, &mut state.structure, chance) > chance.uniform().ln()
                {
                    std::mem::swap(&mut state.structure, proposal);
                    state.proposed_evidence = proposed;
                }
            }
            Moves::Uncut => _ = draw_kinds(evidence, scan, &mut state.structure, chance),
            Moves::Local(sampler) => {
                sampler.redraw_windows(evidence, &mut state.structure.cuts, chance);
                if chance.below(2) == 0 {
                    sampler.relocate(evidence, &mut state.structure.cuts, chance);
                }
                draw_kinds(evidence, scan, &mut state.structure, chance);
            }
        }
        self.smoother.draw(
            &state.structure,
            &evidence.observations,
            self.prior.centre,
            chance,
            &mut state.x,
        );
        if let Coupling::Coupled(coupled) = &mut self.coupling {
            if state.until_redraw > 0 {
                state.until_redraw -= 1;
                return;
            }
            let end = coupled.redraw(
                &mut self.smoother,
                self.prior.centre,
                &state.structure,
                noise_scale,
                chance,
                &mut state.x,
            );
            if phase == Phase::Sampling {
                state.failed_solves += usize::from(end.is_none());
            } else {
                state.redraw_period = end.map_or(LONGEST_PERIOD, |end| {
                    1 + end.iterations / ITERATIONS_PER_STEP
                });
            }
            state.until_redraw = state.redraw_period - 1;
        }
    }

    fn observe(&mut self, noise_scale: f64) {
        let precision = |index: usize| match &self.coupling {
            Coupling::Diagonal(precisions) => noise_scale * precisions[index],
            Coupling::Coupled(coupled) => noise_scale * coupled.augmentation.ceiling,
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
                self.evidence.of_segment(&mut self.scan, 0..points)
            });
            self.state.structure.origin = origins[chance.pick(log_evidence.into_iter())];
        }
    }
}

/// Completes a structure from its cuts, and returns the cuts' log evidence.
fn draw_kinds<const C: usize>(
    evidence: &Evidence<C>,
    scan: &mut ForwardScan<C>,
    structure: &mut Structure,
    chance: &mut Chance,
) -> f64 {
    let Structure {
        cuts,
        segments,
        in_slab,
        ..
    } = structure;
    segments.clear();
    let mut log_evidence = 0.0;
    for points in segments_of(cuts) {
        log_evidence += evidence.of_segment(scan, points.clone());
        let kind = chance.pick(scan.terms.iter().flat_map(|block| block.0));
        if evidence.kinds.all[kind].smooth.is_none() {
            for point in points.clone() {
                in_slab[point] = chance.happens(evidence.slab_probability(point, kind));
            }
        }
        segments.push(Segment { points, kind });
    }
    log_evidence
}

impl<const C: usize> Chain for SegmentChain<'_, C> {
    fn step(&mut self, phase: Phase) -> Result<(), Error> {
        let kernel = &mut self.kernel;
        // Augmented data echo the current values, so precise ones would hold a wrong start in place.
        let heat = match (phase, &kernel.coupling) {
            (Phase::BurnIn { step, total }, Coupling::Coupled(_)) => {
                1.0 - 2.0 * step as f64 / total as f64
            }
            _ => 0.0,
        };
        if heat > 0.0 {
            kernel.update(
                kernel.prior.hottest.powf(heat),
                phase,
                &mut Chance::Random(&mut self.variates),
            );
        } else {
            kernel.update(
                kernel.state.noise_scale,
                phase,
                &mut Chance::Random(&mut self.variates),
            );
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

    /// The factor on the noise level, the geometric mean of λ along the signal, and the number of cuts.
    fn push_scalars(&self, values: &mut Vec<f64>) {
        let Kernel { state, prior, .. } = &self.kernel;
        let segments = &state.structure.segments;
        let weighted = |segment: &Segment| {
            segment.points.len() as f64 * prior.kinds.all[segment.kind].log_strength
        };
        let log_lambda =
            segments.iter().map(weighted).sum::<f64>() / state.structure.in_slab.len() as f64;
        // Rounding must not make a fixed λ seem to vary.
        let lambda = f64::from(log_lambda as f32).exp();
        values.extend([
            state.noise_scale.sqrt().recip(),
            lambda,
            segments.len() as f64 - 1.0,
        ]);
    }

    fn failed_solves(&self) -> usize {
        self.kernel.state.failed_solves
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
