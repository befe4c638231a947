//! `mmsb predict`.

use std::path::PathBuf;

use mmsb::{Fit, Values};
use mmsb_graph::Pair;
use mmsb_model::{Denoised, Denoiser, Predictor};

use super::out_flags::NameFlags;

/// Score pairs of nodes, or list the likeliest absent links
#[derive(Debug, clap::Args)]
#[command(
    group = clap::ArgGroup::new("what").required(true).multiple(true),
    after_help = "Examples:\n  mmsb predict groups --top 20\n  mmsb predict groups --pairs candidates.csv > scores.csv"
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
    /// Score a pair by the roles that its own value suggests, and name them; alone, scores every link
    #[arg(long, group = "what")]
    denoise: bool,
    /// The relation to predict [default: that of each row of --pairs, or all]
    #[arg(long, value_name = "NAME")]
    relation: Option<String>,
    #[command(flatten)]
    names: NameFlags,
}

struct Row {
    /// The row of `--pairs` that asked for it.
    place: usize,
    relation: usize,
    scored: Denoised,
}

impl Predict {
    pub fn run(self) -> anyhow::Result<()> {
        let fit = Fit::load(&self.dir)?;
        let (network, inner) = fit.parts();
        let relations: Vec<usize> = match &self.relation {
            Some(name) => vec![fit.relation(Some(name))?],
            None => (0..network.relations.len()).collect(),
        };
        let asked = self
            .pairs
            .as_deref()
            .map(|path| mmsb::internal::pairs(path, network))
            .transpose()?;
        let mut rows = Vec::new();
        for &relation in &relations {
            let wanted = asked.iter().flatten().enumerate().filter(|(_, row)| {
                self.relation.is_some() || row.1.is_none_or(|named| named == relation)
            });
            let (places, pairs): (Vec<usize>, Vec<Pair>) =
                wanted.map(|(place, row)| (place, row.0)).unzip();
            let scored = self.score(&fit, relation, asked.is_some().then_some(pairs))?;
            rows.extend(scored.into_iter().enumerate().map(|(index, scored)| Row {
                place: places.get(index).copied().unwrap_or(0),
                relation,
                scored,
            }));
        }
        rows.sort_by_key(|row| row.place);
        let bounded = relations.iter().all(|&relation| {
            matches!(
                network.relations[relation].values,
                Values::Binary | Values::Probability
            )
        });
        let several = network.relations.len() > 1;
        let mut header = vec![
            "source",
            "target",
            if bounded { "probability" } else { "expected" },
        ];
        header.extend(
            self.denoise
                .then_some(["source_group", "target_group"])
                .into_iter()
                .flatten(),
        );
        header.extend(several.then_some("relation"));
        self.names.print(|sheet| {
            sheet.header(&header)?;
            sheet.rows(rows.len(), header.len(), |index, cells| {
                let Row {
                    relation,
                    scored: Denoised { pair, score, roles },
                    ..
                } = rows[index];
                cells
                    .names(pair.map(|node| network.names.get(node as usize)))
                    .number(score);
                cells.names(
                    roles
                        .iter()
                        .filter(|_| self.denoise)
                        .map(|&role| &inner.groups[role]),
                );
                cells
                    .names(several.then_some(&network.relations[relation].name))
                    .end();
            })
        })
    }

    fn score(
        &self,
        fit: &Fit,
        relation: usize,
        pairs: Option<Vec<Pair>>,
    ) -> anyhow::Result<Vec<Denoised>> {
        let (network, fit) = fit.parts();
        let links = || {
            let mut links: Vec<Pair> = network.relations[relation]
                .replicates
                .iter()
                .flat_map(|layer| &layer.links)
                .copied()
                .collect();
            links.sort_unstable();
            links.dedup();
            links
        };
        if self.denoise {
            let denoiser = Denoiser::new(network, fit, relation)?;
            return Ok(self.top.map_or_else(
                || denoiser.pairs(&pairs.unwrap_or_else(links)),
                |count| denoiser.top(count),
            ));
        }
        let (predictor, plain) = (Predictor::new(network, fit, relation), |(pair, score)| {
            Denoised {
                pair,
                score,
                roles: [0; 2],
            }
        });
        Ok(match pairs {
            Some(pairs) => pairs
                .iter()
                .copied()
                .zip(predictor.pairs(&pairs))
                .map(plain)
                .collect(),
            None => predictor
                .top(self.top.unwrap_or(0))
                .into_iter()
                .map(|scored| plain((scored.pair, scored.score)))
                .collect(),
        })
    }
}
