//! The statistics and both rules against their formulas.

use proptest::{prelude::*, test_runner::RngSeed};
use vbjs_mask::{Error, JointSparsity, SCALED_THRESHOLD};

const VECTORS: [[f64; 4]; 2] = [[0.0, 8.0, -2.0, 1.0], [0.0, 4.0, -4.0, 0.0]];

#[test]
fn both_rules_follow_their_formulas() {
    let joint = JointSparsity::new(&VECTORS).unwrap();
    assert_eq!(joint.mean(), [0.0, 6.0, -3.0, 0.5]);
    assert_eq!(joint.variance(), [0.0, 4.0, 1.0, 0.25]);

    let printed = joint.printed(0.25, 0.25).unwrap();
    assert_eq!(printed.weights, [4.0, 1.0 / 4.25, 0.8, 2.0]);
    assert_eq!(printed.mask(), [1.0, 0.0, 1.0, 1.0]);

    let scaled = joint.scaled(SCALED_THRESHOLD).unwrap();
    assert_eq!(scaled.support, [false, true, true, false]);
    assert_eq!(scaled.weights, [9.5, 0.0, 0.75 / 9.5, 0.9375 * 9.5]);
}

#[test]
fn the_variance_survives_a_large_mean() {
    let shifted = VECTORS.map(|vector| vector.map(|value| value + 1e12));
    let joint = JointSparsity::new(&shifted).unwrap();
    assert_eq!(joint.variance(), [0.0, 4.0, 1.0, 0.25]);
}

#[test]
fn zero_vectors_have_an_empty_support() {
    let scaled = JointSparsity::new(&[[0.0; 3]; 2])
        .unwrap()
        .scaled(0.2)
        .unwrap();
    assert_eq!(scaled.support, [false; 3]);
    assert_eq!(scaled.weights, [1.0; 3]);
}

#[test]
fn bad_input_is_named() {
    assert_eq!(JointSparsity::new(&[[0.0; 0]]), Err(Error::Empty));
    let ragged = JointSparsity::new(&[vec![1.0], vec![1.0, 2.0]]);
    assert!(matches!(ragged, Err(Error::Length { vector: 1, .. })));
    for bad in [f64::NAN, f64::INFINITY, 1e200] {
        let found = JointSparsity::new(&[[0.0, 0.0], [0.0, bad]]);
        assert_eq!(found, Err(Error::NotFinite { vector: 1, row: 1 }));
    }
    let joint = JointSparsity::new(&VECTORS).unwrap();
    assert_eq!(joint.printed(0.0, 1.0), Err(Error::Parameter("epsilon")));
    assert!(joint.scaled(f64::NAN).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn the_scaled_support_is_free_of_units(
        vectors in prop::collection::vec(prop::array::uniform8(-5.0..5.0_f64), 1..6),
        exponent in -100.0..100.0_f64,
    ) {
        let unit = 10_f64.powf(exponent);
        let rescaled: Vec<_> = vectors.iter().map(|v| v.map(|value| value * unit)).collect();
        let support = |vectors| JointSparsity::new(vectors).unwrap().scaled(0.5).unwrap().support;
        prop_assert_eq!(support(&vectors), support(&rescaled));
    }
}
