//! The words that people and programs put in headers.

use std::sync::LazyLock;

use foldhash::HashMap;

/// No known word is near this long, and a cell may hold megabytes.
const LONGEST_WORD: usize = 64;
/// A wider row is a matrix's, and its other cells are not searched: for known words,
const SEARCHED_COLUMNS: usize = 1000;
/// or for twins, which takes time by the square.
const TWIN_COLUMNS: usize = 100;

/// A header's word without case, spaces or punctuation: `# From Node_Id` is `fromnodeid`.
pub fn plain(cell: &str) -> String {
    cell.chars()
        .filter(|character| character.is_alphanumeric())
        .take(LONGEST_WORD)
        .flat_map(char::to_lowercase)
        .collect()
}

fn plain_words(header: &[String], most: usize) -> Vec<String> {
    header.iter().take(most).map(|cell| plain(cell)).collect()
}

/// Words for a link's two ends, the surest first.
const ENDS: &[(&str, &str)] = &[
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("src", "target"),
    ("source", "dest"),
    ("source", "destination"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("ego", "alter"),
    ("follower", "followee"),
    ("follower", "followed"),
    ("citing", "cited"),
    ("caller", "callee"),
    ("parent", "child"),
    ("predator", "prey"),
    ("bait", "prey"),
    ("regulator", "target"),
    ("tf", "target"),
    ("subject", "object"),
    ("head", "tail"),
    ("start", "end"),
    ("quelle", "ziel"),
    ("von", "nach"),
    ("source", "cible"),
    ("origen", "destino"),
    ("origem", "destino"),
];
/// What may stand beside those words: `FromNodeId`, `source_name`, `id_to`.
const AFFIXES: &[&str] = &[
    "",
    "id",
    "node",
    "nodeid",
    "name",
    "nodename",
    "vertex",
    "label",
    "user",
    "userid",
    "gene",
    "genesymbol",
];
/// Words that take a 1 and a 2, or an A and a B.
const THINGS: &[&str] = &[
    "node",
    "nodeid",
    "vertex",
    "protein",
    "gene",
    "id",
    "name",
    "user",
    "userid",
    "actor",
    "person",
    "author",
    "item",
    "word",
    "interactor",
    "officialsymbolinteractor",
    "preferredname",
    "var",
    "character",
    "species",
];
const TWINS: [(&str, &str); 5] = [("1", "2"), ("a", "b"), ("i", "j"), ("x", "y"), ("u", "v")];

pub const WEIGHT: &[&str] = &[
    "weight",
    "weights",
    "edgeweight",
    "value",
    "combinedscore",
    "score",
    "count",
    "counts",
    "strength",
    "tie",
    "freq",
    "frequency",
    "probability",
    "prob",
    "confidence",
    "rating",
    "sign",
    "correlation",
    "similarity",
    "w",
    "wt",
    "n",
    "gewicht",
    "poids",
    "peso",
];
pub const NODE: &[&str] = &[
    "node", "nodeid", "nodename", "name", "vertex", "id", "gene", "protein", "actor", "user",
    "person", "member",
];
pub const LABEL: &[&str] = &[
    "label",
    "group",
    "class",
    "cluster",
    "community",
    "block",
    "membership",
    "faction",
    "category",
    "club",
    "module",
    "partition",
    "function",
    "type",
    "labels",
];

/// For each word for a source, the words for its target, each with its rank among all such pairs.
static PARTNERS: LazyLock<HashMap<String, Vec<(usize, String)>>> = LazyLock::new(|| {
    let mut pairs = Vec::new();
    for affix in AFFIXES {
        for (from, to) in ENDS {
            pairs.push((format!("{from}{affix}"), format!("{to}{affix}")));
            pairs.push((format!("{affix}{from}"), format!("{affix}{to}")));
        }
    }
    for thing in THINGS {
        for (first, second) in TWINS {
            pairs.push((format!("{thing}{first}"), format!("{thing}{second}")));
        }
    }

    let mut partners: HashMap<_, Vec<_>> = HashMap::default();
    for (rank, (source, target)) in pairs.into_iter().enumerate() {
        partners.entry(source).or_default().push((rank, target));
    }
    partners
});

/// The columns of the two ends, where the header uses well-known words.
pub fn ends(header: &[String]) -> Option<(usize, usize)> {
    let words = plain_words(header, SEARCHED_COLUMNS);

    let mut found = Vec::new();
    for (source, word) in words.iter().enumerate() {
        for (rank, partner) in PARTNERS.get(word).into_iter().flatten() {
            if let Some(target) = words.iter().position(|word| word == partner) {
                found.push((rank, source, target));
            }
        }
    }

    let (_, source, target) = found.into_iter().min()?;
    Some((source, target))
}

/// Two columns named alike but for a 1 and a 2, or an A and a B. Node names often are too, so this proves no header.
pub fn twins(header: &[String]) -> Option<(usize, usize)> {
    let words = plain_words(header, TWIN_COLUMNS);
    for (first_suffix, second_suffix) in TWINS {
        for (first, word) in words.iter().enumerate() {
            // A bare 1 and 2 are a link.
            let stem = word.strip_suffix(first_suffix);
            if stem.is_none() || word == "1" {
                continue;
            }

            let is_twin = |other: &String| other.strip_suffix(second_suffix) == stem;
            if let Some(second) = words.iter().position(is_twin) {
                return Some((first, second));
            }
        }
    }
    None
}

/// The column named by the earliest of `words` that the header has.
pub fn column(header: &[String], words: &[&str]) -> Option<usize> {
    let names = plain_words(header, SEARCHED_COLUMNS);
    words
        .iter()
        .find_map(|word| names.iter().position(|name| name == word))
}

/// Whether the row is the header of an edge list or of a table of labels.
pub fn is_header(row: &[String]) -> bool {
    ends(row).is_some() || (column(row, NODE).is_some() && column(row, LABEL).is_some())
}

/// Whether a column of this name holds row numbers.
pub fn is_index(name: &str) -> bool {
    let word = plain(name);
    let known = [
        "", "index", "id", "row", "rowid", "no", "x", "edge", "edgeid", "key",
    ];
    word.starts_with("unnamed") || word.starts_with("indexlevel") || known.contains(&word.as_str())
}

/// Whether a column of this name holds numbers that measure no tie.
pub fn is_bookkeeping(name: &str) -> bool {
    let word = plain(name);
    let parts = [
        "year", "time", "date", "month", "week", "day", "wave", "type", "layer", "index", "created",
    ];
    is_index(name)
        || word.ends_with("id")
        || ["t", "ts"].contains(&word.as_str())
        || parts.iter().any(|p| word.contains(p))
}

/// The words of a column's name: `Start time`, `start_time` and `startTime` all have two.
fn words_of(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut after_lower = false;
    for character in name.chars().take(LONGEST_WORD) {
        if after_lower && character.is_uppercase() {
            spaced.push(' ');
        }
        after_lower = character.is_lowercase();
        spaced.extend(character.to_lowercase());
    }
    let words = spaced.split(|character: char| !character.is_alphabetic());
    words
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

/// Whether one of the name's words, or all of it, is among these. A plural counts.
pub fn mentions(name: &str, known: &[&str]) -> bool {
    let is_known = |word: &str| {
        known.contains(&word)
            || word
                .strip_suffix('s')
                .is_some_and(|one| known.contains(&one))
    };
    words_of(name).iter().any(|word| is_known(word)) || is_known(plain(name).trim_end_matches("id"))
}

/// Whether two names differ only in their closing numbers, as `friend1` and `friend2` do.
pub fn are_a_series(first: &str, second: &str) -> bool {
    let stem = |name| {
        Some(
            plain(name)
                .strip_suffix(char::is_numeric)?
                .trim_end_matches(char::is_numeric)
                .to_owned(),
        )
    };
    stem(first).is_some() && stem(first) == stem(second)
}

/// What a spreadsheet calls a row or a column of sums.
#[inline]
pub fn is_total(cell: &str) -> bool {
    let words = [
        "total",
        "totals",
        "total:",
        "sum",
        "grand total",
        "summe",
        "gesamt",
    ];
    words.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

pub const TIME: &[&str] = &[
    "time",
    "timestamp",
    "date",
    "datetime",
    "year",
    "month",
    "week",
    "day",
    "wave",
    "onset",
    "terminus",
    "duration",
];
pub const LAYER: &[&str] = &["layer", "relation", "replicate", "predicate", "type"];
/// Measures of which 0 is the closest tie, and not the lack of one.
pub const DISTANCE: &[&str] = &[
    "p",
    "pval",
    "pvalue",
    "padj",
    "q",
    "qval",
    "qvalue",
    "fdr",
    "evalue",
    "dist",
    "distance",
    "length",
    "cost",
    "km",
    "mile",
    "meter",
    "metre",
    "delay",
    "latency",
    "lag",
    "dissimilarity",
];
/// Those who act, and what they act on. A header with one of each has two kinds of node.
pub const ACTOR: &[&str] = &[
    "user",
    "customer",
    "person",
    "author",
    "actor",
    "member",
    "student",
    "patient",
    "reviewer",
    "director",
    "plant",
    "gene",
    "drug",
    "woman",
    "man",
    "employee",
    "voter",
    "participant",
];
pub const ITEM: &[&str] = &[
    "item",
    "movie",
    "film",
    "product",
    "book",
    "song",
    "track",
    "artist",
    "paper",
    "article",
    "event",
    "course",
    "tag",
    "venue",
    "business",
    "board",
    "company",
    "pollinator",
    "disease",
    "game",
    "page",
    "group",
];

/// Names the flag that would use the first of these columns that is named like a time.
pub fn time_note(unused: &[String]) -> Option<String> {
    let is_time =
        |name: &&String| mentions(name, TIME) && !mentions(name, &["duration", "terminus"]);
    let name = crate::text::shell_word(unused.iter().find(is_time)?);
    Some(format!(
        "all times are pooled; --time {name} follows the groups over time"
    ))
}
