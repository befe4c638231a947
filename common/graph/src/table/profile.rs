//! What the sample shows of a column, and of two columns side by side.

use foldhash::{HashMap, HashSet};

use super::number;
use super::record::Record;

/// Seconds since 1970, from 1985 to 2100, and the same in milliseconds.
const EPOCH_RANGES: [[f64; 2]; 2] = [[5e8, 4.1e9], [5e11, 4.1e12]];
/// Sensors report at multiples of these seconds, which so many values are not by chance.
const INTERVALS: [f64; 2] = [15.0, 20.0];
const LEAST_TICKS: usize = 10;
/// A network's rows are taken to be loops at this part of the rate that chance would give.
const LOOP_RATE: f64 = 0.05;

pub struct Profile<'a> {
    pub column: usize,
    /// One for each row.
    cells: Vec<&'a str>,
    /// How often each value comes. Blanks and `NA` are none.
    counts: HashMap<&'a str, usize>,
    pub filled: usize,
    /// The values, if all are numbers.
    numbers: Option<Vec<f64>>,
}

pub fn is_blank(cell: &str) -> bool {
    matches!(cell, "" | "NA" | "<NA>")
}

/// `2021-03-04`, `4/3/21` or `12:30`, perhaps with more after it.
fn is_date(cell: &str) -> bool {
    let start = cell.split([' ', 'T']).next().unwrap_or("");
    let lengths = |mark: char| {
        let digits = |part: &str| {
            part.bytes()
                .all(|byte| byte.is_ascii_digit())
                .then_some(part.len())
        };
        start
            .split(mark)
            .map(digits)
            .collect::<Option<Vec<usize>>>()
    };
    let is_day = |mark| {
        matches!(
            lengths(mark).as_deref(),
            Some([4, 1..=2, 1..=2] | [1..=2, 1..=2, 2 | 4])
        )
    };
    ['-', '/', '.'].into_iter().any(is_day)
        || matches!(lengths(':').as_deref(), Some([1..=2, 2] | [1..=2, 2, 2]))
}

fn number_in(cell: &str) -> Option<f64> {
    number::is_number(cell).then(|| number::value(cell, Some('.')).ok())?
}

impl<'a> Profile<'a> {
    pub fn new(rows: &'a [Record], column: usize) -> Self {
        let cells: Vec<&str> = rows.iter().map(|row| row.cell(column)).collect();
        let values = cells.iter().copied().filter(|cell| !is_blank(cell));
        let mut counts = HashMap::default();
        for value in values.clone() {
            *counts.entry(value).or_default() += 1;
        }

        Self {
            column,
            filled: values.clone().count(),
            numbers: values.map(number_in).collect(),
            counts,
            cells,
        }
    }

