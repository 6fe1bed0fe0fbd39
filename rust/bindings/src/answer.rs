//! A finished solve. Its arrays are made when they are asked for.

use dotmark_transport::{Flow, Solution};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

type Floats<'py> = Bound<'py, PyArray1<f64>>;
pub type Integers<'py> = Bound<'py, PyArray1<i64>>;
/// Sources, targets and masses.
pub type Entries<'py> = (Integers<'py>, Integers<'py>, Floats<'py>);

pub fn entries<'py>(py: Python<'py>, plan: &[Flow]) -> Entries<'py> {
    let bins = |end: fn(&Flow) -> u32| plan.iter().map(move |flow| i64::from(end(flow)));
    (
        PyArray1::from_iter(py, bins(|flow| flow.source)),
        PyArray1::from_iter(py, bins(|flow| flow.target)),
        PyArray1::from_iter(py, plan.iter().map(|flow| flow.mass)),
    )
}

/// With its mass times `scale`, but not above that of its source or its target by rounding.
pub fn within(flow: &Flow, scale: f64, sides: [&[f64]; 2]) -> Flow {
    const ROUNDING: f64 = 16.0 * f64::EPSILON;
    let (mass, ends) = (flow.mass * scale, sides.iter().zip([flow.source, flow.target]));
    let bins = ends.filter_map(|(side, bin)| side.get(bin as usize).copied());
    Flow { mass: bins.filter(|bin| mass - bin <= ROUNDING * mass).fold(mass, f64::min), ..*flow }
}

#[pyclass(frozen, module = "dotmark._core")]
pub struct Answer {
    pub solution: Solution,
    #[pyo3(get)]
    pub iterations: u64,
}

#[pymethods]
impl Answer {
    #[getter]
    fn mean_cost(&self) -> f64 {
        self.solution.mean_cost
    }

    /// The sum of integer mass times cost as `(high << 64) + low`, if it is known exactly.
    #[getter]
    fn exact_sum(&self) -> Option<(i128, i128)> {
        self.solution.exact_cost.map(|sum| (sum.high, sum.low))
    }

    #[getter]
    fn approximate(&self) -> bool {
        self.solution.approximate
    }

    /// Whether the empty bins have their potentials too.
    #[getter]
    fn is_complete(&self) -> bool {
        !self.solution.potentials.iter().flatten().any(|potential| potential.is_nan())
    }

    #[getter]
    fn route(&self) -> &'static str {
        self.solution.route
    }

    #[getter]
    fn neighbourhood_sizes(&self) -> Vec<usize> {
        self.solution.neighbourhood_sizes.clone()
    }

    fn entries<'py>(&self, py: Python<'py>) -> Entries<'py> {
        entries(py, &self.solution.plan)
    }

    fn flow<'py>(&self, py: Python<'py>) -> Entries<'py> {
        entries(py, &self.solution.flow)
    }

    /// The entries [`within`] these masses.
    fn entries_within<'py>(
        &self,
        scale: f64,
        source: PyReadonlyArray1<'py, f64>,
        target: PyReadonlyArray1<'py, f64>,
    ) -> PyResult<Entries<'py>> {
        let sides = [source.as_slice()?, target.as_slice()?];
        let plan: Vec<Flow> =
            self.solution.plan.iter().map(|own| within(own, scale, sides)).collect();
        Ok(entries(source.py(), &plan))
    }

    fn potentials<'py>(&self, py: Python<'py>) -> (Floats<'py>, Floats<'py>) {
        self.solution.potentials.each_ref().map(|side| PyArray1::from_slice(py, side)).into()
    }
}
