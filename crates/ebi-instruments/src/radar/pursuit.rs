//! Finds the point scatterers, brightest first, and refits each with its neighbours.
//!
//! This is matching pursuit with cyclic refitting (RELAX: Li and Stoica, 1996). A round images the
//! residual, reviews every scatterer against the new clutter level, and tries the new peaks.

use super::band::Looks;
use super::bins::Bins;
use super::collection::Collection;
use super::focus::Focus;
use super::grid::difference;
use super::patch::{Patch, Point};
use super::survey::{Level, Peak, Survey, Surveyor, despite_masking};
use super::threshold::{Thresholds, allowing_for_level};
use super::weights::Weights;
use super::{Error, Grid, Settings, proceed};
use mcmc::driver::Monitor;
use num_complex::Complex64;

/// Each round admits peaks down to this share of the last round's power. Sidelobes start just below
/// it, so they are gone before their turn comes.
const DESCENT: f64 = 1.0 / 16.0;
/// Enough to descend through 120 dB, and as many again to settle.
const MAX_ROUNDS: usize = 20;
/// The list has settled when a round changes no more than this share of it.
const SETTLED_SHARE: f64 = 0.02;
/// This many of the brightest scatterers are fitted wherever they lie. They decide the focus.
pub(super) const BRIGHTEST: usize = 100;
/// A scatterer is refitted with at most this many neighbours, within this many cells.
const NEIGHBOURS: (usize, f64) = (3, 2.2);
/// The nats by which another description must beat the present one, so that the two do not alternate.
const HYSTERESIS: f64 = 1.0;
/// A change in an echo of fewer nats than this is not worth a pass over the samples.
const NEGLIGIBLE: f64 = 0.01;
/// A line's level replaces a block's when it is this many times higher, which chance does not make it.
const STREAK: f64 = 1.6;

/// What stays fixed during a search.
pub(super) struct Search<'a> {
    pub collection: &'a Collection,
    pub looks: &'a Looks,
    pub grid: Grid,
    pub surveyor: Surveyor<'a>,
    pub settings: &'a Settings<'a>,
    pub monitor: &'a dyn Monitor,
    pub thresholds: Thresholds,
    /// The samples that are fitted.
    pub used: Vec<bool>,
    /// The least variance that a sample is ever given.
    pub lowest: f64,
    /// Whether gaps between the pulses smear every echo in sight over the grid.
    pub has_gaps: bool,
}

/// The scatterers so far, and what they leave.
pub(super) struct Pursuit<'a> {
    pub search: &'a Search<'a>,
    pub points: Vec<Point>,
    /// Of the focused data.
    pub residual: Vec<Complex64>,
    pub focus: Option<Focus>,
    pub weights: Weights,
    pub bins: Bins,
    /// The least squared amplitude that the last round admitted.
    bar: f64,
    /// Where a scatterer was dropped.
    dropped: Vec<[f64; 2]>,
    rounds: usize,
    pub is_settled: bool,
}

/// A point and its neighbours, ready to be fitted.
pub(super) struct Neighbourhood<'a> {
    pub patch: Patch<'a>,
    /// The point first.
    pub points: Vec<Point>,
    /// Where the neighbours are in the list.
    others: Vec<usize>,
    pub level: Level,
}

impl<'a> Pursuit<'a> {
    pub fn new(search: &'a Search<'a>, focus: Option<Focus>) -> Self {
        let mut residual = search.collection.returns.clone();
        if let Some(focus) = &focus {
            focus.correct(search.collection, &mut residual);
        }
        let weights = search.weigh(&residual);
        Self {
            bins: Bins::new(search.collection, search.looks, &weights.values),
            search,
            points: Vec::new(),
            residual,
            focus,
            weights,
            bar: f64::INFINITY,
            dropped: Vec::new(),
            rounds: 0,
            is_settled: false,
        }
    }

    pub fn survey(&self) -> Survey {
        let fitted: Vec<_> = self.points.iter().map(|point| point.position).collect();
        let weighted = (&self.residual[..], &self.weights);
        self.search
            .surveyor
            .survey(weighted, &fitted, self.search.lowest)
    }

    /// Runs until the list has settled, or holds `most` scatterers.
    pub fn run(&mut self, most: usize) -> Result<(), Error> {
        while !self.is_settled && self.rounds < MAX_ROUNDS && self.points.len() < most {
            proceed(self.search.monitor, self.rounds, MAX_ROUNDS)?;
            let survey = self.survey();
            let mut changes = 0;
            // Backwards, since a review moves only the scatterers after the ones that it drops.
            for index in (0..self.points.len()).rev() {
                if index < self.points.len() {
                    proceed(self.search.monitor, self.rounds, MAX_ROUNDS)?;
                    changes += usize::from(self.review(index, &survey));
                }
            }
            let (admitted, are_waiting) = self.admit(&survey, most)?;
            // Phases and scatterers are fitted in turn, and three turns leave little of their coupling.
            for _ in 0..if self.focus.is_some() { 3 } else { 0 } {
                self.refocus(&survey);
            }
            self.weights = self.search.weigh(&self.residual);
            self.bins = Bins::new(
                self.search.collection,
                self.search.looks,
                &self.weights.values,
            );
            self.rounds += 1;
            let tolerated = SETTLED_SHARE * self.points.len() as f64;
            self.is_settled = !are_waiting && (changes + admitted) as f64 <= tolerated;
        }
        Ok(())
    }

