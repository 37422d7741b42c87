//! A simulation's files, and the folder that receives them.

use crate::{failure::Failure, terminal};
use ebi_pipeline::Array;
use serde_json::{Value, json};
use std::{fs, path::Path};

/// Lists the files of a simulation, so that the next one replaces those and no others.
const RECORD: &str = "simulation.json";

type Writer = Box<dyn FnOnce(&Path) -> Result<(), Failure>>;

/// What an example gives. Nothing is written before the whole folder is known to be free.
pub struct Simulation {
    /// The first holds the data.
    files: Vec<(String, Writer)>,
    /// The flags of `ebi infer` that name a file, with that file.
    inputs: Vec<(&'static str, String)>,
    flags: Vec<String>,
    sigma: Option<f64>,
}

impl Simulation {
    /// Starts from the file that `ebi infer` is to read, which `write` makes at the path it is given.
    pub fn new<E: Into<Failure>>(
        name: &str,
        write: impl FnOnce(&Path) -> Result<(), E> + 'static,
    ) -> Self {
        let write = |path: &Path| write(path).map_err(Into::into);
        Self {
            files: vec![(name.into(), Box::new(write))],
            inputs: Vec::new(),
            flags: Vec::new(),
            sigma: None,
        }
    }

    /// Starts from `data.npy`.
    pub fn of_array(data: Array) -> Self {
        Self::new("data.npy", move |path| ebi_io::write_npy(path, &data))
    }

    /// Adds a file that is only for the user, such as a list of what was simulated.
    pub fn file<E: Into<Failure>>(
        mut self,
        name: &str,
        write: impl FnOnce(&Path) -> Result<(), E> + 'static,
    ) -> Self {
        self.files.extend(Self::new(name, write).files);
        self
    }

    /// Adds `NAME.npy`, such as the truth.
    pub fn array(self, name: &str, array: Array) -> Self {
        self.file(&format!("{name}.npy"), move |path| {
            ebi_io::write_npy(path, &array)
        })
    }

    /// Adds `FLAG.npy`, and passes it to `ebi infer` as `--FLAG`.
    pub fn input(mut self, flag: &'static str, array: Array) -> Self {
        self.inputs.push((flag, format!("{flag}.npy")));
        self.array(flag, array)
    }

    /// Adds words to the `ebi infer` line.
    pub fn flags(mut self, flags: impl IntoIterator<Item = String>) -> Self {
        self.flags.extend(flags);
        self
    }

    /// States the noise level, as `ebi infer` reports it.
    pub fn sigma(mut self, sigma: impl Into<Option<f64>>) -> Self {
        self.sigma = sigma.into();
        self
    }

    /// Writes the files, and prints the command to run next.
    pub(super) fn write(self, folder: &Path, example: &str, seed: u64) -> Result<(), Failure> {
        let names: Vec<_> = self.files.iter().map(|(name, _)| name.clone()).collect();
        let record = json!({"example": example, "seed": seed, "sigma": self.sigma, "files": names});
        claim(folder, &names, &record)?;
        for (name, write) in self.files {
            write(&folder.join(name))?;
        }
        terminal::notify(&format!(
            "wrote {} in {}{}. Next, run:",
            names.join(", "),
            folder.display(),
            self.sigma.map_or(String::new(), |sigma| format!(
                ", with sigma {}",
                terminal::number(sigma)
            ))
        ));
        let word = |name: &str| terminal::shell_word(&folder.join(name));
        let mut command = vec![format!("ebi infer {}", word(&names[0]))];
        command.extend(self.flags);
        for (flag, name) in &self.inputs {
            command.push(format!("--{flag} {}", word(name)));
        }
        terminal::print(&format!("{} --out {}", command.join(" "), word("results")))
    }
}

/// Clears away an earlier simulation. Real data that happen to be called data.npy are refused.
fn claim(folder: &Path, names: &[String], record: &Value) -> Result<(), Failure> {
    let earlier = fs::read(folder.join(RECORD))
        .ok()
        .and_then(|text| serde_json::from_slice::<Value>(&text).ok());
    let earlier = earlier
        .as_ref()
        .and_then(|record| record["files"].as_array());
    let is_ours =
        |name: &str| earlier.is_some_and(|files| name == RECORD || files.contains(&name.into()));
    let mut wanted = names.iter().map(String::as_str).chain([RECORD]);
    if let Some(name) =
        wanted.find(|name| folder.join(name).symlink_metadata().is_ok() && !is_ours(name))
    {
        return Err(Failure::BadInput(format!(
            "{}: ebi simulate did not write this file, and will not replace it; choose another --out",
            folder.join(name).display()
        )));
    }
    // Only bare names count, so that an edited record reaches nothing outside the folder.
    let mut old = (earlier.into_iter().flatten())
        .filter_map(Value::as_str)
        .filter(|name| Path::new(name).file_name() == Some(name.as_ref()))
        .map(|name| folder.join(name))
        .filter(|path| path.is_file());
    fs::create_dir_all(folder)
        .and_then(|()| old.try_for_each(fs::remove_file))
        .and_then(|()| fs::write(folder.join(RECORD), format!("{record:#}\n")))
        .map_err(|error| {
            Failure::BadInput(format!(
                "{}: cannot write here ({error}); choose another --out",
                folder.display()
            ))
        })
}
