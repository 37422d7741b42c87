//! Zeros that were never measured: those of undersampling, and the padding of a decay.

use crate::array::unravel;
use crate::noise::{Noise, Samples};
use crate::settings::invalid;
use crate::{Centered, Error, Model, Options, Problem, Warning, WarningKind};
use num_complex::Complex64;

/// The samples beyond the end of a decay's record.
pub(super) struct Tail {
    is_beyond: Vec<bool>,
    /// The last stretch that was measured.
    last: Vec<usize>,
}

/// Marks the padding of a decay as not measured, and refuses other zeros that look like undersampling.
/// Values in coarse steps may be zero by themselves.
pub(super) fn check(
    problem: &Problem,
    options: &Options,
    samples: &mut Samples,
    is_stepped: bool,
    warnings: &mut Vec<Warning>,
) -> Result<Option<Tail>, Error> {
    let on_fourier_grid =
        problem.operator.is_none() && matches!(options.model, Model::Dft | Model::Idft);
    let (has_pattern, whole_numbers) = (
        problem.sampled.is_some(),
        is_stepped || has_whole_numbers(samples),
    );
    let is_centred = matches!(options.centered, Some(Centered::Data | Centered::Both));
    // Under the default model, only padding shows that a signal is a decay.
    let may_be_decay = options.model == Model::Idft || (samples.grid.len() == 1 && !has_pattern);
    let mut tail = None;
    if on_fourier_grid && may_be_decay && !is_centred {
        tail = Tail::find(samples, has_pattern, whole_numbers);
        tail.take_if(|tail| options.model == Model::Dft && tail.padding(samples) == 0);
    }
    if let Some(tail) = &tail {
        let message = format!(
            "The last {} of the {} points are exactly zero in every measurement. They were taken as padding, and not \
             as measured.",
            tail.padding(samples),
            samples.len()
        );
        warnings.extend(
            (tail.padding(samples) > 0).then(|| Warning::new(WarningKind::Corrected, message)),
        );
        for pattern in &mut samples.patterns {
            pattern
                .iter_mut()
                .zip(&tail.is_beyond)
                .for_each(|(flag, is_beyond)| *flag &= !is_beyond);
        }
    }
    check_remaining(
        samples,
        has_pattern,
        on_fourier_grid,
        whole_numbers,
        warnings,
    )?;
    Ok(tail)
}

impl Tail {
    /// What lies beyond the last value along any axis. With a pattern, its zeros count as values.
    fn find(samples: &Samples, has_pattern: bool, whole_numbers: bool) -> Option<Self> {
        // Counts may fade to zero by themselves, so they must stop from this many, and stay there as long.
        const ABRUPT: usize = 8;
        let grid = &samples.grid;
        let has_value = |index: &usize| match has_pattern {
            true => samples.is_sampled(*index),
            false => !is_always_zero(samples, *index),
        };
        let mut extents = vec![0; grid.len()];
        for position in (0..samples.len())
            .filter(has_value)
            .map(|index| unravel(index, grid))
        {
            extents
                .iter_mut()
                .zip(position)
                .for_each(|(extent, at)| *extent = (at + 1).max(*extent));
        }
        // Whether a point lies beyond this many eighths of the record, along an axis that stops short.
        let is_past = |index: usize, eighths: usize| {
            let mut axes = unravel(index, grid).into_iter().zip(&extents).zip(grid);
            axes.any(|((at, extent), len)| extent < len && at >= extent * eighths / 8)
        };
        let is_beyond: Vec<bool> = (0..samples.len()).map(|index| is_past(index, 8)).collect();
        let inside = || (0..samples.len()).filter(|&index| !is_beyond[index]);
        let count = samples.len() - inside().count();
        let fades = count < ABRUPT || !inside().rev().take(ABRUPT).all(|index| has_value(&index));
        if count == 0 || inside().count() < ABRUPT || (whole_numbers && !has_pattern && fades) {
            return None;
        }
        let last = inside()
            .filter(|&index| is_past(index, 7))
            .filter(has_value)
            .collect();
        Some(Self { is_beyond, last })
    }

