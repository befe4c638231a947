//! Which groups of two modes favour each other, in a drawn network.

/// Row by row, with a row for each of the sources' groups. With as many on both sides, each has one partner.
/// Else each group of the larger side has two while pairs last, and then one.
pub fn favoured_cells([sources, targets]: [usize; 2]) -> Vec<bool> {
    let (more, fewer) = (sources.max(targets), sources.min(targets));
    let pairs = fewer * (fewer - 1) / 2;
    let favours = |group: usize, other: usize| {
        if more == fewer {
            group == other
        } else {
            // Pairs ever further apart round a ring; after them, single groups.
            let apart = if group < pairs { group / fewer + 1 } else { 0 };
            other == group % fewer || other == (group + apart) % fewer
        }
    };

    let cell = |at: usize| match sources >= targets {
        true => favours(at / targets, at % targets),
        false => favours(at % targets, at / targets),
    };
    (0..sources * targets).map(cell).collect()
}
