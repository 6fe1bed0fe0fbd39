//! Integer tensions and flows to start from.

use super::network::{Corners, DOWNSTREAM, Line, TURN, UPSTREAM};
use crate::solvers::ascent::MAX_QUANTA;
use crate::solvers::ascent::engines::stencil::{Node, UNLIMITED};

/// The whole number nearest to a potential. One that no answer could have is cut off.
#[inline(always)]
#[expect(clippy::manual_clamp, reason = "clamp lets NaN through")]
pub fn nearest(potential: f64) -> i64 {
    // The large term makes that number the float's last bits.
    const WHOLE: f64 = (3u64 << 51) as f64;
    (potential.max(-MAX_QUANTA).min(MAX_QUANTA) + WHOLE).to_bits() as i64 - WHOLE.to_bits() as i64
}

/// Gives `corners` the `potentials` of their row and column nodes, and each edge the flow that is
/// `wanted`, as far as its tension allows. That is told the edge's corner, whether it is on a row (0)
/// or a column (1), its line and its tension. What the row nodes then have over turns into the columns.
pub fn nodes(
    corners: &mut Corners,
    potentials: impl Fn(usize) -> [i64; 2],
    wanted: impl Fn([usize; 2], usize, Line, i64) -> i64,
) -> Vec<Node<3>> {
    let (height, width, stencil) = (corners.height, corners.width, corners.stencil());
    let whole = |corner: usize| {
        let [row, column] = potentials(corner);
        [row.max(column), column]
    };
    let mut nodes = vec![Node::EMPTY; 2 * height * width];
    corners.tensions = vec![0; nodes.len()];
    corners.slacks = (0..height * width).map(whole).map(|[row, column]| row - column).collect();
    for i in 0..height {
        for l in 0..width {
            for side in (0..2).filter(|&side| if side == 0 { l > 0 } else { i + 1 < height }) {
                let line = if side == 0 { corners.rows.line(i) } else { corners.columns.line(l) };
                let node = 2 * (i * width + l) + side;
                let next = stencil.neighbour(node, DOWNSTREAM);
                let tension = whole(next / 2)[side] - whole(node / 2)[side];
                let (low, high) = line.interval(tension);
                let flow = wanted([i, l], side, line, tension).clamp(low, high);
                corners.tensions[node] = tension;
                nodes[node].residual[DOWNSTREAM] = high - flow;
                nodes[node].excess -= flow;
                nodes[next].residual[UPSTREAM] = flow - low;
                nodes[next].excess += flow;
            }
        }
    }
    let total = |node: usize| corners.line(node).total();
    for supply in (1..=corners.height).map(|i| 2 * (i * corners.width - 1)) {
        nodes[supply].excess += total(supply);
    }
    for demand in (0..corners.width).map(|l| 2 * ((corners.height - 1) * corners.width + l) + 1) {
        nodes[demand].excess -= total(demand);
    }
    for (pair, _) in nodes.chunks_mut(2).zip(&corners.slacks).filter(|(_, slack)| **slack == 0) {
        let turning = pair[0].excess.max(0);
        pair[0].residual[TURN] = UNLIMITED;
        pair[0].excess -= turning;
        pair[1].residual[TURN] = turning;
        pair[1].excess += turning;
    }
    nodes
}
