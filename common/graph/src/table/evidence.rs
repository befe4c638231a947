//! Weighs the readings of a list whose header does not name a link's ends.
//!
//! The first two columns keep their place unless the sample speaks against them: a sorted file's first rows may
//! show no sign at all. Another reading is taken only where it is clearly best. Otherwise the user is asked.

use super::column_set::ColumnSet;
use super::list::ListLayout;
use super::profile::{Kinship, Profile};
use super::record::Record;
use super::vocabulary;
use crate::error::{Offer, Result, ask, offer};
use crate::text::quoted;

/// Fewer rows show nothing.
const LEAST_ROWS: usize = 4;
/// The ends are looked for among so many columns.
const WEIGHED_COLUMNS: usize = 16;
/// Kinship under the first is none. From the second on it is plausible, and from the third, both ways, it is clear.
const NO_KINSHIP: f64 = 0.15;
const SOME_KINSHIP: f64 = 0.25;
const CLEAR_KINSHIP: f64 = 0.4;
/// Log odds of about 20 to 1.
const CLEAR_ODDS: f64 = 3.0;
/// A column with fewer values is no network's end.
const LEAST_NODES: usize = 4;
/// A relation or a layer has at most so many values.
const MOST_LAYERS: usize = 50;
/// Weights and ratings lie below this, and so overlap with ids by chance.
const SMALL_NUMBER: f64 = 100.0;
/// In so many rows, a column that counts them is hardly a tree's nodes.
const ROWS_TO_SHOW_INDEX: usize = 50;

/// A source, and the columns that name its targets.
#[derive(Clone)]
pub struct Ends {
    pub source: usize,
    pub targets: ColumnSet,
}

impl Ends {
    pub fn pair([source, target]: [usize; 2]) -> Self {
        Self {
            source,
            targets: ColumnSet::one(target),
        }
    }

    pub fn flags(&self) -> String {
        format!("--source {} --target {}", self.source + 1, self.targets)
    }

    pub fn offer(&self, list: &ListLayout) -> Offer {
        let source = quoted(&list.name(self.source));
        let meaning = match self.targets.is_several() {
            true => format!("each row links {source} to all that it names"),
            false => format!(
                "links go from {source} to {}",
                quoted(&list.name(self.targets.first()))
            ),
        };
        let is_uneven = |row: &Record| {
            let lacks_an_end = [self.source, self.targets.first()]
                .iter()
                .any(|&end| row.cell(end).is_empty());
            lacks_an_end || list.width.check(&row.cells).is_err()
        };
        match !self.targets.is_several() && list.rows.iter().any(is_uneven) {
            true => offer(self.flags() + " --ragged", meaning),
            false => offer(self.flags(), meaning),
        }
    }
}

/// Two columns, as a reading.
#[derive(Clone, Copy)]
struct Pair<'a> {
    first: &'a Profile<'a>,
    second: &'a Profile<'a>,
    kinship: Kinship,
}

impl<'a> Pair<'a> {
    fn new(first: &'a Profile<'a>, second: &'a Profile<'a>) -> Self {
        let kinship = Kinship::of(first, second);
        Self {
            first,
            second,
            kinship,
        }
    }

    fn columns(self) -> [usize; 2] {
        [self.first.column, self.second.column]
    }

    fn profiles(self) -> [&'a Profile<'a>; 2] {
        [self.first, self.second]
    }

    fn has(self, profile: &Profile) -> bool {
        self.columns().contains(&profile.column)
    }

    fn is_text(self) -> bool {
        !self.first.is_numeric() && !self.second.is_numeric()
    }

    /// Text is never shared by chance. But the classes of a link's two ends are often the same.
    fn is_plausible(self) -> bool {
        let Kinship {
            mutual,
            shared,
            loops,
            chance_loops,
            ..
        } = self.kinship;
        let has_nodes = self.first.distinct().max(self.second.distinct()) >= LEAST_NODES;
        match self.is_text() {
            true => {
                has_nodes
                    && shared >= 2
                    && mutual > 0.02
                    && (10.0 * loops < self.first.filled as f64 || 4.0 * loops <= chance_loops)
            }
            false => has_nodes && mutual >= SOME_KINSHIP && 4.0 * loops <= chance_loops,
        }
    }

    /// Whether the two have about as many values.
    fn is_even(self) -> bool {
        let [few, many] = [usize::min, usize::max]
            .map(|pick| pick(self.first.distinct(), self.second.distinct()));
        few >= LEAST_NODES && 3 * few >= many
    }

    fn is_clear(self) -> bool {
        self.is_text() || (self.kinship.weaker >= CLEAR_KINSHIP && self.is_even())
    }

    /// The nodes that it accounts for. So people come before their classes.
    fn merit(self) -> f64 {
        self.kinship.mutual * self.kinship.shared as f64
    }

