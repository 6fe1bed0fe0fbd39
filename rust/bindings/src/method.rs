//! The choice of a discrete method, and of its start.

use dotmark_transport::{self as transport, InnerSolver, ShortlistSettings, Start};
use pyo3::prelude::*;

#[pyclass(frozen, module = "dotmark._core")]
pub struct Method {
    pub method: transport::Method,
    pub start: Start,
}

pub fn start(coarse: bool) -> Start {
    if coarse { Start::Coarse } else { Start::Cold }
}

#[pymethods]
impl Method {
    #[staticmethod]
    fn multiscale() -> Self {
        Self { method: transport::Method::Auto, start: Start::Cold }
    }

    #[staticmethod]
    fn simplex(coarse: bool) -> Self {
        Self { method: transport::Method::Simplex, start: start(coarse) }
    }

    #[staticmethod]
    fn network(coarse: bool) -> Self {
        Self { method: transport::Method::Network, start: start(coarse) }
    }

    #[staticmethod]
    fn shortlist(
        length: Option<usize>,
        candidates: Option<usize>,
        percent: f64,
        coarse: bool,
    ) -> Self {
        let settings = ShortlistSettings { length, candidates, percent: Some(percent) };
        Self { method: transport::Method::Shortlist(settings), start: start(coarse) }
    }

    #[staticmethod]
    fn shielding(by_rows: bool, max_arcs: usize, coarse: bool) -> Self {
        let inner = if by_rows { InnerSolver::Simplex } else { InnerSolver::Network };
        Self { method: transport::Method::Shielding { inner, max_arcs }, start: start(coarse) }
    }

    #[staticmethod]
    fn polish(sources: Vec<u32>, targets: Vec<u32>) -> Self {
        let start = Start::Support(sources.into_iter().zip(targets).collect());
        Self { method: transport::Method::Polish, start }
    }
}
