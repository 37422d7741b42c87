//! Project tasks, run as `cargo xtask TASK`. Each task is a module with `Args` and `run`.

mod bench;
mod calibrate;
mod check_install;
mod pictures;
mod reproduce;

use clap::Parser;
use std::path::Path;

/// Project tasks.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Reproduce every figure and table of the paper, and judge its claims.
    Reproduce(reproduce::Args),
    /// Measure error, coverage and width on signals whose truth is known.
    Calibrate(calibrate::Args),
    /// Time ebi beside other software, and print the tables of docs/performance.md.
    Bench(bench::Args),
    /// Draw the README's pictures from the examples of `ebi simulate`.
    Pictures(pictures::Args),
    /// Install the last commit in every supported way, outside the checkout, and run each.
    CheckInstall(check_install::Args),
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Reproduce(args) => reproduce::run(&args),
        Task::Calibrate(args) => calibrate::run(&args),
        Task::Bench(args) => bench::run(&args),
        Task::Pictures(args) => pictures::run(&args),
        Task::CheckInstall(args) => check_install::run(&args),
    }
}

/// The folder that holds the workspace's manifest.
fn workspace_root() -> &'static Path {
    let xtask = Path::new(env!("CARGO_MANIFEST_DIR"));
    xtask.parent().unwrap_or(xtask)
}