    /// How many of its samples stand in the data as zeros.
    fn padding(&self, samples: &Samples) -> usize {
        (0..samples.len())
            .filter(|&index| self.is_beyond[index] && samples.is_sampled(index))
            .count()
    }

    /// Tells the likelihood that the decay stays as faint as it was when the record stopped, and returns the
    /// number of samples that this adds.
    ///
    /// A prior on the spectrum cannot know this. To it the last samples are the times just before the first,
    /// and it would fill them with the decay's mirror image.
    pub fn stay_faint(&self, noise: &mut Noise) -> usize {
        let (mean, totals) = (
            noise.mean(),
            noise.samples.totals(&noise.measurement_weights),
        );
        let last: Vec<usize> = self
            .last
            .iter()
            .copied()
            .filter(|&index| totals[index] > 0.0)
            .collect();
        let Some(&final_sample) = last.last() else {
            return 0;
        };
        let average = |of: &dyn Fn(usize) -> f64| {
            last.iter().map(|&index| of(index)).sum::<f64>() / last.len() as f64
        };
        let power = average(&|index| mean[index].norm_sqr());
        let floor = average(&|index| (totals[index] * noise.precisions[index]).recip());
        // A decay that has come this near its noise, give or take three standard deviations, soon sinks below
        // it. Equal weights then keep the fast paths.
        let precision = match power < 2.0 * floor * (1.0 + 3.0 / (last.len() as f64).sqrt()) {
            true => noise.precisions[final_sample],
            false => (power * noise.measurement_weights.iter().sum::<f64>()).recip(),
        };
        let beyond = || (0..self.is_beyond.len()).filter(|&index| self.is_beyond[index]);
        for index in beyond() {
            noise.precisions[index] = precision;
            noise
                .samples
                .patterns
                .iter_mut()
                .for_each(|pattern| pattern[index] = true);
        }
        beyond().count()
    }
}

/// Noisy values are never exactly zero, unless they are whole numbers.
fn check_remaining(
    samples: &Samples,
    has_pattern: bool,
    on_fourier_grid: bool,
    whole_numbers: bool,
    warnings: &mut Vec<Warning>,
) -> Result<(), Error> {
    let rows = &samples.rows;
    let always_zero = (0..samples.len())
        .filter(|&index| samples.is_sampled(index) && is_always_zero(samples, index))
        .count();
    let total = samples.sampled_count();
    let noisy = samples.has_scatter();
    let suspicious = if noisy && !whole_numbers {
        always_zero > 0
    } else {
        on_fourier_grid && 10 * always_zero >= total
    };
    if suspicious && always_zero < total && !has_pattern {
        return invalid(
            "sampled",
            format!(
                "{always_zero} of the {total} points are exactly zero in every measurement, so the data look \
                 undersampled; pass the pattern with --sampled (all true, if the zeros were really measured)"
            ),
        );
    }
    let zeros_in = |row: usize| {
        let values = rows[row].iter().zip(samples.pattern(row));
        values
            .filter(|&(&value, &flag)| flag && value == Complex64::ZERO)
            .count()
    };
    let zeros: usize = (0..rows.len())
        .map(zeros_in)
        .filter(|&zeros| zeros < total)
        .sum();
    if noisy && !whole_numbers && 20 * zeros > total * rows.len() {
        let message = format!(
            "{zeros} values are exactly zero and were taken as measured. If they are missing, leave them out with --sampled, \
             which may hold one pattern for each measurement."
        );
        warnings.push(Warning::new(WarningKind::ModelMismatch, message));
    }
    Ok(())
}

fn is_always_zero(samples: &Samples, index: usize) -> bool {
    samples
        .readings(index)
        .all(|value| value == Complex64::ZERO)
}

fn has_whole_numbers(samples: &Samples) -> bool {
    let is_whole = |value: &Complex64| value.re.fract() == 0.0 && value.im.fract() == 0.0;
    samples.rows.iter().flatten().all(is_whole)
}
