//! Ground costs. All arrays are contiguous and checked already.

use std::sync::Arc;

use dotmark_transport::{
    self as transport, Cloud, Costs, Dense, Dummies, Extent, Geometry, Graph, Grids, Metric,
    Points, Power, Shape, Sparse,
};
use numpy::{
    PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArrayDyn, PyUntypedArrayMethods,
};
use pyo3::prelude::*;

use crate::arrays::{Table, by_rows};
use crate::runtime::InputError;

#[pyclass(frozen, module = "dotmark._core")]
pub struct Ground {
    held: Arc<Held>,
    dummy: Option<Dummies>,
}

enum Held {
    Owned(Geometry<'static>),
    /// A dense matrix stays in its array: values and residues.
    Dense(Py<PyArray2<f64>>, Option<Py<PyArray2<f64>>>),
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
            Held::Dense(values, residues) => {
                let values = values.bind(py).try_readonly()?;
                let residues = residues.as_ref().map(|r| r.bind(py).try_readonly()).transpose()?;
                let residues = residues.as_ref().map(by_rows).transpose()?;
                let dense = Dense::new(by_rows(&values)?, residues, values.shape()[1]);
                work(&Geometry::Listed(Costs::Dense(dense)))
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

    /// These grids, which have one shape, with barriers in them.
    fn around(&self, py: Python, blocked: PyReadonlyArray1<bool>) -> PyResult<Self> {
        let Held::Owned(Geometry::Grids(grids)) = *self.held else {
            return Err(InputError::new_err("only grids have barriers"));
        };
        let blocked = blocked.to_vec()?;
        let graph = py.detach(|| Box::new(Graph::new(grids, blocked)));
        Ok(Self::holding(Held::Owned(Geometry::Graph(graph))))
    }

    #[staticmethod]
    fn points(x: Table, y: Table, periods: Vec<f64>, metric: &str, p: f64) -> PyResult<Self> {
        let cloud =
            |table: Table| PyResult::Ok(Cloud::new(by_rows(&table)?.to_vec(), table.shape()[1]));
        let points =
            Points { sources: cloud(x)?, targets: cloud(y)?, periods, power: power(metric, p)? };
        Ok(Self::listed(Costs::Points(points)))
    }

    #[staticmethod]
    fn dense(values: Py<PyArray2<f64>>, residues: Option<Py<PyArray2<f64>>>) -> Self {
        Self::holding(Held::Dense(values, residues))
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

/// How far two clouds reach along each axis; and the greatest magnitude of a coordinate, which is
/// infinite if one is not finite.
#[pyfunction]
pub fn extents(x: Table, y: Table) -> PyResult<(Vec<f64>, f64)> {
    let dimension = x.shape()[1];
    let (mut low, mut high) = (vec![f64::MAX; dimension], vec![f64::MIN; dimension]);
    let mut largest = 0.0;
    for coordinates in [by_rows(&x)?, by_rows(&y)?] {
        if !coordinates.iter().fold(true, |all, x| all & x.is_finite()) {
            largest = f64::INFINITY;
        }
        for (axis, ends) in transport::bounds(coordinates, dimension).into_iter().enumerate() {
            (low[axis], high[axis]) = (low[axis].min(ends.0), high[axis].max(ends.1));
            largest = ends.1.max(-ends.0).max(largest);
        }
    }
    let has_pairs = !(x.is_empty() || y.is_empty());
    let extent = |(low, high): (f64, f64)| if has_pairs { high - low } else { 0.0 };
    Ok((low.into_iter().zip(high).map(extent).collect(), largest))
}

/// The greatest finite magnitude; and the least cost, which is minus infinity if one is invalid.
#[pyfunction]
pub fn cost_extent(costs: PyReadonlyArrayDyn<f64>) -> PyResult<(f64, f64)> {
    let extent = Extent::of(costs.as_slice()?);
    Ok((extent.largest, extent.least))
}
