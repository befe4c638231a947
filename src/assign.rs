//! Memberships for new nodes, with the fit held fixed.

use std::collections::HashMap;

use mmsb_graph::side::NodeTable;
use mmsb_graph::text::quoted;
use mmsb_graph::{Families, Mode, Network, ReadOptions};
use mmsb_model::{GroupMasses, Newcomer, Tie};
use mmsb_pass::Rows;

use crate::error::{Error, Result};
use crate::fitted::Fit;
use crate::instruction_set::instruction_set;

/// New nodes with their memberships.
#[derive(Debug)]
pub struct Newcomers {
    pub names: Vec<String>,
    /// Of all the fit's groups, whichever mode they are of.
    pub shares: Rows,
    /// Links that were not used because neither end, or both, belonged to the fit.
    pub unused: usize,
    pub warnings: Vec<String>,
}

/// `options`, with the direction and the value families of a fitted network, as new nodes' links must be read.
pub fn reading_like(network: &Network, mut options: ReadOptions) -> ReadOptions {
    let first = network.relations[0].values;
    let mut families = Families::from(first);
    for relation in &network.relations {
        if relation.values != first {
            families = families.with(&relation.name, relation.values);
        }
    }

    options.values = families;
    options.directed = Some(network.has_arcs());
    options.is_excerpt = true;
    if network.two_mode {
        options.two_mode = Some(true);
    }
    options
}

impl Fit {
    /// Memberships for the nodes that the fit lacks: those of `links`, and those of a `table` of covariates.
    #[doc(hidden)]
    pub fn assign(
        &self,
        links: Option<&Network>,
        table: Option<&NodeTable>,
        masses: &GroupMasses,
    ) -> Result<Newcomers> {
        let mut names = Vec::new();
        let mut newcomers = Vec::new();
        let mut unused = 0;

        if let Some(links) = links {
            if links.two_mode != self.network.two_mode {
                return Err(Error::Input(
                    "the fit has one kind of node, and these links two; list them as source,target"
                        .into(),
                ));
            }

            let number_in_fit =
                |(node, name)| self.network.names.resolve_in(links.names.mode(node), name);
            let fitted: Vec<Option<u32>> =
                links.names.iter().enumerate().map(number_in_fit).collect();
            let all;
            (all, unused) = self.ties_to_fitted(links, &fitted)?;

            for (node, newcomer) in all
                .into_iter()
                .enumerate()
                .filter(|&(node, _)| fitted[node].is_none())
            {
                names.push(links.names.get(node).to_owned());
                newcomers.push(Newcomer {
                    is_target: links.names.mode(node) == Mode::Targets,
                    covariates: self.covariates_in(links, node),
                    ..newcomer
                });
            }
        }

        if let Some(table) = table {
            self.add_covariates(table, &mut names, &mut newcomers)?;
        }
        Ok(Newcomers {
            names,
            shares: mmsb_model::assign(
                &self.network,
                &self.inner,
                masses,
                &newcomers,
                instruction_set()?,
            ),
            unused,
            warnings: self.unknown_values(&newcomers),
        })
    }

    fn covariates(&self) -> &[mmsb_model::Covariate] {
        self.inner
            .effects
            .as_ref()
            .map_or(&[], |effects| &effects.tilt.covariates)
    }

    /// Those that a graph file gives a node.
    fn covariates_in(&self, links: &Network, node: usize) -> Vec<String> {
        let cell = |covariate: &mmsb_model::Covariate| {
            let attribute = links
                .attributes
                .iter()
                .find(|attribute| attribute.name == covariate.name);
            attribute
                .map_or("", |attribute| attribute.cells.get(node))
                .to_owned()
        };
        self.covariates().iter().map(cell).collect()
    }

    /// A row's node is added unless the fit has it, or it is among the `names` already.
    fn add_covariates(
        &self,
        table: &NodeTable,
        names: &mut Vec<String>,
        newcomers: &mut Vec<Newcomer>,
    ) -> Result<()> {
        if self.covariates().is_empty() {
            return Err(Error::Input("the fit has no covariates, so attributes say nothing of a new node; fit with --covariates".into()));
        }

        let mut columns = Vec::new();
        for covariate in self.covariates() {
            let column = table
                .columns
                .iter()
                .find(|column| column.name == covariate.name);
            let lack = || {
                format!(
                    "the table of nodes lacks the covariate {}; add it, with empty cells where it is not known",
                    quoted(&covariate.name)
                )
            };
            columns.push(&column.ok_or_else(|| Error::Input(lack()))?.cells);
        }

        let mut places: HashMap<String, usize> = names.iter().cloned().zip(0..).collect();
        for (row, name) in table
            .names
            .iter()
            .enumerate()
            .filter(|(_, name)| self.network.names.resolve(name).is_none())
        {
            let place = *places.entry(name.to_owned()).or_insert(names.len());
            if place == names.len() {
                names.push(name.to_owned());
                newcomers.push(Newcomer::default());
            }
            newcomers[place].covariates = columns
                .iter()
                .map(|cells| cells.get(row).to_owned())
                .collect();
        }
        Ok(())
    }

    /// A warning for each covariate of which some new node has a value that means nothing to the fit.
    fn unknown_values(&self, newcomers: &[Newcomer]) -> Vec<String> {
        let warning = |(place, covariate): (usize, &mmsb_model::Covariate)| {
            let mut cells = newcomers
                .iter()
                .filter_map(|newcomer| newcomer.covariates.get(place));
            let cell = cells.find(|cell| !cell.is_empty() && covariate.term(cell).is_none())?;
            Some(format!(
                "the fit knows no {} of {}, so that counts as a gap",
                quoted(&covariate.name),
                quoted(cell)
            ))
        };
        self.covariates()
            .iter()
            .enumerate()
            .filter_map(warning)
            .collect()
    }

    /// For each node of `links`, its ties to fitted nodes if it is new; and how many pairs gave no tie.
    fn ties_to_fitted(
        &self,
        links: &Network,
        fitted: &[Option<u32>],
    ) -> Result<(Vec<Newcomer>, usize)> {
        let mut newcomers = vec![Newcomer::default(); links.nodes()];
        let mut unused = 0;

        for (number, layer) in links.layers() {
            let name = links.relations[number].name.as_str();
            let name_matters = !name.is_empty() && self.network.relations.len() > 1;
            let relation = self.relation(name_matters.then_some(name))?;

            let zeros = layer.zeros.iter().map(|&pair| (pair, 0.0));
            for (pair, value) in layer.weighted_links().chain(zeros) {
                let [source, target] = pair.map(|node| node as usize);
                let (new, other) = match (fitted[source], fitted[target]) {
                    (None, Some(other)) => (source, other),
                    (Some(other), None) => (target, other),
                    _ => {
                        unused += 1;
                        continue;
                    }
                };
                newcomers[new].ties.push(Tie {
                    other,
                    outgoing: new == source,
                    relation,
                    value,
                });
            }
        }
        Ok((newcomers, unused))
    }
}
