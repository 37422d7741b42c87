//! `cargo xtask bench`: installs the Python peers under `target/` and runs the comparisons in `benches/`.

use crate::workspace_root;
use anyhow::{Context, Result, ensure};
use std::path::PathBuf;
use std::{env, fs, process::Command};

/// The options of `cargo xtask bench`.
#[derive(clap::Args)]
pub struct Args {
    /// Measure only this row: masked-l1, gaussian-image, metropolis, l1-map, nufft, diagnostics,
    /// threads or growth. May be repeated.
    #[arg(long, value_name = "ROW")]
    only: Vec<String>,
    /// The Python, 3.11 or later, that makes the peers' virtual environment.
    #[arg(long, default_value = "python3")]
    python: PathBuf,
}

/// Prints the tables of `docs/performance.md`.
pub fn run(args: &Args) -> Result<()> {
    let python = install_peers(args)?;
    let mut compare = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    compare.args([
        "run",
        "--release",
        "--package",
        "ebi-benches",
        "--features",
        "peers",
        "--bin",
        "compare",
        "--",
    ]);
    compare
        .arg("--python")
        .arg(python)
        .args(args.only.iter().flat_map(|row| ["--only", row]));
    succeed(compare.current_dir(workspace_root()))
}

/// Returns the virtual environment's Python, after installing whatever it lacks.
fn install_peers(args: &Args) -> Result<PathBuf> {
    let environment = workspace_root().join("target/bench/venv");
    let python = environment.join(if cfg!(windows) {
        "Scripts/python.exe"
    } else {
        "bin/python"
    });
    let (requirements, installed) = (
        workspace_root().join("benches/peers/requirements.txt"),
        environment.join("installed.txt"),
    );
    if fs::read(&installed).ok() != Some(fs::read(&requirements)?) {
        eprintln!("installing the peers into {}", environment.display());
        succeed(
            Command::new(&args.python)
                .args(["-m", "venv"])
                .arg(&environment),
        )?;
        succeed(
            Command::new(&python)
                .args(["-m", "pip", "install", "--quiet", "--requirement"])
                .arg(&requirements),
        )?;
        fs::copy(&requirements, &installed)?;
    }
    Ok(python)
}

fn succeed(command: &mut Command) -> Result<()> {
    let status = command
        .status()
        .with_context(|| format!("cannot run {command:?}"))?;
    ensure!(status.success(), "{command:?} failed");
    Ok(())
}
