//! Which files a run read, in enough detail to find them again and know them unchanged.

use super::Inputs;
use crate::{Error, error::Fault, formats::Source};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use std::{
    collections::{BTreeMap, btree_map::Entry},
    fs::File,
    io::{self, BufRead, BufReader},
    path::{self, Path, PathBuf},
};

/// Which files a run read, and how.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Provenance {
    /// The files, by their absolute paths.
    #[serde(flatten)]
    pub inputs: Inputs,
    /// The SHA-256 of each file, in hexadecimal.
    pub sha256: BTreeMap<PathBuf, String>,
}

impl Provenance {
    pub(super) fn new(inputs: &Inputs, files: &[PathBuf]) -> Result<Self, Error> {
        let mut provenance = Self {
            inputs: inputs.clone(),
            sha256: BTreeMap::new(),
        };
        for spec in provenance.inputs.files_mut() {
            *spec = recorded(spec);
        }
        for file in files {
            if let Entry::Vacant(entry) = provenance.sha256.entry(recorded(file)) {
                entry.insert(checksum(file).map_err(|error| Fault::from(error).in_file(file))?);
            }
        }
        Ok(provenance)
    }

    /// The inputs of a recorded run. A file that has moved is looked for in the folders `near`.
    pub fn locate(&self, near: &[&Path]) -> Inputs {
        let mut inputs = self.inputs.clone();
        let exists = |spec: &PathBuf| Source::split(spec).0.exists();
        for spec in inputs.files_mut().filter(|spec| !exists(spec)) {
            let Some(file) = self.file_of(spec) else {
                continue;
            };
            let name = spec
                .strip_prefix(file.parent().unwrap_or(file))
                .unwrap_or(spec);
            if let Some(found) = near.iter().map(|folder| folder.join(name)).find(exists) {
                *spec = found;
            }
        }
        inputs
    }

    /// A file of `now` that has the name of one recorded here, but other contents.
    pub fn changed<'a>(&self, now: &'a Self) -> Option<&'a Path> {
        let has_namesake = |path: &Path| {
            self.sha256
                .keys()
                .any(|old| old.file_name() == path.file_name())
        };
        let is_new = |sum: &String| !self.sha256.values().any(|old| old == sum);
        let changed = now
            .sha256
            .iter()
            .find(|(path, sum)| has_namesake(path) && is_new(sum));
        changed.map(|(path, _)| &**path)
    }

    /// The inputs with each file's path replaced by its checksum, so that moving it changes nothing.
    pub(crate) fn identity(&self) -> String {
        let mut inputs = self.inputs.clone();
        for spec in inputs.files_mut() {
            if let Some(file) = self.file_of(spec) {
                let variable = &spec.to_string_lossy()[file.as_os_str().len()..];
                *spec = format!("{}{variable}", self.sha256[file]).into();
            }
        }
        let mut sums: Vec<_> = self.sha256.values().collect();
        sums.sort();
        format!("{inputs:?} {sums:?}")
    }

    /// The recorded file that `FILE` or `FILE:VARIABLE` names.
    fn file_of(&self, spec: &Path) -> Option<&Path> {
        let without_variable = spec
            .to_str()?
            .rsplit_once(':')
            .map(|(file, _)| Path::new(file));
        let mut candidates = [spec].into_iter().chain(without_variable);
        candidates
            .find_map(|file| self.sha256.get_key_value(file))
            .map(|(file, _)| &**file)
    }
}

/// An absolute path that JSON can hold.
fn recorded(path: &Path) -> PathBuf {
    let absolute = path::absolute(path).unwrap_or_else(|_| path.to_owned());
    absolute.to_string_lossy().into_owned().into()
}

fn checksum(path: &Path) -> io::Result<String> {
    let mut reader = BufReader::with_capacity(1 << 16, File::open(path)?);
    let mut hasher = Sha256::new();
    while let block @ [_, ..] = reader.fill_buf()? {
        hasher.update(block);
        let len = block.len();
        reader.consume(len);
    }
    Ok(hex(&hasher.finalize()))
}

pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
