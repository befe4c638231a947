//! The options that say how to read a network.

use mmsb_graph::ReadOptions;

use super::parse::{optional, path, required};
use super::setting::{Setting, Syntax, setting};
use super::spell::{by_file_name, if_given, never};

const READING: Option<&str> = Some("Reading the file");
const ATTRIBUTES: Option<&str> = Some("Attributes of the nodes");
const TIME: Option<&str> = Some("Change over time");

/// One for each field of [`ReadOptions`], in the order of a summary's `arguments`.
///
/// The first three are spelled from the network instead, so that the summary has them even where they were guessed.
pub const READ_SETTINGS: &[Setting<ReadOptions>] = &[
    Setting {
        syntax: Syntax::Switch {
            opposite: "undirected",
            opposite_help: "Links have no direction",
        },
        heading: READING,
        help: "Links go from source to target [default: as the file declares, or as its links \
               are listed]",
        ..setting!("directed", ReadOptions.directed, optional, never)
    },
    Setting {
        syntax: Syntax::Value("FAMILY"),
        heading: READING,
        help: "What weights mean: binary, strength (positive, of any scale), probability, count or \
               real; or by relation, as in likes=binary,mails=count [default: binary]",
        ..setting!("values", ReadOptions.values, required, never)
    },
    Setting {
        syntax: Syntax::Value("MEANING"),
        heading: READING,
        help: "What a pair that is not listed is: zero or missing [default: zero]",
        ..setting!("unlisted", ReadOptions.unlisted, required, never)
    },
    Setting {
        syntax: Syntax::File,
        heading: READING,
        help: "A table of pairs that were not observed",
        ..setting!("missing", ReadOptions.missing, path, by_file_name)
    },
    Setting {
        syntax: Syntax::Value("COLUMN"),
        heading: READING,
        help: "The column where a link starts, by name or by number from 1",
        ..setting!("source", ReadOptions.source, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("COLUMN"),
        heading: READING,
        help: "The column where a link ends; or several, as in 2,4 or 2..5, or 2.. to the row's end",
        ..setting!("target", ReadOptions.target, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("COLUMN"),
        heading: READING,
        help: "The column or attribute of the weights, or none",
        ..setting!("weight", ReadOptions.weight, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("COLUMN"),
        heading: READING,
        help: "The column or attribute that names each link's relation, or none",
        ..setting!("relation", ReadOptions.relation, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("COLUMN"),
        heading: READING,
        help: "The column or attribute that names each link's replicate, or none",
        ..setting!("replicate", ReadOptions.replicate, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("FORMAT"),
        heading: READING,
        help: "edges, matrix, excel, parquet, mtx, graphml, gexf, gml, pajek, dl, sif, ncol, \
               adjlist, json, xgmml, dot, gdf, npz, metis, dimacs, tgf or lgl",
        ..setting!("format", ReadOptions.format, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("NAME"),
        heading: READING,
        help: "The text's encoding, such as utf-8, utf-16le, windows-1250 or shift_jis",
        ..setting!("encoding", ReadOptions.encoding, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("MARK"),
        aliases: &["delimiter", "sep"],
        heading: READING,
        help: "comma, tab, semicolon, pipe, space, or one character",
        ..setting!("separator", ReadOptions.separator, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("LINES"),
        heading: READING,
        help: "Lines to pass over at the top of a table",
        ..setting!("skip", ReadOptions.skip, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("MARKS"),
        heading: READING,
        help: "The characters that start a comment line, or none",
        ..setting!("comment", ReadOptions.comment, optional, if_given)
    },
    Setting {
        syntax: Syntax::Choice("MARK", &[".", ","]),
        heading: READING,
        help: "The decimal mark",
        ..setting!("decimal", ReadOptions.decimal, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("SHEET"),
        heading: READING,
        help: "A workbook's sheet, by name or by number from 1",
        ..setting!("sheet", ReadOptions.sheet, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("ATTRIBUTE"),
        heading: READING,
        help: "The node attribute that holds the names in GraphML, GEXF or GML, or id",
        ..setting!("node-names", ReadOptions.node_names, optional, if_given)
    },
    Setting {
        syntax: Syntax::Switch {
            opposite: "no-header",
            opposite_help: "The first row is data",
        },
        heading: READING,
        help: "The first row names the columns",
        ..setting!("header", ReadOptions.header, optional, if_given)
    },
    Setting {
        syntax: Syntax::Switch {
            opposite: "one-mode",
            opposite_help: "Sources and targets, or rows and columns, are the same nodes",
        },
        heading: READING,
        help: "Sources and targets are two kinds of node, even where their names are equal, and each \
               has its own groups",
        ..setting!("two-mode", ReadOptions.two_mode, optional, if_given)
    },
    Setting {
        syntax: Syntax::Switch {
            opposite: "no-ragged",
            opposite_help: "A row of another length is a mistake [default]",
        },
        heading: READING,
        help: "A list's rows may differ in length; a weight that is left out is 1",
        ..setting!("ragged", ReadOptions.ragged, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("TEXT"),
        heading: READING,
        help: "What stands at a link's end where there is no node: such as NA, or blank, or none",
        ..setting!("no-node", ReadOptions.no_node, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("NAME"),
        heading: READING,
        help: "The file to read in a zip or tar archive",
        ..setting!("member", ReadOptions.member, optional, if_given)
    },
    Setting {
        syntax: Syntax::File,
        heading: ATTRIBUTES,
        help: "A table of the nodes' attributes, with each node's name first",
        ..setting!("nodes", ReadOptions.nodes, path, by_file_name)
    },
    Setting {
        syntax: Syntax::File,
        heading: ATTRIBUTES,
        help: "The same for the targets of two modes; --nodes is then for the sources",
        ..setting!("target-nodes", ReadOptions.target_nodes, path, by_file_name)
    },
    Setting {
        syntax: Syntax::Value("KINDS"),
        heading: ATTRIBUTES,
        help: "What attributes are, as in office=category,age=number,remark=text [default: as \
               their values look]",
        ..setting!(
            "attribute-kinds",
            ReadOptions.attribute_kinds,
            optional,
            if_given
        )
    },
    Setting {
        syntax: Syntax::Value("COLUMN"),
        heading: TIME,
        help: "The column or attribute of each link's time: a number, a date, or the name of a \
               wave. Memberships may then change from step to step",
        ..setting!("time", ReadOptions.time, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("LENGTH"),
        heading: TIME,
        help: "The length of a step: a number, or 20min, 1h, 1d, 2w, 3mo, 1y [default: a step for \
               each time]",
        ..setting!("window", ReadOptions.window, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("ORDER"),
        heading: TIME,
        help: "day-first or month-first; or the waves' names in their order, with commas between",
        ..setting!("time-order", ReadOptions.time_order, optional, if_given)
    },
];
