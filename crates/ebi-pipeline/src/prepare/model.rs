//! The forward model that the options describe.

use super::inputs::{check_finite, misshapen};
use crate::settings::invalid;
use crate::{Array, Centered, Error, Model, Norm, Options, Problem, Signal, Values};
use forward_models::{
    Centering, Dft, ForwardModel, Identity, Matrix, Nufft, RealDft, check_adjoint,
};
use std::sync::Arc;

const NUFFT_TOLERANCE: f64 = 1e-10;
/// Loose enough for an operator that works in single precision.
const ADJOINT_TOLERANCE: f64 = 1e-3;

/// The unknown's grid, found without planning anything. Checks that the inputs agree.
pub(super) fn unknown_shape(
    problem: &Problem,
    options: &Options,
    grid: &[usize],
) -> Result<Vec<usize>, Error> {
    check_nothing_is_ignored(problem, options)?;
    let samples: usize = grid.iter().product();
    let needs_samples = |input, rows: usize| match rows == samples {
        true => Ok(()),
        false => misshapen(
            input,
            format!("it describes {rows} samples, but each measurement has {samples}"),
        ),
    };
    let shape = if let Some(operator) = &problem.operator {
        needs_samples("operator", operator.data_len())?;
        operator.shape().to_vec()
    } else if options.model == Model::Matrix {
        let matrix = required(&problem.matrix, "matrix")?;
        let &[rows, columns] = matrix.shape() else {
            return misshapen(
                "matrix",
                format!(
                    "the shape is {:?}, but samples × unknowns is needed",
                    matrix.shape()
                ),
            );
        };
        needs_samples("matrix", rows)?;
        let shape = options.shape.clone().unwrap_or(vec![columns]);
        if shape.iter().try_fold(1_usize, |len, &n| len.checked_mul(n)) != Some(columns) {
            return invalid(
                "shape",
                format!("{shape:?} does not match the matrix's {columns} columns"),
            );
        }
        shape
    } else if options.model == Model::Nufft {
        let frequencies = required(&problem.frequencies, "frequencies")?;
        let Some(shape) = options.shape.clone() else {
            return invalid(
                "shape",
                "the nufft model needs the unknown's grid, such as --shape 128,128".into(),
            );
        };
        let axes = frequencies
            .shape()
            .last()
            .filter(|&&axes| axes == shape.len() || shape.len() == 1);
        if axes.is_none() || frequencies.len() != samples * shape.len() {
            let (found, axes) = (frequencies.shape(), shape.len());
            return misshapen(
                "frequencies",
                format!(
                    "the shape is {found:?}, but [{samples}, {axes}] is needed: samples × axes"
                ),
            );
        }
        shape
    } else if options.model == Model::Rfft {
        real_shape(options, grid)?
    } else {
        grid.to_vec()
    };
    if options.shape.as_ref().is_some_and(|given| *given != shape) {
        return invalid(
            "shape",
            format!("this model fixes the unknown's shape at {shape:?}"),
        );
    }
    if !(1..=3).contains(&shape.len()) || shape.contains(&0) {
        return invalid(
            "shape",
            format!("the unknown needs 1 to 3 axes, none empty, but has the shape {shape:?}"),
        );
    }
    Ok(shape)
}

/// The grid whose `rfftn` has this shape. Two lengths of the last axis do, so the options must say which.
fn real_shape(options: &Options, grid: &[usize]) -> Result<Vec<usize>, Error> {
    if options.signal == Signal::Complex {
        return invalid("signal", "the rfft model describes a real unknown".into());
    }
    let fitting = shapes_behind_half(grid);
    match &options.shape {
        Some(shape) if fitting.contains(shape) => Ok(shape.clone()),
        _ => {
            let [even, odd] = fitting.map(|shape| spelled(&shape));
            invalid(
                "shape",
                format!(
                    "the rfft model needs the unknown's grid, which for these data is {even} or {odd}"
                ),
            )
        }
    }
}

/// The even and the odd grid that have this half spectrum.
pub(super) fn shapes_behind_half(grid: &[usize]) -> [Vec<usize>; 2] {
    let (leading, last) = grid.split_at(grid.len() - 1);
    [2, 1].map(|less| [leading, &[2 * last[0] - less]].concat())
}

/// A shape as `--shape` takes it.
pub(super) fn spelled(shape: &[usize]) -> String {
    shape
        .iter()
        .map(usize::to_string)
        .collect::<Vec<_>>()
        .join(",")
}

