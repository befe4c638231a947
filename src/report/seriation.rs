//! An order of the groups in which related ones are neighbours.
//!
//! Two sets of groups are related by the links between them, over what their degrees would give by chance. Each group
//! begins as a row of its own, and the two most related rows are joined, end to end, until one is left.

use super::ties::Ties;

/// So few are taken in at a glance, and are found most easily in the order of their numbers.
const FEW_GROUPS: usize = 6;
/// The time and the memory go by the square of this: some milliseconds, and 8 MB.
const MOST_JOINED_GROUPS: usize = 1000;

/// All groups. `largest_first` has them by size, and those from `first_target` on are the targets' and come last.
pub fn related_order(ties: &Ties, largest_first: &[usize], first_target: usize) -> Vec<usize> {
    let mut order: Vec<usize> = (0..largest_first.len()).collect();
    if first_target.max(order.len() - first_target) <= FEW_GROUPS {
        return order;
    }

    let joined = &largest_first[..largest_first.len().min(MOST_JOINED_GROUPS)];
    let mut places = vec![None; order.len()];
    for (place, at) in Rows::new(ties, joined).join_all().into_iter().enumerate() {
        places[joined[at]] = Some(place);
    }

    let hosts = hosts(ties, &places);
    order.sort_by_key(|&group| {
        let place = places[group].or(hosts[group]).unwrap_or(usize::MAX);
        (group >= first_target, place, places[group].is_none())
    });
    order
}

/// For each group, the place of the most related one among those that have a place.
fn hosts(ties: &Ties, places: &[Option<usize>]) -> Vec<Option<usize>> {
    let mut hosts = vec![None; places.len()];
    let mut strongest = vec![0.0; places.len()];
    for tie in &ties.all {
        for [guest, host] in [[tie.from, tie.to], [tie.to, tie.from]] {
            let strength = tie.links as f64 / ties.ends(host);
            if places[host].is_some() && strength > strongest[guest] {
                strongest[guest] = strength;
                hosts[guest] = places[host];
            }
        }
    }
    hosts
}

/// Rows of groups, which go by their places among those being joined. A row is kept at the lowest of its places.
struct Rows {
    /// Empty for a row that has been joined to another.
    members: Vec<Vec<usize>>,
    ends: Vec<f64>,
    between_rows: Vec<f32>,
    between_groups: Vec<f32>,
}

impl Rows {
    fn new(ties: &Ties, groups: &[usize]) -> Self {
        let between_groups = ties.among(groups);
        Self {
            members: (0..groups.len()).map(|group| vec![group]).collect(),
            ends: groups.iter().map(|&group| ties.ends(group)).collect(),
            between_rows: between_groups.clone(),
            between_groups,
        }
    }

    /// Follows a chain of nearest neighbours until it turns back, and joins those two. Rows with no link between them stay in the
    /// order of their places.
    fn join_all(mut self) -> Vec<usize> {
        for start in 0..self.members.len() {
            let mut chain = vec![start];
            while let Some(&last) = chain.last() {
                match self.nearest(last) {
                    None => break,
                    Some(next) if chain.contains(&next) => {
                        self.join(last.min(next), last.max(next));
                        chain.retain(|&row| row == start || (row != last && row != next));
                    }
                    Some(next) => chain.push(next),
                }
            }
        }
        self.members.concat()
    }

    /// The most related other row, and of equals the lowest; none if the row has no links to any.
    fn nearest(&self, row: usize) -> Option<usize> {
        let count = self.members.len();
        let mut nearest = None;
        let mut strongest = 0.0;
        for (other, &links) in self.between_rows[row * count..][..count].iter().enumerate() {
            if links > 0.0 {
                let strength = f64::from(links) / (self.ends[row] * self.ends[other]);
                if strength > strongest {
                    strongest = strength;
                    nearest = Some(other);
                }
            }
        }
        nearest
    }

    /// Each row is first turned so that its links to the other lie toward the seam.
    fn join(&mut self, kept: usize, added: usize) {
        let mut left = std::mem::take(&mut self.members[kept]);
        let mut right = std::mem::take(&mut self.members[added]);
        if self.lean(&left, &right) < 0.0 {
            left.reverse();
        }
        if self.lean(&right, &left) > 0.0 {
            right.reverse();
        }
        left.append(&mut right);
        self.members[kept] = left;
        self.ends[kept] += self.ends[added];

        let count = self.members.len();
        for other in 0..count {
            let moved = std::mem::take(&mut self.between_rows[added * count + other]);
            self.between_rows[other * count + added] = 0.0;
            if other != kept {
                self.between_rows[kept * count + other] += moved;
                self.between_rows[other * count + kept] += moved;
            }
        }
    }

    /// Positive if a row's links to some others lie toward its end, and negative if toward its start.
    fn lean(&self, row: &[usize], others: &[usize]) -> f64 {
        let count = self.members.len();
        let middle = (row.len() - 1) as f64 / 2.0;
        let moment = |(place, &group): (usize, &usize)| {
            let links = &self.between_groups[group * count..][..count];
            let links: f32 = others.iter().map(|&other| links[other]).sum();
            f64::from(links) * (place as f64 - middle)
        };
        row.iter().enumerate().map(moment).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::super::ties::Tie;
    use super::*;

    fn ordered(groups: usize, first_target: usize, ties: &[[usize; 3]]) -> Vec<usize> {
        let tie = |&[from, to, links]: &[usize; 3]| Tie { from, to, links };
        let ties = Ties::new(groups, ties.iter().map(tie).collect(), true, 1);
        related_order(&ties, &Vec::from_iter(0..groups), first_target)
    }

    #[test]
    fn a_shuffled_path_is_put_back_in_a_line() {
        let path = Vec::from_iter((0..41).map(|step| (step * 17 + 5) % 41));
        let ties = Vec::from_iter(path.windows(2).map(|pair| [pair[0], pair[1], 10]));
        let order = ordered(41, 41, &ties);
        assert!(order == path || order.iter().rev().eq(&path), "{order:?}");
    }

    #[test]
    fn families_stay_together_even_among_more_groups_than_are_joined() {
        const FAMILIES: usize = 7;
        let groups = MOST_JOINED_GROUPS + 200;
        let mut ties = Vec::new();
        for from in 0..groups {
            let kin = (from + FAMILIES..groups).step_by(FAMILIES);
            ties.extend(kin.map(|to| [from, to, 5]));
            ties.push([from, (from + 1) % groups, 1]);
        }

        let order = ordered(groups, groups, &ties);
        assert_eq!(order.len(), groups);
        let runs = order.chunk_by(|a, b| a % FAMILIES == b % FAMILIES);
        assert_eq!(runs.count(), FAMILIES);
    }

    #[test]
    fn targets_come_last_in_the_order_of_their_sources() {
        let partner = |source: usize| 8 + source * 3 % 8;
        let ties = Vec::from_iter((0..8).map(|source| [source, partner(source), 10]));
        let order = ordered(16, 8, &ties);
        let partners = Vec::from_iter(order[..8].iter().map(|&source| partner(source)));
        assert_eq!(partners, order[8..]);
    }

    #[test]
    fn a_few_groups_keep_their_numbers_order() {
        assert_eq!(ordered(4, 4, &[[0, 3, 9], [1, 2, 9]]), [0, 1, 2, 3]);
    }
}