    /// Drops the scatterers that the level of their residual does not bear out.
    pub fn prune(&mut self) -> Survey {
        let survey = self.survey();
        for index in (0..self.points.len()).rev() {
            if index < self.points.len() {
                self.review(index, &survey);
            }
        }
        survey
    }

    fn refocus(&mut self, survey: &Survey) {
        if let Some(focus) = &mut self.focus {
            focus.refine(self.search, &mut self.residual, &self.weights.values);
        }
        // The rest have too little energy to hold the phases back.
        for index in 0..self.points.len().min(BRIGHTEST / 4) {
            let near = self.neighbourhood(self.points[index].clone(), Some(index), survey);
            let (points, _) = near.patch.fit(near.points.clone());
            let edit = near.edit(Some(index), points);
            self.apply(edit);
        }
    }

    /// Tries the peaks above the bar. Returns how many became scatterers, and whether any must wait.
    fn admit(&mut self, survey: &Survey, most: usize) -> Result<(usize, bool), Error> {
        let Thresholds { steady, varying } = self.search.thresholds;
        let mut peaks = self
            .search
            .surveyor
            .peaks(survey, [steady, steady + varying]);
        let inner_level = survey.level(self.search.grid.center).steady;
        let total_weight: f64 = self.bins.weights.iter().sum();
        let brightest = peaks.first().map_or(0.0, |peak| peak.power / total_weight);
        self.bar = DESCENT * self.bar.min(brightest);
        peaks.retain(|peak| self.search.allows(peak.position));
        let mut admitted = 0;
        for peak in peaks {
            if self.points.len() >= BRIGHTEST && !self.search.matters(peak, inner_level) {
                continue;
            }
            if peak.power < self.bar * total_weight || self.points.len() >= most {
                return Ok((admitted, true));
            }
            proceed(self.search.monitor, self.rounds, MAX_ROUNDS)?;
            admitted += usize::from(self.try_peak(peak.position, survey));
        }
        Ok((admitted, false))
    }

    /// `index` is the point's place in the list, if it is there.
    pub fn neighbourhood(
        &self,
        point: Point,
        index: Option<usize>,
        survey: &Survey,
    ) -> Neighbourhood<'_> {
        let (
            Search {
                collection, looks, ..
            },
            center,
        ) = (self.search, point.position);
        let distance = |other: usize| point.cells_to(&self.points[other], looks);
        // The first test is the cheap one.
        let is_near = |&other: &usize| {
            looks
                .coarse
                .cells(difference(self.points[other].position, center))
                < NEIGHBOURS.1
                && Some(other) != index
                && distance(other) < NEIGHBOURS.1
        };
        let mut others: Vec<usize> = (0..self.points.len()).filter(is_near).collect();
        others.sort_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        others.truncate(NEIGHBOURS.0);
        let mut points = vec![point];
        points.extend(others.iter().map(|&other| self.points[other].clone()));

        let weighted = (&self.residual[..], &self.weights.values[..]);
        let ((residual, line), mut level) = (
            self.bins.average(collection, center, weighted),
            survey.level(center),
        );
        if line > STREAK * level.steady {
            (level.steady, level.varying) = (line, level.varying.max(line));
        }
        Neighbourhood {
            patch: Patch::new(
                (&self.bins, looks),
                center,
                (residual, level.steady),
                &points,
            ),
            points,
            others,
            level,
        }
    }

    /// Returns whether the description of this scatterer changed.
    fn review(&mut self, index: usize, survey: &Survey) -> bool {
        let (position, varied) = (self.points[index].position, self.points[index].varies);
        let near = self.neighbourhood(self.points[index].clone(), Some(index), survey);
        let (points, is_kept) = near.best(self.search, None);
        let is_changed =
            !is_kept || points.len() != near.points.len() || points[0].varies != varied;
        let edit = near.edit(Some(index), points);
        self.apply(edit);
        if !is_kept {
            self.dropped.push(position);
        }
        is_changed
    }

    /// Returns whether the peak became a scatterer.
    fn try_peak(&mut self, position: [f64; 2], survey: &Survey) -> bool {
        let Search {
            looks, thresholds, ..
        } = self.search;
        let near = self.neighbourhood(Point::new(position, looks), None, survey);
        // Until it is subtracted, a point's sidelobes raise its own level. So it is admitted on easier
        // terms once, and judged in the next round.
        let is_here = |other: &[f64; 2]| looks.fine.cells(difference(*other, position)) < 1.0;
        let easier = despite_masking(thresholds.steady, near.level.log_variance);
        let (points, is_kept) = near.best(
            self.search,
            Some(easier).filter(|_| !self.dropped.iter().any(is_here)),
        );
        let is_new = is_kept && points.len() > near.others.len();
        let edit = near.edit(None, points);
        self.apply(edit);
        is_new
    }

    fn apply(&mut self, Edit { mut slots, points }: Edit) {
        let mut add = |point: &Point, sign: f64| {
            let Point {
                position,
                amplitudes,
                ..
            } = point;
            self.search
                .collection
                .add_echo(*position, amplitudes, sign, &mut self.residual);
        };
        let mut spare = slots.split_off(points.len().min(slots.len()));
        for (rank, point) in points.into_iter().enumerate() {
            let Some(point) = point else { continue };
            add(&point, -1.0);
            match slots.get(rank) {
                Some(&slot) => add(&std::mem::replace(&mut self.points[slot], point), 1.0),
                None => self.points.push(point),
            }
        }
        spare.sort_unstable();
        for slot in spare.into_iter().rev() {
            add(&self.points.remove(slot), 1.0);
        }
    }
}

