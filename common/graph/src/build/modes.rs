//! Parts the nodes of a two-mode network. Its rows are read as those of any other, so a name that is at both
//! ends of them is one node until here, where it becomes a source and a target.

use mmsb_team::Team;
use rayon::prelude::*;

use super::nodes::Numbering;
use super::rows::{LayerRows, with_rows};
use super::shuffle::{deal_texts, unite_bits};
use crate::error::{Result, refuse};
use crate::text::quoted;
use crate::{Mode, Names, ReadError, Texts};

/// A row takes nanoseconds, so a thread is given at least this many.
const ROWS_PER_TASK: usize = 1 << 14;

/// How the input tells its two kinds of node apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Naming {
    /// By the end of a row at which a name stands.
    #[default]
    ByEnd,
    /// Each node has an id of its own. A link may then be given from its target to its source.
    ById,
}

/// What the input declares.
#[derive(Default)]
pub struct Modes {
    pub naming: Naming,
    /// The keys of each mode's nodes, where the rows may not show them.
    declared: [Vec<u32>; 2],
}

/// Some of the places of the sorted names.
#[derive(Clone)]
struct Places {
    bits: Vec<u64>,
    /// How many of them precede each word, and then their number.
    before: Vec<u32>,
}

impl Places {
    fn none(names: usize) -> Self {
        Self {
            bits: vec![0; names.div_ceil(64)],
            before: Vec::new(),
        }
    }

    #[inline]
    fn insert(&mut self, place: u32) {
        self.bits[place as usize / 64] |= 1 << (place % 64);
    }

    #[inline]
    fn contains(&self, place: u32) -> bool {
        self.bits[place as usize / 64] >> (place % 64) & 1 == 1
    }

    /// Makes them the whole team's, and counts them.
    fn unite(&mut self, team: &dyn Team) -> Result<()> {
        self.bits = unite_bits(team, std::mem::take(&mut self.bits))?;
        self.before = vec![0];
        for (word, bits) in self.bits.iter().enumerate() {
            self.before.push(self.before[word] + bits.count_ones());
        }
        Ok(())
    }

    fn count(&self) -> usize {
        self.before[self.bits.len()] as usize
    }

    /// How many of them precede a place.
    #[inline]
    fn rank(&self, place: u32) -> u32 {
        let word = place as usize / 64;
        let earlier = self
            .bits
            .get(word)
            .map_or(0, |bits| bits & ((1 << (place % 64)) - 1));
        self.before[word] + earlier.count_ones()
    }
}

/// The names that are sources, and those that are targets.
pub struct Separation([Places; 2]);

impl Modes {
    pub fn declare(&mut self, key: u32, mode: Mode) {
        self.declared[mode as usize].push(key);
    }

    /// Replaces the rows' keys by the numbers of sources and targets, and a run of the sorted `names` by a run
    /// of those nodes' names.
    pub fn separate(
        &self,
        team: &dyn Team,
        names: &mut Names,
        numbering: &Numbering,
        layers: &mut [LayerRows],
    ) -> Result<Separation> {
        let (first, count) = team.count_before(names.len())?;
        let mut places = self.declared.each_ref().map(|keys| {
            let mut places = Places::none(count);
            keys.iter()
                .for_each(|&key| places.insert(numbering.place(key)));
            places
        });

        let declared = places.clone();
        let is_backwards = |[p, q]: [u32; 2]| {
            self.naming == Naming::ById && (declared[1].contains(p) || declared[0].contains(q))
        };
        map_ends(layers, |ends| {
            let [p, q] = ends.map(|key| numbering.place(key));
            if is_backwards([p, q]) { [q, p] } else { [p, q] }
        });

        for layer in &*layers {
            with_rows!(&layer.rows, |rows| {
                for row in rows {
                    places[0].insert(row[0]);
                    places[1].insert(row[1]);
                }
            });
        }
        for places in &mut places {
            places.unite(team)?;
        }

        let mut separation = Separation(places);
        if self.naming == Naming::ById {
            ReadError::agree(team, separation.refuse_both(names, first as u32))?;
        }
        separation.keep_the_rest(team, count)?;

        map_ends(layers, |[p, q]| {
            [
                separation.number(p, Mode::Sources),
                separation.number(q, Mode::Targets),
            ]
        });
        *names = separation.names(team, names, first as u32)?;
        Ok(separation)
    }
}

fn map_ends(layers: &mut [LayerRows], map: impl Fn([u32; 2]) -> [u32; 2] + Sync) {
    for layer in layers {
        with_rows!(&mut layer.rows, |rows| {
            let all = rows.par_iter_mut().with_min_len(ROWS_PER_TASK);
            all.for_each(|row| [row[0], row[1]] = map([row[0], row[1]]));
        });
    }
}

impl Separation {
    #[inline]
    fn number(&self, place: u32, mode: Mode) -> u32 {
        let [sources, targets] = &self.0;
        match mode {
            Mode::Sources => sources.rank(place),
            Mode::Targets => sources.count() as u32 + targets.rank(place),
        }
    }

    /// The node of a name that is in one mode alone.
    pub fn node(&self, place: u32) -> u32 {
        let is_source = self.0[0].contains(place);
        self.number(
            place,
            if is_source {
                Mode::Sources
            } else {
                Mode::Targets
            },
        )
    }

    fn refuse_both(&self, names: &Names, first: u32) -> Result<()> {
        for (place, name) in (first..).zip(names.iter()) {
            if self.0.iter().all(|places| places.contains(place)) {
                refuse!(
                    "{} is linked both as a source and as a target; links must join the two kinds of node, so mend them, or leave out --two-mode",
                    quoted(name)
                );
            }
        }
        Ok(())
    }

    /// A node of which nothing is known counts as a source.
    fn keep_the_rest(&mut self, team: &dyn Team, names: usize) -> Result<()> {
        let [sources, targets] = &mut self.0;
        for place in (0..names as u32).filter(|&place| !targets.contains(place)) {
            sources.insert(place);
        }
        sources.unite(team)
    }

    fn names(&self, team: &dyn Team, names: &Names, first: u32) -> Result<Names> {
        let nodes = self.0.iter().map(Places::count).sum::<usize>() as u64;
        let mut runs = [Texts::default(), Texts::default()];

        for (mode, run) in Mode::BOTH.into_iter().zip(&mut runs) {
            let each = (first..).zip(names.iter());
            let own: Texts = each
                .filter(|&(place, _)| self.0[mode as usize].contains(place))
                .map(|(_, name)| name)
                .collect();

            let start = u64::from(self.number(first, mode));
            let row = |node: u64| (node.saturating_sub(start) as usize).min(own.len());
            let portions = (0..team.size()).map(|rank| team.portion(rank, nodes));
            let cuts: Vec<_> = portions
                .map(|portion| row(portion.start)..row(portion.end))
                .collect();
            deal_texts(team, &own, &cuts)?
                .iter()
                .for_each(|texts| run.append(texts));
        }

        let [mut all, targets] = runs;
        all.append(&targets);
        Ok(Names::of_modes(all, targets.len()))
    }
}
