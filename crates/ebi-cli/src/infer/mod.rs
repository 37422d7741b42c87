//! `ebi infer`: from files to a results folder.

mod files;
mod settings;
mod verdict;

use crate::{failure::Failure, terminal};
use ebi_io::{Inputs, Outputs, ResultsFolder};
use ebi_pipeline::{Observer, Options, Progress};
use indicatif::ProgressBar;
use std::path::PathBuf;

pub const EXAMPLES: &str = "Examples:\n  ebi infer data.npy --out results";

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder that receives the results
    #[arg(long, short, value_name = "DIR")]
    out: PathBuf,
    /// Write no report.html and no images
    #[arg(long)]
    no_report: bool,
    /// Print only warnings and errors
    #[arg(long, short)]
    quiet: bool,
    #[command(flatten)]
    files: files::Files,
    #[command(flatten)]
    settings: settings::Settings,
}

struct Watcher(ProgressBar);

impl Observer for Watcher {
    fn progress(&self, progress: Progress) {
        self.0.set_length(progress.total as u64);
        self.0.set_position(progress.done as u64);
    }
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let (mut inputs, mut options) = (Inputs::default(), Options::default());
    arguments.files.apply(&mut inputs);
    arguments.settings.apply(&mut options);
    if inputs.data.is_empty() {
        return Err(Failure::BadInput("name a data file".into()));
    }
    let loaded = inputs.read(&options)?;
    let folder = ResultsFolder::open(&arguments.out)?;
    let bar = if arguments.quiet {
        ProgressBar::hidden()
    } else {
        ProgressBar::new(1)
    };
    let inference = ebi_pipeline::infer(&loaded.problem, &options, &Watcher(bar))?;
    let mut outputs = Outputs::default();
    outputs.provenance = Some(&loaded.provenance);
    folder.publish(&inference, &outputs)?;
    if !arguments.quiet {
        terminal::notify(&loaded.notes.join("\n"));
        terminal::notify(&verdict::lines(&inference.summary).join("\n"));
    }
    for warning in &inference.summary.warnings {
        terminal::notify(&format!("warning: {}", warning.message));
    }
    Ok(())
}
