//! The ISMRM raw data format.

use crate::{Error, formats::Source, inputs::Reader};
use ebi_pipeline::Problem;

pub(super) fn recognises(source: &Source) -> bool {
    source.hdf5().is_some_and(|file| {
        ["dataset/xml", "dataset/data"]
            .iter()
            .all(|path| matches!(file.find(path), Ok(Some(_))))
    })
}

pub(super) fn read(sources: &mut [Source], _reader: &mut Reader) -> Result<Problem, Error> {
    Err(Error::input(&sources[0].path, "ISMRMRD is not supported"))
}
