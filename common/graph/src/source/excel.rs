//! Workbooks: `.xlsx`, `.xls` and OpenDocument's `.ods`.

use std::io::{self, Cursor, Read};

use calamine::{Data, Ods, Reader, SheetType, SheetVisible, Xls, Xlsx};
use zip::ZipArchive;

use super::guard::guarded;
use crate::error::{Result, refuse, refuse_at};
use crate::table::{Record, TITLE_ROWS, Table, split, vocabulary};
use crate::text::{LONGEST_CAUSE, listed, quoted, shortened};
use crate::{ReadError, ReadOptions, Reading, limits};

/// How the name of a sheet of links starts.
const SHEET_WORDS: [&str; 6] = ["edge", "link", "tie", "interaction", "adjacency", "matrix"];

pub fn open(bytes: Vec<u8>, options: &ReadOptions, reading: &mut Reading) -> Result<Table> {
    let sheet = guarded("workbook", || {
        let mut book = Workbook::open(&bytes)?;
        let name = match &options.sheet {
            Some(wanted) => find_sheet(&book, wanted)?,
            None => likeliest_sheet(&mut book, reading)?,
        };
        book.sheet(reading.sheet.insert(name), u32::MAX)
    })?;

    if let Some((line, date)) = sheet.first_date.as_ref().filter(|_| options.time.is_none()) {
        reading.note(format!(
            "row {line} holds the date {date}; if it was typed as a name, Excel has changed it"
        ));
    }

    let skip = options.skip.unwrap_or(0);
    let records = sheet.into_records().filter(move |row| row.line > skip);
    Table::from_records(records.map(Ok), false)
}

/// The sheet that the user names, by its name or its number.
fn find_sheet(book: &Workbook, wanted: &str) -> Result<String> {
    let names = book.sheet_names();
    if let Some(name) = names.iter().find(|name| name.eq_ignore_ascii_case(wanted)) {
        return Ok(name.clone());
    }
    if let Ok(number) = wanted.parse::<usize>()
        && (1..=names.len()).contains(&number)
    {
        return Ok(names[number - 1].clone());
    }

    let wanted = quoted(wanted);
    refuse!("--sheet {wanted} is no sheet; there are {}", listed(names))
}

/// What speaks for a sheet, the weightiest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct SheetRank {
    is_visible: bool,
    is_named_for_links: bool,
    has_header: bool,
    is_table: bool,
}

/// The first of the sheets that rank highest.
fn likeliest_sheet(book: &mut Workbook, reading: &mut Reading) -> Result<String> {
    let mut candidates = Vec::new();
    for sheet in book.sheets().to_vec() {
        if sheet.typ != SheetType::WorkSheet {
            continue;
        }
        let top = book.sheet(&sheet.name, TITLE_ROWS as u32)?;
        if top.cells.is_empty() {
            continue;
        }

        let word = vocabulary::plain(&sheet.name);
        let is_header = |row: Record| vocabulary::ends(&row.cells).is_some();
        let rank = SheetRank {
            is_visible: sheet.visible == SheetVisible::Visible,
            is_named_for_links: SHEET_WORDS.iter().any(|start| word.starts_with(start)),
            is_table: top.width > 1,
            has_header: top.into_records().any(is_header),
        };
        candidates.push((rank, sheet.name));
    }

    let Some((_, name)) = candidates.iter().rev().max_by_key(|(rank, _)| *rank) else {
        refuse!("the workbook is empty")
    };
    if candidates.iter().filter(|(rank, _)| rank.is_table).count() > 1 {
        reading.warn(format!(
            "read the sheet {} of {}; --sheet chooses another",
            quoted(name),
            listed(book.sheet_names())
        ));
    }
    Ok(name.clone())
}

fn damaged(error: impl ToString) -> ReadError {
    let cause = shortened(&error.to_string(), LONGEST_CAUSE);
    ReadError::new(format!(
        "the workbook or archive is damaged, cut short or locked ({cause}); save or copy it again"
    ))
}

type InMemory<'a> = Cursor<&'a [u8]>;

