//! The HDF5 layout of the fastMRI data sets (Zbontar et al., arXiv:1811.08839).
//!
//! `kspace` is slices × coils × readout × lines, without the coils in the single-coil sets. Images keep
//! that order of axes, and the size of the file's own reconstruction.

use super::ismrmrd::{Header, Narrowing, dataset, only_file, set_conventions};
use crate::error::{Fault, Parsed, refuse};
use crate::formats::{Source, hdf5::File};
use crate::inputs::Reader;
use crate::{Error, describe_shape};
use ebi_pipeline::{Array, Coils, Model, Problem};
use forward_models::Complex64;

const RECONSTRUCTIONS: [&str; 2] = ["reconstruction_rss", "reconstruction_esc"];

pub(super) fn recognises(source: &Source) -> bool {
    source.hdf5().is_some_and(|file| {
        let has = |path: &str| matches!(file.find(path), Ok(Some(_)));
        has("kspace") && (has("ismrmrd_header") || RECONSTRUCTIONS.into_iter().any(has))
    })
}

pub(super) fn read(sources: &mut [Source], reader: &mut Reader) -> Result<Problem, Error> {
    let (source, file) = only_file(sources)?;
    let in_file = |fault: Fault| fault.in_file(&source.path);
    let kspace = dataset(file, "kspace").map_err(in_file)?;
    let is_filled = !kspace.shape.contains(&0);
    let (slices, shape) = match kspace.shape[..] {
        [slices, rows, lines] if is_filled => (slices, [1, rows, lines]),
        [slices, coils, rows, lines] if is_filled => (slices, [coils, rows, lines]),
        _ => {
            return Err(Error::input(
                &source.path,
                "its kspace is not slices × coils × readout × lines",
            ));
        }
    };
    let slice = reader.select("slice", slices)?;
    let samples = file.slice(&kspace, slice, reader.budget).map_err(in_file)?;
    let (problem, image) = assemble(file, &samples, shape, reader).map_err(in_file)?;
    reader.notes.insert(
        0,
        format!(
            "slice {slice} of {slices}, by {} coil(s), of an image of {}, from the fastMRI file {}",
            shape[0],
            describe_shape(&image),
            source.path.display()
        ),
    );
    set_conventions(reader, Model::Dft, image.to_vec());
    Ok(problem)
}

fn assemble(
    file: &File,
    samples: &Array,
    [coils, rows, lines]: [usize; 3],
    reader: &Reader,
) -> Parsed<(Problem, [usize; 2])> {
    // The header only adds the image's size and its voxels', so the samples can do without it.
    let xml = file
        .find("ismrmrd_header")?
        .and_then(|xml| file.text(&xml, reader.budget).ok());
    let header = xml.and_then(|xml| Header::parse(&xml).ok());
    let mut image = header.as_ref().map_or([rows, lines], |header| {
        [0, 1].map(|axis| header.reconstructed.lens[axis])
    });
    for name in RECONSTRUCTIONS {
        if let Some(&[_, height, width]) = file.find(name)?.as_ref().map(|found| &found.shape[..]) {
            image = [height, width];
        }
    }
    let image = [image[0].clamp(1, rows), image[1].clamp(1, lines)];

    let mut is_taken = vec![true; lines];
    if let Some(mask) = file.find("mask")? {
        is_taken = file
            .array(&mask, reader.budget)?
            .iter()
            .map(|flag| flag != Complex64::ZERO)
            .collect();
        if is_taken.len() != lines {
            refuse!("its mask has {} entries for {lines} lines", is_taken.len());
        }
    }
    let samples: Vec<Complex64> = samples.iter().collect();
    // A partial echo is padded with zeros.
    let measured = || {
        (0..samples.len())
            .filter(|&at| samples[at] != Complex64::ZERO)
            .map(|at| at / lines % rows)
    };
    let echo = measured().min().unwrap_or(0)..measured().max().map_or(0, |last| last + 1);
    let mut data = vec![Complex64::ZERO; coils * image[0] * lines];
    let (mut narrowing, mut narrow) = (
        Narrowing::new(rows, image[0])?,
        vec![Complex64::ZERO; image[0]],
    );
    for (coil, out) in samples
        .chunks_exact(rows * lines)
        .zip(data.chunks_exact_mut(image[0] * lines))
    {
        for line in (0..lines).filter(|&line| is_taken[line]) {
            let readout: Vec<Complex64> = coil[line..].iter().step_by(lines).copied().collect();
            narrowing.apply_to_part(&readout, echo.clone(), &mut narrow);
            out[line..]
                .iter_mut()
                .step_by(lines)
                .zip(&narrow)
                .for_each(|(out, value)| *out = *value);
        }
    }
    let mut problem = Problem::new(Array::complex(&[1, coils, image[0], lines], data)?);
    problem.coils = Some(Coils::default());
    problem.voxel_size = header
        .and_then(|header| header.voxel())
        .map(|sides| sides[..2].to_vec());
    Ok((problem, image))
}
