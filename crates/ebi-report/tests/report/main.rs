//! The report and its images, on results whose content is known.
//!
//! Set `EBI_REPORT_OUT` to a folder to keep the pages and look at them.

mod instruments;

use ebi_pipeline::{Array, Complex64, Inference, Model, Summary, TestSignal, Trace};
use proptest::prelude::*;
use serde_json::json;

fn summary(shape: &[usize], extra: serde_json::Value) -> Summary {
    let mut fields = json!({
        "shape": shape, "measurements": 20, "sigma": 5.5, "lambda": 0.4, "order": 2, "chains": 4,
        "draws": 500, "max_rhat": 1.004, "min_ess_bulk": 812.0, "converged": true,
    });
    fields
        .as_object_mut()
        .unwrap()
        .extend(extra.as_object().unwrap().clone());
    serde_json::from_value(fields).unwrap()
}

/// A result with the given mean, bounds `half_width` either side, and support where the mean steps.
fn result(mean: Array, half_width: f64) -> Inference {
    let shape = mean.shape().to_vec();
    let shifted = |shift: f64| match mean.as_real() {
        Some(values) => Array::real(&shape, values.iter().map(|value| value + shift).collect()),
        None => Array::complex(
            &shape,
            mean.iter()
                .map(|z| z + Complex64::new(shift, shift))
                .collect(),
        ),
    };
    let steps = mean
        .iter()
        .zip(mean.iter().skip(1).chain(mean.iter().take(1)))
        .map(|(a, b)| f64::from((a - b).norm() > 3.0 * half_width));
    let support = Array::real(&shape, steps.collect()).unwrap();
    let bounds = [-half_width, half_width].map(|shift| shifted(shift).unwrap());
    Inference::from_parts(
        mean.clone(),
        support.clone(),
        bounds,
        mean,
        support,
        summary(&shape, json!({})),
    )
}

fn example() -> Inference {
    result(TestSignal::Example.sample(&[80]).unwrap(), 2.0)
}

fn render(inference: &Inference, name: &str) -> String {
    let page = ebi_report::render(inference, name);
    if let Some(folder) = std::env::var_os("EBI_REPORT_OUT") {
        std::fs::write(
            std::path::Path::new(&folder).join(format!("{name}.html")),
            &page,
        )
        .unwrap();
    }
    page
}

/// The width, height and palette levels of one of the PNG files.
fn decode(files: &[(String, Vec<u8>)], name: &str) -> (u32, u32, Vec<u8>) {
    let (_, bytes) = files.iter().find(|file| file.0 == name).unwrap();
    let mut reader = png::Decoder::new(std::io::Cursor::new(bytes))
        .read_info()
        .unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let frame = reader.next_frame(&mut pixels).unwrap();
    (frame.width, frame.height, pixels)
}

#[test]
fn the_verdict_and_warnings_come_before_the_figures() {
    let mut inference = example();
    assert!(render(&inference, "signal").contains("no check raised a warning"));
    let warnings = json!([{ "kind": "phase-drift", "message": "the phase turns by 6 degrees" }]);
    inference.summary = summary(&[80], json!({ "warnings": warnings }));
    let page = render(&inference, "warned");
    assert!(page.contains("treat this result with care"));
    assert_eq!(page.matches("turns by 6 degrees").count(), 1);
    assert!(page.find("turns by 6 degrees").unwrap() < page.find("<svg").unwrap());
    inference.summary = summary(&[80], json!({ "converged": false, "max_rhat": null }));
    let page = render(&inference, "stuck");
    assert!(page.contains("Do not rely") && page.contains("could not be computed"));
    assert!(!page.contains("The sampler converged"));
}

#[test]
fn a_condemned_result_says_so_in_the_first_line() {
    let mut inference = example();
    let warnings = json!([{ "kind": "unexplained", "message": "the measurements cancel" }]);
    inference.summary = summary(&[80], json!({ "warnings": warnings, "converged": false }));
    let page = render(&inference, "condemned");
    let line = "<p><strong>do not trust this result:</strong> the measurements cancel</p>";
    assert!(page.contains(&format!("<main>\n<div class=\"verdict bad\">\n{line}")));
}

#[test]
fn the_headline_names_the_family_and_every_order_that_matters() {
    let mut inference = example();
    let mut fields = json!({
        "order": 1, "order_probabilities": [0.54, 0.41, 0.05, 0.0], "max_rhat": 1.009_97,
        "prior_choice": { "family": "edges", "reason": "its risk is lower" },
    });
    inference.summary = summary(&[80], fields.clone());
    let page = render(&inference, "orders");
    assert!(page.contains("edges, orders 0 (54%) and 1 (41%)") && page.contains("risk is lower"));
    assert!(page.contains("1.0099") && !page.contains("1.0100"));
    fields["prior_choice"]["family"] = "learned".into();
    inference.summary = summary(&[80], fields);
    let page = render(&inference, "learned");
    assert!(page.contains("<dd>learned</dd>") && !page.contains("54%") && !page.contains('λ'));
}

