//! The calibration of simulated scans, whose maps and noise are known.

use ebi_instruments::coils::{
    Average, Calibration, Encoding, Error, Known, Measurement, Noise, Scan,
};
use forward_models::{
    Centering, Complex64, Dft, Field, ForwardModel, Identity, Modulated, Norm, NormalOperator,
    simulate,
};
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

const SIGMA: f64 = 0.02;

/// An object in a ring of coils.
struct Scene {
    shape: Vec<usize>,
    image: Vec<Complex64>,
    maps: Vec<Complex64>,
}

impl Scene {
    fn new(shape: &[usize], coils: usize) -> Self {
        let len: usize = shape.iter().product();
        let place = |index: usize| -> Vec<f64> {
            let stride = |axis: usize| shape[axis + 1..].iter().product::<usize>();
            let along = |axis: usize| {
                2.0 * (index / stride(axis) % shape[axis]) as f64 / shape[axis] as f64 - 1.0
            };
            (0..shape.len()).rev().map(along).collect()
        };
        let object = |at: Vec<f64>| {
            let is_inside = at.iter().map(|part| part * part).sum::<f64>() < 0.6;
            Complex64::from_polar(
                f64::from(is_inside) * (1.0 + 0.3 * (9.0 * at[0]).sin()),
                1.0 + at[1],
            )
        };
        let gain = |coil: usize, at: &[f64]| {
            let centre = Complex64::from_polar(1.6, TAU * coil as f64 / coils as f64 + 0.7);
            (Complex64::new(at[0], at[1]) - centre).inv()
        };
        let map = |index: usize| {
            let at = place(index % len);
            gain(index / len, &at)
                / (0..coils)
                    .map(|coil| gain(coil, &at).norm())
                    .fold(0.0, f64::hypot)
        };
        Self {
            shape: shape.to_vec(),
            image: (0..len).map(place).map(object).collect(),
            maps: (0..coils * len).map(map).collect(),
        }
    }

    fn cartesian(&self) -> Encoding {
        Encoding::cartesian(&self.shape, Centering::Both).unwrap()
    }

    fn measure(&self, encoding: &Encoding, sigma: f64, seed: u64) -> Vec<Complex64> {
        let model = Modulated::new(encoding.model().clone(), self.maps.clone()).unwrap();
        measure(&model, &self.image, sigma, seed)
    }

    /// Every second line, and so many on each side of the centre.
    fn lines(&self, calibration: usize) -> Vec<f64> {
        let (lines, len) = (self.shape[0], self.image.len());
        let is_taken =
            |line: usize| line.is_multiple_of(2) || line.abs_diff(lines / 2) <= calibration;
        (0..len)
            .map(|at| f64::from(is_taken(at * lines / len)))
            .collect()
    }

    /// The true image in the phase of the maps found, with the sine of the angle between the maps.
    fn seen_through(&self, found: &Calibration) -> (Vec<Complex64>, f64) {
        let len = self.image.len();
        let overlap = |point: usize| -> Complex64 {
            (point..self.maps.len())
                .step_by(len)
                .map(|at| found.maps[at].conj() * self.maps[at])
                .sum()
        };
        let image: Vec<Complex64> = (0..len)
            .map(|point| overlap(point) * self.image[point])
            .collect();
        let sine = (1.0 - energy(&image) / energy(&self.image)).max(0.0).sqrt();
        (image, sine)
    }

    /// The true image's mean squared residual, in the noise variances that the likelihood states.
    fn misfit(&self, found: &Calibration) -> f64 {
        let image: Vec<_> = self
            .seen_through(found)
            .0
            .iter()
            .map(|value| value / found.unit)
            .collect();
        let predicted = measure(&found.model, &image, 0.0, 0);
        let samples = predicted.iter().zip(&found.data).zip(&found.precisions);
        let total: f64 = samples
            .map(|((a, b), precision)| precision * (a - b).norm_sqr())
            .sum();
        total
            / found
                .precisions
                .iter()
                .filter(|&&precision| precision > 0.0)
                .count() as f64
    }
}

fn measure(model: &dyn ForwardModel, image: &[Complex64], sigma: f64, seed: u64) -> Vec<Complex64> {
    simulate(model, image, 1, sigma, Field::Complex, seed)
        .unwrap()
        .remove(0)
}

fn energy(values: &[Complex64]) -> f64 {
    values.iter().map(Complex64::norm_sqr).sum()
}

fn noise(len: usize, sigma: f64, seed: u64) -> Vec<Complex64> {
    measure(
        &Identity::new(&[len]).unwrap(),
        &vec![Complex64::ZERO; len],
        sigma,
        seed,
    )
}

