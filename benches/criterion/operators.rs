//! The PA transform, the DFT, the NUFFT and the mask.

use crate::{over_grids, signals_and_images};
use criterion::Criterion;
use ebi_benches::{MEASUREMENTS, autoregressive_draws, random_complex, random_nufft};
use forward_models::{Centering, Complex64, Dft, ForwardModel, Norm};
use pa_transform::{Boundary, PaTransform};
use vbjs_mask::{JointSparsity, SCALED_THRESHOLD};

type Direction<M> = fn(&M, &[Complex64], &mut [Complex64], &mut [Complex64]);

/// One direction of a model that has as many samples as unknowns.
fn transform<M: ForwardModel>(model: M, direction: Direction<M>) -> impl FnMut() {
    let input = random_complex(model.data_len());
    let (mut output, mut scratch) = (input.clone(), vec![Complex64::ZERO; model.scratch_len()]);
    move || direction(&model, &input, &mut output, &mut scratch)
}

pub fn run(criterion: &mut Criterion) {
    over_grids(
        criterion,
        "pa-transform/apply and adjoint",
        signals_and_images(),
        |grid| {
            let transform = PaTransform::new(grid, 2, Boundary::Open)?;
            let x = autoregressive_draws(1, transform.points(), 1);
            let (mut rows, mut back) = (vec![0.0; transform.rows()], x.clone());
            Ok(move || {
                transform.apply(&x, &mut rows);
                transform.adjoint(&rows, &mut back);
            })
        },
    );
    over_grids(
        criterion,
        "dft",
        signals_and_images().chain([&[1009][..]]),
        |grid| {
            Ok(transform(
                Dft::new(grid, Norm::Ortho, Centering::None)?,
                Dft::apply,
            ))
        },
    );
    let directions: [(&str, Direction<_>); 2] = [
        ("nufft/type 1", ForwardModel::adjoint),
        ("nufft/type 2", ForwardModel::apply),
    ];
    for (name, direction) in directions {
        over_grids(
            criterion,
            name,
            [&[64, 64][..], &[256, 256], &[512, 512]],
            |grid| {
                Ok(transform(
                    random_nufft(grid[0], grid[0] * grid[1])?.0,
                    direction,
                ))
            },
        );
    }
    over_grids(criterion, "mask", signals_and_images(), |grid| {
        let rows = grid.iter().product::<usize>() * grid.len();
        let values = autoregressive_draws(MEASUREMENTS, rows, 1);
        Ok(move || {
            let vectors: Vec<&[f64]> = values.chunks(rows).collect();
            JointSparsity::new(&vectors)
                .unwrap()
                .scaled(SCALED_THRESHOLD)
                .unwrap()
        })
    });
}
