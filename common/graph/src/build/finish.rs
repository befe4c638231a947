//! Turns a [`Builder`]'s rows into a network.

use mmsb_team::{Solo, Team};

use super::attach::Attached;
use super::builder::Builder;
use super::direction::{self, Orientations};
use super::merge::{self, MergeCounts, Packing};
use super::nodes::{Numbering, check_count};
use super::rows::{LayerRows, with_rows};
use super::scattered::Scattered;
use super::shuffle::{Holders, deal, unite_layers};
use super::{kinds, lookalikes, missing, steps, summary};
use crate::error::{Result, refuse};
use crate::side::read_pairs;
use crate::text::{counted, listed, quoted};
use crate::{
    Directory, Disk, Files, Mode, Names, Network, ReadError, ReadOptions, Reading, Relation,
    Unlisted, Values, limits,
};

impl Builder {
    /// Sorts the nodes, settles the direction, and merges loops, repeats, zeros and missing pairs.
    ///
    /// # Errors
    /// If there are too many nodes or no link, an option names a relation that is absent, or the table of missing
    /// pairs is bad.
    pub fn finish(self) -> Result<(Network, Reading)> {
        let (whole, reading) = self.finish_in(&Solo, &Disk)?;
        Ok((whole.network, reading))
    }

    /// The same for the rows of a whole team's builders. What the input declares is the first's.
    pub(crate) fn finish_in(
        mut self,
        team: &dyn Team,
        side: &dyn Files,
    ) -> Result<(Scattered, Reading)> {
        ReadError::agree(team, self.add_declared_nodes())?;
        let steps = steps::find(team, &self.listing)?;
        self.agree_on_form(team)?;

        let two_mode = self.listing.two_mode;
        let timed = steps.is_some();
        if timed && two_mode {
            refuse!("--time cannot be combined with two modes; leave it out, or give --one-mode");
        }
        if let Some(steps) = steps {
            self.listing = steps::arrange(
                std::mem::take(&mut self.listing),
                steps,
                &self.options,
                &mut self.reading,
            )?;
        }

        let stated = self.stated_direction();
        let options = self.options;
        let mut reading = self.reading;

        let (mut names, numbering, shared_label) = self.nodes.finish_in(team)?;
        let warning = warn_of_names(team, &names)?;
        reading.warnings.extend(shared_label.or(warning));
        if self.described.has_more {
            reading.warn(format!(
                "only the first {} attributes of the nodes are kept",
                limits::ATTRIBUTES
            ));
        }

        let mut layers = self.listing.layers;
        let separation = two_mode
            .then(|| {
                self.modes
                    .separate(team, &mut names, &numbering, &mut layers)
            })
            .transpose()?;
        let (described, columns) = self.described.share(team, |key| match &separation {
            Some(separation) => separation.node(numbering.place(key)),
            None => numbering.place(key),
        })?;

        let (first, nodes) = team.count_before(names.len())?;
        check_count(nodes, limits::MOST_NODES)?;

        // Unless they are known to be arcs, rows are sorted with the two ways of each pair together.
        let known_directed = matches!(stated, Some((true, _)));
        let split_edges = known_directed && self.listing.has_edges;
        if split_edges {
            reading.note("each undirected link became two arcs");
        }
        let mut counts = MergeCounts::default();
        if !two_mode {
            counts.dropped.loops = renumber_layers(&mut layers, &numbering, split_edges);
        }
        drop(numbering);
        sort_layers(team, &mut layers, timed, known_directed)?;

        let (directed, reason) = match stated {
            Some(stated) => stated,
            None if self.is_matrix => {
                direction::of_matrix(&orientations(team, &layers)?, &mut reading)
            }
            None => direction::of_list(&orientations(team, &layers)?),
        };
        reading.direction_reason = reason;

        if directed && !known_directed {
            for layer in &mut layers {
                with_rows!(&mut layer.rows, |rows| {
                    merge::sort(rows, Packing::Unfolded);
                });
            }
        }
        let (_, targets) = team.count_before(names.of(Mode::Targets).len())?;
        let pairs = match (two_mode, directed) {
            (true, _) => (nodes - targets) * targets,
            (false, true) => nodes * nodes.saturating_sub(1),
            (false, false) => nodes * nodes.saturating_sub(1) / 2,
        };
        settle_families(team, &mut layers, &options, pairs, &mut counts)?;

        let network = Network {
            names,
            directed,
            unlisted: options.unlisted,
            relations: merge_layers(layers, options.unlisted, &mut counts),
            two_mode,
            timed,
            attributes: Vec::new(),
        };
        let mut scattered = Scattered {
            network,
            first: first as u32,
            nodes,
        };
        if let Some(path) = &options.missing {
            let rows = ReadError::agree(team, read_pairs(side, path))?;
            missing::apply(team, &rows, &mut scattered, &mut reading)
                .map_err(|error| error.in_file(path))?;
        }

        counts.add_up(team)?;
        if self.is_matrix {
            // A matrix has a cell for every pair; its zeros and its second triangle are no news.
            counts.dropped.zeros = 0;
            counts.dropped.mirrors = 0;
        }
        summary::report(team, &scattered, counts, &mut reading)?;
        drop_implied_missing(&mut scattered.network);

        check_has_links(&reading)?;
        check_named_relations(&scattered.network, &options)?;

        let mut attached = Attached::new(team, &scattered);
        attached.add_by_number(&described, columns);
        for (table, mode) in self.tables {
            attached.add_table(table, mode, &mut reading)?;
        }
        attached.add_files(side, &options, &mut reading)?;
        scattered.network.attributes =
            kinds::settle(team, attached.columns, &options, &mut reading)?;

        Ok((scattered, reading))
    }

