//! Files that say what they are, and so set the model and its conventions themselves.
//!
//! A format's `read` assigns what the file fixes in [`Reader::options`] and fills in only the gaps
//! among what a user may choose. Reading again under the resulting options then changes nothing,
//! which is what lets a run be repeated or resumed.

mod cphd;
mod fastmri;
mod ismrmrd;
pub(crate) mod nifti_mrs;

use crate::{Error, formats::Source, inputs::Reader};
use ebi_pipeline::Problem;

/// A self-describing format.
pub(crate) struct Scanner {
    pub name: &'static str,
    pub recognises: fn(&Source) -> bool,
    /// Reads all the data files, which are of this format.
    pub read: fn(&mut [Source], &mut Reader) -> Result<Problem, Error>,
}

const SCANNERS: &[Scanner] = &[
    Scanner {
        name: "NIfTI-MRS",
        recognises: nifti_mrs::recognises,
        read: nifti_mrs::read,
    },
    Scanner {
        name: "ISMRMRD",
        recognises: ismrmrd::recognises,
        read: ismrmrd::read,
    },
    Scanner {
        name: "fastMRI",
        recognises: fastmri::recognises,
        read: fastmri::read,
    },
    Scanner {
        name: "CPHD",
        recognises: cphd::recognises,
        read: cphd::read,
    },
];

/// The format of a file. Naming a variable asks for that plain array instead.
pub(crate) fn recognise(source: &Source) -> Option<&'static Scanner> {
    let mut scanners = SCANNERS.iter().filter(|_| source.variable.is_none());
    scanners.find(|scanner| (scanner.recognises)(source))
}
