//! An MRI scan with several coils.

use super::{Arguments, Example, Simulation};
use crate::failure::Failure;

pub const EXAMPLE: Example = Example {
    name: "mri",
    flags: &["coils", "acceleration"],
    simulate,
};

fn simulate(_: &Arguments) -> Result<Simulation, Failure> {
    Err(Failure::Failed("this example is not implemented".into()))
}
