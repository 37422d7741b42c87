//! `cargo xtask reproduce`: every figure and table of the paper, and a verdict on each claim.

mod claims;
mod experiment;
mod figures;
mod findings;
mod fit;
mod output;
mod page;
mod plan;
mod printed;
mod readings;
mod recipes;
mod run;
mod snapshots;
mod statistics;
mod study;
mod table;
#[cfg(test)]
mod tests;
mod verdict;

use anyhow::{Context, Result};
use clap::builder::PossibleValuesParser;
use output::Output;
use plan::Plan;
use recipes::RECIPES;
use std::{fs, path::PathBuf, time::Instant};
use study::Study;

/// The options of `cargo xtask reproduce`.
#[derive(clap::Args)]
pub struct Args {
    /// Make only this output, and no index.html. May be repeated.
    #[arg(long, value_name = "NAME", value_parser = PossibleValuesParser::new(RECIPES.iter().map(|recipe| recipe.0)))]
    only: Vec<String>,
    /// The seed of the noise and of every chain.
    #[arg(long, default_value_t = plan::DEFAULT_SEED)]
    seed: u64,
    /// The folder to write to [default: target/reproduce].
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Use short chains and few trials.
    #[arg(long)]
    quick: bool,
    /// Fail if a number differs from its snapshot or a finding no longer holds.
    #[arg(long, conflicts_with = "seed")]
    check: bool,
    /// Rewrite the snapshots of both the quick and the full run.
    #[arg(long, exclusive = true)]
    update_snapshots: bool,
}

/// Runs the task.
pub fn run(args: &Args) -> Result<()> {
    if args.update_snapshots {
        return snapshots::update();
    }
    let started = Instant::now();
    let folder = args
        .out
        .clone()
        .unwrap_or_else(|| crate::workspace_root().join("target/reproduce"));
    fs::create_dir_all(&folder).with_context(|| format!("cannot create {}", folder.display()))?;
    let study = Study::new(if args.quick {
        Plan::quick(args.seed)
    } else {
        Plan::full(args.seed)
    });
    let outputs = make(&study, &args.only)?;
    output::write(&outputs, &folder)?;
    let mut written = folder.clone();
    if args.only.is_empty() {
        written.push("index.html");
        output::write_file(&written, page::render(&study.plan, &outputs))?;
        print!("{}", claims::summary(&study)?);
        if args.quick {
            println!("These verdicts are rough; leave out --quick to judge the paper");
        }
    }
    println!(
        "Wrote {} in {:.0} s",
        written.display(),
        started.elapsed().as_secs_f64()
    );
    if args.check {
        snapshots::check(&study.plan, &outputs)?;
        if args.only.is_empty() {
            findings::check(&study)?;
        }
        println!("The check passed");
    }
    Ok(())
}

/// The named outputs, or all if none is named.
fn make(study: &Study, only: &[String]) -> Result<Vec<(&'static str, Output)>> {
    let wanted = RECIPES
        .iter()
        .filter(|(name, _)| only.is_empty() || only.iter().any(|wanted| wanted == name));
    wanted
        .map(|&(name, recipe)| {
            Ok((
                name,
                recipe(study).with_context(|| format!("cannot make {name}"))?,
            ))
        })
        .collect()
}
