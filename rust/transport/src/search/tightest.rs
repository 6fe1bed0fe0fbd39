//! The c-transform: for a bin, the least `cost - potential` over the bins of the other side.

use dotmark_common::Control;

use super::Search;
use super::envelope::transform_grid;
use crate::error::Result;
use crate::ground::{Costs, Grids, Ground};
use crate::problem::Bins;

/// The least value and the bin that gives it. The value is infinite if no pair is allowed.
pub type Tightest = (f64, u32);

/// For the `wanted` bins of `side`, which must increase. `others` has the potentials of the other
/// side, and NaN for the bins to pass over.
pub fn tightest(
    ground: &Ground,
    side: usize,
    wanted: &[u32],
    others: &[f64],
    control: &Control,
) -> Result<Vec<Tightest>> {
    if let Some(grids) = ground.grids().filter(|grids| grids.is_squared()) {
        let all = on_grid(grids, side, others, |bin| bin);
        control.spend(8 * all.len())?;
        return Ok(wanted.iter().map(|&bin| all[bin as usize]).collect());
    }
    let known: Vec<u32> =
        (0..).zip(others).filter(|bin| !bin.1.is_nan()).map(|bin| bin.0).collect();
    if known.is_empty() || wanted.is_empty() {
        return Ok(vec![(f64::INFINITY, 0); wanted.len()]);
    }
    let (bins, mut known) = match side {
        0 => (Bins { sources: wanted.to_vec(), targets: known.clone() }, known),
        _ => (Bins { sources: known.clone(), targets: wanted.to_vec() }, known),
    };
    let mut costs = bins.costs(ground);
    if let Costs::Points(points) = &mut costs {
        if side == 1 {
            points.transpose();
        }
        points.targets.arrange(&mut known, control)?;
    }
    let potentials: Vec<f64> = known.iter().map(|&bin| others[bin as usize]).collect();
    let found = match (&costs, side) {
        (Costs::Points(_), _) | (_, 0) => Search::new(&costs, &potentials).least(control)?,
        _ => in_columns(&costs, &potentials, control)?,
    };
    Ok(found.into_iter().map(|(value, other)| (value, known[other as usize])).collect())
}

/// The same for all cells of one of two grids at squared cost. `tag` names a cell of the other.
pub fn on_grid<T: Copy + Default>(
    grids: &Grids,
    side: usize,
    others: &[f64],
    tag: impl Fn(u32) -> T,
) -> Vec<(f64, T)> {
    let value = |potential: f64| if potential.is_nan() { f64::INFINITY } else { -potential };
    let values = (0..).zip(others).map(|(cell, &other)| (value(other), tag(cell))).collect();
    let weights = grids.steps.map(|step| step * step);
    transform_grid(values, grids.shapes[1 - side], grids.shapes[side], weights)
}

/// For each column of a matrix, which is read by rows.
fn in_columns(costs: &Costs, u: &[f64], control: &Control) -> Result<Vec<Tightest>> {
    let width = costs.shape().1;
    let (mut least, mut buffer) = (vec![(f64::INFINITY, 0); width], Vec::new());
    for (i, &u) in u.iter().enumerate() {
        let lower = |(j, cost): (usize, f64)| {
            if cost - u < least[j].0 {
                least[j] = (cost - u, i as u32);
            }
        };
        if let Costs::Sparse(sparse) = costs {
            sparse.arcs(i).for_each(lower);
        } else {
            costs.row(i, 0..width, &mut buffer).iter().copied().enumerate().for_each(lower);
            control.spend(width)?;
        }
    }
    Ok(least)
}
