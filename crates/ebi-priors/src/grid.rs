//! Small helpers on grids and lists.

/// The position along each axis of the entry at `flat_index`.
pub(crate) fn unravel(flat_index: usize, shape: &[usize]) -> Vec<usize> {
    let along =
        |axis: usize| flat_index / shape[axis + 1..].iter().product::<usize>() % shape[axis];
    (0..shape.len()).map(along).collect()
}

/// The lower median of a list that is not empty.
pub(crate) fn median(mut values: Vec<f64>) -> f64 {
    let middle = (values.len() - 1) / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}
