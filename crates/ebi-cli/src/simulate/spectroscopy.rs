//! An MR spectrum with several coils and drifting transients, as NIfTI-MRS.

use super::{Arguments, Example, Simulation, check_size};
use crate::failure::Failure;
use ebi_pipeline::{Array, Complex64, Spectrometer};
use forward_models::{Centering, Dft, Field, ForwardModel, Identity, Norm};
use std::f64::consts::{PI, TAU};

pub const EXAMPLE: Example = Example {
    name: "spectroscopy",
    flags: &["coils", "drift"],
    simulate,
};

/// Protons at 3 T, in a band of 2 kHz.
const FREQUENCY_MHZ: f64 = 123.25;
const DWELL_TIME: f64 = 5e-4;

/// Roughly a brain at a short echo time: each line's shift in ppm, amplitude and width in hertz. A
/// multiplet is a few lines.
const LINES: [(f64, f64, f64); 22] = [
    // N-acetylaspartate
    (2.01, 1.0, 5.0),
    (2.48, 0.13, 9.0),
    (2.60, 0.15, 9.0),
    (2.68, 0.07, 9.0),
    // Creatine
    (3.03, 0.68, 5.5),
    (3.92, 0.45, 6.5),
    // Choline
    (3.21, 0.48, 5.5),
    // Myo-inositol
    (3.27, 0.08, 8.0),
    (3.53, 0.22, 7.0),
    (3.57, 0.28, 7.0),
    (3.63, 0.16, 8.0),
    (4.05, 0.12, 8.0),
    // Glutamate and glutamine
    (2.08, 0.22, 14.0),
    (2.29, 0.10, 8.0),
    (2.35, 0.24, 8.0),
    (2.42, 0.09, 9.0),
    (3.76, 0.34, 12.0),
    // Macromolecules
    (0.92, 0.55, 28.0),
    (1.35, 0.55, 45.0),
    (1.70, 0.25, 35.0),
    (2.15, 0.70, 60.0),
    // What the suppression leaves of water
    (4.66, 1.2, 8.0),
];
const WATER: (f64, f64, f64) = (4.65, 3000.0, 6.0);

fn simulate(arguments: &Arguments) -> Result<Simulation, Failure> {
    let samples = arguments.grid(&[2048])?[0];
    let (transients, coils) = (
        arguments.repeats(32),
        arguments.coils.map_or(8, usize::from),
    );
    check_size([transients + 2, coils, samples])?;
    let drift = arguments.drift.unwrap_or(8.0);
    if !(-100.0..=100.0).contains(&drift) {
        return Err(Failure::BadInput(
            "--drift must be from -100 to 100 hertz".into(),
        ));
    }
    let mut spectrometer = Spectrometer::new("1H", FREQUENCY_MHZ, DWELL_TIME);
    (spectrometer.echo_time, spectrometer.repetition_time) = (Some(0.03), Some(2.0));
    let decay = |lines: &[(f64, f64, f64)]| -> Vec<Complex64> {
        let line = |time: usize, &(ppm, amplitude, width): &(f64, f64, f64)| {
            let hertz = (spectrometer.centre_ppm - ppm) * FREQUENCY_MHZ;
            amplitude * (Complex64::new(-PI * width, TAU * hertz) * time as f64 * DWELL_TIME).exp()
        };
        (0..samples)
            .map(|time| lines.iter().map(|each| line(time, each)).sum())
            .collect()
    };
    let scanner = Scanner {
        coils,
        sigma: arguments.sigma.unwrap_or(0.6),
    };
    let signal = decay(&LINES);
    // The field creeps, and breathing moves the phase. Both average to zero, as the offsets found will.
    let progress = |transient: usize| (transient as f64 + 0.5) / transients as f64 - 0.5;
    let offsets =
        (0..transients).map(|at| (drift * progress(at), 0.3 * (37.0 * progress(at)).sin()));
    let data = scanner.record(&signal, &offsets.collect::<Vec<_>>(), arguments.seed)?;
    let water = scanner.record(&decay(&[WATER]), &[(0.0, 0.0); 2], !arguments.seed)?;

    let transform = Dft::new(&[samples], Norm::Backward, Centering::Data)?;
    let mut truth = signal.clone();
    transform.apply(
        &signal,
        &mut truth,
        &mut vec![Complex64::ZERO; transform.scratch_len()],
    );
    let same = spectrometer.clone();
    let simulation = Simulation::new("data.nii.gz", move |path| {
        ebi_io::write_nifti_mrs(path, &data, &spectrometer)
    });
    Ok(simulation
        .file("water.nii.gz", move |path| {
            ebi_io::write_nifti_mrs(path, &water, &same)
        })
        .array("truth", Array::complex(&[samples], truth)?))
}

struct Scanner {
    coils: usize,
    /// The noise level of each coil.
    sigma: f64,
}

impl Scanner {
    /// Transients × coils × time, for each transient's shift in hertz and its phase.
    fn record(
        &self,
        signal: &[Complex64],
        offsets: &[(f64, f64)],
        seed: u64,
    ) -> Result<Array, Failure> {
        // Each coil picks up this much of the next one's noise.
        const COUPLING: f64 = 0.4;
        let Self { coils, sigma } = *self;
        let strength = |coil: usize| 1.0 + 0.7 * (TAU * coil as f64 / coils as f64).cos();
        let norm = (0..coils)
            .map(|coil| strength(coil).powi(2))
            .sum::<f64>()
            .sqrt();
        let silence = vec![Complex64::ZERO; signal.len()];
        let (model, count) = (Identity::new(&[signal.len()])?, offsets.len() * (coils + 1));
        let level = sigma / COUPLING.hypot(1.0);
        let noise = forward_models::simulate(&model, &silence, count, level, Field::Complex, seed)?;
        let mut values = Vec::with_capacity(offsets.len() * coils * signal.len());
        for (&(hertz, phase), noise) in offsets.iter().zip(noise.chunks(coils + 1)) {
            for (coil, pair) in noise.windows(2).enumerate() {
                let sensitivity =
                    Complex64::from_polar(strength(coil) / norm, 1.0 + 2.4 * coil as f64 + phase);
                values.extend(signal.iter().enumerate().map(|(time, value)| {
                    let shift = Complex64::cis(TAU * hertz * time as f64 * DWELL_TIME);
                    value * sensitivity * shift + pair[0][time] + COUPLING * pair[1][time]
                }));
            }
        }
        Ok(Array::complex(
            &[offsets.len(), coils, signal.len()],
            values,
        )?)
    }
}
