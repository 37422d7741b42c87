//! HDF5, and the dialects of it that MATLAB 7.3 and Octave write.

mod bytes;
mod datatype;

use super::{Container, Convention, Entry};
use crate::{
    element::from_parts,
    error::{Fault, Parsed, refuse},
    limits::{Budget, Census},
    shape::transpose,
};
use datatype::{Element, Part};
use ebi_pipeline::Array;
use hdf5_pure::{Dataset, Datatype, File, Group, Layout, Object};
use std::{path::Path, thread};

#[derive(Default)]
pub(super) struct Hdf5 {
    entries: Vec<Entry>,
    datasets: Vec<Dataset>,
    census: Census,
    file_len: u64,
}

/// Who wrote a group. MATLAB and Octave store arrays with their axes reversed.
#[derive(Clone, Copy, PartialEq)]
enum Dialect {
    Plain,
    Matlab,
    /// Each variable is a group that holds its array under the name `value`.
    Octave,
}

impl From<hdf5_pure::Error> for Fault {
    fn from(error: hdf5_pure::Error) -> Self {
        Self(format!(
            "this HDF5 file is damaged, truncated or uses a feature that ebi cannot read \
             ({error}); save it again, uncompressed or with gzip, and without libver='latest'"
        ))
    }
}

/// Runs the HDF5 library on a thread of its own, so that a panic becomes an error. It parses
/// datatypes recursively, and the stack has room for the deepest that a header can hold.
fn guarded<T: Send>(work: impl FnOnce() -> Parsed<T> + Send) -> Parsed<T> {
    thread::scope(|scope| {
        let worker = thread::Builder::new()
            .stack_size(256 << 20)
            .spawn_scoped(scope, work)?;
        worker
            .join()
            .unwrap_or_else(|_| Err(Fault::damaged("its HDF5 structure is inconsistent")))
    })
}

impl Hdf5 {
    pub fn open(path: &Path) -> Parsed<Self> {
        guarded(|| {
            let mut found = Self {
                file_len: path.metadata()?.len(),
                ..Self::default()
            };
            let file = File::from_source(bytes::Bytes::new(std::fs::File::open(path)?)?)?;
            found.group(&file.root(), "", Dialect::Plain, 0)?;
            Ok(found)
        })
    }

    fn group(&mut self, group: &Group, path: &str, dialect: Dialect, depth: usize) -> Parsed<()> {
        self.census.admit(depth)?;
        let attributes = group.attrs().unwrap_or_default();
        let dialect = match () {
            () if attributes.contains_key("OCTAVE_NEW_FORMAT") => Dialect::Octave,
            () if attributes.contains_key("MATLAB_class") => Dialect::Matlab,
            () => dialect,
        };
        // The parts of a sparse matrix are not arrays of the user's.
        if attributes.contains_key("MATLAB_sparse") {
            return Ok(());
        }
        let join = |name: &str| match dialect {
            Dialect::Octave if name == "value" && attributes.contains_key("OCTAVE_NEW_FORMAT") => {
                path.into()
            }
            _ if path.is_empty() => name.into(),
            Dialect::Plain => format!("{path}/{name}"),
            _ => format!("{path}.{name}"),
        };
        let mut datasets: Vec<_> = group.iter_datasets()?.collect();
        datasets.sort_by(|a, b| a.0.cmp(&b.0));
        for (name, dataset) in datasets {
            self.dataset(dataset, join(&name), dialect, depth + 1)?;
        }
        let mut groups: Vec<_> = group.iter_groups()?.collect();
        groups.retain(|(name, _)| name != "#refs#" && name != "#subsystem#");
        groups.sort_by(|a, b| a.0.cmp(&b.0));
        groups
            .iter()
            .try_for_each(|(name, inner)| self.group(inner, &join(name), dialect, depth + 1))
    }

