//! Names as a terminal shows them.

use mmsb_graph::text::terminal_safe;

const LONGEST_NAME: usize = 24;

pub fn short(name: &str) -> String {
    let mut kept: String = name.chars().take(LONGEST_NAME).collect();
    if kept.len() < name.len() {
        kept.push('…');
    }
    terminal_safe(&kept).into_owned()
}

pub fn column_width(names: &[String], least: usize) -> usize {
    let widths = names.iter().map(|name| name.chars().count());
    widths.fold(least, usize::max)
}
