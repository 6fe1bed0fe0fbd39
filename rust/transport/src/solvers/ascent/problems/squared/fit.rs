//! Taking the lattice out of optimal potentials.
//!
//! Whole potentials make each step a whole number of cells, though on average mass moves by
//! fractions. The error adds up in long waves, which a finer level inherits four times over. The plan
//! does know the mean step into each target, so the potentials are fitted to that by least squares.

use dotmark_common::{Control, Link, solve_laplacian};

use super::Solved;
use crate::error::Result;
use crate::ground::shape::{Shape, index, position};
use crate::solvers::ascent::problems::resolution::Resolution;

/// The fit is only a start, so a rough one will do.
const TOLERANCE: f64 = 0.03;

/// What a target receives from sources in place.
#[derive(Clone, Copy, Default)]
struct Arrivals {
    mass: f64,
    /// The sum of mass times step, on each axis.
    moment: [f64; 3],
    /// The mass that the target or its sources leave unmatched, which holds its potential fixed.
    pinned: f64,
}

/// What to add to the potential of each target with a cell.
pub fn correction(
    solved: &Solved,
    level: &Resolution,
    finer: Shape,
    control: &Control,
) -> Result<Vec<f64>> {
    let (cells, v) = (&solved.prices.cells[1], &solved.prices.potentials[1]);
    let least_weight = level.least_weight();
    let arrivals = arrivals(solved, level);
    let (ground, mut supply, mut links) = (cells.len(), vec![0.0; cells.len() + 1], Vec::new());
    for (node, &cell) in cells.iter().enumerate() {
        let (own, at) = (arrivals[node], position(level.shape, cell as usize));
        if own.pinned > 0.0 {
            links.push(Link {
                nodes: [node as u32, ground as u32],
                conductance: own.pinned / least_weight,
            });
        }
        for axis in level.long_axes() {
            let mut beside = at;
            beside[axis] = (at[axis] + 1) % level.shape[axis];
            let next = solved.prices.node(1, index(level.shape, beside));
            let Some(next) = next.filter(|_| beside[axis] > 0 || level.axes[axis].wraps) else {
                continue;
            };
            let (other, weight) = (arrivals[next], level.axes[axis].weight);
            if own.mass > 0.0 && other.mass > 0.0 {
                let slope =
                    weight * (own.moment[axis] / own.mass + other.moment[axis] / other.mass);
                // The lattice explains a cell at most. More is a tear in the plan.
                let error = (slope - (v[next] - v[node])).clamp(-2.0 * weight, 2.0 * weight);
                // On an axis that is not refined, the finer level has the same lattice.
                let error = if finer[axis] > level.shape[axis] { error } else { 0.0 };
                let conductance = own.mass * other.mass / (own.mass + other.mass) / weight;
                links.push(Link { nodes: [node as u32, next as u32], conductance });
                supply[next] += conductance * error;
                supply[node] -= conductance * error;
            }
        }
    }
    let mut correction = solve_laplacian(&links, &supply, TOLERANCE, control)?;
    let offset = correction.pop().unwrap_or(0.0);
    correction.iter_mut().for_each(|change| *change -= offset);
    Ok(correction)
}

fn arrivals(solved: &Solved, level: &Resolution) -> Vec<Arrivals> {
    let [sources, targets] = &solved.prices.cells;
    let (mut arrivals, mut unmatched) =
        (vec![Arrivals::default(); targets.len()], vec![0; sources.len()]);
    for ([i, j], flow) in solved.graph.arcs() {
        if let (Some(unmatched), None) = (unmatched.get_mut(i as usize), targets.get(j as usize)) {
            *unmatched = flow;
        }
    }
    for ([i, j], flow) in solved.graph.arcs().filter(|arc| arc.1 > 0) {
        let Some(own) = arrivals.get_mut(j as usize) else { continue };
        let Some(&source) = sources.get(i as usize) else {
            own.pinned += flow as f64;
            continue;
        };
        let [from, to] =
            [source, targets[j as usize]].map(|cell| position(level.shape, cell as usize));
        for axis in 0..3 {
            let (step, extent) = (to[axis] as f64 - from[axis] as f64, level.shape[axis] as f64);
            let around = level.axes[axis].wraps && 2.0 * step.abs() > extent;
            own.moment[axis] +=
                flow as f64 * if around { step - extent.copysign(step) } else { step };
        }
        own.mass += flow as f64;
        own.pinned += unmatched[i as usize].min(flow) as f64;
    }
    arrivals
}
