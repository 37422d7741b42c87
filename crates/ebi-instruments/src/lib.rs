#![doc = include_str!("../README.md")]

pub mod alignment;
pub mod coils;
pub mod nuisance;
pub mod radar;
pub mod spectroscopy;

// Callers need these types, so depending on this crate alone is enough.
pub use {forward_models, num_complex::Complex64};
