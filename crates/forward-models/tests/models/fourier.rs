//! The DFT and the NUFFT against direct sums.

use crate::reference::*;
use forward_models::{Centering, Dft, ForwardModel, Norm, Nufft, Sampled, check_adjoint};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const CENTERINGS: [(Centering, bool, bool); 4] = [
    (Centering::None, false, false),
    (Centering::Data, true, false),
    (Centering::Signal, false, true),
    (Centering::Both, true, true),
];

#[test]
fn dft_matches_a_direct_sum_in_every_convention() {
    let lines = (1..=33).chain([97, 128, 211]).map(|n| vec![n]);
    for shape in lines.chain([vec![6, 9], vec![11, 1], vec![1, 4], vec![3, 4, 5]]) {
        let len: usize = shape.iter().product();
        let (x, n) = (complex(len, 1), len as f64);
        for (centering, data, signal) in CENTERINGS {
            let (sources, targets) = (coordinates(&shape, signal), coordinates(&shape, data));
            let sums = [-1.0, 1.0].map(|sign| direct_sum(&shape, sign, &sources, &x, &targets));
            for (norm, divisor) in [
                (Norm::Backward, 1.0),
                (Norm::Ortho, n.sqrt()),
                (Norm::Forward, n),
            ] {
                let models =
                    [Dft::new, Dft::inverse].map(|plan| plan(&shape, norm, centering).unwrap());
                for ((model, sum), divisor) in models.iter().zip(&sums).zip([divisor, n / divisor])
                {
                    let expected: Vec<_> = sum.iter().map(|value| value / divisor).collect();
                    let error = relative_error(&apply(model, &x), &expected);
                    assert!(error < 1e-12, "{shape:?} {norm:?} {centering:?}: {error}");
                    check_adjoint(model, 1e-12).unwrap();
                }
            }
        }
    }
}

#[test]
fn sampled_dft_keeps_the_chosen_entries() {
    let dft = Dft::new(&[5], Norm::Backward, Centering::Data).unwrap();
    let x = complex(5, 2);
    let full = apply(&dft, &x);
    let sampled = Sampled::new(dft, &[false, true, false, true, true]).unwrap();
    assert_eq!(apply(&sampled, &x), [full[1], full[3], full[4]]);
}

/// The errors of types 2 and 1.
fn nufft_errors(shape: &[usize], frequencies: &[f64], centered: bool, tolerance: f64) -> [f64; 2] {
    let centering = if centered {
        Centering::Signal
    } else {
        Centering::None
    };
    let model = Nufft::new(shape, frequencies, Norm::Backward, centering, tolerance).unwrap();
    check_adjoint(&model, 1e-12).unwrap();
    let grid = coordinates(shape, centered);
    let (x, y) = (
        complex(shape.iter().product(), 3),
        complex(model.data_len(), 4),
    );
    [
        relative_error(
            &apply(&model, &x),
            &direct_sum(shape, -1.0, &grid, &x, frequencies),
        ),
        relative_error(
            &adjoint(&model, &y),
            &direct_sum(shape, 1.0, frequencies, &y, &grid),
        ),
    ]
}

#[test]
fn nufft_meets_every_tolerance() {
    for shape in [&[128][..], &[101], &[16, 21], &[8, 7, 10]] {
        let frequencies: Vec<f64> = uniform(200 * shape.len(), 5)
            .iter()
            .map(|u| 70.0 * u)
            .collect();
        for digits in 3..=12 {
            let tolerance = format!("1e-{digits}").parse().unwrap();
            let errors = nufft_errors(shape, &frequencies, digits % 2 == 0, tolerance);
            assert!(
                errors.iter().all(|&error| error < tolerance),
                "{shape:?} {tolerance}: {errors:?}"
            );
        }
    }
}

#[test]
fn points_on_the_grid_at_its_edge_and_beyond_it_work() {
    let edges = [
        0.0,
        -0.0,
        8.0,
        -8.0,
        16.0,
        32.0,
        0.25,
        7.75,
        -1e-300,
        8.0 - 1e-15,
        -1e-15,
        4099.5,
    ];
    for tolerance in [1e-5, 1e-6, 1e-11] {
        let errors = nufft_errors(&[16], &edges, false, tolerance);
        assert!(errors.iter().all(|&error| error < tolerance), "{errors:?}");
    }
    let far = Nufft::new(&[16], &[0.0, 1e300], Norm::Ortho, Centering::None, 1e-9).unwrap();
    let data = apply(&far, &complex(16, 6));
    assert_eq!(data[0], data[1], "1e300 is a multiple of 16");
}

#[test]
fn whole_frequencies_reproduce_the_dft() {
    for shape in [&[15][..], &[6, 7], &[3, 4, 5]] {
        for (centering, data, _) in CENTERINGS {
            for norm in [Norm::Backward, Norm::Ortho, Norm::Forward] {
                let nufft =
                    Nufft::new(shape, &coordinates(shape, data), norm, centering, 1e-10).unwrap();
                let dft = Dft::new(shape, norm, centering).unwrap();
                let x = complex(dft.data_len(), 7);
                assert!(relative_error(&apply(&nufft, &x), &apply(&dft, &x)) < 1e-10);
                let weights: Vec<f64> = (0..x.len()).map(|i| i as f64).collect();
                assert_eq!(
                    nufft.normal_structure(&weights),
                    dft.normal_structure(&weights)
                );
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn nufft_is_accurate_on_any_small_grid(
        shape in prop::collection::vec(1_usize..9, 1..=3),
        exponent in -11.9..-3.0_f64,
        centered: bool,
        seed: u64,
    ) {
        let frequencies: Vec<f64> = uniform(40 * shape.len(), seed).iter().map(|u| 20.0 * u).collect();
        let tolerance = 10_f64.powf(exponent);
        let errors = nufft_errors(&shape, &frequencies, centered, tolerance);
        // Type 1 on a grid of a few points can cancel by chance.
        prop_assert!(errors[0] < tolerance && errors[1] < 5.0 * tolerance, "{errors:?}");
    }
}