    fn dataset(
        &mut self,
        dataset: Dataset,
        name: String,
        dialect: Dialect,
        depth: usize,
    ) -> Parsed<()> {
        self.census.admit(depth)?;
        // Metadata in a type that we cannot read must not hide the arrays beside it.
        let Ok(datatype) = dataset.datatype() else {
            return Ok(());
        };
        let attributes = dataset.attrs().unwrap_or_default();
        let class = attributes
            .get("MATLAB_class")
            .and_then(|class| class.as_str());
        let hidden = [
            "MATLAB_empty",
            "MATLAB_object_decode",
            "OCTAVE_EMPTY_MATRIX",
        ];
        let is_axis =
            attributes.get("CLASS").and_then(|class| class.as_str()) == Some("DIMENSION_SCALE");
        if is_axis
            || class == Some("char")
            || hidden.iter().any(|key| attributes.contains_key(*key))
        {
            return Ok(());
        }
        let dialect = if class.is_some() {
            Dialect::Matlab
        } else {
            dialect
        };
        let lengths = dataset.shape()?.into_iter();
        let mut shape: Vec<_> = lengths
            .map(|len| len.try_into().unwrap_or(usize::MAX))
            .collect();
        if dialect == Dialect::Matlab && matches!(datatype, Datatype::Reference { .. }) {
            self.check_storage(&dataset, &shape, Budget::new(0.004))?;
            return self.references(&dataset, &name, class == Some("cell"), depth);
        }
        if Element::of(&datatype).is_some() {
            let mut convention = Convention::NumPy;
            if dialect != Dialect::Plain {
                shape.reverse();
                convention = Convention::Matlab;
            }
            self.entries.push(Entry {
                name,
                shape,
                convention,
            });
            self.datasets.push(dataset);
        }
        Ok(())
    }

    /// Follows the references of a cell array, or of one field of a struct array.
    fn references(
        &mut self,
        dataset: &Dataset,
        name: &str,
        is_cell: bool,
        depth: usize,
    ) -> Parsed<()> {
        for (index, object) in (1..).zip(dataset.dereference()?) {
            let name = match name.rsplit_once('.') {
                Some((parent, field)) if !is_cell => format!("{parent}({index}).{field}"),
                _ => format!("{name}{{{index}}}"),
            };
            match object {
                Object::Dataset(inner) => self.dataset(*inner, name, Dialect::Matlab, depth + 1)?,
                Object::Group(inner) => self.group(&inner, &name, Dialect::Matlab, depth + 1)?,
                _ => {}
            }
        }
        Ok(())
    }

    /// Refuses, before any allocation, an array that is too large or was never fully written.
    fn check_storage(&self, dataset: &Dataset, shape: &[usize], budget: Budget) -> Parsed<()> {
        let size = dataset.element_size()?;
        let count = budget.admit(shape, size > 8)? as u64;
        let is_whole = match dataset.layout()? {
            _ if size > 32 => false,
            _ if count == 0 => true,
            Layout::Contiguous {
                address,
                size: stored,
            } => address.is_some() && stored <= self.file_len && stored >= count * size,
            Layout::Compact { size: stored } => stored >= count * size,
            Layout::Chunked { chunk_shape, .. } => {
                let chunk: Vec<_> = chunk_shape.iter().map(|&len| len.max(1) as usize).collect();
                let chunk_bytes = budget.admit(&chunk, size > 8)? as u64 * size;
                let needed: usize = shape
                    .iter()
                    .zip(&chunk)
                    .map(|(len, step)| len.div_ceil(*step))
                    .product();
                // No filter that we read shrinks data by this much.
                let is_plausible = chunk_bytes / 2000 <= self.file_len;
                let chunks = dataset.chunks()?;
                let are_inside = chunks
                    .iter()
                    .all(|chunk| chunk.storage_size <= self.file_len);
                is_plausible && are_inside && chunks.len() >= needed
            }
            _ => refuse!("it is a virtual dataset; save it as an ordinary one"),
        };
        if !is_whole {
            refuse!("part of it was never written, or the file is damaged; save it again");
        }
        Ok(())
    }
}

impl Container for Hdf5 {
    fn entries(&self) -> &[Entry] {
        &self.entries
    }

    fn read(&mut self, index: usize, budget: Budget) -> Parsed<Array> {
        guarded(|| {
            let (entry, dataset) = (&self.entries[index], &self.datasets[index]);
            let mut shape = entry.shape.clone();
            let is_reversed = entry.convention == Convention::Matlab;
            if is_reversed {
                shape.reverse();
            }
            let element = Element::of(&dataset.datatype()?).expect("only numbers are listed");
            budget.admit(&shape, element.imaginary.is_some())?;
            self.check_storage(dataset, &shape, budget)?;
            let attributes = dataset.attrs().unwrap_or_default();
            if ["scale_factor", "add_offset"]
                .iter()
                .any(|key| attributes.contains_key(*key))
            {
                refuse!("it is packed with scale_factor or add_offset; save the unpacked values");
            }
            let raw = dataset.read_raw()?;
            let decode = |part: Part| part.decode(&raw, element.size);
            let values = from_parts(decode(element.real), element.imaginary.map(decode));
            let array = Array::new(&shape, values)?;
            Ok(if is_reversed { transpose(array) } else { array })
        })
    }
}
