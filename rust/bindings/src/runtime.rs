//! Running Rust without the GIL while Python can still stop it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::OnceLock;

use pyo3::prelude::*;

pyo3::import_exception!(dotmark._errors, DotmarkError);
pyo3::import_exception!(dotmark._errors, InputError);
pyo3::import_exception!(dotmark._errors, InfeasibleError);
pyo3::import_exception!(dotmark._errors, TooLargeError);

/// The Python side's `Control`, as seen from Rust code that does not hold the GIL.
pub struct Watch {
    control: Py<PyAny>,
    raised: OnceLock<PyErr>,
}

impl Watch {
    /// Runs signal handlers and `Control.tick`. False means that one raised and the work must end.
    ///
    /// It takes the GIL, so call it some twenty times a second, from the calling thread.
    pub fn go_on(&self, status: Option<String>) -> bool {
        let ticked = Python::attach(|py| {
            py.check_signals()?;
            self.control.call_method1(py, "tick", (status,)).map(drop)
        });
        ticked.map_err(|error| self.raised.set(error)).is_ok()
    }
}

/// Runs `work` with the GIL released. What the watch caught is raised, and so is a panic.
pub fn detached<T: Send>(
    control: &Bound<'_, PyAny>,
    work: impl FnOnce(&Watch) -> T + Send,
) -> PyResult<T> {
    let watch = Watch { control: control.clone().unbind(), raised: OnceLock::new() };
    let outcome = control.py().detach(|| catch_unwind(AssertUnwindSafe(|| work(&watch))));
    if let Some(error) = watch.raised.into_inner() {
        return Err(error);
    }
    outcome.map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("unknown");
        DotmarkError::new_err(format!("internal error, please report it with the input: {text}"))
    })
}
