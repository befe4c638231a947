//! Puts a file's times in order, once all of them are known.

use foldhash::HashMap;

use super::clock::{Clock, number_in};
use super::dates::{Date, DayOrder, month, runs, weekday};
use crate::Names;
use crate::error::{Result, ask, offer, refuse};
use crate::table::vocabulary;
use crate::text::{listed, quoted, shell_word};

/// Words that studies give their waves. Those of one list have one place in time.
const WAVES: [&[&str]; 4] = [
    &[
        "pre", "pretest", "before", "baseline", "start", "early", "first",
    ],
    &["mid", "midline", "middle", "during", "second"],
    &[
        "post", "posttest", "after", "endline", "end", "late", "third",
    ],
    &["followup", "last", "final", "fourth"],
];

#[derive(Debug)]
pub struct Steps {
    /// In their order.
    pub names: Vec<String>,
    /// The step of each time that was given.
    pub of_time: HashMap<String, usize>,
    pub warning: Option<String>,
}

/// What a time is sorted by. Times with equal keys are one step.
type Key = Vec<f64>;

/// `times` are distinct, and in the order in which the file first has them.
pub fn steps(clock: &Clock, times: &[String]) -> Result<Steps> {
    let day_order = match clock.day_order {
        Some(order) => order,
        None if !clock.listed.is_empty() => DayOrder::DayFirst,
        None => find_day_order(times)?,
    };
    let settled = Clock {
        day_order: Some(day_order),
        ..clock.clone()
    };
    let step = |time: &String| Ok(settled.step(time)?.into_owned());
    let names: Vec<String> = times.iter().map(step).collect::<Result<_>>()?;

    let mut warning = None;
    let keys = match keys(&settled, &names, day_order)? {
        Some(keys) => keys,
        None => {
            warning = Some(format!(
                "the times' names do not show their order, so it is that of the file; if that is wrong, reorder --time-order {}",
                shell_word(&names[..names.len().min(20)].join(","))
            ));
            (0..names.len()).map(|place| vec![place as f64]).collect()
        }
    };

    let mut order: Vec<usize> = (0..times.len()).collect();
    order.sort_by(|&a, &b| {
        let by_key = keys[a]
            .partial_cmp(&keys[b])
            .expect("a key's numbers are finite");
        by_key.then_with(|| Names::order(&names[a], &names[b]))
    });

    let mut steps = Steps {
        names: Vec::new(),
        of_time: HashMap::default(),
        warning,
    };
    for same in order.chunk_by(|&a, &b| keys[a] == keys[b]) {
        let step = steps.names.len();
        steps
            .of_time
            .extend(same.iter().map(|&time| (times[time].clone(), step)));
        steps.names.push(names[same[0]].clone());
    }
    Ok(steps)
}

/// The one order under which all days exist, or any if both give the same days.
fn find_day_order(times: &[String]) -> Result<DayOrder> {
    let dated = times
        .iter()
        .filter_map(|time| Some((time, Date::parse(time)?)));
    let open: Vec<(&String, Date)> = dated.filter(|(_, date)| date.needs_order()).collect();

    let misfit = |order| open.iter().find(|(_, date)| date.moment(order).is_none());
    let differs = |(_, date): &&(&String, Date)| {
        date.moment(DayOrder::DayFirst) != date.moment(DayOrder::MonthFirst)
    };

    match (
        misfit(DayOrder::DayFirst),
        misfit(DayOrder::MonthFirst),
        open.iter().find(differs),
    ) {
        (Some((one, _)), Some((other, _)), _) => refuse!(
            "the dates fit neither order: {} has no day first, and {} no month first; write them alike",
            quoted(one),
            quoted(other)
        ),
        (Some(_), None, _) => Ok(DayOrder::MonthFirst),
        (None, None, Some((time, _))) => ask(
            format!(
                "a date such as {} may begin with its day or with its month",
                quoted(time)
            ),
            [
                offer("--time-order day-first", "4/3 is the fourth of March"),
                offer("--time-order month-first", "4/3 is the third of April"),
            ],
        ),
        (None, ..) => Ok(DayOrder::DayFirst),
    }
}

/// `None` if the names do not show their order.
fn keys(clock: &Clock, names: &[String], day_order: DayOrder) -> Result<Option<Vec<Key>>> {
    let by = |key: &dyn Fn(&str) -> Option<f64>| -> Option<Vec<Key>> {
        names.iter().map(|name| Some(vec![key(name)?])).collect()
    };

    if !clock.listed.is_empty() {
        let place = |name: &str| clock.listed.iter().position(|other| other == name);
        if let Some(unlisted) = names.iter().find(|name| place(name).is_none()) {
            refuse!(
                "--time-order lacks the time {}; list all of {}",
                quoted(unlisted),
                listed(names)
            );
        }
        return Ok(by(&|name| Some(place(name)? as f64)));
    }

    let moment = |name: &str| {
        Some(
            Date::parse(name)?
                .moment(day_order)?
                .and_utc()
                .timestamp_micros() as f64,
        )
    };
    if let Some(keys) = by(&number_in).or_else(|| by(&moment)) {
        return Ok(Some(keys));
    }
    refuse_strays(names, &|name| {
        number_in(name).or_else(|| moment(name)).is_some()
    })?;

    let wave = |name: &str| {
        WAVES
            .iter()
            .position(|words| words.contains(&vocabulary::plain(name).as_str()))
    };
    let by_words = by(&|name| month(name).map(f64::from))
        .or_else(|| by(&|name| weekday(name).map(f64::from)))
        .or_else(|| by(&|name| Some(wave(name)? as f64)));

    // Different words for one place in time are different times all the same.
    let are_distinct =
        |keys: &Vec<Key>| (1..keys.len()).all(|place| !keys[..place].contains(&keys[place]));
    Ok(by_words
        .filter(are_distinct)
        .or_else(|| by_their_numbers(names)))
}

/// A few times that are unlike many others are slips, and would hide those others' order.
fn refuse_strays(names: &[String], is_usual: &dyn Fn(&str) -> bool) -> Result<()> {
    const USUAL_FOR_A_STRAY: usize = 5;

    let strays: Vec<&String> = names.iter().filter(|name| !is_usual(name)).collect();
    if !strays.is_empty()
        && USUAL_FOR_A_STRAY * strays.len() < names.len()
        && by_their_numbers(names).is_none()
    {
        refuse!(
            "the time {} is unlike the others; correct it, or list all in --time-order",
            quoted(strays[0])
        );
    }
    Ok(())
}

/// For names that differ only in their numbers, as `wave 2` and `wave 10` do.
fn by_their_numbers(names: &[String]) -> Option<Vec<Key>> {
    let pattern = |name: &str| {
        let letters = runs(name).map(|run| number_in(run).is_none().then(|| run.to_lowercase()));
        letters.collect::<Vec<_>>()
    };
    // A minus or a point would change what the digits mean.
    let is_plain =
        |name: &str| !name.contains('.') && !name.contains(" -") && !name.starts_with('-');

    let first = pattern(&names[0]);
    let are_alike = first.contains(&None)
        && names
            .iter()
            .all(|name| is_plain(name) && pattern(name) == first);
    let key = |name: &String| runs(name).filter_map(number_in).collect();
    are_alike.then(|| names.iter().map(key).collect())
}
