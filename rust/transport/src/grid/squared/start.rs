//! Potentials and flows to start from, given the solution at half the resolution.

use super::network::{Corners, DOWNSTREAM, TURN, UPSTREAM, interval};
use crate::grid::ascent::{Node, UNLIMITED};

/// The two coarse cells that fine cell `x` is interpolated from, and the weight of the second.
/// The outermost fine cells lie beyond the coarse centres and are extrapolated.
fn taps(x: usize, coarse_extent: usize) -> (usize, usize, f64) {
    let place = (x as f64 - 0.5) / 2.0;
    let first = (place as usize).min(coarse_extent.saturating_sub(2));
    (first, (first + 1).min(coarse_extent - 1), place - first as f64)
}

/// Sets the tensions of `fine` from bilinearly interpolated potentials.
pub fn interpolate(coarse: &Corners, fine: &mut Corners) {
    // The potential of staying put. What is left without it is flat enough to extrapolate.
    let saddle = |i: usize, l: usize| ((i * i) as f64 - (l * l) as f64) / 2.0;
    let known = coarse.potentials();
    let flat =
        |i: usize, l: usize, side: usize| known[i * coarse.width + l][side] as f64 - saddle(i, l);
    let across: Vec<_> = (0..fine.width).map(|l| taps(l, coarse.width)).collect();
    let mut between = vec![[0.0; 2]; coarse.width];
    let mut above = vec![0; fine.width];
    for i in 0..fine.height {
        let (up, down, weight) = taps(i, coarse.height);
        for (l, value) in between.iter_mut().enumerate() {
            *value = [0, 1]
                .map(|side| (1.0 - weight) * flat(up, l, side) + weight * flat(down, l, side));
        }
        let mut before = 0;
        for (l, &(left, right, weight)) in across.iter().enumerate() {
            let [row, column] = [0, 1].map(|side| {
                let value = (1.0 - weight) * between[left][side] + weight * between[right][side];
                (4.0 * value + saddle(i, l) + 0.25).floor() as i64
            });
            let (row, corner) = (row.max(column), i * fine.width + l);
            fine.slacks[corner] = (row - column) as i32;
            if l > 0 {
                fine.tensions[2 * corner] = (before - row) as i32;
            }
            if i > 0 {
                fine.tensions[2 * (corner - fine.width) + 1] = (column - above[l]) as i32;
            }
            (before, above[l]) = (row, column);
        }
    }
}

/// Puts each flow in the middle of its interval, and turns whatever the row nodes have over.
pub fn centred_flows(corners: &Corners) -> Vec<Node<3>> {
    let stencil = corners.stencil();
    let mut nodes = vec![Node::EMPTY; corners.tensions.len()];
    let mut send = |node: usize, sums: &[i64], inner: bool| {
        if inner {
            let (low, high) = interval(sums, corners.tensions[node]);
            let (flow, next) = (low.midpoint(high), stencil.neighbour(node, DOWNSTREAM));
            nodes[node].residual[DOWNSTREAM] = high - flow;
            nodes[node].excess -= flow;
            nodes[next].residual[UPSTREAM] = flow - low;
            nodes[next].excess += flow;
        }
    };
    for i in 0..corners.height {
        for l in 0..corners.width {
            let node = 2 * (i * corners.width + l);
            send(node, corners.rows.line(i), l > 0);
            send(node + 1, corners.columns.line(l), i + 1 < corners.height);
        }
    }
    let total = |node: usize| corners.sums(node).last().copied().unwrap_or(0);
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
