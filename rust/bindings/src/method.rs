//! The choice of a discrete method.

use dotmark_transport::{self as transport, FirstPlan, InnerSolver, Shape, ShortlistSettings};
use pyo3::prelude::*;

#[pyclass(frozen, module = "dotmark._core")]
pub struct Method {
    pub method: transport::Method,
    pub first: FirstPlan,
}

pub fn first_plan(coarse: bool) -> FirstPlan {
    if coarse { FirstPlan::Coarse } else { FirstPlan::Greedy }
}

impl Method {
    fn new(method: transport::Method, coarse: bool) -> Self {
        Self { method, first: first_plan(coarse) }
    }
}

#[pymethods]
impl Method {
    #[staticmethod]
    fn multiscale() -> Self {
        Self::new(transport::Method::Multiscale, true)
    }

    #[staticmethod]
    fn simplex(coarse: bool) -> Self {
        Self::new(transport::Method::Simplex, coarse)
    }

    #[staticmethod]
    fn network(coarse: bool) -> Self {
        Self::new(transport::Method::Network, coarse)
    }

    #[staticmethod]
    fn shortlist(
        length: Option<usize>,
        candidates: Option<usize>,
        percent: f64,
        coarse: bool,
    ) -> Self {
        let settings = ShortlistSettings { length, candidates, percent: Some(percent) };
        Self::new(transport::Method::Shortlist(settings), coarse)
    }

    #[staticmethod]
    fn shielding(shapes: [Shape; 2], by_rows: bool, max_arcs: usize, coarse: bool) -> Self {
        let inner = if by_rows { InnerSolver::Simplex } else { InnerSolver::Network };
        Self::new(transport::Method::Shielding { shapes, inner, max_arcs }, coarse)
    }

    #[staticmethod]
    fn polish(sources: Vec<usize>, targets: Vec<usize>) -> Self {
        Self::new(transport::Method::Polish(sources.into_iter().zip(targets).collect()), false)
    }
}
