//! MR spectroscopy.
