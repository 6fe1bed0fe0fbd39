//! The discrete solvers and the optimality check. All arrays are contiguous and checked already.

use dotmark_transport::check::{self, Power};
use dotmark_transport::{
    self as transport, Cloud, Control, Costs, Dense, Error, Extent, GridCost, Metric,
};
use dotmark_transport::{Points, Problem, Progress, Shape, Shields, Solution, Sparse};
use numpy::{
    PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArrayDyn, PyUntypedArrayMethods,
};
use pyo3::prelude::*;

use crate::answer::Answer;
use crate::masses::{Masses, quantize};
use crate::method::{Method, first_plan};
use crate::runtime::{DotmarkError, InfeasibleError, InputError, TooLargeError, detached};

type Vector<'py> = PyReadonlyArray1<'py, f64>;
type Table<'py> = PyReadonlyArray2<'py, f64>;
/// Masses, their slack, the method, and Python's `Control`.
type Task<'py> = (Bound<'py, Masses>, f64, Bound<'py, Method>, Bound<'py, PyAny>);

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Answer>()?;
    module.add_class::<Masses>()?;
    module.add_class::<Method>()?;
    module.add_function(wrap_pyfunction!(quantize, module)?)?;
    module.add_function(wrap_pyfunction!(cost_extent, module)?)?;
    module.add_function(wrap_pyfunction!(ascent_fits, module)?)?;
    module.add_function(wrap_pyfunction!(solve_ascent, module)?)?;
    module.add_function(wrap_pyfunction!(solve_points, module)?)?;
    module.add_function(wrap_pyfunction!(solve_dense, module)?)?;
    module.add_function(wrap_pyfunction!(solve_sparse, module)?)?;
    module.add_function(wrap_pyfunction!(first_support, module)?)?;
    module.add_function(wrap_pyfunction!(shielding_neighbourhood, module)?)?;
    module.add_function(wrap_pyfunction!(grid_violation, module)?)?;
    module.add_function(wrap_pyfunction!(points_violation, module)?)
}

/// Runs `work` without the GIL, and turns its errors into Python's.
fn run<T: Send>(
    control: &Bound<'_, PyAny>,
    work: impl FnOnce(&Control) -> transport::Result<T> + Send,
) -> PyResult<T> {
    let threads = control.getattr(pyo3::intern!(control.py(), "threads"))?.extract()?;
    let outcome = detached(control, |watch| {
        let report = |Progress { nodes, iterations }| {
            watch.go_on(Some(format!("{nodes} bins, iteration {iterations}")))
        };
        work(&Control::new(threads, &report))
    })?;
    outcome.map_err(|error| match error {
        Error::Infeasible { .. } => InfeasibleError::new_err(error.to_string()),
        Error::TooLarge(_) => TooLargeError::new_err(error.to_string()),
        Error::Stopped => DotmarkError::new_err(error.to_string()),
    })
}

fn answer(
    control: &Bound<'_, PyAny>,
    solve: impl FnOnce(&Control) -> transport::Result<Solution> + Send,
) -> PyResult<Answer> {
    run(control, |control| {
        Ok(Answer { solution: solve(control)?, iterations: control.progress().iterations })
    })
}

fn solve((masses, slack, method, control): Task, costs: &Costs) -> PyResult<Answer> {
    let (problem, method) = (Problem { masses: &masses.get().masses, costs, slack }, method.get());
    answer(&control, |control| transport::solve(&problem, &method.method, method.first, control))
}

fn metric(name: &str) -> PyResult<Metric> {
    match name {
        "euclidean" => Ok(Metric::Euclidean),
        "cityblock" => Ok(Metric::Cityblock),
        "chebyshev" => Ok(Metric::Chebyshev),
        _ => Err(InputError::new_err(format!("unknown metric {name}"))),
    }
}

fn points(x: &Table, y: &Table, metric: Metric, p: f64) -> PyResult<Costs<'static>> {
    let cloud = |table: &Table| PyResult::Ok(Cloud::new(table.as_slice()?, table.shape()[1]));
    Ok(Costs::Points(Points { sources: cloud(x)?, targets: cloud(y)?, metric, p }))
}

