//! Reads a matrix whose rows are one kind of node, and whose columns are another.

use foldhash::HashSet;

use crate::error::{Result, refuse};

use crate::table::{MatrixLayout, Table, cell_value, vocabulary};
use crate::text::quoted;
use crate::{Builder, Mode, Naming, Node, Tie};

pub fn read(table: Table, layout: &MatrixLayout, builder: &mut Builder) -> Result<()> {
    let first_row = &layout.rows(&table)[0];

    builder.describe("incidence matrix");
    builder.declare_matrix();
    builder.declare_two_modes(Naming::ByEnd);

    let mut seen: [HashSet<Node>; 2] = Default::default();
    let mut add_node = |builder: &mut Builder, mode: Mode, name: Option<&str>, place: usize| {
        let name = name.map_or_else(|| (place + 1).to_string(), str::to_owned);
        if name.is_empty() {
            refuse!("a row or a column has no name; give it one");
        }
        let node = builder.try_node(&name)?;
        if !seen[mode as usize].insert(node) {
            refuse!(
                "the name {} is given twice; remove or rename one",
                quoted(&name)
            );
        }
        builder.declare_mode(node, mode);
        Ok(node)
    };

    let column_name = |place: usize| Some(layout.column_names.as_ref()?[place].as_str());
    let columns =
        (0..layout.size).map(|place| add_node(builder, Mode::Targets, column_name(place), place));
    let columns: Vec<Node> = columns
        .collect::<Result<_>>()
        .map_err(|error| error.at(table.sample[layout.titles].line))?;

    let decimal = table.decimal(&builder.options, layout.cells(&table));
    let first_line = first_row.line;
    let mut reading = std::mem::take(&mut builder.reading);
    let mut rows = 0;
    let mut has_totals = false;
    table.for_each(first_line, &mut reading, &mut |_, cells| {
        layout.width().check(cells)?;
        let name = layout
            .row_names
            .and_then(|column| cells.get(column))
            .map(AsRef::as_ref);
        if name.is_some_and(vocabulary::is_total) {
            has_totals = true;
            return Ok(());
        }

        let row = add_node(builder, Mode::Sources, name, rows)?;
        rows += 1;
        for (&column, cell) in columns.iter().zip(cells.iter().skip(layout.start)) {
            builder.cell(row, column, Tie::valued(cell_value(cell, decimal)?))?;
        }
        Ok(())
    })?;

    if has_totals {
        reading.note("skipped the row of totals");
    }
    builder.reading = reading;
    Ok(())
}
