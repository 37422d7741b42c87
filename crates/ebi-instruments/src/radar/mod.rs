//! Synthetic aperture radar: point scatterers between the pixels, over a field of clutter.
//!
//! A pulse's returns are `g exp(iφ) (Σ aₛ echo(rₛ) + A c) + noise`, with exact ranges throughout.
//!
//! | part | model |
//! |---|---|
//! | scatterers | All apertures share a position rₛ. They share the amplitude aₛ unless the data reject that. |
//! | clutter | The pixels c are independent complex Gaussians, whose variance map keeps its edges. |
//! | calibration | Each pulse has a phase φ, and each frequency a gain g, if the data are more probable with them. |
//! | noise | A disturbed pulse or frequency has a variance of its own. |
//!
//! ```
//! use ebi_instruments::radar::{Collection, Grid, Pulse, Scene, Settings, WAVENUMBER_PER_HERTZ};
//! use num_complex::Complex64;
//!
//! let pulse = |index: i32| {
//!     let [x, y, z] = [7000.0, 10.0 * f64::from(index - 16), 7000.0_f64];
//!     let further = (x - 1.03).hypot(y + 0.47).hypot(z) - x.hypot(y).hypot(z);
//!     let sample = |step: i32| {
//!         let hertz = 9.6e9 + 2e7 * f64::from(step);
//!         (hertz, Some(Complex64::cis(-WAVENUMBER_PER_HERTZ * hertz * further)))
//!     };
//!     Pulse { antenna: [x, y, z], samples: (0..32).map(sample).collect() }
//! };
//! let collection = Collection::new(&[(0..32).map(pulse).collect()]);
//! let grid = Grid::new([24, 24], 0.2, [0.0, 0.0]);
//! let scene = Scene::fit(&collection, grid, &Settings::default(), &())?;
//! let [x, y] = scene.scatterers[0].position;
//! assert!((x - 1.03).abs() < 1e-3 && (y + 0.47).abs() < 1e-3);
//! # Ok::<(), ebi_instruments::radar::Error>(())
//! ```

mod band;
mod bins;
mod calibration;
mod cholesky;
mod clutter;
mod collection;
mod draws;
mod echo;
mod focus;
mod gaussian;
mod grid;
mod ground;
mod hold_out;
mod levels;
mod model;
mod neighbourhood;
mod patch;
mod point;
mod pursuit;
mod reference;
mod response;
mod scatterers;
mod scene;
mod survey;
mod threshold;
mod weights;

pub use collection::{Collection, Pulse, WAVENUMBER_PER_HERTZ};
pub use draws::Draws;
pub use grid::Grid;
pub use scatterers::Scatterer;
pub use scene::{Findings, HeldOut, Scene};

use mcmc::driver::{Monitor, Stage};

/// How the clutter's variance may differ between pixels.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variances {
    /// A map, fitted with a margin around the grid.
    Map,
    /// One for all pixels, apart from any [support](Settings::support).
    One,
    /// The same, and no scatterers are sought: a plain Gaussian prior.
    OneWithoutScatterers,
}

/// The choices behind a [`Scene`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Settings<'a> {
    /// The rate of false scatterers for each resolution cell. The default of 3e-5 finds 97% of those
    /// that stand 14 dB above the speckle, with about one false one in a scene of 180 × 180 cells.
    pub false_alarm: f64,
    /// Whether to look for a phase error in each pulse, and a gain in each frequency.
    pub calibrate: bool,
    /// Whether to give every sample the same weight, disturbed or not.
    pub even_noise: bool,
    /// The root mean squared modulus of a sample's noise, if it is known.
    pub sigma: Option<f64>,
    /// The clutter's prior.
    pub variances: Variances,
    /// The clutter's variance in every pixel, if it is known.
    pub clutter_variance: Option<f64>,
    /// The only pixels that may hold scatterers, or a variance of their own.
    pub support: Option<&'a [bool]>,
    /// For each pulse as given, whether to leave it out and predict it.
    pub held_out: Option<&'a [bool]>,
    /// The seed of the draws behind those predictions.
    pub seed: u64,
    /// The most memory that one part of the fit may ask for.
    pub max_bytes: f64,
}

impl Default for Settings<'_> {
    fn default() -> Self {
        Self {
            false_alarm: 3e-5,
            calibrate: true,
            even_noise: false,
            sigma: None,
            variances: Variances::Map,
            clutter_variance: None,
            support: None,
            held_out: None,
            seed: 0,
            max_bytes: 16e9,
        }
    }
}

/// Why a scene could not be fitted.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The grid is too large for the memory allowed.
    #[error("the radar model needs about {bytes:.1e} bytes of memory")]
    TooLarge {
        /// The estimate.
        bytes: f64,
    },
    /// The geometry gave no usable model.
    #[error(transparent)]
    Model(#[from] forward_models::Error),
    /// A solve broke down.
    #[error(transparent)]
    Solver(map_solvers::Error),
    /// The monitor asked to stop.
    #[error("the fit was cancelled")]
    Cancelled,
}

impl From<map_solvers::Error> for Error {
    fn from(error: map_solvers::Error) -> Self {
        match error {
            map_solvers::Error::Cancelled => Self::Cancelled,
            _ => Self::Solver(error),
        }
    }
}

impl Error {
    fn check_memory(bytes: f64, limit: f64) -> Result<(), Self> {
        match bytes <= limit {
            true => Ok(()),
            false => Err(Self::TooLarge { bytes }),
        }
    }
}

fn proceed(monitor: &dyn Monitor, done: usize, total: usize) -> Result<(), Error> {
    let polled = monitor.proceed(Stage::Support, done, total);
    polled.map_err(|_| Error::Cancelled)
}
