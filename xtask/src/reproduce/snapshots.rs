//! Compares the numbers behind each output with its insta snapshot.

use super::{output::Output, plan::Plan};
use anyhow::{Result, ensure};
use std::{env, panic, process::Command};

/// Compares every output before failing, so that insta prints every difference.
pub fn check(plan: &Plan, outputs: &[(&str, Output)]) -> Result<()> {
    let mut settings = insta::Settings::new();
    settings.set_snapshot_path(
        crate::workspace_root()
            .join("xtask/snapshots")
            .join(plan.name),
    );
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    let _bound = settings.bind_to_scope();
    let mut changed = Vec::new();
    for (name, output) in outputs {
        let numbers = output.numbers.snapshot()?;
        if panic::catch_unwind(|| insta::assert_snapshot!(*name, numbers)).is_err() {
            changed.push(*name);
        }
    }
    ensure!(
        changed.is_empty(),
        "the {} run differs from its snapshots in {}; if that is intended, run `cargo xtask reproduce --update-snapshots`",
        plan.name,
        changed.join(", "),
    );
    Ok(())
}

/// Checks both runs with insta told to overwrite, which it reads only from the environment.
pub fn update() -> Result<()> {
    for flags in [&["--check", "--quick"][..], &["--check"]] {
        let status = Command::new(env::current_exe()?)
            .arg("reproduce")
            .args(flags)
            .env("INSTA_UPDATE", "always")
            .status()?;
        ensure!(status.success(), "`reproduce {}` failed", flags.join(" "));
    }
    Ok(())
}
