//! The `ebi` command.

mod diagnose;
mod failure;
mod flags;
mod infer;
mod simulate;
mod terminal;

use clap::{CommandFactory, Parser, Subcommand};
use failure::Failure;
use std::process::ExitCode;

/// Puts a command's examples before its usage and options.
const HELP: &str = "{about}\n\n{before-help}{usage-heading} {usage}\n\n{all-args}{after-help}";

const EXAMPLES: &str = "\
Examples:
  ebi simulate --out demo                        write example data and their truth
  ebi infer demo/data.npy --out demo/results     then open demo/results/report.html
  ebi infer scan.mat --variable kspace --centered both --out results
  ebi diagnose draws.npy                         R-hat and ESS for any sampler's draws";

/// Signals and images with credible intervals, from repeated noisy Fourier measurements
#[derive(Parser)]
#[command(name = "ebi", version, before_help = EXAMPLES, help_template = HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Infer a signal or image, with credible intervals and a report
    #[command(before_help = infer::EXAMPLES, allow_negative_numbers = true, help_template = HELP)]
    Infer(Box<infer::Arguments>),
    /// Write example data and their truth, and print the command to run next
    #[command(before_help = simulate::EXAMPLES, allow_negative_numbers = true, help_template = HELP)]
    Simulate(simulate::Arguments),
    /// Compute R-hat and effective sample sizes for the draws of any sampler
    #[command(before_help = diagnose::EXAMPLES, help_template = HELP)]
    Diagnose(diagnose::Arguments),
    /// Print a completion script for a shell
    #[command(help_template = HELP, before_help = "Example:\n  source <(ebi completions bash)")]
    Completions {
        /// The shell to complete for
        shell: clap_complete::Shell,
    },
}

fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Infer(arguments) => infer::run(&arguments),
        Command::Simulate(arguments) => simulate::run(&arguments),
        Command::Diagnose(arguments) => diagnose::run(&arguments),
        Command::Completions { shell } => completions(shell),
    };
    let Err((message, status)) = outcome.map_err(Failure::ending) else {
        return ExitCode::SUCCESS;
    };
    terminal::notify(&message);
    status.into()
}

fn completions(shell: clap_complete::Shell) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "ebi", &mut script);
    terminal::print(&String::from_utf8_lossy(&script))
}
