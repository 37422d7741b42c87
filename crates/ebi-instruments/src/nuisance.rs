//! Parameters of an acquisition that are estimated against the current unknown.
