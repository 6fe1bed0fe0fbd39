//! Ground costs. All arrays are contiguous and checked already.

use std::sync::Arc;

use dotmark_transport::{
    self as transport, Cloud, Costs, Dense, Dummies, Extent, Geometry, Graph, Grids, Metric,
    Points, Power, Shape, Sparse,
};
use numpy::{
    PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArrayDyn,
    PyUntypedArrayMethods,
};
use pyo3::prelude::*;

use crate::arrays::{EdgeList, Table, by_rows, listed};
use crate::runtime::InputError;

#[pyclass(frozen, module = "dotmark._core")]
pub struct Ground {
    held: Arc<Held>,
    dummy: Option<Dummies>,
}

enum Held {
    Owned(Geometry<'static>),
    /// A dense matrix stays in its array: values and residues.
    Dense(Py<PyArray2<f64>>, Option<Py<PyArray2<f64>>>, Extent),
}

impl Ground {
    pub fn lend<T>(
        &self,
        py: Python,
        work: impl FnOnce(&transport::Ground) -> PyResult<T>,
    ) -> PyResult<T> {
        let work = |geometry: &Geometry| work(&transport::Ground { geometry, dummy: self.dummy });
        match &*self.held {
            Held::Owned(geometry) => work(geometry),
            Held::Dense(values, residues, extent) => {
                let values = values.bind(py).try_readonly()?;
                let residues = residues.as_ref().map(|r| r.bind(py).try_readonly()).transpose()?;
                let residues = residues.as_ref().map(by_rows).transpose()?;
                let dense = Dense::new(by_rows(&values)?, residues, values.shape()[1]);
                work(&Geometry::Listed(Costs::Dense(dense.with_extent(*extent))))
            }
        }
    }

    fn listed(costs: Costs<'static>) -> Self {
        Self::holding(Held::Owned(Geometry::Listed(costs)))
    }

    fn holding(held: Held) -> Self {
        Self { held: Arc::new(held), dummy: None }
    }
}

fn power(name: &str, p: f64) -> PyResult<Power> {
    let metric = match name {
        "euclidean" => Metric::Euclidean,
        "cityblock" => Metric::Cityblock,
        "chebyshev" => Metric::Chebyshev,
        "greatcircle" => Metric::GreatCircle,
        _ => return Err(InputError::new_err(format!("unknown metric {name}"))),
    };
    Ok(Power { metric, p })
}

#[pymethods]
impl Ground {
    #[staticmethod]
    fn grids(
        shapes: [Shape; 2],
        steps: [f64; 3],
        wraps: [bool; 3],
        metric: &str,
        p: f64,
    ) -> PyResult<Self> {
        let grids = Grids { shapes, steps, wraps, power: power(metric, p)? };
        Ok(Self::holding(Held::Owned(Geometry::Grids(grids))))
    }

    /// For one problem, since it keeps the lengths of the paths that a solve has found. A
    /// `lattice` is two grids whose steps the edges are, but for cells that have none.
    #[staticmethod]
    fn graph(edges: &Edges, p: f64, lattice: Option<&Self>) -> Self {
        let grids = lattice.and_then(|ground| match *ground.held {
            Held::Owned(Geometry::Grids(grids)) => Some(grids),
            _ => None,
        });
        let graph = Graph::new(edges.0.clone(), p, grids);
        Self::holding(Held::Owned(Geometry::Graph(Box::new(graph))))
    }

    #[staticmethod]
    fn points(x: Table, y: Table, periods: Vec<f64>, metric: &str, p: f64) -> PyResult<Self> {
        let cloud =
            |table: Table| PyResult::Ok(Cloud::new(by_rows(&table)?.to_vec(), table.shape()[1]));
        Ok(Self::listed(Costs::Points(Points::new(
            cloud(x)?,
            cloud(y)?,
            periods,
            power(metric, p)?,
        ))))
    }

    /// The same with no copy, and no axis that wraps.
    #[staticmethod]
    fn held(x: &Coordinates, y: &Coordinates, metric: &str, p: f64) -> PyResult<Self> {
        let points = Points::new(x.0.clone(), y.0.clone(), Vec::new(), power(metric, p)?);
        Ok(Self::listed(Costs::Points(points)))
    }

