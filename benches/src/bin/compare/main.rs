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

use anyhow::{Context, Result};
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
    let (mut rows, mut tables) = (Vec::new(), Vec::new());
    for work in Work::value_variants()
        .iter()
        .filter(|work| args.only.is_empty() || args.only.contains(work))
    {
        let name = work.to_possible_value().context("every row has a name")?;
        eprintln!("measuring {}", name.get_name());
        match work {
            Work::MaskedL1 => rows.extend(masked_l1::measure(&peers)?),
            Work::GaussianImage => rows.extend(gaussian_image::measure(&peers)?),
            Work::Metropolis => rows.extend(metropolis::measure()?),
            Work::L1Map => rows.extend(l1_map::measure(&peers)?),
            Work::Nufft => rows.extend(nufft::measure(&peers)?),
            Work::Diagnostics => rows.extend(diagnostics::measure(&peers)?),
            Work::Threads => tables.push(threads::table()?),
            Work::Growth => tables.push(growth::table(&args.python)?),
        }
    }
    if !rows.is_empty() {
        tables.insert(0, Row::table(&rows));
    }
    println!(
        "Measured on {}.\n\n{}",
        table::hardware(),
        tables.join("\n")
    );
    Ok(())
}
