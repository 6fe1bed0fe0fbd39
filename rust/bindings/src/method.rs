//! The choice of a discrete method, and of its start.

use dotmark_transport::{
    self as transport, Flow, InnerSolver, ShortlistSettings, Start, WarmStart,
};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

#[pyclass(frozen, module = "dotmark._core")]
pub struct Method {
    pub method: transport::Method,
    pub start: Start,
    pub warm: Option<WarmStart>,
}

pub fn start(coarse: bool) -> Start {
    if coarse { Start::Coarse } else { Start::Cold }
}

type Vector<'py, T> = PyReadonlyArray1<'py, T>;

impl Method {
    fn new(method: transport::Method, start: Start) -> Self {
        Self { method, start, warm: None }
    }
}

#[pymethods]
impl Method {
    #[staticmethod]
    fn multiscale() -> Self {
        Self::new(transport::Method::Auto, Start::Cold)
    }

    #[staticmethod]
    fn simplex(coarse: bool) -> Self {
        Self::new(transport::Method::Simplex, start(coarse))
    }

    #[staticmethod]
    fn network(coarse: bool) -> Self {
        Self::new(transport::Method::Network, start(coarse))
    }

    #[staticmethod]
    fn shortlist(
        length: Option<usize>,
        candidates: Option<usize>,
        percent: f64,
        coarse: bool,
    ) -> Self {
        let settings = ShortlistSettings { length, candidates, percent: Some(percent) };
        Self::new(transport::Method::Shortlist(settings), start(coarse))
    }

    #[staticmethod]
    fn shielding(by_rows: bool, max_arcs: usize, coarse: bool) -> Self {
        let inner = if by_rows { InnerSolver::Simplex } else { InnerSolver::Network };
        Self::new(transport::Method::Shielding { inner, max_arcs }, start(coarse))
    }

    #[staticmethod]
    fn polish(sources: Vec<u32>, targets: Vec<u32>) -> Self {
        let start = Start::Support(sources.into_iter().zip(targets).collect());
        Self::new(transport::Method::Polish, start)
    }

    /// The same method, with an earlier answer that it may begin from.
    fn starting_from(
        &self,
        entries: (Vector<i64>, Vector<i64>, Vector<f64>),
        potentials: (Vector<f64>, Vector<f64>),
    ) -> PyResult<Self> {
        let ends = entries.0.as_slice()?.iter().zip(entries.1.as_slice()?);
        let flows = ends.zip(entries.2.as_slice()?).filter_map(|((&source, &target), &mass)| {
            Some(Flow { source: source.try_into().ok()?, target: target.try_into().ok()?, mass })
        });
        let potentials = [potentials.0.as_slice()?.to_vec(), potentials.1.as_slice()?.to_vec()];
        let warm = Some(WarmStart { plan: flows.collect(), potentials });
        Ok(Self { method: self.method, start: self.start.clone(), warm })
    }
}
