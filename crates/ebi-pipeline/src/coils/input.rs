//! The caller's arrays, checked and averaged into one scan.

use super::Coils;
use crate::array::unravel;
use crate::settings::{Settings, invalid};
use crate::{Align, Array, Centered, Complex64, Error, Missing, Model, Norm, Options, Problem};
use ebi_instruments::coils::{Average, Encoding, Measurement, Scan};
use forward_models::Centering;

/// The covariance between more coils than any scanner has would be a mistaken axis, and slow.
const MAX_COILS: usize = 256;

pub(super) struct Input {
    pub average: Average,
    /// The grid that is solved on.
    pub grid: Vec<usize>,
    /// The caller's transform over the unitary one.
    pub gain: f64,
    pub maps: Option<Vec<Complex64>>,
    pub noise_scan: Option<Vec<Complex64>>,
    pub reference: Option<Scan>,
}

fn misshapen<T>(input: &'static str, reason: String) -> Result<T, Error> {
    Err(Error::Shape { input, reason })
}

impl Input {
    pub fn new(problem: &Problem, settings: &Settings) -> Result<Self, Error> {
        let (options, shape) = (&settings.options, problem.data.shape());
        if !(3..=5).contains(&shape.len()) || problem.data.is_empty() || shape[1] > MAX_COILS {
            let reason = format!(
                "the shape is {shape:?}, but measurements × at most {MAX_COILS} coils × 1 to 3 axes of samples are needed"
            );
            return misshapen("data", reason);
        }
        let (none, coil_count) = (Coils::default(), shape[1]);
        let coils = problem.coils.as_ref().unwrap_or(&none);
        if options.sigma.is_some() && coils.noise_scan.is_some() {
            return invalid(
                "sigma",
                "the noise scan already gives the noise level; leave one of them out".into(),
            );
        }
        let grid = grid_of(problem, options)?;
        let points: f64 = grid.iter().map(|&len| len as f64).product();
        check_memory(problem, points, settings)?;
        let encoding = encoding_of(problem, options, &grid)?;

        let data: Vec<Complex64> = problem.data.iter().collect();
        let (size, len) = (data.len() / shape[0], encoding.model().data_len());
        let sampled = pattern(problem, &data, options.missing)?;
        let measurements: Vec<Measurement> =
            (data.chunks_exact(size).zip(sampled.chunks_exact(len)))
                .map(|(data, sampled)| Measurement { data, sampled })
                .collect();
        let reference = |array| -> Result<Scan, Error> {
            let data = values(array, "reference scan", &shape[1..])?;
            let is_taken = |at: usize| {
                data[at..]
                    .iter()
                    .step_by(len)
                    .any(|value| *value != Complex64::ZERO)
            };
            let counts = (0..len).map(is_taken).map(f64::from).collect();
            Ok(Scan::new(encoding.clone(), data, counts)?)
        };
        let reference = coils.reference_scan.as_ref().map(reference).transpose()?;
        let average = Average::new(encoding, &measurements, settings.align == Align::Auto)?;
        if options.centered.is_none() && average.scan.peaks_at_the_edge() {
            let reason = "the strongest sample is in the middle of the array, so the data look centred; \
                          a scanner's k-space needs the value both";
            return invalid("centered", reason.into());
        }

        let maps_shape = [&[coil_count], &grid[..]].concat();
        let noise =
            |array: &Array| values(array, "noise-scan", &[coil_count, array.len() / coil_count]);
        Ok(Self {
            average,
            gain: match options.norm {
                Norm::Backward => points.sqrt(),
                Norm::Ortho => 1.0,
                Norm::Forward => points.sqrt().recip(),
            },
            maps: coils
                .maps
                .as_ref()
                .map(|maps| values(maps, "coil-maps", &maps_shape))
                .transpose()?,
            noise_scan: coils.noise_scan.as_ref().map(noise).transpose()?,
            reference,
            grid,
        })
    }
}

/// The entries of an array of this shape. Axes of length 1 do not count.
fn values(array: &Array, input: &'static str, expected: &[usize]) -> Result<Vec<Complex64>, Error> {
    let long = |shape: &[usize]| {
        shape
            .iter()
            .copied()
            .filter(|&len| len != 1)
            .collect::<Vec<_>>()
    };
    if long(array.shape()) != long(expected) {
        let found = array.shape();
        return misshapen(
            input,
            format!("the shape is {found:?}, but {expected:?} is needed, with the coils first"),
        );
    }
    match array.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(Error::NotFinite {
            input,
            position: unravel(index, array.shape()),
        }),
        None => Ok(array.iter().collect()),
    }
}

