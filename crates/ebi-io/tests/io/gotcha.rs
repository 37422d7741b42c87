//! The radar model on the measured Gotcha files.

use crate::inputs;
use ebi_pipeline::{Inference, Model, Options, Silent, infer};
use std::path::PathBuf;

/// Where exact back-projection puts two bright reflectors, as (x, y) in metres. The second is 6 dB down.
const REFLECTORS: [[f64; 2]; 2] = [[-15.6, 21.6], [-27.8, 38.8]];

fn image(names: &[String], shape: [usize; 2], center: [f64; 2]) -> Inference {
    let data =
        PathBuf::from(std::env::var_os("EBI_DATA").expect("EBI_DATA names the measured data"));
    let mut files = inputs(data.join(&names[0]));
    files
        .data
        .extend(names[1..].iter().map(|name| data.join(name)));
    let mut options = Options::default();
    (options.model, options.center) = (Model::Sar, Some(center));
    (options.shape, options.pixel) = (Some(shape.into()), Some(0.2));
    // The mean and the scatterers do not depend on the draws.
    options.draws = Some(2);
    let loaded = files.read(&options).unwrap();
    infer(&loaded.problem, &loaded.options, &Silent).unwrap()
}

#[test]
#[ignore = "needs the Gotcha data"]
fn the_reflectors_are_in_place_and_alike_in_both_formats_and_on_any_grid() {
    let name = |degree| format!("gotcha/data_3dsar_pass1_az00{degree}_HH.mat");
    let result = image(&[1, 2, 3, 4].map(name), [128, 96], [-21.0, 30.0]);
    for (found, [x, y]) in result.scatterers.iter().zip(REFLECTORS) {
        assert!(
            (found.x.value - x).hypot(found.y.value - y) < 0.1,
            "{found:?}"
        );
    }
    let [first, second] = [0, 1].map(|rank| result.scatterers[rank].amplitude.value);
    assert!((0.4..0.6).contains(&(second / first)));
    assert!(result.summary.alignment.is_some() && result.summary.failed_solves == 0);

    let shifted = image(&["cphd/gotcha_float.cphd".into()], [32, 32], [-15.1, 21.1]);
    assert!((shifted.scatterers[0].amplitude.value / first - 1.0).abs() < 0.03);
}