/// How much each of `len` samples counts. A half spectrum holds a few frequencies along with their
/// opposites, and where noise came before the transform, the two say the same.
pub(crate) fn sample_shares(
    options: &Options,
    shape: &[usize],
    len: usize,
) -> Result<Vec<f64>, Error> {
    if options.model != Model::Rfft {
        return Ok(vec![1.0; len]);
    }
    let twice = RealDft::new(shape, forward_models::Norm::Ortho, Centering::None)?.has_opposite();
    Ok(twice
        .iter()
        .map(|&twice| if twice { 0.5 } else { 1.0 })
        .collect())
}

fn required<'a>(array: &'a Option<Array>, option: &'static str) -> Result<&'a Array, Error> {
    array
        .as_ref()
        .map_or_else(|| invalid(option, "this model needs it".into()), Ok)
}

/// An input that the model would not read is more likely a slip than a wish.
fn check_nothing_is_ignored(problem: &Problem, options: &Options) -> Result<(), Error> {
    let uses = |models: &[Model]| problem.operator.is_none() && models.contains(&options.model);
    let centred = options.centered.unwrap_or(Centered::None);
    let ignored = [
        (
            "matrix",
            problem.matrix.is_some() && !uses(&[Model::Matrix]),
            "matrix",
        ),
        (
            "frequencies",
            problem.frequencies.is_some() && !uses(&[Model::Nufft]),
            "nufft",
        ),
        (
            "model",
            problem.operator.is_some() && options.model == Model::Rfft,
            "dft",
        ),
        ("pixel", options.pixel.is_some(), "sar"),
        ("hold-out", options.hold_out.is_some(), "sar"),
        ("model", !problem.apertures.is_empty(), "sar"),
        (
            "centered",
            centred != Centered::None
                && !uses(&[Model::Dft, Model::Idft, Model::Rfft, Model::Nufft]),
            "dft, idft, rfft or nufft",
        ),
    ];
    match ignored.into_iter().find(|&(_, ignored, _)| ignored) {
        Some((option, _, models)) => invalid(option, format!("this input needs --model {models}")),
        None => Ok(()),
    }
}

/// Plans the model, for a `shape` that came from [`unknown_shape`].
pub(super) fn build(
    problem: &Problem,
    options: &Options,
    shape: &[usize],
) -> Result<Arc<dyn ForwardModel>, Error> {
    if let Some(operator) = &problem.operator {
        check_adjoint(operator.as_ref(), ADJOINT_TOLERANCE)
            .or_else(|error| misshapen("operator", error.to_string()))?;
        return Ok(operator.clone());
    }
    let norm = match options.norm {
        Norm::Backward => forward_models::Norm::Backward,
        Norm::Ortho => forward_models::Norm::Ortho,
        Norm::Forward => forward_models::Norm::Forward,
    };
    let centering = match options.centered.unwrap_or(Centered::None) {
        Centered::None => Centering::None,
        Centered::Data => Centering::Data,
        Centered::Signal => Centering::Signal,
        Centered::Both => Centering::Both,
    };
    Ok(match options.model {
        Model::Dft => Arc::new(Dft::new(shape, norm, centering)?),
        Model::Idft => Arc::new(Dft::inverse(shape, norm, centering)?),
        Model::Identity => Arc::new(Identity::new(shape)?),
        Model::Matrix => {
            let matrix = required(&problem.matrix, "matrix")?;
            check_finite(matrix, "matrix")?;
            Arc::new(match matrix.values() {
                Values::Real(entries) => Matrix::real(shape, entries)?,
                Values::Complex(entries) => Matrix::complex(shape, entries)?,
            })
        }
        Model::Nufft => {
            let frequencies = required(&problem.frequencies, "frequencies")?;
            check_finite(frequencies, "frequencies")?;
            let Some(points) = frequencies.as_real() else {
                return misshapen(
                    "frequencies",
                    "the entries are complex, but must be real".into(),
                );
            };
            super::trajectory::check(points, shape)?;
            Arc::new(Nufft::new(shape, points, norm, centering, NUFFT_TOLERANCE)?)
        }
        Model::Rfft => Arc::new(RealDft::new(shape, norm, centering)?),
        Model::Sar => return invalid("model", "radar data come as apertures".into()),
    })
}

impl From<forward_models::Error> for Error {
    fn from(error: forward_models::Error) -> Self {
        Self::Numerical(error.to_string())
    }
}
