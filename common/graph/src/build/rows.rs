//! Rows as they were listed, in eight bytes each, or twelve once a value other than 1 has been seen.

use foldhash::HashMap;

use crate::error::{Result, refuse};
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
macro_rules! either {
    ($rows:expr, $each:ident => $body:expr) => {
        match $rows {
            $crate::build::rows::Rows::Plain($each) => $body,
            $crate::build::rows::Rows::Valued($each) => $body,
        }
    };
}
pub(super) use either;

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

    fn valued(&mut self) -> &mut Vec<[u32; 3]> {
        match self {
            Self::Valued(rows) => rows,
            Self::Plain(rows) => {
                *self = Self::Valued(widened(rows).collect());
                self.valued()
            }
        }
    }

    fn append(&mut self, other: Self) {
        match (self, other) {
            (all, other) if all.len() == 0 => *all = other,
            (Self::Plain(all), Self::Plain(more)) => all.extend(more),
            (all, Self::Plain(more)) => all.valued().extend(widened(&more)),
            (all, Self::Valued(more)) => all.valued().extend(more),
        }
    }

    pub fn len(&self) -> usize {
        either!(self, rows => rows.len())
    }
}

/// The rows of one replicate of one relation.
pub struct Listed {
    pub relation: String,
    pub replicate: String,
    pub values: Values,
    pub rows: Rows,
}

/// The rows of every layer.
#[derive(Default)]
pub struct Listing {
    pub layers: Vec<Listed>,
    places: HashMap<String, HashMap<String, usize>>,
    latest: usize,
    pub has_arcs: bool,
    pub has_edges: bool,
}

impl Listing {
    #[inline]
    pub fn push(&mut self, families: &Families, source: u32, target: u32, tie: Tie) -> Result<()> {
        self.has_arcs |= tie.directed == Some(true);
        self.has_edges |= tie.directed == Some(false);
        let layer = self.layer(families, tie.relation, tie.replicate)?;
        let value = if tie.value == 1.0 || source == target {
            1.0
        } else {
            narrowed(tie.value, layer.values)?
        };
        // An empty diagonal cell is no loop; it is kept as a zero, as the row may be all that declares its node.
        let value = if source == target && (tie.value == 0.0 || tie.value.is_nan()) {
            0.0
        } else {
            value
        };
        layer.rows.push(
            source,
            if tie.directed == Some(false) {
                target | MUTUAL
            } else {
                target
            },
            value,
        );
        Ok(())
    }

    #[inline]
    pub fn layer(
        &mut self,
        families: &Families,
        relation: &str,
        replicate: &str,
    ) -> Result<&mut Listed> {
        // Comparing lengths first spares the usual row, which names no layer, two calls to `memcmp`.
        let same = |a: &str, b: &str| a.len() == b.len() && (a.is_empty() || a == b);
        let is_it =
            |layer: &Listed| same(&layer.relation, relation) && same(&layer.replicate, replicate);
        if !self.layers.get(self.latest).is_some_and(is_it) {
            self.latest = self.place(families, relation, replicate)?;
        }
        Ok(&mut self.layers[self.latest])
    }

    fn place(&mut self, families: &Families, relation: &str, replicate: &str) -> Result<usize> {
        if let Some(&place) = self
            .places
            .get(relation)
            .and_then(|replicates| replicates.get(replicate))
        {
            return Ok(place);
        }
        if self.layers.len() == limits::LAYERS {
            refuse!(
                "more than {} relations and replicates; if a column of that name means something else, give \
                 --relation none or --replicate none",
                limits::LAYERS
            );
        }
        let (relation, replicate) = (relation.to_owned(), replicate.to_owned());
        self.places
            .entry(relation.clone())
            .or_default()
            .insert(replicate.clone(), self.layers.len());
        self.layers.push(Listed {
            values: families.of(&relation),
            relation,
            replicate,
            rows: Rows::Plain(Vec::new()),
        });
        Ok(self.layers.len() - 1)
    }

    pub fn append(&mut self, families: &Families, other: Self) -> Result<()> {
        self.has_arcs |= other.has_arcs;
        self.has_edges |= other.has_edges;
        for layer in other.layers {
            self.layer(families, &layer.relation, &layer.replicate)?
                .rows
                .append(layer.rows);
        }
        Ok(())
    }

    pub fn rows(&self) -> usize {
        self.layers.iter().map(|layer| layer.rows.len()).sum()
    }
}

/// Checks a value against its family. A tiny value stays a link, and there is one zero and one NaN.
fn narrowed(value: f64, values: Values) -> Result<f32> {
    match values {
        _ if value.is_nan() => return Ok(f32::NAN),
        _ if value == 0.0 => return Ok(0.0),
        Values::Binary => {}
        Values::Probability if !(0.0..=1.0).contains(&value) => {
            refuse!(
                "the probability {value} is outside 0 to 1; rescale the values, or give --values real"
            )
        }
        Values::Count if value < 0.0 => {
            refuse!("the count {value} is negative; correct it, or give --values real")
        }
        _ if value.abs() > f64::from(f32::MAX) => {
            refuse!("the value {value:e} is too large; rescale the values")
        }
        _ => {}
    }
    Ok((value.abs() as f32)
        .clamp(f32::MIN_POSITIVE, f32::MAX)
        .copysign(value as f32))
}
