//! `dotmark._core`: arrays in, arrays out, errors and signals. No algorithm lives here.

mod power;
mod runtime;

use pyo3::prelude::*;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    power::register(module)
}