fn calibrate(
    encoding: Encoding,
    data: Vec<Complex64>,
    counts: Vec<f64>,
    known: Known,
) -> Result<Calibration, Error> {
    Scan::new(encoding, data, counts)?.calibrate(&known, &|| false)
}

#[track_caller]
fn assert_recovered(scene: &Scene, found: &Calibration, sigma: f64) {
    let (image, sine) = scene.seen_through(found);
    let imaginary =
        (image.iter().map(|value| value.im * value.im).sum::<f64>() / energy(&image)).sqrt();
    let (level, misfit) = (found.sigma / sigma, scene.misfit(found));
    let figures = format!(
        "{:?}: sine {sine:.4}, imaginary {imaginary:.3}, level {level:.3}, misfit {misfit:.3}",
        scene.shape
    );
    println!("{figures}");
    // The level rests on over 2000 complex values, so chance moves it by about 1.5%. Errors of the
    // maps can only raise it.
    assert!(
        sine < 0.02 && imaginary < 0.2 && (0.95..1.15).contains(&level),
        "{figures}"
    );
    assert!(
        (0.8..1.15).contains(&misfit) && found.folded_share == 0.0,
        "{figures}"
    );
}

#[test]
fn maps_and_noise_are_recovered_on_any_grid() {
    for (shape, coils) in [(&[48, 40][..], 8), (&[45, 39], 3), (&[24, 16, 14], 4)] {
        let scene = Scene::new(shape, coils);
        let data = scene.measure(&scene.cartesian(), SIGMA, 1);
        let found = calibrate(scene.cartesian(), data, scene.lines(6), Known::default()).unwrap();
        assert_recovered(&scene, &found, SIGMA);
    }
}

#[test]
fn maps_and_noise_are_recovered_from_spokes_and_spirals() {
    let scene = Scene::new(&[40, 40], 6);
    let spoke = |at: usize| {
        Complex64::from_polar((at % 80) as f64 / 2.0 - 20.0, PI * (at / 80) as f64 / 24.0)
    };
    let spiral = |at: usize| {
        let time = (at % 480) as f64 / 480.0;
        Complex64::from_polar(
            20.0 * time * time,
            TAU * (6.0 * time + (at / 480) as f64 / 4.0),
        )
    };
    for path in [&spoke as &dyn Fn(usize) -> Complex64, &spiral] {
        let frequencies: Vec<f64> = (0..1920).map(path).flat_map(|at| [at.im, at.re]).collect();
        let encoding = Encoding::trajectory(&scene.shape, &frequencies, Centering::Both).unwrap();
        let data = scene.measure(&encoding, SIGMA, 2);
        assert_recovered(
            &scene,
            &calibrate(encoding, data, vec![1.0; 1920], Known::default()).unwrap(),
            SIGMA,
        );
    }
}

#[test]
fn correlated_noise_and_a_dead_coil_are_whitened_in_any_unit() {
    let mut scene = Scene::new(&[48, 40], 5);
    let len = scene.image.len();
    scene.maps.extend(vec![Complex64::ZERO; len]);
    scene.image.iter_mut().for_each(|value| *value *= 1e-9);
    let mut data = scene.measure(&scene.cartesian(), 0.0, 0);
    let white = noise(6 * len, 1e-9 * SIGMA, 3);
    for (at, value) in data[..5 * len].iter_mut().enumerate() {
        *value += white[at] + Complex64::I.powi((at / len) as i32) * white[5 * len + at % len];
    }
    let found = calibrate(scene.cartesian(), data, scene.lines(6), Known::default()).unwrap();
    assert!(found.virtual_coils <= 5);
    assert_recovered(&scene, &found, 1e-9 * SIGMA * (10.0_f64 / 6.0).sqrt());
}

#[test]
fn noise_that_a_filter_shapes_along_the_readout_is_followed() {
    let scene = Scene::new(&[48, 40], 8);
    let (mut data, len) = (scene.measure(&scene.cartesian(), 0.0, 0), scene.image.len());
    let level = |at: usize| {
        if (at % 40).abs_diff(14) < 10 {
            2.0
        } else {
            1.0
        }
    };
    let dft = Dft::new(&scene.shape, Norm::Ortho, Centering::Both).unwrap();
    for (seed, coil) in data.chunks_mut(len).enumerate() {
        let shaped: Vec<_> = noise(len, SIGMA, seed as u64)
            .iter()
            .enumerate()
            .map(|(at, n)| n * level(at))
            .collect();
        coil.iter_mut()
            .zip(measure(&dft, &shaped, 0.0, 0))
            .for_each(|(value, noise)| *value += noise);
    }
    let found = calibrate(scene.cartesian(), data, scene.lines(6), Known::default()).unwrap();
    let misfit = scene.misfit(&found);
    let precision = NormalOperator::new(Arc::new(found.model), &found.precisions, Field::Complex)
        .unwrap()
        .diagonal();
    // The noise variance that the likelihood states for a column, over the true one. 30 lines were taken.
    let stated = |column: usize| {
        let mean = precision[column..].iter().step_by(40).sum::<f64>() / 48.0;
        found.unit.powi(2) * 30.0 / 48.0 / mean / (SIGMA * level(column)).powi(2)
    };
    let (loud, quiet) = (stated(14), stated(31));
    println!("{loud}, {quiet}, {misfit}");
    // One level for all would give 0.6 and 2.4. The maps' errors add to the quiet part most visibly.
    assert!(
        (0.85..1.2).contains(&loud) && (0.85..1.5).contains(&quiet),
        "{loud}, {quiet}"
    );
    assert!((0.8..1.15).contains(&misfit), "{misfit}");
}

