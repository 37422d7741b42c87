//! `cargo xtask reproduce`: every figure and table of the paper.

/// The options of `cargo xtask reproduce`.
#[derive(clap::Args)]
pub struct Args {}

/// Runs the task.
pub fn run(_: &Args) -> anyhow::Result<()> {
    let out = crate::workspace_root().join("target/reproduce");
    anyhow::bail!("nothing is written to {} yet", out.display())
}
