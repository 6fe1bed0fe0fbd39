//! `dotmark._core`: arrays in, arrays out, errors and signals. No algorithm lives here.

#[cfg(target_os = "linux")]
mod allocator;
mod answer;
mod arrays;
mod check;
mod ground;
mod many;
mod masses;
mod method;
mod power;
mod runtime;
mod table;
mod transport;

use pyo3::prelude::*;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    transport::register(module)?;
    many::register(module)?;
    check::register(module)?;
    table::register(module)?;
    power::register(module)
}
