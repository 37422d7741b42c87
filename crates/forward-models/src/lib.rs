#![doc = include_str!("../README.md")]

mod convolution;
mod dft;
mod error;
mod fft;
mod filter;
mod grid;
mod identity;
mod likelihood;
mod matrix;
mod model;
mod modulated;
mod normal;
mod nufft;
mod random;
mod sampled;
mod sar;
mod stacked;
mod structure;
mod toeplitz;

pub use dft::{Centering, Dft, Norm};
pub use error::Error;
pub use filter::{FilterWorkspace, FourierFilter};
pub use identity::Identity;
pub use likelihood::{Acquisition, Likelihood};
pub use matrix::Matrix;
pub use model::{Field, ForwardModel};
pub use modulated::Modulated;
pub use normal::{NormalOperator, Workspace};
pub use nufft::Nufft;
pub use num_complex::Complex64;
pub use random::{check_adjoint, simulate};
pub use sampled::Sampled;
pub use sar::SarGeometry;
pub use stacked::Stacked;
pub use structure::NormalStructure;
