//! An earlier answer as the ascents take it: on the cells of their windows, and in quanta.

use super::image::Window;
use crate::ground::shape::{index, position};
use crate::problem::WarmStart;
use crate::solvers::ascent::engines::stencil::{Node, Outlets};
use crate::solvers::ascent::{MAX_QUANTA, Weighted};

/// If more than this share of the mass has to be placed anew, the coarse levels give a better start.
const MOST_UNPLACED: f64 = 0.2;
/// A ceiling is slow to move, so what it has yet to fill counts this many times.
const CEILING_WEIGHT: usize = 50;

impl Weighted {
    /// A dummy node comes after the cells of its window. The potentials are whole numbers.
    pub(super) fn in_windows(&self, warm: &WarmStart, windows: [Window; 2]) -> WarmStart {
        let (shapes, cells) = (self.grids.shapes, windows.map(|window| window.cells()));
        let places = [0, 1].map(|side| self.grids.cells(side));
        let counts = [0, 1].map(|side| warm.potentials[side].len() - places[side] + cells[side]);
        let mut within = match windows.map(|window| window.shape) == shapes
            && windows.iter().all(|window| window.corner == [0; 3])
        {
            true => warm.clone(),
            false => warm.renumbered(counts, |side, bin| match bin < places[side] {
                true => windows[side]
                    .find(position(shapes[side], bin))
                    .map(|at| index(windows[side].shape, at)),
                false => Some(cells[side]),
            }),
        };
        let zero = within.plan.first().map_or(0.0, |flow| within.potentials[0][flow.end(0)]);
        for (potentials, zero) in within.potentials.iter_mut().zip([zero, -zero]) {
            for potential in potentials {
                let quanta = ((*potential - zero) / self.weights.quantum).round();
                *potential = if quanta.abs() <= 2.0 * MAX_QUANTA { quanta } else { f64::NAN };
            }
        }
        within
    }
}

/// Whether a start that leaves these imbalances, of either sign, is worth going on from.
pub(super) fn is_mostly_placed(imbalances: impl Iterator<Item = i64>, total: i64) -> bool {
    imbalances.map(|amount| amount.max(0) as f64).sum::<f64>() <= MOST_UNPLACED * total as f64
}

/// Under a metric: the targets' potentials as one function on the first `cells` bins. Where it is not
/// known it is high, and has to be lowered until no step is too steep. `None` if none is known.
pub(super) fn heights(warm: &WarmStart, cells: usize) -> Option<Vec<f64>> {
    let [u, v] = &warm.potentials;
    let mut heights = vec![f64::NAN; v.len()];
    for flow in &warm.plan {
        heights[flow.end(0)] = -u[flow.end(0)];
        heights[flow.end(1)] = v[flow.end(1)];
    }
    heights.truncate(cells);
    let highest = Some(heights.iter().copied().fold(f64::NAN, f64::max)).filter(|x| !x.is_nan())?;
    Some(heights.into_iter().map(|height| height.min(highest)).collect())
}

/// Whether a start on a stencil has placed most of the mass.
pub fn is_near<const D: usize>(nodes: &[Node<D>], outlets: &Outlets, total: i64) -> bool {
    let at_ceiling = std::iter::repeat_n(outlets.excess().abs(), CEILING_WEIGHT);
    is_mostly_placed(nodes.iter().map(|node| node.excess).chain(at_ceiling), total)
}
