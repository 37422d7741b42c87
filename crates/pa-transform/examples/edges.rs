//! Finds the jump of a piecewise smooth function on a non-uniform grid, at several orders.

use pa_transform::{Error, PaTransform};

fn main() -> Result<(), Error> {
    let points: Vec<f64> = (0..100).map(|i| (i as f64 / 99.0).powf(1.5)).collect();
    let function = |s: f64| (6.0 * s).sin() + if s > 0.4 { 2.0 } else { 0.0 };
    let signal: Vec<f64> = points.iter().map(|&s| function(s)).collect();
    let jump_cell = points.partition_point(|&s| s <= 0.4) - 1;

    println!("order  jump (true: 2)  largest value away from it");
    for order in 1..=6 {
        let transform = PaTransform::non_uniform(&points, order, None)?;
        let mut edges = vec![0.0; transform.rows()];
        transform.apply(&signal, &mut edges);
        let away = (0..edges.len()).filter(|cell| cell.abs_diff(jump_cell) > order);
        let leak = away.map(|cell| edges[cell].abs()).fold(0.0, f64::max);
        println!("{order:5}  {:14.6}  {leak:.1e}", edges[jump_cell]);
    }
    Ok(())
}
