//! Project tasks: reproduce, calibrate, bench and check-install.
fn main() {}