    fn mirrors(self, other: Self) -> bool {
        self.first.mirrors(other.first) && self.second.mirrors(other.second)
    }
}

/// Such as an arrow.
fn is_mark(cell: &str) -> bool {
    !cell.is_empty() && !cell.contains(char::is_alphanumeric)
}

pub struct Evidence<'a> {
    list: &'a ListLayout<'a>,
    profiles: Vec<Profile<'a>>,
}

/// A reading other than the usual one, and why.
pub type Correction = Option<(Ends, String)>;

impl<'a> Evidence<'a> {
    /// For the columns that have no other role; `None` if there is nothing to weigh.
    pub fn new(list: &'a ListLayout<'a>, columns: &[usize]) -> Option<Self> {
        let profile = |&column: &usize| Profile::new(list.rows, column);
        let has_mark = || list.column(columns[1]).all(is_mark);
        (columns.len() > 2 && (list.rows.len() >= LEAST_ROWS || has_mark())).then(|| Self {
            list,
            profiles: columns.iter().take(WEIGHED_COLUMNS).map(profile).collect(),
        })
    }

    fn pair_at(&self, columns: [usize; 2]) -> Option<Pair<'_>> {
        let [first, second] = columns.map(|column| {
            self.profiles
                .iter()
                .find(|profile| profile.column == column)
        });
        Some(Pair::new(first?, second?))
    }

    fn is_named(&self, profile: &Profile, words: &[&str]) -> bool {
        self.list.header.is_some() && vocabulary::mentions(&self.list.name(profile.column), words)
    }

    /// What a column holds, if that is hardly nodes.
    fn other_content(&self, profile: &Profile) -> Option<&'static str> {
        if profile.holds_dates() || self.is_named(profile, vocabulary::TIME) {
            Some("times")
        } else if profile.has_fractions() {
            Some("measurements")
        } else if profile.distinct() <= 2 && profile.values().all(is_mark) {
            Some("only a mark")
        } else {
            None
        }
    }

    /// What a column may hold, though a link's end can look the same.
    fn likely_content(&self, profile: &Profile, ends: Pair) -> Option<&'static str> {
        if profile.never_repeats() {
            Some("an id for each row")
        } else if 3 * profile.distinct() <= ends.first.distinct().max(ends.second.distinct())
            || self.is_named(profile, vocabulary::LAYER)
        {
            Some("a relation or a layer")
        } else if profile.is_sorted() || profile.holds_epoch_times() {
            Some("times")
        } else {
            None
        }
    }

    /// The plausible readings, the best first.
    fn rivals(&self, usual: Pair) -> Vec<Pair<'_>> {
        let mut possible: Vec<&Profile> = self.profiles.iter().collect();
        possible.retain(|profile| {
            self.other_content(profile).is_none() && 2 * profile.filled > self.list.rows.len()
        });

        let mut pairs = Vec::new();
        for (place, first) in possible.iter().enumerate() {
            pairs.extend(
                possible[place + 1..]
                    .iter()
                    .map(|second| Pair::new(first, second)),
            );
        }
        pairs.retain(|pair| pair.columns() != usual.columns() && pair.is_plausible());
        pairs.sort_by(|a, b| b.merit().total_cmp(&a.merit()));
        pairs
    }

    fn ask<T>(&self, why: &str, readings: impl IntoIterator<Item = Ends>) -> Result<T> {
        let offers = readings.into_iter().map(|ends| ends.offer(self.list));
        ask(
            format!("it is not clear which columns are a link's ends: {why}"),
            offers,
        )
    }

    fn holds(&self, profile: &Profile, content: &str) -> String {
        format!(
            "{} seems to hold {content}",
            quoted(&self.list.name(profile.column))
        )
    }

    /// The `usual` columns are the first two, or those that the header suggests.
    pub fn ends(&self, usual: [usize; 2]) -> Result<Correction> {
        let Some(usual) = self.pair_at(usual) else {
            return Ok(None);
        };
        let rivals = self.rivals(usual);
        let is_akin = usual.kinship.mutual >= NO_KINSHIP
            && 2.0 * usual.kinship.loops < self.list.rows.len() as f64;

        let has_better_rival = rivals.first().is_some_and(|rival| rival.is_clear());
        for profile in usual.profiles() {
            if let Some(content) = self.other_content(profile)
                && (!is_akin || has_better_rival)
            {
                return self.in_place_of(usual, &rivals, self.holds(profile, content));
            }
        }
        match rivals.iter().find(|rival| self.may_replace(usual, **rival)) {
            Some(&best) => self.against(usual, best, &rivals),
            None => self.by_shape_alone(usual).map(|()| None),
        }
    }

    /// For usual columns of which one holds no nodes.
    fn in_place_of(&self, usual: Pair, rivals: &[Pair], why: String) -> Result<Correction> {
        if let Some(&best) = rivals.first() {
            return self.take(best, rivals, why);
        }

        // With two kinds of node no names are shared, and the ends are whatever is left.
        let left = self
            .profiles
            .iter()
            .filter(|profile| self.other_content(profile).is_none());
        let left: Vec<&Profile> = left.collect();
        let is_sure =
            |profile: &&Profile| self.other_content(profile).is_some() && !profile.has_fractions();
        match left[..] {
            [first, second]
                if usual.profiles().iter().any(is_sure)
                    && !(second.is_numeric() && usual.has(first)) =>
            {
                Ok(Some((Ends::pair([first.column, second.column]), why)))
            }
            [first, second, ..] => self.ask(
                &why,
                [[first.column, second.column], usual.columns()].map(Ends::pair),
            ),
            _ => Ok(None),
        }
    }

    /// Whether each usual column that the rival leaves out has some sign of another role.
    fn may_replace(&self, usual: Pair, rival: Pair) -> bool {
        let mut left_out = usual
            .profiles()
            .into_iter()
            .filter(|profile| !rival.has(profile));
        let is_beside_an_end =
            |profile: &Profile| rival.profiles().iter().any(|end| end.mirrors(profile));
        if usual.profiles().iter().any(|profile| rival.has(profile)) {
            let shares_text = rival.is_text() && usual.kinship.shared == 0;
            return shares_text
                || left_out.all(|profile| {
                    self.likely_content(profile, rival).is_some() || is_beside_an_end(profile)
                });
        }

        // The classes of a link's two ends are akin too, so it takes more to drop both.
        let is_bookkeeping = |profile: &Profile| {
            profile.distinct() <= 2 || self.likely_content(profile, rival).is_some()
        };
        usual.kinship.mutual < rival.kinship.mutual
            && rival.kinship.loop_evidence() > 0.0
            && left_out.all(is_bookkeeping)
    }

    fn against(&self, usual: Pair, best: Pair, rivals: &[Pair]) -> Result<Correction> {
        let Some(odd) = usual
            .profiles()
            .into_iter()
            .find(|profile| !best.has(profile))
        else {
            return Ok(None);
        };
        let why = self.holds(
            odd,
            self.likely_content(odd, best).unwrap_or("something else"),
        );

        let odds = best.kinship.loop_evidence();
        let lead = odds - usual.kinship.loop_evidence();
        let is_apart = usual.kinship.mutual < NO_KINSHIP * best.kinship.mutual;
        let is_past_chance = best.is_text()
            || odds >= CLEAR_ODDS
            || best.second.greatest() > SMALL_NUMBER
            || odd.ticks();
        let is_of_other_kind = odd.is_numeric() != best.first.is_numeric();

        let is_best = match is_apart {
            true => best.is_clear() && (is_past_chance || is_of_other_kind),
            false => best.is_clear() && odds >= CLEAR_ODDS && lead >= 2.0 * CLEAR_ODDS,
        };
        let is_doubt = match is_apart {
            true => {
                best.is_clear() || odds >= CLEAR_ODDS || is_of_other_kind || odd.holds_epoch_times()
            }
            false if best.is_text() => usual.kinship.weaker < NO_KINSHIP && !best.mirrors(usual),
            false => {
                (lead >= CLEAR_ODDS && (best.is_even() || usual.kinship.loops > 0.0))
                    || (best.is_clear() && odd.never_repeats() && best.merit() > usual.merit())
            }
        };
        if is_best {
            self.take(best, rivals, why)
        } else if is_doubt {
            self.ask(&why, [best.columns(), usual.columns()].map(Ends::pair))
        } else {
            self.by_shape_alone(usual).map(|()| None)
        }
    }

    /// Asks if another reading is about as good, and would give another network.
    fn take(&self, best: Pair, rivals: &[Pair], why: String) -> Result<Correction> {
        let is_close = |rival: &&Pair| 2.0 * rival.merit() > best.merit() && !rival.mirrors(best);
        let close: Vec<&Pair> = rivals.iter().filter(is_close).collect();
        if close.is_empty() {
            return Ok(Some((Ends::pair(best.columns()), why)));
        }
        self.ask(
            &why,
            [&best]
                .into_iter()
                .chain(close)
                .map(|pair| Ends::pair(pair.columns())),
        )
    }

    /// In the first rows of a large file no two columns may share a name. A column still cannot be an end
    /// if it counts the rows or the time, or if it leaves the usual pair repeating itself where another pair does not.
    fn by_shape_alone(&self, usual: Pair) -> Result<()> {
        let rows = self.list.rows.len();
        let Some(third) = self
            .profiles
            .iter()
            .find(|profile| profile.column > usual.second.column)
        else {
            return Ok(());
        };
        if self.other_content(third).is_some() || third.holds_epoch_times() || third.is_sorted() {
            return Ok(());
        }

        for [odd, kept] in [[usual.first, usual.second], [usual.second, usual.first]] {
            let is_alike =
                kept.is_numeric() == third.is_numeric() && 2 * third.distinct() >= kept.distinct();
            let is_index = rows >= ROWS_TO_SHOW_INDEX
                && self.list.counts_rows(odd.column)
                && !kept.never_repeats();
            let is_constant = odd.distinct() == 1 && !kept.has(odd.values().next().unwrap_or(""));
            let kinship = Kinship::of(kept, third);
            let [usual_pairs, other_pairs] = [odd, third].map(|other| kept.pairs_with(other));
            let has_few_values = odd.distinct() < LEAST_NODES && 4 * usual_pairs < 3 * other_pairs;
            let has_some_values = odd.distinct() <= MOST_LAYERS.min(third.distinct() / 3)
                && 2 * usual_pairs < other_pairs
                && 4.0 * kinship.loops <= kinship.chance_loops;
            let is_layer = rows >= ROWS_TO_SHOW_INDEX
                && kinship.shared > 0
                && (has_few_values || has_some_values);
            let is_time =
                odd.ticks() && kept.is_whole() && !kept.ticks() && !kept.holds_epoch_times();

            let is_word_between = is_constant && odd.column > kept.column && !odd.is_numeric();
            let content = match is_alike && third.distinct() >= LEAST_NODES {
                true if is_index => "an id for each row",
                true if is_time => "times",
                true if is_layer || is_word_between => "a relation or a layer",
                _ => continue,
            };
            let readings = [[kept.column, third.column], usual.columns()];
            return self.ask(&self.holds(odd, content), readings.map(Ends::pair));
        }
        Ok(())
    }

    /// A row for each node, with several columns that name others: a survey's nominations, or an adjacency list.
    pub fn nominations(&self, usual: [usize; 2]) -> Result<Correction> {
        let Some((ego, named)) = self
            .profiles
            .iter()
            .find_map(|ego| Some((ego, self.named_by(ego)?)))
        else {
            return Ok(None);
        };
        let listed: Vec<usize> = named.iter().map(|profile| profile.column).collect();
        let is_all_that_follows = self
            .profiles
            .iter()
            .all(|other| other.column < listed[0] || listed.contains(&other.column));
        let ends = Ends {
            source: ego.column,
            targets: match is_all_that_follows {
                true => ColumnSet::onwards(listed[0]),
                false => ColumnSet {
                    listed,
                    is_open: false,
                },
            },
        };

        let [first, second] = [named[0].column, named[1].column];
        let is_series = self.list.header.is_some()
            && vocabulary::are_a_series(&self.list.name(first), &self.list.name(second));
        let thins_out = named[named.len() - 1].filled < named[0].filled;
        let is_wide = named.len() > 2 && (is_series || thins_out);
        let why = "several columns draw on the same names";
        if ego.never_repeats() && (!ego.is_numeric() || (is_wide && (is_series || ego.is_sorted())))
        {
            return Ok(Some((ends, why.to_owned())));
        }

        let mut pairs = vec![usual, [first, second]];
        pairs.dedup();
        self.ask(
            why,
            [ends].into_iter().chain(pairs.into_iter().map(Ends::pair)),
        )
    }

    /// The later columns that draw on this one's names, if they are several and name many of its nodes.
    fn named_by(&self, ego: &Profile) -> Option<Vec<&Profile<'a>>> {
        let draws_on_ego = |other: &&Profile| {
            // Small numbers, such as ratings, are among any ids. But each has few values, and they hit their own row.
            let kinship = Kinship::of(ego, other);
            let is_varied = 4 * other.distinct() >= other.filled.min(ego.distinct())
                && 4.0 * kinship.loops < other.filled as f64;
            other.column > ego.column
                && other.drawn_from(ego) >= 0.5
                && (is_varied || !ego.is_numeric())
        };
        let named: Vec<&Profile> = self.profiles.iter().filter(draws_on_ego).collect();
        let [first, second, ..] = named[..] else {
            return None;
        };

        let names = [first, second].map(|profile| self.list.name(profile.column));
        let is_series = self.list.header.is_some()
            && vocabulary::are_a_series(&names[0], &names[1])
            && !vocabulary::are_a_series(&self.list.name(ego.column), &names[0]);
        let nominated = ego
            .values()
            .filter(|name| named.iter().any(|other| other.has(name)))
            .count();
        let has_a_row_each = ego.never_repeats() || (is_series && !ego.is_numeric());
        (has_a_row_each && 2 * nominated > ego.distinct() && self.other_content(ego).is_none())
            .then_some(named)
    }
}
