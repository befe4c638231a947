//! Rows as they were listed, in eight bytes each, or twelve once a value other than 1 has been seen.

use foldhash::HashMap;

use crate::error::{Result, ask, offer, refuse};
use crate::time::Clock;
use crate::{Families, Values, limits};

/// Set in a row's target when the row itself says that it has no direction.
pub const MUTUAL: u32 = 1 << 31;

/// All that a row says besides its two ends.
#[derive(Clone, Copy, Debug)]
pub struct Tie<'a> {
    /// NaN for a pair that was not observed.
    pub value: f64,
    pub relation: &'a str,
    pub replicate: &'a str,
    /// Whether this row is an arc or an undirected edge, where it says so. An edge among arcs is two arcs.
    pub directed: Option<bool>,
}

impl Tie<'_> {
    /// A plain link.
    pub const LINK: Self = Self::valued(1.0);

    pub const fn valued(value: f64) -> Self {
        Self {
            value,
            relation: "",
            replicate: "",
            directed: None,
        }
    }
}

/// Source, target and perhaps the bits of an `f32`.
pub enum Rows {
    Plain(Vec<[u32; 2]>),
    Valued(Vec<[u32; 3]>),
}

/// Runs the same code on either kind of [`Rows`].
macro_rules! with_rows {
    ($rows:expr, |$each:ident| $body:expr) => {
        match $rows {
            $crate::build::rows::Rows::Plain($each) => $body,
            $crate::build::rows::Rows::Valued($each) => $body,
        }
    };
}
pub(super) use with_rows;

#[inline]
pub fn value<const WIDTH: usize>(row: &[u32; WIDTH]) -> f32 {
    row.get(2).map_or(1.0, |&bits| f32::from_bits(bits))
}

fn widened(rows: &[[u32; 2]]) -> impl Iterator<Item = [u32; 3]> {
    rows.iter()
        .map(|&[source, target]| [source, target, 1f32.to_bits()])
}

impl Rows {
    #[inline]
    fn push(&mut self, source: u32, target: u32, value: f32) {
        match self {
            Self::Plain(rows) if value == 1.0 => rows.push([source, target]),
            _ => self.valued().push([source, target, value.to_bits()]),
        }
    }

    /// Adds rows of the value 1, and counts them.
    #[inline]
    pub fn extend(&mut self, pairs: impl Iterator<Item = [u32; 2]>) -> usize {
        let before = self.len();
        pairs.for_each(|[source, target]| self.push(source, target, 1.0));
        self.len() - before
    }

    pub fn valued(&mut self) -> &mut Vec<[u32; 3]> {
        match self {
            Self::Valued(rows) => rows,
            Self::Plain(rows) => {
                *self = Self::Valued(widened(rows).collect());
                self.valued()
            }
        }
    }

    pub fn append(&mut self, other: Self) {
        match (self, other) {
            (all @ Self::Plain(_), other) if all.len() == 0 => *all = other,
            (Self::Plain(all), Self::Plain(more)) => all.extend(more),
            (all, Self::Plain(more)) => all.valued().extend(widened(&more)),
            (all, Self::Valued(more)) => all.valued().extend(more),
        }
    }

    pub fn len(&self) -> usize {
        with_rows!(self, |rows| rows.len())
    }
}

/// The rows of one replicate of one relation.
pub struct LayerRows {
    pub relation: String,
    pub replicate: String,
    pub values: Values,
    pub rows: Rows,
}

/// The rows of every layer.
#[derive(Default)]
pub struct Listing {
    pub layers: Vec<LayerRows>,
    places: HashMap<String, HashMap<String, usize>>,
    latest: usize,
    pub has_arcs: bool,
    pub has_edges: bool,
    /// A row then goes from a source to a target, whatever it says, and is never a loop.
    pub two_mode: bool,
    /// If a row's replicate is its time.
    pub clock: Option<Clock>,
}

impl Listing {
    /// One that takes rows in the same way, and has none.
    pub fn emptied(&self) -> Self {
        Self {
            layers: Vec::new(),
            places: HashMap::default(),
            latest: 0,
            clock: self.clock.clone(),
            ..*self
        }
    }

