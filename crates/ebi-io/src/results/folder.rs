//! Claiming a results folder and publishing into it.

use super::{
    ARRAY_NAMES, DrawStore, FORMAT_VERSION, Record, axis_array, export, named_arrays, posterior,
    record::SUMMARY,
    scatterers,
    swap::{self, WORK},
    write_file,
};
use crate::{
    Error, Provenance,
    formats::{nifti, npy},
    scanner::nifti_mrs,
};
use ebi_pipeline::Inference;
use serde::{Deserialize, Serialize};
use std::{
    fs::{self, File, TryLockError},
    io::{self, Write},
    path::{Path, PathBuf},
    str::FromStr,
};

/// A format for the arrays of a result. The `.npy` files are always written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Format {
    /// One `.npy` file for each array.
    Npy,
    /// `results.mat`, for MATLAB and Octave.
    Mat,
    /// `results.csv`, with a row for each point, `quantities.csv` and `ratios.csv`.
    Csv,
    /// A `.nii.gz` file each for the mean, the bounds and the sd. A spectrum's mean is NIfTI-MRS.
    Nifti,
}

impl Format {
    /// The spelling of every choice.
    pub const NAMES: &'static [&'static str] = &["npy", "mat", "csv", "nifti"];
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Error::choice("format", text, Self::NAMES)
    }
}

/// What to publish besides the `.npy` files and the summary.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Outputs<'a> {
    /// Further formats for the arrays.
    pub formats: Vec<Format>,
    /// The files that the data came from.
    pub provenance: Option<&'a Provenance>,
    /// The kept draws, which become `posterior.nc`.
    pub draws: Option<&'a DrawStore>,
    /// Ready-made files by name, such as `report.html` and its images.
    pub attachments: Vec<(String, Vec<u8>)>,
}

/// A folder that is known to be writable, and that no other run is writing to.
///
/// ```no_run
/// # fn save(inference: &ebi_pipeline::Inference) -> Result<(), ebi_io::Error> {
/// let folder = ebi_io::ResultsFolder::open("results".as_ref())?;
/// folder.publish(inference, &ebi_io::Outputs::default())?;
/// # Ok(()) }
/// ```
#[derive(Debug)]
pub struct ResultsFolder {
    pub(super) path: PathBuf,
    /// The folders that `open` made, innermost first.
    created: Vec<PathBuf>,
    _lock: Option<File>,
}

impl ResultsFolder {
    /// Creates the folder if need be and claims it. Earlier results stay as they are.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let unwritable = |cause: io::Error| {
            let reason = format!("cannot write results here ({cause}); choose another --out");
            Error::input(path, reason)
        };
        if path.exists() && !path.is_dir() {
            return Err(unwritable(io::Error::other("it is a file, not a folder")));
        }
        let missing = path.ancestors().take_while(|folder| !folder.exists());
        let created = missing.map(Path::to_owned).collect();
        fs::create_dir_all(path).map_err(unwritable)?;
        // Some systems cannot lock a folder. There we do without.
        let lock = File::open(path).ok();
        if let Some(Err(TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
            let reason = "another run is writing here; wait for it or choose another --out";
            return Err(Error::input(path, reason));
        }
        let folder = Self {
            path: path.to_owned(),
            created,
            _lock: lock,
        };
        folder.prepare().map_err(unwritable)?;
        Ok(folder)
    }

    fn prepare(&self) -> io::Result<()> {
        swap::settle(&self.path)?;
        // A write in the folder itself, since the working folder may be there already.
        let probe = self.path.join(".ebi-probe");
        let written = fs::write(&probe, "ebi");
        written.and(fs::remove_file(probe))?;
        fs::create_dir_all(swap::staging(&self.path))
    }

    /// Refuses a run whose input is a file that its results may replace.
    pub fn protect(&self, provenance: &Provenance) -> Result<(), Error> {
        let earlier = Record::read(&self.path).map_or(Vec::new(), |record| record.files);
        let arrays = ARRAY_NAMES.map(|name| format!("{name}.npy"));
        let images = export::IMAGE_NAMES.map(|name| format!("{name}.nii.gz"));
        let tables = [
            "results.mat",
            "results.csv",
            "quantities.csv",
            "ratios.csv",
            "axis.npy",
            scatterers::FILE,
            posterior::FILE,
        ];
        for name in earlier
            .iter()
            .map(String::as_str)
            .chain(arrays.iter().chain(&images).map(String::as_str))
            .chain(tables)
        {
            let result = fs::canonicalize(self.path.join(name));
            let is_result =
                |input: &&PathBuf| result.as_ref().ok() == fs::canonicalize(input).ok().as_ref();
            if let (Ok(_), Some(input)) = (&result, provenance.sha256.keys().find(is_result)) {
                let reason = "the results would replace this input; copy it elsewhere or choose another --out";
                return Err(Error::input(input, reason));
            }
        }
        Ok(())
    }

    /// A place for the draws of a run that takes no checkpoints.
    pub fn draw_store(&self) -> DrawStore {
        DrawStore::new(swap::staging(&self.path).join(".draws"))
    }

    /// Replaces the folder's earlier result, if any, by this one, at one instant.
    ///
    /// A file that has the name of a result but that ebi did not write is kept under a new name.
    /// Those new names are returned.
    pub fn publish(&self, inference: &Inference, outputs: &Outputs) -> Result<Vec<PathBuf>, Error> {
        fs::create_dir_all(swap::staging(&self.path)).map_err(Error::writing(&self.path))?;
        let fresh = self.stage(inference, outputs)?;
        let earlier = Record::read(&self.path).map_or(Vec::new(), |record| record.files);
        let finish = || {
            let foreign = fresh.iter().filter(|name| !self.is_ours(name, &earlier));
            let kept = foreign.filter_map(|name| self.set_aside(name).transpose());
            let kept = kept.collect::<io::Result<_>>()?;
            let is_stale = |name: &&String| !fresh.contains(name) && self.is_ours(name, &earlier);
            let names: Vec<_> = earlier
                .iter()
                .filter(is_stale)
                .chain(&fresh)
                .cloned()
                .collect();
            swap::replace(&self.path, &names)?;
            swap::absent_is_fine(fs::remove_dir_all(self.path.join(WORK)))?;
            Ok(kept)
        };
        finish().map_err(Error::writing(&self.path))
    }

    fn is_ours(&self, name: &str, earlier: &[String]) -> bool {
        let listed = earlier.iter().any(|listed| listed == name);
        listed && is_plain_name(name) && self.path.join(name).is_file()
    }

    fn set_aside(&self, name: &str) -> io::Result<Option<PathBuf>> {
        let is_free = |path: &PathBuf| path.symlink_metadata().is_err();
        let path = self.path.join(name);
        if is_free(&path) {
            return Ok(None);
        }
        let mut spare = (1..).map(|n| self.path.join(format!("kept-{n}-{name}")));
        let spare = spare.find(is_free);
        spare
            .map(|to| fs::rename(path, &to).map(|()| to))
            .transpose()
    }

    /// Writes every file out of sight and returns their names, the summary's last.
    fn stage(&self, inference: &Inference, outputs: &Outputs) -> Result<Vec<String>, Error> {
        let mut stage = Stage {
            folder: &self.path,
            names: Vec::new(),
        };
        for (name, array) in named_arrays(inference) {
            stage.add(&format!("{name}.npy"), |out| npy::write(out, array))?;
        }
        if let Some(axis) = axis_array(inference) {
            stage.add("axis.npy", |out| npy::write(out, &axis))?;
        }
        if scatterers::belongs_to(inference) {
            stage.add(scatterers::FILE, |out| scatterers::write(out, inference))?;
        }
        let mut formats = outputs.formats.clone();
        formats.retain(|&format| format != Format::Npy);
        formats.sort();
        formats.dedup();
        for &format in &formats {
            stage.export(format, inference)?;
        }
        if let Some(draws) = outputs.draws {
            stage.add(posterior::FILE, |out| {
                posterior::write(out, inference, draws)
            })?;
        }
        for (name, bytes) in &outputs.attachments {
            stage.add(name, |out| out.write_all(bytes))?;
        }
        let mut record = Record {
            format_version: FORMAT_VERSION,
            ebi_version: env!("CARGO_PKG_VERSION").into(),
            summary: inference.summary.clone(),
            inputs: outputs.provenance.cloned(),
            formats,
            files: [&stage.names[..], &[SUMMARY.into()]].concat(),
        };
        if let Some(axis) = &inference.axis {
            record
                .summary
                .axis_name
                .get_or_insert_with(|| axis.name.clone());
            record
                .summary
                .axis_unit
                .get_or_insert_with(|| axis.unit.clone());
        }
        // The files must not depend on the thread count.
        record.summary.settings.threads = None;
        stage.add(SUMMARY, |out| {
            serde_json::to_writer_pretty(&mut *out, &record)?;
            writeln!(out)
        })?;
        Ok(stage.names)
    }
}

