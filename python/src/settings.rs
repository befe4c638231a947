//! Options by name, parsed as the command line parses them.

use std::collections::HashMap;
use std::fmt::Display;
use std::str::FromStr;

use mmsb::{FitOptions, ReadOptions};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

#[derive(FromPyObject)]
pub struct Settings(HashMap<String, String>);

fn parse<T: FromStr<Err: Display>>(name: &str, text: &str) -> PyResult<T> {
    text.parse()
        .map_err(|cause| PyValueError::new_err(format!("{name}={text:?}: {cause}")))
}

fn unknown<T>(name: &str) -> PyResult<T> {
    Err(PyTypeError::new_err(format!("there is no option {name:?}")))
}

impl Settings {
    pub fn for_reading(&self) -> PyResult<ReadOptions> {
        let mut options = ReadOptions::default();
        for (name, text) in &self.0 {
            match name.as_str() {
                "directed" => options.directed = Some(parse(name, text)?),
                "values" => options.values = parse(name, text)?,
                "unlisted" => options.unlisted = parse(name, text)?,
                "missing" => options.missing = Some(text.into()),
                "format" => options.format = Some(parse(name, text)?),
                "encoding" => options.encoding = Some(text.clone()),
                "separator" => options.separator = Some(parse(name, text)?),
                "header" => options.header = Some(parse(name, text)?),
                "skip" => options.skip = Some(parse(name, text)?),
                "comment" => options.comment = Some(text.clone()),
                "decimal" => options.decimal = Some(parse(name, text)?),
                "sheet" => options.sheet = Some(text.clone()),
                "source" => options.source = Some(text.clone()),
                "target" => options.target = Some(text.clone()),
                "weight" => options.weight = Some(text.clone()),
                "relation" => options.relation = Some(text.clone()),
                "replicate" => options.replicate = Some(text.clone()),
                "node_names" => options.node_names = Some(text.clone()),
                _ => return unknown(name),
            }
        }
        Ok(options)
    }

    pub fn for_fitting(&self) -> PyResult<FitOptions> {
        let mut options = FitOptions::default();
        for (name, text) in &self.0 {
            match name.as_str() {
                "model" | "engine" if text == "auto" => {}
                "k" => options.groups = parse(name, text)?,
                "select" => options.select = Some(parse(name, text)?),
                "model" => options.model = Some(parse(name, text)?),
                "engine" => options.engine = Some(parse(name, text)?),
                "seed" => options.seed = parse(name, text)?,
                "restarts" => options.restarts = Some(parse(name, text)?),
                "max_iter" => options.max_iter = Some(parse(name, text)?),
                "tol" => options.tol = Some(parse(name, text)?),
                "init" => options.init = Some(text.into()),
                "prior" => options.prior = Some(text.into()),
                "prior_strength" => options.prior_strength = Some(parse(name, text)?),
                "blocks" => options.blocks = Some(text.into()),
                "alpha" => {
                    options.alpha = Some(
                        text.split(',')
                            .map(|part| parse(name, part))
                            .collect::<PyResult<_>>()?,
                    )
                }
                "rho" => options.rho = Some(parse(name, text)?),
                "burn_in" => options.burn_in = Some(parse(name, text)?),
                "draws" => options.draws = Some(parse(name, text)?),
                "chains" => options.chains = Some(parse(name, text)?),
                _ => return unknown(name),
            }
        }
        Ok(options)
    }
}
