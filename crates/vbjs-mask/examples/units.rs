//! Applies both rules to the same vectors in three units. Only the scaled rule is unmoved.

use vbjs_mask::{Error, JointSparsity, SCALED_THRESHOLD, Weighting};

fn rows(weighting: &Weighting) -> Vec<usize> {
    let rows = 0..weighting.support.len();
    rows.filter(|&row| weighting.support[row]).collect()
}

fn main() -> Result<(), Error> {
    let vectors = [
        [0.0, 41.0, 0.0, 2.0, -20.0, 0.0],
        [3.0, 32.0, 0.0, 0.0, -26.0, 0.0],
        [0.0, 49.0, 1.0, 0.0, -15.0, 0.0],
    ];
    for unit in [0.01, 1.0, 100.0] {
        let joint = JointSparsity::new(&vectors.map(|vector| vector.map(|value| value * unit)))?;
        let scaled = rows(&joint.scaled(SCALED_THRESHOLD)?);
        let printed = rows(&joint.printed(1e-8, 1.0 / 6.0)?);
        println!("times {unit:6}: scaled rule {scaled:?}, printed rule {printed:?}");
    }
    Ok(())
}
