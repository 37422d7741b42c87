//! The radar model on scenes whose echoes are summed directly here.

use ebi_instruments::radar::{Collection, Grid, Pulse, Scatterer, Scene, Settings};
use mcmc::Variates;
use num_complex::Complex64;
use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

const FREQUENCIES: usize = 48;
const PULSES: usize = 64;
/// x, y and the amplitude.
type Target = (f64, f64, f64);
const THREE: [Target; 3] = [(0.93, 1.71, 1.0), (-2.21, -0.88, 0.6), (2.56, -2.37, 0.3)];

/// The range in metres, and the first azimuth and the arc in degrees.
#[derive(Clone, Copy)]
struct Flight(f64, f64, f64);
const USUAL: Flight = Flight(9e3, -2.0, 4.0);

impl Flight {
    fn antenna(self, pulse: usize) -> [f64; 3] {
        let (sin, cos) = (self.1 + self.2 * pulse as f64 / PULSES as f64)
            .to_radians()
            .sin_cos();
        [0.8 * self.0 * cos, 0.8 * self.0 * sin, 0.6 * self.0]
    }

    fn echo(self, (x, y, amplitude): Target, pulse: usize, row: usize) -> Complex64 {
        let [a, b, c] = self.antenna(pulse);
        let further = (a - x).hypot(b - y).hypot(c) - self.0;
        Complex64::from_polar(amplitude, -4.0 * PI * hertz(row) / 299_792_458.0 * further)
    }

    fn echoes(self, targets: &[Target], pulse: usize, row: usize) -> Complex64 {
        targets.iter().map(|&own| self.echo(own, pulse, row)).sum()
    }

    /// Four apertures of `sample(pulse, row)`, with noise.
    fn collect(
        self,
        sigma: f64,
        seed: u64,
        mut sample: impl FnMut(usize, usize) -> Complex64,
    ) -> Collection {
        let mut noise = Variates::new(seed, 0);
        let pulse = |pulse: usize| Pulse {
            antenna: self.antenna(pulse),
            samples: (0..FREQUENCIES)
                .map(|row| {
                    (
                        hertz(row),
                        Some(sample(pulse, row) + sigma * gaussian(&mut noise)),
                    )
                })
                .collect(),
        };
        let pulses: Vec<Pulse> = (0..PULSES).map(pulse).collect();
        Collection::new(
            &pulses
                .chunks(PULSES / 4)
                .map(<[_]>::to_vec)
                .collect::<Vec<_>>(),
        )
    }
}

fn hertz(row: usize) -> f64 {
    9.3e9 + 1.2e7 * row as f64
}

fn gaussian(variates: &mut Variates) -> Complex64 {
    FRAC_1_SQRT_2 * Complex64::new(variates.normal(), variates.normal())
}

fn fit_with(collection: &Collection, side: usize, change: impl FnOnce(&mut Settings)) -> Scene {
    let mut settings = Settings::default();
    change(&mut settings);
    Scene::fit(
        collection,
        Grid::new([side; 2], 0.2, [0.0; 2]),
        &settings,
        &(),
    )
    .unwrap()
}

fn fit(collection: &Collection) -> Scene {
    fit_with(collection, 36, |_| ())
}

fn nearest(scene: &Scene, (x, y, _): Target) -> &Scatterer {
    let mut all = scene.scatterers.iter();
    let found = all.find(|found| (found.position[0] - x).hypot(found.position[1] - y) < 0.12);
    found.expect("a scatterer at the target")
}

#[track_caller]
fn assert_recovered(scene: &Scene, targets: &[Target]) {
    assert_eq!(
        scene.scatterers.len(),
        targets.len(),
        "{:?}",
        scene.scatterers
    );
    for &target in targets {
        let (amplitude, _) = nearest(scene, target).amplitude(0.95);
        assert!(
            (amplitude / target.2 - 1.0).abs() < 0.04,
            "{amplitude} for {target:?}"
        );
    }
    assert!(scene.findings.scatterers_settled && scene.findings.variances_converged);
}

