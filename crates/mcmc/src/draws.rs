//! A checked view of stored draws, and the summaries that need all of them at once.

use crate::diagnostics::{Diagnostics, Workspace};
use crate::error::{Error, require};
use crate::intervals::{check_level, select_interval};
use crate::vector_math::{sum_pairs, vectorised};
use rayon::prelude::*;
use std::ops::Range;

/// Parameters gathered in one pass over the draws: a cache line of each.
const GATHERED: usize = 8;

/// Finite draws from chains of equal length. Each chain is draws × parameters, in C order.
///
/// ```
/// use mcmc::{Draws, Variates};
///
/// // Four chains of 500 independent draws of two parameters.
/// let mut values = vec![0.0; 4 * 500 * 2];
/// Variates::new(0, 0).fill_normal(&mut values);
/// let draws = Draws::new(values.chunks(500 * 2), 2)?;
/// assert!(draws.diagnostics().iter().all(|found| found.converged()));
/// let [lower, upper] = draws.equal_tailed_intervals(0.95)?[0];
/// assert!((upper - lower - 2.0 * 1.96).abs() < 0.3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Draws<'a> {
    chains: Vec<&'a [f64]>,
    width: usize,
    columns: Range<usize>,
}

impl<'a> Draws<'a> {
    /// Views `chains`. For one array of chains × draws × parameters, pass its `chunks`.
    ///
    /// Fails if there is no draw, the lengths do not fit, or a value is not finite.
    pub fn new(
        chains: impl IntoIterator<Item = &'a [f64]>,
        parameters: usize,
    ) -> Result<Self, Error> {
        let chains: Vec<_> = chains.into_iter().collect();
        let len = chains.first().map_or(0, |chain| chain.len());
        require(len > 0 && parameters > 0, || "there are no draws".into())?;
        require(chains.iter().all(|chain| chain.len() == len), || {
            "the chains differ in length".into()
        })?;
        require(len % parameters == 0, || {
            format!("{len} values are not whole draws of {parameters} parameters")
        })?;
        require(
            u32::try_from(len / parameters * chains.len()).is_ok(),
            || "there are more than 2³² draws".into(),
        )?;
        for (chain, values) in chains.iter().enumerate() {
            // 0 · x is NaN unless x is finite, and a sum is faster than a search.
            if vectorised(
                #[inline(always)]
                || sum_pairs(values, values, |x, _| 0.0 * x),
            )
            .is_nan()
            {
                let index = values.iter().take_while(|value| value.is_finite()).count();
                return Err(Error::NotFinite {
                    chain,
                    draw: index / parameters,
                    parameter: index % parameters,
                });
            }
        }
        Ok(Self {
            chains,
            width: parameters,
            columns: 0..parameters,
        })
    }

    /// The number of chains.
    pub fn chains(&self) -> usize {
        self.chains.len()
    }

    /// The number of draws in each chain.
    pub fn draws(&self) -> usize {
        self.chains[0].len() / self.width
    }

    /// The number of parameters.
    pub fn parameters(&self) -> usize {
        self.columns.len()
    }

    /// The same draws of those `parameters` that exist.
    pub fn select(&self, parameters: Range<usize>) -> Self {
        let column = |parameter: usize| self.columns.start + parameter.min(self.parameters());
        let end = column(parameters.end);
        Self {
            columns: column(parameters.start).min(end)..end,
            ..self.clone()
        }
    }

    /// The convergence diagnostics of each parameter.
    pub fn diagnostics(&self) -> Vec<Diagnostics> {
        let workspace = Workspace::new(self.chains(), self.draws());
        self.map_parameters(workspace, |workspace, series| workspace.diagnose(series))
    }

    /// The Monte Carlo standard error of each parameter's mean, or `None` if it is stuck or too short.
    pub fn mcse_mean(&self) -> Vec<Option<f64>> {
        let workspace = Workspace::new(self.chains(), self.draws());
        self.map_parameters(workspace, |workspace, series| workspace.mcse_mean(series))
    }

    /// Each parameter's [`equal_tailed_interval`](crate::equal_tailed_interval), over all chains.
    pub fn equal_tailed_intervals(&self, level: f64) -> Result<Vec<[f64; 2]>, Error> {
        check_level(level)?;
        Ok(self.map_parameters((), |(), series| select_interval(series, level)))
    }

    /// The draws of one chain.
    pub(crate) fn rows(&self, chain: usize) -> impl Iterator<Item = &'a [f64]> + use<'a, '_> {
        self.chains[chain]
            .chunks_exact(self.width)
            .map(|row| &row[self.columns.clone()])
    }

    /// Applies `summarise` in parallel to a copy of each parameter's draws, chain after chain.
    pub(crate) fn map_parameters<W: Clone + Send + Sync, T: Send>(
        &self,
        workspace: W,
        summarise: impl Fn(&mut W, &mut [f64]) -> T + Sync,
    ) -> Vec<T> {
        let total = self.chains() * self.draws();
        let group = |(workspace, series): &mut (W, Vec<f64>), group: usize| -> Vec<T> {
            let group = self.select(group * GATHERED..(group + 1) * GATHERED);
            series.resize(total * group.parameters(), 0.0);
            for chain in 0..self.chains() {
                for (row, index) in group.rows(chain).zip(chain * self.draws()..) {
                    for (parameter, &value) in row.iter().enumerate() {
                        series[parameter * total + index] = value;
                    }
                }
            }
            series
                .chunks_exact_mut(total)
                .map(|series| summarise(workspace, series))
                .collect()
        };
        (0..self.parameters().div_ceil(GATHERED))
            .into_par_iter()
            .map_init(|| (workspace.clone(), Vec::new()), group)
            .flatten_iter()
            .collect()
    }
}
