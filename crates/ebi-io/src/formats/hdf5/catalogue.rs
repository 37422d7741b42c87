//! The numeric arrays in an HDF5 file, and in the dialects that MATLAB, Octave and NetCDF write.

use super::{
    File, Object,
    datatype::{Class, Element},
    group::Link,
};
use crate::{
    error::{Parsed, refuse},
    formats::{Container, Convention, Entry},
    limits::{Budget, Census},
    shape::transpose,
};
use ebi_pipeline::{Array, Axis};
use std::{collections::HashSet, path::Path};

pub(in crate::formats) struct Hdf5 {
    file: File,
    entries: Vec<Entry>,
    /// Each entry's address, or the `FILE:VARIABLE` that it links to.
    places: Vec<Result<u64, String>>,
}

/// Who wrote a group. MATLAB and Octave store arrays with their axes reversed.
#[derive(Clone, Copy, PartialEq)]
enum Dialect {
    Plain,
    Matlab,
    /// Each variable is a group that holds its array under the name `value`.
    Octave,
}

/// How the walk reached an object.
#[derive(Clone)]
struct Route {
    name: String,
    dialect: Dialect,
    /// Whether a soft link led here, so that the object has a name of its own too.
    is_alias: bool,
    /// The addresses of the objects on the way.
    parents: Vec<u64>,
}

struct Walk<'a> {
    file: &'a File,
    found: Vec<(Entry, Result<u64, String>)>,
    /// The names that NetCDF variables give as their coordinates.
    coordinates: HashSet<String>,
    census: Census,
}

impl Hdf5 {
    pub fn open(path: &Path) -> Parsed<Self> {
        let file = File::open(path)?;
        let mut walk = Walk {
            file: &file,
            found: Vec::new(),
            coordinates: HashSet::new(),
            census: Census::default(),
        };
        let route = Route {
            name: String::new(),
            dialect: Dialect::Plain,
            is_alias: false,
            parents: Vec::new(),
        };
        walk.group(&file.root()?, route)?;
        for (entry, _) in &mut walk.found {
            let own = entry.name.rsplit('/').next().unwrap_or_default();
            entry.needs_name |= walk.coordinates.contains(own);
        }
        let (entries, places) = walk.found.into_iter().unzip();
        Ok(Self {
            file,
            entries,
            places,
        })
    }

    fn dataset(&self, index: usize) -> Parsed<Object> {
        match &self.places[index] {
            Ok(address) => self.file.object(*address),
            Err(target) => refuse!("it is a link to another file; name {target:?} instead"),
        }
    }
}

