//! Whether a network is directed, where nobody has said.

use crate::Reading;

/// Which way round the links of a network were listed.
#[derive(Default)]
pub struct Orientations {
    /// Links listed from the smaller node only.
    pub upward: usize,
    pub downward: usize,
    /// Pairs listed both ways with one value.
    pub both: usize,
    /// Pairs listed both ways with two values.
    pub unequal: usize,
}

/// Decides for a matrix, and gives the reason.
pub fn of_matrix(seen: &Orientations, reading: &mut Reading) -> (bool, String) {
    let one_way = seen.upward + seen.downward;
    let is_triangle = seen.both + seen.unequal == 0 && seen.upward.min(seen.downward) == 0;
    if is_triangle && one_way > 1 {
        reading.warn(
            "only one triangle of the matrix is filled; \
             if its links have no direction, give --undirected",
        );
    }

    if one_way + seen.unequal > 0 {
        (true, "the matrix is not symmetric".to_owned())
    } else {
        (false, "the matrix is symmetric".to_owned())
    }
}

/// Decides for a list of links, and gives the reason.
pub fn of_list(seen: &Orientations) -> (bool, String) {
    let Orientations { both, unequal, .. } = *seen;
    let one_way = seen.upward + seen.downward;

    let evidence = if unequal > 0 {
        format!("the two ways differ in value for {unequal} of the pairs")
    } else if one_way == 0 {
        "every link is listed both ways with one value".to_owned()
    } else if both == 0 {
        "no link is listed both ways".to_owned()
    } else {
        let linked = both + one_way;
        format!("only {both} of {linked} linked pairs are listed both ways")
    };

    let directed = unequal > 0 || (one_way > 0 && both > 0);
    let opposite = if directed { "undirected" } else { "directed" };
    let reason = format!("{evidence} (--{opposite} overrides this)");
    (directed, reason)
}
