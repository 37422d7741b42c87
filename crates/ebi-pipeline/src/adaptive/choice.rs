//! The decision between the two families of the default prior.

use crate::Prior;
use serde::{Deserialize, Serialize};

/// Which family the default prior used, and why.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PriorChoice {
    /// [`Prior::Learned`] or [`Prior::Edges`].
    pub family: Prior,
    /// The reason, in a few words.
    pub reason: String,
}
