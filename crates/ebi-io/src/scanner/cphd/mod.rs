//! Compensated phase history data (CPHD) of versions 1.0 and 1.1, as in NGA.STND.0068-1.
//!
//! One channel of each file becomes one aperture.

mod metadata;
mod vectors;

use crate::error::{Fault, Parsed, refuse};
use crate::formats::{Kind, Source};
use crate::{Error, inputs::Reader};
use ebi_pipeline::{Model, Problem};
use metadata::{Header, Metadata};
use std::{fs::File, path::Path};

/// What people call the axis of channels. The first is the standard's word.
const CHANNEL_AXES: [&str; 4] = ["channel", "polarisation", "polarization", "pol"];

pub(super) fn recognises(source: &Source) -> bool {
    source.kind == Kind::Cphd
}

pub(super) fn read(sources: &mut [Source], reader: &mut Reader) -> Result<Problem, Error> {
    let (mut problem, mut first_sign) = (Problem::from_apertures(Vec::new()), None);
    for source in sources.iter() {
        let in_file = |fault: Fault| fault.in_file(&source.path);
        let (mut file, header, metadata) = open(&source.path, reader).map_err(in_file)?;
        let channel = &metadata.channels[choose_channel(&metadata, reader)?];
        // Later files join the first one's plane and sign.
        let site = problem.site.get_or_insert_with(|| metadata.site.clone());
        let is_conjugate = *first_sign.get_or_insert(metadata.sign) != metadata.sign;
        let layout = (&header, &metadata, channel);
        let aperture =
            vectors::read(&mut file, layout, site, is_conjugate, reader.budget).map_err(in_file)?;
        if problem.apertures.contains(&aperture) {
            return Err(Error::input(
                &source.path,
                "it repeats an earlier aperture; give each once",
            ));
        }
        problem.apertures.push(aperture);
    }
    let pulses: usize = problem
        .apertures
        .iter()
        .map(|own| own.antenna_positions.len())
        .sum();
    let note = format!(
        "CPHD: {} aperture(s) with {pulses} pulses in all, at {} frequencies",
        problem.apertures.len(),
        problem.apertures[0].frequencies_hz.len()
    );
    reader.notes.insert(0, note);
    reader.options.model = Model::Sar;
    reader.options.sign = reader.options.sign.or(first_sign);
    if reader.options.sign != first_sign {
        reader
            .doubts
            .push("--sign contradicts the file's SGN, and was followed".into());
    }
    Ok(problem)
}

fn open(path: &Path, reader: &Reader) -> Parsed<(File, Header, Metadata)> {
    let mut file = File::open(path)?;
    let header = Header::read(&mut file)?;
    let bytes = header
        .xml
        .read(&mut file, 0, header.xml.len, reader.budget)?;
    let Ok(text) = String::from_utf8(bytes) else {
        refuse!("the CPHD file's XML is not UTF-8; check that the file is intact");
    };
    let metadata = Metadata::parse(&text)?;
    Ok((file, header, metadata))
}

fn choose_channel(metadata: &Metadata, reader: &mut Reader) -> Result<usize, Error> {
    let given = CHANNEL_AXES
        .into_iter()
        .find_map(|axis| Some((axis, reader.selection(axis)?)));
    let (axis, text) = given.unwrap_or((CHANNEL_AXES[0], ""));
    // A channel goes by its identifier, or by its polarisation if no other has that.
    let channels = &metadata.channels;
    let with_polarisation = channels
        .iter()
        .filter(|own| own.polarisation.eq_ignore_ascii_case(text));
    let by_polarisation = !text.is_empty() && with_polarisation.count() == 1;
    let labels = channels.iter().map(|own| {
        if by_polarisation {
            &*own.polarisation
        } else {
            &*own.identifier
        }
    });
    reader.select_named(axis, &labels.collect::<Vec<_>>())
}
