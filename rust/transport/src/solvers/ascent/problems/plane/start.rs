//! Integer tensions and flows to start from.

use super::network::{Corners, DOWNSTREAM, Line, TURN, UPSTREAM};
use crate::solvers::ascent::MAX_QUANTA;
use crate::solvers::ascent::engines::stencil::{Node, Outlets, UNLIMITED};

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
/// The potentials must be within the limits.
pub fn nodes(
    corners: &mut Corners,
    potentials: impl Fn(usize) -> [i64; 2],
    wanted: impl Fn([usize; 2], usize, Line, i64) -> i64,
) -> (Vec<Node<3>>, Outlets) {
    let (height, width, stencil) = (corners.height, corners.width, corners.stencil());
    let whole = |corner: usize| {
        let [row, column] = potentials(corner);
        [row.max(column), column]
    };
    let mut nodes = vec![Node::EMPTY; 2 * height * width];
    let twists = corners.twists();
    corners.tensions = vec![0; nodes.len()];
    corners.slacks = (0..height * width).map(whole).map(|[row, column]| row - column).collect();
    for i in 0..height {
        for l in 0..width {
            for (side, twist) in twists.into_iter().enumerate() {
                let (true, is_seam) = corners.edge([i, l], side) else { continue };
                let line = if side == 0 { corners.rows.line(i) } else { corners.columns.line(l) };
                let node = 2 * (i * width + l) + side;
                let next = stencil.neighbour(node, DOWNSTREAM);
                let tension =
                    whole(next / 2)[side] - whole(node / 2)[side] + if is_seam { twist } else { 0 };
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
    for i in 0..height {
        nodes[2 * ((i + 1) * width - 1)].excess += corners.rows.mass(i);
    }
    let last = if corners.wraps()[0] { 0 } else { height - 1 };
    for l in 0..width {
        nodes[2 * (last * width + l) + 1].excess -= corners.columns.mass(l);
    }
    let (limits, mut heights) = (corners.limits, Vec::new());
    for corner in (0..height * width).take_while(|_| !limits.are_none()) {
        let stay = corners.saddle((corner / width) as isize, (corner % width) as isize) / 2;
        heights.extend(whole(corner).map(|own| own - stay));
    }
    let mut outlets = Outlets::new(corners.limits_by_side(), heights);
    for (corner, pair) in nodes.chunks_mut(2).enumerate() {
        if corners.slacks[corner] == 0 {
            let mut turning = pair[0].excess.max(0);
            if limits.has_floor && outlets.heights[2 * corner] == 0 {
                turning = turning.min(-pair[1].excess).max(0);
            }
            pair[0].residual[TURN] = UNLIMITED;
            pair[0].excess -= turning;
            pair[1].residual[TURN] = turning;
            pair[1].excess += turning;
        }
        for side in (0..2).take_while(|_| !limits.are_none()) {
            outlets.relieve(2 * corner + side, &mut pair[side].excess);
        }
    }
    (nodes, outlets)
}
