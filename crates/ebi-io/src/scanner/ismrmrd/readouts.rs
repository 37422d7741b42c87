//! The acquisitions of a file: which to take, and their samples.

use crate::error::{Fault, Parsed, refuse};
use crate::formats::hdf5::Records;
use forward_models::Complex64;

/// Flag n of the specification.
const fn flag(number: u32) -> u64 {
    1 << (number - 1)
}

const NOISE: u64 = flag(19);
const CALIBRATION: u64 = flag(20);
const CALIBRATION_AND_IMAGING: u64 = flag(21);
const REVERSED: u64 = flag(22);
/// Navigators, phase corrections, feedback, dummy scans, surface coil scans and phase stabilisation.
const AUXILIARY: u64 =
    flag(23) | flag(24) | flag(26) | flag(27) | flag(28) | flag(29) | flag(30) | flag(31);

/// The counters that tell images apart, and then those that tell measurements apart.
pub(super) const COUNTERS: [&str; 6] =
    ["slice", "contrast", "phase", "set", "repetition", "average"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Noise,
    /// For the coil maps, and not marked for the image too.
    Calibration,
    Imaging,
    Auxiliary,
}

/// What an acquisition's header says about its place in the scan.
pub(super) struct Label {
    pub record: usize,
    pub role: Role,
    pub is_reversed: bool,
    /// A calibration line that was taken with another contrast, phase or repetition than the one chosen.
    pub is_of_another_image: bool,
    pub encoding: usize,
    pub counters: [usize; 6],
    /// The line and the partition.
    pub steps: [usize; 2],
}

/// One acquisition, without the samples that it asks to discard.
pub(super) struct Readout {
    pub label: Label,
    /// The samples of each coil.
    pub coils: Vec<Vec<Complex64>>,
    /// The sample at the centre of k-space, which may lie outside those kept.
    pub centre: isize,
    /// For each sample, its coordinates, if the file has any.
    pub trajectory: Vec<Vec<f64>>,
    pub dwell_time: f64,
    /// Of the readout, the lines and the partitions.
    pub directions: [[f64; 3]; 3],
}

fn integer(records: &Records, record: usize, name: &str) -> Parsed<u64> {
    records.integer(record, &records.field(&format!("head.{name}"))?)
}

/// Counts and counters are 16 bits wide.
fn count(records: &Records, record: usize, name: &str) -> Parsed<usize> {
    let value = u16::try_from(integer(records, record, name)?);
    value
        .map(usize::from)
        .map_err(|_| Fault::damaged(format!("{name} is too large")))
}

impl Label {
    pub fn read(records: &Records, record: usize) -> Parsed<Self> {
        let flags = integer(records, record, "flags")?;
        let counter = |name: &str| count(records, record, &format!("idx.{name}"));
        let mut counters = [0; 6];
        for (value, name) in counters.iter_mut().zip(COUNTERS) {
            *value = counter(name)?;
        }
        Ok(Self {
            record,
            role: match flags {
                _ if flags & NOISE != 0 => Role::Noise,
                _ if flags & AUXILIARY != 0 => Role::Auxiliary,
                _ if flags & (CALIBRATION | CALIBRATION_AND_IMAGING) == CALIBRATION => {
                    Role::Calibration
                }
                _ => Role::Imaging,
            },
            is_reversed: flags & REVERSED != 0,
            is_of_another_image: false,
            encoding: count(records, record, "encoding_space_ref")?,
            counters,
            steps: [
                counter("kspace_encode_step_1")?,
                counter("kspace_encode_step_2")?,
            ],
        })
    }
}

impl Readout {
    pub fn read(records: &Records, label: Label) -> Parsed<Self> {
        let record = label.record;
        let count = |name: &str| count(records, record, name);
        let numbers = |name: &str| records.numbers(record, &records.field(name)?);
        let (len, axes) = (count("number_of_samples")?, count("trajectory_dimensions")?);
        let (data, places) = (numbers("data")?, numbers("traj")?);
        let kept = count("discard_pre")?..len.saturating_sub(count("discard_post")?);
        if data.is_empty()
            || data.len() != 2 * len * count("active_channels")?
            || places.len() != len * axes
            || kept.is_empty()
        {
            return Err(Fault::damaged(format!(
                "acquisition {record} does not hold the samples that it declares"
            )));
        }
        if !data.iter().chain(&places).all(|value| value.is_finite()) {
            refuse!("acquisition {record} holds NaN or infinity; convert the scan again");
        }
        let samples = |coil: &[f64]| {
            let mut samples: Vec<_> = kept
                .clone()
                .map(|at| Complex64::new(coil[2 * at], coil[2 * at + 1]))
                .collect();
            // A trajectory gives each sample's place, in whichever order they came.
            if label.is_reversed && axes == 0 {
                samples.reverse();
            }
            samples
        };
        // Writers that do not know the centre leave it at zero.
        let centre = Some(count("center_sample")?)
            .filter(|&centre| centre > 0)
            .unwrap_or(len / 2);
        let mut directions = [[0.0; 3]; 3];
        for (direction, name) in
            directions
                .iter_mut()
                .zip(["head.read_dir", "head.phase_dir", "head.slice_dir"])
        {
            *direction = numbers(name)?.try_into().unwrap_or_default();
        }
        Ok(Self {
            coils: data.chunks_exact(2 * len).map(samples).collect(),
            centre: match label.is_reversed && axes == 0 {
                true => kept.end as isize - 1 - centre as isize,
                false => centre as isize - kept.start as isize,
            },
            trajectory: kept
                .clone()
                .map(|at| places[at * axes..][..axes].to_vec())
                .filter(|_| axes > 0)
                .collect(),
            dwell_time: numbers("head.sample_time_us")?
                .first()
                .copied()
                .unwrap_or(0.0),
            directions,
            label,
        })
    }

    pub fn len(&self) -> usize {
        self.coils[0].len()
    }
}