#[test]
fn wrong_maps_raise_the_level_of_a_noise_scan() {
    let scene = Scene::new(&[48, 40], 6);
    let (data, samples) = (
        scene.measure(&scene.cartesian(), SIGMA, 4),
        noise(6 * 2000, SIGMA, 5),
    );
    let inflation = |maps: &[Complex64]| {
        let mut known = Known::default();
        (known.maps, known.noise) = (Some(maps), Noise::Scan(&samples));
        calibrate(scene.cartesian(), data.clone(), scene.lines(6), known)
            .unwrap()
            .inflation
    };
    let mut cropped = scene.maps.clone();
    let outside = cropped
        .iter_mut()
        .zip(scene.image.iter().cycle())
        .filter(|(_, x)| x.norm() == 0.0);
    outside.for_each(|(map, _)| *map = Complex64::ZERO);
    assert!(inflation(&cropped) < 1.05);
    cropped[..scene.image.len()]
        .iter_mut()
        .for_each(|map| *map *= 1.5);
    assert!(inflation(&cropped) > 1.5);
}

#[test]
fn an_object_beyond_the_field_of_view_is_noticed() {
    let scene = Scene::new(&[64, 40], 8);
    // Every second line is a full scan of half the field of view.
    let data = scene.measure(&scene.cartesian(), SIGMA, 6);
    let data: Vec<_> = data.chunks(40).step_by(2).flatten().copied().collect();
    let encoding = Encoding::cartesian(&[32, 40], Centering::Both).unwrap();
    let found = calibrate(encoding, data, vec![1.0; 1280], Known::default()).unwrap();
    assert!(found.folded_share > 0.005, "{}", found.folded_share);
}

#[test]
fn a_sparse_centre_is_refused_unless_the_maps_are_given() {
    let scene = Scene::new(&[48, 40], 4);
    let data = scene.measure(&scene.cartesian(), SIGMA, 7);
    let outcome = calibrate(
        scene.cartesian(),
        data.clone(),
        scene.lines(0),
        Known::default(),
    );
    assert!(matches!(outcome, Err(Error::TooLittleCalibration { .. })));
    let mut known = Known::default();
    known.maps = Some(&scene.maps);
    let found = calibrate(scene.cartesian(), data, scene.lines(0), known).unwrap();
    assert!(
        (0.95..1.2).contains(&(found.sigma / SIGMA)),
        "{}",
        found.sigma
    );
}

#[test]
fn repeats_are_turned_into_line_and_give_the_noise() {
    let scene = Scene::new(&[48, 40], 4);
    let turned = |seed: u64, phase: f64| -> Vec<Complex64> {
        scene
            .measure(&scene.cartesian(), SIGMA, seed)
            .iter()
            .map(|y| y * Complex64::cis(phase))
            .collect()
    };
    let (first, second, whole) = (turned(8, -0.4), turned(9, 0.4), vec![true; 1920]);
    let half: Vec<bool> = scene.lines(6).iter().map(|&count| count > 0.0).collect();
    let measurements = [
        Measurement {
            data: &first,
            sampled: &whole,
        },
        Measurement {
            data: &second,
            sampled: &half,
        },
    ];
    let average = Average::new(scene.cartesian(), &measurements, true).unwrap();
    assert!((average.phases[0] + 0.4).abs() < 0.005 && (average.phases[1] - 0.4).abs() < 0.005);
    let mut known = Known::default();
    known.noise = average.noise().unwrap();
    assert_recovered(
        &scene,
        &average.scan.calibrate(&known, &|| false).unwrap(),
        SIGMA,
    );

    let copies = Average::new(scene.cartesian(), &[measurements[0]; 2], true).unwrap();
    assert!(copies.noise().is_none());
}
