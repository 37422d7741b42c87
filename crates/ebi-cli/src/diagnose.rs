//! `ebi diagnose`: convergence diagnostics for the draws of any sampler.

use crate::{failure::Failure, terminal};
use ebi_io::describe_shape;
use ebi_pipeline::Array;
use mcmc::{Diagnostics, Draws};
use serde_json::Value;
use std::path::PathBuf;

pub const EXAMPLES: &str = "\
Examples:
  ebi diagnose draws.npy                      chains × draws × parameters
  ebi diagnose results/posterior.nc --json    every variable of ArviZ's posterior group
  ebi diagnose fit.mat --variable theta --layout draws-chains";

#[derive(clap::Args)]
pub struct Arguments {
    /// The draws, in any format that `ebi infer` reads
    draws: PathBuf,
    /// Print {"rhat": [...], "ess_bulk": [...], "ess_tail": [...]}, with null where undefined; a
    /// group adds "names"
    #[arg(long)]
    json: bool,
    /// The array or the group to read in a .mat, .npz or HDF5 file [default: posterior, if present]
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

/// The diagnostics of one real parameter.
struct Row {
    name: String,
    found: Diagnostics,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let variables = ebi_io::read_draws(&arguments.draws, arguments.variable.as_deref())?;
    let is_group = variables.iter().any(|(name, _)| !name.is_empty());
    let (mut rows, mut layouts) = (Vec::new(), String::new());
    for (name, array) in &variables {
        let label = match is_group {
            true => format!("{}: ", name.escape_debug()),
            false => String::new(),
        };
        let refuse = |reason: String| {
            Failure::BadInput(format!("{}: {label}{reason}", arguments.draws.display()))
        };
        let (chains, parameters) = chains(array, arguments.layout).map_err(refuse)?;
        // ebi records these even where they were not sampled.
        let is_constant = chains.iter().flatten().all(|&value| value == chains[0][0]);
        if is_constant && ["sigma", "lambda"].contains(&&**name) {
            layouts += &format!("{label}fixed at {}\n", chains[0][0] as f32);
            continue;
        }
        let draws = Draws::new(chains.iter().map(Vec::as_slice), parameters);
        let draws = draws.map_err(|error| refuse(format!("{error:#}")))?;
        let found = draws.diagnostics().into_iter().enumerate();
        rows.extend(found.map(|(index, found)| Row {
            name: parameter_name(name, array, parameters, index),
            found,
        }));
        let (count, len) = (chains.len(), chains[0].len() / parameters);
        let parts = match array.is_complex() {
            true => ", each real part before its imaginary part",
            false => "",
        };
        layouts += &format!(
            "{label}{count} chain(s) of {len} draws of {parameters} parameter(s){parts}\n"
        );
    }
    if !arguments.json {
        return terminal::print(&(layouts + &table(&rows)));
    }
    let list = |field: fn(&Diagnostics) -> Option<f64>| {
        Value::from_iter(rows.iter().map(|row| field(&row.found)))
    };
    let names = Value::from_iter(rows.iter().map(|row| &*row.name));
    terminal::print(&format!(
        r#"{{"rhat": {}, "ess_bulk": {}, "ess_tail": {}{}}}"#,
        list(|found| found.rhat),
        list(|found| found.ess_bulk),
        list(|found| found.ess_tail),
        if is_group {
            format!(r#", "names": {names}"#)
        } else {
            String::new()
        }
    ))
}

/// Such as `theta[2,0]`, or only the index for an array without a name.
fn parameter_name(variable: &str, array: &Array, parameters: usize, index: usize) -> String {
    if variable.is_empty() {
        return index.to_string();
    }
    let parts = array.is_complex().then_some(2);
    let lengths = array.shape().iter().copied().chain(parts).rev();
    let (mut position, mut stride) = (Vec::new(), 1);
    for len in lengths {
        if stride < parameters {
            position.insert(0, (index / stride % len).to_string());
            stride *= len;
        }
    }
    match position.is_empty() {
        true => variable.into(),
        false => format!("{variable}[{}]", position.join(",")),
    }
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
fn table(all: &[Row]) -> String {
    const SHOWN: usize = 20;
    let mut rows: Vec<_> = all.iter().collect();
    let mut text = String::new();
    if rows.len() > SHOWN {
        let badness =
            |found: &Diagnostics| (!found.converged(), found.rhat.unwrap_or(f64::INFINITY));
        rows.sort_by(|a, b| {
            badness(&b.found)
                .partial_cmp(&badness(&a.found))
                .unwrap_or(std::cmp::Ordering::Equal)
        });
        text += &format!("the worst {SHOWN} follow; --json gives all\n");
    }
    rows.truncate(SHOWN);
    let widths = rows.iter().map(|row| row.name.escape_debug().count());
    let width = widths.fold("parameter".len(), usize::max);
    text += &format!("{:>width$}     R-hat  bulk ESS  tail ESS\n", "parameter");
    // Rounded down, so that a value on the right side of a limit is printed there.
    let cell = |value: Option<f64>, decimals: usize| {
        let scale = 10_f64.powi(decimals as i32);
        let floor = |value: f64| (value * scale).floor() / scale;
        value.map_or("-".into(), |value| format!("{:.decimals$}", floor(value)))
    };
    for Row { name, found } in rows {
        let name = name.escape_debug().to_string();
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
        text += &format!("{name:>width$} {rhat:>9} {bulk:>9} {tail:>9}{mark}\n");
    }
    let test = format!(
        "R-hat under {} and bulk and tail ESS of at least {}",
        Diagnostics::MAX_RHAT,
        Diagnostics::MIN_ESS
    );
    text + &match all.iter().filter(|row| !row.found.converged()).count() {
        0 => format!("converged: every parameter has {test}"),
        failed => format!(
            "NOT CONVERGED: {failed} of {} parameter(s) lack {test}",
            all.len()
        ),
    }
}
