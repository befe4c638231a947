//! Why an input was refused.

use std::path::Path;
use std::{fmt, io};

use mmsb_team::{Team, TeamError};

use crate::text::terminal_safe;

pub(crate) type Result<T, E = ReadError> = std::result::Result<T, E>;

/// As the interface promises.
const MOST_OFFERS: usize = 4;

/// Flags that would settle an ambiguous file, and what they take it for.
#[derive(Clone, Debug)]
pub(crate) struct Offer {
    flags: String,
    meaning: String,
}

pub(crate) fn offer(flags: impl Into<String>, meaning: impl Into<String>) -> Offer {
    Offer {
        flags: flags.into(),
        meaning: meaning.into(),
    }
}

/// Refuses a file that has several readings. The likeliest comes first.
pub(crate) fn ask<T>(
    cause: impl Into<String>,
    offers: impl IntoIterator<Item = Offer>,
) -> Result<T> {
    Err(ReadError::new(cause).offering(offers))
}

/// Bad input. The message names the file, the line where there is one, the cause and the remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct ReadError(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    file: Option<String>,
    line: Option<usize>,
    cause: String,
    offers: Vec<Offer>,
    io: Option<io::ErrorKind>,
}

impl ReadError {
    pub fn new(cause: impl Into<String>) -> Self {
        Self(Box::new(Details {
            file: None,
            line: None,
            cause: cause.into(),
            offers: Vec::new(),
            io: None,
        }))
    }

    pub(crate) fn offering(mut self, offers: impl IntoIterator<Item = Offer>) -> Self {
        for offer in offers {
            if !self.0.offers.iter().any(|made| made.flags == offer.flags) {
                self.0.offers.push(offer);
            }
        }
        self.0.offers.truncate(MOST_OFFERS);
        self
    }

    /// Names the line, counted from 1, unless one is named already. A format without lines gives 0.
    #[must_use]
    pub fn at(mut self, line: usize) -> Self {
        self.0.line = self.0.line.or((line > 0).then_some(line));
        self
    }

    /// Names the file, unless one is named already.
    #[must_use]
    pub fn in_file(mut self, path: &Path) -> Self {
        let name = if path == Path::new("-") {
            "standard input".into()
        } else {
            path.to_string_lossy()
        };
        self.0.file.get_or_insert_with(|| name.into_owned());
        self
    }

    /// For an error in a piece of a file, after so many lines.
    pub(crate) fn after_lines(mut self, lines: usize) -> Self {
        self.0.line = self.0.line.map(|line| line + lines);
        self
    }

    /// The first member's error, for all members.
    ///
    /// # Errors
    /// If any member has one, or is lost.
    pub fn agree<T>(team: &dyn Team, own: Result<T>) -> Result<T> {
        if team.is_solo() {
            return own;
        }
        let details = own.as_ref().err().map(|error| &error.0);
        let texts = details.map_or(Vec::new(), |details| {
            let line = details.line.map(|line| line.to_string());
            let [file, line] = [details.file.clone(), line].map(Option::unwrap_or_default);
            let offers = details
                .offers
                .iter()
                .cloned()
                .flat_map(|offer| [offer.flags, offer.meaning]);
            [file, line, details.cause.clone()]
                .into_iter()
                .chain(offers)
                .collect()
        });

        let all = team.gather_texts(&texts)?;
        let Some(([file, line, cause], offers)) =
            all.iter().find_map(|texts| texts.split_first_chunk())
        else {
            return own;
        };
        Err(Self(Box::new(Details {
            file: Some(file.clone()).filter(|file| !file.is_empty()),
            line: line.parse().ok(),
            cause: cause.clone(),
            offers: offers
                .as_chunks()
                .0
                .iter()
                .map(|[flags, meaning]| offer(flags, meaning))
                .collect(),
            io: None,
        })))
    }

    pub fn line(&self) -> Option<usize> {
        self.0.line
    }

    /// The system's reason, where the file could not be read at all.
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.0.io
    }
}

impl fmt::Display for Details {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.file.as_deref().map(terminal_safe), self.line) {
            (Some(file), Some(line)) => write!(out, "{file}, line {line}: ")?,
            (Some(file), None) => write!(out, "{file}: ")?,
            (None, Some(line)) => write!(out, "line {line}: ")?,
            (None, None) => {}
        }
        out.write_str(&terminal_safe(&self.cause))?;
        for Offer { flags, meaning } in &self.offers {
            write!(
                out,
                "\n    try: {}    # {}",
                terminal_safe(flags),
                terminal_safe(meaning)
            )?;
        }
        Ok(())
    }
}

impl From<io::Error> for ReadError {
    fn from(error: io::Error) -> Self {
        let error = match error.downcast::<Self>() {
            Ok(refusal) => return refusal,
            Err(error) => error,
        };

        let mut refusal = match error.kind() {
            io::ErrorKind::NotFound => Self::new("no such file; check the path"),
            io::ErrorKind::IsADirectory => Self::new("this is a directory; name a file in it"),
            _ => Self::new(format!("cannot be read: {error}")),
        };
        refusal.0.io = Some(error.kind());
        refusal
    }
}

impl From<TeamError> for ReadError {
    fn from(error: TeamError) -> Self {
        io::Error::from(error).into()
    }
}

/// Carries a refusal through code that speaks [`io::Read`].
impl From<ReadError> for io::Error {
    fn from(error: ReadError) -> Self {
        Self::other(error)
    }
}

/// Returns a [`ReadError`] with this cause.
macro_rules! refuse {
    ($($cause:tt)+) => {
        return Err($crate::ReadError::new(format!($($cause)+)))
    };
}

/// Returns a [`ReadError`] with this line and cause.
macro_rules! refuse_at {
    ($line:expr, $($cause:tt)+) => {
        return Err($crate::ReadError::new(format!($($cause)+)).at($line))
    };
}

pub(crate) use {refuse, refuse_at};
