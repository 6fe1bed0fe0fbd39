//! The discrete solvers.

use dotmark_transport::{self as transport, Goal, Problem, Shields};
use numpy::{
    IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyUntypedArrayMethods,
};
use pyo3::prelude::*;

use crate::answer::{Answer, Entries, entries, within};
use crate::arrays::{Table, by_rows};
use crate::ground::{Coordinates, Edges, Ground, cost_extent, extents};
use crate::masses::{Masses, quantize};
use crate::method::{Method, start};
use crate::runtime::{Late, run, run_with_caller};

/// Asking Python costs more than a small solve takes, so needs up to this are taken on trust.
const TRUSTED_BYTES: usize = 8 << 20;

type Vector<'py, T> = Bound<'py, PyArray1<T>>;
type Sides<'py> = (Vector<'py, f64>, Vector<'py, f64>);

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Answer>()?;
    module.add_class::<Coordinates>()?;
    module.add_class::<Edges>()?;
    module.add_class::<Ground>()?;
    module.add_class::<Masses>()?;
    module.add_class::<Method>()?;
    module.add_function(wrap_pyfunction!(quantize, module)?)?;
    module.add_function(wrap_pyfunction!(cost_extent, module)?)?;
    module.add_function(wrap_pyfunction!(extents, module)?)?;
    module.add_function(wrap_pyfunction!(solve, module)?)?;
    module.add_function(wrap_pyfunction!(solve_quickly, module)?)?;
    module.add_function(wrap_pyfunction!(feasible_potentials, module)?)?;
    module.add("REPORTED_MASS", transport::REPORTED_MASS)?;
    module.add_function(wrap_pyfunction!(completed_potentials, module)?)?;
    module.add_function(wrap_pyfunction!(c_transform, module)?)?;
    module.add_function(wrap_pyfunction!(pair_off, module)?)?;
    module.add_function(wrap_pyfunction!(first_support, module)?)?;
    module.add_function(wrap_pyfunction!(shielding_neighbourhood, module)?)
}

/// `claim` is called with the bytes that a solver is about to take, and raises if it may not.
/// Without an `rtol`, even the lightest bins keep to tight pairs. Past the time limit, the answer
/// is the best that there is.
#[pyfunction]
fn solve(
    ground: &Ground,
    masses: &Masses,
    uncertainty: f64,
    rtol: Option<f64>,
    method: &Method,
    claim: Py<PyAny>,
    control: &Bound<'_, PyAny>,
) -> PyResult<Answer> {
    ground.lend(control.py(), |ground| {
        let goal = rtol.map_or(Goal::Tight, Goal::Within);
        let (start, warm) = (&method.start, method.warm.as_ref());
        let problem = Problem { masses: &masses.0, uncertainty, ground, start, warm, goal };
        run_with_caller(control, Late::Kept, |control, caller| {
            let claim =
                |bytes| bytes <= TRUSTED_BYTES || caller.agrees(|py| claim.call1(py, (bytes,)));
            let solution = transport::solve(&problem, method.method, &claim, control);
            solution.map(|solution| Answer { solution, iterations: control.progress().iterations })
        })
    })
}

type Dense<'py> = (Bound<'py, PyArray2<f64>>, f64, Vector<'py, f64>, Vector<'py, f64>);

/// The dense plan, its cost and the potentials, for masses with this `total`. `None` unless the problem
/// is small and plain.
#[pyfunction]
fn solve_quickly<'py>(
    source: PyReadonlyArray1<f64>,
    target: PyReadonlyArray1<f64>,
    total: f64,
    costs: Table,
    control: &Bound<'py, PyAny>,
) -> PyResult<Option<Dense<'py>>> {
    let (Ok(a), Ok(b), Ok(values)) = (source.as_slice(), target.as_slice(), by_rows(&costs)) else {
        return Ok(None);
    };
    let (py, shape) = (control.py(), [a.len(), b.len()]);
    if costs.shape() != shape {
        return Ok(None);
    }
    let found = run(control, |_| transport::Result::Ok(transport::solve_quickly([a, b], values)))?;
    let Some((solution, count)) = found else { return Ok(None) };
    let mut plan = vec![0.0; values.len()];
    for flow in solution.plan.iter().map(|flow| within(flow, total / count, [a, b])) {
        plan[flow.source as usize * shape[1] + flow.target as usize] = flow.mass;
    }
    let [u, v] = solution.potentials.map(|side| side.into_pyarray(py));
    Ok(Some((plan.into_pyarray(py).reshape(shape)?, solution.mean_cost * total, u, v)))
}

