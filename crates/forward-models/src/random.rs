//! Seeded simulation of measurements, and the adjoint check.

use crate::error::{check_finite, check_len, check_range};
use crate::grid::checked_len;
use crate::{Complex64, Error, Field, ForwardModel};
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_pcg::Pcg64;

/// An endless seeded stream of standard normal variates.
pub(crate) fn normals(seed: u64) -> impl FnMut() -> f64 {
    let mut rng = Pcg64::seed_from_u64(seed);
    move || StandardNormal.sample(&mut rng)
}

/// Simulates `count` measurements `A truth + noise`.
///
/// The noise is white and Gaussian with mean squared modulus `sigma²`, and is real or circular
/// complex as `noise` says. The first measurements do not depend on `count`.
pub fn simulate(
    model: &dyn ForwardModel,
    truth: &[Complex64],
    count: usize,
    sigma: f64,
    noise: Field,
    seed: u64,
) -> Result<Vec<Vec<Complex64>>, Error> {
    check_len("the truth", truth.len(), checked_len(model.shape())?)?;
    check_finite("the truth", truth.iter().map(|value| value.is_finite()))?;
    check_range(
        "sigma",
        sigma,
        sigma.is_finite() && sigma >= 0.0,
        "finite and at least 0",
    )?;
    let mut clean = vec![Complex64::ZERO; model.data_len()];
    model.apply(
        truth,
        &mut clean,
        &mut vec![Complex64::ZERO; model.scratch_len()],
    );
    let mut normal = normals(seed);
    let mut unit_noise = || match noise {
        Field::Real => Complex64::from(normal()),
        Field::Complex => Complex64::new(normal(), normal()) * std::f64::consts::FRAC_1_SQRT_2,
    };
    let measure = |_| {
        clean
            .iter()
            .map(|sample| sample + sigma * unit_noise())
            .collect()
    };
    Ok((0..count).map(measure).collect())
}

/// Checks that `⟨Ax, y⟩ = ⟨x, Aᴴy⟩` for a few seeded random vectors.
///
/// The difference is measured against the typical size of those products, so a wrong sign,
/// conjugate or scale gives a mismatch near 1 at any size. Outputs and scratch are filled with
/// random values first, which exposes a model that fails to overwrite them.
/// A `tolerance` of 1e-10 suits double precision, and 1e-4 single.
pub fn check_adjoint(model: &dyn ForwardModel, tolerance: f64) -> Result<(), Error> {
    const TRIALS: usize = 4;
    let (len, data_len) = (checked_len(model.shape())?, model.data_len());
    let mut normal = normals(0);
    let mut random = |len: usize| -> Vec<Complex64> {
        (0..len)
            .map(|_| Complex64::new(normal(), normal()))
            .collect()
    };
    let dot = |a: &[Complex64], b: &[Complex64]| -> Complex64 {
        a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
    };
    let (mut difference, mut size) = (0.0, 0.0);
    for _ in 0..TRIALS {
        let (x, y) = (random(len), random(data_len));
        let (mut image, mut back) = (random(data_len), random(len));
        model.apply(&x, &mut image, &mut random(model.scratch_len()));
        model.adjoint(&y, &mut back, &mut random(model.scratch_len()));
        difference += (dot(&image, &y) - dot(&x, &back)).norm_sqr();
        size += dot(&image, &image).re + dot(&back, &back).re;
    }
    let mismatch = if difference == 0.0 {
        0.0
    } else {
        (difference / size).sqrt()
    };
    if mismatch <= tolerance {
        return Ok(());
    }
    Err(Error::Adjoint { mismatch })
}
