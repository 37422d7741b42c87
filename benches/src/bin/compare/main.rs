//! Runs ebi and its peers on the same problems and prints Markdown tables. See `cargo xtask bench`.

mod agreement;
mod diagnostics;
mod gaussian_image;
mod growth;
mod l1_map;
mod masked_l1;
mod metropolis;
mod nufft;
mod nuts;
mod peers;
mod table;
mod threads;
mod timing;

use anyhow::{Context, Result, ensure};
use clap::{Parser, ValueEnum};
use peers::Peers;
use std::path::PathBuf;
use table::Row;

/// A group of rows.
#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
enum Work {
    MaskedL1,
    GaussianImage,
    Metropolis,
    L1Map,
    Nufft,
    Diagnostics,
    Threads,
    Growth,
}

#[derive(Parser)]
#[command(bin_name = "cargo xtask bench")]
struct Args {
    /// The Python that has the peers installed.
    #[arg(long, hide = true)]
    python: PathBuf,
    /// Measure only these rows.
    #[arg(long, value_name = "ROW")]
    only: Vec<Work>,
    /// Run one case of the growth table, in a process of its own.
    #[arg(long, hide = true, num_args = 2)]
    growth_case: Vec<usize>,
}

fn main() -> Result<()> {
    let args = Args::parse();
    // Joining the pool keeps all the work on this thread.
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .use_current_thread()
        .build_global()?;
    if let [case, size] = args.growth_case[..] {
        return growth::run_case(case, size);
    }
    let peers = Peers::new(&args.python);
    let (mut rows, mut tables, mut failures) = (Vec::new(), Vec::new(), Vec::new());
    for work in Work::value_variants()
        .iter()
        .filter(|work| args.only.is_empty() || args.only.contains(work))
    {
        let name = work.to_possible_value().context("every row has a name")?;
        eprintln!("measuring {}", name.get_name());
        let add_rows = |measured: Vec<Row>| rows.extend(measured);
        let outcome = match work {
            Work::MaskedL1 => masked_l1::measure(&peers).map(add_rows),
            Work::GaussianImage => gaussian_image::measure(&peers).map(add_rows),
            Work::Metropolis => metropolis::measure().map(add_rows),
            Work::L1Map => l1_map::measure(&peers).map(add_rows),
            Work::Nufft => nufft::measure(&peers).map(add_rows),
            Work::Diagnostics => diagnostics::measure(&peers).map(add_rows),
            Work::Threads => threads::table().map(|table| tables.push(table)),
            Work::Growth => growth::table(&args.python).map(|table| tables.push(table)),
        };
        // One failure should not cost the minutes spent on the other rows.
        failures.extend(
            outcome
                .err()
                .map(|error| format!("{}: {error:#}", name.get_name())),
        );
    }
    if !rows.is_empty() {
        tables.insert(0, Row::table(&rows));
    }
    println!(
        "Measured on {}.\n\n{}",
        table::hardware(),
        tables.join("\n")
    );
    ensure!(failures.is_empty(), "{}", failures.join("\n"));
    Ok(())
}
