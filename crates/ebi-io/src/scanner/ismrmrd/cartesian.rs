//! Readouts that lie on the lines of a grid.

use super::readouts::{Readout, Role};
use super::{Header, Narrowing};
use crate::error::{Parsed, refuse};
use crate::limits::Budget;
use ebi_pipeline::Array;
use forward_models::Complex64;
use std::collections::{BTreeMap, HashMap};

/// The data as measurements × coils × grid, and any separate scan for the maps as coils × grid.
/// Both are zero where nothing was sampled.
pub(super) fn assemble(
    header: &Header,
    readouts: &[Readout],
    budget: Budget,
) -> Parsed<(Array, Option<Array>)> {
    if readouts
        .iter()
        .any(|readout| readout.label.is_reversed != readouts[0].label.is_reversed)
    {
        refuse!(
            "its readouts alternate in direction, as in EPI, whose ghosts are not corrected here; correct and regrid them first"
        );
    }
    let with_role = |role| {
        readouts
            .iter()
            .filter(move |readout| readout.label.role == role)
    };
    let place = |readout: &Readout| (readout.label.counters, readout.label.steps);
    let imaging: HashMap<_, _> = with_role(Role::Imaging)
        .map(|readout| (place(readout), readout))
        .collect();
    let twins =
        || with_role(Role::Calibration).filter_map(|own| Some((own, *imaging.get(&place(own))?)));
    let is_separate = match header.calibration_mode.as_deref() {
        Some("separate" | "external") => true,
        _ => {
            readouts
                .iter()
                .any(|readout| readout.label.is_of_another_image)
                || differ_in_contrast(twins())
        }
    };
    let is_image = |readout: &&Readout| {
        readout.label.role == Role::Imaging
            || !(is_separate || imaging.contains_key(&place(readout)))
    };

    // A line that comes again under the same counters is another measurement too.
    let (mut seen, mut measurements) = (HashMap::new(), BTreeMap::<_, Vec<&Readout>>::new());
    for readout in readouts.iter().filter(is_image) {
        let occurrence = seen
            .entry(place(readout))
            .and_modify(|count| *count += 1)
            .or_insert(0_usize);
        measurements
            .entry((readout.label.counters, *occurrence))
            .or_default()
            .push(readout);
    }
    let [_, lines, partitions] = header.grid();
    let grid = header.in_image_order([header.image()[0], lines, partitions]);
    let shape = [&[measurements.len(), readouts[0].coils.len()], &grid[..]].concat();
    budget.admit(
        &[
            &[
                measurements.len() + 1,
                partitions.div_ceil(header.image()[2]),
            ],
            &shape[1..],
        ]
        .concat(),
        true,
    )?;
    budget.admit(&[64, header.grid()[0]], true)?;
    let mut data = Vec::new();
    for readouts in measurements.values() {
        data.extend(fill(header, readouts, &shape[1..])?);
    }
    let calibration: Vec<&Readout> = with_role(Role::Calibration)
        .filter(|_| is_separate)
        .collect();
    let reference = match calibration[..] {
        [] => None,
        _ => Some(Array::complex(
            &shape[1..],
            fill(header, &calibration, &shape[1..])?,
        )?),
    };
    Ok((Array::complex(&shape, data)?, reference))
}

/// Whether calibration lines differ from the image's own by more than noise at the centre of k-space
/// could: a tenth of their energy.
fn differ_in_contrast<'a>(twins: impl Iterator<Item = (&'a Readout, &'a Readout)>) -> bool {
    let (mut difference, mut energy) = (0.0, 0.0);
    for (own, other) in twins {
        for (own, other) in own.coils.iter().flatten().zip(other.coils.iter().flatten()) {
            difference += (own - other).norm_sqr();
            energy += other.norm_sqr();
        }
    }
    difference > 0.1 * energy
}

/// One measurement, of the given shape: coils × grid.
fn fill(header: &Header, readouts: &[&Readout], shape: &[usize]) -> Parsed<Vec<Complex64>> {
    let ([wide, lines, _], narrow) = (header.grid(), header.image()[0]);
    let partitions = if shape.len() == 4 { shape[1] } else { 1 };
    let mut data = vec![Complex64::ZERO; shape.iter().product()];
    let (mut narrowing, mut line) = (Narrowing::new(wide, narrow)?, vec![Complex64::ZERO; wide]);
    for readout in readouts {
        let index = |step: usize, len: usize| {
            (readout.label.steps[step] + len / 2)
                .checked_sub(header.centres[step])
                .filter(|&index| index < len)
        };
        let (Some(row), Some(plane)) = (index(0, lines), index(1, partitions)) else {
            let (record, [line, partition]) = (readout.label.record, readout.label.steps);
            refuse!(
                "acquisition {record} is line {line} of partition {partition}, outside the encoded space of its header; \
                 check the header's matrix sizes and encoding limits"
            );
        };
        let start = (wide / 2) as isize - readout.centre;
        let [first, end] =
            [start, start + readout.len() as isize].map(|at| at.clamp(0, wide as isize) as usize);
        line.fill(Complex64::ZERO);
        for (samples, coil) in readout
            .coils
            .iter()
            .zip(data.chunks_exact_mut(partitions * lines * narrow))
        {
            (first..end).for_each(|at| line[at] = samples[(at as isize - start) as usize]);
            narrowing.apply_to_part(
                &line,
                first..end,
                &mut coil[(plane * lines + row) * narrow..][..narrow],
            );
        }
    }
    Ok(data)
}
