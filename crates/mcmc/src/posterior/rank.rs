//! The exact rank of some rows of L, by sparse elimination modulo a prime.

use pa_transform::PaTransform;
use std::collections::BTreeMap;

const PRIME: u64 = (1 << 31) - 1;

/// Coefficients by grid point.
type Combination = BTreeMap<usize, u64>;

/// The rank of `rows`. Each independent row expresses its last free point through earlier ones.
///
/// A stencil is a multiple of the signed binomial coefficients, or on an uneven grid has their rank.
pub(crate) fn rank(transform: &PaTransform, rows: impl Iterator<Item = usize>) -> usize {
    let mut rows: Vec<usize> = rows.collect();
    if transform.order() == 0 {
        return rows.len();
    }
    rows.sort_by_cached_key(|&row| transform.row(row).map(|(point, _)| point).max());
    let mut binomials = vec![1];
    for _ in 0..transform.order() {
        let (padded, shifted) = (binomials.iter().chain(&[0]), [0].iter().chain(&binomials));
        binomials = padded
            .zip(shifted)
            .map(|(a, b)| (a + PRIME - b) % PRIME)
            .collect();
    }
    let mut expressions: Vec<Option<Vec<(usize, u64)>>> = vec![None; transform.points()];
    for row in rows {
        let stencil = || {
            transform
                .row(row)
                .map(|(point, _)| point)
                .zip(binomials.iter().copied())
        };
        // Shortening each point's expression first keeps later substitutions short.
        for (point, _) in stencil() {
            if let Some(expression) = expressions[point].take() {
                expressions[point] = Some(in_free_points(
                    expression.into_iter().collect(),
                    &expressions,
                ));
            }
        }
        let reduced = in_free_points(stencil().collect(), &expressions);
        if let Some((&(last, coefficient), earlier)) = reduced.split_first() {
            let factor = PRIME - inverse(coefficient);
            expressions[last] = Some(
                earlier
                    .iter()
                    .map(|&(point, value)| (point, value * factor % PRIME))
                    .collect(),
            );
        }
    }
    expressions.iter().flatten().count()
}

/// Substitutes until only free points remain, and lists those with the last first.
fn in_free_points(
    mut pending: Combination,
    expressions: &[Option<Vec<(usize, u64)>>],
) -> Vec<(usize, u64)> {
    let mut free = Vec::new();
    while let Some((point, coefficient)) = pending.pop_last() {
        match &expressions[point] {
            _ if coefficient == 0 => {}
            None => free.push((point, coefficient)),
            Some(expression) => {
                for &(earlier, value) in expression {
                    let sum = pending.entry(earlier).or_insert(0);
                    *sum = (*sum + coefficient * value) % PRIME;
                }
            }
        }
    }
    free
}

/// `value^(p - 2)`, which is its inverse by Fermat's little theorem.
fn inverse(value: u64) -> u64 {
    (0..31).rev().fold(1, |power, bit| {
        let square = power * power % PRIME;
        if (PRIME - 2) >> bit & 1 == 1 {
            square * value % PRIME
        } else {
            square
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Variates;
    use pa_transform::Boundary;

    /// Gram-Schmidt on the dense rows.
    fn dense_rank(transform: &PaTransform, rows: &[usize]) -> usize {
        let mut basis: Vec<Vec<f64>> = Vec::new();
        for &row in rows {
            let mut dense = vec![0.0; transform.points()];
            transform
                .row(row)
                .for_each(|(point, value)| dense[point] = value);
            for direction in basis.iter().chain(&basis) {
                let overlap = crate::vector_math::dot(direction, &dense);
                dense
                    .iter_mut()
                    .zip(direction)
                    .for_each(|(value, along)| *value -= overlap * along);
            }
            let norm = crate::vector_math::dot(&dense, &dense).sqrt();
            if norm > 1e-8 {
                basis.push(dense.iter().map(|value| value / norm).collect());
            }
        }
        basis.len()
    }

    #[test]
    fn the_rank_matches_dense_elimination_under_random_masks() {
        let mut variates = Variates::new(5, 0);
        for shape in [&[17][..], &[6, 7], &[2, 9], &[4, 5, 4]] {
            for (order, boundary) in
                (0..4).flat_map(|order| [(order, Boundary::Open), (order, Boundary::Periodic)])
            {
                let transform = PaTransform::new(shape, order, boundary).unwrap();
                for kept in [1.0, 0.9, 0.6, 0.3] {
                    let rows: Vec<_> = (0..transform.rows())
                        .filter(|_| variates.uniform() < kept)
                        .collect();
                    let found = rank(&transform, rows.iter().copied());
                    assert_eq!(
                        found,
                        dense_rank(&transform, &rows),
                        "{shape:?}, order {order}, {boundary:?}, {kept}"
                    );
                }
            }
        }
    }
}