/// The greatest `u` that is feasible beside `v`, and then the greatest `v` beside that.
/// NaN in `v` marks a target to pass over.
#[pyfunction]
fn feasible_potentials<'py>(
    ground: &Ground,
    sources: usize,
    v: PyReadonlyArray1<f64>,
    control: &Bound<'py, PyAny>,
) -> PyResult<Sides<'py>> {
    let mut potentials = [vec![f64::NAN; sources], v.as_slice()?.to_vec()];
    ground.lend(control.py(), |ground| {
        run(control, |control| {
            transport::complete_potentials(ground, &mut potentials, control)?;
            potentials[1].fill(f64::NAN);
            transport::complete_potentials(ground, &mut potentials, control)
        })
    })?;
    Ok(potentials.map(|side| side.into_pyarray(control.py())).into())
}

/// With the greatest that is feasible in place of each NaN.
#[pyfunction]
fn completed_potentials<'py>(
    ground: &Ground,
    answer: &Answer,
    control: &Bound<'py, PyAny>,
) -> PyResult<Sides<'py>> {
    let mut potentials = answer.solution.potentials.clone();
    ground.lend(control.py(), |ground| {
        run(control, |control| transport::complete_potentials(ground, &mut potentials, control))
    })?;
    Ok(potentials.map(|side| side.into_pyarray(control.py())).into())
}

/// For each `wanted` bin of one side, the greatest potential that is feasible beside the `others`
/// that are not NaN. It is infinite if none of them limits it, and for the bins that are not wanted.
/// With it comes the other bin that sets the limit.
#[pyfunction]
fn c_transform<'py>(
    ground: &Ground,
    side: usize,
    wanted: PyReadonlyArray1<bool>,
    others: PyReadonlyArray1<f64>,
    control: &Bound<'py, PyAny>,
) -> PyResult<(Vector<'py, f64>, Vector<'py, i64>)> {
    let (wanted, others) = (wanted.as_slice()?, others.as_slice()?.to_vec());
    let bins: Vec<u32> = (0..).zip(wanted).filter(|bin| *bin.1).map(|bin| bin.0).collect();
    let found = ground.lend(control.py(), |ground| {
        run(control, |control| transport::c_transform(ground, side, &bins, &others, control))
    })?;
    let (mut all, mut limits) = (vec![f64::INFINITY; wanted.len()], vec![0; wanted.len()]);
    for (&bin, (least, other)) in bins.iter().zip(found) {
        (all[bin as usize], limits[bin as usize]) = (least, i64::from(other));
    }
    Ok((all.into_pyarray(control.py()), limits.into_pyarray(control.py())))
}

/// Up to `limit` of the mass that both sides have `left`, paired off in order; and the rest of it.
#[pyfunction]
fn pair_off<'py>(
    left: [PyReadonlyArray1<'py, f64>; 2],
    limit: f64,
) -> PyResult<(Entries<'py>, Sides<'py>)> {
    let (py, mut rest) =
        (left[0].py(), [left[0].as_slice()?.to_vec(), left[1].as_slice()?.to_vec()]);
    let plan = transport::pair_off(&mut rest, limit);
    Ok((entries(py, &plan), rest.map(|side| side.into_pyarray(py)).into()))
}

/// The pairs of the first plan, as `source * targets + target`.
#[pyfunction]
fn first_support<'py>(
    ground: &Ground,
    masses: &Masses,
    coarse: bool,
    control: &Bound<'py, PyAny>,
) -> PyResult<Vector<'py, i64>> {
    let pairs = ground.lend(control.py(), |ground| {
        let problem = Problem {
            masses: &masses.0,
            uncertainty: 0.0,
            ground,
            start: &start(coarse),
            warm: None,
            goal: Goal::Within(0.0),
        };
        run(control, |control| transport::first_support(&problem, control))
    })?;
    Ok(numbered(control.py(), &pairs, masses))
}

/// The shielding neighbourhood of a support; both as `source * targets + target`.
#[pyfunction]
fn shielding_neighbourhood<'py>(
    ground: &Ground,
    masses: &Masses,
    support: Vec<usize>,
    control: &Bound<'py, PyAny>,
) -> PyResult<Vector<'py, i64>> {
    let counts = &masses.0.counts;
    let width = counts.target.len();
    let support: Vec<_> = support.iter().map(|pair| (pair / width, pair % width)).collect();
    let pairs = ground.lend(control.py(), |ground| {
        run(control, |control| Shields::of_cells(counts, ground, &support, control))
    })?;
    Ok(numbered(control.py(), &pairs, masses))
}

fn numbered<'py>(py: Python<'py>, pairs: &[(usize, usize)], masses: &Masses) -> Vector<'py, i64> {
    let width = masses.0.counts.target.len();
    PyArray1::from_iter(py, pairs.iter().map(|&(i, j)| (i * width + j) as i64))
}
