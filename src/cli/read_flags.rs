//! The flags of every command that reads a network.

use std::path::PathBuf;

use mmsb_graph::{Families, Format, ReadOptions, Separator, Unlisted};

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Reading the file")]
pub struct ReadFlags {
    /// Links go from source to target [default: as the file declares, or as its links are listed]
    #[arg(long, conflicts_with = "undirected")]
    directed: bool,
    /// Links have no direction
    #[arg(long)]
    undirected: bool,
    /// What weights mean: binary, probability, count or real; or by relation, as in likes=binary,mails=count
    /// [default: binary]
    #[arg(long, value_name = "FAMILY")]
    values: Option<Families>,
    /// What a pair that is not listed is: zero or missing [default: zero]
    #[arg(long, value_name = "MEANING")]
    unlisted: Option<Unlisted>,
    /// A table of pairs that were not observed
    #[arg(long, value_name = "FILE")]
    missing: Option<PathBuf>,
    /// The column where a link starts, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    source: Option<String>,
    /// The column where a link ends
    #[arg(long, value_name = "COLUMN")]
    target: Option<String>,
    /// The column or attribute of the weights, or none
    #[arg(long, value_name = "COLUMN")]
    weight: Option<String>,
    /// The column or attribute that names each link's relation, or none
    #[arg(long, value_name = "COLUMN")]
    relation: Option<String>,
    /// The column or attribute that names each link's replicate, or none
    #[arg(long, value_name = "COLUMN")]
    replicate: Option<String>,
    /// edges, matrix, excel, parquet, mtx, graphml, gexf, gml, pajek, dl, sif, ncol or adjlist
    #[arg(long)]
    format: Option<Format>,
    /// The text's encoding, such as utf-8, utf-16le, windows-1250 or shift_jis
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// comma, tab, semicolon, pipe, space, or one character
    #[arg(long, alias = "delimiter", alias = "sep", value_name = "MARK")]
    separator: Option<Separator>,
    /// The first row names the columns
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first row is data
    #[arg(long)]
    no_header: bool,
    /// Lines to pass over at the top of a table
    #[arg(long, value_name = "LINES")]
    skip: Option<usize>,
    /// The characters that start a comment line, or none
    #[arg(long, value_name = "MARKS")]
    comment: Option<String>,
    /// The decimal mark
    #[arg(long, value_name = "MARK", value_parser = [".", ","])]
    decimal: Option<String>,
    /// A workbook's sheet, by name or by number from 1
    #[arg(long)]
    sheet: Option<String>,
    /// The node attribute that holds the names in GraphML, GEXF or GML, or id
    #[arg(long, value_name = "ATTRIBUTE")]
    node_names: Option<String>,
}

impl ReadFlags {
    pub fn options(&self) -> ReadOptions {
        let flags = self.clone();
        let either = |yes: bool, no: bool| (yes || no).then_some(yes);
        let mut options = ReadOptions::default();
        options.directed = either(flags.directed, flags.undirected);
        options.values = flags.values.unwrap_or_default();
        options.unlisted = flags.unlisted.unwrap_or_default();
        options.missing = flags.missing;
        options.source = flags.source;
        options.target = flags.target;
        options.weight = flags.weight;
        options.relation = flags.relation;
        options.replicate = flags.replicate;
        options.format = flags.format;
        options.encoding = flags.encoding;
        options.separator = flags.separator;
        options.header = either(flags.header, flags.no_header);
        options.skip = flags.skip;
        options.comment = flags.comment;
        options.decimal = flags.decimal.and_then(|mark| mark.chars().next());
        options.sheet = flags.sheet;
        options.node_names = flags.node_names;
        options
    }
}
