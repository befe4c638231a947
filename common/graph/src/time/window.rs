//! The length of a step in time, and the step that a moment or a number falls into.

use std::str::FromStr;

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime};

use crate::ReadError;
use crate::error::{Result, refuse};
use crate::text::quoted;

const DAY: i64 = 86_400;
/// Windows of whole weeks begin on Mondays, of which the first since 1970 is this many days in.
const FIRST_MONDAY: i64 = 4;
/// From 1973 on, a number of seconds is a moment and not the time since some start. Larger numbers count
/// thousandths, millionths or billionths.
const EPOCH_SECONDS: std::ops::Range<f64> = 1e8..1e11;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Window {
    /// In the units of the times themselves.
    Plain(f64),
    /// A whole number of them make a day, or they make a whole number of days.
    Seconds(i64),
    Months(i32),
}

impl FromStr for Window {
    type Err = ReadError;

    fn from_str(text: &str) -> Result<Self> {
        let Some(window) = parse(text.trim()) else {
            refuse!(
                "--window {} is not a length of time; give a number, or one with a unit, as in 20min, 1h, 1d, 2w, 3mo or 1y",
                quoted(text)
            );
        };
        match window {
            Self::Seconds(seconds) if DAY % seconds != 0 && seconds % DAY != 0 => {
                refuse!(
                    "--window {} does not fit a day; give a whole part of one, or whole days",
                    quoted(text)
                )
            }
            _ => Ok(window),
        }
    }
}

fn parse(text: &str) -> Option<Window> {
    if let Ok(length) = text.parse::<f64>() {
        return (length > 0.0 && length.is_finite()).then_some(Window::Plain(length));
    }

    let (count, unit) = text.split_at(text.find(char::is_alphabetic)?);
    let count: i32 = match count.trim() {
        "" => 1,
        count => count
            .parse()
            .ok()
            .filter(|count| (1..=100_000).contains(count))?,
    };

    let seconds = |each: i64| Some(Window::Seconds(each * i64::from(count)));
    match unit.to_ascii_lowercase().as_str() {
        "s" | "sec" | "second" | "seconds" => seconds(1),
        "min" | "minute" | "minutes" => seconds(60),
        "h" | "hour" | "hours" => seconds(3600),
        "d" | "day" | "days" => seconds(DAY),
        "w" | "week" | "weeks" => seconds(7 * DAY),
        "mo" | "month" | "months" => Some(Window::Months(count)),
        "q" | "quarter" | "quarters" => Some(Window::Months(3 * count)),
        "y" | "year" | "years" => Some(Window::Months(12 * count)),
        _ => None,
    }
}

impl Window {
    /// Where in its day the window of this time begins.
    pub fn start_in_day(self, time: NaiveTime) -> NaiveTime {
        let start = self.start(NaiveDate::default().and_time(time));
        start.map_or(NaiveTime::MIN, |start| start.time())
    }

    fn start(self, moment: NaiveDateTime) -> Option<NaiveDateTime> {
        match self {
            Self::Plain(_) => None,
            Self::Seconds(length) => {
                let origin = if length % (7 * DAY) == 0 {
                    FIRST_MONDAY * DAY
                } else {
                    0
                };
                let seconds = moment.and_utc().timestamp();
                let start =
                    DateTime::from_timestamp(seconds - (seconds - origin).rem_euclid(length), 0)?;
                Some(start.naive_utc())
            }
            Self::Months(length) => {
                let months = 12 * moment.year() + moment.month0() as i32;
                let start = months - months.rem_euclid(length);
                let day = NaiveDate::from_ymd_opt(
                    start.div_euclid(12),
                    start.rem_euclid(12) as u32 + 1,
                    1,
                )?;
                Some(day.into())
            }
        }
    }

    /// The name of a moment's step, which is its start. `None` if the window has no unit.
    pub fn of_moment(self, moment: NaiveDateTime, has_day: bool) -> Option<String> {
        let start = self.start(moment)?;
        Some(match self {
            _ if !has_day => start.time().to_string(),
            Self::Months(length) if length % 12 == 0 => format!("{:04}", start.year()),
            Self::Months(_) => format!("{:04}-{:02}", start.year(), start.month()),
            Self::Seconds(length) if length >= DAY => start.date().to_string(),
            _ => start.to_string(),
        })
    }

    /// Under a window with a unit, a number is a day such as 20210304, a year, or seconds. `None` if seconds
    /// since some start would have to be cut into months.
    pub fn of_number(self, number: f64) -> Option<String> {
        if let Some(moment) = self.moment_of(number) {
            return self.of_moment(moment, true);
        }

        let length = match self {
            Self::Plain(length) => length,
            Self::Seconds(length) => length as f64,
            Self::Months(_) => return None,
        };
        // Neither 0.3 / 0.1 nor 3 × 0.1 comes out exactly.
        let steps = (number / length * (1.0 + 1e-14_f64.copysign(number))).floor();
        let start: f64 = format!("{:.14e}", steps * length).parse().ok()?;
        Some((start + 0.0).to_string())
    }

    fn moment_of(self, number: f64) -> Option<NaiveDateTime> {
        let whole = number as u32;
        let day = match (self, whole) {
            (Self::Plain(_), _) => return None,
            (Self::Months(length), 1000..3000) if length % 12 == 0 => {
                NaiveDate::from_ymd_opt(whole as i32, 1, 1)
            }
            (_, 18_000_000..22_000_000) => {
                NaiveDate::from_ymd_opt(whole as i32 / 10_000, whole / 100 % 100, whole % 100)
            }
            _ => None,
        };
        if let Some(day) = day {
            return Some(day.into());
        }

        let mut scaled = [1.0, 1e3, 1e6, 1e9].into_iter().map(|parts| number / parts);
        let seconds = scaled.find(|seconds| EPOCH_SECONDS.contains(seconds))?;
        Some(DateTime::from_timestamp(seconds as i64, 0)?.naive_utc())
    }
}
