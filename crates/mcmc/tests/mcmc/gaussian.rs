//! Every sampler against the closed form of an ℓ2 posterior.

use crate::assert_expectation;
use faer::{Mat, Side, linalg::solvers::DenseSolveCore};
use forward_models::{Centering, Complex64, Dft, Field, Identity, Norm, NormalOperator};
use mcmc::{Error, Gibbs, Posterior, PosteriorWalk, RowPrior, Sampler, Samples, Variates, sample};
use pa_transform::{Boundary, PaTransform};
use std::sync::Arc;

const LAMBDA: f64 = 3.0;

#[derive(Debug, Clone, Copy)]
enum Data {
    Full,
    Uneven,
    Undersampled,
}

struct Case {
    name: String,
    posterior: Posterior,
    mean: Vec<f64>,
    covariance: Mat<f64>,
}

fn operator(shape: &[usize], data: Data, field: Field) -> NormalOperator {
    let points = 0..shape.iter().product();
    let dft = Arc::new(Dft::new(shape, Norm::Ortho, Centering::default()).unwrap());
    let weights = |weight: fn(usize) -> f64| points.map(weight).collect::<Vec<_>>();
    match data {
        Data::Full => NormalOperator::new(dft, &weights(|_| 2.0), field),
        Data::Uneven => NormalOperator::new(
            Arc::new(Identity::new(shape).unwrap()),
            &weights(|i| 1.0 + (i % 3) as f64),
            field,
        ),
        Data::Undersampled => {
            NormalOperator::new(dft, &weights(|i| if i % 3 == 2 { 0.0 } else { 4.0 }), field)
        }
    }
    .unwrap()
}

fn case(shape: &[usize], order: usize, boundary: Boundary, kind: Data, field: Field) -> Case {
    let (normal, transform) = (
        operator(shape, kind, field),
        PaTransform::new(shape, order, boundary).unwrap(),
    );
    let (len, points, mut variates) =
        (normal.planar_len(), transform.points(), Variates::new(7, 0));
    let data: Vec<_> = (0..points)
        .map(|_| 3.0 * Complex64::new(variates.normal(), variates.normal()))
        .collect();
    let rows: Vec<_> = (0..transform.rows())
        .map(|row| {
            if row % 11 == 2 {
                RowPrior::Free
            } else {
                RowPrior::L2
            }
        })
        .collect();

    let (mut precision, mut workspace) = (Mat::zeros(len, len), normal.workspace());
    for column in 0..len {
        let unit: Vec<f64> = (0..len).map(|index| f64::from(index == column)).collect();
        normal.apply(&unit, precision.col_as_slice_mut(column), &mut workspace);
    }
    for row in (0..rows.len()).filter(|&row| rows[row] == RowPrior::L2) {
        for channel in (0..len).step_by(points) {
            for (a, left) in transform.row(row) {
                transform.row(row).for_each(|(b, right)| {
                    precision[(channel + a, channel + b)] += LAMBDA * left * right
                });
            }
        }
    }
    let covariance = precision.llt(Side::Lower).unwrap().inverse();
    let mut projection = vec![0.0; len];
    normal.back_project(&data, &mut projection, &mut workspace);
    Case {
        name: format!("{shape:?}, order {order}, {boundary:?}, {kind:?}, {field:?}"),
        posterior: Posterior::new(&normal, &data, &transform, &rows, LAMBDA).unwrap(),
        mean: (0..len)
            .map(|a| (0..len).map(|b| covariance[(a, b)] * projection[b]).sum())
            .collect(),
        covariance,
    }
}

impl Case {
    fn check(&self, samples: &Samples) {
        let len = self.mean.len();
        let check = |statistic: &dyn Fn(&[f64]) -> f64, expected| {
            assert_expectation(samples.chains(), len, statistic, expected, &self.name)
        };
        for (a, b) in [(0, 1), (len / 2, len / 2), (len - 1, 0), (2, 3)] {
            check(&|x| x[a], self.mean[a]);
            check(
                &|x| (x[a] - self.mean[a]) * (x[b] - self.mean[b]),
                self.covariance[(a, b)],
            );
        }
        let spread = |x: &[f64]| {
            x.iter()
                .zip(&self.mean)
                .map(|(x, mean)| (x - mean).powi(2))
                .sum()
        };
        check(&spread, (0..len).map(|a| self.covariance[(a, a)]).sum());
    }

    fn gibbs(&self, posterior: &Posterior, burn_in: usize, draws: usize) -> Samples {
        let start = vec![0.0; self.mean.len()];
        let mut chains =
            [0, 1].map(|stream| Gibbs::new(posterior, &start, Variates::new(0, stream)).unwrap());
        sample(&mut chains, burn_in, draws).unwrap()
    }
}

