//! An opened input file, and the choice of arrays in it.

use super::{
    Container, Entry, cfl,
    detect::{Kind, detect},
    hdf5::{self, Hdf5},
    mat4::Mat4,
    mat5::Mat5,
    netcdf_classic::Classic,
    nifti, npy,
    npz::Npz,
    text::Table,
};
use crate::{
    Error, describe_shape,
    error::{Fault, Parsed, refuse},
    limits::Budget,
};
use ebi_pipeline::{Array, Axis};
use std::{
    fs::File,
    io::BufReader,
    path::{Path, PathBuf},
};

/// Where the users of a format keep their measurements.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Convention {
    /// Along the first axis.
    NumPy,
    /// Usually along the last axis. Axes of length 1 are padding.
    Matlab,
    /// Along the axis that the format reserves for them: 14, with space in 0 to 2 and coils in 3.
    Bart,
    /// Along axis 3, after three of space.
    Nifti,
}

pub(crate) struct Source {
    pub path: PathBuf,
    pub variable: Option<String>,
    pub kind: Kind,
    container: Option<Box<dyn Container>>,
    budget: Budget,
}

impl Source {
    /// Opens `FILE` or `FILE:VARIABLE`. The second form overrides `variable`.
    pub fn open(spec: &Path, variable: Option<&str>, budget: Budget) -> Result<Self, Error> {
        let (path, own_variable) = Self::split(spec);
        let variable = own_variable.or(variable.map(String::from));
        let open = || {
            let kind = detect(&path)?;
            let container: Option<Box<dyn Container>> = match kind {
                Kind::Npz => Some(Box::new(Npz::open(&path)?)),
                Kind::Mat4 => Some(Box::new(Mat4::open(&path)?)),
                Kind::Mat5 => Some(Box::new(Mat5::open(&path, budget)?)),
                Kind::Hdf5 => Some(Box::new(Hdf5::open(&path)?)),
                Kind::NetCdf => Some(Box::new(Classic::open(&path)?)),
                Kind::Npy | Kind::Cfl | Kind::Nifti | Kind::Cphd | Kind::Text => None,
            };
            if let (None, Some(variable)) = (&container, &variable) {
                refuse!("this format holds one unnamed array; leave out --variable {variable}");
            }
            Ok((kind, container))
        };
        let (kind, container) = open().map_err(|fault: Fault| fault.in_file(&path))?;
        Ok(Self {
            path,
            variable,
            kind,
            container,
            budget,
        })
    }

    /// The file and any variable that `spec` names. BART names a pair of files by their stem.
    pub fn split(spec: &Path) -> (PathBuf, Option<String>) {
        if !spec.exists() {
            if let Some((file, variable)) = spec.to_str().and_then(|spec| spec.rsplit_once(':'))
                && Path::new(file).is_file()
            {
                return (file.into(), Some(variable.into()));
            }
            if spec.with_added_extension("cfl").exists() {
                return (spec.with_added_extension("cfl"), None);
            }
        }
        (spec.to_owned(), None)
    }

    /// Every file on disk that the arrays come from.
    pub fn files(&self) -> Vec<PathBuf> {
        match self.kind {
            Kind::Cfl => cfl::pair(&self.path).into(),
            _ => vec![self.path.clone()],
        }
    }

    /// The named arrays. Empty for a format that holds one unnamed array.
    pub fn entries(&self) -> &[Entry] {
        self.container
            .as_ref()
            .map_or(&[], |container| container.entries())
    }

    /// The structure of an HDF5 file, or `None` for another format.
    pub fn hdf5(&self) -> Option<&hdf5::File> {
        self.container.as_ref()?.hdf5()
    }

    /// The coordinates along one axis of the entry at `index`, if the file gives any.
    pub fn coordinates(&mut self, index: usize, axis: usize) -> Option<Axis> {
        let found = (self.container.as_mut()?).coordinates(index, axis, self.budget)?;
        let fits = found.values.len() == self.entries()[index].shape[axis];
        (fits && found.values.iter().all(|value| value.is_finite())).then_some(found)
    }

    /// The table of a text file, or `None` for another format.
    pub fn table(&self) -> Result<Option<Table>, Error> {
        let table = (self.kind == Kind::Text).then(|| Table::read(&self.path, self.budget));
        table.transpose().map_err(|fault| fault.in_file(&self.path))
    }

    /// Reads the array at this index of [`Source::entries`].
    pub fn read_entry(&mut self, index: usize) -> Result<Array, Error> {
        let container = self
            .container
            .as_mut()
            .expect("only containers have entries");
        container.read(index, self.budget).map_err(|fault| {
            let name = &container.entries()[index].name;
            Error::input(&self.path, format!("variable {name}: {}", fault.0))
        })
    }

