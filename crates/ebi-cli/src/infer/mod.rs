//! `ebi infer`: from files to a results folder.

mod blame;
mod files;
mod settings;
mod verdict;
mod watcher;

use crate::{failure::Failure, flags::choice, terminal};
use ebi_io::{
    Checkpoints, Format, Inputs, Loaded, Outputs, Provenance, Record, ResultsFolder, Run,
};
use ebi_pipeline::{Inference, Summary, Trust, Verdict, Warning};
use std::path::{Path, PathBuf};
use watcher::Watcher;

pub const EXAMPLES: &str = "\
Examples:
  ebi infer data.npy --out results                        rows are numpy.fft.fft of one signal
  ebi infer scan.mat --variable kspace --centered both --out results --format mat
  ebi infer kspace.npy --sampled mask.npy --out results   undersampled
  ebi infer traces.csv --model identity --sum peak=30:40 --out results
  ebi infer pass/*.mat --model sar --shape 512,512 --pixel 0.2 --out radar
  ebi infer --resume --out results                        continue an interrupted run
  ebi infer --repeat results --out again                  repeat a finished one";

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder that receives the results
    #[arg(long, short, value_name = "DIR")]
    out: PathBuf,
    /// Write the arrays in these formats too, besides .npy
    #[arg(long, value_delimiter = ',', value_parser = choice::<Format>(Format::NAMES))]
    format: Vec<Format>,
    /// Write every draw to posterior.nc, for ArviZ
    #[arg(long)]
    save_draws: bool,
    /// Write no report.html and no images
    #[arg(long)]
    no_report: bool,
    /// Print only warnings and errors
    #[arg(long, short)]
    quiet: bool,
    /// Exit with status 3 if the verdict is "do not trust this result"
    #[arg(long)]
    strict: bool,
    /// Say how the files would be read, and stop
    #[arg(long)]
    dry_run: bool,
    /// Take the inputs and settings from a results folder or its summary.json; other flags override
    #[arg(long, value_name = "SUMMARY")]
    repeat: Option<PathBuf>,
    /// Continue the interrupted run in DIR, or start if there is none
    #[arg(long)]
    resume: bool,
    /// The time between checkpoints
    #[arg(long, value_name = "SECONDS", default_value_t = 10)]
    checkpoint_every: u64,
    #[command(flatten)]
    files: files::Files,
    #[command(flatten)]
    settings: settings::Settings,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let (mut run, inputs) = arguments.request()?;
    let loaded = inputs.read(&run.options)?;
    arguments.check_unchanged(&run.provenance, &loaded)?;
    run.provenance = loaded.provenance.clone();
    run.options = loaded.options.clone();
    for (label, note) in ["read"]
        .into_iter()
        .chain(std::iter::repeat(""))
        .zip(&loaded.notes)
    {
        arguments.say(&verdict::row(label, note));
    }
    if arguments.dry_run {
        warn(&loaded.warnings);
        return Ok(());
    }

    let folder = ResultsFolder::open(&arguments.out)?;
    folder.protect(&run.provenance)?;
    let checkpoints = Checkpoints::new(&folder, &run);
    let watcher = Watcher::new(
        arguments,
        &run,
        &checkpoints,
        arguments.saved_state(&checkpoints)?,
    );
    let outcome = ebi_pipeline::infer(&loaded.problem, &run.options, &watcher);
    watcher.finish();
    if outcome.is_err() {
        warn(&loaded.warnings);
    }
    let mut inference = outcome.map_err(|error| match error {
        ebi_pipeline::Error::Cancelled => Failure::Interrupted(arguments.way_on(&checkpoints)),
        error => blame::failure(error, &inputs),
    })?;
    inference.summary.add_reading_warnings(loaded.warnings);

    let kept = folder.publish(&inference, &outputs(&run, &inference, &checkpoints));
    let kept = kept.map_err(|error| {
        Failure::Failed(format!(
            "{error:#}; free some space or mend the folder. {}",
            arguments.way_on(&checkpoints)
        ))
    })?;
    arguments.conclude(&inference.summary, run.no_report);
    for path in kept {
        terminal::notify(&format!(
            "warning: a file that ebi did not write was in the way, and is now {}",
            path.display()
        ));
    }
    match inference.summary.verdict.trust {
        Trust::DoNotTrust if arguments.strict => Err(Failure::Untrusted(
            "the results were written, but --strict rejects their verdict".into(),
        )),
        _ => Ok(()),
    }
}

fn warn<'a>(warnings: impl IntoIterator<Item = &'a Warning>) {
    for warning in warnings {
        terminal::notify(&format!("warning: {}", warning.message));
    }
}

fn outputs<'a>(run: &'a Run, inference: &Inference, checkpoints: &'a Checkpoints) -> Outputs<'a> {
    let mut outputs = Outputs::default();
    outputs.formats.clone_from(&run.formats);
    outputs.provenance = Some(&run.provenance);
    outputs.draws = run.save_draws.then(|| checkpoints.draws());
    if !run.no_report {
        let names = run
            .provenance
            .inputs
            .data
            .iter()
            .filter_map(|path| path.file_name());
        let page = ebi_report::render(inference, &blame::list(names.map(Path::new)));
        outputs.attachments = ebi_report::images(inference);
        outputs
            .attachments
            .push(("report.html".into(), page.into_bytes()));
    }
    outputs
}

impl Arguments {
    fn say(&self, line: &str) {
        if !self.quiet {
            terminal::notify(line);
        }
    }

    /// Prints the verdict if it is bad, then what was found, then the other warnings.
    fn conclude(&self, summary: &Summary, no_report: bool) {
        let Verdict { trust, cause, .. } = &summary.verdict;
        let is_ruined = *trust == Trust::DoNotTrust;
        if is_ruined {
            terminal::notify(&summary.verdict.to_string());
        }
        verdict::lines(summary)
            .iter()
            .for_each(|line| self.say(line));
        let start = if no_report {
            "summary.json"
        } else {
            "report.html"
        };
        self.say(&verdict::row(
            "results",
            &self.out.join(start).display().to_string(),
        ));
        let is_new = |warning: &&Warning| !is_ruined || Some(&warning.message) != cause.as_ref();
        warn(summary.warnings.iter().filter(is_new));
    }

    /// The flags, laid over the run that is to be repeated or resumed.
    fn request(&self) -> Result<(Run, Inputs), Failure> {
        let mut run = Run::default();
        let mut folder = self.out.as_path();
        if let Some(path) = &self.repeat {
            let record = Record::read(path)?;
            let has = |name: &str| record.files.iter().any(|file| file == name);
            (run.save_draws, run.no_report) = (has("posterior.nc"), !has("report.html"));
            run.provenance = record.inputs.unwrap_or_default();
            run.options = record.summary.settings;
            run.formats = record.formats;
            folder = if path.is_dir() {
                path
            } else {
                path.parent().unwrap_or(path)
            };
        } else if self.resume && self.files.data.is_empty() {
            run = Run::unfinished(&self.out)?.ok_or_else(|| {
                Failure::BadInput(format!(
                    "{}: there is no interrupted run here; name the data to start one",
                    self.out.display()
                ))
            })?;
        }
        let mut inputs = run
            .provenance
            .locate(&[folder, &folder.join(".."), Path::new("")]);
        self.files.apply(&mut inputs);
        self.settings.apply(&mut run.options)?;
        run.save_draws |= self.save_draws;
        run.no_report |= self.no_report;
        if !self.format.is_empty() {
            run.formats.clone_from(&self.format);
        }
        Ok((run, inputs))
    }

    /// Naming the data again is the way to say that other contents are meant.
    fn check_unchanged(&self, recorded: &Provenance, loaded: &Loaded) -> Result<(), Failure> {
        let Some(path) = recorded.changed(&loaded.provenance) else {
            return Ok(());
        };
        let cause = format!(
            "{}: its checksum differs from that of the recorded run",
            path.display()
        );
        if self.files.data.is_empty() {
            return Err(Failure::BadInput(format!(
                "{cause}; restore the file, or name the data to use it as it is"
            )));
        }
        terminal::notify(&format!("warning: {cause}"));
        Ok(())
    }

    fn saved_state(&self, checkpoints: &Checkpoints) -> Result<Option<Vec<u8>>, Failure> {
        if !self.resume {
            if checkpoints.can_resume() {
                self.say(&verdict::row(
                    "note",
                    "starting afresh, though --resume could continue an interrupted run",
                ));
            }
            return Ok(None);
        }
        if checkpoints.is_outdated() {
            terminal::notify(
                "note: the checkpoint is from another version of ebi, so the run restarts from its recorded inputs",
            );
            return Ok(None);
        }
        let state = checkpoints.restore()?;
        let start = if state.is_some() {
            "from the checkpoint"
        } else {
            "found no checkpoint, so starting afresh"
        };
        self.say(&verdict::row("resume", start));
        Ok(state)
    }

    /// What to tell a user whose run stopped short.
    fn way_on(&self, checkpoints: &Checkpoints) -> String {
        let untouched = "Any earlier results are untouched.";
        match checkpoints.can_resume() {
            true => format!(
                "{untouched} Continue with: ebi infer --resume --out {}",
                terminal::shell_word(&self.out)
            ),
            false => format!("{untouched} There is no checkpoint yet, so run the command again."),
        }
    }
}
