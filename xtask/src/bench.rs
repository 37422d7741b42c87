//! `cargo xtask bench`: installs the Python peers under `target/` and runs the comparisons in `benches/`.

use crate::calibrate::peers::{install, succeed};
use crate::workspace_root;
use anyhow::Result;
use std::path::{Path, PathBuf};
use std::{env, process::Command};

/// The commit of the last release, which the default's rows are measured against.
const RELEASE: &str = "877a2c2";
/// The rows that time whole commands. The `compare` program has the others.
const DEFAULT_ROWS: &str = "default";

/// The options of `cargo xtask bench`.
#[derive(clap::Args)]
pub struct Args {
    /// Measure only this row: default, masked-l1, gaussian-image, metropolis, l1-map, nufft, diagnostics,
    /// threads or growth. May be repeated.
    #[arg(long, value_name = "ROW")]
    only: Vec<String>,
    /// The Python, 3.11 or later, that makes the peers' virtual environment.
    #[arg(long, default_value = "python3")]
    python: PathBuf,
    /// The last release's `ebi`, already built [default: build it under target/bench].
    #[arg(long, value_name = "FILE")]
    released: Option<PathBuf>,
    /// Run the default's rows on tiny inputs, only to check that they work.
    #[arg(long)]
    small: bool,
}

/// Prints the tables of `docs/performance.md`.
pub fn run(args: &Args) -> Result<()> {
    let requirements = workspace_root().join("benches/peers/requirements.txt");
    let python = install(&args.python, "bench", &requirements)?;
    let (default, others): (Vec<_>, Vec<_>) =
        args.only.iter().partition(|row| *row == DEFAULT_ROWS);
    let mut outcome = Ok(());
    if args.only.is_empty() || !others.is_empty() {
        let mut compare = cargo(workspace_root());
        compare.args(
            "run --release --package ebi-benches --features peers --bin compare --".split(' '),
        );
        compare.arg("--python").arg(&python);
        outcome = succeed(compare.args(others.iter().flat_map(|row| ["--only", row])));
    }
    // One failure should not cost the other table.
    if args.only.is_empty() || !default.is_empty() {
        outcome = outcome.and(measure_default(args, &python));
    }
    outcome
}

fn measure_default(args: &Args, python: &Path) -> Result<()> {
    let released = match &args.released {
        Some(path) => path.clone(),
        None => build_command(&check_out_release()?)?,
    };
    let mut script = Command::new(python);
    script.arg(workspace_root().join("benches/peers/default_runs.py"));
    script.arg("--ebi").arg(build_command(workspace_root())?);
    script.arg("--released").arg(released);
    succeed(script.args(args.small.then_some("--small")))
}

fn check_out_release() -> Result<PathBuf> {
    let folder = workspace_root().join("target/bench/released");
    if !folder.exists() {
        let mut clone = Command::new("git");
        clone.args(["clone", "--quiet", "--no-checkout"]);
        succeed(clone.arg(workspace_root()).arg(&folder))?;
    }
    let mut checkout = Command::new("git");
    checkout.args(["checkout", "--quiet", "--detach", RELEASE]);
    succeed(checkout.current_dir(&folder))?;
    Ok(folder)
}

/// Builds the `ebi` of the checkout at `root`, and returns its path.
fn build_command(root: &Path) -> Result<PathBuf> {
    let target = root.join("target");
    let mut build = cargo(root);
    build.args("build --release --locked --package ebi-cli --target-dir".split(' '));
    succeed(build.arg(&target))?;
    Ok(target.join(format!("release/ebi{}", env::consts::EXE_SUFFIX)))
}

fn cargo(folder: &Path) -> Command {
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.current_dir(folder);
    cargo
}
