//! Running Rust without the GIL while Python can still stop it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use dotmark_common::{Control, Progress, Stopped};
use pyo3::prelude::*;

pyo3::import_exception!(dotmark._errors, DotmarkError);
pyo3::import_exception!(dotmark._errors, InputError);
pyo3::import_exception!(dotmark._errors, InfeasibleError);
pyo3::import_exception!(dotmark._errors, TimeLimitError);
pyo3::import_exception!(dotmark._errors, TooLargeError);

/// The time after the limit in which a solver that has stopped may finish its best plan.
const GRACE: Duration = Duration::from_millis(700);

/// What becomes of a result that is finished after the time limit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Late {
    Dropped,
    Kept,
}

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
            Self::Infeasible { at, .. } => {
                let error = InfeasibleError::new_err(self.to_string());
                Python::attach(|py| error.value(py).setattr("_source", at)).err().unwrap_or(error)
            }
            Self::TooLarge(_) => TooLargeError::new_err(self.to_string()),
            Self::Unsuited(_) => InputError::new_err(self.to_string()),
            Self::Stopped => Stopped.exception(),
        }
    }
}

/// The way back into Python, for Rust code that does not hold the GIL.
pub struct Caller {
    /// The last exception, and when it was raised.
    raised: Mutex<Option<(PyErr, Instant)>>,
}

impl Caller {
    /// Takes the GIL for `call`. False means that it raised, and that the work must end.
    pub fn agrees(&self, call: impl FnOnce(Python) -> PyResult<Py<PyAny>>) -> bool {
        let Err(error) = Python::attach(|py| call(py).map(drop)) else { return true };
        *self.raised.lock().expect("nothing panics under it") = Some((error, Instant::now()));
        false
    }

    /// How long ago the time limit was reached, if that is what was raised.
    fn overtime(&self) -> Option<Duration> {
        let raised = self.raised.lock().expect("nothing panics under it");
        let (error, at) = raised.as_ref()?;
        Python::attach(|py| error.is_instance_of::<TimeLimitError>(py)).then(|| at.elapsed())
    }

    fn has_raised(&self) -> bool {
        self.raised.lock().expect("nothing panics under it").is_some()
    }
}

/// Runs `work` without the GIL, under the Python side's `Control`.
pub fn run<T: Send, E: Raise>(
    control: &Bound<'_, PyAny>,
    work: impl FnOnce(&Control) -> Result<T, E> + Send,
) -> PyResult<T> {
    run_with_caller(control, Late::Dropped, |control, _| work(control))
}

/// What a call back into Python raised is raised again, and so is a panic.
pub fn run_with_caller<T: Send, E: Raise>(
    control: &Bound<'_, PyAny>,
    late: Late,
    work: impl FnOnce(&Control, &Caller) -> Result<T, E> + Send,
) -> PyResult<T> {
    let py = control.py();
    let threads = control.getattr(pyo3::intern!(py, "threads"))?.extract()?;
    let (control, caller) = (control.as_unbound(), Caller { raised: Mutex::new(None) });
    let tick = |Progress { nodes, iterations, bracket }| {
        if caller.has_raised() {
            return caller.overtime().is_some_and(|overtime| overtime < GRACE)
                && caller.agrees(|py| py.check_signals().map(|()| py.None()));
        }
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
    let is_kept = late == Late::Kept && matches!(outcome, Ok(Ok(_))) && caller.overtime().is_some();
    if let Ok(Some((error, _))) = caller.raised.into_inner()
        && !is_kept
    {
        return Err(error);
    }
    let outcome = outcome.map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("unknown");
        DotmarkError::new_err(format!("internal error, please report it with the input: {text}"))
    })?;
    outcome.map_err(Raise::exception)
}
