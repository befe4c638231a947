//! Reads a date, with or without a time of day.

use chrono::{NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, Weekday};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];
/// Each with the month that stands for it, as in a northern school's year.
const SEASONS: [(&str, u32); 5] = [
    ("winter", 1),
    ("spring", 4),
    ("summer", 7),
    ("fall", 10),
    ("autumn", 10),
];
/// A year of two digits lies within the century from this one.
const FIRST_SHORT_YEAR: u32 = 1969;

/// Which of the first two numbers of `04/03/2021` is the day.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DayOrder {
    DayFirst,
    MonthFirst,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Day {
    Known(NaiveDate),
    /// The year, and the two numbers before it.
    Either(i32, [u32; 2]),
    /// There is only a time of day.
    Absent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Date {
    day: Day,
    pub time: NaiveTime,
    /// The zone's seconds east of Greenwich.
    offset: i64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Word {
    /// One of four digits.
    Year(i32),
    Number(u32),
    Month(u32),
    Quarter,
    Week,
}

impl Date {
    pub fn parse(text: &str) -> Option<Self> {
        let (day, clock) = match text.find(':') {
            Some(colon) => text.split_at(
                text[..colon]
                    .trim_end_matches(|mark: char| mark.is_ascii_digit())
                    .len(),
            ),
            None => (text, ""),
        };
        let (time, offset) = match clock {
            "" => (NaiveTime::MIN, 0),
            _ => parse_clock(clock)?,
        };

        let day = match day {
            "" if !clock.is_empty() => Day::Absent,
            _ => parse_day(day)?,
        };
        Some(Self { day, time, offset })
    }

    /// Whether the order of its day and month has to be known.
    pub fn needs_order(&self) -> bool {
        matches!(self.day, Day::Either(..))
    }

    pub fn has_day(&self) -> bool {
        self.day != Day::Absent
    }

    pub fn has_offset(&self) -> bool {
        self.offset != 0
    }

    /// In UTC, if it names a zone. `None` if there is no such day.
    pub fn moment(&self, order: DayOrder) -> Option<NaiveDateTime> {
        let day = match (self.day, order) {
            (Day::Known(day), _) => day,
            (Day::Absent, _) => NaiveDate::default(),
            (Day::Either(year, [day, month]), DayOrder::DayFirst)
            | (Day::Either(year, [month, day]), DayOrder::MonthFirst) => {
                NaiveDate::from_ymd_opt(year, month, day)?
            }
        };
        day.and_time(self.time)
            .checked_sub_signed(TimeDelta::seconds(self.offset))
    }

    /// The text of the same day at another time, if its order is still open.
    pub fn open_text(&self, time: NaiveTime) -> Option<String> {
        match self.day {
            Day::Either(year, [first, second]) if time == NaiveTime::MIN => {
                Some(format!("{first}/{second}/{year:04}"))
            }
            Day::Either(year, [first, second]) => {
                Some(format!("{first}/{second}/{year:04} {time}"))
            }
            _ => None,
        }
    }
}

/// The place of a word among `names`, which it may shorten to three letters or more.
fn place_among(names: &[&str], word: &str) -> Option<usize> {
    let begins = |name: &&str| {
        name.get(..word.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(word))
    };
    names.iter().position(begins).filter(|_| word.len() >= 3)
}

/// From 1. A season counts as its first month.
pub fn month(word: &str) -> Option<u32> {
    let season = SEASONS
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(word));
    let month = place_among(&MONTHS, word).map(|place| place as u32 + 1);
    month.or(season.map(|&(_, month)| month))
}

/// From 0, for Monday.
pub fn weekday(word: &str) -> Option<u32> {
    place_among(&WEEKDAYS, word).map(|place| place as u32)
}

/// Runs of digits, and runs of letters.
pub fn runs(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(|mark: char| !mark.is_alphanumeric());
        let is_number = rest.chars().next()?.is_ascii_digit();
        let ends_run = |mark: char| !mark.is_alphanumeric() || mark.is_ascii_digit() != is_number;

        let run;
        (run, rest) = rest.split_at(rest.find(ends_run).unwrap_or(rest.len()));
        Some(run)
    })
}