enum Workbook<'a> {
    Xlsx(Box<Xlsx<InMemory<'a>>>),
    Xls(Box<Xls<InMemory<'a>>>),
    Ods(Box<Ods<InMemory<'a>>>),
}

impl<'a> Workbook<'a> {
    fn open(bytes: &'a [u8]) -> Result<Self> {
        let file = Cursor::new(bytes);
        if !bytes.starts_with(b"PK") {
            return Ok(Self::Xls(Box::new(Xls::new(file).map_err(damaged)?)));
        }

        let mut archive = ZipArchive::new(file.clone()).map_err(damaged)?;
        let is_ods = archive.index_for_name("content.xml").is_some();
        check_expansion(&mut archive, limits::expanded(bytes.len() as u64))?;

        if is_ods {
            Ok(Self::Ods(Box::new(Ods::new(file).map_err(damaged)?)))
        } else {
            Ok(Self::Xlsx(Box::new(Xlsx::new(file).map_err(damaged)?)))
        }
    }

    fn sheets(&self) -> &[calamine::Sheet] {
        match self {
            Self::Xlsx(book) => book.sheets_metadata(),
            Self::Xls(book) => book.sheets_metadata(),
            Self::Ods(book) => book.sheets_metadata(),
        }
    }

    fn sheet_names(&self) -> Vec<String> {
        let sheets = self.sheets().iter();
        sheets.map(|sheet| sheet.name.clone()).collect()
    }

    /// A sheet, as far as `rows` below its first cell.
    fn sheet(&mut self, name: &str, rows: u32) -> Result<Sheet> {
        let mut sheet = Sheet::default();
        let range = match self {
            Self::Xlsx(book) => {
                let mut cells = book.worksheet_cells_reader(name).map_err(damaged)?;
                while let Some(cell) = cells.next_cell().map_err(damaged)? {
                    let data = cell.get_value().clone().into();
                    if !sheet.add(cell.get_position(), &data, rows)? {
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

/// The sizes that an archive declares may be false, so it is unpacked once into nothing.
fn check_expansion(archive: &mut ZipArchive<InMemory>, mut room: u64) -> Result<()> {
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index).map_err(damaged)?.take(room + 1);
        let size = io::copy(&mut entry, &mut io::sink()).map_err(damaged)?;
        if size > room {
            refuse!(
                "the workbook grows more than {} times when unpacked; save the sheet as CSV",
                limits::EXPANSION
            );
        }
        room -= size;
    }
    Ok(())
}

struct Cell {
    row: u32,
    column: u32,
    text: String,
}

#[derive(Default)]
struct Sheet {
    /// The cells that hold something, in the order of the rows.
    cells: Vec<Cell>,
    width: usize,
    /// With its line.
    first_date: Option<(usize, String)>,
}

impl Sheet {
    /// Returns whether more is wanted.
    fn add(&mut self, (row, column): (u32, u32), data: &Data, rows: u32) -> Result<bool> {
        let first_row = self.cells.first().map_or(row, |cell| cell.row);
        if row.saturating_sub(first_row) >= rows {
            return Ok(false);
        }

        let line = row as usize + 1;
        let text = self.text_of(data, line);
        if text.is_empty() {
            return Ok(true);
        }

        self.width = self.width.max(column as usize + 1);
        let height = row.abs_diff(first_row) as usize + 1;
        if self.width > limits::COLUMNS || height * self.width > limits::SHEET_CELLS {
            refuse_at!(
                line,
                "the sheet spans more than {} cells; clear stray cells, or save it as CSV",
                limits::SHEET_CELLS
            );
        }

        self.cells.push(Cell { row, column, text });
        Ok(true)
    }

    fn text_of(&mut self, data: &Data, line: usize) -> String {
        match data {
            Data::String(text) => split::trimmed(text).to_owned(),
            Data::DateTime(time) if time.is_datetime() => {
                let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
                let mut date = format!("{year:04}-{month:02}-{day:02}");
                if [hour, minute, second] != [0; 3] {
                    date.push_str(&format!(" {hour:02}:{minute:02}:{second:02}"));
                }
                self.first_date.get_or_insert_with(|| (line, date.clone()));
                date
            }
            other => other.to_string(),
        }
    }

    fn into_records(self) -> impl Iterator<Item = Record> {
        let width = self.width;
        let mut cells = self.cells.into_iter().peekable();

        std::iter::from_fn(move || {
            let row = cells.peek()?.row;
            let mut record = Record {
                line: row as usize + 1,
                cells: vec![String::new(); width],
            };
            while let Some(cell) = cells.next_if(|cell| cell.row == row) {
                record.cells[cell.column as usize] = cell.text;
            }
            Some(record)
        })
    }
}
