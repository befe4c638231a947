//! Workbooks: `.xlsx`, `.xls` and OpenDocument's `.ods`.

use std::io::{self, Cursor, Read};

use calamine::{Data, Ods, Reader, SheetType, SheetVisible, Xls, Xlsx};

use super::guarded;
use crate::error::{Result, refuse};
use crate::table::{Record, Table, split, vocabulary};
use crate::text::{listed, quoted, shortened};
use crate::{ReadError, ReadOptions, Reading, limits};

type Bytes<'a> = Cursor<&'a [u8]>;

enum Book<'a> {
    Xlsx(Box<Xlsx<Bytes<'a>>>),
    Xls(Box<Xls<Bytes<'a>>>),
    Ods(Box<Ods<Bytes<'a>>>),
}

/// The cells that hold something, in the order of the rows.
#[derive(Default)]
struct Sheet {
    cells: Vec<(u32, u32, String)>,
    width: usize,
    first_date: Option<(u32, String)>,
}

pub fn open(bytes: Vec<u8>, options: &ReadOptions, reading: &mut Reading) -> Result<Table> {
    let Sheet {
        cells,
        width,
        first_date,
    } = guarded("workbook", || {
        let mut book = Book::open(&bytes)?;
        let name = choose(&mut book, options, reading)?;
        book.sheet(reading.sheet.insert(name), u32::MAX)
    })?;
    if let Some((row, date)) = first_date {
        reading.note(format!(
            "row {} holds the date {date}; if it was typed as a name, Excel has changed it",
            row + 1
        ));
    }
    let skip = options.skip.unwrap_or(0);
    Table::from_records(
        records(cells, width)
            .filter(move |record| record.line > skip)
            .map(Ok),
        false,
    )
}

fn records(cells: Vec<(u32, u32, String)>, width: usize) -> impl Iterator<Item = Record> {
    let mut cells = cells.into_iter().peekable();
    std::iter::from_fn(move || {
        let row = cells.peek()?.0;
        let mut record = Record {
            line: row as usize + 1,
            cells: vec![String::new(); width],
        };
        while let Some((_, column, text)) = cells.next_if(|cell| cell.0 == row) {
            record.cells[column as usize] = text;
        }
        Some(record)
    })
}

/// The sheet that the user names, or the likeliest: by its name, then by its header, then the first.
fn choose(book: &mut Book, options: &ReadOptions, reading: &mut Reading) -> Result<String> {
    let sheets = book.sheets();
    let names = || sheets.iter().map(|sheet| &sheet.name);
    if let Some(wanted) = &options.sheet {
        let by_number = || names().nth(wanted.parse::<usize>().ok()?.checked_sub(1)?);
        return match names()
            .find(|name| name.eq_ignore_ascii_case(wanted))
            .or_else(by_number)
        {
            Some(name) => Ok(name.clone()),
            None => refuse!(
                "--sheet {} is no sheet; there are {}",
                quoted(wanted),
                listed(names())
            ),
        };
    }
    let mut candidates = Vec::new();
    for sheet in sheets
        .iter()
        .filter(|sheet| sheet.typ == SheetType::WorkSheet)
    {
        let top = book.sheet(&sheet.name, 30)?;
        let word = vocabulary::plain(&sheet.name);
        let is_named = ["edge", "link", "tie", "interaction", "adjacency", "matrix"]
            .iter()
            .any(|kind| word.starts_with(kind));
        if !top.cells.is_empty() {
            let is_table = top.width > 1;
            let has_header = records(top.cells, top.width)
                .any(|record| vocabulary::ends(&record.cells).is_some());
            candidates.push((
                (
                    sheet.visible == SheetVisible::Visible,
                    is_named,
                    has_header,
                    is_table,
                ),
                &sheet.name,
            ));
        }
    }
    let Some(&(_, name)) = candidates.iter().rev().max_by_key(|(rank, _)| *rank) else {
        refuse!("the workbook is empty")
    };
    if candidates
        .iter()
        .filter(|((.., is_table), _)| *is_table)
        .count()
        > 1
    {
        reading.warn(format!(
            "read the sheet {} of {}; --sheet chooses another",
            quoted(name),
            listed(names())
        ));
    }
    Ok(name.clone())
}

fn damaged(error: impl ToString) -> ReadError {
    let cause = shortened(&error.to_string(), 150);
    ReadError::new(format!(
        "the workbook or archive is damaged, cut short or locked ({cause}); save or copy it again"
    ))
}

impl<'a> Book<'a> {
    fn open(bytes: &'a [u8]) -> Result<Self> {
        if !bytes.starts_with(b"PK") {
            return Ok(Self::Xls(Box::new(
                Xls::new(Cursor::new(bytes)).map_err(damaged)?,
            )));
        }
        let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        let is_ods = archive.index_for_name("content.xml").is_some();
        if !is_ods && archive.index_for_name("[Content_Types].xml").is_none() {
            refuse!(
                "this is a zip archive, not a workbook; unpack it, and give the network's own file"
            );
        }
        // The sizes that an archive declares may be false, so it is unpacked once into nothing.
        let mut room = limits::expanded(bytes.len() as u64);
        for index in 0..archive.len() {
            let mut entry = archive.by_index(index).map_err(damaged)?.take(room + 1);
            let Some(left) =
                room.checked_sub(io::copy(&mut entry, &mut io::sink()).map_err(damaged)?)
            else {
                refuse!(
                    "the workbook grows more than {} times when unpacked; save the sheet as CSV",
                    limits::EXPANSION
                );
            };
            room = left;
        }
        Ok(if is_ods {
            Self::Ods(Box::new(Ods::new(Cursor::new(bytes)).map_err(damaged)?))
        } else {
            Self::Xlsx(Box::new(Xlsx::new(Cursor::new(bytes)).map_err(damaged)?))
        })
    }

    fn sheets(&self) -> Vec<calamine::Sheet> {
        match self {
            Self::Xlsx(book) => book.sheets_metadata(),
            Self::Xls(book) => book.sheets_metadata(),
            Self::Ods(book) => book.sheets_metadata(),
        }
        .to_vec()
    }

    /// A sheet, as far as `rows` below its first cell.
    fn sheet(&mut self, name: &str, rows: u32) -> Result<Sheet> {
        let mut sheet = Sheet::default();
        let range = match self {
            Self::Xlsx(book) => {
                let mut cells = book.worksheet_cells_reader(name).map_err(damaged)?;
                while let Some(cell) = cells.next_cell().map_err(damaged)? {
                    if !sheet.add(cell.get_position(), &cell.get_value().clone().into(), rows)? {
                        break;
                    }
                }
                return Ok(sheet);
            }
            Self::Xls(book) => book.worksheet_range(name).map_err(damaged)?,
            Self::Ods(book) => book.worksheet_range(name).map_err(damaged)?,
        };
        let (top, left) = range.start().unwrap_or((0, 0));
        for (row, column, data) in range.used_cells() {
            if !sheet.add((top + row as u32, left + column as u32), data, rows)? {
                break;
            }
        }
        Ok(sheet)
    }
}

impl Sheet {
    /// Returns whether more is wanted.
    fn add(&mut self, (row, column): (u32, u32), data: &Data, rows: u32) -> Result<bool> {
        let first = self.cells.first().map_or(row, |cell| cell.0);
        let text = match data {
            _ if row.saturating_sub(first) >= rows => return Ok(false),
            Data::String(text) => split::trimmed(text).to_owned(),
            Data::DateTime(time) if time.is_datetime() => {
                let (year, month, day, ..) = time.to_ymd_hms_milli();
                let date = format!("{year:04}-{month:02}-{day:02}");
                self.first_date.get_or_insert_with(|| (row, date.clone()));
                date
            }
            other => other.to_string(),
        };
        if !text.is_empty() {
            self.width = self.width.max(column as usize + 1);
            if self.width > limits::COLUMNS
                || (row.abs_diff(first) as usize + 1) * self.width > limits::SHEET_CELLS
            {
                refuse!(at row as usize + 1, "the sheet spans more than {} cells; clear stray cells, or save it as CSV", limits::SHEET_CELLS);
            }
            self.cells.push((row, column, text));
        }
        Ok(true)
    }
}