/// New points for some places in the list. `None` keeps the old one, and spare places are emptied.
struct Edit {
    slots: Vec<usize>,
    points: Vec<Option<Point>>,
}

impl Neighbourhood<'_> {
    /// The description with the least cost, thresholds included, and whether it keeps the first point.
    /// `admission` replaces that point's threshold.
    fn best(&self, search: &Search, admission: Option<f64>) -> (Vec<Point>, bool) {
        let (looks, patch, level) = (search.looks, &self.patch, self.level);
        let Thresholds { steady, varying } = search.thresholds;
        let each = allowing_for_level(steady, level.log_variance);
        let variation = (each + varying * each / steady) * level.varying / level.steady - each;
        let fit = |start: Vec<Point>| {
            let (points, cost) = patch.fit(start);
            let price = |point: &Point| each + f64::from(point.varies) * variation;
            let prices: f64 = points.iter().map(price).sum();
            (points, cost + prices)
        };
        let with_first = |first: Point, others: &[Point]| [&[first], others].concat();

        let (present, cost) = fit(self.points.clone());
        let (first, others) = (&present[0], &self.points[1..]);
        let mut options = vec![(present.clone(), cost - HYSTERESIS)];
        if looks.apertures() > looks.passes {
            options.push(fit(with_first(
                first.with_variation(!first.varies, looks),
                others,
            )));
            if !others.is_empty() {
                // A glint looks like a row of steady points.
                options.push(fit(vec![first.with_variation(true, looks)]));
            }
            let (shared, own) = (
                &options[usize::from(first.varies)],
                &options[usize::from(!first.varies)],
            );
            if own.1 < shared.1 {
                // Two steady points side by side look like one that varies.
                let added = patch.best_addition(&shared.0);
                options.push(fit([&shared.0[..], &[added]].concat()));
            }
        }
        let cheapest = options.into_iter().min_by(|a, b| a.1.total_cmp(&b.1));
        let (kept, cost) = cheapest.expect("there is the present description");
        let (without, rival) = fit(others.to_vec());
        let discount = admission.map_or(0.0, |threshold| each - threshold) - HYSTERESIS;
        match cost - discount < rival {
            true => (kept, true),
            false => (without, false),
        }
    }

    fn edit(&self, index: Option<usize>, mut points: Vec<Point>) -> Edit {
        // With the first point last, the neighbours keep their places whether it stays or goes.
        if points.len() > self.others.len() {
            points[..=self.others.len()].rotate_left(1);
        }
        let slots: Vec<usize> = self.others.iter().copied().chain(index).collect();
        let before = self.points[1..]
            .iter()
            .chain(index.map(|_| &self.points[0]));
        let before = before.map(Some).chain(std::iter::repeat(None));
        let changed = |(after, before): (Point, Option<&Point>)| {
            let is_same = |old: &Point| {
                old.varies == after.varies && self.patch.change(old, &after) < NEGLIGIBLE
            };
            (!before.is_some_and(is_same)).then_some(after)
        };
        Edit {
            slots,
            points: points.into_iter().zip(before).map(changed).collect(),
        }
    }
}

impl Search<'_> {
    pub fn weigh(&self, residual: &[Complex64]) -> Weights {
        let is_even = self.settings.even_noise;
        Weights::new(self.collection, residual, &self.used, self.lowest, is_even)
    }

    fn allows(&self, point: [f64; 2]) -> bool {
        let is_inside = |support: &[bool]| support[self.grid.nearest(point)];
        !self.grid.contains(point) || self.settings.support.is_none_or(is_inside)
    }

    /// Whether a peak is on the grid, or its sidelobes come near the grid's clutter `level`.
    fn matters(&self, peak: Peak, level: f64) -> bool {
        let cells = self.looks.fine.cells(self.grid.offset_to(peak.position));
        self.has_gaps || peak.power > level * (std::f64::consts::PI * cells).powi(2) / 2.0
    }
}
