//! A network from links in memory.

use mmsb_graph::{Builder, Naming, ReadOptions, Tie};

use crate::error::{Error, Result};
use crate::network::Network;

/// A row of an edge list. It is made from `(source, target)` or `(source, target, weight)`, where a node's name is
/// anything that can be displayed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Link {
    pub source: String,
    pub target: String,
    /// 1 unless given. As with a file, [`ReadOptions::values`] says what it means; NaN marks a pair that was not
    /// observed.
    pub weight: f64,
    /// Empty in a network of one relation.
    pub relation: String,
    /// Empty unless [`ReadOptions::time`] names the times.
    pub time: String,
}

impl<S: ToString, T: ToString> From<(S, T)> for Link {
    fn from((source, target): (S, T)) -> Self {
        Self::from((source, target, 1.0))
    }
}

impl<S: ToString, T: ToString> From<(S, T, f64)> for Link {
    fn from((source, target, weight): (S, T, f64)) -> Self {
        Self {
            source: source.to_string(),
            target: target.to_string(),
            weight,
            relation: String::new(),
            time: String::new(),
        }
    }
}

impl Network {
    /// The network that a file of these rows would give. Of the `options`, those apply that say what links mean,
    /// and those of times and attributes.
    ///
    /// A link from a node to itself is dropped and the node kept, which is how to add one that has no link.
    ///
    /// ```
    /// use mmsb::{Network, ReadOptions};
    ///
    /// let network = Network::from_links([(1, 2), (2, 3), (4, 4)], &ReadOptions::default())?;
    /// assert_eq!((network.nodes(), network.edges()), (4, 2));
    /// # Ok::<(), mmsb::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a link does not suit the options, or there is none.
    pub fn from_links(
        links: impl IntoIterator<Item = impl Into<Link>>,
        options: &ReadOptions,
    ) -> Result<Self> {
        let mut builder = Builder::new(options);
        builder.describe("links in memory");
        if options.two_mode == Some(true) {
            builder.declare_two_modes(Naming::ByEnd);
        }

        for (index, link) in links.into_iter().enumerate() {
            add(&mut builder, &link.into(), options.time.is_some())
                .map_err(|cause| Error::Input(format!("the link at index {index}: {cause}")))?;
        }
        let (network, reading) = builder.finish()?;
        Ok(Self::built(network, reading))
    }
}

fn add(builder: &mut Builder, link: &Link, is_timed: bool) -> std::result::Result<(), String> {
    if link.source.is_empty() || link.target.is_empty() {
        return Err("a node has no name; give it one".into());
    }
    match (link.time.is_empty(), is_timed) {
        (false, false) => {
            return Err("it has a time; set ReadOptions::time to a name for the times".into());
        }
        (true, true) => {
            return Err("it has no time; give it one, or leave ReadOptions::time out".into());
        }
        _ => {}
    }

    let tie = Tie {
        relation: &link.relation,
        replicate: &link.time,
        ..Tie::valued(link.weight)
    };
    builder
        .link(&link.source, &link.target, tie)
        .map_err(|cause| cause.to_string())
}
