//! Reads the commonest rows of a large file, which are two node numbers and nothing else.

/// A one in each byte.
const ONES: u64 = u64::MAX / 255;

/// The leading lines of a text that are such rows. It ends at any other, and near the end of the text.
pub struct NumberPairs<'a> {
    bytes: &'a [u8],
    taken: usize,
    separator: u8,
}

impl<'a> NumberPairs<'a> {
    pub fn new(text: &'a str, separator: u8) -> Self {
        Self {
            bytes: text.as_bytes(),
            taken: 0,
            separator,
        }
    }

    /// The bytes of the rows so far.
    pub fn taken(&self) -> usize {
        self.taken
    }

    /// The [`small_number`](super::nodes::small_number) of up to eight digits that begins here, and the place
    /// after it, if that holds the `end`. All eight bytes are read at once.
    #[inline]
    fn number(&self, start: usize, end: u8) -> Option<(u32, usize)> {
        let values = u64::from_le_bytes(*self.bytes.get(start..)?.first_chunk()?) ^ (0x30 * ONES);
        let over_nine = (values | ((values & (0x7f * ONES)) + 0x76 * ONES)) & (0x80 * ONES);
        let length = over_nine.trailing_zeros() as usize / 8;
        let is_padded = (values as u8 == 0) & (length > 1);
        if length == 0 || is_padded || *self.bytes.get(start + length)? != end {
            return None;
        }

        let digits = values << (64 - 8 * length);
        let twos = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
        let fours = (twos * 100 + (twos >> 16)) & 0x0000_ffff_0000_ffff;
        Some((
            fours as u32 * 10_000 + (fours >> 32) as u32,
            start + length + 1,
        ))
    }
}

impl Iterator for NumberPairs<'_> {
    type Item = [u32; 2];

    #[inline]
    fn next(&mut self) -> Option<[u32; 2]> {
        let (source, middle) = self.number(self.taken, self.separator)?;
        let (target, next) = self.number(middle, b'\n')?;
        self.taken = next;
        Some([source, target])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::build::nodes::small_number;

    #[test]
    fn a_row_is_taken_only_if_both_names_are_their_own_numbers() {
        let names = [
            "0",
            "7",
            "10",
            "905",
            "1234567",
            "99999999",
            "100000000",
            "00",
            "07",
            "",
            "-1",
            "1.0",
            "1 ",
            "1:",
            "/1",
            "1é",
            "1,2",
        ];
        for (source, target) in names.iter().flat_map(|a| names.map(|b| (a, b))) {
            let row = format!("{source},{target}\n");
            let text = format!("{row}not a row\n");
            let key = |name: &str| small_number(name).filter(|_| name.len() <= 8);
            let expected = key(source).zip(key(target)).map(<[u32; 2]>::from);

            let mut pairs = NumberPairs::new(&text, b',');
            assert_eq!([pairs.next(), pairs.next()], [expected, None], "{row}");
            assert_eq!(pairs.taken(), expected.map_or(0, |_| row.len()));
        }
    }
}
