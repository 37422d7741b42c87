//! Every way to read the choices that the paper's text leaves open, tried on its example.

mod chains;
mod choices;
mod judge;
mod lambda;
mod separate;
mod target;
mod trial;

pub use choices::{CHOICES, Reading};
pub use judge::{Judged, Readings};
pub use trial::ReadingTrial;
