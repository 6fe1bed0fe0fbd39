//! Potentials and flows to start from, given the answer to nearly the same problem.

use super::{Gap, Lattice, Steps, moves};
use crate::ground::shape::stepped;
use crate::ground::shape::{Shape, index, position, positions};
use crate::problem::WarmStart;
use crate::solvers::ascent::engines::stencil::{Node, Outlets, Stencil, reverse};
use crate::solvers::ascent::problems::image::Image;
use crate::solvers::ascent::problems::warm::{heights, is_near};

impl<const D: usize> Lattice<D> {
    /// With the earlier flow on the steps that are still tight. `None` if that places too little.
    pub(super) fn resumed<'a, T: Gap>(
        &self,
        surplus: &'a Image,
        warm: &WarmStart,
    ) -> Option<(Steps<'a, D, T>, Vec<Node<D>>, Outlets)> {
        let (shape, stencil) = (surplus.shape, Stencil::<D>::new(surplus.shape, self.wraps));
        let heights = heights(warm, surplus.masses.len())?;
        let mut potentials: Vec<i64> = heights.into_iter().map(|height| height as i64).collect();
        self.flatten(&mut potentials, shape);
        potentials.iter_mut().for_each(|height| *height = self.limits.clamp(*height));
        let (steps, mut nodes, mut outlets) = self.without_flow(surplus, potentials);
        for (cell, flows) in flows::<D>(warm, shape, self.wraps).into_iter().enumerate() {
            for arc in (0..D).filter(|&arc| steps.at(cell, arc) == 0) {
                let head = stencil.neighbour(cell, arc);
                nodes[cell].residual[arc] -= flows[arc];
                nodes[cell].excess -= flows[arc];
                nodes[head].residual[reverse::<D>(arc)] = flows[arc];
                nodes[head].excess += flows[arc];
            }
        }
        for (cell, node) in nodes.iter_mut().enumerate().take(outlets.flows.len()) {
            outlets.relieve(cell, &mut node.excess);
        }
        let moving = surplus.masses.iter().map(|mass| mass.max(&0)).sum();
        is_near(&nodes, &outlets, moving).then_some((steps, nodes, outlets))
    }

    /// Lowers the `heights` until they rise by no more than the length of any step.
    pub(super) fn flatten(&self, heights: &mut [i64], shape: Shape) {
        // A shortest path can take all its steps of one kind in a row.
        for (&step, length) in moves::<D>().iter().zip(self.lengths) {
            for _ in 0..1 + usize::from(self.wraps.contains(&true)) {
                along(shape, self.wraps, step, |from, to| {
                    heights[to] = heights[to].min(heights[from] + length)
                });
            }
        }
    }
}

/// For each cell, the mass that leaves it by each move, if all of the plan takes its diagonal steps
/// first and then goes axis by axis. Any shortest path is as good as another.
fn flows<const D: usize>(warm: &WarmStart, shape: Shape, wraps: [bool; 3]) -> Vec<[i64; D]> {
    let mut flows = vec![[0; D]; shape.iter().product()];
    let cells = flows.len();
    for flow in warm.plan.iter().filter(|flow| flow.end(0).max(flow.end(1)) < cells) {
        let [mut at, goal] = [0, 1].map(|side| position(shape, flow.end(side)));
        for (arc, step) in moves::<D>().iter().enumerate().rev() {
            let ahead = |k: usize| {
                let (apart, extent) = (goal[k] as isize - at[k] as isize, shape[k] as isize);
                let is_far = wraps[k] && 2 * apart.abs() > extent;
                (apart - if is_far { apart.signum() * extent } else { 0 }) * step[k]
            };
            let count = (0..3).filter(|&k| step[k] != 0).map(ahead).min().unwrap_or(0);
            if count > 0 {
                flows[index(shape, at)][arc] += flow.mass as i64;
                at = [0, 1, 2].map(|k| at[k].wrapping_add_signed(count * step[k]));
                if let Some(k) = (0..3).find(|&k| at[k] >= shape[k]) {
                    // It goes on from the other end of its ring.
                    let mut first = at;
                    first[k] = if step[k] > 0 { 0 } else { shape[k] - 1 };
                    flows[index(shape, first)][arc] += flow.mass as i64;
                    at[k] = goal[k];
                }
                flows[index(shape, at)][arc] -= flow.mass as i64;
            }
        }
    }
    for (arc, &step) in moves::<D>().iter().enumerate() {
        along(shape, [false; 3], step, |from, to| flows[to][arc] += flows[from][arc]);
    }
    flows
}

/// Visits each step of one kind, after the one that leads to it.
fn along(shape: Shape, wraps: [bool; 3], step: [isize; 3], mut visit: impl FnMut(usize, usize)) {
    for at in positions(shape) {
        let at = [0, 1, 2].map(|k| if step[k] < 0 { shape[k] - 1 - at[k] } else { at[k] });
        if let Some(to) = stepped(shape, wraps, at, step) {
            visit(index(shape, at), index(shape, to));
        }
    }
}
