//! Tells the formats apart: by content where they have a mark, and otherwise by extension.

use std::path::Path;

use crate::error::{Result, refuse};
use crate::{Format, ReadOptions};

pub fn binary(head: &[u8]) -> Option<Format> {
    match head {
        // A table may start with the gene PAR1, but then text follows.
        [b'P', b'A', b'R', b'1', next, ..] if *next < b' ' && !next.is_ascii_whitespace() => {
            Some(Format::Parquet)
        }
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, 0xa1, 0xb1, ..] => Some(Format::Excel),
        _ => None,
    }
}

/// [`Format::Edges`] stands for any text table.
pub fn text(head: &str, name: &Path) -> Result<Format> {
    let head = head.trim_start();
    let lowered = |text: &str| {
        text.chars()
            .take(2000)
            .collect::<String>()
            .to_ascii_lowercase()
    };
    let lines = head
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty() && !line.starts_with(['%', '#']));
    let start = lines.take(30).map(lowered).collect::<Vec<_>>().join("\n");
    let words: Vec<&str> = start
        .split([' ', '\t', '\n', ',', '='])
        .filter(|word| !word.is_empty())
        .take(4)
        .collect();
    if head.starts_with('%')
        && lowered(head)
            .trim_start_matches(['%', ' '])
            .starts_with("matrixmarket")
    {
        return Ok(Format::MatrixMarket);
    } else if ["<?xml", "<!", "<graphml", "<gexf"]
        .iter()
        .any(|mark| head.starts_with(mark))
    {
        return match (
            head.find("<graphml").or_else(|| head.find(":graphml")),
            head.find("<gexf"),
        ) {
            (Some(graphml), Some(gexf)) if gexf < graphml => Ok(Format::Gexf),
            (Some(_), _) => Ok(Format::GraphMl),
            (None, Some(_)) => Ok(Format::Gexf),
            (None, None) => {
                refuse!("this XML is neither GraphML nor GEXF; export the network as one of them")
            }
        };
    }
    let is_number = |word: &str| word.bytes().all(|byte| byte.is_ascii_digit());
    match words[..] {
        ["*vertices" | "*network", ..] => return Ok(Format::Pajek),
        ["dl", "n" | "nr" | "nc" | "nm", size, ..]
            if is_number(size) && start.contains("data:") =>
        {
            return Ok(Format::Dl);
        }
        ["dl", "n" | "nr" | "nc" | "nm" | "format", ..] if start.contains('=') => {
            return Ok(Format::Dl);
        }
        _ if is_gml(&start) => return Ok(Format::Gml),
        _ => {}
    }
    let name = name.to_string_lossy().to_ascii_lowercase();
    Ok(
        match name
            .trim_end_matches(".gz")
            .rsplit_once('.')
            .map(|(_, extension)| extension)
        {
            Some("sif") => Format::Sif,
            Some("ncol") => Format::Ncol,
            Some("adjlist") => Format::AdjacencyList,
            Some("gml") => Format::Gml,
            Some("dl") if words.first() == Some(&"dl") => Format::Dl,
            // Read as a table, its line of sizes would pass for a link.
            Some("mtx") => Format::MatrixMarket,
            _ => Format::Edges,
        },
    )
}

fn is_gml(start: &str) -> bool {
    let opens = |(at, _): (usize, &str)| start[at + "graph".len()..].trim_start().starts_with('[');
    let first = start
        .match_indices("graph")
        .find(|&found| opens(found))
        .map(|(at, _)| at);
    first.is_some_and(|at| {
        at == 0
            || ["creator", "version", "comment"]
                .iter()
                .any(|key| start.starts_with(key))
    })
}

/// Refuses an option that this format would have to ignore.
pub fn check_options(format: Format, options: &ReadOptions) -> Result<()> {
    let is_text_table = matches!(format, Format::Edges | Format::Matrix | Format::Ncol);
    let is_binary = matches!(format, Format::Excel | Format::Parquet);
    let is_table = is_text_table || is_binary;
    let has_attributes = matches!(format, Format::GraphMl | Format::Gexf | Format::Gml);
    let has_own_relations = matches!(format, Format::Pajek | Format::Dl);
    let merges = options.relation.as_deref() == Some("none");
    let rules = [
        ("--encoding", options.encoding.is_some(), !is_binary),
        (
            "--separator",
            options.separator.is_some(),
            is_text_table || matches!(format, Format::Sif | Format::AdjacencyList),
        ),
        ("--comment", options.comment.is_some(), is_text_table),
        (
            "--skip",
            options.skip.is_some(),
            is_text_table || format == Format::Excel,
        ),
        (
            "--header or --no-header",
            options.header.is_some(),
            is_text_table || format == Format::Excel,
        ),
        ("--decimal", options.decimal.is_some(), is_table),
        ("--sheet", options.sheet.is_some(), format == Format::Excel),
        ("--source", options.source.is_some(), is_table),
        ("--target", options.target.is_some(), is_table),
        (
            "--weight",
            options.weight.is_some(),
            is_table || has_attributes,
        ),
        (
            "--replicate",
            options.replicate.is_some(),
            is_table || has_attributes,
        ),
        ("--node-names", options.node_names.is_some(), has_attributes),
        (
            "--relation",
            options.relation.is_some(),
            is_table || has_attributes || format == Format::Sif || (has_own_relations && merges),
        ),
    ];
    match rules.iter().find(|&&(_, given, applies)| given && !applies) {
        Some((option, ..)) => {
            refuse!("{option} does not apply to this file's format; leave it out, or give --format")
        }
        None => Ok(()),
    }
}
