//! `cargo xtask pictures`: draws the README's pictures from the examples of `ebi simulate`.

use crate::{check_install::output, workspace_root};
use anyhow::{Context, Result, ensure};
use ebi_pipeline::Trust;
use std::{fs, path::PathBuf, process::Command};

/// Each picture's file and example. The examples keep their defaults, so a reader gets the same.
const PICTURES: [(&str, &str); 3] = [
    ("spectrum.png", "spectroscopy"),
    ("mri.png", "mri"),
    ("radar.png", "radar"),
];
/// Sharp at the README's width on a dense screen, in files of a few hundred kilobytes at most.
const ZOOM: f32 = 1.5;

/// The options of `cargo xtask pictures`.
#[derive(clap::Args)]
pub struct Args {
    /// The command to run. By default it is built for release.
    #[arg(long, value_name = "PATH")]
    ebi: Option<PathBuf>,
    /// The folder that receives the pictures [default: docs/images]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

/// Simulates each instrument, runs the command that the simulation prints, and draws the result.
pub fn run(args: &Args) -> Result<()> {
    let out = (args.out.clone()).unwrap_or_else(|| workspace_root().join("docs/images"));
    fs::create_dir_all(&out)?;
    let binary = args.ebi.as_ref().map(fs::canonicalize).transpose()?;
    for (name, example) in PICTURES {
        let folder = tempfile::tempdir()?;
        let ebi = || {
            let mut command = binary.as_ref().map_or_else(from_source, Command::new);
            command.current_dir(folder.path());
            command
        };
        let next = output(ebi().args(["simulate", example, "--out", "."]))?;
        output(ebi().args(next.split_whitespace().skip(1)))?;
        let inference = ebi_io::load(&folder.path().join("results"))?;
        let verdict = &inference.summary.verdict;
        ensure!(verdict.trust != Trust::DoNotTrust, "{example}: {verdict}");
        let figure = ebi_report::picture(&inference).context("there is nothing to draw")?;
        let path = out.join(name);
        fs::write(&path, figure.png(ZOOM))?;
        println!("{}: {verdict}", path.display());
    }
    Ok(())
}

fn from_source() -> Command {
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.args([
        "run",
        "--release",
        "--package",
        "ebi-cli",
        "--manifest-path",
    ]);
    cargo.arg(workspace_root().join("Cargo.toml")).arg("--");
    cargo
}
