//! What the options say of times, and what a row's time becomes while the file is read.

use std::borrow::Cow;

use super::dates::{Date, DayOrder};
use super::window::Window;
use crate::ReadOptions;
use crate::error::{Result, ask, offer, refuse};
use crate::table::number;
use crate::text::quoted;

#[derive(Clone, Debug)]
pub struct Clock {
    pub(super) window: Option<Window>,
    pub(super) day_order: Option<DayOrder>,
    /// The times in their order, if the user lists them.
    pub(super) listed: Vec<String>,
}

pub(super) fn number_in(time: &str) -> Option<f64> {
    let number = number::value(time, Some('.')).ok();
    number.filter(|number| number.is_finite() && number::is_number(time))
}

impl Clock {
    /// `None` without `--time`.
    pub fn new(options: &ReadOptions) -> Result<Option<Self>> {
        if options.time.is_none() {
            if options.window.is_some() || options.time_order.is_some() {
                refuse!("--window and --time-order describe the column of --time; give that too");
            }
            return Ok(None);
        }
        if options.time.as_deref() == Some("none") {
            refuse!("--time names a column; to pool all times, leave it out");
        }
        if options
            .replicate
            .as_deref()
            .is_some_and(|name| name != "none")
        {
            refuse!("--time cannot be combined with --replicate; leave one of them out");
        }

        let (day_order, listed) = match options.time_order.as_deref() {
            None => (None, Vec::new()),
            Some("day-first") => (Some(DayOrder::DayFirst), Vec::new()),
            Some("month-first") => (Some(DayOrder::MonthFirst), Vec::new()),
            Some(names) => (
                None,
                names
                    .split(',')
                    .map(|name| name.trim().to_owned())
                    .collect(),
            ),
        };
        if options.window.is_some() && !listed.is_empty() {
            refuse!("with --window, --time-order is day-first or month-first; give one of those");
        }

        Ok(Some(Self {
            window: options.window.as_deref().map(str::parse).transpose()?,
            day_order,
            listed,
        }))
    }

    /// The name of a time's step. Until the order of days and months is known, it is the name of a part
    /// of the step, which this function turns into the step's own once that is.
    pub fn step<'a>(&self, time: &'a str) -> Result<Cow<'a, str>> {
        if number::is_absent(time) || time.is_empty() {
            refuse!("this link has no time; fill it in, or remove the row");
        }
        let Some(window) = self.window else {
            return Ok(time.into());
        };

        if let Some(number) = number_in(time) {
            let Some(step) = window.of_number(number) else {
                refuse!(
                    "the time {} is no date, so it has no month; give --window as a plain number",
                    quoted(time)
                );
            };
            return Ok(step.into());
        }

        let Some(date) = Date::parse(time) else {
            refuse!(
                "the time {} is neither a number nor a date; correct it, or leave out --window",
                quoted(time)
            );
        };
        if let Window::Plain(length) = window {
            let days = offer(format!("--window {}d", length.ceil()), "so many days");
            return ask("the times are dates, so --window needs a unit", [days]);
        }

        if date.needs_order() && self.day_order.is_none() {
            let part = date
                .open_text(window.start_in_day(date.time))
                .filter(|_| !date.has_offset());
            return Ok(part.map_or(time.into(), Cow::Owned));
        }

        let moment = date.moment(self.day_order.unwrap_or(DayOrder::DayFirst));
        match moment.and_then(|moment| window.of_moment(moment, date.has_day())) {
            Some(step) => Ok(step.into()),
            None => refuse!(
                "there is no day {}; correct it, or check --time-order",
                quoted(time)
            ),
        }
    }
}
