//! The words that people and programs put in headers.

use std::sync::LazyLock;

use foldhash::HashMap;

/// A header's word without case, spaces or punctuation: `# From Node_Id` is `fromnodeid`.
pub fn plain(cell: &str) -> String {
    cell.chars()
        .filter(|c| c.is_alphanumeric())
        .take(64)
        .flat_map(char::to_lowercase)
        .collect()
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
    let affixed = AFFIXES.iter().flat_map(|affix| {
        ENDS.iter().flat_map(move |(from, to)| {
            [[[from, affix], [to, affix]], [[affix, from], [affix, to]]]
        })
    });
    let twinned = THINGS
        .iter()
        .flat_map(|thing| TWINS.iter().map(move |(a, b)| [[thing, a], [thing, b]]));
    let mut partners: HashMap<_, Vec<_>> = HashMap::default();
    for (rank, pair) in affixed.chain(twinned).enumerate() {
        let [source, target] = pair.map(|[start, end]| format!("{start}{end}"));
        partners.entry(source).or_default().push((rank, target));
    }
    partners
});

/// The columns of the two ends, where the header uses well-known words.
pub fn ends(header: &[String]) -> Option<(usize, usize)> {
    let words: &Vec<String> = &header.iter().take(1000).map(|cell| plain(cell)).collect();
    let pairs = words.iter().enumerate().flat_map(|(source, word)| {
        let partners = PARTNERS.get(word).into_iter().flatten();
        partners.filter_map(move |(rank, partner)| {
            Some((rank, source, words.iter().position(|word| word == partner)?))
        })
    });
    pairs.min().map(|(_, source, target)| (source, target))
}

/// Two columns named alike but for a 1 and a 2, or an A and a B. Node names often are too, so this proves no header.
pub fn twins(header: &[String]) -> Option<(usize, usize)> {
    let words: Vec<String> = header.iter().take(100).map(|cell| plain(cell)).collect();
    TWINS.iter().find_map(|(a, b)| {
        words.iter().enumerate().find_map(|(first, word)| {
            let stem = word
                .strip_suffix(a)
                .filter(|stem| !stem.is_empty() || *a != "1")?;
            Some((
                first,
                words
                    .iter()
                    .position(|other| other.strip_suffix(b) == Some(stem))?,
            ))
        })
    })
}

/// The column named by the earliest of `words` that the header has.
pub fn column(header: &[String], words: &[&str]) -> Option<usize> {
    let names: Vec<String> = header.iter().take(1000).map(|cell| plain(cell)).collect();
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
    let name = plain(name);
    name.starts_with("unnamed")
        || name.starts_with("indexlevel")
        || [
            "", "index", "id", "row", "rowid", "no", "x", "edge", "edgeid", "key",
        ]
        .contains(&name.as_str())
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
