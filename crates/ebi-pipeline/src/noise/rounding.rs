//! A converter's rounding that is too coarse to average out.

use super::Samples;
use crate::{Array, Complex64, Inference, Problem, Values, Warning, WarningKind};
use ebi_instruments::nuisance::{Rounding, rounding};

/// The rounding of the data as given, if it is coarse.
pub(crate) fn detect(samples: &Samples, warnings: &mut Vec<Warning>) -> Option<Rounding> {
    let with_gaps = |(index, row): (usize, &Vec<Complex64>)| {
        let values = row.iter().zip(samples.pattern(index));
        values
            .map(|(&value, &flag)| if flag { value } else { f64::NAN.into() })
            .collect()
    };
    let found = rounding(
        &samples
            .rows
            .iter()
            .enumerate()
            .map(with_gaps)
            .collect::<Vec<_>>(),
    )?;
    let message = format!(
        "The data are quantised in steps of {:.3e}, and their noise is only about {:.2} of a step, so the \
         rounding does not average out. The intervals allow for an error of up to {:.2e}. More gain before the \
         converter, or a dither, would narrow them.",
        found.step,
        found.noise / found.step,
        found.largest_bias
    );
    warnings.push(Warning::new(WarningKind::Corrected, message));
    Some(found)
}

/// An error in each part of each point, in the data's units, that neighbours may share. No prior can smooth
/// it away, so it joins the intervals after sampling.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Bias {
    pub typical: f64,
    pub largest: f64,
}

impl Bias {
    pub fn widen(self, inference: &mut Inference, problem: &Problem) {
        let outward = |bound: f64, centre: f64, side: f64, reach: f64| {
            centre + side * (bound - centre).hypot(reach)
        };
        let mean: Vec<Complex64> = inference.mean.iter().collect();
        let parts: f64 = if inference.mean.is_complex() {
            2.0
        } else {
            1.0
        };
        let sides = [
            (&mut inference.lower, &mut inference.magnitude_lower, -1.0),
            (&mut inference.upper, &mut inference.magnitude_upper, 1.0),
        ];
        for (bounds, magnitudes, side) in sides {
            let widened = |bound, centre| outward(bound, centre, side, self.largest);
            change(bounds, |at, bound| {
                Complex64::new(
                    widened(bound.re, mean[at].re),
                    widened(bound.im, mean[at].im),
                )
            });
            if let Some(magnitudes) = magnitudes {
                change(magnitudes, |at, bound| {
                    let centre = side * (side * mean[at].norm()).min(side * bound.re);
                    widened(bound.re, centre).max(0.0).into()
                });
            }
        }
        change(&mut inference.sd, |_, sd| {
            sd.re.hypot(self.typical * parts.sqrt()).into()
        });

        // All the points of a flat region have the same error.
        let exposure = |name: &str| {
            let stem = name.strip_suffix(".real").or(name.strip_suffix(".imag"));
            let is_named = |(own, _): &&(String, Array)| own == name || Some(own.as_str()) == stem;
            let weights = problem.quantities.iter().find(is_named);
            weights.map_or(0.0, |(_, weights)| {
                weights.iter().map(|weight| weight.norm()).sum()
            })
        };
        let summary = &mut inference.summary;
        for quantity in &mut summary.quantities {
            let exposure = exposure(&quantity.name);
            quantity.sd = quantity.sd.hypot(exposure * self.typical);
            quantity.lower = outward(quantity.lower, quantity.mean, -1.0, exposure * self.largest);
            quantity.upper = outward(quantity.upper, quantity.mean, 1.0, exposure * self.largest);
        }
        for (found, asked) in summary.ratios.iter_mut().zip(&problem.ratios) {
            let is_named =
                |own: &str| [own, own.trim_end_matches(".real")].contains(&&*asked.denominator);
            let below = summary
                .quantities
                .iter()
                .find(|quantity| is_named(&quantity.name));
            let (Some(ratio), Some(below)) = (found.estimate, below) else {
                continue;
            };
            let shift = exposure(&asked.numerator).hypot(ratio * exposure(&asked.denominator));
            let nearest = below.lower.abs().min(below.upper.abs());
            let is_bounded = below.lower * below.upper > 0.0;
            for (bound, side) in [(&mut found.lower, -1.0), (&mut found.upper, 1.0)] {
                let widened = |bound| outward(bound, ratio, side, shift * self.largest / nearest);
                *bound = bound.filter(|_| is_bounded).map(widened);
            }
        }
    }
}

/// Maps each entry, given its index. A real array keeps the real parts.
fn change(array: &mut Array, map: impl Fn(usize, Complex64) -> Complex64) {
    let mapped = array
        .iter()
        .enumerate()
        .map(|(index, value)| map(index, value));
    let values = match array.is_complex() {
        true => Values::Complex(mapped.collect()),
        false => Values::Real(mapped.map(|value| value.re).collect()),
    };
    *array = Array::new(array.shape(), values).expect("the shape is unchanged");
}
