//! `mmsb predict`.

use std::io::{self, Write};
use std::path::PathBuf;

use mmsb::internal::{AskedPair, Sheet, StoredFit};
use mmsb::{Fit, Values};
use mmsb_graph::side::read_pairs;
use mmsb_graph::{Disk, Pair, Relation};
use mmsb_model::{Denoised, Denoiser, Predictor};

use super::out_flags::NameFlags;

/// Score pairs of nodes, or list the likeliest absent links
#[derive(Debug, clap::Args)]
#[command(
    group = clap::ArgGroup::new("what").required(true).multiple(true),
    after_help = "Examples:
  mmsb predict groups --top 20
  mmsb predict groups --pairs candidates.csv > scores.csv"
)]
pub struct Predict {
    /// The directory that mmsb fit wrote
    dir: PathBuf,
    /// A table of source,target to score; other columns are ignored
    #[arg(long, value_name = "FILE", group = "what", conflicts_with = "top")]
    pairs: Option<PathBuf>,
    /// List the N likeliest absent links
    #[arg(long, value_name = "N", group = "what")]
    top: Option<usize>,
    /// Score a pair again in the light of its own link, and name the groups that its ends acted for; alone, scores every link
    #[arg(long, group = "what")]
    denoise: bool,
    /// The relation to predict [default: that of each row of --pairs, or all]
    #[arg(long, value_name = "NAME")]
    relation: Option<String>,
    /// The step to predict, in a fit over time [default: a mean step]
    #[arg(long, value_name = "STEP", allow_negative_numbers = true)]
    time: Option<String>,
    #[command(flatten)]
    names: NameFlags,
}

struct Row {
    relation: usize,
    pair: Pair,
    score: f64,
    /// The groups that the source and the target acted in, with `--denoise`.
    roles: Option<[usize; 2]>,
}

impl Predict {
    pub fn run(self) -> anyhow::Result<()> {
        let mut listed = Vec::new();
        let fit = match &self.pairs {
            Some(path) => {
                let stored = StoredFit::open(&self.dir)?;
                listed = read_pairs(&Disk, path)?;
                let names = listed
                    .iter()
                    .flat_map(|row| [row.source.as_str(), &row.target]);
                stored.with_nodes(names)?.0
            }
            None => Fit::load(&self.dir)?,
        };
        let fit = match &self.time {
            Some(step) => fit.at(step)?,
            None => fit,
        };
        let (network, _) = fit.parts();
        let relations: Vec<usize> = match &self.relation {
            Some(name) => vec![fit.relation(Some(name))?],
            None => (0..network.relations.len()).collect(),
        };

        let mut rows = Vec::new();
        if let Some(path) = &self.pairs {
            let asked = mmsb::internal::pairs(path, listed, network)?;
            rows = self.score_asked(&fit, &relations, &asked)?;
        } else {
            for &relation in &relations {
                rows.extend(self.score(&fit, relation, None)?);
            }
        }

        let header = self.header(&fit, &relations);
        self.names.print(|sheet| write(sheet, &fit, &header, &rows))
    }

    /// The rows follow those that asked for them.
    fn score_asked(
        &self,
        fit: &Fit,
        relations: &[usize],
        asked: &[AskedPair],
    ) -> anyhow::Result<Vec<Row>> {
        let mut placed = Vec::new();
        for &relation in relations {
            let mut places = Vec::new();
            let mut pairs = Vec::new();
            for (place, row) in asked.iter().enumerate() {
                if self.relation.is_some() || row.relation.is_none_or(|named| named == relation) {
                    places.push(place);
                    pairs.push(row.pair);
                }
            }

            let rows = self.score(fit, relation, Some(&pairs))?;
            placed.extend(places.into_iter().zip(rows));
        }

        placed.sort_by_key(|&(place, _)| place);
        Ok(placed.into_iter().map(|(_, row)| row).collect())
    }

    /// Scores `pairs`, or else what the flags ask for.
    fn score(
        &self,
        fit: &Fit,
        relation: usize,
        pairs: Option<&[Pair]>,
    ) -> anyhow::Result<Vec<Row>> {
        let (network, fit) = fit.parts();
        let row = |pair, score, roles| Row {
            relation,
            pair,
            score,
            roles,
        };

        if self.denoise {
            let denoiser = Denoiser::new(network, fit, relation)?;
            let scored = match (pairs, self.top) {
                (Some(pairs), _) => denoiser.pairs(pairs),
                (None, Some(count)) => denoiser.top(count),
                (None, None) => denoiser.pairs(&links(&network.relations[relation])),
            };
            let with_roles = |one: Denoised| row(one.pair, one.score, Some(one.roles));
            return Ok(scored.into_iter().map(with_roles).collect());
        }

        let predictor = Predictor::new(network, fit, relation);
        let mut rows = Vec::new();
        if let Some(pairs) = pairs {
            for (&pair, score) in pairs.iter().zip(predictor.pairs(pairs)) {
                rows.push(row(pair, score, None));
            }
        } else {
            for scored in predictor.top(self.top.unwrap_or(0)) {
                rows.push(row(scored.pair, scored.score, None));
            }
        }
        Ok(rows)
    }

    fn header(&self, fit: &Fit, relations: &[usize]) -> Vec<&'static str> {
        let (network, _) = fit.parts();
        let gives_probability = |&relation: &usize| {
            let values = network.relations[relation].values;
            matches!(
                values,
                Values::Binary | Values::Probability | Values::Strength
            )
        };

        let mut header = vec!["source", "target"];
        if relations.iter().all(gives_probability) {
            header.push("probability");
        } else {
            header.push("expected");
        }
        if self.denoise {
            header.extend(["source_group", "target_group"]);
        }
        if network.relations.len() > 1 {
            header.push("relation");
        }
        header
    }
}

/// The pairs that are linked in any replicate.
fn links(relation: &Relation) -> Vec<Pair> {
    let mut links = Vec::new();
    for layer in &relation.replicates {
        links.extend_from_slice(&layer.links);
    }
    links.sort_unstable();
    links.dedup();
    links
}

fn write(
    sheet: &mut Sheet<impl Write>,
    fit: &Fit,
    header: &[&str],
    rows: &[Row],
) -> io::Result<()> {
    let (network, fit) = fit.parts();

    sheet.header(header)?;
    sheet.rows(rows.len(), header.len(), |index, cells| {
        let row = &rows[index];
        cells.names(row.pair.map(|node| network.names.get(node as usize)));
        cells.number(row.score);
        if let Some(roles) = row.roles {
            cells.names(roles.map(|group| &fit.groups[group]));
        }
        if network.relations.len() > 1 {
            cells.name(&network.relations[row.relation].name);
        }
        cells.end();
    })
}
