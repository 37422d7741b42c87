//! The vectorised kernels against sums over one patch at a time.

use super::classes::Classes;
use super::cosines::Cosines;
use super::layout::{Layout, indices};
use super::stencil::Stencil;
use crate::learned::dictionary::INFLATION;
use crate::learned::tests::normals;

const SHAPES: [&[usize]; 4] = [&[29, 31], &[2, 9], &[4, 1, 6], &[5, 3, 6]];

/// Each point's patch, with the grid mirrored at its borders.
fn patches(layout: &Layout, x: &[f64]) -> Vec<Vec<f64>> {
    let value = |centre: [usize; 3], place: [usize; 3]| {
        let flat = (0..3).fold(0, |flat, axis| {
            let len = layout.shape[axis] as isize;
            let at = (centre[axis] + place[axis]) as isize - layout.sides[axis] as isize / 2;
            let at = at.rem_euclid(2 * len);
            flat * len + if at < len { at } else { 2 * len - 1 - at }
        });
        x[flat as usize]
    };
    let patch = |centre| {
        indices(layout.sides)
            .map(|place| value(centre, place))
            .collect()
    };
    indices(layout.shape).map(patch).collect()
}

fn whitened(classes: &Classes, point: usize, patch: &[f64]) -> Vec<f64> {
    let product = |row: &[f64; 32]| {
        row.iter()
            .zip(patch)
            .map(|(entry, value)| entry * value)
            .sum()
    };
    classes.roots[usize::from(classes.labels[point])]
        .iter()
        .map(product)
        .collect()
}

#[test]
fn the_stencil_is_the_mean_of_the_patches_precisions() {
    for shape in SHAPES {
        let layout = Layout::new(shape);
        let [pilot, x, y] = [0, 1, 2].map(|stream| normals(layout.points(), stream));
        let classes = Classes::fit(&layout, &layout.mirror(&pilot, 0.0), 0.1);
        let mut expected = 0.0;
        for (point, (x, y)) in patches(&layout, &x)
            .iter()
            .zip(&patches(&layout, &y))
            .enumerate()
        {
            let [x, y] = [x, y].map(|patch| whitened(&classes, point, patch));
            expected += x.iter().zip(y).map(|(x, y)| x * y).sum::<f64>() / layout.size() as f64;
        }

        let mut padded = vec![0.0; layout.len() + 2 * layout.reach()];
        let (mut product, mut folded) = (vec![0.0; layout.len()], vec![0.0; layout.points()]);
        // The level must not matter, because constants are free.
        layout.mirror_into(&x, 30.0, &mut padded[layout.reach()..]);
        Stencil::new(&layout, classes).apply::<1>(&padded, &mut product);
        layout.add_folded(&product, &mut folded);
        let found: f64 = folded.iter().zip(&y).map(|(product, y)| product * y).sum();
        assert!(
            (found - expected).abs() < 1e-3,
            "{shape:?}: {found} for {expected}"
        );
    }
}

/// With a negligible floor, a class's own patches have unit variance in each direction but the constant one.
#[test]
fn each_root_whitens_its_class() {
    let layout = Layout::new(SHAPES[0]);
    let pilot = normals(layout.points(), 0);
    let classes = Classes::fit(&layout, &layout.mirror(&pilot, 0.0), 1e-4);
    assert!(
        classes
            .labels
            .iter()
            .any(|&label| label != classes.labels[0])
    );
    let patches = patches(&layout, &pilot);
    let values = patches
        .iter()
        .enumerate()
        .flat_map(|(point, patch)| whitened(&classes, point, patch));
    let energy =
        INFLATION * values.map(|value| value * value).sum::<f64>() / layout.points() as f64;
    assert!(
        (energy - (layout.size() - 1) as f64).abs() < 0.01,
        "{energy}"
    );
}

#[test]
fn shrinkage_keeps_everything_without_noise_and_local_means_with_much() {
    for shape in SHAPES {
        let layout = Layout::new(shape);
        let (cosines, x) = (Cosines::new(layout.sides), normals(layout.points(), 0));
        let shrunk = |variance: f32, guide| {
            let mut variances = layout.zeros();
            layout
                .corners
                .iter()
                .for_each(|&corner| variances[corner] = variance);
            cosines.shrink(&layout, &x, guide, &variances)
        };
        let blur = |x: &[f64]| -> Vec<f64> {
            patches(&layout, x)
                .iter()
                .map(|patch| patch.iter().sum::<f64>() / patch.len() as f64)
                .collect()
        };
        let blurred = blur(&blur(&x));
        for guide in [None, Some(&x[..])] {
            for (variance, expected) in [(1e-14, &x), (1e9, &blurred)] {
                let mut pairs = shrunk(variance, guide).into_iter().zip(expected);
                assert!(
                    pairs.all(|(found, expected)| (found - expected).abs() < 1e-4),
                    "{shape:?}, {variance}"
                );
            }
        }
    }
}