fn word(run: &str) -> Option<Word> {
    match run {
        "Q" | "q" => Some(Word::Quarter),
        "W" | "w" => Some(Word::Week),
        _ if !run.starts_with(|mark: char| mark.is_ascii_digit()) => month(run).map(Word::Month),
        _ if run.len() == 4 => run.parse().ok().map(Word::Year),
        _ if run.len() <= 2 => run.parse().ok().map(Word::Number),
        _ => None,
    }
}

fn parse_day(text: &str) -> Option<Day> {
    use Word::{Month, Number, Quarter, Week, Year};

    let says_nothing = |run: &str| {
        ["T", "st", "nd", "rd", "th", "of", "at"].contains(&run) || weekday(run).is_some()
    };
    let mut words: Vec<Word> = runs(text)
        .filter(|run| !says_nothing(run))
        .map(word)
        .collect::<Option<_>>()?;

    // A last number is a year, unless there is one already.
    if let [Number(_) | Month(_), Number(_) | Month(_), last @ Number(_)] = &mut words[..]
        && let Number(short) = *last
    {
        *last = Year((FIRST_SHORT_YEAR + (short + 100 - FIRST_SHORT_YEAR % 100) % 100) as i32);
    }

    let (year, month, day) = match words[..] {
        [Number(first), Number(second), Year(year)] => {
            return Some(Day::Either(year, [first, second]));
        }
        [Year(year), Week, Number(week)] => {
            return NaiveDate::from_isoywd_opt(year, week, Weekday::Mon).map(Day::Known);
        }
        [Year(year), Quarter, Number(quarter @ 1..)]
        | [Quarter, Number(quarter @ 1..), Year(year)] => (year, 3 * quarter - 2, 1),
        [Year(year), Number(month) | Month(month), Number(day)]
        | [Number(day), Month(month), Year(year)]
        | [Month(month), Number(day), Year(year)] => (year, month, day),
        [Year(year), Number(month) | Month(month)] | [Number(month) | Month(month), Year(year)] => {
            (year, month, 1)
        }
        _ => return None,
    };
    NaiveDate::from_ymd_opt(year, month, day).map(Day::Known)
}

/// Such as `9:05`, `21:05:30.25Z`, `9:05 PM` or `21:05:30 +01:00`; and the zone's offset.
fn parse_clock(text: &str) -> Option<(NaiveTime, i64)> {
    let ends_digits = |mark: char| !mark.is_ascii_digit() && mark != ':' && mark != '.';
    let (digits, rest) = text.split_at(text.find(ends_digits).unwrap_or(text.len()));

    let mut parts = digits.split(':');
    let mut hour: u32 = parts.next()?.parse().ok()?;
    let minute = parts.next()?.parse().ok()?;
    let second: f64 = parts
        .next()
        .map_or(Some(0.0), |second| second.parse().ok())?;

    let mut zone = rest.trim();
    for (mark, added) in [("am", 0), ("pm", 12)] {
        if zone
            .get(..2)
            .is_some_and(|start| start.eq_ignore_ascii_case(mark))
        {
            hour = hour % 12 + added;
            zone = zone[2..].trim();
        }
    }

    let time =
        NaiveTime::from_hms_micro_opt(hour, minute, second as u32, (second.fract() * 1e6) as u32)?;
    Some((time, parse_zone(zone)?))
}

fn parse_zone(text: &str) -> Option<i64> {
    let text = ["Z", "UTC", "GMT"]
        .iter()
        .fold(text, |text, name| text.trim_start_matches(name));
    if text.is_empty() {
        return Some(0);
    }

    let sign = match text.as_bytes()[0] {
        b'+' => 1,
        b'-' => -1,
        _ => return None,
    };
    let digits = text[1..].replace(':', "");
    let number = i64::from(digits.parse::<u16>().ok()?);
    let minutes = if digits.len() <= 2 {
        60 * number
    } else {
        number / 100 * 60 + number % 100
    };
    Some(sign * 60 * minutes)
}
