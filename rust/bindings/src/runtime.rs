//! Running Rust without the GIL while Python can still stop it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::OnceLock;

use dotmark_common::{Control, Progress, Stopped};
use pyo3::prelude::*;

pyo3::import_exception!(dotmark._errors, DotmarkError);
pyo3::import_exception!(dotmark._errors, InputError);
pyo3::import_exception!(dotmark._errors, InfeasibleError);
pyo3::import_exception!(dotmark._errors, TooLargeError);

/// An error of the Rust side that has a Python exception.
pub trait Raise: Send {
    fn exception(self) -> PyErr;
}

impl Raise for Stopped {
    fn exception(self) -> PyErr {
        DotmarkError::new_err("the work was stopped")
    }
}

impl Raise for dotmark_power::Error {
    fn exception(self) -> PyErr {
        InputError::new_err(self.to_string())
    }
}

impl Raise for dotmark_transport::Error {
    fn exception(self) -> PyErr {
        match self {
            Self::Infeasible { .. } => InfeasibleError::new_err(self.to_string()),
            Self::TooLarge(_) => TooLargeError::new_err(self.to_string()),
            Self::Unsuited(_) => InputError::new_err(self.to_string()),
            Self::Stopped => Stopped.exception(),
        }
    }
}

/// The way back into Python, for Rust code that does not hold the GIL.
pub struct Caller {
    raised: OnceLock<PyErr>,
}

impl Caller {
    /// Takes the GIL for `call`. False means that it raised, and that the work must end.
    pub fn agrees(&self, call: impl FnOnce(Python) -> PyResult<Py<PyAny>>) -> bool {
        Python::attach(|py| call(py).map(drop)).map_err(|error| self.raised.set(error)).is_ok()
    }
}

/// Runs `work` without the GIL, under the Python side's `Control`.
pub fn run<T: Send, E: Raise>(
    control: &Bound<'_, PyAny>,
    work: impl FnOnce(&Control) -> Result<T, E> + Send,
) -> PyResult<T> {
    run_with_caller(control, |control, _| work(control))
}

/// What a call back into Python raised is raised again, and so is a panic.
pub fn run_with_caller<T: Send, E: Raise>(
    control: &Bound<'_, PyAny>,
    work: impl FnOnce(&Control, &Caller) -> Result<T, E> + Send,
) -> PyResult<T> {
    let py = control.py();
    let threads = control.getattr(pyo3::intern!(py, "threads"))?.extract()?;
    let (control, caller) = (control.as_unbound(), Caller { raised: OnceLock::new() });
    let tick = |Progress { nodes, iterations, bracket }| {
        let status = (nodes > 0).then(|| format!("{nodes} bins, iteration {iterations}"));
        caller.agrees(|py| {
            py.check_signals()?;
            bracket
                .map(|[lower, upper]| control.call_method1(py, "narrow", (lower, upper)))
                .transpose()?;
            control.call_method1(py, "tick", (status,))
        })
    };
    let outcome = py
        .detach(|| catch_unwind(AssertUnwindSafe(|| work(&Control::new(threads, &tick), &caller))));
    if let Some(error) = caller.raised.into_inner() {
        return Err(error);
    }
    let outcome = outcome.map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("unknown");
        DotmarkError::new_err(format!("internal error, please report it with the input: {text}"))
    })?;
    outcome.map_err(Raise::exception)
}
