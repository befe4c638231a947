//! Decides whether an attribute holds categories, numbers or mere text.

use mmsb_team::Team;
use rayon::prelude::*;

use crate::attribute::{MOST_CATEGORIES, distinct};
use crate::error::{Result, refuse};
use crate::side::NodeColumn;
use crate::text::{listed, quoted};
use crate::{Attribute, AttributeKind, AttributeReading, ReadOptions, Reading, Texts};

/// Whole numbers with so few values are codes, as for an office or a year at school.
const MOST_CODES: usize = 10;
/// Categories have at least so many nodes each, on average.
const LEAST_NODES_A_CATEGORY: usize = 2;
/// A double holds every whole number of so many digits. Longer ones are ids.
const MOST_DIGITS: usize = 15;
const CELLS_PER_TASK: usize = 1 << 14;

/// Leaves out the columns that have no value.
pub fn settle(
    team: &dyn Team,
    columns: Vec<NodeColumn>,
    options: &ReadOptions,
    reading: &mut Reading,
) -> Result<Vec<Attribute>> {
    let given = given_kinds(options, &columns)?;
    let mut attributes = Vec::new();

    for NodeColumn { name, kind, cells } in columns {
        let survey = Survey::new(team, &cells)?;
        if survey.filled == 0 {
            continue;
        }

        let asked = given
            .iter()
            .rfind(|(other, _)| *other == name)
            .map(|&(_, kind)| kind);
        if let Some(kind) = asked {
            survey.check(&name, kind)?;
        }
        let hinted = kind.filter(|&kind| survey.check(&name, kind).is_ok());
        let kind = asked.or(hinted).unwrap_or_else(|| survey.likely_kind());
        if asked.is_none() && hinted.is_none() {
            reading.warnings.extend(survey.doubt(&name));
        }

        reading.attributes.push(AttributeReading {
            name: name.clone(),
            kind,
            gaps: survey.gaps,
        });
        attributes.push(Attribute { name, kind, cells });
    }
    Ok(attributes)
}

fn given_kinds<'a>(
    options: &'a ReadOptions,
    columns: &[NodeColumn],
) -> Result<Vec<(&'a str, AttributeKind)>> {
    let mut kinds = Vec::new();
    for part in options
        .attribute_kinds
        .iter()
        .flat_map(|text| text.split(','))
    {
        let Some((name, kind)) = part.rsplit_once('=') else {
            refuse!(
                "--attribute-kinds takes names with their kinds, as in office=category,age=number"
            );
        };
        if columns.iter().all(|column| column.name != name.trim()) {
            let known = listed(columns.iter().map(|column| &column.name));
            refuse!(
                "--attribute-kinds names {}, and the nodes have [{known}]",
                quoted(name)
            );
        }
        kinds.push((name.trim(), kind.parse()?));
    }
    Ok(kinds)
}

/// What the whole team's cells are like.
struct Survey {
    filled: usize,
    gaps: usize,
    /// The cells that are no amounts, and the first of them.
    words: usize,
    first_word: Option<String>,
    /// All values, unless there are too many for categories.
    values: Vec<String>,
}

/// A code such as `007` is none.
fn is_amount(cell: &str) -> bool {
    let is_code = cell.bytes().all(|byte| byte.is_ascii_digit())
        && (cell.len() > MOST_DIGITS || (cell.len() > 1 && cell.starts_with('0')));
    !is_code && cell.parse().is_ok_and(f64::is_finite)
}

impl Survey {
    fn new(team: &dyn Team, cells: &Texts) -> Result<Self> {
        let is_word = |cell: &&str| !cell.is_empty() && !is_amount(cell);
        let all = (0..cells.len())
            .into_par_iter()
            .with_min_len(CELLS_PER_TASK);

        let mut words = all.filter(|&node| is_word(&cells.get(node))).count();
        let mut gaps = cells.iter().filter(|cell| cell.is_empty()).count();
        let mut filled = cells.len() - gaps;
        let first_word = cells
            .iter()
            .take(if words > 0 { usize::MAX } else { 0 })
            .find(is_word);

        team.add_up([&mut words, &mut gaps, &mut filled])?;
        Ok(Self {
            filled,
            gaps,
            words,
            first_word: team
                .gather_texts(first_word.as_slice())?
                .into_iter()
                .flatten()
                .next(),
            values: distinct(team, cells)?,
        })
    }

    fn likely_kind(&self) -> AttributeKind {
        let repeat = LEAST_NODES_A_CATEGORY * self.values.len() <= self.filled;
        let is_whole =
            |value: &String| value.parse().is_ok_and(|number: f64| number.fract() == 0.0);
        let are_codes =
            repeat && self.values.len() <= MOST_CODES && self.values.iter().all(is_whole);

        match self.words {
            0 if are_codes => AttributeKind::Category,
            0 => AttributeKind::Number,
            _ if repeat && self.values.len() <= MOST_CATEGORIES => AttributeKind::Category,
            _ => AttributeKind::Text,
        }
    }

    fn check(&self, name: &str, kind: AttributeKind) -> Result<()> {
        let name = quoted(name);
        match (kind, &self.first_word) {
            (AttributeKind::Number, Some(word)) => {
                refuse!(
                    "the attribute {name} has {}, which is no number; correct it, or leave it empty",
                    quoted(word)
                )
            }
            (AttributeKind::Category, _) if self.values.len() > MOST_CATEGORIES => {
                refuse!(
                    "the attribute {name} has over {MOST_CATEGORIES} values, too many for categories; join some"
                )
            }
            _ => Ok(()),
        }
    }

    /// Where a few words spoil a column of numbers.
    fn doubt(&self, name: &str) -> Option<String> {
        const AMOUNTS_A_SLIP: usize = 5;

        let word = quoted(self.first_word.as_ref()?);
        (self.values.len() > MOST_CODES && AMOUNTS_A_SLIP * self.words < self.filled).then(|| {
            format!("the attribute {} is not read as numbers, since it has {word}; if that is a gap, leave the cell empty", quoted(name))
        })
    }
}
