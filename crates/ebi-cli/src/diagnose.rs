//! `ebi diagnose`: convergence diagnostics for the draws of any sampler.

use crate::{failure::Failure, terminal};
use ebi_io::describe_shape;
use ebi_pipeline::Array;
use mcmc::{Diagnostics, Draws};
use std::path::PathBuf;

pub const EXAMPLES: &str = "\
Examples:
  ebi diagnose draws.npy                      chains × draws × parameters
  ebi diagnose results/posterior.nc --json
  ebi diagnose fit.mat --variable theta --layout draws-chains";

#[derive(clap::Args)]
pub struct Arguments {
    /// The draws, in any format that `ebi infer` reads
    draws: PathBuf,
    /// Print {"rhat": [...], "ess_bulk": [...], "ess_tail": [...]}, with null where undefined
    #[arg(long)]
    json: bool,
    /// The array to read in a .mat, .npz or HDF5 file
    #[arg(long, value_name = "NAME")]
    variable: Option<String>,
    /// The leading axes; any others are parameters [default: chains-draws]
    #[arg(long, value_enum)]
    layout: Option<Layout>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Layout {
    ChainsDraws,
    DrawsChains,
    Draws,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let array = ebi_io::read_array(&arguments.draws, arguments.variable.as_deref())?;
    let refuse =
        |reason: String| Failure::BadInput(format!("{}: {reason}", arguments.draws.display()));
    let (chains, parameters) = chains(&array, arguments.layout).map_err(refuse)?;
    let draws = Draws::new(chains.iter().map(Vec::as_slice), parameters);
    let diagnostics = draws
        .map_err(|error| refuse(error.to_string()))?
        .diagnostics();
    let (count, len) = (chains.len(), chains[0].len() / parameters);
    let parts = if array.is_complex() {
        ", each real part before its imaginary part"
    } else {
        ""
    };
    let layout = format!("{count} chain(s) of {len} draws of {parameters} parameter(s){parts}");
    if !arguments.json {
        return terminal::print(&format!("{layout}\n{}", table(&diagnostics)));
    }
    let list = |field: fn(&Diagnostics) -> Option<f64>| {
        serde_json::Value::from_iter(diagnostics.iter().map(field))
    };
    terminal::print(&format!(
        r#"{{"rhat": {}, "ess_bulk": {}, "ess_tail": {}}}"#,
        list(|found| found.rhat),
        list(|found| found.ess_bulk),
        list(|found| found.ess_tail)
    ))
}

/// Each chain as draws × parameters, and the number of parameters.
fn chains(array: &Array, layout: Option<Layout>) -> Result<(Vec<Vec<f64>>, usize), String> {
    let shape = describe_shape(array.shape());
    let (count, leading) = match (layout, array.shape()) {
        _ if array.is_empty() => {
            return Err(format!(
                "its array of {shape} is empty; save chains × draws × parameters"
            ));
        }
        (None, &[chains, draws, ..]) if chains > draws.max(32) => {
            return Err(format!(
                "its array of {shape} would be {chains} chains of {draws} draws; say what its axes are with --layout chains-draws, draws-chains or draws"
            ));
        }
        (None | Some(Layout::ChainsDraws), &[chains, draws, ..])
        | (Some(Layout::DrawsChains), &[draws, chains, ..]) => (chains, chains * draws),
        (None | Some(Layout::Draws), &[draws, ..]) => (1, draws),
        _ => {
            return Err(format!(
                "its array of {shape} has too few axes; save chains × draws × parameters"
            ));
        }
    };
    let (entries, parts) = (array.len() / leading, 1 + usize::from(array.is_complex()));
    let mut chains = vec![Vec::new(); count];
    for (index, value) in array.iter().enumerate() {
        let (row, parameter) = (index / entries, index % entries);
        let (chain, draw) = match layout {
            Some(Layout::DrawsChains) => (row % count, row / count),
            _ => (row / (leading / count), row % (leading / count)),
        };
        if !value.is_finite() {
            return Err(format!(
                "chain {chain}, draw {draw}, parameter {parameter} (counted from 0) is NaN or infinite; remove that chain or parameter"
            ));
        }
        chains[chain].extend(&[value.re, value.im][..parts]);
    }
    Ok((chains, entries * parts))
}

/// Every parameter, or the worst of many, and a verdict.
fn table(diagnostics: &[Diagnostics]) -> String {
    const SHOWN: usize = 20;
    let mut rows: Vec<_> = diagnostics.iter().enumerate().collect();
    let mut text = String::new();
    if rows.len() > SHOWN {
        let badness =
            |found: &Diagnostics| (!found.converged(), found.rhat.unwrap_or(f64::INFINITY));
        rows.sort_by(|a, b| {
            badness(b.1)
                .partial_cmp(&badness(a.1))
                .unwrap_or(std::cmp::Ordering::Equal)
        });
        text += &format!("the worst {SHOWN} follow; --json gives all\n");
    }
    text += "parameter     R-hat  bulk ESS  tail ESS\n";
    let cell = |value: Option<f64>, decimals: usize| {
        value.map_or("-".into(), |value| format!("{value:.decimals$}"))
    };
    for (index, found) in rows.into_iter().take(SHOWN) {
        let (rhat, bulk, tail) = (
            cell(found.rhat, 3),
            cell(found.ess_bulk, 0),
            cell(found.ess_tail, 0),
        );
        let mark = match found.rhat {
            _ if found.converged() => "",
            None => "  stuck, or too few draws",
            Some(rhat) if rhat >= Diagnostics::MAX_RHAT => "  the chains disagree",
            Some(_) => "  too few effective draws",
        };
        text += &format!("{index:>9} {rhat:>9} {bulk:>9} {tail:>9}{mark}\n");
    }
    let test = format!(
        "R-hat under {} and bulk ESS of at least {}",
        Diagnostics::MAX_RHAT,
        Diagnostics::MIN_ESS
    );
    text + &match diagnostics
        .iter()
        .filter(|found| !found.converged())
        .count()
    {
        0 => format!("converged: every parameter has {test}"),
        failed => format!(
            "NOT CONVERGED: {failed} of {} parameter(s) lack {test}",
            diagnostics.len()
        ),
    }
}
