//! Runs a script in `benches/peers` on one thread. Arrays cross as files of raw doubles.

use anyhow::{Context, Result, ensure};
use std::path::{Path, PathBuf};
use std::{fs, process::Command};
use tempfile::TempDir;

const THREAD_VARIABLES: [&str; 5] = [
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "RAYON_NUM_THREADS",
];

pub struct Peers {
    python: PathBuf,
}

/// What a script passed to `exchange.save`.
pub struct Reply(TempDir);

impl Peers {
    pub fn new(python: &Path) -> Self {
        Self {
            python: python.into(),
        }
    }

    /// Runs `script`, which reads the named `inputs` with `exchange.load`.
    pub fn run(&self, script: &str, inputs: &[(&str, &[f64])]) -> Result<Reply> {
        let folder = TempDir::new()?;
        for (name, values) in inputs {
            let bytes: Vec<u8> = values
                .iter()
                .flat_map(|value| value.to_ne_bytes())
                .collect();
            fs::write(folder.path().join(format!("{name}.in")), bytes)?;
        }
        let output = Command::new(&self.python)
            .arg(
                Path::new(env!("CARGO_MANIFEST_DIR"))
                    .join("peers")
                    .join(script),
            )
            .arg(folder.path())
            .envs(THREAD_VARIABLES.map(|name| (name, "1")))
            .env(
                "XLA_FLAGS",
                "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1",
            )
            .output()
            .with_context(|| format!("cannot run {}", self.python.display()))?;
        ensure!(
            output.status.success(),
            "{script} failed:\n{}",
            String::from_utf8_lossy(&output.stderr)
        );
        Ok(Reply(folder))
    }
}

impl Reply {
    pub fn values(&self, name: &str) -> Result<Vec<f64>> {
        let bytes = fs::read(self.0.path().join(format!("{name}.out")))
            .with_context(|| format!("the peer saved no {name}"))?;
        Ok(bytes
            .as_chunks()
            .0
            .iter()
            .map(|&word| f64::from_ne_bytes(word))
            .collect())
    }

    pub fn scalar(&self, name: &str) -> Result<f64> {
        self.values(name)?
            .pop()
            .with_context(|| format!("the peer's {name} is empty"))
    }
}
