//! Scans by several coils, from the arrays to the intervals.

use ebi_pipeline::{
    Array, Centered, Coils, Complex64, Inference, Norm, Options, Prior, Problem, Silent, infer,
};
use forward_models::{Centering, Dft, Field, Modulated, simulate};
use std::f64::consts::TAU;
use std::sync::Arc;

const SIDE: usize = 48;
const POINTS: usize = SIDE * SIDE;
const COILS: usize = 4;
const SIGMA: f64 = 0.05;

fn place(point: usize) -> Complex64 {
    Complex64::new((point % SIDE) as f64, (point / SIDE) as f64) * 2.0 / SIDE as f64
        - Complex64::new(1.0, 1.0)
}

fn truth(point: usize) -> Complex64 {
    let at = place(point);
    let texture = 1.0 + 0.25 * (11.0 * at.re + 5.0 * at.im * at.im).sin() * (8.0 * at.im).cos();
    Complex64::from_polar(f64::from(at.norm() < 0.8) * texture, 0.7 + 0.5 * at.re)
}

fn maps() -> Vec<Complex64> {
    let gain = |coil: usize, point: usize| {
        (place(point) - Complex64::from_polar(1.5, TAU * coil as f64 / COILS as f64 + 0.7)).inv()
    };
    let norm = |point: usize| {
        (0..COILS)
            .map(|coil| gain(coil, point).norm())
            .fold(0.0, f64::hypot)
    };
    (0..COILS * POINTS)
        .map(|at| gain(at / POINTS, at % POINTS) / norm(at % POINTS))
        .collect()
}

/// Lines that are not taken hold zeros, as in a scanner's file. The transform is NumPy's default.
fn scan(is_taken: impl Fn(usize) -> bool) -> (Problem, Options) {
    let dft = Dft::new(
        &[SIDE, SIDE],
        forward_models::Norm::Backward,
        Centering::Both,
    )
    .unwrap();
    let model = Modulated::new(Arc::new(dft), maps()).unwrap();
    let image: Vec<Complex64> = (0..POINTS).map(truth).collect();
    let data = simulate(&model, &image, 1, SIGMA * SIDE as f64, Field::Complex, 1)
        .unwrap()
        .remove(0);
    let kept = data
        .iter()
        .enumerate()
        .map(|(at, y)| y * f64::from(is_taken(at / SIDE % SIDE)));
    let mut problem =
        Problem::new(Array::complex(&[1, COILS, SIDE, SIDE], kept.collect()).unwrap());
    problem.coils = Some(Coils::default());
    let mut options = Options::default();
    options.centered = Some(Centered::Both);
    (problem, options)
}

fn accelerated(line: usize) -> bool {
    line.is_multiple_of(2) || line.abs_diff(SIDE / 2) <= 6
}

fn object() -> impl Iterator<Item = usize> {
    (0..POINTS).filter(|&point| truth(point) != Complex64::ZERO)
}

fn mean_over_object(value: impl Fn(usize) -> f64) -> f64 {
    object().map(value).sum::<f64>() / object().count() as f64
}

/// The share of the object's pixels whose magnitude lies within its bounds.
fn coverage(
    result: &Inference,
    magnitude: impl Fn(usize) -> f64,
    object: impl Iterator<Item = usize>,
) -> f64 {
    let [lower, upper] = [&result.magnitude_lower, &result.magnitude_upper]
        .map(|bound| bound.as_ref().unwrap().as_real().unwrap());
    let held: Vec<f64> = object
        .map(|at| f64::from((lower[at]..=upper[at]).contains(&magnitude(at))))
        .collect();
    held.iter().sum::<f64>() / held.len() as f64
}

#[test]
fn an_accelerated_scan_needs_neither_maps_nor_noise() {
    let (problem, options) = scan(accelerated);
    let result = infer(&problem, &options, &Silent).unwrap();
    assert_eq!(result.summary.warnings, []);
    assert!((result.summary.sigma / (SIGMA * SIDE as f64) - 1.0).abs() < 0.06);

    let (mean, found): (Vec<_>, Vec<_>) = (
        result.mean.iter().collect(),
        result.coil_maps.as_ref().unwrap().iter().collect(),
    );
    let (maps, coils) = (maps(), |point: usize| {
        (point..COILS * POINTS).step_by(POINTS)
    });
    assert!((0..POINTS).all(|point| {
        (coils(point).map(|at| found[at].norm_sqr()).sum::<f64>() - 1.0).abs() < 1e-9
    }));
    let error = mean_over_object(|point| {
        coils(point)
            .map(|at| (found[at] * mean[point] - maps[at] * truth(point)).norm_sqr())
            .sum()
    });
    // Least squares on every line would have an error of SIGMA.
    assert!(error.sqrt() < SIGMA, "{}", error.sqrt());
    let held = coverage(&result, |point| truth(point).norm(), object());
    assert!((0.9..0.995).contains(&held), "{held}");
}