#[test]
fn direct_draws_match_the_closed_form() {
    for field in [Field::Real, Field::Complex] {
        for case in [
            case(&[12], 0, Boundary::Open, Data::Uneven, field),
            case(&[13], 2, Boundary::Periodic, Data::Full, field),
            case(&[13], 3, Boundary::Open, Data::Undersampled, field),
            case(&[17, 16], 1, Boundary::Periodic, Data::Undersampled, field),
            case(&[3, 4, 3], 1, Boundary::Open, Data::Full, field),
        ] {
            assert!(case.posterior.is_gaussian());
            case.check(&case.gibbs(&case.posterior, 0, 600));
        }
    }
}

#[test]
fn sweeps_over_an_image_match_the_closed_form() {
    for case in [
        case(&[17, 16], 1, Boundary::Periodic, Data::Full, Field::Complex),
        case(&[14, 19], 2, Boundary::Periodic, Data::Uneven, Field::Real),
        case(&[6, 7, 7], 2, Boundary::Open, Data::Full, Field::Real),
    ] {
        // So many degrees of freedom hold τ at 1, but take the chain off the direct path.
        let posterior = case
            .posterior
            .clone()
            .with_sampled_noise(1e12, 1.0)
            .unwrap();
        case.check(&case.gibbs(&posterior, 100, 3000));
    }
}

#[test]
fn the_random_walk_matches_the_closed_form() {
    for case in [
        case(&[5], 2, Boundary::Periodic, Data::Full, Field::Real),
        case(&[2, 2], 1, Boundary::Open, Data::Uneven, Field::Complex),
    ] {
        let mut chains = [0, 1].map(|stream| {
            PosteriorWalk::new(&case.posterior, &case.mean, Variates::new(0, stream)).unwrap()
        });
        case.check(&sample(&mut chains, 2000, 60_000).unwrap());
    }
}

#[test]
fn the_coordinate_walk_matches_the_closed_form_for_any_operator() {
    for case in [
        case(&[7], 2, Boundary::Periodic, Data::Uneven, Field::Real),
        case(&[6], 1, Boundary::Open, Data::Undersampled, Field::Real),
        case(
            &[2, 3],
            1,
            Boundary::Open,
            Data::Undersampled,
            Field::Complex,
        ),
    ] {
        let mut chains = [0, 1].map(|stream| {
            mcmc::CoordinateWalk::new(&case.posterior, &case.mean, Variates::new(0, stream))
                .unwrap()
        });
        case.check(&sample(&mut chains, 1000, 20_000).unwrap());
        assert!((chains[0].acceptance_rate().unwrap() - 0.35).abs() < 0.05);
    }
}

#[test]
fn an_improper_posterior_is_refused() {
    let normal = operator(&[12], Data::Undersampled, Field::Complex);
    let transform = PaTransform::new(&[12], 1, Boundary::Open).unwrap();
    let outcome = Posterior::new(
        &normal,
        &[Complex64::ONE; 12],
        &transform,
        &[RowPrior::Free; 12],
        1.0,
    );
    assert_eq!(outcome.err(), Some(Error::Improper));
}

#[test]
fn a_restored_chain_continues_exactly() {
    fn positions(chain: &mut impl Sampler) -> Vec<Vec<f64>> {
        (0..50)
            .map(|step| {
                chain
                    .step(step < 20)
                    .map(|()| chain.position().to_vec())
                    .unwrap()
            })
            .collect()
    }
    let line = case(&[13], 2, Boundary::Periodic, Data::Full, Field::Real);
    let image = case(&[17, 16], 1, Boundary::Open, Data::Full, Field::Real);
    for (posterior, start) in [
        (line.posterior, line.mean),
        (
            image.posterior.with_sampled_lambda(9.0).unwrap(),
            image.mean,
        ),
    ] {
        let mut gibbs =
            [0, 1].map(|stream| Gibbs::new(&posterior, &start, Variates::new(0, stream)).unwrap());
        positions(&mut gibbs[0]);
        gibbs[1].restore(gibbs[0].state()).unwrap();
        assert_eq!(positions(&mut gibbs[0]), positions(&mut gibbs[1]));
        let mut walks = [0, 1].map(|stream| {
            PosteriorWalk::new(&posterior, &start, Variates::new(0, stream)).unwrap()
        });
        positions(&mut walks[0]);
        walks[1].restore(walks[0].state()).unwrap();
        assert_eq!(positions(&mut walks[0]), positions(&mut walks[1]));
    }
}
