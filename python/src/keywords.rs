//! Options by keyword, parsed as the command line parses them.

use std::collections::BTreeMap;

use mmsb::internal::{FIT_SETTINGS, READ_SETTINGS, Setting};
use mmsb::{FitOptions, ReadOptions};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

/// The text of each option that was given.
#[derive(FromPyObject)]
pub struct Keywords(BTreeMap<String, String>);

impl Keywords {
    pub fn for_reading(&self) -> PyResult<ReadOptions> {
        self.parse(READ_SETTINGS)
    }

    pub fn for_fitting(&self) -> PyResult<FitOptions> {
        self.parse(FIT_SETTINGS)
    }

    /// The words that give these options on a command line.
    fn words<T: Default>(&self, settings: &[Setting<T>]) -> PyResult<Vec<String>> {
        self.parse(settings)?;
        let words = |setting: &Setting<T>| Some(setting.words(self.0.get(&setting.keyword())?));
        Ok(settings.iter().filter_map(words).flatten().collect())
    }

    fn parse<T: Default>(&self, settings: &[Setting<T>]) -> PyResult<T> {
        let mut options = T::default();
        for (name, text) in &self.0 {
            let Some(setting) = settings.iter().find(|setting| setting.keyword() == *name) else {
                return Err(PyTypeError::new_err(format!("there is no option {name:?}")));
            };
            (setting.set)(&mut options, text.as_ref())
                .map_err(|cause| PyValueError::new_err(format!("{name}={text:?}: {cause}")))?;
        }
        Ok(options)
    }
}

/// Each keyword, with its help.
pub fn help_by_keyword<T>(settings: &[Setting<T>]) -> BTreeMap<String, &'static str> {
    let entry = |setting: &Setting<T>| (setting.keyword(), setting.help);
    settings.iter().map(entry).collect()
}

#[pyfunction]
pub fn flags(fitting: Keywords, reading: Keywords) -> PyResult<Vec<String>> {
    Ok([fitting.words(FIT_SETTINGS)?, reading.words(READ_SETTINGS)?].concat())
}
