//! Decides which of the instrument's errors the data show.
//!
//! An error of the instrument and extra scatterers can each stand in for the other. So the brightest
//! scatterers are fitted with and without it, and the more probable account goes on.

use super::focus::Focus;
use super::pursuit::{BRIGHTEST, Pursuit, Search};
use super::{Error, response::Response};
use num_complex::Complex64;

/// The nats by which a correction must make the data more probable. Less could be the search's own chance.
const DECISIVE: f64 = 10.0;

/// The errors that are taken out of the returns.
#[derive(Debug, Clone, Default)]
pub(super) struct Calibration {
    pub focus: Option<Focus>,
    pub response: Option<Response>,
}

impl Calibration {
    pub fn corrected(&self, search: &Search) -> Vec<Complex64> {
        let mut samples = search.collection.returns.clone();
        if let Some(focus) = &self.focus {
            focus.correct(search.collection, &mut samples);
        }
        if let Some(response) = &self.response {
            response.apply(search.collection, -1, &mut samples);
        }
        samples
    }

    /// Corrected samples, at the sizes that they have in the returns.
    pub fn as_measured(&self, search: &Search, samples: &[Complex64]) -> Vec<Complex64> {
        let mut samples = samples.to_vec();
        if let Some(response) = &self.response {
            response.apply(search.collection, 1, &mut samples);
        }
        samples
    }

    pub fn is_needed(&self) -> bool {
        self.focus.is_some() || self.response.is_some()
    }

    /// Estimates the errors anew against the echoes that `residual` lacks, and updates it.
    pub fn refine(&mut self, search: &Search, residual: &mut Vec<Complex64>, weights: &[f64]) {
        let less = |all: Vec<Complex64>, part: &[Complex64]| -> Vec<Complex64> {
            all.iter().zip(part).map(|(all, part)| all - part).collect()
        };
        let mut corrected = self.corrected(search);
        let echoes = less(corrected.clone(), residual);
        if let Some(focus) = &mut self.focus {
            focus.refine(search, &corrected, &echoes, weights);
            corrected = self.corrected(search);
        }
        if let Some(response) = &mut self.response {
            response.refine(search.collection, &corrected, &echoes, weights);
            corrected = self.corrected(search);
        }
        *residual = less(corrected, &echoes);
    }

    fn cost(&self) -> f64 {
        let focus = self.focus.as_ref().map_or(0.0, |focus| focus.cost);
        focus + self.response.as_ref().map_or(0.0, |response| response.cost)
    }
}

/// Fits the scatterers, under the corrections that the data need.
pub(super) fn pursue<'a>(search: &'a Search<'a>) -> Result<Pursuit<'a>, Error> {
    let pilot = |focus: Option<Focus>, response: Option<Response>| {
        let mut pursuit = Pursuit::new(search, Calibration { focus, response });
        pursuit.run(BRIGHTEST).map(|()| pursuit)
    };
    let mut best = pilot(None, None)?;
    if search.settings.calibrate {
        let focused = pilot(Some(Focus::sharpest(search)?), None)?;
        let is_candidate = |focus: &Focus| focus.is_credible && focus.cost > 0.0;
        if focused.calibration.focus.as_ref().is_some_and(is_candidate) && beats(&focused, &best) {
            best = focused;
        }
    }
    if search.settings.calibrate && best.has_close_pair() {
        let equalised = pilot(
            best.calibration.focus.clone(),
            Some(Response::flat(search.collection)),
        )?;
        let is_candidate = |response: &Response| equalised.is_witnessed(response);
        if equalised
            .calibration
            .response
            .as_ref()
            .is_some_and(is_candidate)
            && beats(&equalised, &best)
        {
            best = equalised;
        }
    }
    best.run(usize::MAX)?;
    Ok(best)
}

/// Compares the log posterior of two accounts, under the noise that the challenger leaves.
fn beats(challenger: &Pursuit, holder: &Pursuit) -> bool {
    let search @ Search {
        looks, thresholds, ..
    } = challenger.search;
    let residual = |pursuit: &Pursuit| pursuit.calibration.as_measured(search, &pursuit.residual);
    let weights = search.weigh(&residual(challenger));
    let cost = |pursuit: &Pursuit| {
        let mut cost = pursuit.calibration.cost();
        for point in &pursuit.points {
            // Occam's factor for the position, and for each amplitude.
            let unknowns = (1 + point.groups(looks)) as f64;
            cost += thresholds.steady + unknowns * point.strength(&challenger.bins).ln_1p();
        }
        cost - search
            .surveyor
            .evidence(&residual(pursuit), &weights, search.lowest)
    };
    cost(challenger) + DECISIVE < cost(holder)
}
