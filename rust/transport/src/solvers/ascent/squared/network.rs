//! The flow network of the squared Euclidean cost between two images.
//!
//! Mass first moves along its row, from column `j` to column `l`, and then along that column, from
//! row `i` to row `k`. It turns at the *corner* `(i, l)`. On a line the optimal plan is monotone, so
//! the cost is a convex, piecewise linear function of the running sums of the corner masses. Those
//! sums are the flows of this network, which has two nodes per corner:
//!
//! ```text
//!                               column(i-1, l)
//!                                     |
//!   row(i, l-1) <-- row(i, l) <-------|------- row(i, l+1) <-- ... all mass of source row i
//!                        \ turn       v
//!                         `----> column(i, l)
//!                                     |
//!                                     v  ... all mass of target column l
//! ```
//!
//! With the equivalent cost `-<x, y>`, the flow leaving `row(i, l)` to the left has marginal cost
//! `t` between the sums of the first `t` and `t + 1` pixels of source row `i`; columns likewise. So
//! a tension `t` allows an interval as wide as one pixel. The turn is free and unlimited, one way.

use crate::solvers::ascent::image::Image;
use crate::solvers::ascent::rounds::{Network, Stencil, UNLIMITED};

pub const DOWNSTREAM: usize = 0;
pub const UPSTREAM: usize = 1;
pub const TURN: usize = 2;

/// Running sums along the lines of an image: `length + 1` of them per line, from zero.
pub struct RunningSums {
    length: usize,
    sums: Vec<i64>,
}

impl RunningSums {
    fn new(lines: usize, length: usize, mass: impl Fn(usize, usize) -> i64) -> Self {
        let mut sums = vec![0; lines * (length + 1)];
        for (line, sums) in sums.chunks_mut(length + 1).enumerate() {
            (0..length).for_each(|k| sums[k + 1] = sums[k] + mass(line, k));
        }
        Self { length, sums }
    }

    pub fn line(&self, line: usize) -> &[i64] {
        &self.sums[line * (self.length + 1)..][..=self.length]
    }
}

/// The least and the greatest flow that `tension` allows on a line with these running sums.
pub fn interval(sums: &[i64], tension: i32) -> (i64, i64) {
    let sum = |count: i32| sums[(count.max(0) as usize).min(sums.len() - 1)];
    (sum(tension), sum(tension + 1))
}

fn is_row_node(node: usize) -> bool {
    node.is_multiple_of(2)
}

/// Node `2 * corner` is the row node and the next one the column node.
pub struct Corners {
    pub height: usize,
    pub width: usize,
    pub rows: RunningSums,
    pub columns: RunningSums,
    /// Of each node's downstream edge: the potential there minus the potential here.
    pub tensions: Vec<i32>,
    /// Of each corner: the row node's potential minus the column node's. Mass turns only at zero.
    pub slacks: Vec<i32>,
}

impl Corners {
    pub fn new(source: &Image, target: &Image) -> Self {
        let ([_, height, source_width], [_, target_height, width]) = (source.shape, target.shape);
        Self {
            height,
            width,
            rows: RunningSums::new(height, source_width, |i, j| {
                source.masses[i * source_width + j]
            }),
            columns: RunningSums::new(width, target_height, |l, k| target.masses[k * width + l]),
            tensions: vec![0; 2 * height * width],
            slacks: vec![0; height * width],
        }
    }

    pub fn stencil(&self) -> Stencil<3> {
        let down = 2 * self.width as isize;
        Stencil([[-2, 2, 1], [down, -down, -1]])
    }

    /// The running sums of the line that `node` lies on.
    pub fn sums(&self, node: usize) -> &[i64] {
        let (corner, width) = ((node / 2) as u32, self.width as u32);
        match node % 2 {
            0 => self.rows.line((corner / width) as usize),
            _ => self.columns.line((corner % width) as usize),
        }
    }

    /// The potential of each corner's row node and column node.
    pub fn potentials(&self) -> Vec<[i64; 2]> {
        let mut potentials = Vec::with_capacity(self.slacks.len());
        let mut first_column = 0;
        for (tensions, slacks) in
            self.tensions.chunks(2 * self.width).zip(self.slacks.chunks(self.width))
        {
            let mut row = first_column + i64::from(slacks[0]) + i64::from(tensions[0]);
            for (tension, &slack) in tensions.iter().step_by(2).zip(slacks) {
                row -= i64::from(*tension);
                potentials.push([row, row - i64::from(slack)]);
            }
            first_column += i64::from(tensions[1]);
        }
        potentials
    }
}

impl Network<3> for Corners {
    fn joins(&self, tail: usize, arc: usize, head: usize) -> bool {
        arc == TURN
            || !is_row_node(tail)
            || !((tail.max(head) / 2) as u32).is_multiple_of(self.width as u32)
    }

    fn gap(&self, tail: usize, arc: usize, head: usize) -> Option<u32> {
        if arc == TURN {
            return is_row_node(tail).then(|| self.slacks[tail / 2] as u32);
        }
        let owner = if arc == DOWNSTREAM { tail } else { head };
        let (sums, tension) = (self.sums(owner), self.tensions[owner]);
        let step = if arc == DOWNSTREAM { 1 } else { -1 };
        let (low, high) = interval(sums, tension + step);
        if low < high {
            return Some(1);
        }
        // The next pixel is empty: find the nearest one that is not.
        let beyond = sums.partition_point(|&sum| if step > 0 { sum <= high } else { sum < low });
        (1..sums.len()).contains(&beyond).then(|| (beyond as i32 - 1).abs_diff(tension))
    }

    fn stretch(&mut self, tail: usize, arc: usize, head: usize, rise: u32) -> i64 {
        let rise = rise as i32;
        if arc == TURN {
            let slack = &mut self.slacks[tail / 2];
            *slack += if is_row_node(tail) { -rise } else { rise };
            return if *slack == 0 { UNLIMITED } else { 0 };
        }
        let (owner, change) = if arc == DOWNSTREAM { (tail, rise) } else { (head, -rise) };
        self.tensions[owner] += change;
        let (low, high) = interval(self.sums(owner), self.tensions[owner]);
        high - low
    }

    #[cfg(debug_assertions)]
    fn assert_valid(&self, stencil: &Stencil<3>, nodes: &[super::rounds::Node<3>]) {
        let potentials = self.potentials();
        let potential = |node: usize| potentials[node / 2][node % 2];
        let mut excess = vec![0; nodes.len()];
        for (node, own) in nodes.iter().enumerate() {
            let (sums, next) = (self.sums(node), stencil.neighbour(node, DOWNSTREAM));
            let (corner, total) = (node / 2, sums[sums.len() - 1]);
            if next < nodes.len() && self.joins(node, DOWNSTREAM, next) {
                assert_eq!(potential(next) - potential(node), self.tensions[node].into());
                let (low, high) = interval(sums, self.tensions[node]);
                let flow = low + nodes[next].residual[UPSTREAM];
                assert_eq!(flow + own.residual[DOWNSTREAM], high);
                excess[node] -= flow;
                excess[next] += flow;
            } else if !is_row_node(node) {
                excess[node] -= total;
            }
            if is_row_node(node) {
                let turning = nodes[node + 1].residual[TURN];
                assert!(self.slacks[corner] >= 0);
                assert_eq!(turning + own.residual[TURN] > 0, self.slacks[corner] == 0);
                excess[node] += if (corner + 1) % self.width == 0 { total } else { 0 } - turning;
                excess[node + 1] += turning;
            }
        }
        assert!(nodes.iter().map(|node| node.excess).eq(excess), "mass is not conserved");
    }
}