    /// Reads the one array that is meant.
    pub fn read_one(&mut self) -> Result<(Array, Convention), Error> {
        match self.choose()?[..] {
            [] => self
                .read_unnamed()
                .map_err(|fault| fault.in_file(&self.path)),
            [index] => Ok((self.read_entry(index)?, self.entries()[index].convention)),
            ref several => Err(self.refuse_among("several arrays match", several)),
        }
    }

    fn read_unnamed(&self) -> Parsed<(Array, Convention)> {
        Ok(match self.kind {
            Kind::Cfl => (cfl::read(&self.path, self.budget)?, Convention::Bart),
            Kind::Nifti => (
                nifti::read(&self.path, self.budget)?.array,
                Convention::Nifti,
            ),
            Kind::Cphd => refuse!("it holds a radar phase history, not a plain array"),
            Kind::Text => (
                Table::read(&self.path, self.budget)?.plain()?,
                Convention::Matlab,
            ),
            _ => {
                let file = File::open(&self.path)?;
                let len = file.metadata()?.len();
                (
                    npy::read(&mut BufReader::new(file), len, self.budget)?,
                    Convention::NumPy,
                )
            }
        })
    }

    /// The entries that the variable names, or the only one that could be meant.
    /// Empty for a format without names.
    pub fn choose(&self) -> Result<Vec<usize>, Error> {
        if self.container.is_none() {
            return Ok(Vec::new());
        }
        let entries = self.entries();
        let all = || 0..entries.len();
        let is_array = |&index: &usize| {
            let shape = &entries[index].shape;
            !shape.contains(&0) && shape.iter().any(|&len| len > 1)
        };
        let unless_others = |mut found: Vec<usize>| {
            if found.iter().any(|&index| !entries[index].needs_name) {
                found.retain(|&index| !entries[index].needs_name);
            }
            found
        };
        let arrays = unless_others(all().filter(is_array).collect());
        let Some(variable) = &self.variable else {
            return match arrays.len() {
                1 => Ok(arrays),
                _ => Err(self.refuse_among("several arrays could be meant", &arrays)),
            };
        };
        if let Some(exact) = all().find(|&index| entries[index].name == *variable) {
            return Ok(vec![exact]);
        }
        let matching = |pattern: &str| -> Vec<usize> {
            let fits = |&index: &usize| matches(pattern, &entries[index].name);
            unless_others(all().filter(fits).collect())
        };
        // The name of a cell array stands for its cells.
        let found = [matching(variable), matching(&format!("{variable}{{*}}"))].concat();
        match matching(&format!("{variable}.*")) {
            _ if !found.is_empty() => Ok(found),
            inside if inside.is_empty() => {
                Err(self.refuse_among(&format!("no numeric array is named {variable}"), &arrays))
            }
            inside => Err(self.refuse_among(&format!("{variable} is a struct or group"), &inside)),
        }
    }

    /// The arrays inside a group or struct, as their indices and their names within it.
    pub fn group(&self, name: &str) -> Vec<(usize, String)> {
        let name = name.trim_matches('/');
        let pattern = format!("{name}.*");
        let inside = |(index, entry): (usize, &Entry)| {
            let is_inside =
                !entry.needs_name && !entry.shape.is_empty() && matches(&pattern, &entry.name);
            let own = entry.name.get(name.len() + 1..).filter(|_| is_inside)?;
            Some((index, own.into()))
        };
        self.entries()
            .iter()
            .enumerate()
            .filter_map(inside)
            .collect()
    }

    /// An error that lists the candidates with their shapes.
    pub fn refuse_among(&self, cause: &str, candidates: &[usize]) -> Error {
        const SHOWN: usize = 30;
        if candidates.is_empty() {
            let reason = "the file holds no numeric array; save the data as a full numeric array";
            return Error::input(&self.path, reason);
        }
        let mut reason = format!("{cause}; pick one with --variable NAME, or as FILE:NAME:");
        for entry in candidates
            .iter()
            .take(SHOWN)
            .map(|&index| &self.entries()[index])
        {
            reason += &format!(
                "\n  {}  ({})",
                entry.name.escape_debug(),
                describe_shape(&entry.shape)
            );
        }
        if candidates.len() > SHOWN {
            reason += &format!("\n  and {} more", candidates.len() - SHOWN);
        }
        Error::input(&self.path, reason)
    }
}

/// Whether `name` fits `pattern`, in which `*` is any text, and `/` and `.` are the same.
pub(crate) fn matches(pattern: &str, name: &str) -> bool {
    let [pattern, name] =
        [pattern, name].map(|text| text.trim_start_matches('/').replace('/', "."));
    let Some((head, last)) = pattern.rsplit_once('*') else {
        return pattern == name;
    };
    let mut pieces = head.split('*');
    let after_first = pieces.next().and_then(|first| name.strip_prefix(first));
    let rest = after_first
        .and_then(|rest| pieces.try_fold(rest, |rest, piece| Some(rest.split_once(piece)?.1)));
    rest.is_some_and(|rest| rest.ends_with(last))
}
