//! The c-transform: for a bin, the least `cost - potential` over the bins of the other side.

use dotmark_common::Control;

use super::sweeps::Sweeps;
use super::transform::{Axis, Transform};
use super::{MAX_TREE_DIMENSION, Search};
use crate::error::Result;
use crate::ground::shape::{Shape, index, position};
use crate::ground::{Costs, Grids, Ground};

/// The least value and the bin that gives it. The value is infinite if no pair is allowed.
pub type Least = (f64, u32);

const NONE: Least = (f64::INFINITY, 0);

/// For the `wanted` bins of `side`, which must increase. `others` has the potentials of the other
/// side, and NaN for the bins to pass over.
pub fn c_transform(
    ground: &Ground,
    side: usize,
    wanted: &[u32],
    others: &[f64],
    control: &Control,
) -> Result<Vec<Least>> {
    let Some(dummy) = ground.dummy else {
        return among_places(ground, side, wanted, others, control);
    };
    let (own_dummy, other_dummy) = (ground.places(side) as u32, ground.places(1 - side));
    let places = wanted.strip_suffix(&[own_dummy]).unwrap_or(wanted);
    let others_in_place = &others[..other_dummy];
    let mut found = among_places(&ground.without_dummy(), side, places, others_in_place, control)?;
    let lesser = |a: Least, b: Least| if b.0 < a.0 { b } else { a };
    let leaving = (dummy.leaving[side] - others[other_dummy], other_dummy as u32);
    found.iter_mut().for_each(|found| *found = lesser(*found, leaving));
    if places.len() < wanted.len() {
        let each = others_in_place.iter().map(|other| dummy.leaving[1 - side] - other).zip(0..);
        let between = (dummy.between - others[other_dummy], other_dummy as u32);
        found.push(each.chain([between]).fold(NONE, lesser));
    }
    Ok(found)
}

fn among_places(
    ground: &Ground,
    side: usize,
    wanted: &[u32],
    others: &[f64],
    control: &Control,
) -> Result<Vec<Least>> {
    if wanted.is_empty() || others.iter().all(|other| other.is_nan()) {
        return Ok(vec![NONE; wanted.len()]);
    }
    if let Some(graph) = ground.graph() {
        let all = graph.nearest(1 - side, others, control)?;
        let found = wanted.iter().map(|&bin| (bin, all[bin as usize]));
        let joined = found.clone().filter(|(_, found)| found.0.is_finite());
        let pair = |bin, other| if side == 0 { (bin, other) } else { (other, bin) };
        graph.found().costs.extend(joined.map(|(bin, (_, other, cost))| (pair(bin, other), cost)));
        return Ok(found.map(|(_, (value, other, _))| (value, other)).collect());
    }
    if let Some(grids) = ground.grids().filter(|grids| grids.are_alike()) {
        control.spend(8 * others.len())?;
        if grids.is_squared() {
            return Ok(by_envelopes(grids, side, wanted, others, control));
        }
        if let Some(sweeps) = Sweeps::new(grids) {
            return Ok(by_sweeps(grids, &sweeps, side, wanted, others));
        }
    }
    let mut known: Vec<u32> =
        (0..).zip(others).filter(|bin| !bin.1.is_nan()).map(|bin| bin.0).collect();
    let mut costs =
        if side == 0 { ground.among(wanted, &known) } else { ground.among(&known, wanted) };
    // The places of the wanted bins in the answer.
    let mut order: Vec<u32> = (0..wanted.len() as u32).collect();
    if let Some(points) = costs.points_mut() {
        if side == 1 {
            points.transpose();
        }
        if points.sources.dimension() <= MAX_TREE_DIMENSION {
            // Cells that follow one another are neighbours as it is.
            let order = ground.grids().is_none().then_some(&mut order[..]);
            points.arrange([order, Some(&mut known)], control)?;
        }
    }
    let potentials: Vec<f64> = known.iter().map(|&bin| others[bin as usize]).collect();
    let found = match side == 0 || costs.points().is_some() {
        true => Search::once(&costs).least(&potentials, control)?,
        false => in_columns(&costs, &potentials, control)?,
    };
    let mut answer = vec![NONE; wanted.len()];
    for (place, (value, other)) in order.into_iter().zip(found) {
        answer[place as usize] = (value, known[other as usize]);
    }
    Ok(answer)
}

/// The number that a cell of one grid has in another.
#[inline]
fn renumber(from: Shape, to: Shape, cell: usize) -> usize {
    if from[1] == to[1] && from[2] == to[2] { cell } else { index(to, position(from, cell)) }
}

fn by_envelopes(
    grids: &Grids,
    side: usize,
    wanted: &[u32],
    others: &[f64],
    control: &Control,
) -> Vec<Least> {
    let hull = grids.hull();
    let (own, other) = (grids.shapes[side], grids.shapes[1 - side]);
    let axes = [0, 1, 2].map(|k| Axis { weight: grids.steps[k].powi(2), wraps: grids.wraps[k] });
    let mut transform = Transform::new(hull, axes);
    let known = others.iter().enumerate().filter(|bin| !bin.1.is_nan());
    transform.run(known.map(|(bin, potential)| (renumber(other, hull, bin), -potential)), control);
    let values = transform.values();
    let cells = wanted.iter().map(|&bin| renumber(own, hull, bin as usize));
    cells.map(|cell| (values[cell], renumber(hull, other, transform.origin(cell)) as u32)).collect()
}

fn by_sweeps(
    grids: &Grids,
    sweeps: &Sweeps,
    side: usize,
    wanted: &[u32],
    others: &[f64],
) -> Vec<Least> {
    let (hull, own, other) = (grids.hull(), grids.shapes[side], grids.shapes[1 - side]);
    let known = others.iter().enumerate().filter(|bin| !bin.1.is_nan());
    let origins = sweeps.origins(known.map(|(bin, value)| (renumber(other, hull, bin), -value)));
    // A sum of steps has the rounding of each, so the value is worked out afresh.
    let found = |&bin: &u32| {
        let origin = origins[renumber(own, hull, bin as usize)] as usize;
        let (bin, origin) = (bin as usize, renumber(hull, other, origin));
        let cost = if side == 0 { grids.cost(bin, origin) } else { grids.cost(origin, bin) };
        (cost - others[origin], origin as u32)
    };
    wanted.iter().map(found).collect()
}

/// For each column of a matrix, which is read by rows.
fn in_columns(costs: &Costs, u: &[f64], control: &Control) -> Result<Vec<Least>> {
    let width = costs.shape().1;
    let (mut least, mut buffer) = (vec![NONE; width], Vec::new());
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
