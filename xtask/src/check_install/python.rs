//! The routes through pip, each into a fresh virtual environment.

use super::site::{Site, check_results, output};
use anyhow::{Result, ensure};
use std::path::{Path, PathBuf};
use std::{fs, process::Command};

const MAIN_JOB: &str = "
import numpy as np, ebi
truth = np.repeat([0.0, 5.0, 2.0, -1.0], 20)
noise = np.random.default_rng(0).normal(size=(20, 80, 2)) @ [10, 10j]
ebi.infer(np.fft.fft(truth) + noise).save('results')
assert np.std(ebi.load('results').mean - truth) < 0.25  # the plain average's error
";

struct Environment<'a> {
    site: &'a Site,
    folder: PathBuf,
}

impl<'a> Environment<'a> {
    fn new(site: &'a Site, name: &str, python: &Path) -> Result<Self> {
        let folder = site.folder(name)?;
        output(
            Command::new(python)
                .args(["-m", "venv"])
                .arg(folder.join("venv")),
        )?;
        Ok(Self { site, folder })
    }

    fn python(&self) -> Command {
        let python = if cfg!(windows) {
            "venv/Scripts/python.exe"
        } else {
            "venv/bin/python"
        };
        self.site.command(self.folder.join(python), &self.folder)
    }

    fn pip(&self, subcommand: &str) -> Command {
        let mut pip = self.python();
        pip.env(
            "MATURIN_PEP517_ARGS",
            format!("--profile {}", self.site.profile),
        );
        pip.args(["-m", "pip", subcommand]);
        pip
    }

    fn run_main_job(&self) -> Result<()> {
        output(self.python().args(["-c", MAIN_JOB]))?;
        check_results(&self.folder.join("results"))
    }
}

pub fn from_git(site: &Site, python: &Path) -> Result<()> {
    let environment = Environment::new(site, "pip", python)?;
    output(environment.pip("install").arg(format!("git+{}", site.url)))?;
    environment.run_main_job()
}

pub fn from_wheel(site: &Site, python: &Path) -> Result<()> {
    let environment = Environment::new(site, "wheel", python)?;
    let wheels = site.folder("wheels")?;
    output(
        environment
            .pip("wheel")
            .args(["--no-deps", "--wheel-dir"])
            .args([&wheels, &site.clone]),
    )?;
    let built = fs::read_dir(wheels)?
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<Vec<_>>>()?;
    let is_abi3 = |wheel: &PathBuf| wheel.to_string_lossy().contains("-abi3-");
    ensure!(
        built.len() == 1 && is_abi3(&built[0]),
        "expected one abi3 wheel, but found {built:?}"
    );
    output(environment.pip("install").args(built))?;
    environment.run_main_job()
}
