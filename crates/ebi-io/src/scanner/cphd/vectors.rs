//! A CPHD channel's signal vectors and their parameters, as an aperture.

use super::metadata::{Channel, Format, Header, Metadata, Words};
use crate::error::{Fault, Parsed};
use crate::limits::Budget;
use ebi_pipeline::{Aperture, Array, Complex64, Site};
use std::fs::File;

impl Format {
    fn bytes(self) -> usize {
        match self {
            Self::Int8 => 2,
            Self::Int16 => 4,
            Self::Float32 => 8,
        }
    }

    fn decode(self, sample: &[u8]) -> Complex64 {
        let part = |bytes: &[u8]| match self {
            Self::Int8 => f64::from(bytes[0].cast_signed()),
            Self::Int16 => f64::from(i16::from_be_bytes([bytes[0], bytes[1]])),
            Self::Float32 => {
                f64::from(f32::from_be_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]))
            }
        };
        Complex64::new(part(sample), part(&sample[sample.len() / 2..]))
    }
}

/// What is needed of one vector's parameters.
struct Vector {
    antenna: [f64; 3],
    reference_range: f64,
    /// The first frequency and their step.
    frequencies: [f64; 2],
    band: [f64; 2],
    /// Zero if the vector is marked as holding no normal signal.
    scale: f64,
}

impl Vector {
    fn new(record: &[[u8; 8]], words: &Words, site: &Site) -> Self {
        let number = |word: usize| f64::from_be_bytes(record[word]);
        let position = |word: usize| site.local([word, word + 1, word + 2].map(number));
        let [transmitter, receiver, reference] =
            [words.transmitter, words.receiver, words.reference].map(position);
        // Taking the reference's range from this midpoint too cancels nearly all of its error.
        let antenna = [0, 1, 2].map(|i| transmitter[i].midpoint(receiver[i]));
        let squares = (0..3).map(|i| (antenna[i] - reference[i]).powi(2));
        let is_normal = words.is_normal.is_none_or(|word| record[word] != [0; 8]);
        Self {
            antenna,
            reference_range: squares.sum::<f64>().sqrt(),
            frequencies: [words.first_frequency, words.frequency_step].map(number),
            band: words.band.map(number),
            scale: if is_normal {
                words.scale.map_or(1.0, number)
            } else {
                0.0
            },
        }
    }

    fn frequency(&self, row: usize) -> f64 {
        self.frequencies[0] + row as f64 * self.frequencies[1]
    }

    /// Half a step of slack allows for rounding at the band's edges.
    fn holds_signal(&self, row: usize) -> bool {
        let (hertz, slack) = (self.frequency(row), self.frequencies[1].abs() / 2.0);
        self.scale != 0.0 && !(hertz + slack < self.band[0] || hertz - slack > self.band[1])
    }
}

/// Samples without signal become zero, which the radar model takes as missing.
pub(super) fn read(
    file: &mut File,
    (header, metadata, channel): (&Header, &Metadata, &Channel),
    site: &Site,
    is_conjugate: bool,
    budget: Budget,
) -> Parsed<Aperture> {
    let Metadata { format, words, .. } = metadata;
    let shape @ [rows, pulses] = [channel.samples, channel.vectors];
    let len = budget.admit(&shape, true)?;
    let size = (pulses as u64).saturating_mul(8 * words.count as u64);
    let parameters = header
        .parameters
        .read(file, channel.parameter_offset, size, budget)?;
    let signal = header.signal.read(
        file,
        channel.signal_offset,
        (len * format.bytes()) as u64,
        budget,
    )?;

    let records = parameters.as_chunks::<8>().0.chunks(words.count);
    let vectors: Vec<Vector> = records
        .map(|record| Vector::new(record, words, site))
        .collect();
    let mut returns = vec![Complex64::ZERO; len];
    for (index, sample) in signal.chunks(format.bytes()).enumerate() {
        let (pulse, row) = (index / rows, index % rows);
        if vectors[pulse].holds_signal(row) {
            let value = format.decode(sample) * vectors[pulse].scale;
            returns[row * pulses + pulse] = if is_conjugate { value.conj() } else { value };
        }
    }
    let mut aperture = Aperture::new(
        Array::complex(&shape, returns).map_err(Fault::damaged)?,
        (0..rows).map(|row| vectors[0].frequency(row)).collect(),
        vectors.iter().map(|vector| vector.antenna).collect(),
    );
    aperture.reference_ranges = Some(
        vectors
            .iter()
            .map(|vector| vector.reference_range)
            .collect(),
    );
    let bands: Vec<[f64; 2]> = vectors.iter().map(|vector| vector.frequencies).collect();
    aperture.pulse_bands = bands.iter().any(|band| *band != bands[0]).then_some(bands);
    Ok(aperture)
}