impl Drop for ResultsFolder {
    /// Leaves no trace of a run that published nothing, apart from its checkpoint.
    fn drop(&mut self) {
        let _ = swap::settle(&self.path);
        // Only empty folders can be removed this way.
        for folder in [&self.path.join(WORK)].into_iter().chain(&self.created) {
            let _ = fs::remove_dir(folder);
        }
    }
}

/// The files written so far for one result.
struct Stage<'a> {
    folder: &'a Path,
    names: Vec<String>,
}

impl Stage<'_> {
    fn export(&mut self, format: Format, inference: &Inference) -> Result<(), Error> {
        let summary = &inference.summary;
        match format {
            Format::Npy => Ok(()),
            Format::Mat => self.add("results.mat", |out| export::mat(out, inference)),
            Format::Csv => {
                self.add("results.csv", |out| export::points_csv(out, inference))?;
                if !summary.quantities.is_empty() {
                    self.add("quantities.csv", |out| {
                        export::quantities_csv(out, inference)
                    })?;
                }
                if !summary.ratios.is_empty() {
                    self.add("ratios.csv", |out| export::ratios_csv(out, inference))?;
                }
                Ok(())
            }
            // NIfTI-MRS holds a decay, to which bounds on a spectrum do not carry over.
            Format::Nifti if summary.spectrometer.is_some() => {
                self.add("mean.nii.gz", |out| nifti_mrs::write_mean(out, inference))
            }
            Format::Nifti => export::images(inference).try_for_each(|(name, image)| {
                self.add(&format!("{name}.nii.gz"), |out| {
                    nifti::write(out, &image, nifti::Version::One)
                })
            }),
        }
    }

    fn add(
        &mut self,
        name: &str,
        contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Error> {
        if !is_plain_name(name) || self.names.iter().any(|taken| taken == name) {
            let reason = format!("{name:?} is not a plain, unused file name");
            return Err(Error::InvalidOption(reason));
        }
        self.names.push(name.into());
        let written = write_file(&swap::staging(self.folder).join(name), contents);
        written.map_err(|error| match error {
            Error::Output { cause, .. } => Error::writing(&self.folder.join(name))(cause),
            other => other,
        })
    }
}

/// Whether `name` stays inside the folder, so that an edited summary cannot reach other files.
fn is_plain_name(name: &str) -> bool {
    !name.starts_with('.') && Path::new(name).file_name() == Some(name.as_ref())
}
