//! Collections. All arrays are contiguous and checked already.

use dotmark_common::Stopped;
use dotmark_transport::many::{self, Frame, Moved, Pairs, Record};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::answer::{Entries, entries};
use crate::arrays::{Table, by_rows};
use crate::ground::Ground;
use crate::runtime::run;

type Vector<'py, T> = PyReadonlyArray1<'py, T>;
type Floats<'py> = Bound<'py, PyArray1<f64>>;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Items>()?;
    module.add_function(wrap_pyfunction!(pair_costs, module)?)?;
    module.add_function(wrap_pyfunction!(sketch_bounds, module)?)
}

#[pyclass(module = "dotmark._core")]
struct Items(many::Items);

#[pymethods]
impl Items {
    #[new]
    fn new() -> Self {
        Self(many::Items { starts: vec![0], ..Default::default() })
    }

    /// One more. Without `bins`, the weights are those of the bins from `first` on. The results
    /// are their sum and whether all are whole.
    #[pyo3(signature = (weights, bins, first, total))]
    fn push(
        &mut self,
        weights: Vector<f64>,
        bins: Option<Vector<u32>>,
        first: u32,
        total: Option<f64>,
    ) -> PyResult<(f64, bool)> {
        let (items, weights) = (&mut self.0, weights.as_slice()?);
        let bins = bins.as_ref().map(|bins| bins.as_slice()).transpose()?;
        let (mut sum, mut lost, mut is_whole) = (0.0, 0.0, true);
        for (k, &weight) in weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
            items.bins.push(bins.map_or(first + k as u32, |bins| bins[k]));
            items.weights.push(weight);
            // Kahan's sum.
            let (term, before) = (weight - lost, sum);
            sum += term;
            lost = (sum - before) - term;
            is_whole &= weight.fract() == 0.0;
        }
        items.starts.push(items.bins.len());
        items.sums.push(sum);
        items.totals.push(if sum > 0.0 { total.unwrap_or(sum) } else { 0.0 });
        Ok((sum, is_whole))
    }

    /// For each item, so many blocks on each line; `shadows` has a column for each of those.
    fn sketches<'py>(
        &self,
        shadows: Table,
        blocks: usize,
        control: &Bound<'py, PyAny>,
    ) -> PyResult<Floats<'py>> {
        let (items, lines, shadows) = (&self.0, shadows.shape()[1], by_rows(&shadows)?);
        let mut means = vec![0.0; items.count() * lines * blocks];
        run(control, |control| {
            means.chunks_mut(lines * blocks).enumerate().try_for_each(|(k, means)| {
                many::sketch(items, k, shadows, lines, means);
                control.spend(8 * lines * (items.starts[k + 1] - items.starts[k]))
            })
        })?;
        Ok(means.into_pyarray(control.py()))
    }
}

/// NaN for the pairs that are left to the caller. The `terms` are the mass to move, the cap on
/// costs, and the `rtol`. That mass is `None` for all, and infinite for that of the lighter side.
/// If it `records`, the plans and potentials of the other pairs follow.
#[pyfunction]
fn pair_costs<'py>(
    ground: &Ground,
    items: [PyRef<Items>; 2],
    terms: (Option<f64>, f64, f64),
    pairs: [Vector<i64>; 2],
    ceilings: Option<Vector<f64>>,
    records: bool,
    control: &Bound<'py, PyAny>,
) -> PyResult<(Floats<'py>, Entries<'py>, [Floats<'py>; 2])> {
    let (moved, cap, rtol) = terms;
    let moved = match moved {
        None => Moved::All,
        Some(f64::INFINITY) => Moved::Lighter,
        Some(mass) => Moved::Exactly(mass),
    };
    let (items, rows, columns) =
        ([&items[0].0, &items[1].0], pairs[0].as_slice()?, pairs[1].as_slice()?);
    let ceilings = ceilings.as_ref().map(|ceilings| ceilings.as_slice()).transpose()?;
    let (costs, record) = ground.lend(control.py(), |ground| {
        run(control, |control| {
            let mut solver = Pairs::new(ground, items, moved, cap, rtol);
            solver.record = records.then(Record::default);
            let pairs =
                rows.iter().zip(columns).map(|(&row, &column)| [row as usize, column as usize]);
            solver.expect(pairs.clone());
            let costs = pairs.enumerate().map(|(k, pair)| {
                let ceiling = ceilings.map_or(f64::INFINITY, |ceilings| ceilings[k]);
                let cost = solver.cost(pair, ceiling, control)?;
                Ok(cost.unwrap_or(f64::NAN))
            });
            let costs = costs.collect::<Result<Vec<_>, Stopped>>();
            costs.map(|costs| (costs, solver.record.unwrap_or_default()))
        })
    })?;
    let py = control.py();
    let potentials = record.potentials.map(|side| side.into_pyarray(py));
    Ok((costs.into_pyarray(py), entries(py, &record.plan), potentials))
}

/// From each of the `queries` to each of the `sketches`, row by row.
#[pyfunction]
fn sketch_bounds<'py>(
    queries: Table,
    sketches: Table,
    frames: Vec<(bool, f64)>,
    blocks: usize,
    control: &Bound<'py, PyAny>,
) -> PyResult<Floats<'py>> {
    let frames: Vec<_> =
        frames.iter().map(|&(is_squared, norm)| Frame { is_squared, norm }).collect();
    let (size, count) = (sketches.shape()[1], sketches.shape()[0]);
    let (queries, sketches) = (by_rows(&queries)?, by_rows(&sketches)?);
    let rows = run(control, |control| {
        control.map_shares(queries.len() / size, 1 + (1 << 14) / count, |part| {
            let pairs = part.flat_map(|k| sketches.chunks(size).map(move |other| (k, other)));
            let bound =
                |(k, other)| many::bound(&queries[k * size..][..size], other, &frames, blocks);
            pairs.map(bound).collect::<Vec<_>>()
        })
    })?;
    Ok(rows.concat().into_pyarray(control.py()))
}