#[test]
fn given_maps_unfold_a_regular_pattern_and_bound_both_parts() {
    let (mut problem, mut options) = scan(|line| line.is_multiple_of(2));
    problem.coils.as_mut().unwrap().maps =
        Some(Array::complex(&[COILS, SIDE, SIDE], maps()).unwrap());
    options.sigma = Some(SIGMA * SIDE as f64);
    let result = infer(&problem, &options, &Silent).unwrap();
    let [lower, upper] =
        [&result.lower, &result.upper].map(|bound| bound.iter().collect::<Vec<_>>());
    for part in [|value: Complex64| value.re, |value: Complex64| value.im] {
        let held = mean_over_object(|at| {
            f64::from((part(lower[at])..=part(upper[at])).contains(&part(truth(at))))
        });
        assert!((0.9..0.998).contains(&held), "{held}");
    }
}

/// With every second line, each pixel is unfolded from the one half the image away (Pruessmann et al., 1999).
#[test]
fn without_a_prior_the_intervals_show_the_g_factor() {
    let (mut problem, mut options) = scan(|line| line.is_multiple_of(2));
    let maps = maps();
    problem.coils.as_mut().unwrap().maps =
        Some(Array::complex(&[COILS, SIDE, SIDE], maps.clone()).unwrap());
    (options.sigma, options.draws) = (Some(SIGMA * SIDE as f64), Some(50));
    (options.prior, options.order, options.lambda) = (Some(Prior::Gaussian), Some(0), Some(1e-3));
    let result = infer(&problem, &options, &Silent).unwrap();
    let g_factor = |point: usize| {
        let twin = (point + POINTS / 2) % POINTS;
        let product = |coil: usize| maps[coil * POINTS + point].conj() * maps[coil * POINTS + twin];
        (1.0 - (0..COILS).map(product).sum::<Complex64>().norm_sqr())
            .sqrt()
            .recip()
    };
    let mut points: Vec<usize> = object().collect();
    points.sort_by(|&a, &b| g_factor(a).total_cmp(&g_factor(b)));
    assert!(g_factor(points[points.len() - 200]) > 1.05 * g_factor(points[200]));
    let sd = result.sd.as_real().unwrap();
    for group in [&points[..200], &points[points.len() - 200..]] {
        let ratio = |&at: &usize| sd[at] / (SIGMA * 2_f64.sqrt() * g_factor(at));
        // 200 draws give each sd to 3.5%, and their mean to 0.3%. The rest allows for the noise's profile.
        let mean = group.iter().map(ratio).sum::<f64>() / 200.0;
        assert!((mean - 1.0).abs() < 0.03, "{mean}");
    }
}

#[test]
fn a_smaller_shape_crops_every_result_and_places_the_quantities() {
    let (mut problem, mut options) = scan(|_| true);
    (options.shape, options.norm) = (Some(vec![20, SIDE]), Norm::Forward);
    let weights = (0..20 * SIDE).map(|at| f64::from(at / SIDE == 0)).collect();
    problem.quantities = vec![("row".into(), Array::real(&[20, SIDE], weights).unwrap())];
    let result = infer(&problem, &options, &Silent).unwrap();
    assert_eq!(
        [
            result.mean.shape(),
            result.sd.shape(),
            &result.summary.shape
        ],
        [[20, SIDE]; 3]
    );
    assert_eq!(result.coil_maps.unwrap().shape(), [COILS, 20, SIDE]);
    let expected = POINTS as f64
        * (14 * SIDE..15 * SIDE)
            .map(|at| truth(at).norm())
            .sum::<f64>();
    let row: f64 = result.mean.iter().take(SIDE).map(|value| value.re).sum();
    for found in [row, result.summary.quantities[0].mean] {
        assert!(
            (found / expected - 1.0).abs() < 0.04,
            "{found}, not {expected}"
        );
    }
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    type Change = fn(&mut Problem, &mut Options);
    fn flags(shape: &[usize], flag: impl Fn(usize) -> bool) -> Option<Array> {
        Array::real(
            shape,
            (0..shape.iter().product())
                .map(flag)
                .map(f64::from)
                .collect(),
        )
        .ok()
    }
    let cases: [(&str, Change); 7] = [
        ("look centred", |_, options| options.centered = None),
        ("does not fit", |_, options| {
            options.shape = Some(vec![SIDE + 1, SIDE])
        }),
        ("too little calibration", |problem, _| {
            problem.sampled = flags(&[SIDE, 1], |line| line % 2 == 0)
        }),
        ("differs between the coils", |problem, _| {
            problem.sampled = flags(&[COILS, 1, 1], |coil| coil > 0)
        }),
        ("every sampled value is zero", |problem, _| {
            problem.data = flags(&[1, COILS, SIDE, SIDE], |_| false).unwrap()
        }),
        ("coils first", |problem, _| {
            problem.coils.as_mut().unwrap().maps = flags(&[SIDE, SIDE, COILS], |_| true)
        }),
        ("at least 8 samples", |problem, _| {
            problem.coils.as_mut().unwrap().noise_scan = flags(&[COILS, 3], |_| true)
        }),
    ];
    for (cause, change) in cases {
        let (mut problem, mut options) = scan(accelerated);
        change(&mut problem, &mut options);
        let message = infer(&problem, &options, &Silent).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