    fn agree_on_form(&mut self, team: &dyn Team) -> Result<()> {
        let declared = self.declared_direction;
        let own = [self.is_matrix, declared.is_some(), declared == Some(true)].map(u8::from);
        let [is_matrix, is_declared, directed] = team.concat(vec![own])?[0].map(|bit| bit > 0);
        self.is_matrix = is_matrix;
        self.declared_direction = is_declared.then_some(directed);
        unite_layers(team, &mut self.listing, &self.options.values)
    }

    fn add_declared_nodes(&mut self) -> Result<()> {
        if let Some(error) = self.deferred_error.take() {
            return Err(error);
        }
        let declared = self.declared_nodes;
        let rows = self.listing.rows();
        if declared > limits::FREE_NODES + limits::NODES_PER_ROW * rows {
            let links = counted(rows, "link");
            refuse!("{declared} nodes are declared for only {links}; correct the header");
        }

        for number in 1..=declared as u32 {
            self.nodes.add_number(number);
        }
        for (mode, numbers) in Mode::BOTH
            .into_iter()
            .zip(self.declared_modes.take().into_iter().flatten())
        {
            numbers.for_each(|number| self.modes.declare(number as u32, mode));
        }
        Ok(())
    }

    /// Whether the user or the input says that the network is directed, and which of them does.
    fn stated_direction(&self) -> Option<(bool, String)> {
        if self.listing.two_mode {
            return Some((true, "links join two kinds of node".to_owned()));
        }
        if let Some(directed) = self.options.directed {
            return Some((directed, "as requested".to_owned()));
        }

        let directed = match self.declared_direction {
            _ if self.listing.has_arcs => true,
            Some(directed) => directed,
            None if self.listing.has_edges => false,
            None => return None,
        };
        Some((directed, "the input declares it".to_owned()))
    }
}

fn warn_of_names(team: &dyn Team, names: &Names) -> Result<Option<String>> {
    let (first, nodes) = team.count_before(names.len())?;
    let directory = Directory {
        team,
        names,
        first: first as u32,
        mode: Mode::Sources,
    };
    lookalikes::warning(directory, nodes)
}

/// Returns how many loops were dropped.
fn renumber_layers(layers: &mut [LayerRows], numbering: &Numbering, split_edges: bool) -> usize {
    let renumber = |layer: &mut LayerRows| {
        with_rows!(&mut layer.rows, |rows| merge::renumber(
            rows,
            numbering,
            split_edges
        ))
    };
    layers.iter_mut().map(renumber).sum()
}

/// Sorts the layers by name, but for steps in time, and the rows of each by node number. All rows of a pair end
/// with one member.
fn sort_layers(
    team: &dyn Team,
    layers: &mut [LayerRows],
    timed: bool,
    known_directed: bool,
) -> Result<()> {
    if !timed {
        layers.sort_by(|a, b| Names::order(&a.replicate, &b.replicate));
    }
    layers.sort_by(|a, b| Names::order(&a.relation, &b.relation));

    let packing = if known_directed {
        Packing::Arcs
    } else {
        Packing::Folded
    };
    let holders = Holders::new(team);
    for layer in layers {
        with_rows!(&mut layer.rows, |rows| {
            *rows = deal(team, std::mem::take(rows), |row| {
                [holders.of(row[0], row[1]); 2]
            })?;
            merge::sort(rows, packing);
        });
    }
    Ok(())
}

