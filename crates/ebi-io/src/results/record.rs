//! `summary.json`: what a run found, and all that is needed to repeat it.

use crate::{Error, Format, Provenance, error::Fault};
use ebi_pipeline::{Summary, Verdict};
use serde::{Deserialize, Serialize, de::IgnoredAny};
use std::{fs::File, io::Read, path::Path};

/// The version of the results folder. It rises only when a file or key changes its meaning.
pub const FORMAT_VERSION: u32 = 1;

pub(super) const SUMMARY: &str = "summary.json";

/// The contents of `summary.json`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Record {
    /// The [`FORMAT_VERSION`] of the writer.
    pub format_version: u32,
    /// The version of ebi that wrote the folder.
    pub ebi_version: String,
    /// The settings, scalar results and warnings.
    #[serde(flatten)]
    pub summary: Summary,
    /// The files that were read. `None` for data passed in memory.
    #[serde(default)]
    pub inputs: Option<Provenance>,
    /// The formats written besides `.npy`.
    #[serde(default)]
    pub formats: Vec<Format>,
    /// Every file of this result. A later run replaces or removes these and no others.
    pub files: Vec<String>,
}

impl Record {
    /// Reads `summary.json`, given the file or its folder.
    pub fn read(path: &Path) -> Result<Self, Error> {
        const MAX_LEN: u64 = 1 << 26;
        let path = match path.is_dir() {
            true => path.join(SUMMARY),
            false => path.to_owned(),
        };
        let foreign = |error| {
            Fault(format!(
                "not a summary that ebi wrote ({error}); name a results folder or its summary.json"
            ))
        };
        let read = || {
            let mut text = Vec::new();
            File::open(&path)?.take(MAX_LEN).read_to_end(&mut text)?;
            let Version {
                format_version,
                verdict,
            } = serde_json::from_slice(&text).map_err(foreign)?;
            if format_version > FORMAT_VERSION {
                return Err(Fault(format!(
                    "its format version is {format_version}, and this ebi reads up to \
                     {FORMAT_VERSION}; upgrade ebi"
                )));
            }
            let mut record: Self = serde_json::from_slice(&text).map_err(foreign)?;
            // The first release wrote warnings but no verdict.
            if verdict.is_none() {
                record.summary.verdict = Verdict::of(&record.summary.warnings);
            }
            Ok(record)
        };
        read().map_err(|fault| fault.in_file(&path))
    }
}

/// Read first, so that a later format is named as such instead of as damage.
#[derive(Deserialize)]
struct Version {
    format_version: u32,
    verdict: Option<IgnoredAny>,
}