    #[staticmethod]
    fn dense(
        values: Py<PyArray2<f64>>,
        residues: Option<Py<PyArray2<f64>>>,
        extent: (f64, f64, bool),
    ) -> Self {
        let (largest, least, whole) = extent;
        Self::holding(Held::Dense(values, residues, Extent { largest, least, whole }))
    }

    #[staticmethod]
    fn sparse(
        starts: PyReadonlyArray1<i64>,
        columns: PyReadonlyArray1<i64>,
        values: PyReadonlyArray1<f64>,
        residues: Option<PyReadonlyArray1<f64>>,
        width: usize,
    ) -> PyResult<Self> {
        Ok(Self::listed(Costs::Sparse(Sparse {
            starts: starts.as_slice()?.iter().map(|&start| start as usize).collect(),
            columns: columns.as_slice()?.iter().map(|&column| column as u32).collect(),
            values: values.to_vec()?,
            residues: residues.map(|residues| residues.to_vec()).transpose()?.unwrap_or_default(),
            width,
        })))
    }

    /// The same costs, and a dummy node on each side.
    fn with_dummies(&self, leaving: [f64; 2], between: f64) -> Self {
        Self { held: self.held.clone(), dummy: Some(Dummies { leaving, between }) }
    }

    /// The costs of these pairs, as the solvers see them.
    fn costs<'py>(
        &self,
        sources: PyReadonlyArray1<'py, i64>,
        targets: PyReadonlyArray1<i64>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let pairs = sources.as_slice()?.iter().zip(targets.as_slice()?);
        self.lend(sources.py(), |ground| {
            let costs = pairs.map(|(&i, &j)| ground.cost(i as usize, j as usize));
            Ok(PyArray1::from_iter(sources.py(), costs))
        })
    }
}

/// The edges of a graph, as the solvers search them.
#[pyclass(frozen, module = "dotmark._core")]
pub struct Edges(Arc<transport::Edges>);

#[pymethods]
impl Edges {
    #[new]
    fn new(py: Python, nodes: usize, edges: EdgeList, directed: bool) -> PyResult<Self> {
        let edges = listed(&edges)?;
        Ok(Self(Arc::new(py.detach(|| transport::Edges::new(nodes, edges, directed)))))
    }
}

/// A private copy of points, in the precision that they came in.
#[pyclass(frozen, module = "dotmark._core")]
pub struct Coordinates(Cloud);

#[pymethods]
impl Coordinates {
    #[new]
    fn new(table: &Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(Self(match table.extract::<PyReadonlyArray2<f32>>() {
            Ok(table) => Cloud::of_singles(by_rows(&table)?, table.shape()[1]),
            Err(_) => {
                let table: Table = table.extract()?;
                Cloud::new(by_rows(&table)?.to_vec(), table.shape()[1])
            }
        }))
    }

    /// All in one row, as doubles.
    fn values<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_vec(py, self.0.to_vec())
    }

    /// As [`extents`].
    fn extents(&self, other: &Self) -> (Vec<f64>, f64) {
        joined(self.0.bounds(), other.0.bounds())
    }
}

/// How far two clouds reach along each axis; and the greatest magnitude of a coordinate, which is
/// infinite if one is not finite.
#[pyfunction]
pub fn extents(x: Table, y: Table) -> PyResult<(Vec<f64>, f64)> {
    let bounds = |table| by_rows(table).map(|all| transport::bounds(all, x.shape()[1]));
    let (mut extents, largest) = joined(&bounds(&x)?, &bounds(&y)?);
    if x.is_empty() || y.is_empty() {
        extents.fill(0.0);
    }
    Ok((extents, largest))
}

fn joined(x: &[(f64, f64)], y: &[(f64, f64)]) -> (Vec<f64>, f64) {
    let both = || x.iter().zip(y).map(|(x, y)| (x.0.min(y.0), x.1.max(y.1)));
    let largest = both().fold(0.0, |most, (low, high)| high.max(-low).max(most));
    (both().map(|(low, high)| high - low).collect(), largest)
}

/// The greatest finite magnitude; the least cost, which is minus infinity if one is invalid; and
/// whether all are whole.
#[pyfunction]
pub fn cost_extent(costs: PyReadonlyArrayDyn<f64>) -> PyResult<(f64, f64, bool)> {
    let extent = Extent::of(costs.as_slice()?);
    Ok((extent.largest, extent.least, extent.whole))
}
