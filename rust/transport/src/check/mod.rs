//! Dual feasibility over all pairs: the greatest `u[i] + v[j] - cost(i, j)`, or zero if none is
//! positive. This module shares no logic with the solvers, and computes its costs itself.

mod boxes;
mod separable;

use crate::{Control, Metric, Result, Shape};

/// `metric ^ p`.
#[derive(Debug, Clone, Copy)]
pub struct Power {
    pub metric: Metric,
    pub p: f64,
}

impl Power {
    /// The cost of a displacement, given as its lengths along the axes.
    fn cost(self, lengths: impl Iterator<Item = f64>) -> f64 {
        let (base, exponent) = match self.metric {
            Metric::Euclidean => (lengths.map(|length| length * length).sum(), self.p / 2.0),
            Metric::Cityblock => (lengths.sum(), self.p),
            Metric::Chebyshev => (lengths.fold(0.0, f64::max), self.p),
        };
        match exponent {
            1.0 => base,
            0.5 => base.sqrt(),
            _ => base.powf(exponent),
        }
    }
}

/// For points given one after the other, with `dimension` coordinates each.
pub fn points_violation(
    [x, y]: [&[f64]; 2],
    dimension: usize,
    power: Power,
    [u, v]: [&[f64]; 2],
    control: &Control,
) -> Result<f64> {
    if dimension > 1 {
        return boxes::violation([x, y], dimension, power, [u, v], control);
    }
    let sorted = |places: &[f64], values: &[f64]| -> (Vec<f64>, Vec<f64>) {
        let mut pairs: Vec<(f64, f64)> =
            places.iter().copied().zip(values.iter().copied()).collect();
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        pairs.into_iter().unzip()
    };
    let ((x, u), (y, v)) = (sorted(x, u), sorted(y, v));
    let mut best = vec![0.0; x.len()];
    separable::best_on_line(
        &mut best,
        0..y.len(),
        &|i, j| v[j] - power.cost([(x[i] - y[j]).abs()].into_iter()),
        0,
    );
    Ok(worst(&u, &best))
}

/// For the cells of two grids that start at the same place.
pub fn grid_violation(
    shapes: [Shape; 2],
    spacing: [f64; 3],
    power: Power,
    [u, v]: [&[f64]; 2],
    control: &Control,
) -> Result<f64> {
    let axes: Vec<usize> =
        (0..3).filter(|&axis| shapes[0][axis].max(shapes[1][axis]) > 1).collect();
    if axes.len() <= 1
        || matches!((power.metric, power.p), (Metric::Euclidean, 2.0) | (Metric::Cityblock, 1.0))
    {
        return Ok(worst(u, &separable::best_by_axes(shapes, spacing, power, v, control)?));
    }
    let even = axes.iter().all(|&axis| spacing[axis] == spacing[axes[0]]);
    if even
        && matches!((power.metric, power.p), (Metric::Chebyshev, 1.0))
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
    boxes::violation([&x, &y], axes.len(), power, [u, v], control)
}

/// `best[i]` is the greatest `v[j] - cost(i, j)`.
fn worst(u: &[f64], best: &[f64]) -> f64 {
    u.iter().zip(best).map(|(u, best)| u + best).fold(0.0, f64::max)
}