#[test]
fn the_grids_echoes_match_a_direct_sum_at_any_range_and_angle() {
    let grid = Grid::new([13, 10], 0.9, [3.0, -2.0]);
    let mut variates = Variates::new(1, 0);
    let image: Vec<_> = (0..130).map(|_| gaussian(&mut variates)).collect();
    for flight in [
        USUAL,
        Flight(5e5, 130.0, 2.0),
        Flight(120.0, 200.0, 5.0),
        Flight(15.0, 0.0, 300.0),
    ] {
        let echoes = flight
            .collect(0.0, 0, |_, _| Complex64::ZERO)
            .echoes(grid, &image)
            .unwrap();
        let (mut error, mut energy) = (0.0, 0.0);
        for (pulse, row) in (0..PULSES).flat_map(|pulse| [0, 17, 47].map(|row| (pulse, row))) {
            let term = |(pixel, value): (usize, &Complex64)| {
                let [x, y] = grid.point(pixel);
                value * flight.echo((x, y, 1.0), pulse, row)
            };
            let exact: Complex64 = image.iter().enumerate().map(term).sum();
            error += (echoes[pulse][row] - exact).norm_sqr();
            energy += exact.norm_sqr();
        }
        assert!(
            error < 1e-4 * energy,
            "{} at {} m",
            error / energy,
            flight.0
        );
    }
}

#[test]
fn intervals_hold_places_and_amplitudes_between_the_pixels() {
    let (mut variates, mut squares, mut held) = (Variates::new(2, 1), 0.0, 0.0);
    for seed in 0..4 {
        let mut place = |index: i32| 2.0 * f64::from(index - 2) + 0.4 * variates.uniform();
        let targets: Vec<Target> = (0..25)
            .map(|index| (place(index / 5), place(index % 5), 1.0))
            .collect();
        let collection = USUAL.collect(3.0, seed, |pulse, row| USUAL.echoes(&targets, pulse, row));
        let scene = fit_with(&collection, 52, |settings| settings.calibrate = false);
        assert!(scene.scatterers.len() <= 26);
        for &target in &targets {
            let found = nearest(&scene, target);
            for (axis, truth) in [target.0, target.1].into_iter().enumerate() {
                squares += ((found.position[axis] - truth) / found.position_sd[axis]).powi(2);
            }
            let (_, [lower, upper]) = found.amplitude(0.8);
            held += f64::from((lower..upper).contains(&1.0));
        }
    }
    // Four standard errors of a mean of 200 squared normals, and of 100 trials at 0.8.
    assert!((120.0..280.0).contains(&squares), "{squares}");
    assert!((64.0..=96.0).contains(&held), "{held}");
}

#[test]
fn false_alarms_come_at_the_stated_rate() {
    let (rate, runs) = (3e-3, 12);
    let count = |seed: u64| {
        let noise = USUAL.collect(1.0, seed, |_, _| Complex64::ZERO);
        let scene = fit_with(&noise, 70, |settings| {
            (settings.false_alarm, settings.calibrate) = (rate, false)
        });
        scene.scatterers.len()
    };
    let found = (0..runs).map(count).sum::<usize>() as f64;
    // A cell is 0.325 m by 0.28 m, and the count is Poisson's.
    let expected = runs as f64 * rate * 14.0 * 14.0 / (0.325 * 0.28);
    assert!(
        (found - expected).abs() < 4.0 * expected.sqrt(),
        "{found} for {expected}"
    );
}

#[test]
fn autofocus_makes_no_scatterer_out_of_speckle() {
    for seed in 10..13 {
        let scene = fit(&USUAL.collect(1.0, seed, |_, _| Complex64::ZERO));
        assert!(scene.findings.phases.is_none() && scene.scatterers.is_empty());
    }
}

