//! NumPy's `.npz` archives, compressed or not.

use super::{Container, Convention, Entry, npy};
use crate::{
    error::{Fault, Parsed, refuse},
    limits::{Budget, Census},
};
use ebi_pipeline::Array;
use std::{fs::File, io::BufReader, path::Path};
use zip::ZipArchive;

pub(super) struct Npz {
    archive: ZipArchive<BufReader<File>>,
    entries: Vec<Entry>,
    /// Each entry's index in the archive.
    members: Vec<usize>,
}

impl Npz {
    pub fn open(path: &Path) -> Parsed<Self> {
        let mut archive =
            ZipArchive::new(BufReader::new(File::open(path)?)).map_err(Fault::damaged)?;
        let (mut entries, mut members, mut census) = (Vec::new(), Vec::new(), Census::default());
        for index in 0..archive.len() {
            census.admit(0)?;
            let mut member = archive.by_index(index).map_err(Fault::damaged)?;
            let name = String::from_utf8_lossy(member.name_raw()).into_owned();
            if name == "xl/workbook.xml" || name == "content.xml" {
                refuse!("the file is a spreadsheet workbook; save the sheet as CSV");
            }
            let Some(name) = name.strip_suffix(".npy") else {
                continue;
            };
            let header = npy::Header::read(&mut member)?;
            if header.number().is_ok() {
                members.push(index);
                entries.push(Entry::new(name.into(), header.shape, Convention::NumPy));
            }
        }
        Ok(Self {
            archive,
            entries,
            members,
        })
    }
}

impl Container for Npz {
    fn entries(&self) -> &[Entry] {
        &self.entries
    }

    fn read(&mut self, index: usize, budget: Budget) -> Parsed<Array> {
        let mut member = self
            .archive
            .by_index(self.members[index])
            .map_err(Fault::damaged)?;
        let len = member.size();
        npy::read(&mut member, len, budget)
    }
}
