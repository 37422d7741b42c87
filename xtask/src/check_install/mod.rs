//! `cargo xtask check-install`: installs the last commit in each way that a user can, from an empty
//! folder outside the checkout, and runs the main job.

mod python;
mod rust;
mod site;

use anyhow::{Context, Result};
use clap::ValueEnum;
use site::Site;
pub use site::output;
use std::path::PathBuf;

/// The options of `cargo xtask check-install`.
#[derive(clap::Args)]
pub struct Args {
    /// Check only this route. May be repeated.
    #[arg(long, value_name = "ROUTE")]
    only: Vec<Route>,
    /// The Cargo profile of every build.
    #[arg(long, default_value = "release")]
    profile: String,
    /// The Python, 3.11 or later, that makes the virtual environments.
    #[arg(long, default_value = "python3")]
    python: PathBuf,
}

/// In the order that lets each reuse the most of those before it.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Route {
    /// `cargo install --git`.
    CargoInstall,
    /// Each core crate's README example, in a project that depends on that crate alone.
    Crates,
    /// The command, built from the archives of `cargo package`.
    Packages,
    /// `pip install git+URL`.
    Pip,
    /// The wheel.
    Wheel,
}

/// Checks each route, and stops at the first that fails.
pub fn run(args: &Args) -> Result<()> {
    let site = Site::new(&args.profile)?;
    let routes = Route::value_variants().iter();
    for route in routes.filter(|route| args.only.is_empty() || args.only.contains(route)) {
        let name = route
            .to_possible_value()
            .context("every route has a name")?;
        let name = name.get_name();
        eprintln!("checking {name}");
        let outcome = match route {
            Route::CargoInstall => rust::cargo_install(&site),
            Route::Crates => rust::readme_examples(&site),
            Route::Packages => rust::packages(&site),
            Route::Pip => python::from_git(&site, &args.python),
            Route::Wheel => python::from_wheel(&site, &args.python),
        };
        outcome.with_context(|| format!("the {name} route failed"))?;
        println!("{name}: ok");
    }
    Ok(())
}
