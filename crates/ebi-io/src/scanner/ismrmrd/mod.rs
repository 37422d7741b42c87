//! The ISMRM raw data format (Inati et al., MRM 77, 2017): an XML header and a list of readouts.

mod cartesian;
mod header;
mod narrowing;
mod readouts;
mod trajectory;

pub(super) use header::Header;
pub(super) use narrowing::Narrowing;

use crate::error::{Fault, Parsed, refuse};
use crate::formats::Source;
use crate::formats::hdf5::{File, Object, Records};
use crate::inputs::Reader;
use crate::{Error, describe_shape};
use ebi_pipeline::{Array, Centered, Coils, Model, Norm, Problem};
use forward_models::Complex64;
use readouts::{COUNTERS, Label, Readout, Role};

/// Enough to know the covariance of 128 coils to a few per cent.
const MAX_NOISE_SAMPLES: usize = 1 << 15;

pub(super) fn recognises(source: &Source) -> bool {
    let has = |file: &File, path| matches!(file.find(path), Ok(Some(_)));
    source
        .hdf5()
        .is_some_and(|file| has(file, "dataset/xml") && has(file, "dataset/data"))
}

pub(super) fn read(sources: &mut [Source], reader: &mut Reader) -> Result<Problem, Error> {
    let (source, file) = only_file(sources)?;
    let in_file = |fault: Fault| fault.in_file(&source.path);
    let budget = reader.budget;
    let header = dataset(file, "dataset/xml")
        .and_then(|xml| Header::parse(&file.text(&xml, budget)?))
        .map_err(in_file)?;
    let records = dataset(file, "dataset/data")
        .and_then(|data| file.records(&data, budget))
        .map_err(in_file)?;
    let labels = (0..records.len()).map(|record| Label::read(&records, record));
    let labels: Vec<Label> = labels.collect::<Parsed<_>>().map_err(in_file)?;
    let labels = select(labels, reader)?;
    let problem = assemble(&header, &records, labels, reader).map_err(in_file)?;
    let [measurements, coils] = [0, 1].map(|axis| problem.data.shape()[axis]);
    reader.notes.insert(0, format!(
        "{measurements} measurement(s) by {coils} coil(s) of an image of {}, from the ISMRMRD file {}",
        describe_shape(&header.in_image_order(header.image())),
        source.path.display()
    ));
    Ok(problem)
}

/// A scanner's file holds all the repeats of its scan.
pub(super) fn only_file(sources: &[Source]) -> Result<(&Source, &File), Error> {
    match (sources, sources[0].hdf5()) {
        ([source], Some(file)) => Ok((source, file)),
        _ => Err(Error::input(
            &sources[0].path,
            "it holds a whole scan; give one such file at a time",
        )),
    }
}

pub(super) fn dataset(file: &File, path: &str) -> Parsed<Object> {
    file.find(path)?
        .ok_or_else(|| Fault::damaged(format!("it has no {path}")))
}

/// Sets the conventions that all scanners' k-space shares.
pub(super) fn set_conventions(reader: &mut Reader, model: Model, image: Vec<usize>) {
    let options = &mut reader.options;
    (options.model, options.norm, options.centered) = (model, Norm::Ortho, Some(Centered::Both));
    options.shape.get_or_insert(image);
}

/// Keeps the noise, and the readouts of the image that was asked for.
fn select(mut labels: Vec<Label>, reader: &mut Reader) -> Result<Vec<Label>, Error> {
    labels.retain(|label| label.role != Role::Auxiliary);
    let all = labels.len();
    labels.retain(|label| label.role == Role::Noise || label.encoding == 0);
    if labels.len() < all {
        let left_out = all - labels.len();
        reader.doubts.push(format!("{left_out} acquisition(s) belong to another encoding space than the first, and were left out"));
    }
    for (position, name) in COUNTERS.into_iter().enumerate() {
        let is_measurement = matches!(name, "repetition" | "average");
        if is_measurement && reader.selection(name).is_none() {
            continue;
        }
        let values = |role| {
            labels
                .iter()
                .filter(move |label| label.role == role)
                .map(|label| label.counters[position])
        };
        let (Some(least), Some(most)) = (values(Role::Imaging).min(), values(Role::Imaging).max())
        else {
            break;
        };
        let chosen = match least == most && reader.selection(name).is_none() {
            true => least,
            false => reader.select(name, most + 1)?,
        };
        // One calibration scan may serve every contrast, phase or repetition, but only its own slice.
        let is_shared = name != "slice" && values(Role::Calibration).all(|value| value != chosen);
        labels.retain(|label| {
            label.counters[position] == chosen
                || label.role == Role::Noise
                || (label.role == Role::Calibration && is_shared)
        });
        if is_shared && labels.iter().any(|label| label.role == Role::Calibration) {
            labels
                .iter_mut()
                .for_each(|label| label.is_of_another_image |= label.role == Role::Calibration);
        }
    }
    Ok(labels)
}

