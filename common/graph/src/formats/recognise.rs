//! Tells the formats apart: by content where they have a mark, and otherwise by extension.

use std::path::Path;

use super::{dimacs, lgl, metis, tgf};
use crate::error::{Result, refuse};
use crate::input::unpacked_name;
use crate::time::Clock;
use crate::{Format, ReadOptions};

/// A format's mark lies within this many lines that are not comments, and this many characters of each.
const SNIFFED_LINES: usize = 30;
const SNIFFED_CHARACTERS: usize = 2000;

/// [`Format::Edges`] stands for any text table.
pub fn text(head: &str, name: &Path) -> Result<Format> {
    let head = head.trim_start();
    if is_matrix_market(head) {
        return Ok(Format::MatrixMarket);
    }
    let xml_marks = ["<?xml", "<!", "<graph ", "<graphml", "<gexf"];
    if xml_marks.iter().any(|mark| head.starts_with(mark)) {
        return xml_format(head);
    }

    let start = first_lines(head);
    let words: Vec<&str> = start
        .split([' ', '\t', '\n', ',', '='])
        .filter(|word| !word.is_empty())
        .take(3)
        .collect();

    let is_number = |word: &str| word.bytes().all(|byte| byte.is_ascii_digit());
    Ok(match words[..] {
        ["*network", ..] => Format::Pajek,
        ["*edges" | "*arcs" | "*links", ..]
            if start
                .lines()
                .next()
                .is_some_and(|line| line.split_whitespace().count() == 1) =>
        {
            Format::Pajek
        }
        _ if start.lines().any(|line| line.starts_with("*vertices")) => Format::Pajek,
        _ if start.starts_with("nodedef>") || start.starts_with("edgedef>") => Format::Gdf,
        _ if is_json(&start) => Format::Json,
        _ if is_dot(head) => Format::Dot,
        _ if dimacs::is_dimacs(head) => Format::Dimacs,
        ["dl", "n" | "nr" | "nc" | "nm", size] if is_number(size) && start.contains("data:") => {
            Format::Dl
        }
        ["dl", "n" | "nr" | "nc" | "nm" | "format", ..] if start.contains('=') => Format::Dl,
        _ if is_gml(&start) => Format::Gml,
        _ => by_extension(head, name, words.first() == Some(&"dl")),
    })
}

fn lowered(text: &str) -> String {
    let start: String = text.chars().take(SNIFFED_CHARACTERS).collect();
    start.to_ascii_lowercase()
}

/// The first lines that are not blank or comments, in lower case.
fn first_lines(head: &str) -> String {
    let lines: Vec<String> = head
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty() && !line.starts_with(['%', '#']))
        .take(SNIFFED_LINES)
        .map(lowered)
        .collect();
    lines.join("\n")
}

fn is_matrix_market(head: &str) -> bool {
    let start = lowered(head);
    let banner = start.trim_start_matches(['%', ' ']);
    head.starts_with('%') && banner.starts_with("matrixmarket")
}

fn xml_format(head: &str) -> Result<Format> {
    let graphml = head.find("<graphml").or_else(|| head.find(":graphml"));
    let gexf = head.find("<gexf");

    match (graphml, gexf) {
        (Some(graphml), Some(gexf)) if gexf < graphml => Ok(Format::Gexf),
        (Some(_), _) => Ok(Format::GraphMl),
        (None, Some(_)) => Ok(Format::Gexf),
        (None, None) if head.contains("<graph ") || head.contains("<graph>") => Ok(Format::Xgmml),
        (None, None) => {
            refuse!("this XML is not GraphML, GEXF or XGMML; export the network as one of them")
        }
    }
}

/// `["a", "b"]` on each line is JSON too, and `[1, 2]` is a table.
fn is_json(start: &str) -> bool {
    let inside = start.strip_prefix(['{', '[']);
    inside.is_some_and(|inside| inside.trim_start().starts_with(['"', '{', '[']))
}

fn is_dot(head: &str) -> bool {
    let mut rest = head;
    while let Some(after) = ["//", "#"]
        .iter()
        .find_map(|mark| rest.strip_prefix(mark)?.split_once('\n'))
        .or_else(|| rest.strip_prefix("/*")?.split_once("*/"))
    {
        rest = after.1.trim_start();
    }
    let start = lowered(rest);
    let Some((opening, _)) = start.split_once('{') else {
        return false;
    };
    let named = opening
        .trim_start_matches("strict")
        .trim_start()
        .trim_start_matches("di")
        .strip_prefix("graph");
    named.is_some_and(|name| {
        let is_one = name.split_whitespace().count() <= 1 || name.trim().starts_with('"');
        is_one
            && !name.contains(',')
            && (name.is_empty() || name.starts_with([' ', '\t', '\n', '"']))
    })
}