fn orientations(team: &dyn Team, layers: &[LayerRows]) -> Result<Orientations> {
    let mut seen = Orientations::default();
    for layer in layers {
        with_rows!(&layer.rows, |rows| {
            merge::count_orientations(rows, layer.values, &mut seen);
        });
    }
    team.add_up([
        &mut seen.upward,
        &mut seen.downward,
        &mut seen.both,
        &mut seen.unequal,
    ])?;
    Ok(seen)
}

/// A relation whose family was left open is binary, unless all of its `pairs` are linked: then only
/// the weights can tell groups apart.
fn settle_families(
    team: &dyn Team,
    layers: &mut [LayerRows],
    options: &ReadOptions,
    pairs: usize,
    counts: &mut MergeCounts,
) -> Result<()> {
    for replicates in layers.chunk_by_mut(|a, b| a.relation == b.relation) {
        if options.values.given(&replicates[0].relation).is_some() {
            continue;
        }
        let family = |layer: &LayerRows| family_of_complete(team, layer, pairs);
        let families: Option<Vec<Values>> = replicates.iter().map(family).collect::<Result<_>>()?;

        let Some(families) = families else {
            let has_weights =
                |layer: &LayerRows| with_rows!(&layer.rows, |rows| merge::has_weights(rows));
            counts.unused_weights |= replicates.iter().any(has_weights);
            continue;
        };
        let family = if families.contains(&Values::Real) {
            Values::Real
        } else {
            Values::Strength
        };
        counts.adopted = Some(family);
        for layer in replicates {
            layer.values = family;
        }
    }
    Ok(())
}

/// The family for a layer that links every one of so many pairs, but for those marked as missing, with
/// weights that differ.
fn family_of_complete(team: &dyn Team, layer: &LayerRows, pairs: usize) -> Result<Option<Values>> {
    if team.count_before(layer.rows.len())?.1 < pairs {
        return Ok(None);
    }
    let (mut linked, range) = with_rows!(&layer.rows, |rows| merge::coverage(rows));
    team.add_up([&mut linked])?;
    let widen = |a: [f32; 2], b: [f32; 2]| [a[0].min(b[0]), a[1].max(b[1])];
    let [least, greatest] = team.concat(vec![range])?.into_iter().fold(range, widen);

    let family = if least < 0.0 {
        Values::Real
    } else {
        Values::Strength
    };
    Ok((linked >= pairs && least < greatest).then_some(family))
}

fn merge_layers(
    layers: Vec<LayerRows>,
    unlisted: Unlisted,
    counts: &mut MergeCounts,
) -> Vec<Relation> {
    let mut relations: Vec<Relation> = Vec::new();
    for listed in layers {
        let mut layer = with_rows!(listed.rows, |rows| {
            merge::into_layer(rows, listed.values, unlisted, counts)
        });
        layer.name = listed.replicate;

        match relations.last_mut() {
            Some(last) if last.name == listed.relation => last.replicates.push(layer),
            _ => relations.push(Relation {
                name: listed.relation,
                values: listed.values,
                replicates: vec![layer],
            }),
        }
    }
    relations
}

/// Where every pair that is not listed is missing, none need be named.
fn drop_implied_missing(network: &mut Network) {
    if network.unlisted == Unlisted::Missing {
        for relation in &mut network.relations {
            for layer in &mut relation.replicates {
                layer.missing = Vec::new();
            }
        }
    }
}

fn check_has_links(reading: &Reading) -> Result<()> {
    if reading.edges > 0 {
        return Ok(());
    }
    if reading.dropped.loops + reading.dropped.zeros + reading.missing == 0 {
        refuse!("there are no links; a network needs at least one");
    }
    refuse!(
        "there are no links: every row is a loop, a zero or missing; \
         check --source, --target and --weight"
    )
}

fn check_named_relations(network: &Network, options: &ReadOptions) -> Result<()> {
    let relations = network.relations.iter();
    let names: Vec<&str> = relations.map(|relation| relation.name.as_str()).collect();
    let Some(absent) = options.values.named().find(|name| !names.contains(name)) else {
        return Ok(());
    };

    let absent = quoted(absent);
    if names.iter().all(|name| name.is_empty()) {
        refuse!("--values names the relation {absent}, but there is no relation column");
    }
    let present = listed(names);
    refuse!("--values names the relation {absent}; there are only {present}")
}
