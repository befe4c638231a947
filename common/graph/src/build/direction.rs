//! Whether a network is directed, where nobody has said.

use super::settle::Ways;
use crate::Reading;

/// Decides from how the links were listed, and gives the reason.
pub fn infer(ways: &Ways, is_matrix: bool, reading: &mut Reading) -> (bool, String) {
    let Ways {
        upward,
        downward,
        both,
        unequal,
    } = *ways;
    let one_way = upward + downward;
    if is_matrix {
        if both + unequal == 0 && one_way > 1 && upward.min(downward) == 0 {
            reading
                .warn("only one triangle of the matrix is filled; if its links have no direction, give --undirected");
        }
        let directed = one_way + unequal > 0;
        return (
            directed,
            format!(
                "the matrix is {}symmetric",
                if directed { "not " } else { "" }
            ),
        );
    }
    let (directed, evidence) = match (one_way, both, unequal) {
        (_, _, 1..) => (
            true,
            format!("the two ways differ in value for {unequal} of the pairs"),
        ),
        (1.., 1.., _) => (
            true,
            format!(
                "only {both} of {} linked pairs are listed both ways",
                both + one_way
            ),
        ),
        (0, ..) => (
            false,
            "every link is listed both ways with one value".to_owned(),
        ),
        _ => (false, "no link is listed both ways".to_owned()),
    };
    (
        directed,
        format!(
            "{evidence} (--{}directed overrides this)",
            if directed { "un" } else { "" }
        ),
    )
}
