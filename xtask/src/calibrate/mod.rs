//! `cargo xtask calibrate`: error, coverage and width on unknowns whose truth is known.

mod images;
pub(crate) mod peers;
mod score;
mod signals;

use anyhow::Result;
use peers::Rivals;
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Table {
    Signals,
    Rivals,
    Images,
    Patterns,
}

#[derive(clap::Args)]
pub struct Args {
    /// Print only this table. May be repeated.
    #[arg(long, value_name = "TABLE")]
    only: Vec<Table>,
    /// Noise draws for each signal.
    #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u64).range(2..))]
    trials: u64,
    /// Points in each signal.
    #[arg(long, default_value_t = 120)]
    points: usize,
    /// The seed of the noise and of the chains.
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The Python, 3.11 or later, that makes the rivals' virtual environment.
    #[arg(long, default_value = "python3")]
    python: PathBuf,
    /// Run the rivals in that Python itself, which already has their requirements.
    #[arg(long)]
    no_install: bool,
}

/// Prints the tables of `docs/calibration.md`.
pub fn run(args: &Args) -> Result<()> {
    let rivals = Rivals::new(&args.python, !args.no_install)?;
    let wanted = |table| args.only.is_empty() || args.only.contains(&table);
    if wanted(Table::Signals) {
        signals::print_default(args)?;
    }
    if wanted(Table::Rivals) {
        signals::print_rivals(args, &rivals)?;
    }
    if wanted(Table::Images) {
        images::print_photographs(args.seed, &rivals)?;
    }
    if wanted(Table::Patterns) {
        images::print_patterns(args.seed, &rivals)?;
    }
    Ok(())
}

fn print_header(columns: &[&str]) {
    println!(
        "\n| {} |\n|{}",
        columns.join(" | "),
        "---|".repeat(columns.len())
    );
}
