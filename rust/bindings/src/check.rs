//! The dual side of the optimality check. All arrays are contiguous and checked already.

use dotmark_check::{Line, Metric, Power, Shape};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::arrays::{EdgeList, Table, by_rows, listed};
use crate::runtime::{InputError, run};

type Potentials<'py> = [PyReadonlyArray1<'py, f64>; 2];

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Paths>()?;
    module.add_function(wrap_pyfunction!(sphere_violation, module)?)?;
    module.add_function(wrap_pyfunction!(grid_violation, module)?)?;
    module.add_function(wrap_pyfunction!(axes_violation, module)?)?;
    module.add_function(wrap_pyfunction!(points_violation, module)?)
}

fn power((name, p): (String, f64)) -> PyResult<Power> {
    let metric = match name.as_str() {
        "euclidean" => Metric::Euclidean,
        "cityblock" => Metric::Cityblock,
        "chebyshev" => Metric::Chebyshev,
        _ => return Err(InputError::new_err(format!("unknown metric {name}"))),
    };
    Ok(Power { metric, p })
}

#[pyfunction]
fn grid_violation(
    shapes: [Shape; 2],
    spacing: [f64; 3],
    wraps: [bool; 3],
    cost: (String, f64),
    potentials: Potentials,
    control: &Bound<'_, PyAny>,
) -> PyResult<f64> {
    let (power, uv) = (power(cost)?, [potentials[0].as_slice()?, potentials[1].as_slice()?]);
    run(control, |control| {
        dotmark_check::grid_violation(shapes, spacing, wraps, power, uv, control)
    })
}

/// Each of the `lines` has the places of the sources, those of the targets, and the period.
#[pyfunction]
fn axes_violation(
    lines: Vec<(Vec<f64>, Vec<f64>, f64)>,
    cost: (String, f64),
    potentials: Potentials,
    control: &Bound<'_, PyAny>,
) -> PyResult<f64> {
    let (power, uv) = (power(cost)?, [potentials[0].as_slice()?, potentials[1].as_slice()?]);
    let line = |(sources, targets, period)| Line { sources, targets, period };
    let lines = lines.into_iter().map(line).collect();
    run(control, |control| dotmark_check::axes_violation(lines, power, uv, control))
}

#[pyfunction]
fn points_violation(
    places: [Table; 2],
    periods: Vec<f64>,
    cost: (String, f64),
    potentials: Potentials,
    control: &Bound<'_, PyAny>,
) -> PyResult<f64> {
    let (power, uv) = (power(cost)?, [potentials[0].as_slice()?, potentials[1].as_slice()?]);
    let xy = [by_rows(&places[0])?, by_rows(&places[1])?];
    run(control, |control| dotmark_check::points_violation(xy, &periods, power, uv, control))
}

/// For unit vectors.
#[pyfunction]
fn sphere_violation(
    places: [Table; 2],
    radius: f64,
    p: f64,
    potentials: Potentials,
    control: &Bound<'_, PyAny>,
) -> PyResult<f64> {
    let power = Power { metric: Metric::GreatCircle(radius), p };
    let uv = [potentials[0].as_slice()?, potentials[1].as_slice()?];
    let (xy, periods) = ([by_rows(&places[0])?, by_rows(&places[1])?], [f64::INFINITY; 3]);
    run(control, |control| dotmark_check::points_violation(xy, &periods, power, uv, control))
}

/// The edges of a graph, as the check searches them.
#[pyclass(frozen, module = "dotmark._core")]
struct Paths(dotmark_check::Graph);

#[pymethods]
impl Paths {
    #[new]
    fn new(py: Python, nodes: usize, edges: EdgeList, directed: bool) -> PyResult<Self> {
        let edges = listed(&edges)?;
        Ok(Self(py.detach(|| dotmark_check::Graph::new(nodes, edges, directed))))
    }

    fn violation(
        &self,
        p: f64,
        potentials: Potentials,
        control: &Bound<'_, PyAny>,
    ) -> PyResult<f64> {
        let uv = [potentials[0].as_slice()?, potentials[1].as_slice()?];
        run(control, |control| self.0.violation(p, uv, control))
    }

    /// The length of the edge between each two `ends`; infinite where there is none.
    fn edges<'py>(
        &self,
        ends: [PyReadonlyArray1<'py, i64>; 2],
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let pairs = ends[0].as_slice()?.iter().zip(ends[1].as_slice()?);
        let lengths = pairs.map(|(&tail, &head)| self.0.edge(tail as usize, head as usize));
        Ok(PyArray1::from_iter(ends[0].py(), lengths))
    }

    fn lengths<'py>(
        &self,
        ends: [PyReadonlyArray1<i64>; 2],
        heights: Option<PyReadonlyArray1<f64>>,
        limit: f64,
        control: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let pairs = ends[0].as_slice()?.iter().zip(ends[1].as_slice()?);
        let pairs: Vec<_> = pairs.map(|(&i, &j)| (i as usize, j as usize)).collect();
        let heights = heights.as_ref().map(|heights| heights.as_slice()).transpose()?;
        let lengths = run(control, |control| self.0.lengths(&pairs, heights, limit, control))?;
        Ok(lengths.into_pyarray(control.py()))
    }
}