fn grid_of(problem: &Problem, options: &Options) -> Result<Vec<usize>, Error> {
    let unused = [
        (
            "model",
            problem.operator.is_some() || !matches!(options.model, Model::Dft | Model::Nufft),
        ),
        ("matrix", problem.matrix.is_some()),
        (
            "frequencies",
            problem.frequencies.is_some() && options.model == Model::Dft,
        ),
        ("pixel", options.pixel.is_some()),
        ("hold-out", options.hold_out.is_some()),
    ];
    if let Some((option, _)) = unused.into_iter().find(|&(_, is_unused)| is_unused) {
        let reason =
            "this does not apply to coils, which take the dft model, or nufft with its frequencies";
        return invalid(option, reason.into());
    }
    let samples = &problem.data.shape()[2..];
    let is_inside = |shape: &[usize]| {
        shape.len() == samples.len()
            && shape
                .iter()
                .zip(samples)
                .all(|(len, most)| (1..=*most).contains(len))
    };
    match (options.model, options.shape.as_deref()) {
        (Model::Dft, Some(shape)) if !is_inside(shape) => invalid(
            "shape",
            format!("it can crop the image of {samples:?}, which {shape:?} does not fit into"),
        ),
        (Model::Dft, _) => Ok(samples.to_vec()),
        (_, Some(shape)) if (1..=3).contains(&shape.len()) && !shape.contains(&0) => {
            Ok(shape.to_vec())
        }
        _ => invalid(
            "shape",
            "the nufft model needs the image's grid, of 1 to 3 axes".into(),
        ),
    }
}

fn encoding_of(problem: &Problem, options: &Options, grid: &[usize]) -> Result<Encoding, Error> {
    let centering = match options.centered.unwrap_or(Centered::None) {
        Centered::None => Centering::None,
        Centered::Data => Centering::Data,
        Centered::Signal => Centering::Signal,
        Centered::Both => Centering::Both,
    };
    if options.model == Model::Dft {
        return Ok(Encoding::cartesian(grid, centering)?);
    }
    let Some(frequencies) = &problem.frequencies else {
        return invalid("frequencies", "this model needs it".into());
    };
    let (samples, axes) = (
        problem.data.shape()[2..].iter().product::<usize>(),
        grid.len(),
    );
    let fits = frequencies.len() == samples * axes
        && (axes == 1 || frequencies.shape().last() == Some(&axes));
    let Some(points) = frequencies.as_real().filter(|_| fits) else {
        let found = frequencies.shape();
        return misshapen(
            "frequencies",
            format!(
                "the shape is {found:?}, but real [{samples}, {axes}] is needed: samples × axes"
            ),
        );
    };
    values(frequencies, "frequencies", frequencies.shape())?;
    crate::prepare::trajectory::check(points, grid)?;
    Ok(Encoding::trajectory(grid, points, centering)?)
}

/// Measurements × samples: whether every coil has a value there. Scanners' files fill what they did
/// not sample with zeros, which noise never gives in all coils at once.
fn pattern(problem: &Problem, data: &[Complex64], missing: Missing) -> Result<Vec<bool>, Error> {
    let shape = problem.data.shape();
    let (coils, len) = (shape[1], shape[2..].iter().product::<usize>());
    let flags = problem
        .sampled
        .as_ref()
        .map(|flags| crate::prepare::patterns(flags, shape).map(|each| each.concat()))
        .transpose()?;
    let is_sampled = |index: usize| {
        let entries = || (0..coils).map(|coil| (index / len * coils + coil) * len + index % len);
        match entries()
            .filter(|&at| flags.as_ref().is_none_or(|flags| flags[at % flags.len()]))
            .count()
        {
            0 => return Ok(false),
            count if count == coils => {}
            _ => {
                return misshapen(
                    "sampled",
                    "it differs between the coils, which are sampled together".into(),
                );
            }
        }
        match entries().find(|&at| !data[at].is_finite()) {
            Some(at) if missing == Missing::Skip && data[at].is_nan() => Ok(false),
            Some(at) => Err(Error::NotFinite {
                input: "data",
                position: unravel(at, shape),
            }),
            None => Ok(entries().any(|at| data[at] != Complex64::ZERO)),
        }
    };
    (0..shape[0] * len).map(is_sampled).collect()
}

fn check_memory(problem: &Problem, points: f64, settings: &Settings) -> Result<(), Error> {
    // Copies of one measurement and of the maps: as given, whitened, compressed, and in the plans.
    const COPIES: f64 = 8.0;
    // The prior's precision and the summaries of the draws.
    const BYTES_PER_POINT: f64 = 6000.0;
    let (shape, entries) = (problem.data.shape(), problem.data.len() as f64);
    let complex_values =
        2.0 * entries + COPIES * (entries / shape[0] as f64 + shape[1] as f64 * points);
    settings.check_memory(16.0 * complex_values + BYTES_PER_POINT * points)
}