fn assemble(
    header: &Header,
    records: &Records,
    labels: Vec<Label>,
    reader: &mut Reader,
) -> Parsed<Problem> {
    let (mut noise, mut readouts, mut entries) = (Vec::<Readout>::new(), Vec::new(), 0);
    let mut noise_len = 0;
    for label in labels {
        if label.role == Role::Noise && noise_len >= MAX_NOISE_SAMPLES {
            continue;
        }
        let readout = Readout::read(records, label)?;
        // A sample's coordinates take about as much room as four coils' values.
        entries += readout.len() * readout.coils.len() + 4 * readout.trajectory.len();
        reader.budget.admit(&[entries], true)?;
        if readout.label.role == Role::Noise {
            noise_len += readout.len();
            noise.push(readout);
        } else {
            readouts.push(readout);
        }
    }
    let Some(first) = readouts
        .iter()
        .find(|readout| readout.label.role == Role::Imaging)
    else {
        refuse!("it has no imaging acquisitions, or none for this selection");
    };
    if readouts
        .iter()
        .chain(&noise)
        .any(|readout| readout.coils.len() != first.coils.len())
    {
        refuse!("its acquisitions differ in their number of coils; keep those of one set of coils");
    }

    let mut coils = Coils::default();
    let image = header.in_image_order(header.image());
    let is_cartesian = header.trajectory == "cartesian"
        || (header.trajectory == "epi" && first.trajectory.is_empty());
    let mut problem = if is_cartesian {
        set_conventions(reader, Model::Dft, image);
        let (data, reference_scan) = cartesian::assemble(header, &readouts, reader.budget)?;
        coils.reference_scan = reference_scan;
        Problem::new(data)
    } else {
        set_conventions(reader, Model::Nufft, image);
        let samples = trajectory::assemble(header, &readouts)?;
        let note = format!("the trajectory was taken to be in {}", samples.unit);
        match samples.is_unit_plausible {
            true => reader.notes.push(note),
            false => reader.doubts.push(note + ", but does not end near the edge of the image's k-space, so the image's scale may be wrong"),
        }
        let mut problem = Problem::new(samples.data);
        problem.frequencies = Some(samples.frequencies);
        problem
    };
    if !noise.is_empty() && reader.options.sigma.is_none() {
        let kept_share = if is_cartesian {
            header.image()[0] as f64 / header.grid()[0] as f64
        } else {
            1.0
        };
        coils.noise_scan = noise_scan(&noise, first.dwell_time, kept_share)?;
    }
    let directions = header.in_image_order(first.directions);
    let is_unit = |direction: &[f64; 3]| {
        (direction.iter().map(|part| part * part).sum::<f64>() - 1.0).abs() < 0.01
    };
    coils.directions = directions.iter().all(is_unit).then_some(directions);
    problem.coils = Some(coils);
    problem.voxel_size = header.voxel().map(|sides| header.in_image_order(sides));
    Ok(problem)
}

/// The noise as the image's samples have it: at their bandwidth, and in the share of it that is kept,
/// where the receiver's filter is flat. `None` if it is too short to give a covariance, or all zero.
fn noise_scan(noise: &[Readout], dwell_time: f64, kept_share: f64) -> Parsed<Option<Array>> {
    let mut coils = vec![Vec::new(); noise[0].coils.len()];
    for readout in noise {
        let ratio = readout.dwell_time / dwell_time;
        let gain = if ratio.is_normal() && ratio > 0.0 {
            ratio.sqrt()
        } else {
            1.0
        };
        let mut kept = vec![Complex64::ZERO; (readout.len() as f64 * kept_share).ceil() as usize];
        let mut narrowing = Narrowing::new(readout.len(), kept.len())?;
        for (all, own) in coils.iter_mut().zip(&readout.coils) {
            narrowing.apply(own, &mut kept);
            all.extend(kept.iter().map(|value| gain * value));
        }
    }
    let (shape, values) = ([coils.len(), coils[0].len()], coils.concat());
    let is_usable =
        shape[1] >= 2 * shape[0] && values.iter().any(|value| *value != Complex64::ZERO);
    Ok(is_usable
        .then(|| Array::complex(&shape, values))
        .transpose()?)
}
