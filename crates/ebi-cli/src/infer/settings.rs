//! A flag for every one of the pipeline's options.

use clap::builder::{PossibleValuesParser, ValueParser};
use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};
use ebi_pipeline::{Error, OptionInfo, Options};

/// The name and the text of each option that was given.
pub struct Settings(Vec<(&'static str, String)>);

impl Settings {
    /// Overrides `options` with the flags that were given.
    pub fn apply(&self, options: &mut Options) -> Result<(), Error> {
        let mut given = self.0.iter();
        given.try_for_each(|(name, text)| options.set(name, text))
    }
}

fn flag(option: &OptionInfo) -> Arg {
    let name = option.name;
    let parser = match option.choices {
        [] => ValueParser::new(move |text: &str| match Options::default().set(name, text) {
            Err(Error::InvalidOption { reason, .. }) => Err(reason),
            _ => Ok(text.to_string()),
        }),
        choices => PossibleValuesParser::new(choices).into(),
    };
    Arg::new(name)
        .long(name)
        .aliases(match name {
            "centered" => Some("centred"),
            "center" => Some("centre"),
            _ => None,
        })
        .help(option.help.trim_end_matches('.').replace('`', ""))
        .help_heading(option.group)
        .value_name(option.placeholder)
        .allow_negative_numbers(true)
        .allow_hyphen_values(name == "center")
        .value_parser(parser)
}

impl Args for Settings {
    fn augment_args(command: Command) -> Command {
        command.args(Options::ALL.iter().map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Settings {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = |option: &OptionInfo| {
            Some((option.name, matches.get_one::<String>(option.name)?.clone()))
        };
        Ok(Self(Options::ALL.iter().filter_map(given).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0.extend(Self::from_arg_matches(matches)?.0);
        Ok(())
    }
}
