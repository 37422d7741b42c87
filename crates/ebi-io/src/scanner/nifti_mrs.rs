//! NIfTI-MRS: the decays of an MR spectrometer.

use crate::{
    Error,
    formats::{Kind, Source, nifti},
    inputs::Reader,
};
use ebi_pipeline::Problem;

pub(super) fn recognises(source: &Source) -> bool {
    source.kind == Kind::Nifti
        && nifti::intent_name(&source.path).is_ok_and(|name| name.starts_with("mrs_v"))
}

pub(super) fn read(sources: &mut [Source], _reader: &mut Reader) -> Result<Problem, Error> {
    Err(Error::input(&sources[0].path, "NIfTI-MRS is not supported"))
}

/// Writes the mean of a spectrum as a `.nii.gz` file of one decay.
pub(crate) fn write_mean(
    _out: &mut dyn std::io::Write,
    _inference: &ebi_pipeline::Inference,
) -> std::io::Result<()> {
    Err(std::io::Error::other("NIfTI-MRS is not supported"))
}
