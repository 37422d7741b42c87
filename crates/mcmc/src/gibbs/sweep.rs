//! Over-relaxed Gibbs sweeps over a grid whose points are coloured so that like colours never meet.

use crate::vector_math::vectorised;
use crate::{Posterior, Variates};
use forward_models::NormalStructure;

/// Adler's over-relaxation: a point's new deviation from its conditional mean is this times the
/// old one, plus noise. Negative values carry smooth changes across the grid far sooner.
const RELAXATION: f64 = -0.5;

/// Updates x in a way that leaves `N(Q⁻¹ rhs, Q⁻¹)` invariant, for `Q = τG + LᵀDL` with G diagonal.
///
/// Points that share no row of L are independent given the rest, so a whole colour moves at once.
#[derive(Clone)]
pub(super) struct Sweep {
    colours: Vec<u8>,
    colour_count: u8,
    gains: Vec<f64>,
    variances: Vec<f64>,
    normals: Vec<f64>,
    rows: Vec<f64>,
    prior_product: Vec<f64>,
}

impl Sweep {
    /// A sweep for a posterior whose G is diagonal.
    pub(super) fn new(posterior: &Posterior) -> Option<Self> {
        let transform = posterior.transform();
        let points = transform.points();
        let gains = match posterior.normal().structure() {
            NormalStructure::ScaledIdentity(gain) => vec![*gain; points],
            NormalStructure::Diagonal(gains) => gains.clone(),
            _ => return None,
        };
        let periodic = transform.boundary() == pa_transform::Boundary::Periodic;
        let axes: Vec<_> = transform
            .shape()
            .iter()
            .map(|&len| colour_line(len, transform.order() + 1, periodic))
            .collect();
        let colour_count = axes.iter().flatten().max()? + 1;
        let colours = axes.iter().fold(vec![0], |outer: Vec<u8>, line| {
            outer
                .iter()
                .flat_map(|outer| line.iter().map(move |inner| (outer + inner) % colour_count))
                .collect()
        });
        let zeros = vec![0.0; points];
        let rows = vec![0.0; transform.rows()];
        Some(Self {
            colours,
            colour_count,
            gains,
            variances: zeros.clone(),
            normals: zeros.clone(),
            rows,
            prior_product: zeros,
        })
    }

    /// The cost of a sweep, in products with Q.
    pub(super) fn products(&self) -> usize {
        usize::from(self.colour_count) + 1
    }

    pub(super) fn run(
        &mut self,
        posterior: &Posterior,
        data_scale: f64,
        precisions: &[f64],
        rhs: &[f64],
        x: &mut [f64],
        variates: &mut Variates,
    ) {
        let (transform, points) = (posterior.transform(), self.colours.len());
        transform.gram_diagonal(precisions, &mut self.variances);
        vectorised(
            #[inline(always)]
            || {
                let (gains, colours) = (&self.gains[..points], &self.colours[..points]);
                for (variance, gain) in self.variances.iter_mut().zip(gains) {
                    *variance = (*variance + data_scale * gain).recip();
                }
                for (x, rhs) in x.chunks_exact_mut(points).zip(rhs.chunks_exact(points)) {
                    variates.fill_normal(&mut self.normals);
                    for (normal, variance) in self.normals.iter_mut().zip(&self.variances) {
                        *normal *= (variance * (1.0 - RELAXATION * RELAXATION)).sqrt();
                    }
                    for colour in 0..self.colour_count {
                        transform.apply(x, &mut self.rows);
                        for (row, precision) in self.rows.iter_mut().zip(precisions) {
                            *row *= precision;
                        }
                        transform.adjoint(&self.rows, &mut self.prior_product);
                        let (variances, noise, prior) = (
                            &self.variances[..points],
                            &self.normals[..points],
                            &self.prior_product[..points],
                        );
                        for point in 0..points {
                            let residual =
                                rhs[point] - data_scale * gains[point] * x[point] - prior[point];
                            let change =
                                (1.0 - RELAXATION) * variances[point] * residual + noise[point];
                            x[point] += if colours[point] == colour {
                                change
                            } else {
                                0.0
                            };
                        }
                    }
                }
            },
        );
    }
}

/// Colours a line so that points fewer than `width` apart differ, across the ends too if it is periodic.
fn colour_line(len: usize, width: usize, periodic: bool) -> Vec<u8> {
    if !periodic {
        return (0..len).map(|point| (point % width) as u8).collect();
    }
    // Runs of nearly equal length, none shorter than `width`, each count up from zero.
    let runs = (len / width).max(1);
    (0..runs)
        .flat_map(|run| 0..((run + 1) * len / runs - run * len / runs) as u8)
        .collect()
}
