//! Masses as integers with equal totals.

use dotmark_transport::{Quantized, Weights};
use numpy::{PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn};
use pyo3::prelude::*;

#[pyclass(frozen, module = "dotmark._core")]
pub struct Masses(pub Quantized);

enum Side<'py> {
    Whole(PyReadonlyArrayDyn<'py, i64>),
    Real(PyReadonlyArrayDyn<'py, f64>),
}

impl<'py> Side<'py> {
    fn new(array: &Bound<'py, PyAny>) -> PyResult<Self> {
        Ok(match array.cast::<PyArrayDyn<f64>>() {
            Ok(real) => Self::Real(real.try_readonly()?),
            Err(_) => Self::Whole(array.extract()?),
        })
    }

    fn weights(&self) -> PyResult<Weights<'_>> {
        Ok(match self {
            Self::Whole(array) => Weights::Whole(array.as_slice()?),
            Self::Real(array) => Weights::Real(array.as_slice()?),
        })
    }
}

/// `None` if the arrays, contiguous int64 or float64, are not masses.
#[pyfunction]
pub fn quantize(source: &Bound<'_, PyAny>, target: &Bound<'_, PyAny>) -> PyResult<Option<Masses>> {
    let sides = (Side::new(source)?, Side::new(target)?);
    Ok(Quantized::new(sides.0.weights()?, sides.1.weights()?).map(Masses))
}

#[pymethods]
impl Masses {
    #[getter]
    fn total(&self) -> i64 {
        self.0.counts.total
    }

    #[getter]
    fn exact(&self) -> bool {
        self.0.exact
    }

    #[getter]
    fn whole(&self) -> bool {
        self.0.totals.iter().all(|total| total.whole)
    }

    /// What the caller's masses on one side add up to, as `count * unit * 2**exponent`.
    fn given_total(&self, side: usize) -> (u128, u64, i32) {
        let total = self.0.totals[side % 2];
        (total.count, total.unit, total.exponent)
    }

    fn counts<'py>(&self, py: Python<'py>, side: usize) -> Bound<'py, PyArray1<i64>> {
        PyArray1::from_slice(py, self.0.counts.side(side % 2))
    }
}
