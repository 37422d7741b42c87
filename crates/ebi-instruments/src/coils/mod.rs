//! Receive coils: their sensitivities, their correlated noise, and the likelihood of a scan.
//!
//! Coil c measures `F (S_c x) + noise`, where F is an [`Encoding`]. [`Scan::calibrate`] finds the
//! maps S and the noise, and returns a whitened likelihood for any prior. Arrays over coils hold
//! one coil after another.
//!
//! ```
//! use ebi_instruments::coils::{Encoding, Known, Scan};
//! use forward_models::{Centering, Complex64, Field, Modulated, simulate};
//! use std::sync::Arc;
//!
//! // A disc, seen by two coils.
//! let at = |i: usize| Complex64::new((i % 32) as f64 - 16.0, (i / 32) as f64 - 16.0) / 16.0;
//! let disc: Vec<Complex64> = (0..1024).map(|i| f64::from(at(i).norm() < 0.7).into()).collect();
//! let angle = |i: usize| 0.8 + 0.6 * at(i).re;
//! let maps = (0..1024).map(|i| angle(i).cos()).chain((0..1024).map(|i| angle(i).sin()));
//! let encoding = Encoding::cartesian(&[32, 32], Centering::Both)?;
//! let model = Modulated::new(encoding.model().clone(), maps.map(Complex64::from).collect())?;
//! let data = simulate(&model, &disc, 1, 0.05, Field::Complex, 1)?.remove(0);
//!
//! let scan = Scan::new(encoding, data, vec![1.0; 1024])?;
//! let found = scan.calibrate(&Known::default(), &|| false)?;
//! assert!((found.sigma / 0.05 - 1.0).abs() < 0.1);
//! assert!((found.maps[16 * 32 + 16].norm() - 0.8_f64.cos()).abs() < 0.02);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod calibrate;
mod encoding;
mod espirit;
mod given_maps;
mod grid;
mod levels;
mod mixing;
mod region;
mod repeats;
mod residual;
mod scan;

pub use calibrate::{Calibration, Known, Noise};
pub use encoding::Encoding;
pub use repeats::{Average, Measurement};
pub use scan::Scan;

/// Why a scan could not be calibrated.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An array does not fit the others, or holds values that cannot be used.
    #[error("{input}: {reason}")]
    Input {
        /// `data`, `coil-maps` or `noise-scan`.
        input: &'static str,
        /// What was found and what is needed.
        reason: String,
    },
    /// The centre of k-space is too sparse to estimate the maps from.
    #[error(
        "there is too little calibration data: the fully sampled centre of k-space spans {found:?} \
         samples, and coil maps need at least {needed} along each axis"
    )]
    TooLittleCalibration {
        /// The lengths of the fully sampled region.
        found: Vec<usize>,
        /// The shortest length that would do.
        needed: usize,
    },
    /// An operator could not be planned.
    #[error(transparent)]
    Model(#[from] forward_models::Error),
    /// A factorisation or a solve met values that are not finite.
    #[error("the calibration of the coils overflowed")]
    NotFinite,
    /// The caller asked to stop.
    #[error("the calibration was cancelled")]
    Cancelled,
}

fn refuse<T>(input: &'static str, reason: impl Into<String>) -> Result<T, Error> {
    let reason = reason.into();
    Err(Error::Input { input, reason })
}
