//! The radar model on the measured Gotcha files.

use crate::{fixture, inputs};
use ebi_pipeline::{Model, Options, Silent, WarningKind, infer};
use std::path::PathBuf;

/// Where exact back-projection puts the bright scatterers, as (x, y) in metres.
const SCATTERERS: [[f64; 2]; 4] = [[-15.6, 21.6], [-27.8, 38.8], [14.05, -16.25], [-12.0, -2.0]];
const SHAPE: [usize; 2] = [416, 304];
const PIXEL: f64 = 0.2;

#[test]
#[ignore = "needs the Gotcha data"]
fn the_known_scatterers_are_in_place_and_in_the_support() {
    let data =
        std::env::var_os("EBI_DATA").map_or(fixture("../../../../../shared/data"), PathBuf::from);
    let file = |degree| data.join(format!("gotcha/data_3dsar_pass1_az00{degree}_HH.mat"));
    let mut files = inputs(file(1));
    files.data.extend((2..=4).map(file));
    let mut options = Options::default();
    options.model = Model::Sar;
    (options.shape, options.pixel) = (Some(SHAPE.into()), Some(PIXEL));
    // The mean and the support do not depend on the draws.
    options.draws = Some(2);
    let result = infer(&files.read(&options).unwrap().problem, &options, &Silent).unwrap();

    let magnitudes: Vec<f64> = result.mean.iter().map(|value| value.norm()).collect();
    let support = result.support.as_real().unwrap();
    let metres = |index: usize, side: usize| (index as f64 - side as f64 / 2.0) * PIXEL;
    for [x, y] in SCATTERERS {
        let distance = |pixel: usize| {
            let (row, col) = (pixel / SHAPE[1], pixel % SHAPE[1]);
            (metres(col, SHAPE[1]) - x).hypot(metres(row, SHAPE[0]) - y)
        };
        let nearby = (0..magnitudes.len()).filter(|&pixel| distance(pixel) < 1.5);
        let peak = nearby
            .max_by(|&a, &b| magnitudes[a].total_cmp(&magnitudes[b]))
            .unwrap();
        assert!(distance(peak) <= 0.4 && support[peak] > 0.9, "({x}, {y})");
    }
    assert!(support.iter().sum::<f64>() < 0.1 * support.len() as f64);
    let mut kinds = result.summary.warnings.iter().map(|warning| warning.kind);
    assert!(kinds.all(|kind| kind == WarningKind::NotConverged));
}
