//! Decides which two columns of an edge list hold a link's ends.

use super::list::ListLayout;
use super::{number, vocabulary};
use crate::error::{Result, refuse};
use crate::text::quoted;
use crate::{ReadOptions, Reading};

/// In fewer rows, a column of 0 and 1 may be chance,
const ROWS_TO_SHOW_BITS: usize = 5;
/// and so may one that counts them.
const ROWS_TO_SHOW_INDEX: usize = 6;
/// With fewer columns, a list that has one of 0 and 1 is likelier than a matrix.
const MATRIX_COLUMNS: usize = 5;

/// The source and the target: those that the user or the header names, or else the first of `content`.
pub fn choose(
    list: &ListLayout,
    content: &[usize],
    options: &ReadOptions,
    reading: &mut Reading,
) -> Result<[usize; 2]> {
    let chosen = |option, wanted: &Option<String>| match wanted {
        Some(name) => list.choose(option, name).map(Some),
        None => Ok(None),
    };
    let chosen_source = chosen("--source", &options.source)?;
    let chosen_target = chosen("--target", &options.target)?;

    let header = list.header.as_deref();
    let named =
        header.and_then(|names| vocabulary::ends(names).or_else(|| vocabulary::twins(names)));
    let likely = match named {
        Some((source, target)) => [&[source, target], content].concat(),
        None => without_other_roles(list, content),
    };

    let taken = [chosen_source, chosen_target];
    let candidates = likely.iter().copied();
    let mut free = candidates.filter(|&column| !taken.contains(&Some(column)));
    let [Some(source), Some(target)] = taken.map(|column| column.or_else(|| free.next())) else {
        refuse!(
            "there is only one column, and a link needs two; \
             if the fields are not being split, give --separator"
        );
    };
    if source == target {
        let name = quoted(&list.name(source));
        refuse!("--source and --target are both {name}; name two columns");
    }

    if named.is_none() && chosen_target.is_none() && list.named(&["weight"]) == Some(target) {
        refuse!(
            "there is a weight but only one column of nodes; \
             add the other, or give --source and --target"
        );
    }
    if named.is_none() && chosen_source.is_none() && likely.len() > 2 {
        question_guess(list, [source, target], likely.len(), options, reading)?;
    }
    Ok([source, target])
}

/// The columns that the header does not give to a layer, a weight or a time, if two such are left.
fn without_other_roles(list: &ListLayout, content: &[usize]) -> Vec<usize> {
    let has_other_role = |column: usize| {
        let word = vocabulary::plain(&list.name(column));
        match word.as_str() {
            "relation" | "replicate" | "year" | "date" | "time" | "timestamp" => true,
            word => vocabulary::WEIGHT.contains(&word) && list.column(column).all(number::is_value),
        }
    };

    let mut others = content.to_vec();
    others.retain(|&column| !has_other_role(column));
    if others.len() >= 2 {
        others
    } else {
        content.to_vec()
    }
}

/// Refuses or warns where the first two of so many `columns` may not be the ends.
fn question_guess(
    list: &ListLayout,
    [source, target]: [usize; 2],
    columns: usize,
    options: &ReadOptions,
    reading: &mut Reading,
) -> Result<()> {
    let holds_bits = |column| list.column(column).all(|cell| cell == "0" || cell == "1");
    let has_room_for_matrix = list.rows.len() >= ROWS_TO_SHOW_BITS && columns >= MATRIX_COLUMNS;
    if options.format.is_none() && has_room_for_matrix && (holds_bits(source) || holds_bits(target))
    {
        refuse!(
            "this looks like a matrix with a column too many or out of place; \
             leave only its names, first, and its values, or give --source and --target"
        );
    }

    if list.rows.len() >= ROWS_TO_SHOW_INDEX && list.counts_rows(source) {
        reading.warn("the first column may be row numbers; if it is, give --source 2 --target 3");
    } else if list.header.is_some() && columns > 3 {
        reading.warn(
            "the header does not say which columns are a link's ends; \
             --source and --target choose them",
        );
    }
    Ok(())
}
