//! Rows of whole numbers in few bytes. Labels, degrees and sorted links are most of what members send
//! outside the passes, and need one to three of their four bytes.
//!
//! Rows go in blocks, column by column. A column has a head, and then its numbers' lowest bytes, their
//! next lowest, and so on. One that rises holds the steps from its first number.

use bytes::Bytes;

use crate::error::{Result, TeamError};

/// Few enough that one large number widens few others. A byte holds one less than this.
const BLOCK: usize = 256;
/// In a column's first byte, beside the bytes of each number. Its first number follows.
const RISES: u8 = 0x80;

pub(crate) fn narrow<const WIDTH: usize>(rows: &[[u32; WIDTH]]) -> Bytes {
    let mut bytes = Vec::with_capacity(size_of_val(rows) / 2);
    let mut column = Vec::with_capacity(BLOCK);
    for block in rows.chunks(BLOCK) {
        bytes.push((block.len() - 1) as u8);
        for place in 0..WIDTH {
            column.clear();
            column.extend(block.iter().map(|row| row[place]));
            write_column(&mut column, &mut bytes);
        }
    }
    bytes.into()
}

fn write_column(column: &mut [u32], bytes: &mut Vec<u8>) {
    let first = column.is_sorted().then_some(column[0]);
    if let Some(mut last) = first {
        for number in column.iter_mut() {
            *number -= std::mem::replace(&mut last, *number);
        }
    }

    let bits = column.iter().fold(1, |bits, number| bits | number).ilog2() + 1;
    let planes = bits.div_ceil(8) as u8;
    bytes.push(planes | first.map_or(0, |_| RISES));
    bytes.extend(first.iter().flat_map(|first| first.to_le_bytes()));
    for plane in 0..planes {
        bytes.extend(column.iter().map(|number| (number >> (8 * plane)) as u8));
    }
}

/// The rows of all the parcels, in turn.
pub(crate) fn widen<const WIDTH: usize>(parcels: Vec<Bytes>) -> Result<Vec<[u32; WIDTH]>> {
    let mut rows = Vec::new();
    for parcel in parcels {
        let mut bytes = &parcel[..];
        while let Some(&last) = bytes.split_off_first() {
            let mut column = [0; BLOCK];
            let column = &mut column[..=usize::from(last)];
            let start = rows.len();
            rows.resize(start + column.len(), [0; WIDTH]);
            for place in 0..WIDTH {
                read_column(&mut bytes, column).ok_or(TeamError::OutOfStep)?;
                for (row, &number) in rows[start..].iter_mut().zip(&*column) {
                    row[place] = number;
                }
            }
        }
    }
    rows.shrink_to_fit();
    Ok(rows)
}

fn read_column(bytes: &mut &[u8], column: &mut [u32]) -> Option<()> {
    let head = *bytes.split_off_first()?;
    let planes = Some(head & !RISES).filter(|planes| (1..=4).contains(planes))?;
    let first = match head & RISES {
        0 => None,
        _ => Some(u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?)),
    };

    column.fill(0);
    for plane in 0..planes {
        let of_plane = bytes.split_off(..column.len())?;
        for (number, &byte) in column.iter_mut().zip(of_plane) {
            *number |= u32::from(byte) << (8 * plane);
        }
    }
    if let Some(mut last) = first {
        for number in column {
            last = last.wrapping_add(*number);
            *number = last;
        }
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_come_back_whole_in_fewer_bytes_and_a_cut_parcel_is_refused() {
        let row = |at: u32| {
            [
                4_000_000_000 + 3 * at,
                at * 7 % 32,
                at.wrapping_mul(2_654_435_761),
            ]
        };
        for count in [0, 1, 256, 1000] {
            let rows = Vec::from_iter((0..count).map(row));
            let parcel = narrow(&rows);
            assert!(parcel.len() <= 6 * rows.len() + 16 * rows.len().div_ceil(BLOCK));
            assert_eq!(widen(vec![parcel.clone(); 2]), Ok(rows.repeat(2)));
            if count > 0 {
                let cut = parcel.slice(..parcel.len() - 1);
                assert_eq!(widen::<3>(vec![cut]), Err(TeamError::OutOfStep));
            }
        }
    }
}
