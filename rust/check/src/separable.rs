//! The greatest `v[j] - cost(i, j)` for each source, in near-linear time, where the cost allows.

use dotmark_common::Control;

use crate::cost::Power;
use crate::line::{best_gains, unroll};
use crate::{Result, Shape};

/// The places of both sides along one axis, in increasing order.
pub struct Line {
    pub sources: Vec<f64>,
    pub targets: Vec<f64>,
    /// Infinite unless the axis wraps, and then no two places are further apart than it.
    pub period: f64,
}

/// For a cost that is a sum over the axes. Each comes with its cost for a distance.
pub fn best_by_axes(
    axes: &[(Line, impl Fn(f64) -> f64)],
    power: Power,
    v: &[f64],
    control: &Control,
) -> Result<Vec<f64>> {
    let mut values = v.to_vec();
    let mut shape: Vec<usize> = axes.iter().map(|axis| axis.0.targets.len()).collect();
    let mut order: Vec<usize> = (0..axes.len()).collect();
    order.sort_by_key(|&axis| axes[axis].0.sources.len() > shape[axis]);
    for axis in order {
        let (Line { sources, targets: places, period }, cost_of) = &axes[axis];
        let (old, new) = (places.len(), sources.len());
        if old == 1 && sources == places {
            continue;
        }
        let stride: usize = shape[axis + 1..].iter().product();
        let lines = values.len() / old;
        let (mut next, mut best) = (vec![0.0; lines * new], vec![0.0; new]);
        let mut targets = Vec::new();
        for line in 0..lines {
            let (outer, inner) = (line / stride, line % stride);
            let along = (0..old).map(|j| (places[j], values[(outer * old + j) * stride + inner]));
            targets.clear();
            targets.extend(along.filter(|target| target.1 > f64::NEG_INFINITY));
            unroll(&mut targets, *period);
            best_gains(&mut best, sources, &targets, power.p == 1.0, cost_of, control)?;
            (0..new).for_each(|i| next[(outer * new + i) * stride + inner] = best[i]);
        }
        values = next;
        shape[axis] = new;
    }
    Ok(values)
}

/// For the Chebyshev distance, which counts a king's moves: one sweep forwards and one back.
/// `None` if the box around both grids is far larger than they are.
pub fn best_by_king_moves([source, target]: [Shape; 2], step: f64, v: &[f64]) -> Option<Vec<f64>> {
    // A border of cells that are never reached spares the sweeps all tests.
    let size = [0, 1, 2].map(|axis| source[axis].max(target[axis]));
    let border = size.map(|extent| usize::from(extent > 1));
    let [depth, height, width] = [0, 1, 2].map(|axis| size[axis] + 2 * border[axis]);
    let count = depth.checked_mul(height)?.checked_mul(width)?;
    if count / 32 > v.len() + source.iter().product::<usize>() {
        return None;
    }
    let cells = |shape: Shape| {
        let number =
            move |k: usize| [k / (shape[1] * shape[2]), k / shape[2] % shape[1], k % shape[2]];
        let inside = move |[i, j, k]: [usize; 3]| {
            ((i + border[0]) * height + j + border[1]) * width + k + border[2]
        };
        (0..shape.iter().product()).map(number).map(inside)
    };
    let reach = |axis: usize| -(border[axis] as isize)..=border[axis] as isize;
    let mut offsets = Vec::new();
    for (i, j) in reach(0).flat_map(|i| reach(1).map(move |j| (i, j))) {
        offsets.extend(reach(2).map(|k| (i * height as isize + j) * width as isize + k));
    }
    // A value is kept as its origin and a count of moves, so that no rounding adds up.
    let mut best = vec![(f64::NEG_INFINITY, 0.0); count];
    cells(target).zip(v).for_each(|(cell, &v)| best[cell].0 = v);
    let value = |(origin, moves): (f64, f64)| origin - moves * step;
    for cell in cells(size).chain(cells(size).rev()) {
        for &offset in &offsets {
            let (origin, moves) = best[cell.wrapping_add_signed(offset)];
            if value((origin, moves + 1.0)) > value(best[cell]) {
                best[cell] = (origin, moves + 1.0);
            }
        }
    }
    Some(cells(source).map(|cell| value(best[cell])).collect())
}
