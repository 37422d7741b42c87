//! What a device adds to a linear model: coils, drifting spectra, radar geometry and focus.

pub mod alignment;
pub mod coils;
pub mod nuisance;
pub mod radar;
pub mod spectroscopy;
