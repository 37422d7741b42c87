//! Synthetic aperture radar.