    #[inline]
    pub fn push(&mut self, families: &Families, source: u32, target: u32, tie: Tie) -> Result<()> {
        let is_loop = source == target && !self.two_mode;
        let is_edge = tie.directed == Some(false) && !self.two_mode;
        self.has_arcs |= tie.directed == Some(true);
        self.has_edges |= is_edge;
        let layer = self.layer_of(families, tie)?;

        let value = if tie.value == 1.0 {
            1.0
        } else if !is_loop {
            narrowed(tie.value, layer.values)?
        } else if tie.value == 0.0 || tie.value.is_nan() {
            // An empty diagonal cell is no loop; it is kept as a zero, as the row may be all that declares its node.
            0.0
        } else {
            1.0
        };

        let target = if is_edge { target | MUTUAL } else { target };
        layer.rows.push(source, target, value);
        Ok(())
    }

    #[inline]
    pub fn layer_of(&mut self, families: &Families, tie: Tie) -> Result<&mut LayerRows> {
        match &self.clock {
            None => self.layer(families, tie.relation, tie.replicate),
            Some(clock) => {
                let step = clock.step(tie.replicate)?;
                self.layer(families, tie.relation, &step)
            }
        }
    }

    #[inline]
    pub fn layer(
        &mut self,
        families: &Families,
        relation: &str,
        replicate: &str,
    ) -> Result<&mut LayerRows> {
        // Comparing lengths first spares the usual row, which names no layer, two calls to `memcmp`.
        let same = |a: &str, b: &str| a.len() == b.len() && (a.is_empty() || a == b);
        let is_it = |layer: &LayerRows| {
            same(&layer.relation, relation) && same(&layer.replicate, replicate)
        };

        if !self.layers.get(self.latest).is_some_and(is_it) {
            self.latest = self.place(families, relation, replicate)?;
        }
        Ok(&mut self.layers[self.latest])
    }

    /// The layer's place in `layers`, where it is added if it is new.
    fn place(&mut self, families: &Families, relation: &str, replicate: &str) -> Result<usize> {
        if let Some(replicates) = self.places.get(relation)
            && let Some(&place) = replicates.get(replicate)
        {
            return Ok(place);
        }

        let place = self.layers.len();
        if place == limits::LAYERS && self.clock.is_some() {
            let cause = format!(
                "there are more than {} times; give a --window that makes fewer steps of them, and --time-order if dates end in their year",
                limits::LAYERS
            );
            return ask(
                cause,
                [
                    offer("--window 1w", "a step for each week"),
                    offer("--window 1h", "a step for each hour"),
                ],
            );
        }
        if place == limits::LAYERS {
            refuse!(
                "more than {} relations and replicates; if a column of that name means \
                 something else, give --relation none or --replicate none",
                limits::LAYERS
            );
        }

        let replicates = self.places.entry(relation.to_owned()).or_default();
        replicates.insert(replicate.to_owned(), place);
        self.layers.push(LayerRows {
            relation: relation.to_owned(),
            replicate: replicate.to_owned(),
            values: families.of(relation),
            rows: Rows::Plain(Vec::new()),
        });
        Ok(place)
    }

    pub fn append(&mut self, families: &Families, other: Self) -> Result<()> {
        self.has_arcs |= other.has_arcs;
        self.has_edges |= other.has_edges;

        for layer in other.layers {
            let own = self.layer(families, &layer.relation, &layer.replicate)?;
            own.rows.append(layer.rows);
        }
        Ok(())
    }

    pub fn rows(&self) -> usize {
        self.layers.iter().map(|layer| layer.rows.len()).sum()
    }
}

/// Checks a value against its family. A tiny value stays a link, and there is one zero and one NaN.
fn narrowed(value: f64, values: Values) -> Result<f32> {
    if value.is_nan() {
        return Ok(f32::NAN);
    }
    if value == 0.0 {
        return Ok(0.0);
    }

    match values {
        Values::Binary => {}
        Values::Probability if !(0.0..=1.0).contains(&value) => refuse!(
            "the probability {value} is outside 0 to 1; rescale the values, or give --values real"
        ),
        Values::Count if value < 0.0 => {
            refuse!("the count {value} is negative; correct it, or give --values real")
        }
        Values::Strength if value < 0.0 => {
            refuse!("the strength {value} is negative; correct it, or give --values real")
        }
        _ if value.abs() > f64::from(f32::MAX) => {
            refuse!("the value {value:e} is too large; rescale the values")
        }
        _ => {}
    }

    let size = (value.abs() as f32).clamp(f32::MIN_POSITIVE, f32::MAX);
    Ok(size.copysign(value as f32))
}
