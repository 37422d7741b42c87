//! The NUFFT against direct sums, on grids that span several bands and tiles or have flat axes.

use forward_models::{Centering, Complex64, ForwardModel, Norm, Nufft};
use std::f64::consts::TAU;

const SAMPLES: usize = 120;

#[test]
fn both_types_match_direct_sums_whatever_the_scratch_holds() {
    // Multiples of the golden ratio fill an interval evenly.
    let spread = |index: usize| (index as f64 * 0.618_033_988_749_895).fract() - 0.5;
    let value = |index: usize| Complex64::new(spread(index * index), spread(7 * index + 3));
    let shapes: [&[usize]; 9] = [
        &[70],
        &[37, 41],
        &[8, 1],
        &[1, 35],
        &[17, 2],
        &[19, 5, 34],
        &[10, 1, 6],
        &[1, 18, 3],
        &[9, 4, 1],
    ];
    for (shape, tolerance) in shapes.iter().flat_map(|&s| [(s, 1e-5), (s, 1e-12)]) {
        let (axes, points) = (shape.len(), shape.iter().product::<usize>());
        let frequency = |index: usize| 1.3 * shape[index % axes] as f64 * spread(index * index + 1);
        let frequencies: Vec<f64> = (0..SAMPLES * axes).map(frequency).collect();
        let entry = |sample: usize, mut point: usize| {
            let mut turns = 0.0;
            for (axis, &len) in shape.iter().enumerate().rev() {
                turns += frequencies[sample * axes + axis] * (point % len) as f64 / len as f64;
                point /= len;
            }
            Complex64::cis(-TAU * turns)
        };
        let assert_close = |found: &[Complex64], direct: &dyn Fn(usize) -> Complex64| {
            let (mut error, mut size) = (0.0, 0.0);
            for (index, found) in found.iter().enumerate() {
                let expected = direct(index);
                error += (found - expected).norm_sqr();
                size += expected.norm_sqr();
            }
            let relative = (error / size).sqrt();
            assert!(relative < tolerance, "{shape:?}: {relative:e}");
        };
        let model = Nufft::new(
            shape,
            &frequencies,
            Norm::Backward,
            Centering::None,
            tolerance,
        )
        .unwrap();
        let dirty = |len| vec![Complex64::new(f64::NAN, f64::NAN); len];
        let input = |len| (0..len).map(value).collect::<Vec<_>>();

        let mut data = dirty(SAMPLES);
        model.apply(&input(points), &mut data, &mut dirty(model.scratch_len()));
        assert_close(&data, &|sample| {
            (0..points)
                .map(|point| entry(sample, point) * value(point))
                .sum()
        });
        let mut unknown = dirty(points);
        model.adjoint(
            &input(SAMPLES),
            &mut unknown,
            &mut dirty(model.scratch_len()),
        );
        assert_close(&unknown, &|point| {
            (0..SAMPLES)
                .map(|sample| entry(sample, point).conj() * value(sample))
                .sum()
        });
    }
}
