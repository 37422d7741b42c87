//! An MR spectrum with several coils and drifting transients, as NIfTI-MRS.

use super::{Arguments, Example, Simulation};
use crate::failure::Failure;

pub const EXAMPLE: Example = Example {
    name: "spectroscopy",
    flags: &["coils", "drift"],
    simulate,
};

fn simulate(_: &Arguments) -> Result<Simulation, Failure> {
    Err(Failure::Failed("this example is not implemented".into()))
}
