//! One option: its names, its help, and how it passes between text and its field.

use std::ffi::OsStr;

/// An option that is held in a field of `T`.
#[derive(Debug)]
pub struct Setting<T> {
    /// Without its two dashes.
    pub flag: &'static str,
    pub short: Option<char>,
    pub aliases: &'static [&'static str],
    pub syntax: Syntax,
    /// The text of the field's default, if the help should show it.
    pub default: Option<&'static str>,
    pub heading: Option<&'static str>,
    pub help: &'static str,
    /// Sets the field from a user's text, or says what is wrong with that.
    pub set: fn(&mut T, &OsStr) -> Result<(), String>,
    /// The text that gives the field its value again, if that is needed to repeat a fit.
    pub spell: fn(&T) -> Option<String>,
}

/// What follows a flag. A variant's first text stands for the value in the help.
#[derive(Clone, Copy, Debug)]
pub enum Syntax {
    Value(&'static str),
    /// Values with commas between.
    List(&'static str),
    /// One of a few values, which the help lists.
    Choice(&'static str, &'static [&'static str]),
    File,
    /// Nothing: the flag stands for the text `true`, and its opposite for `false`.
    Switch {
        opposite: &'static str,
        opposite_help: &'static str,
    },
}

/// Ties a flag to its field, with a function from `parse.rs` and one from `spell.rs`.
macro_rules! setting {
    ($flag:literal, $options:ident.$field:ident, $parse:ident, $spell:ident) => {
        Setting::<$options> {
            flag: $flag,
            short: None,
            aliases: &[],
            syntax: Syntax::Value("VALUE"),
            default: None,
            heading: None,
            help: "",
            set: |options, text| {
                options.$field = $parse(text)?;
                Ok(())
            },
            spell: |options| $spell(&options.$field),
        }
    };
}
pub(super) use setting;

impl<T> Setting<T> {
    /// Its name in Python: its letter if it has one, or else its flag with `_` for `-`.
    pub fn keyword(&self) -> String {
        match self.short {
            Some(letter) => letter.to_string(),
            None => self.flag.replace('-', "_"),
        }
    }

    /// The words that give it this text on a command line.
    pub fn words(&self, text: &str) -> Vec<String> {
        match (self.syntax, self.short) {
            (Syntax::Switch { .. }, _) if text == "true" => vec![format!("--{}", self.flag)],
            (Syntax::Switch { opposite, .. }, _) => vec![format!("--{opposite}")],
            (_, Some(letter)) => vec![format!("-{letter}"), text.to_owned()],
            (_, None) => vec![format!("--{}={text}", self.flag)],
        }
    }
}

/// The words of a command line that repeat `options`.
pub fn arguments<T>(settings: &[Setting<T>], options: &T) -> Vec<String> {
    let mut words = Vec::new();
    for setting in settings {
        if let Some(text) = (setting.spell)(options) {
            words.extend(setting.words(&text));
        }
    }
    words
}
