//! Turns a [`Builder`]'s rows into a network, and accounts for them.

use super::rows::{Listed, either};
use super::settle::{self, Packing, Tally, Ways};
use super::{Builder, Form, direction, lookalikes, missing};
use crate::error::{Result, refuse};
use crate::text::{counted, listed, quoted};
use crate::{
    Names, Network, ReadOptions, Reading, Relation, RelationReading, Unlisted, Values, limits,
};

impl Builder {
    /// Sorts the nodes, settles the direction, and merges loops, repeats, zeros and missing pairs.
    ///
    /// # Errors
    /// If there is no link, an option names a relation that is absent, or the table of missing pairs is bad.
    pub fn finish(mut self) -> Result<(Network, Reading)> {
        self.add_declared_nodes()?;
        let stated = self.stated_direction();
        let Self {
            options,
            nodes,
            listing,
            form,
            mut reading,
            ..
        } = self;
        let (names, numbering, alike) = nodes.finish();
        reading
            .doubts
            .extend(alike.or_else(|| lookalikes::warning(&names)));
        let mut layers = listing.layers;
        layers.sort_by(|a, b| {
            Names::order(&a.relation, &b.relation).then(Names::order(&a.replicate, &b.replicate))
        });

        let known_directed = matches!(stated, Some((true, _)));
        let split_edges = known_directed && listing.has_edges;
        let (mut tally, mut ways) = (Tally::default(), Ways::default());
        for layer in &mut layers {
            either!(&mut layer.rows, rows => {
                tally.dropped.loops += settle::renumber(rows, &numbering, split_edges);
                settle::sort(rows, if known_directed { Packing::Arcs } else { Packing::Folded });
                if stated.is_none() {
                    settle::survey(rows, layer.values, &mut ways);
                }
            });
        }
        drop(numbering);
        if split_edges {
            reading.note("each undirected link became two arcs");
        }
        let (directed, reason) =
            stated.unwrap_or_else(|| direction::infer(&ways, form == Form::Matrix, &mut reading));
        reading.direction_reason = reason;

        let mut network = Network {
            names,
            directed,
            unlisted: options.unlisted,
            relations: Vec::new(),
        };
        for Listed {
            relation,
            replicate,
            values,
            rows,
        } in layers
        {
            let mut layer = either!(rows, rows => {
                let mut rows = rows;
                if directed && !known_directed {
                    settle::sort(&mut rows, Packing::Unfolded);
                }
                settle::merge(rows, values, options.unlisted, &mut tally)
            });
            layer.name = replicate;
            match network.relations.last_mut() {
                Some(last) if last.name == relation => last.replicates.push(layer),
                _ => network.relations.push(Relation {
                    name: relation,
                    values,
                    replicates: vec![layer],
                }),
            }
        }
        if let Some(path) = &options.missing {
            missing::apply(path, &mut network, &mut reading)
                .map_err(|error| error.in_file(path))?;
        }
        if form == Form::Matrix {
            // A matrix has a cell for every pair; its zeros and its second triangle are no news.
            (tally.dropped.zeros, tally.dropped.mirrors) = (0, 0);
        }
        describe(&mut network, &mut reading);
        comment(&network, tally, &mut reading);
        check(&network, &options, &reading)?;
        Ok((network, reading))
    }

    fn add_declared_nodes(&mut self) -> Result<()> {
        let (declared, rows) = (self.declared_nodes, self.listing.rows());
        if declared > limits::FREE_NODES + limits::NODES_PER_ROW * rows {
            refuse!(
                "{declared} nodes are declared for only {}; correct the header",
                counted(rows, "link")
            );
        }
        for number in 1..=declared as u32 {
            self.nodes.add_number(number);
        }
        Ok(())
    }

    fn stated_direction(&self) -> Option<(bool, String)> {
        let (directed, reason) = match (self.options.directed, self.declared_direction) {
            (Some(directed), _) => (directed, "as requested"),
            _ if self.listing.has_arcs => (true, "the input declares it"),
            (_, Some(directed)) => (directed, "the input declares it"),
            _ if self.listing.has_edges => (false, "the input declares it"),
            _ => return None,
        };
        Some((directed, reason.to_owned()))
    }
}

fn describe(network: &mut Network, reading: &mut Reading) {
    let mut linked = vec![false; network.nodes()];
    for relation in &mut network.relations {
        for layer in &mut relation.replicates {
            layer
                .links
                .as_flattened()
                .iter()
                .for_each(|&node| linked[node as usize] = true);
            reading.missing += layer.missing.len();
            if network.unlisted == Unlisted::Missing {
                layer.missing = Vec::new();
            }
        }
        reading.relations.push(RelationReading {
            name: relation.name.clone(),
            values: relation.values,
            replicates: relation.replicates.len(),
            edges: relation
                .replicates
                .iter()
                .map(|layer| layer.links.len())
                .sum(),
        });
    }
    reading.isolated = linked.iter().filter(|&&linked| !linked).count();
    (reading.nodes, reading.edges, reading.directed) =
        (network.nodes(), network.edges(), network.directed);
}

fn comment(network: &Network, tally: Tally, reading: &mut Reading) {
    (reading.weighted, reading.dropped) = (tally.weighted, tally.dropped);
    if tally.unused_weights {
        reading.note(
            "the weights are not used: any value but 0 is a link (--values count, probability or real uses them)",
        );
    }
    let warnings = [
        (
            tally.negative_links,
            "negative value",
            "read as a link; --values real keeps the sign",
        ),
        (
            tally.fractional_counts,
            "count",
            "with a fraction; --values real may suit the data better",
        ),
        (
            tally.averaged,
            "pair",
            "listed more than once, and given the mean of the values",
        ),
    ];
    for (count, noun, rest) in warnings.into_iter().filter(|&(count, ..)| count > 0) {
        reading.warn(format!("{} {rest}", counted(count, noun)));
    }
    let needs_weights =
        |relation: &Relation| matches!(relation.values, Values::Probability | Values::Real);
    if !tally.weighted && network.relations.iter().any(needs_weights) {
        reading.warn("every link has the value 1; if the values are in a column that was not found, give --weight");
    }
    if network.unlisted == Unlisted::Missing
        && !tally.weighted
        && network.layers().all(|(_, l)| l.zeros.is_empty())
    {
        reading
            .warn("with --unlisted missing and no pair listed as 0, every observed pair is a link");
    }
}

fn check(network: &Network, options: &ReadOptions, reading: &Reading) -> Result<()> {
    if network.edges() == 0 {
        if reading.dropped.loops + reading.dropped.zeros + reading.missing == 0 {
            refuse!("there are no links; a network needs at least one");
        }
        refuse!(
            "there are no links: every row is a loop, a zero or missing; check --source, --target and --weight"
        );
    }
    let names = || {
        network
            .relations
            .iter()
            .map(|relation| relation.name.as_str())
    };
    match options
        .values
        .named()
        .find(|&wanted| names().all(|name| name != wanted))
    {
        Some(absent) if names().all(str::is_empty) => {
            refuse!(
                "--values names the relation {}, but there is no relation column",
                quoted(absent)
            )
        }
        Some(absent) => refuse!(
            "--values names the relation {}; there are only {}",
            quoted(absent),
            listed(names())
        ),
        None => Ok(()),
    }
}
