//! Flags made from the library's list of options.

use std::ffi::{OsStr, OsString};

use clap::builder::{OsStringValueParser, PathBufValueParser, TypedValueParser};
use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};
use mmsb::internal::{FIT_SETTINGS, READ_SETTINGS, Setting, Syntax};
use mmsb::{FitOptions, ReadOptions};

/// A struct whose fields are options of the list.
pub trait Listed: Default + 'static {
    const SETTINGS: &[Setting<Self>];
}

impl Listed for FitOptions {
    const SETTINGS: &[Setting<Self>] = FIT_SETTINGS;
}

impl Listed for ReadOptions {
    const SETTINGS: &[Setting<Self>] = READ_SETTINGS;
}

/// Flattened into a command, this gives it a flag for each field of `T`.
#[derive(Clone, Debug)]
pub struct OptionFlags<T> {
    pub options: T,
    /// Each (flag, text) that set them.
    pub given: Vec<(String, String)>,
}

impl<T: Listed> Args for OptionFlags<T> {
    fn augment_args(command: Command) -> Command {
        command.args(T::SETTINGS.iter().flat_map(flags))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<T: Listed> FromArgMatches for OptionFlags<T> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut flags = Self {
            options: T::default(),
            given: Vec::new(),
        };
        flags.update_from_arg_matches(matches)?;
        Ok(flags)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        for setting in T::SETTINGS {
            if let Some(text) = given_text(setting, matches) {
                (setting.set)(&mut self.options, &text)
                    .map_err(|cause| clap::Error::raw(ErrorKind::ValueValidation, cause))?;
                self.given
                    .push((setting.flag.to_owned(), text.to_string_lossy().into_owned()));
            }
        }
        Ok(())
    }
}

/// One flag, or a switch and its opposite.
fn flags<T: Listed>(setting: &'static Setting<T>) -> Vec<Arg> {
    let named = |flag| Arg::new(flag).long(flag).help_heading(setting.heading);
    let flag = named(setting.flag)
        .short(setting.short)
        .aliases(setting.aliases)
        .default_value(setting.default)
        .help(setting.help);

    // Checking each value as it is parsed lets clap name the flag and the value in its message.
    let checked = OsStringValueParser::new()
        .try_map(|text: OsString| (setting.set)(&mut T::default(), &text));

    let flag = match setting.syntax {
        Syntax::Value(name) => flag.value_name(name).value_parser(checked),
        Syntax::List(name) => flag
            .value_name(name)
            .value_parser(checked)
            .value_delimiter(',')
            .action(ArgAction::Append),
        Syntax::Choice(name, choices) => flag.value_name(name).value_parser(choices.to_vec()),
        Syntax::File => flag
            .value_name("FILE")
            .value_parser(PathBufValueParser::new())
            .value_hint(clap::ValueHint::AnyPath),
        Syntax::Switch {
            opposite,
            opposite_help,
        } => {
            let on = flag.conflicts_with(opposite);
            let off = named(opposite).help(opposite_help);
            return Vec::from([on, off].map(|flag| flag.action(ArgAction::SetTrue)));
        }
    };
    vec![flag.allow_negative_numbers(true)]
}

fn given_text<T>(setting: &Setting<T>, matches: &ArgMatches) -> Option<OsString> {
    match setting.syntax {
        Syntax::Switch { .. } if matches.get_flag(setting.flag) => Some("true".into()),
        Syntax::Switch { opposite, .. } => matches.get_flag(opposite).then(|| "false".into()),
        _ => {
            let values: Vec<&OsStr> = matches.get_raw(setting.flag)?.collect();
            Some(values.join(OsStr::new(",")))
        }
    }
}