impl Walk<'_> {
    fn object(&mut self, address: u64, route: Route) -> Parsed<()> {
        self.census.admit(route.parents.len())?;
        // A link back to a parent adds nothing.
        if route.parents.contains(&address) {
            return Ok(());
        }
        let object = self.file.object(address)?;
        match object.is_dataset() {
            true => self.dataset(&object, route),
            false => self.group(&object, route),
        }
    }

    fn group(&mut self, group: &Object, mut route: Route) -> Parsed<()> {
        let has = |name| group.attribute(name).is_some();
        // The parts of a sparse matrix are not arrays of the user's.
        if has("MATLAB_sparse") {
            return Ok(());
        } else if has("OCTAVE_NEW_FORMAT") {
            route.dialect = Dialect::Octave;
        } else if has("MATLAB_class") {
            route.dialect = Dialect::Matlab;
        }
        route.parents.push(group.address);
        let path = &route.name;
        for (name, link) in self.file.links(group.address)?.iter() {
            let mut inner = route.clone();
            inner.name = match route.dialect {
                _ if name == "#refs#" || name == "#subsystem#" => continue,
                Dialect::Octave if name == "value" && has("OCTAVE_NEW_FORMAT") => path.clone(),
                _ if path.is_empty() => name.clone(),
                Dialect::Plain => format!("{path}/{name}"),
                _ => format!("{path}.{name}"),
            };
            match link {
                Link::Hard(address) => self.object(*address, inner)?,
                Link::Soft(target) => {
                    inner.is_alias = true;
                    if let Some(address) = self.file.follow(group.address, target)? {
                        self.object(address, inner)?;
                    }
                }
                Link::External(file, target) => {
                    self.census.admit(0)?;
                    let mut entry = Entry::new(inner.name, Vec::new(), Convention::NumPy);
                    entry.needs_name = true;
                    self.found.push((entry, Err(format!("{file}:{target}"))));
                }
            }
        }
        Ok(())
    }

    fn dataset(&mut self, dataset: &Object, mut route: Route) -> Parsed<()> {
        let text = |name| self.file.attribute_text(dataset, name);
        let class = text("MATLAB_class");
        let hidden = [
            "MATLAB_empty",
            "MATLAB_object_decode",
            "OCTAVE_EMPTY_MATRIX",
        ];
        let is_hidden = class.as_deref() == Some("char")
            || is_bare_dimension(self.file, dataset)
            || hidden.iter().any(|key| dataset.attribute(key).is_some());
        let Some(datatype) = dataset.datatype.as_ref().filter(|_| !is_hidden) else {
            return Ok(());
        };
        if class.is_some() {
            route.dialect = Dialect::Matlab;
        }
        if route.dialect == Dialect::Matlab && matches!(datatype.class, Class::Reference) {
            route.parents.push(dataset.address);
            return self.references(dataset, &route, class.as_deref() == Some("cell"));
        }
        if Element::of(datatype).is_some() {
            let mut entry = Entry::new(route.name, dataset.shape.clone(), Convention::NumPy);
            if route.dialect != Dialect::Plain {
                entry.shape.reverse();
                entry.convention = Convention::Matlab;
            }
            entry.needs_name =
                route.is_alias || text("CLASS").as_deref() == Some("DIMENSION_SCALE");
            let coordinates = text("coordinates").unwrap_or_default();
            (self.coordinates).extend(coordinates.split_whitespace().map(String::from));
            entry.has_fill = self.file.packing(dataset).has_fill();
            self.found.push((entry, Ok(dataset.address)));
        }
        Ok(())
    }

    /// Follows the references of a cell array, or of one field of a struct array.
    fn references(&mut self, dataset: &Object, route: &Route, is_cell: bool) -> Parsed<()> {
        // Room for more references than the census admits.
        let bytes = self.file.bytes(dataset, Budget::new(0.004))?;
        for (index, reference) in (1..).zip(bytes.chunks(dataset.entry_type()?.size)) {
            let mut inner = route.clone();
            inner.name = match route.name.rsplit_once('.') {
                Some((parent, field)) if !is_cell => format!("{parent}({index}).{field}"),
                _ => format!("{}{{{index}}}", route.name),
            };
            self.object(self.file.storage.cursor(reference).pointer()?, inner)?;
        }
        Ok(())
    }
}

/// NetCDF gives a dimension without coordinates a dataset that holds nothing.
fn is_bare_dimension(file: &File, dataset: &Object) -> bool {
    let name = file.attribute_text(dataset, "NAME");
    name.is_some_and(|name| name.starts_with("This is a netCDF dimension but not"))
}

impl Container for Hdf5 {
    fn entries(&self) -> &[Entry] {
        &self.entries
    }

    fn read(&mut self, index: usize, budget: Budget) -> Parsed<Array> {
        let array = self.file.array(&self.dataset(index)?, budget)?;
        Ok(match self.entries[index].convention {
            Convention::Matlab => transpose(array),
            _ => array,
        })
    }

    /// The first dimension scale that is attached to the axis.
    fn coordinates(&mut self, index: usize, axis: usize, budget: Budget) -> Option<Axis> {
        let (file, dataset) = (&self.file, self.dataset(index).ok()?);
        let list = dataset.attribute("DIMENSION_LIST")?;
        let handle = list.bytes.chunks(list.datatype.size).nth(axis)?;
        let scales = file
            .variable_length(handle, file.storage.address_len)
            .ok()?;
        let address = file.storage.cursor(&scales).pointer().ok()?;
        let named = self.places.iter().position(|place| *place == Ok(address))?;
        let scale = file.object(address).ok()?;
        Some(Axis::new(
            self.entries[named].name.rsplit('/').next()?,
            file.attribute_text(&scale, "units").unwrap_or_default(),
            file.array(&scale, budget).ok()?.as_real()?.into(),
        ))
    }

    fn hdf5(&self) -> Option<&File> {
        Some(&self.file)
    }
}
