//! Bad usage that the command line finds by itself.

/// An error that ends the command with status 2. The text names the remedy.
pub fn refusal(text: impl Into<String>) -> anyhow::Error {
    mmsb::Error::Input(text.into()).into()
}
