//! Memberships for new nodes, with the fit held fixed.

use mmsb_graph::{Families, Network, ReadOptions};
use mmsb_model::{GroupMasses, Newcomer, Tie};
use mmsb_pass::Rows;

use crate::error::Result;
use crate::fitted::Fit;
use crate::instruction_set::instruction_set;

/// New nodes with their memberships.
#[derive(Debug)]
pub struct Newcomers {
    pub names: Vec<String>,
    pub shares: Rows,
    /// Links that were not used because neither end, or both, belonged to the fit.
    pub unused: usize,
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
    options.directed = Some(network.directed);
    options.is_excerpt = true;
    options
}

impl Fit {
    /// Memberships for the nodes of `links` that the fit lacks.
    #[doc(hidden)]
    pub fn assign(&self, links: &Network, masses: &GroupMasses) -> Result<Newcomers> {
        let isa = instruction_set()?;
        let number_in_fit = |name| self.network.names.resolve(name);
        let fitted: Vec<Option<u32>> = links.names.iter().map(number_in_fit).collect();
        let (ties, unused) = self.ties_to_fitted(links, &fitted)?;

        let mut names = Vec::new();
        let mut newcomers = Vec::new();
        for (node, newcomer) in ties.into_iter().enumerate() {
            if fitted[node].is_none() {
                names.push(links.names.get(node).to_owned());
                newcomers.push(newcomer);
            }
        }

        Ok(Newcomers {
            names,
            shares: mmsb_model::assign(&self.network, &self.inner, masses, &newcomers, isa),
            unused,
        })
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
