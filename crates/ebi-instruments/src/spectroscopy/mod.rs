//! MR spectroscopy: from the decays of several coils to decays whose spectra are phased.
//!
//! Decays are as NIfTI-MRS stores them, and their spectrum is the forward Fourier transform.
//!
//! ```
//! use ebi_instruments::spectroscopy::zero_order_phase;
//! use num_complex::Complex64;
//!
//! let line = |t: i32| (Complex64::new(-0.02, 0.9) * f64::from(t)).exp() * Complex64::cis(2.0);
//! let decay: Vec<Complex64> = (0..512).map(line).collect();
//! assert!((zero_order_phase(&decay, 0.01, &|_| true) - 2.0).abs() < 0.05);
//! ```

mod combination;
mod phase;

pub use combination::Combination;
pub use phase::{eddy_current_phases, zero_order_phase};
