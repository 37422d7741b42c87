//! The saved state of an unfinished run, kept out of sight in its results folder.
//!
//! The file is a line of JSON that describes the run, the pipeline's state, and the SHA-256 of both.

use super::{DrawStore, ResultsFolder, swap::WORK, write_file};
use crate::{Error, Format, Provenance};
use ebi_pipeline::Options;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};
use std::{
    fs, io,
    path::{Path, PathBuf},
};

const CHECKPOINT: &str = "checkpoint";
const DRAWS_PREFIX: &str = "draws-";

/// All that was asked of a run.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Run {
    /// The files that it reads.
    pub provenance: Provenance,
    /// Its settings.
    pub options: Options,
    /// Whether it writes `posterior.nc`.
    pub save_draws: bool,
    /// Whether it leaves out the report.
    pub no_report: bool,
    /// The formats that it writes besides `.npy`.
    pub formats: Vec<Format>,
}

impl Run {
    /// The run whose checkpoint is in `folder`, if there is one.
    pub fn unfinished(folder: &Path) -> Result<Option<Self>, Error> {
        Ok(read(folder)?.map(|(run, _)| run))
    }

    /// What determines the draws, under the names of the flags.
    fn identity(&self) -> serde_json::Map<String, Value> {
        let mut options = self.options.clone();
        (options.threads, options.max_memory) = (None, 0.0);
        let Ok(Value::Object(mut identity)) = serde_json::to_value(options) else {
            unreachable!("options are a struct of plain values")
        };
        identity.insert("save_draws".into(), self.save_draws.into());
        identity.insert("inputs".into(), self.provenance.identity().into());
        identity
    }
}

/// Saves and restores the state of one run.
#[derive(Debug)]
pub struct Checkpoints {
    folder: PathBuf,
    run: Run,
    draws_name: String,
    draws: DrawStore,
}

impl Checkpoints {
    /// Touches nothing: another run's checkpoint stays until this one saves or publishes.
    pub fn new(folder: &ResultsFolder, run: &Run) -> Self {
        let identity = Sha256::digest(Value::Object(run.identity()).to_string());
        let draws_name = format!("{DRAWS_PREFIX}{}", crate::inputs::hex(&identity[..8]));
        Self {
            draws: DrawStore::new(folder.path.join(WORK).join(&draws_name)),
            folder: folder.path.clone(),
            run: run.clone(),
            draws_name,
        }
    }

    /// Where this run keeps its draws, so that they outlive an interruption.
    pub fn draws(&self) -> &DrawStore {
        &self.draws
    }

    /// Whether the checkpoint comes from another version of ebi. Its state is then of no use, and
    /// the run that it records starts again.
    pub fn is_outdated(&self) -> bool {
        matches!(read(&self.folder), Ok(Some((_, None))))
    }

    /// The state to resume from, if any. Fails if it belongs to a different run.
    pub fn restore(&self) -> Result<Option<Vec<u8>>, Error> {
        let Some((saved, Some(state))) = read(&self.folder)? else {
            return Ok(None);
        };
        let (then, now) = (saved.identity(), self.run.identity());
        let difference = match now
            .iter()
            .find(|(key, value)| then.get(*key) != Some(value))
        {
            None => return Ok(Some(state)),
            Some((key, _)) if key == "inputs" => "its input files, or how they are read".into(),
            Some((key, _)) => format!("--{}", key.replace('_', "-")),
        };
        let reason = format!(
            "the unfinished run here differs from this one in {difference}; give only --resume and --out to continue it, or leave out --resume to start afresh"
        );
        Err(Error::input(&self.folder, reason))
    }

    /// Replaces the checkpoint atomically.
    pub fn save(&self, state: &[u8]) -> Result<(), Error> {
        let work = self.folder.join(WORK);
        self.draws.sync().map_err(Error::writing(&work))?;
        let temporary = work.join("checkpoint-new");
        let written = write_file(&temporary, |out| {
            let mut header = serde_json::to_vec(&(env!("CARGO_PKG_VERSION"), &self.run))?;
            header.push(b'\n');
            let digest = Sha256::new()
                .chain_update(&header)
                .chain_update(state)
                .finalize();
            [&header, state, &digest]
                .iter()
                .try_for_each(|part| out.write_all(part))
        });
        written.inspect_err(|_| drop(fs::remove_file(&temporary)))?;
        fs::rename(temporary, work.join(CHECKPOINT)).map_err(Error::writing(&work))?;
        self.remove_draws(|name| name != self.draws_name)
            .map_err(Error::writing(&work))
    }

    /// Whether the folder holds a checkpoint of this run.
    pub fn can_resume(&self) -> bool {
        matches!(self.restore(), Ok(Some(_)))
    }

    fn remove_draws(&self, is_unwanted: impl Fn(&str) -> bool) -> io::Result<()> {
        for entry in fs::read_dir(self.folder.join(WORK))? {
            let entry = entry?;
            let name = entry.file_name();
            if name
                .to_str()
                .is_some_and(|name| name.starts_with(DRAWS_PREFIX) && is_unwanted(name))
            {
                fs::remove_dir_all(entry.path())?;
            }
        }
        Ok(())
    }
}

impl Drop for Checkpoints {
    /// Frees the disk of draws that no checkpoint can use.
    fn drop(&mut self) {
        if !self.can_resume() {
            let _ = self.remove_draws(|name| name == self.draws_name);
        }
    }
}

/// A run, and its state if this version of ebi wrote it.
type Saved = (Run, Option<Vec<u8>>);

fn read(folder: &Path) -> Result<Option<Saved>, Error> {
    let path = folder.join(WORK).join(CHECKPOINT);
    if !path.is_file() {
        return Ok(None);
    }
    let unusable = |cause: &str| {
        let reason = format!("the checkpoint {cause}; leave out --resume to start afresh");
        Error::input(&path, reason)
    };
    let bytes = fs::read(&path).map_err(|error| unusable(&format!("cannot be read ({error})")))?;
    let contents = bytes
        .split_last_chunk::<32>()
        .filter(|(contents, digest)| Sha256::digest(contents)[..] == digest[..]);
    let (contents, _) = contents.ok_or_else(|| unusable("is damaged"))?;
    let mut parts = contents.splitn(2, |&byte| byte == b'\n');
    match (
        parts.next().map(serde_json::from_slice::<(String, Run)>),
        parts.next(),
    ) {
        (Some(Ok((version, run))), Some(state)) => {
            let is_current = version == env!("CARGO_PKG_VERSION");
            Ok(Some((run, is_current.then(|| state.into()))))
        }
        _ => Err(unusable("comes from another version of ebi")),
    }
}
