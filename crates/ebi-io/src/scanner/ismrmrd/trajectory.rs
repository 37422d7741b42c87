//! Readouts along spokes, spirals or any other path.

use super::Header;
use super::readouts::Readout;
use crate::error::{Parsed, refuse};
use ebi_pipeline::Array;
use std::f64::consts::TAU;

/// A trajectory in the right unit ends within this factor of the edge of the image's k-space.
const PLAUSIBLE_REACH: f64 = 1.25;

pub(super) struct Samples {
    /// 1 × coils × samples: repeats along a path are just more samples.
    pub data: Array,
    /// Samples × axes, in cycles per reconstructed field of view.
    pub frequencies: Array,
    /// The unit that the trajectory was taken to be in.
    pub unit: &'static str,
    pub is_unit_plausible: bool,
}

pub(super) fn assemble(header: &Header, readouts: &[Readout]) -> Parsed<Samples> {
    if readouts.iter().any(|readout| {
        readout
            .trajectory
            .first()
            .is_none_or(|place| place.len() < 2)
    }) {
        refuse!(
            "its trajectory is {:?}, but its acquisitions do not store their k-space coordinates; add them, or export \
             the samples and use --model nufft with --frequencies",
            header.trajectory
        );
    }
    let lens = header.image().map(|len| len as f64);
    // The specification leaves the unit open, so take the one that fills the image's k-space best.
    let units = [
        ("cycles per pixel", lens),
        ("cycles per field of view", [1.0; 3]),
        (
            "cycles per encoded field of view",
            [0, 0, 2].map(|axis| header.oversampling(axis).recip()),
        ),
        ("radians per pixel", lens.map(|len| len / TAU)),
        (
            "cycles per metre",
            header.reconstructed.extents.map(|extent| extent / 1000.0),
        ),
    ];
    let places = || readouts.iter().flat_map(|readout| &readout.trajectory);
    let reach = [0, 1].map(|axis| places().map(|place| place[axis].abs()).fold(0.0, f64::max));
    let miss = |scale: &[f64; 3]| {
        let share = |axis: usize| reach[axis] * scale[axis] / (lens[axis] / 2.0);
        share(0).max(share(1)).ln().abs()
    };
    let likeliest = units.into_iter().reduce(|best, next| {
        if miss(&next.1) < miss(&best.1) {
            next
        } else {
            best
        }
    });
    let (unit, scale) = likeliest.unwrap_or(units[0]);

    let mut frequencies = Vec::new();
    let mut coils = vec![Vec::new(); readouts[0].coils.len()];
    for readout in readouts {
        // In a stack of stars or spirals, the partition gives the third coordinate. In a slice, a
        // third column holds density weights, which a likelihood has no use for.
        let partition =
            (readout.label.steps[1] as f64 - header.centres[1] as f64) / header.oversampling(2);
        let is_stacked = readout.trajectory[0].len() == 2;
        for (sample, place) in readout.trajectory.iter().enumerate() {
            let z = if is_stacked {
                partition
            } else {
                place[2] * scale[2]
            };
            let place = header.in_image_order([place[0] * scale[0], place[1] * scale[1], z]);
            // Finer detail than the image's would wrap around.
            if place
                .iter()
                .zip(header.in_image_order(lens))
                .all(|(at, len)| at.abs() <= 0.5 * len + 0.5)
            {
                frequencies.extend(place);
                coils
                    .iter_mut()
                    .zip(&readout.coils)
                    .for_each(|(all, own)| all.push(own[sample]));
            }
        }
    }
    let (count, axes) = (coils[0].len(), header.in_image_order(lens).len());
    Ok(Samples {
        data: Array::complex(&[1, coils.len(), count], coils.concat())?,
        frequencies: Array::real(&[count, axes], frequencies)?,
        unit,
        is_unit_plausible: miss(&scale) < PLAUSIBLE_REACH.ln(),
    })
}
