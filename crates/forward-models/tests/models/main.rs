//! Every model against a direct sum, and `AᴴWA` against its definition.

mod fourier;
mod input;
mod normal;
mod reference;
mod sar;
