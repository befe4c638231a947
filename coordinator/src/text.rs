//! Text that came from another process.

/// The first `most` characters, made fit for logs and terminals.
pub fn printable(text: &str, most: usize) -> String {
    let start: String = text.chars().take(most).collect();
    start.replace(char::is_control, " ")
}
