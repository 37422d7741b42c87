//! What the report adds for spectra, MR images and radar scenes.

use super::{decode, render, result, summary};
use ebi_pipeline::{Array, Axis, Bounded, Complex64, Scatterer};
use serde_json::{Value, json};

/// What the page's script draws from.
fn chart(page: &str) -> Value {
    let (_, rest) = page.split_once("application/json\">").unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

#[test]
fn a_proton_spectrum_opens_on_the_metabolites_with_shifts_falling() {
    let len = 1001;
    let shifts: Vec<f64> = (0..len).map(|index| index as f64 / 100.0).collect();
    let peak = |shift: &f64| 1.0 / Complex64::new(1.0, (shift - 2.0) / 0.03);
    let mean = Array::complex(&[len], shifts.iter().map(peak).collect()).unwrap();
    let mut inference = result(mean, 0.05);
    inference.axis = Some(Axis::new("chemical shift", "ppm", shifts));
    for (nucleus, expected) in [("1H", [4.21, 0.19]), ("31P", [10.01, -0.01])] {
        let fields = json!({
            "spectrometer": { "nucleus": nucleus, "dwell_time": 1e-3, "frequency_mhz": 297.2 },
            "alignment": { "frequencies": [-0.004, 0.0, 0.004], "signs": [1.0, 1.0, 1.0] },
        });
        inference.summary = summary(&[len], fields);
        let page = render(&inference, nucleus);
        let chart = chart(&page);
        assert_eq!(chart["label"], "chemical shift (ppm)");
        assert_eq!(chart["panels"][0]["label"], "real part");
        for (end, expected) in expected.into_iter().enumerate() {
            assert!((chart["view"][end].as_f64().unwrap() - expected).abs() < 1e-9);
        }
        let (_, offsets) = page.split_once("Frequency shift").unwrap();
        assert!(offsets.contains(">Hz<") && offsets.contains(">−4<") && !page.contains(">Sign<"));
    }
}

#[test]
fn a_signal_too_long_to_carry_zooms_around_its_close_up() {
    let len = 400_000;
    let values = (0..len).map(|index| f64::from(index > 390_000)).collect();
    let page = render(
        &result(Array::real(&[len], values).unwrap(), 0.1),
        "longest",
    );
    let chart = chart(&page);
    let [start, count] = ["start", "len"].map(|key| chart["series"][0][key].as_f64().unwrap());
    assert!(start > 0.0 && start + count == 400_000.0);
    assert!(
        chart["view"][0].as_f64() < Some(390_000.0) && chart["view"][1].as_f64() > Some(390_000.0)
    );
}

#[test]
fn an_mr_image_stands_beside_the_zero_filled_one_on_the_same_scale() {
    let image = |top: f64| {
        let values = [top, top, 0.0, 0.0, 0.0, 0.0].map(|value| Complex64::new(0.0, value));
        Array::complex(&[3, 2], values.into()).unwrap()
    };
    let mut inference = result(image(5.0), 0.1);
    inference.summary = summary(&[3, 2], json!({ "coils": { "coils": 8 } }));
    (inference.data_estimate, inference.residual) = (Some(image(1.0)), Some(image(4.0)));
    let page = render(&inference, "mri");
    assert!(page.contains("Zero-filled; Magnitude"));
    let files = ebi_report::images(&inference);
    for (name, level) in [("mean.png", 255), ("data.png", 51), ("residual.png", 255)] {
        assert_eq!(decode(&files, name), (2, 3, vec![level, level, 0, 0, 0, 0]));
    }
    // A coronal slice whose rows run to the patient's right, and whose columns run to the feet.
    let coils = json!({ "directions": [[-1, 0, 0], [0, 0, -1]] });
    inference.summary = summary(&[3, 2], json!({ "coils": coils }));
    let files = ebi_report::images(&inference);
    assert_eq!(
        decode(&files, "mean.png"),
        (3, 2, vec![0, 0, 255, 0, 0, 255])
    );
}

#[test]
fn scatterers_are_listed_brightest_first_on_a_grid_with_its_own_centre() {
    let mut values = vec![Complex64::new(0.01, 0.0); 64];
    values[5 * 8 + 2] = Complex64::ONE;
    let mut inference = result(Array::complex(&[8, 8], values).unwrap(), 0.01);
    let settings = json!({ "model": "sar", "pixel": 0.5, "center": [100.0, -20.0] });
    inference.summary = summary(&[8, 8], json!({ "settings": settings }));
    let powers = inference.mean.iter().map(|z| z.norm_sqr()).collect();
    inference.power = Some(Array::real(&[8, 8], powers).unwrap());
    let near = |value: f64| Bounded {
        value,
        lower: value - 0.02,
        upper: value + 0.02,
    };
    for (x, amplitude) in [(101.0, 0.25), (99.0, 1.0)] {
        let mut found = Scatterer::default();
        (found.x, found.y, found.amplitude) = (near(x), near(-19.5), near(amplitude));
        inference.scatterers.push(found);
    }
    let page = render(&inference, "scatterers");
    assert!(page.contains("Profile along y = −19.50 m") && page.contains("Rings mark"));
    let [bright, faint] =
        ["99.000 (98.980 to 99.020)", "101.000 ("].map(|row| page.find(row).unwrap());
    assert!(bright < faint);
    let files = ebi_report::images(&inference);
    assert_eq!(decode(&files, "power.png"), decode(&files, "mean.png"));
}
