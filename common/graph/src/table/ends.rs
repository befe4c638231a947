//! Decides which columns of an edge list hold a link's ends: by the user's word, by the header, or by evidence.

use super::column_set::ColumnSet;
use super::evidence::{Correction, Ends, Evidence};
use super::list::ListLayout;
use super::profile::Profile;
use super::{doubts, number, vocabulary};
use crate::error::{Result, refuse};
use crate::text::quoted;
use crate::{ReadOptions, Reading};

/// In fewer rows, a column of 0 and 1 may be chance,
const ROWS_TO_SHOW_BITS: usize = 5;
/// and so may one that counts them.
const ROWS_TO_SHOW_INDEX: usize = 6;
/// With fewer columns, a list that has one of 0 and 1 is likelier than a matrix.
const MATRIX_COLUMNS: usize = 5;

/// Also returns whether evidence overruled the usual choice. `content` has the columns that hold something.
pub fn choose(
    list: &ListLayout,
    content: &[usize],
    options: &ReadOptions,
    reading: &mut Reading,
) -> Result<(Ends, bool)> {
    let chosen_source = options
        .source
        .as_ref()
        .map(|name| list.choose("--source", name))
        .transpose()?;
    let chosen_targets = options
        .target
        .as_ref()
        .map(|names| list.choose_set("--target", names))
        .transpose()?;
    let chosen_target = chosen_targets.as_ref().map(ColumnSet::first);

    let header = list.header.as_deref();
    let named =
        header.and_then(|names| vocabulary::ends(names).or_else(|| vocabulary::twins(names)));
    let likely = match named {
        Some((source, target)) => [&[source, target], content].concat(),
        None => without_other_roles(list, content),
    };

    let is_taken = |column| {
        chosen_source == Some(column)
            || chosen_targets
                .as_ref()
                .is_some_and(|set| set.contains(column))
    };
    let mut free = likely.iter().copied().filter(|&column| !is_taken(column));
    let [Some(source), Some(target)] =
        [chosen_source, chosen_target].map(|column| column.or_else(|| free.next()))
    else {
        refuse!(
            "there is only one column, and a link needs two; \
             if the fields are not being split, give --separator"
        );
    };
    let targets = chosen_targets.unwrap_or(ColumnSet::one(target));
    if targets.contains(source) {
        let name = quoted(&list.name(source));
        refuse!("--source and --target are both {name}; name two columns");
    }

    if named.is_none() && chosen_target.is_none() && list.named(&["weight"]) == Some(target) {
        refuse!(
            "there is a weight but only one column of nodes; \
             add the other, or give --source and --target"
        );
    }
    if doubts::are_heeded(options) {
        if let Some((ends, why)) = correction(list, [source, target], named.is_some(), options)? {
            reading.note(format!(
                "{why}, so the list is read as with {}",
                ends.flags()
            ));
            return Ok((ends, true));
        }
        if named.is_none() && options.two_mode.is_none() {
            doubts::check_not_ties(list, [source, target])?;
            doubts::check_not_nodes(list, [source, target])?;
        }
    }
    if named.is_none() && chosen_source.is_none() && !targets.is_several() && likely.len() > 2 {
        question_guess(list, [source, target], likely.len(), options, reading)?;
    }
    Ok((Ends { source, targets }, false))
}

/// What the sample says against the `usual` ends. A header that names them is doubted only where its
/// words have a second sense, as `friend1,friend2` and `start,end` have.
fn correction(
    list: &ListLayout,
    usual: [usize; 2],
    are_named: bool,
    options: &ReadOptions,
) -> Result<Correction> {
    let given = [
        &options.weight,
        &options.relation,
        &options.replicate,
        &options.time,
    ];
    let given: Vec<usize> = given
        .into_iter()
        .flatten()
        .flat_map(|name| list.choose("", name))
        .collect();
    let mut columns: Vec<usize> = (0..list.widest())
        .filter(|column| !given.contains(column))
        .collect();
    columns.retain(|&column| {
        list.column(column).any(|cell| !cell.is_empty()) && !list.is_unnamed(column)
    });
    let Some(evidence) = Evidence::new(list, &columns).filter(|_| options.two_mode != Some(true))
    else {
        return Ok(None);
    };

    let names = usual.map(|column| list.name(column));
    let may_be_nominations = !are_named || vocabulary::are_a_series(&names[0], &names[1]);
    if may_be_nominations && let Some(nominations) = evidence.nominations(usual)? {
        return Ok(Some(nominations));
    }

    let first = Profile::new(list.rows, usual[0]);
    let are_times = first.holds_dates()
        || first.has_fractions()
        || first.holds_epoch_times()
        || first.is_sorted();
    match !are_named || (are_times && vocabulary::plain(&names[0]) == "start") {
        true => evidence.ends(usual),
        false => Ok(None),
    }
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
