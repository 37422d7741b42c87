//! Arrays and inference results to and from files.
