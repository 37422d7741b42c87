//! The empty folder in which the checks run, and the commands that they run there.

use crate::workspace_root;
use anyhow::{Context, Result, ensure};
use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

pub struct Site {
    folder: TempDir,
    pub profile: String,
    /// A clone of the last commit, so that a file missing from git is missed here too.
    pub clone: PathBuf,
    /// The clone as a git URL.
    pub url: String,
}

impl Site {
    pub fn new(profile: &str) -> Result<Self> {
        let folder = tempfile::Builder::new().prefix("ebi-install-").tempdir()?;
        let clone = folder.path().join("ebi");
        let git = || {
            let mut git = Command::new("git");
            git.current_dir(workspace_root());
            git
        };
        if !output(git().args(["status", "--porcelain"]))?.is_empty() {
            eprintln!("note: changes that are not committed are not checked");
        }
        output(git().args(["clone", "--quiet", "."]).arg(&clone))?;
        let path = clone.to_string_lossy().replace('\\', "/");
        let url = format!("file:///{}", path.trim_start_matches('/'));
        Ok(Self {
            folder,
            profile: profile.into(),
            clone,
            url,
        })
    }

    /// A new, empty folder.
    pub fn folder(&self, name: &str) -> Result<PathBuf> {
        let path = self.folder.path().join(name);
        fs::create_dir(&path)?;
        Ok(path)
    }

    /// A command that runs in `folder`. All builds share a target folder, so that each dependency
    /// compiles once. It is not the checkout's, where a clone's builds could pass for the checkout's own.
    pub fn command(&self, program: impl AsRef<OsStr>, folder: &Path) -> Command {
        let mut command = Command::new(program);
        command.current_dir(folder).env_remove("PYTHONPATH");
        command.env(
            "CARGO_TARGET_DIR",
            workspace_root().join("target/check-install"),
        );
        command
    }

    pub fn cargo(&self, folder: &Path) -> Command {
        self.command(
            std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()),
            folder,
        )
    }

    /// Makes `folder` a project with the workspace's versions and profiles, which lets it share builds.
    pub fn write_project(&self, folder: &Path, manifest: &str) -> Result<()> {
        let workspace = fs::read_to_string(self.clone.join("Cargo.toml"))?;
        let tables = workspace
            .split("\n[")
            .filter(|table| table.starts_with("profile"));
        let profiles: String = tables.map(|table| format!("\n[{table}")).collect();
        fs::write(folder.join("Cargo.toml"), format!("{manifest}{profiles}"))?;
        let lock = self.clone.join("Cargo.lock");
        if lock.exists() {
            fs::copy(lock, folder.join("Cargo.lock"))?;
        }
        Ok(())
    }
}

/// Runs a command and returns what it printed. Its diagnostics are shown only if it fails.
pub fn output(command: &mut Command) -> Result<String> {
    let ended = command
        .output()
        .with_context(|| format!("cannot run {command:?}"))?;
    let printed = String::from_utf8_lossy(&ended.stdout);
    let diagnostics = String::from_utf8_lossy(&ended.stderr);
    ensure!(
        ended.status.success(),
        "{command:?} failed:\n{printed}{diagnostics}"
    );
    Ok(printed.into_owned())
}

/// Checks the results folder of the main job.
pub fn check_results(folder: &Path) -> Result<()> {
    let summary: serde_json::Value =
        serde_json::from_slice(&fs::read(folder.join("summary.json"))?)?;
    ensure!(
        summary["converged"] == true,
        "the chains did not converge: {summary}"
    );
    ensure!(
        fs::read_to_string(folder.join("report.html"))?.contains("</html>"),
        "the report is cut short"
    );
    Ok(())
}
