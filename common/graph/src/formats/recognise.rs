//! Tells the formats apart: by content where they have a mark, and otherwise by extension.

use std::path::Path;

use crate::error::{Result, refuse};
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
    let xml_marks = ["<?xml", "<!", "<graphml", "<gexf"];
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
        ["*vertices" | "*network", ..] => Format::Pajek,
        ["dl", "n" | "nr" | "nc" | "nm", size] if is_number(size) && start.contains("data:") => {
            Format::Dl
        }
        ["dl", "n" | "nr" | "nc" | "nm" | "format", ..] if start.contains('=') => Format::Dl,
        _ if is_gml(&start) => Format::Gml,
        _ => by_extension(name, words.first() == Some(&"dl")),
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
        (None, None) => {
            refuse!("this XML is neither GraphML nor GEXF; export the network as one of them")
        }
    }
}

fn by_extension(name: &Path, starts_with_dl: bool) -> Format {
    let name = name.to_string_lossy().to_ascii_lowercase();
    match name.trim_end_matches(".gz").rsplit_once('.') {
        Some((_, "sif")) => Format::Sif,
        Some((_, "ncol")) => Format::Ncol,
        Some((_, "adjlist")) => Format::AdjacencyList,
        Some((_, "gml")) => Format::Gml,
        Some((_, "dl")) if starts_with_dl => Format::Dl,
        // Read as a table, its line of sizes would pass for a link.
        Some((_, "mtx")) => Format::MatrixMarket,
        _ => Format::Edges,
    }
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
    let is_binary = is_excel || format == Format::Parquet;
    let is_table = is_text_table || is_binary;
    let has_attributes = matches!(format, Format::GraphMl | Format::Gexf | Format::Gml);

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
        ("--weight", options.weight.is_some(), has_named_values),
        ("--replicate", options.replicate.is_some(), has_named_values),
        ("--node-names", options.node_names.is_some(), has_attributes),
        ("--relation", options.relation.is_some(), takes_relation),
    ];
    for (option, is_given, applies) in rules {
        if is_given && !applies {
            refuse!(
                "{option} does not apply to this file's format; leave it out, or give --format"
            );
        }
    }
    Ok(())
}
