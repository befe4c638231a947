//! A network that is ready to be fitted.

use pyo3::prelude::*;

#[pyclass(frozen, module = "mmsb._core")]
pub struct Network(pub mmsb::Network);

#[pymethods]
impl Network {
    fn notes(&self) -> Vec<String> {
        self.0.notes()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings()
    }
}
