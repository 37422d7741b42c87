//! Finds the point scatterers, brightest first, and refits each with its neighbours.
//!
//! This is matching pursuit with cyclic refitting (RELAX: Li and Stoica, 1996). A round images the
//! residual, reviews every scatterer against the new clutter level, and tries the new peaks.

use super::band::Looks;
use super::bins::Bins;
use super::calibration::Calibration;
use super::collection::Collection;
use super::grid::difference;
use super::point::Point;
use super::survey::{Level, Peak, Survey, Surveyor, despite_masking};
use super::threshold::{Thresholds, allowing_for_level};
use super::weights::Weights;
use super::{Error, Grid, Settings, proceed};
use mcmc::driver::Monitor;
use num_complex::Complex64;

/// Each round admits peaks down to this share of the last round's power. Sidelobes start just below
/// it, so they are gone before their turn comes.
const DESCENT: f64 = 1.0 / 16.0;
/// While a response is still unknown, the first round stops above the repeats that it may cause.
const FIRST_DESCENT: f64 = 1.0 / 3.0;
/// Enough to descend through 120 dB, and as many again to settle.
const MAX_ROUNDS: usize = 20;
/// The list has settled when a round changes no more than this share of it.
const SETTLED_SHARE: f64 = 0.02;
/// This many of the brightest scatterers are fitted wherever they lie. They decide the calibration.
pub(super) const BRIGHTEST: usize = 100;
/// A change in an echo of fewer nats than this is not worth a pass over the samples: in a round, and at
/// the end, where it is a seventh of a standard deviation.
const NEGLIGIBLE: (f64, f64) = (0.3, 0.01);
/// A peak is tried again once it stands out this much more than before, or at this many thresholds,
/// which is too far above them to come and go by chance.
const RETRY: (f64, f64) = (1.1, 2.5);
/// A scatterer is reviewed again only once the level has changed by this factor.
const ALIKE: f64 = 1.3;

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
    /// Of the corrected data.
    pub residual: Vec<Complex64>,
    pub calibration: Calibration,
    pub weights: Weights,
    pub bins: Bins,
    /// The least squared amplitude that the last round admitted.
    bar: f64,
    /// Where a peak was tried, and its power over the level. A marginal one is tried again only once it
    /// stands out more, so the search ends.
    tried: Vec<([f64; 2], f64)>,
    rounds: usize,
    pub is_settled: bool,
}

impl<'a> Pursuit<'a> {
    pub fn new(search: &'a Search<'a>, calibration: Calibration) -> Self {
        let residual = calibration.corrected(search);
        let weights = search.weigh(&residual);
        Self {
            bins: Bins::new(search.collection, search.looks, &weights.values),
            search,
            points: Vec::new(),
            residual,
            calibration,
            weights,
            bar: f64::INFINITY,
            tried: Vec::new(),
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
                let is_due = |point: &Point| {
                    let ratio = |earlier: f64| self.variance_at(point.position, &survey) / earlier;
                    !point
                        .confirmed_at
                        .is_some_and(|earlier| (ALIKE.recip()..ALIKE).contains(&ratio(earlier)))
                };
                if self.points.get(index).is_some_and(is_due) {
                    proceed(self.search.monitor, self.rounds, MAX_ROUNDS)?;
                    changes += usize::from(self.review(index, &survey, NEGLIGIBLE.0));
                }
            }
            let (admitted, are_waiting) = self.admit(&survey, most)?;
            // Errors and scatterers are fitted in turn, and three turns leave little of their coupling.
            for _ in 0..if self.calibration.is_needed() { 3 } else { 0 } {
                self.recalibrate(&survey);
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
    pub fn prune(&mut self) -> Result<Survey, Error> {
        let survey = self.survey();
        for index in (0..self.points.len()).rev() {
            if index < self.points.len() {
                proceed(self.search.monitor, MAX_ROUNDS, MAX_ROUNDS)?;
                self.review(index, &survey, NEGLIGIBLE.1);
            }
        }
        Ok(survey)
    }

    fn recalibrate(&mut self, survey: &Survey) {
        self.calibration
            .refine(self.search, &mut self.residual, &self.weights.values);
        // The rest have too little energy to hold the estimates back.
        for index in 0..self.points.len().min(BRIGHTEST / 4) {
            let near = self.neighbourhood(self.points[index].clone(), Some(index), survey);
            let (points, _) = near.patch.fit(near.points.clone());
            let edit = near.edit(Some(index), points, NEGLIGIBLE.1);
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
        let is_cautious = self.rounds == 0 && self.calibration.response.is_some();
        self.bar = self.bar.min(brightest) * if is_cautious { FIRST_DESCENT } else { DESCENT };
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
            admitted += usize::from(self.try_peak(peak, survey));
        }
        Ok((admitted, false))
    }

    /// Returns whether the description of this scatterer changed.
    fn review(&mut self, index: usize, survey: &Survey, negligible: f64) -> bool {
        let (position, varied) = (self.points[index].position, self.points[index].varies);
        let near = self.neighbourhood(self.points[index].clone(), Some(index), survey);
        let (points, is_kept) = near.best(self.search, self.inertia(), 1.0);
        let is_changed =
            !is_kept || points.len() != near.points.len() || points[0].varies != varied;
        let edit = near.edit(Some(index), points, negligible);
        if edit.is_empty() {
            self.points[index].confirmed_at = Some(self.variance_at(position, survey));
        }
        self.apply(edit);

        is_changed
    }

    /// Returns whether the peak became a scatterer.
    fn try_peak(&mut self, Peak { position, power }: Peak, survey: &Survey) -> bool {
        let Search {
            looks, thresholds, ..
        } = self.search;
        let Level {
            steady,
            log_variance,
            ..
        } = survey.level(position);
        let (contrast, threshold) = (
            power / steady,
            allowing_for_level(thresholds.steady, log_variance),
        );
        let is_here =
            |(other, _): &&([f64; 2], f64)| looks.fine.cells(difference(*other, position)) < 1.0;
        let tried_at = self
            .tried
            .iter()
            .filter(is_here)
            .map(|earlier| earlier.1)
            .reduce(f64::max);
        if tried_at
            .is_some_and(|earlier| contrast < f64::min(RETRY.0 * earlier, RETRY.1 * threshold))
        {
            return false;
        }
        let near = self.neighbourhood(Point::new(position, looks), None, survey);
        // Until it is subtracted, a point's sidelobes raise its own level. So it is admitted on easier
        // terms once, and judged in the next round.
        let ease = despite_masking(thresholds.steady, log_variance) / threshold;
        let (points, is_kept) = near.best(
            self.search,
            0.0,
            if tried_at.is_some() { 1.0 } else { ease },
        );
        let is_new = is_kept && points.len() > near.points.len() - 1;
        let edit = near.edit(None, points, NEGLIGIBLE.0);
        self.apply(edit);
        self.tried.push((position, contrast));
        is_new
    }

    /// The variance that the clutter around a point is worth in a sample.
    fn variance_at(&self, point: [f64; 2], survey: &Survey) -> f64 {
        survey.level(point).steady * survey.typical
    }

    /// The share of a threshold by which another description must beat the present one. It grows with
    /// the rounds, so that two cannot alternate for ever.
    fn inertia(&self) -> f64 {
        self.rounds as f64 / MAX_ROUNDS as f64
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