#[test]
fn jitter_and_defocus_are_taken_out_from_an_oblique_look_at_close_range() {
    let (flight, mut variates) = (Flight(200.0, 123.0, 4.0), Variates::new(3, 1));
    let bow = |pulse: usize| 5.0 * (2.0 * pulse as f64 / (PULSES - 1) as f64 - 1.0).powi(2);
    let errors: Vec<f64> = (0..PULSES)
        .map(|pulse| bow(pulse) + 0.4 * variates.normal())
        .collect();
    let sample =
        |pulse: usize, row| flight.echoes(&THREE, pulse, row) * Complex64::cis(errors[pulse]);
    let scene = fit(&flight.collect(0.1, 3, sample));
    assert_recovered(&scene, &THREE);
    let phases = scene.findings.phases.unwrap();
    let left: Complex64 = phases
        .iter()
        .zip(&errors)
        .map(|(a, b)| Complex64::cis(a - b))
        .sum();
    assert!(left.norm() > 0.98 * PULSES as f64);
}

#[test]
fn neighbours_on_one_line_are_not_taken_for_errors_of_the_instrument() {
    for targets in [
        [(1.0, 0.0, 1.0), (1.0, 1.7, 0.3)],
        [(1.0, 0.0, 1.0), (1.3, 0.0, 0.7)],
    ] {
        let scene = fit(&USUAL.collect(0.1, 4, |pulse, row| USUAL.echoes(&targets, pulse, row)));
        assert_recovered(&scene, &targets);
        assert!(scene.findings.phases.is_none() && scene.findings.response.is_none());
    }
}

#[test]
fn a_tone_and_a_bad_pulse_cost_only_themselves() {
    let mut variates = Variates::new(5, 1);
    let scene = fit(&USUAL.collect(0.1, 5, |pulse, row| {
        let burst = f64::from(pulse == 20) * 50.0 * gaussian(&mut variates);
        USUAL.echoes(&THREE, pulse, row) + burst + f64::from(row == 7) * 30.0
    }));
    assert_recovered(&scene, &THREE);
    assert!(scene.findings.pulse_variances[20] > 1e4);
    assert!(
        scene
            .findings
            .frequency_variances
            .iter()
            .all(|rows| rows[7] > 1e4)
    );
    assert!((scene.findings.noise_variance / 0.01 - 1.0).abs() < 0.25);
}

#[test]
fn a_ripple_over_the_band_does_not_repeat_the_scatterers() {
    let gain = |row: usize| Complex64::cis(0.4 * (2.0 * TAU * row as f64 / 47.0).cos());
    let scene = fit(&USUAL.collect(0.1, 6, |pulse, row| {
        gain(row) * USUAL.echoes(&THREE, pulse, row)
    }));
    assert_recovered(&scene, &THREE);
}

#[test]
fn only_a_glint_gets_an_amplitude_for_each_aperture() {
    let sample = |pulse: usize, row| {
        f64::from(pulse / 16 == 2) * USUAL.echo(THREE[0], pulse, row)
            + USUAL.echo(THREE[1], pulse, row)
    };
    let scene = fit(&USUAL.collect(0.1, 7, sample));
    assert_recovered(&scene, &THREE[..2]);
    for (aperture, amplitude) in scene.scatterers[0].amplitudes.iter().enumerate() {
        assert!((amplitude.norm() - f64::from(aperture == 2)).abs() < 0.02);
    }
    let steady = &scene.scatterers[1].amplitudes;
    assert!(steady.iter().all(|amplitude| *amplitude == steady[0]));
}

#[test]
fn phases_that_are_not_referred_to_the_scene_are_noticed() {
    let sample = |pulse: usize, row| {
        let drift = Complex64::cis(hertz(row) * 4e-8 * (pulse as f64).powf(1.3));
        drift * USUAL.echoes(&THREE, pulse, row)
    };
    assert!(fit(&USUAL.collect(0.1, 8, sample)).findings.is_unreferred);
}
