//! The far-field model against the exact geometry.

use crate::reference::*;
use forward_models::{Complex64, Nufft, SarGeometry, check_adjoint};

fn aperture(range: f64, azimuth: f64) -> SarGeometry {
    let frequencies: Vec<f64> = (0..12).map(|i| 9.3e9 + 5e7 * f64::from(i)).collect();
    let position = |i| {
        let (sin, cos) = (azimuth + 0.004 * f64::from(i)).sin_cos();
        [0.8 * range * cos, 0.8 * range * sin, 0.6 * range]
    };
    SarGeometry::new(&frequencies, &(0..9).map(position).collect::<Vec<_>>()).unwrap()
}

#[test]
fn a_pixel_is_a_scatterer_at_its_stated_place() {
    let apertures = [aperture(1e9, 0.0), aperture(1e9, 2.0)];
    for [rows, cols] in [[8, 12], [7, 9], [1, 5]] {
        let model = Nufft::sar(&apertures, [rows, cols], 0.25, 1e-9).unwrap();
        check_adjoint(&model, 1e-12).unwrap();
        let (row, col) = (rows - 1, 1);
        let mut scene = vec![Complex64::ZERO; rows * cols];
        scene[row * cols + col] = Complex64::ONE;
        let point =
            [(col, cols), (row, rows)].map(|(index, n)| (index as f64 - n as f64 / 2.0) * 0.25);
        let exact: Vec<_> = apertures
            .iter()
            .flat_map(|aperture| aperture.echo(point))
            .collect();
        assert!(relative_error(&apply(&model, &scene), &exact) < 1e-5);
    }
}

#[test]
fn a_scatterer_nearer_by_an_eighth_of_a_wavelength_leads_by_a_quarter_turn() {
    let geometry = SarGeometry::new(&[299_792_458.0], &[[100.0, 0.0, 0.0]]).unwrap();
    assert!((geometry.echo([0.125, 0.0]).next().unwrap() - Complex64::I).norm() < 1e-12);
}
