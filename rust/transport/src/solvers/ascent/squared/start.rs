//! Integer tensions and flows to start from, given real potentials.

use super::network::{Corners, DOWNSTREAM, Line, TURN, UPSTREAM};
use crate::solvers::ascent::rounds::{Node, UNLIMITED};

/// Rounds the potentials, and takes each flow as near to the `wanted` one as its tension allows.
/// That is told the edge's node, its line and its real tension. What the row nodes then have over
/// turns into the columns.
pub fn round(
    corners: &mut Corners,
    potentials: &[[f64; 2]],
    wanted: impl Fn(usize, Line, f64) -> i64,
) -> Vec<Node<3>> {
    let (height, width, stencil) = (corners.height, corners.width, corners.stencil());
    let whole = |corner: usize| {
        // The large term makes the nearest whole number the float's last bits. The small one keeps
        // interpolated values, which are often halves, from rounding this way and that.
        let [row, column] =
            potentials[corner].map(|real| (real + 0.125 + (3u64 << 51) as f64).to_bits() as i64);
        [row.max(column), column]
    };
    let mut nodes = vec![Node::EMPTY; corners.tensions.len()];
    let mut send = |node: usize, line: Line| {
        let next = stencil.neighbour(node, DOWNSTREAM);
        let (here, there, side) = (node / 2, next / 2, node % 2);
        let tension = whole(there)[side] - whole(here)[side];
        let (low, high) = line.interval(tension);
        let real = potentials[there][side] - potentials[here][side];
        let flow = wanted(node, line, real).clamp(low, high);
        corners.tensions[node] = tension;
        nodes[node].residual[DOWNSTREAM] = high - flow;
        nodes[node].excess -= flow;
        nodes[next].residual[UPSTREAM] = flow - low;
        nodes[next].excess += flow;
    };
    for i in 0..height {
        for l in 0..width {
            let corner = i * width + l;
            corners.slacks[corner] = whole(corner)[0] - whole(corner)[1];
            if l > 0 {
                send(2 * corner, corners.rows.line(i));
            }
            if i + 1 < height {
                send(2 * corner + 1, corners.columns.line(l));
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