#[test]
fn only_the_settings_that_applied_are_listed() {
    let listed = |model: &str, prior: &str| {
        let mut inference = example();
        let settings = json!({
            "model": model, "prior": prior, "folds": 20, "mask_rule": "scaled", "lambda_rule": "paper",
        });
        inference.summary = summary(&[80], json!({ "settings": settings }));
        let page = ebi_report::render(&inference, "settings");
        ["norm", "folds", "mask-rule", "level"]
            .map(|name| page.contains(&format!("<dt>{name}</dt>")))
    };
    assert_eq!(listed("identity", "adaptive"), [false, false, false, true]);
    assert_eq!(listed("dft", "laplace"), [true, true, false, true]);
    assert_eq!(listed("dft", "masked-l1"), [true; 4]);
}

#[test]
fn quantities_show_their_share_from_the_data_and_their_ratios() {
    let mut inference = example();
    let fields = json!({
        "quantities": [{ "name": "a", "mean": 4.0, "sd": 1.0, "lower": 2.0, "upper": 6.0, "determined": 0.42 }],
        "ratios": [
            { "name": "a/b", "estimate": 1.5, "lower": 1.0, "upper": 2.25 },
            { "name": "a/c", "estimate": 40.0, "lower": null, "upper": null },
        ],
    });
    inference.summary = summary(&[80], fields);
    let page = render(&inference, "quantities");
    for expected in ["<td>42%</td>", "1.00 to 2.25", "40.0</td><td>unbounded"] {
        assert!(page.contains(expected), "{expected}");
    }
}

#[test]
fn independent_draws_are_judged_by_their_number() {
    let mut inference = example();
    inference.summary = summary(
        &[80],
        json!({ "independent_draws": true, "max_rhat": 1.03 }),
    );
    let page = render(&inference, "independent");
    assert!(page.contains("<dd>2000</dd>") && !page.contains("R-hat"));
}

#[test]
fn names_stay_text_and_nothing_is_loaded() {
    let name = "<i>a&b</i> \"c\"\u{1}";
    let mut inference = example();
    inference.summary = summary(
        &[80],
        json!({
            "warnings": [{ "kind": "solver", "message": name }],
            "quantities": [{ "name": name, "mean": 1234.5678, "sd": 0.02, "lower": 1234.53, "upper": 1234.61 }],
        }),
    );
    let mut trace = Trace::default();
    (trace.name, trace.chains) = (name.into(), vec![vec![1.0, 2.0]]);
    inference.traces.push(trace);
    let page = ebi_report::render(&inference, name);
    assert!(!page.contains("<i>") && !page.contains('\u{1}'));
    // The title twice, the warning, the quantity, and the trace's title and description.
    assert_eq!(
        page.matches("&lt;i&gt;a&amp;b&lt;/i&gt; &quot;c&quot;")
            .count(),
        6
    );
    assert!(page.contains("1234.530 to 1234.610"));
    assert!(
        !page
            .replace("xmlns=\"http://www.w3.org/2000/svg\"", "")
            .contains("://")
    );
}

#[test]
fn a_long_spectrum_with_one_huge_peak_is_readable() {
    let len = 100_000;
    let line = |index: usize, centre: f64, height: f64| {
        height / Complex64::new(1.0, (index as f64 - centre) / 3.0)
    };
    let values = (0..len).map(|index| line(index, 60_000.0, 1e-2) + line(index, 60_150.0, 3e-5));
    let page = render(
        &result(Array::complex(&[len], values.collect()).unwrap(), 1e-6),
        "spectrum",
    );
    // Each of ten series takes four bytes for a point, in base 64.
    assert!(page.len() < 600_000 + 54 * len, "{} bytes", page.len());
    for expected in [
        "Real part, tallest peaks cut off",
        "Magnitude, logarithmic scale",
        "close-up of points 59",
    ] {
        assert!(page.contains(expected), "{expected}");
    }
}