    pub fn values(&self) -> impl Iterator<Item = &'a str> {
        self.counts.keys().copied()
    }

    pub fn has(&self, value: &str) -> bool {
        self.counts.contains_key(value)
    }

    pub fn distinct(&self) -> usize {
        self.counts.len()
    }

    pub fn never_repeats(&self) -> bool {
        self.distinct() == self.cells.len()
    }

    pub fn is_numeric(&self) -> bool {
        self.numbers.is_some()
    }

    pub fn is_whole(&self) -> bool {
        self.is_numeric() && !self.has_fractions()
    }

    pub fn has_fractions(&self) -> bool {
        self.numbers
            .iter()
            .flatten()
            .any(|number| number.fract() != 0.0)
    }

    pub fn greatest(&self) -> f64 {
        self.numbers.iter().flatten().copied().fold(0.0, f64::max)
    }

    /// Whether it holds both yes and no, and nothing else.
    pub fn holds_bits(&self) -> bool {
        let is_bit =
            |cell| number::value(cell, None).is_ok_and(|value| value == 0.0 || value == 1.0);
        self.distinct() >= 2 && self.values().all(is_bit)
    }

    /// Whether it is numbers in order, either way. One cell in ten may be a slip.
    pub fn is_sorted(&self) -> bool {
        let numbers: Vec<f64> = self
            .cells
            .iter()
            .filter_map(|cell| number_in(cell))
            .collect();
        10 * numbers.len() >= 9 * self.filled
            && (numbers.is_sorted() || numbers.iter().rev().is_sorted())
    }

    /// Whether most of it is 0 and 1.
    pub fn holds_ties(&self) -> bool {
        let [zeros, ones] = ["0", "1"].map(|bit| self.counts.get(bit).copied().unwrap_or(0));
        zeros.min(ones) > 0 && 4 * (zeros + ones) >= 3 * self.filled
    }

    /// Whether it is a clock's readings in order: seconds since 1970, or multiples of one interval.
    pub fn ticks(&self) -> bool {
        let numbers = self.numbers.as_deref().unwrap_or(&[]);
        let keeps_to = |interval: &f64| {
            numbers
                .iter()
                .all(|number| (number - numbers[0]) % interval == 0.0)
        };
        self.distinct() >= LEAST_TICKS
            && self.is_numeric()
            && self.is_sorted()
            && (self.holds_epoch_times() || INTERVALS.iter().any(keeps_to))
    }

    pub fn holds_dates(&self) -> bool {
        self.filled > 0 && self.values().all(is_date)
    }

    pub fn holds_epoch_times(&self) -> bool {
        let all_in = |numbers: &[f64], [from, to]: [f64; 2]| {
            numbers.iter().all(|number| (from..to).contains(number))
        };
        let numbers = self
            .numbers
            .as_deref()
            .filter(|numbers| !numbers.is_empty());
        numbers.is_some_and(|numbers| EPOCH_RANGES.into_iter().any(|range| all_in(numbers, range)))
    }

    /// The part of its filled rows whose value the other column has in some other row.
    pub fn drawn_from(&self, other: &Self) -> f64 {
        let is_elsewhere = |(own, beside): &(&&str, &&str)| {
            other
                .counts
                .get(*own)
                .is_some_and(|&count| count > usize::from(own == beside))
        };
        self.cells
            .iter()
            .zip(&other.cells)
            .filter(is_elsewhere)
            .count() as f64
            / self.filled.max(1) as f64
    }

    /// The different pairs that the two columns make.
    pub fn pairs_with(&self, other: &Self) -> usize {
        self.cells
            .iter()
            .zip(&other.cells)
            .collect::<HashSet<_>>()
            .len()
    }

    /// Whether it says the same as the other column, as a name does beside its id.
    pub fn mirrors(&self, other: &Self) -> bool {
        let pairs = self.pairs_with(other) as f64;
        self.distinct().min(other.distinct()) as f64 >= 0.95 * pairs
    }
}

/// How far two columns behave as the two ends of links.
#[derive(Clone, Copy)]
pub struct Kinship {
    /// From 0 to 1: how far each draws on the other's names, and the lesser of the two ways.
    pub mutual: f64,
    pub weaker: f64,
    pub shared: usize,
    /// The rows in which the two are equal, and how many they would be if the columns were unrelated.
    pub loops: f64,
    pub chance_loops: f64,
}

impl Kinship {
    pub fn of(first: &Profile, second: &Profile) -> Self {
        let [forth, back] = [first.drawn_from(second), second.drawn_from(first)];
        let both = |(value, count): (&&str, &usize)| Some(count * second.counts.get(value)?);
        let products: Vec<usize> = first.counts.iter().filter_map(both).collect();
        let is_loop = |(a, b): &(&&str, &&str)| a == b && !is_blank(a);
        Self {
            mutual: (forth * back).sqrt(),
            weaker: forth.min(back),
            shared: products.len(),
            loops: first
                .cells
                .iter()
                .zip(&second.cells)
                .filter(is_loop)
                .count() as f64,
            chance_loops: products.iter().sum::<usize>() as f64 / first.cells.len().max(1) as f64,
        }
    }

    /// Unrelated small numbers overlap too, but they also coincide in a row now and then, which a link's ends
    /// seldom do. This is the log odds of that for ends, with Poisson counts.
    pub fn loop_evidence(self) -> f64 {
        (1.0 - LOOP_RATE) * self.chance_loops + self.loops * LOOP_RATE.ln()
    }

    /// Whether there are loops, and about as many as unrelated columns would have.
    pub fn loops_as_by_chance(self) -> bool {
        self.loops >= 1.0
            && (self.chance_loops / 3.0..=3.0 * self.chance_loops + 1.0).contains(&self.loops)
    }
}
