//! Whether a result can be trusted, in one line.

use crate::{Summary, Warning, WarningKind};
use serde::{Deserialize, Serialize};
use std::fmt;

/// How far a result can be trusted.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Trust {
    /// Every check passed, or what it found was allowed for.
    #[default]
    Trusted,
    /// A check found something that was not allowed for, so the intervals may be off.
    Doubtful,
    /// The model cannot describe the data.
    DoNotTrust,
}

/// Whether a result can be trusted, and if not, the likeliest cause.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Verdict {
    /// How far it can be trusted.
    pub trust: Trust,
    /// The message of the gravest warning, unless the result is trusted.
    pub cause: Option<String>,
}

impl Verdict {
    /// The verdict that these warnings amount to. Among the gravest, the first is the cause.
    pub fn of(warnings: &[Warning]) -> Self {
        let first = |trust| {
            let warning = warnings.iter().find(|found| found.kind.trust() == trust)?;
            let cause = Some(warning.message.clone());
            Some(Self { trust, cause })
        };
        let gravest = first(Trust::DoNotTrust).or_else(|| first(Trust::Doubtful));
        gravest.unwrap_or_default()
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self.trust {
            Trust::Trusted => "no check speaks against this result",
            Trust::Doubtful => "treat this result with care",
            Trust::DoNotTrust => "do not trust this result",
        })?;
        match &self.cause {
            Some(cause) => write!(formatter, ": {cause}"),
            None => Ok(()),
        }
    }
}

impl WarningKind {
    fn trust(self) -> Trust {
        match self {
            Self::Unexplained => Trust::DoNotTrust,
            Self::NotConverged
            | Self::Solver
            | Self::CorrelatedNoise
            | Self::PhaseDrift
            | Self::ModelMismatch
            | Self::Undetermined
            | Self::FarField
            | Self::Input => Trust::Doubtful,
            Self::BadMeasurement | Self::UnevenNoise | Self::Corrected => Trust::Trusted,
        }
    }
}

impl Summary {
    /// Puts doubts about how the input was read before the run's own warnings, and judges again.
    pub fn add_reading_warnings(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        self.warnings.splice(..0, warnings);
        self.verdict = Verdict::of(&self.warnings);
    }

    /// Gives the verdict. A warning that condemns the result replaces the others, which follow from it.
    pub(crate) fn judge(&mut self) {
        self.warnings.extend(solver_warning(self.failed_solves));
        let is_ruinous = |found: &&Warning| found.kind == WarningKind::Unexplained;
        if let Some(cause) = self.warnings.iter().find(is_ruinous) {
            self.warnings = vec![cause.clone()];
        }
        self.verdict = Verdict::of(&self.warnings);
    }
}

fn solver_warning(failed_solves: usize) -> Option<Warning> {
    let message = format!(
        "The linear solver stopped short of its tolerance {failed_solves} times, so the intervals may be too \
         narrow. The problem is badly conditioned; a lower --order or a coarser grid may help."
    );
    (failed_solves > 0).then(|| Warning::new(WarningKind::Solver, message))
}