/// The greatest finite magnitude; and the least cost, which is minus infinity if one is invalid.
#[pyfunction]
fn cost_extent(costs: PyReadonlyArrayDyn<f64>) -> PyResult<(f64, f64)> {
    let extent = Extent::of(costs.as_slice()?);
    Ok((extent.largest, extent.least))
}

#[pyfunction]
fn ascent_fits(shapes: [Shape; 2], name: &str, p: f64) -> PyResult<bool> {
    Ok(GridCost::of(shapes, metric(name)?, p).is_some())
}

#[pyfunction]
fn solve_ascent(
    masses: &Masses,
    shapes: [Shape; 2],
    name: &str,
    p: f64,
    control: &Bound<'_, PyAny>,
) -> PyResult<Answer> {
    let cost = GridCost::of(shapes, metric(name)?, p)
        .ok_or_else(|| InputError::new_err("not a grid cost"))?;
    answer(control, |control| transport::solve_grid(&masses.masses, shapes, cost, control))
}

#[pyfunction]
fn solve_points(task: Task, x: Table, y: Table, name: &str, p: f64) -> PyResult<Answer> {
    solve(task, &points(&x, &y, metric(name)?, p)?)
}

#[pyfunction]
fn solve_dense(task: Task, values: Table, residues: Option<Table>) -> PyResult<Answer> {
    let residues = residues.as_ref().map(|residues| residues.as_slice()).transpose()?;
    solve(task, &Costs::Dense(Dense::new(values.as_slice()?, residues, values.shape()[1])))
}

#[pyfunction]
fn solve_sparse(
    task: Task,
    starts: PyReadonlyArray1<i64>,
    columns: PyReadonlyArray1<i64>,
    values: Vector,
) -> PyResult<Answer> {
    let sparse = Sparse {
        starts: starts.as_slice()?.iter().map(|&start| start as usize).collect(),
        columns: columns.as_slice()?.iter().map(|&column| column as u32).collect(),
        values: values.as_slice()?.to_vec(),
        width: task.0.get().masses.target.len(),
    };
    solve(task, &Costs::Sparse(sparse))
}

/// The pairs of the first plan at squared Euclidean cost, as `source * len(y) + target`.
#[pyfunction]
fn first_support<'py>(
    masses: &Masses,
    x: Table,
    y: Table,
    coarse: bool,
    control: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyArray1<i64>>> {
    let (costs, width) = (points(&x, &y, Metric::Euclidean, 2.0)?, y.shape()[0]);
    let pairs = run(control, |control| {
        transport::first_support(&masses.masses, &costs, first_plan(coarse), control)
    })?;
    Ok(PyArray1::from_iter(control.py(), pairs.iter().map(|&(i, j)| (i * width + j) as i64)))
}

/// The shielding neighbourhood of a support; both as `source * targets + target`.
#[pyfunction]
fn shielding_neighbourhood<'py>(
    masses: &Masses,
    shapes: [Shape; 2],
    support: Vec<usize>,
    control: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyArray1<i64>>> {
    let width = masses.masses.target.len();
    let support: Vec<_> = support.iter().map(|pair| (pair / width, pair % width)).collect();
    let pairs =
        run(control, |control| Shields::of_cells(&masses.masses, shapes, &support, control))?;
    Ok(PyArray1::from_iter(control.py(), pairs.iter().map(|&(i, j)| (i * width + j) as i64)))
}

#[pyfunction]
fn grid_violation(
    shapes: [Shape; 2],
    spacing: [f64; 3],
    name: &str,
    p: f64,
    potentials: (Vector, Vector),
    control: &Bound<'_, PyAny>,
) -> PyResult<f64> {
    let (power, uv) =
        (Power { metric: metric(name)?, p }, [potentials.0.as_slice()?, potentials.1.as_slice()?]);
    run(control, |control| check::grid_violation(shapes, spacing, power, uv, control))
}

#[pyfunction]
fn points_violation(
    x: Table,
    y: Table,
    name: &str,
    p: f64,
    potentials: (Vector, Vector),
    control: &Bound<'_, PyAny>,
) -> PyResult<f64> {
    let (power, uv) =
        (Power { metric: metric(name)?, p }, [potentials.0.as_slice()?, potentials.1.as_slice()?]);
    let (xy, dimension) = ([x.as_slice()?, y.as_slice()?], x.shape()[1]);
    run(control, |control| check::points_violation(xy, dimension, power, uv, control))
}
