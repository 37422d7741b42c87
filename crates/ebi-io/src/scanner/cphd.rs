//! Compensated phase history data (CPHD).

use crate::{
    Error,
    formats::{Kind, Source},
    inputs::Reader,
};
use ebi_pipeline::Problem;

pub(super) fn recognises(source: &Source) -> bool {
    source.kind == Kind::Cphd
}

pub(super) fn read(sources: &mut [Source], _reader: &mut Reader) -> Result<Problem, Error> {
    Err(Error::input(&sources[0].path, "CPHD is not supported"))
}
