//! An account of how an input was understood.

use serde::{Serialize, Serializer};

use crate::text::{counted, listed, quoted};
use crate::{AttributeKind, Values};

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
    /// Whether sources and targets were kept apart as two kinds of node. `nodes` counts both.
    pub two_mode: bool,
    /// The nodes of the second kind.
    pub targets: usize,
    /// The names of the steps in time, in their order.
    pub steps: Vec<String>,
    pub attributes: Vec<AttributeReading>,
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
    /// The file that was read in an archive.
    pub member: Option<String>,
    pub encoding: Option<String>,
    pub separator: Option<String>,
    pub sheet: Option<String>,
    pub header: Option<bool>,
    /// The column or attribute that played each part.
    pub columns: ColumnsRead,
    #[serde(skip)]
    pub(crate) notes: Vec<String>,
    #[serde(skip)]
    pub(crate) warnings: Vec<String>,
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

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct AttributeReading {
    pub name: String,
    pub kind: AttributeKind,
    /// The nodes that have no value.
    pub gaps: usize,
}

#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct ColumnsRead {
    pub source: Option<String>,
    pub target: Option<String>,
    pub weight: Option<String>,
    pub relation: Option<String>,
    pub replicate: Option<String>,
    pub time: Option<String>,
}

impl Reading {
    /// What was understood and dropped, a sentence each.
    pub fn notes(&self) -> Vec<String> {
        let nodes = counted(self.nodes, "node");
        let links = counted(self.edges, "link");
        let mut notes = vec![format!("read {nodes} and {links} ({})", self.form())];

        let direction = if self.directed {
            "directed"
        } else {
            "undirected"
        };
        notes.push(match self.two_mode {
            true => format!(
                "two kinds of node: {} and {}",
                counted(self.nodes - self.targets, "source"),
                counted(self.targets, "target")
            ),
            false => format!("{direction}: {}", self.direction_reason),
        });
        notes.extend(self.columns.sentence());

        if self.relations.len() > 1 {
            let names = listed(self.relations.iter().map(|relation| &relation.name));
            notes.push(format!("{} relations: {names}", self.relations.len()));
        }

        if !self.steps.is_empty() {
            notes.push(format!(
                "{} in time: {}",
                counted(self.steps.len(), "step"),
                listed(&self.steps)
            ));
        }
        notes.extend(self.attribute_note());
        notes.extend(self.count_notes());
        notes.extend_from_slice(&self.notes);
        notes
    }

    fn attribute_note(&self) -> Option<String> {
        let of_kind = |(kind, words): (AttributeKind, &str)| {
            let all = self
                .attributes
                .iter()
                .filter(|attribute| attribute.kind == kind);
            let names = listed(all.map(|attribute| &attribute.name));
            (!names.is_empty()).then(|| format!("{names} as {words}"))
        };
        let kinds = [
            (AttributeKind::Category, "categories"),
            (AttributeKind::Number, "numbers"),
            (AttributeKind::Text, "text"),
        ];
        let parts: Vec<String> = kinds.into_iter().filter_map(of_kind).collect();
        (!parts.is_empty()).then(|| format!("node attributes: {}", parts.join("; ")))
    }

    /// A sentence for each kind of row or node that there was, and that gave no link.
    fn count_notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        let mut add = |verb: &str, count: usize, noun: &str, rest: &str| {
            if count > 0 {
                notes.push(format!("{verb} {}{rest}", counted(count, noun)));
            }
        };

        let dropped = &self.dropped;
        let again = " of a pair already listed";
        let mirrored = " with the same link given the other way round";
        let zero = " with the value 0, which is no link";
        add("dropped", dropped.loops, "loop", "");
        add("merged", dropped.repeats, "repeat", again);
        add("merged", dropped.mirrors, "row", mirrored);
        add("found", dropped.zeros, "pair", zero);
        add("left out", self.missing, "pair", " marked as missing");
        add("kept", self.isolated, "node", " with no link");
        notes
    }

    /// What may not be as the author meant it, each with the option that settles it.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }

    pub(crate) fn note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    pub(crate) fn warn(&mut self, warning: impl Into<String>) {
        self.warnings.push(warning.into());
    }

    fn form(&self) -> String {
        let mut parts = Vec::new();
        if !self.format.is_empty() {
            parts.push(self.format.clone());
        }
        if self.gzip {
            parts.push("gzip".to_owned());
        }
        if let Some(member) = &self.member {
            parts.push(format!("{} in the archive", quoted(member)));
        }
        if let Some(sheet) = &self.sheet {
            parts.push(format!("sheet {}", quoted(sheet)));
        }
        if let Some(encoding) = &self.encoding {
            parts.push(encoding.clone());
        }
        if let Some(separator) = &self.separator {
            parts.push(format!("{separator}-separated"));
        }
        match self.header {
            Some(true) => parts.push("with a header".to_owned()),
            Some(false) => parts.push("no header".to_owned()),
            None => {}
        }
        parts.join(", ")
    }
}

impl ColumnsRead {
    fn sentence(&self) -> Option<String> {
        let roles = [
            ("source", &self.source),
            ("target", &self.target),
            ("weight", &self.weight),
            ("relation", &self.relation),
            ("replicate", &self.replicate),
            ("time", &self.time),
        ];

        let mut clauses = Vec::new();
        for (role, column) in roles {
            if let Some(column) = column {
                clauses.push(format!("{role} from {}", quoted(column)));
            }
        }
        (!clauses.is_empty()).then(|| clauses.join(", "))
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

        let whole = WithSentences {
            fields: self,
            notes: self.notes(),
            warnings: self.warnings(),
        };
        whole.serialize(serializer)
    }
}
