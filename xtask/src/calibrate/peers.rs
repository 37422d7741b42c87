//! The rivals that run in Python, and the virtual environment under `target/` that holds them.

use crate::workspace_root;
use anyhow::{Context, Result, ensure};
use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

pub(super) struct Rivals {
    python: PathBuf,
}

fn folder() -> PathBuf {
    workspace_root().join("xtask/src/calibrate")
}

impl Rivals {
    pub fn new(python: &Path, should_install: bool) -> Result<Self> {
        let python = if should_install {
            install(python, "calibrate", &folder().join("requirements.txt"))?
        } else {
            python.into()
        };
        Ok(Self { python })
    }

    /// Calls a function of `rivals.py` with keyword arguments. It returns flat arrays.
    pub fn call(&self, function: &str, arguments: &Value) -> Result<Vec<Vec<f64>>> {
        let exchange = tempfile::TempDir::new()?;
        let file = exchange.path().join("exchange.json");
        fs::write(&file, arguments.to_string())?;
        succeed(
            Command::new(&self.python)
                .arg(folder().join("rivals.py"))
                .arg(function)
                .arg(&file),
        )?;
        Ok(serde_json::from_slice(&fs::read(file)?)?)
    }
}

/// Returns the Python of `task`'s virtual environment, after installing whatever it lacks.
pub(crate) fn install(base: &Path, task: &str, requirements: &Path) -> Result<PathBuf> {
    let environment = workspace_root().join("target").join(task).join("venv");
    let python = environment.join(if cfg!(windows) {
        "Scripts/python.exe"
    } else {
        "bin/python"
    });
    let installed = environment.join("installed.txt");
    if fs::read(&installed).ok() != Some(fs::read(requirements)?) {
        eprintln!("installing the peers into {}", environment.display());
        succeed(Command::new(base).args(["-m", "venv"]).arg(&environment))?;
        succeed(
            Command::new(&python)
                .args(["-m", "pip", "install", "--quiet", "--requirement"])
                .arg(requirements),
        )?;
        fs::copy(requirements, &installed)?;
    }
    Ok(python)
}

pub(crate) fn succeed(command: &mut Command) -> Result<()> {
    let status = command
        .status()
        .with_context(|| format!("cannot run {command:?}"))?;
    ensure!(status.success(), "{command:?} failed");
    Ok(())
}
