//! The groups' colours, the same in the report and the exports.

/// Okabe and Ito's seven colours and then some of Paul Tol's, both chosen for readers with any colour vision. The last
/// seven fill the widest gaps between those. More could not be told apart.
pub const PALETTE: [[u8; 3]; 20] = [
    [0x00, 0x72, 0xb2],
    [0xe6, 0x9f, 0x00],
    [0x00, 0x9e, 0x73],
    [0xcc, 0x79, 0xa7],
    [0x56, 0xb4, 0xe9],
    [0xd5, 0x5e, 0x00],
    [0xf0, 0xe4, 0x42],
    [0x33, 0x22, 0x88],
    [0x88, 0x22, 0x55],
    [0x99, 0xdd, 0xcc],
    [0x66, 0x66, 0x11],
    [0xff, 0xbb, 0xcc],
    [0x22, 0x22, 0x22],
    [0x88, 0xcc, 0x22],
    [0x99, 0x44, 0xee],
    [0xee, 0x22, 0x66],
    [0x88, 0x44, 0x11],
    [0x00, 0x55, 0x55],
    [0xbb, 0xaa, 0xff],
    [0xee, 0x44, 0xdd],
];

/// The grey of every later group. It stands for no group in particular, as a colour used twice would seem to.
pub const UNCOLOURED: [u8; 3] = [0xaa, 0xb0, 0xb6];

pub fn colour(group: usize) -> [u8; 3] {
    PALETTE.get(group).copied().unwrap_or(UNCOLOURED)
}

pub fn hex([red, green, blue]: [u8; 3]) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_groups_have_like_colours_unless_both_are_grey() {
        let distance = |a: [u8; 3], b: [u8; 3]| -> u32 {
            (0..3).map(|at| u32::from(a[at].abs_diff(b[at]))).sum()
        };
        for later in 0..3 * PALETTE.len() {
            for group in 0..later.min(PALETTE.len()) {
                let apart = distance(colour(group), colour(later));
                assert!(apart >= 60, "groups {group} and {later}");
            }
        }
        assert_eq!(colour(PALETTE.len()), colour(5000));
    }
}
