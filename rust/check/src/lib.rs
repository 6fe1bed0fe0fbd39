//! Dual feasibility over all pairs: the greatest `u[i] + v[j] - cost(i, j)`, or zero if none is
//! positive.
//!
//! This crate does not depend on the solvers. It takes coordinates and potentials in the caller's
//! units, and computes the costs itself. A potential of minus infinity takes its bin out of the
//! check. One that is not a number, or plus infinity, makes the violation infinite.

mod boxes;
mod cost;
mod descent;
mod graph;
mod line;
mod region;
mod separable;

use dotmark_common::{Control, Stopped};

use crate::cost::Cost;
pub use crate::cost::{Metric, Power};
pub use crate::graph::Graph;
pub use crate::separable::Line;

type Result<T> = std::result::Result<T, Stopped>;

/// Extents in C order. A grid with fewer axes has leading extents of 1.
pub type Shape = [usize; 3];

/// For points given one after the other, with a coordinate for each of the `periods`. A period is
/// infinite unless the axis wraps, and then no two coordinates are further apart than it.
pub fn points_violation(
    [x, y]: [&[f64]; 2],
    periods: &[f64],
    power: Power,
    [u, v]: [&[f64]; 2],
    control: &Control,
) -> Result<f64> {
    if !are_numbers([u, v]) {
        return Ok(f64::INFINITY);
    }
    let dimension = periods.len();
    let extent = |axis: usize| {
        let values = x.iter().chain(y).skip(axis).step_by(dimension);
        let (low, high) =
            values.fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)));
        high - low
    };
    let cost = Cost::new(power, (0..dimension).map(extent).fold(0.0, f64::max));
    if dimension > 1 || power.p < 1.0 {
        return boxes::violation([x, y], periods, cost, [u, v], control);
    }
    let [(x, u), (y, v)] = [(x, u), (y, v)].map(|(places, values)| by_place(places, values));
    let mut targets: Vec<_> = y.into_iter().zip(v).collect();
    line::unroll(&mut targets, periods[0]);
    let mut best = vec![0.0; x.len()];
    line::best_gains(&mut best, &x, &targets, power.p == 1.0, &|d| cost.along(d), control)?;
    Ok(worst(&u, &best))
}

/// For the cells of two grids that start at the same place. On an axis that `wraps`, both have
/// the same extent.
pub fn grid_violation(
    shapes: [Shape; 2],
    spacing: [f64; 3],
    wraps: [bool; 3],
    power: Power,
    [u, v]: [&[f64]; 2],
    control: &Control,
) -> Result<f64> {
    if !are_numbers([u, v]) {
        return Ok(f64::INFINITY);
    }
    let steps = |axis: usize| shapes[0][axis].max(shapes[1][axis]) - 1;
    let axes: Vec<usize> = (0..3).filter(|&axis| steps(axis) > 0).collect();
    let extents = axes.iter().map(|&axis| steps(axis) as f64 * spacing[axis]);
    let cost = Cost::new(power, extents.fold(0.0, f64::max));
    let kind = (power.metric, power.p);
    if axes.is_empty() || (axes.len() == 1 && power.p >= 1.0) || power.is_sum_over_axes() {
        let line = |axis: usize| {
            let [sources, targets] =
                shapes.map(|shape| (0..shape[axis]).map(|k| k as f64).collect());
            let period = if wraps[axis] { shapes[1][axis] as f64 } else { f64::INFINITY };
            let cost_of = |steps: usize| cost.along(steps as f64 * spacing[axis]);
            let costs: Vec<f64> =
                (0..(steps(axis) + 1) << usize::from(wraps[axis])).map(cost_of).collect();
            (Line { sources, targets, period }, move |steps: f64| costs[steps as i32 as usize])
        };
        return Ok(worst(u, &separable::best_by_axes(&[0, 1, 2].map(line), power, v, control)?));
    }
    let even = axes.iter().all(|&axis| spacing[axis] == spacing[axes[0]]);
    if even
        && axes.iter().all(|&axis| !wraps[axis])
        && kind == (Metric::Chebyshev, 1.0)
        && let Some(best) = separable::best_by_king_moves(shapes, spacing[axes[0]], v)
    {
        return Ok(worst(u, &best));
    }
    let [x, y] = shapes.map(|shape| {
        let place = |cell: usize, axis: usize| {
            (cell / shape[axis + 1..].iter().product::<usize>() % shape[axis]) as f64
                * spacing[axis]
        };
        (0..shape.iter().product())
            .flat_map(|cell| axes.iter().map(move |&axis| place(cell, axis)))
            .collect::<Vec<f64>>()
    });
    let period = |&axis: &usize| {
        if wraps[axis] { shapes[0][axis] as f64 * spacing[axis] } else { f64::INFINITY }
    };
    boxes::violation([&x, &y], &axes.iter().map(period).collect::<Vec<_>>(), cost, [u, v], control)
}

/// For the cells of two grids in any place, in C order, at a cost that is a sum over the axes.
pub fn axes_violation(
    lines: Vec<Line>,
    power: Power,
    [u, v]: [&[f64]; 2],
    control: &Control,
) -> Result<f64> {
    if !(are_numbers([u, v]) && power.is_sum_over_axes()) {
        return Ok(f64::INFINITY);
    }
    let cost = Cost::new(power, 1.0);
    let axes: Vec<_> = lines.into_iter().map(|line| (line, move |d| cost.along(d))).collect();
    Ok(worst(u, &separable::best_by_axes(&axes, power, v, control)?))
}

fn are_numbers(potentials: [&[f64]; 2]) -> bool {
    potentials.iter().all(|side| side.iter().all(|&potential| potential < f64::INFINITY))
}

/// The distinct places in increasing order, and the greatest value at each.
fn by_place(places: &[f64], values: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let mut pairs: Vec<(f64, f64)> = places.iter().copied().zip(values.iter().copied()).collect();
    pairs.retain(|pair| pair.1 > f64::NEG_INFINITY);
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0).then(b.1.total_cmp(&a.1)));
    pairs.dedup_by_key(|pair| pair.0.to_bits());
    pairs.into_iter().unzip()
}

/// `best[i]` is the greatest `v[j] - cost(i, j)`.
fn worst(u: &[f64], best: &[f64]) -> f64 {
    u.iter().zip(best).map(|(u, best)| u + best).fold(0.0, f64::max)
}
