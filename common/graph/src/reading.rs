//! An account of how an input was understood.

use serde::{Serialize, Serializer};

use crate::Values;
use crate::text::{counted, listed};

/// What was read, guessed and dropped. This is what `mmsb info --json` prints.
#[derive(Clone, Debug, Default, Serialize)]
#[serde(remote = "Self")]
#[non_exhaustive]
pub struct Reading {
    pub nodes: usize,
    /// Distinct links, without loops, zeros or missing pairs; an undirected link once.
    pub edges: usize,
    pub directed: bool,
    /// Whether the input gives a link a value other than 1, used or not.
    pub weighted: bool,
    /// Why the network is directed or undirected.
    pub direction_reason: String,
    /// Nodes with no link.
    pub isolated: usize,
    /// Pairs marked as not observed.
    pub missing: usize,
    pub dropped: Dropped,
    pub relations: Vec<RelationReading>,
    /// Such as `edge list` or `GraphML`.
    pub format: String,
    pub gzip: bool,
    pub encoding: Option<String>,
    pub separator: Option<String>,
    pub sheet: Option<String>,
    pub header: Option<bool>,
    /// The column or attribute that played each part.
    pub columns: ColumnsRead,
    #[serde(skip)]
    pub(crate) remarks: Vec<String>,
    #[serde(skip)]
    pub(crate) doubts: Vec<String>,
}

/// Rows that did not become a link of their own.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Dropped {
    /// Rows from a node to itself.
    pub loops: usize,
    /// Rows that list a pair again.
    pub repeats: usize,
    /// Rows that give an undirected link the other way round, with the same value.
    pub mirrors: usize,
    /// Pairs whose value is 0.
    pub zeros: usize,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct RelationReading {
    pub name: String,
    pub values: Values,
    pub replicates: usize,
    pub edges: usize,
}

#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct ColumnsRead {
    pub source: Option<String>,
    pub target: Option<String>,
    pub weight: Option<String>,
    pub relation: Option<String>,
    pub replicate: Option<String>,
}

impl Reading {
    /// What was understood and dropped, a sentence each.
    pub fn notes(&self) -> Vec<String> {
        let direction = if self.directed {
            "directed"
        } else {
            "undirected"
        };
        let mut notes = vec![
            format!(
                "read {} and {} ({})",
                counted(self.nodes, "node"),
                counted(self.edges, "link"),
                self.form()
            ),
            format!("{direction}: {}", self.direction_reason),
        ];
        notes.extend(self.parts());
        if self.relations.len() > 1 {
            let names = listed(self.relations.iter().map(|relation| &relation.name));
            notes.push(format!("{} relations: {names}", self.relations.len()));
        }
        let Dropped {
            loops,
            repeats,
            mirrors,
            zeros,
        } = self.dropped;
        let counts = [
            (loops, "dropped", "loop", ""),
            (repeats, "merged", "repeat", " of a pair already listed"),
            (
                mirrors,
                "merged",
                "row",
                " with the same link given the other way round",
            ),
            (
                zeros,
                "found",
                "pair",
                " with the value 0, which is no link",
            ),
            (self.missing, "left out", "pair", " marked as missing"),
            (self.isolated, "kept", "node", " with no link"),
        ];
        let told = counts.into_iter().filter(|&(count, ..)| count > 0);
        notes.extend(
            told.map(|(count, verb, noun, rest)| format!("{verb} {}{rest}", counted(count, noun))),
        );
        notes.extend(self.remarks.iter().cloned());
        notes
    }

    /// What may not be as the author meant it, each with the option that settles it.
    pub fn warnings(&self) -> Vec<String> {
        self.doubts.clone()
    }

    pub(crate) fn note(&mut self, remark: impl Into<String>) {
        self.remarks.push(remark.into());
    }

    pub(crate) fn warn(&mut self, doubt: impl Into<String>) {
        self.doubts.push(doubt.into());
    }

    fn form(&self) -> String {
        let parts = [
            Some(self.format.clone()).filter(|format| !format.is_empty()),
            self.gzip.then(|| "gzip".to_owned()),
            self.sheet
                .as_ref()
                .map(|sheet| format!("sheet {}", listed([sheet]))),
            self.encoding.clone(),
            self.separator
                .as_ref()
                .map(|separator| format!("{separator}-separated")),
            self.header
                .map(|header| if header { "with a header" } else { "no header" }.to_owned()),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }

    fn parts(&self) -> Option<String> {
        let ColumnsRead {
            source,
            target,
            weight,
            relation,
            replicate,
        } = &self.columns;
        let all = [
            ("source", source),
            ("target", target),
            ("weight", weight),
            ("relation", relation),
            ("replicate", replicate),
        ];
        let named = all
            .into_iter()
            .filter_map(|(part, name)| Some(format!("{part} from {}", listed([name.as_ref()?]))));
        Some(named.collect::<Vec<_>>().join(", ")).filter(|parts| !parts.is_empty())
    }
}

impl Serialize for Reading {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct WithSentences<'a> {
            #[serde(flatten, serialize_with = "Reading::serialize")]
            fields: &'a Reading,
            notes: Vec<String>,
            warnings: Vec<String>,
        }
        WithSentences {
            fields: self,
            notes: self.notes(),
            warnings: self.warnings(),
        }
        .serialize(serializer)
    }
}
