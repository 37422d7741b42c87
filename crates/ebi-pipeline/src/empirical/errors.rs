//! The errors of the transform, the mask and the solvers, as the pipeline reports them.

use crate::Error;

impl From<pa_transform::Error> for Error {
    fn from(error: pa_transform::Error) -> Self {
        let reason = error.to_string();
        match error {
            pa_transform::Error::Order(_) | pa_transform::Error::TooShort { .. } => {
                Self::InvalidOption {
                    option: "order",
                    reason,
                }
            }
            _ => Self::Shape {
                input: "data",
                reason,
            },
        }
    }
}

impl From<vbjs_mask::Error> for Error {
    fn from(error: vbjs_mask::Error) -> Self {
        Self::Numerical(error.to_string())
    }
}

impl From<map_solvers::Error> for Error {
    fn from(error: map_solvers::Error) -> Self {
        match error {
            map_solvers::Error::Cancelled => Self::Cancelled,
            map_solvers::Error::Singular => Self::Undetermined(format!(
                "{error}; sample more data, above all the lowest frequencies, or lower --order"
            )),
            _ => Self::Solver(error),
        }
    }
}
