//! Reading each input file in its role, and keeping account of what was read.

use super::{Inputs, Loaded, Provenance, companions::Companions, radar};
use crate::{
    Error,
    formats::Source,
    limits::Budget,
    scanner::{self, Scanner},
};
use ebi_pipeline::{Model, Options, Problem, Warning, WarningKind};
use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

pub(super) fn read(inputs: &Inputs, options: &Options) -> Result<Loaded, Error> {
    if inputs.data.is_empty() {
        return Err(Error::InvalidOption(
            "no data file was given; name one or more".into(),
        ));
    }
    let mut reader = Reader {
        inputs,
        options: options.clone(),
        budget: Budget::new(options.max_memory),
        notes: Vec::new(),
        doubts: Vec::new(),
        files: Vec::new(),
        labels: BTreeSet::new(),
    };
    let problem = reader.problem()?;
    // Several files of one kind give the same remarks.
    for remarks in [&mut reader.notes, &mut reader.doubts] {
        let mut seen = BTreeSet::new();
        remarks.retain(|remark| seen.insert(remark.clone()));
    }
    Ok(Loaded {
        problem,
        options: reader.options,
        provenance: Provenance::new(inputs, &reader.files)?,
        notes: reader.notes,
        warnings: reader
            .doubts
            .into_iter()
            .map(|doubt| Warning::new(WarningKind::Input, doubt))
            .collect(),
    })
}

/// What the reader of any format needs, and where it leaves its remarks.
pub(crate) struct Reader<'a> {
    pub inputs: &'a Inputs,
    /// The caller's, and then what the files say.
    pub options: Options,
    pub budget: Budget,
    /// What was read, and then anything that was left out.
    pub notes: Vec<String>,
    /// Each becomes a warning.
    pub doubts: Vec<String>,
    files: Vec<PathBuf>,
    /// The names that `--select` was consulted for.
    labels: BTreeSet<String>,
}

impl<'a> Reader<'a> {
    /// Opens `FILE` or `FILE:VARIABLE`, and records it with the run.
    pub fn open(&mut self, spec: &Path, variable: Option<&str>) -> Result<Source, Error> {
        let source = Source::open(spec, variable, self.budget)?;
        self.files.extend(source.files());
        Ok(source)
    }

    /// What `--select` gives for the axis of this name.
    pub fn selection(&mut self, name: &str) -> Option<&'a str> {
        self.labels.insert(name.into());
        self.inputs.select.get(name).map(String::as_str)
    }

    /// The entry to read of an axis with `len` of them. Where there are several, one must be chosen.
    pub fn select(&mut self, name: &str, len: usize) -> Result<usize, Error> {
        self.choose(name, len, &[])
    }

    /// As [`Reader::select`], for entries that have labels as well as indices.
    pub fn select_named(&mut self, name: &str, labels: &[&str]) -> Result<usize, Error> {
        self.choose(name, labels.len(), labels)
    }

    fn choose(&mut self, name: &str, len: usize, labels: &[&str]) -> Result<usize, Error> {
        let mut range = format!("an index from 0 to {}", len.saturating_sub(1));
        if !labels.is_empty() {
            range = format!("{}, or {range}", labels.join(", ").escape_debug());
        }
        let Some(text) = self.selection(name) else {
            return match len {
                0 | 1 => Ok(0),
                _ => Err(Error::InvalidOption(format!(
                    "the data have {len} entries along {name}, which are not repeats; pick one with --select {name}=WHICH, giving {range}"
                ))),
            };
        };
        let labelled = labels
            .iter()
            .position(|label| label.eq_ignore_ascii_case(text));
        let index = labelled.or(text.parse().ok()).filter(|&index| index < len);
        let index = index.ok_or_else(|| {
            Error::InvalidOption(format!(
                "--select {name}={text}: the data have no such entry; give {range}"
            ))
        })?;
        self.notes.push(format!("took {name} {text}, one of {len}"));
        Ok(index)
    }

    fn problem(&mut self) -> Result<Problem, Error> {
        let inputs = self.inputs;
        let companions = Companions::read(self)?;
        let first = self.open(&inputs.data[0], inputs.variable.as_deref())?;
        let (mut problem, layout) = match scanner::recognise(&first) {
            Some(scanner) => (self.scan(scanner, first)?, None),
            None if self.options.model == Model::Sar => (self.radar()?, None),
            None => self.measurements(first, companions.points())?,
        };
        companions.attach(self, &mut problem, layout.as_ref())?;
        if inputs.water_reference.is_some() && problem.spectrometer.is_none() {
            return Err(Error::InvalidOption(
                "--water-reference: it applies only to NIfTI-MRS data; leave it out".into(),
            ));
        }
        self.check_selections()?;
        self.add_quantities(&mut problem)?;
        Ok(problem)
    }

    fn scan(&mut self, scanner: &Scanner, first: Source) -> Result<Problem, Error> {
        let (inputs, name) = (self.inputs, scanner.name);
        let mut sources = vec![first];
        for spec in &inputs.data[1..] {
            let source = self.open(spec, None)?;
            if !(scanner.recognises)(&source) {
                let reason =
                    format!("it is not {name}, as the first file is; give files of one kind");
                return Err(Error::input(spec, reason));
            }
            sources.push(source);
        }
        let (asked, plain) = (self.options.clone(), Options::default());
        let problem = (scanner.read)(&mut sources, self)?;
        let set = &self.options;
        let overruled = [
            ("model", ![plain.model, set.model].contains(&asked.model)),
            ("norm", ![plain.norm, set.norm].contains(&asked.norm)),
            ("centered", ![None, set.centered].contains(&asked.centered)),
            ("measurement-axis", inputs.measurement_axis.is_some()),
            ("coil-axis", inputs.coil_axis.is_some()),
        ];
        for (option, _) in overruled
            .into_iter()
            .filter(|&(_, is_overruled)| is_overruled)
        {
            self.notes
                .push(format!("left out --{option}, since {name} settles it"));
        }
        Ok(problem)
    }

    fn check_selections(&self) -> Result<(), Error> {
        let mut names = self.inputs.select.keys();
        let Some(unused) = names.find(|name| !self.labels.contains(*name)) else {
            return Ok(());
        };
        let remedy = match Vec::from_iter(self.labels.iter().map(String::as_str)).join(", ") {
            none if none.is_empty() => "leave it out".into(),
            known => format!("they have {known}"),
        };
        Err(Error::InvalidOption(format!(
            "--select: the data have no axis named {unused:?} to choose from; {remedy}"
        )))
    }

    fn radar(&mut self) -> Result<Problem, Error> {
        let mut apertures = Vec::new();
        for spec in &self.inputs.data {
            for aperture in radar::read(&mut self.open(spec, self.inputs.variable.as_deref())?)? {
                if apertures.contains(&aperture) {
                    return Err(Error::input(
                        spec,
                        "it repeats an earlier aperture; give each once",
                    ));
                }
                apertures.push(aperture);
            }
        }
        let pulses: usize = apertures
            .iter()
            .map(|aperture| aperture.antenna_positions.len())
            .sum();
        self.notes.push(format!(
            "{} aperture(s) with {pulses} pulses in all, at {} frequencies",
            apertures.len(),
            apertures[0].frequencies_hz.len()
        ));
        Ok(Problem::from_apertures(apertures))
    }
}
