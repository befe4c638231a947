//! A sparse matrix as `scipy.sparse.save_npz` writes it: a zip archive of NumPy's arrays.

use npyz::{DType, Deserialize, NpyFile, TypeChar};

use super::archive::{Zip, zip_member};
use super::guard::guarded;
use crate::ReadError;
use crate::error::{Result, refuse};
use crate::input::Origin;
use crate::text::{LONGEST_CAUSE, shortened};

/// Rows and columns are counted from 0.
pub struct SparseMatrix {
    pub shape: [usize; 2],
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
    pub values: Vec<f64>,
}

fn broken(cause: impl ToString) -> ReadError {
    let cause = shortened(&cause.to_string(), LONGEST_CAUSE);
    ReadError::new(format!(
        "the .npz file is not a sparse matrix ({cause}); write it with scipy.sparse.save_npz"
    ))
}

pub fn open(mut archive: Zip, origin: &Origin) -> Result<SparseMatrix> {
    let mut member = |name: &str| {
        zip_member(&mut archive, origin, &format!("{name}.npy"))?
            .ok_or_else(|| broken(format!("it has no {name}")))
    };
    let indices = |bytes: Vec<u8>| {
        array(&bytes, |number| {
            if number < 0.0 {
                usize::MAX
            } else {
                number as usize
            }
        })
    };

    // The format's name ends its array, as bytes or as UTF-32.
    let mut format = member("format")?;
    format.retain(|&byte| byte != 0);
    let shape = indices(member("shape")?)?
        .try_into()
        .map_err(|_| broken("it has not two dimensions"))?;
    let values = array(&member("data")?, |number| number)?;

    let [rows, columns] = match format.last_chunk() {
        Some(b"csr") => [
            spread(&indices(member("indptr")?)?, values.len())?,
            indices(member("indices")?)?,
        ],
        Some(b"csc") => [
            indices(member("indices")?)?,
            spread(&indices(member("indptr")?)?, values.len())?,
        ],
        Some(b"coo") => [indices(member("row")?)?, indices(member("col")?)?],
        _ => refuse!("only the csr, csc and coo formats are read; save the matrix after .tocsr()"),
    };
    if rows.len() != values.len() || columns.len() != values.len() {
        return Err(broken("its arrays differ in length"));
    }
    Ok(SparseMatrix {
        shape,
        rows,
        columns,
        values,
    })
}

/// Each entry's row, from where each row's entries start.
fn spread(starts: &[usize], entries: usize) -> Result<Vec<usize>> {
    if !starts.is_sorted() || starts.first() != Some(&0) || starts.last() != Some(&entries) {
        return Err(broken("indptr does not match the entries"));
    }
    let rows = starts.windows(2).enumerate();
    Ok(rows
        .flat_map(|(row, ends)| std::iter::repeat_n(row, ends[1] - ends[0]))
        .collect())
}

fn array<T>(bytes: &[u8], convert: impl Fn(f64) -> T) -> Result<Vec<T>> {
    // The header's parser recurses, and NumPy's own headers are short.
    const LONGEST_HEADER: usize = 256;
    if !bytes
        .iter()
        .take(LONGEST_HEADER)
        .skip(10)
        .any(|&byte| byte == b'\n')
        || bytes
            .get(6..10)
            .is_none_or(|start| start[0] != 1 || start[3] != 0)
    {
        return Err(broken("an array's header is not NumPy's"));
    }

    guarded(".npz file", || {
        let file = NpyFile::new(bytes).map_err(broken)?;
        let DType::Plain(kind) = file.dtype() else {
            return Err(broken("an array holds records"));
        };
        match (kind.type_char(), kind.size_field()) {
            (TypeChar::Bool, _) => items(file, |item: bool| convert(item.into())),
            (TypeChar::Float, 4) => items(file, |item: f32| convert(item.into())),
            (TypeChar::Float, _) => items(file, convert),
            (TypeChar::Int, 1) => items(file, |item: i8| convert(item.into())),
            (TypeChar::Int, 2) => items(file, |item: i16| convert(item.into())),
            (TypeChar::Int, 4) => items(file, |item: i32| convert(item.into())),
            (TypeChar::Uint, 1) => items(file, |item: u8| convert(item.into())),
            (TypeChar::Uint, 2) => items(file, |item: u16| convert(item.into())),
            (TypeChar::Uint, 4) => items(file, |item: u32| convert(item.into())),
            (TypeChar::Uint, _) => items(file, |item: u64| convert(item as f64)),
            _ => items(file, |item: i64| convert(item as f64)),
        }
    })
}

/// Memory grows with the bytes that are there, whatever shape the header claims.
fn items<I: Deserialize, T>(file: NpyFile<&[u8]>, convert: impl Fn(I) -> T) -> Result<Vec<T>> {
    let mut all = Vec::new();
    for item in file.data::<I>().map_err(broken)? {
        all.push(convert(item.map_err(broken)?));
    }
    Ok(all)
}