#[test]
fn images_keep_their_orientation() {
    assert!(ebi_report::images(&example()).is_empty());
    let mut values = vec![0.0; 15];
    values[5 + 3] = 2.0;
    let files = ebi_report::images(&result(Array::real(&[3, 5], values.clone()).unwrap(), 0.1));
    let levels: Vec<u8> = values
        .iter()
        .map(|&value| if value > 0.0 { 255 } else { 0 })
        .collect();
    assert_eq!(decode(&files, "mean.png"), (5, 3, levels));
    let (_, _, overview) = decode(&files, "overview.png");
    assert!(overview.contains(&0) && overview.contains(&255));
    let page = render(
        &result(TestSignal::ShadedEllipses.sample(&[96, 128]).unwrap(), 1.0),
        "image",
    );
    assert!(page.contains("Profile along row 48") && page.contains("Edge probability"));
}

#[test]
fn radar_is_in_decibels_and_metres_with_y_up() {
    let mut values = vec![Complex64::new(0.0, 0.01); 64 * 32];
    values[40 * 32 + 7] = Complex64::new(10.0, 0.0);
    values[3] = Complex64::new(0.0, -1.0);
    let mut inference = result(Array::complex(&[64, 32], values).unwrap(), 0.01);
    (
        inference.summary.settings.model,
        inference.summary.settings.pixel,
    ) = (Model::Sar, Some(0.25));
    let page = render(&inference, "radar");
    for expected in [
        "x (m)",
        "Mean (dB)",
        "Scatterer probability",
        "Profile along y = 2.00 m",
    ] {
        assert!(page.contains(expected), "{expected}");
    }
    let (_, _, levels) = decode(&ebi_report::images(&inference), "mean.png");
    // On a scale of 60 dB, -20 dB is two thirds of the way up.
    assert_eq!(
        [levels[23 * 32 + 7], levels[63 * 32 + 3], levels[0]],
        [255, 170, 0]
    );
}

#[test]
fn a_volume_gives_its_middle_slices() {
    let mut values = vec![0.0; 4 * 6 * 8];
    values[(2 * 6 + 3) * 8 + 4] = 1.0;
    let inference = result(Array::real(&[4, 6, 8], values).unwrap(), 0.1);
    assert!(render(&inference, "volume").contains("Mean at axis 2 = 4"));
    let files = ebi_report::images(&inference);
    for (axis, expected) in [(8, 6, 3 * 8 + 4), (8, 4, 2 * 8 + 4), (6, 4, 2 * 6 + 3)]
        .into_iter()
        .enumerate()
    {
        let (width, height, levels) = decode(&files, &format!("mean_axis{axis}.png"));
        assert_eq!(
            (
                width,
                height,
                levels.iter().position(|&level| level == 255).unwrap()
            ),
            expected
        );
    }
}

#[test]
fn arrays_that_disagree_are_reported() {
    let mut inference = example();
    inference.lower = Array::real(&[1], vec![0.0]).unwrap();
    assert!(render(&inference, "mismatch").contains("Nothing can be drawn"));
    roxmltree::Document::parse(&ebi_report::main_figure(&inference)).unwrap();
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_values_give_well_formed_figures(
        shape in prop::collection::vec(1_usize..5, 1..=3),
        pool in prop::collection::vec(prop_oneof![any::<f64>(), prop::num::f64::ANY, -1.0..1.0, Just(0.0)], 1..5),
        half_width in prop_oneof![Just(0.0), 0.0..1.0],
        complex: bool,
        radar: bool,
    ) {
        let values = pool.iter().copied().cycle().take(shape.iter().product());
        let mean = match complex {
            true => Array::complex(&shape, values.map(|value| Complex64::new(value, -value)).collect()),
            false => Array::real(&shape, values.collect()),
        };
        let mut inference = result(mean.unwrap(), half_width);
        let beside = Some(inference.upper.clone());
        (inference.data_estimate, inference.residual) = (beside.clone(), beside);
        if shape[0] % 2 == 0 {
            let coordinates = inference.mean.iter().map(|z| z.re).collect();
            inference.axis = Some(ebi_pipeline::Axis::new("", "ppm", coordinates));
        }
        if radar {
            (inference.summary.settings.model, inference.summary.settings.pixel) = (Model::Sar, Some(0.5));
        }
        let figure = ebi_report::main_figure(&inference);
        let document = roxmltree::Document::parse(&figure).unwrap();
        for attribute in document.descendants().flat_map(|node| node.attributes()).filter(|attribute| attribute.name() != "href") {
            prop_assert!(!attribute.value().contains("NaN") && !attribute.value().contains("inf"), "{attribute:?}");
        }
        prop_assert!(ebi_report::render(&inference, "any").ends_with("</html>\n"));
        if shape.len() == 2 {
            prop_assert!(ebi_report::images(&inference).len() >= 4);
        }
    }
}