/// The formats with no mark of their own. A few show themselves by their shape.
fn by_extension(head: &str, name: &Path, starts_with_dl: bool) -> Format {
    let name = name.to_string_lossy().to_ascii_lowercase();
    match unpacked_name(&name).rsplit_once('.') {
        Some((_, "sif")) => Format::Sif,
        Some((_, "ncol")) => Format::Ncol,
        Some((_, "adjlist")) => Format::AdjacencyList,
        Some((_, "gml")) => Format::Gml,
        Some((_, "dl")) if starts_with_dl => Format::Dl,
        Some((_, "lgl")) => Format::Lgl,
        Some((_, "tgf")) => Format::Tgf,
        Some((_, "metis")) => Format::Metis,
        Some((_, "mtx")) if has_matrix_sizes(head) => Format::MatrixMarket,
        _ if metis::is_metis(head) => Format::Metis,
        _ if tgf::is_tgf(head) => Format::Tgf,
        _ if lgl::is_lgl(head) => Format::Lgl,
        _ => Format::Edges,
    }
}

/// Whether a file with no banner begins with the sizes of a matrix that holds its entries.
fn has_matrix_sizes(head: &str) -> bool {
    let start = first_lines(head);
    let numbers = |line: &str| {
        line.split_whitespace()
            .map_while(|word| word.parse().ok())
            .collect::<Vec<u64>>()
    };
    let mut lines = start.lines().map(numbers);
    let Some(&[rows, columns, entries]) = lines.next().as_deref() else {
        return false;
    };
    let is_within =
        |line: Vec<u64>| matches!(line[..], [row, column, ..] if row <= rows && column <= columns);
    entries as usize >= lines.clone().count() && lines.all(is_within)
}

/// Whether `graph [` comes first, or after the keys that may lead a GML file.
fn is_gml(start: &str) -> bool {
    let leading_keys = ["creator", "version", "comment"];
    let has_leading_key = leading_keys.iter().any(|key| start.starts_with(key));

    start.match_indices("graph").any(|(at, word)| {
        let opens_list = start[at + word.len()..].trim_start().starts_with('[');
        opens_list && (at == 0 || has_leading_key)
    })
}

/// Refuses an option that this format would have to ignore.
pub fn check_options(format: Format, options: &ReadOptions) -> Result<()> {
    let is_text_table = matches!(format, Format::Edges | Format::Matrix | Format::Ncol);
    let is_excel = format == Format::Excel;
    let is_binary = is_excel || matches!(format, Format::Parquet | Format::Npz);
    let is_table = is_text_table || is_excel || format == Format::Parquet;
    let has_attributes = matches!(
        format,
        Format::GraphMl
            | Format::Gexf
            | Format::Gml
            | Format::Json
            | Format::Xgmml
            | Format::Dot
            | Format::Gdf
            | Format::Tgf
    );
    let may_have_two_modes = is_table || matches!(format, Format::MatrixMarket | Format::Npz);

    let has_separator = is_text_table || matches!(format, Format::Sif | Format::AdjacencyList);
    let has_top_rows = is_text_table || is_excel;
    let has_named_values = is_table || has_attributes;

    // Pajek and DL name their own relations, which can only be merged.
    let merges_relations =
        matches!(format, Format::Pajek | Format::Dl) && options.relation.as_deref() == Some("none");
    let takes_relation = has_named_values || format == Format::Sif || merges_relations;

    let header = "--header or --no-header";
    let rules = [
        ("--encoding", options.encoding.is_some(), !is_binary),
        ("--separator", options.separator.is_some(), has_separator),
        ("--comment", options.comment.is_some(), is_text_table),
        ("--skip", options.skip.is_some(), has_top_rows),
        (header, options.header.is_some(), has_top_rows),
        ("--decimal", options.decimal.is_some(), is_table),
        ("--sheet", options.sheet.is_some(), is_excel),
        ("--source", options.source.is_some(), is_table),
        ("--target", options.target.is_some(), is_table),
        ("--ragged", options.ragged.is_some(), is_table),
        ("--no-node", options.no_node.is_some(), is_table),
        (
            "--two-mode",
            options.two_mode == Some(true),
            may_have_two_modes || has_attributes || matches!(format, Format::Pajek | Format::Dl),
        ),
        ("--weight", options.weight.is_some(), has_named_values),
        ("--replicate", options.replicate.is_some(), has_named_values),
        ("--time", options.time.is_some(), has_named_values),
        ("--node-names", options.node_names.is_some(), has_attributes),
        ("--relation", options.relation.is_some(), takes_relation),
    ];
    Clock::new(options)?;
    for (option, is_given, applies) in rules {
        if is_given && !applies {
            refuse!(
                "{option} does not apply to this file's format; leave it out, or give --format"
            );
        }
    }
    Ok(())
}
