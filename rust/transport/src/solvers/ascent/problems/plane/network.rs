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
//! If steps along an axis have a weight, it multiplies their marginal costs, and a tension between
//! two of those allows just one flow.

use crate::solvers::ascent::engines::stencil::{Network, Stencil, UNLIMITED};
use crate::solvers::ascent::problems::image::Image;

pub const DOWNSTREAM: usize = 0;
pub const UPSTREAM: usize = 1;
pub const TURN: usize = 2;

/// Running sums along the lines of an image: `length + 1` of them per line, from zero.
pub struct RunningSums {
    length: usize,
    pub weight: i64,
    per_pixel: f64,
    sums: Vec<i64>,
}

impl RunningSums {
    fn new(lines: usize, length: usize, weight: i64, mass: impl Fn(usize, usize) -> i64) -> Self {
        let mut sums = vec![0; lines * (length + 1)];
        for (line, sums) in sums.chunks_mut(length + 1).enumerate() {
            (0..length).for_each(|k| sums[k + 1] = sums[k] + mass(line, k));
        }
        Self { length, weight, per_pixel: 1.0 / weight as f64, sums }
    }

    pub fn lines(&self) -> usize {
        self.sums.len() / (self.length + 1)
    }

    pub fn total(&self) -> i64 {
        (0..self.lines()).map(|line| self.line(line).total()).sum()
    }

    /// With each two lines added up to one.
    fn paired(&self) -> Self {
        let mut sums = Vec::with_capacity(self.sums.len() / 2 + self.length + 1);
        for pair in self.sums.chunks(2 * (self.length + 1)) {
            let (first, second) = pair.split_at(self.length + 1);
            sums.extend_from_slice(first);
            sums.iter_mut().rev().zip(second.iter().rev()).for_each(|(sum, more)| *sum += more);
        }
        Self { sums, ..*self }
    }

    pub fn line(&self, line: usize) -> Line<'_> {
        Line {
            sums: &self.sums[line * (self.length + 1)..][..=self.length],
            weight: self.weight,
            per_pixel: self.per_pixel,
        }
    }
}

/// One row of the source, or one column of the target.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub sums: &'a [i64],
    /// What a step along it costs.
    pub weight: i64,
    /// One over that.
    pub per_pixel: f64,
}

impl Line<'_> {
    pub fn total(&self) -> i64 {
        self.sums[self.sums.len() - 1]
    }

    /// The last pixel whose marginal cost is not above `tension`, and the first that is not below.
    #[inline(always)]
    fn pixels(&self, tension: i64) -> (i64, i64) {
        if self.weight == 1 {
            return (tension, tension);
        }
        let below = tension.div_euclid(self.weight);
        (below, below + i64::from(below * self.weight != tension))
    }

    /// The least and the greatest flow that `tension` allows.
    #[inline(always)]
    pub fn interval(&self, tension: i64) -> (i64, i64) {
        let sum = |count: i64| self.sums[(count.max(0) as usize).min(self.sums.len() - 1)];
        let (below, above) = self.pixels(tension);
        (sum(above), sum(below + 1))
    }

    /// How far `tension` is from that of the next pixel with mass, upwards or downwards.
    #[inline(always)]
    fn gap(&self, tension: i64, upwards: bool) -> Option<i64> {
        let (below, above) = self.pixels(tension);
        let mut pixel = if upwards { below + 1 } else { above - 1 };
        let (low, high) = Line { weight: 1, ..*self }.interval(pixel);
        if low == high {
            let beyond =
                self.sums.partition_point(|&sum| if upwards { sum <= high } else { sum < low });
            pixel = (1..self.sums.len()).contains(&beyond).then_some(beyond as i64 - 1)?;
        }
        Some((pixel * self.weight - tension).abs())
    }
}

fn is_row_node(node: usize) -> bool {
    node.is_multiple_of(2)
}

/// Node `2 * corner` is the row node and the next one the column node.
pub struct Corners {
    pub height: usize,
    pub width: usize,
    /// `2^64 / width`, rounded up, which spares the divisions by it.
    per_width: u128,
    pub rows: RunningSums,
    pub columns: RunningSums,
    /// Of each node's downstream edge: the potential there minus the potential here.
    pub tensions: Vec<i64>,
    /// Of each corner: the row node's potential minus the column node's. Mass turns only at zero.
    pub slacks: Vec<i64>,
}

impl Corners {
    /// `weights` are those of a step down a column and of a step along a row.
    pub fn new(source: &Image, target: &Image, weights: [i64; 2]) -> Self {
        let ([_, height, source_width], [_, target_height, width]) = (source.shape, target.shape);
        let in_row = |i, j| source.masses[i * source_width + j];
        let in_column = |l, k| target.masses[k * width + l];
        Self::of(
            RunningSums::new(height, source_width, weights[1], in_row),
            RunningSums::new(width, target_height, weights[0], in_column),
        )
    }

    /// The coarser network, with half the rows and half the columns. Along each line it keeps all
    /// pixels, so it knows a move by less than a pixel for what it is.
    pub fn paired(&self) -> Self {
        Self::of(self.rows.paired(), self.columns.paired())
    }

    fn of(rows: RunningSums, columns: RunningSums) -> Self {
        let (height, width) = (rows.lines(), columns.lines());
        let per_width = (1u128 << 64).div_ceil(width as u128);
        Self { height, width, per_width, rows, columns, tensions: Vec::new(), slacks: Vec::new() }
    }

    pub fn stencil(&self) -> Stencil<3> {
        Stencil::new([1, self.height, self.width])
    }

    /// Twice the potential at a corner if all mass stays put.
    pub fn saddle(&self, i: usize, l: usize) -> i64 {
        self.columns.weight * (i * i) as i64 - self.rows.weight * (l * l) as i64
    }

    /// The line that `node` lies on.
    #[inline(always)]
    pub fn line(&self, node: usize) -> Line<'_> {
        let [i, l] = self.place(node);
        if is_row_node(node) { self.rows.line(i) } else { self.columns.line(l) }
    }

    /// The row and the column of a node's corner.
    #[inline(always)]
    fn place(&self, node: usize) -> [usize; 2] {
        let row = (((node / 2) as u128 * self.per_width) >> 64) as usize;
        [row, node / 2 - row * self.width]
    }

    /// The potential of each corner's row node and column node.
    pub fn potentials(&self) -> Vec<[i64; 2]> {
        let mut potentials = Vec::with_capacity(self.slacks.len());
        let mut first_column = 0;
        for (tensions, slacks) in
            self.tensions.chunks(2 * self.width).zip(self.slacks.chunks(self.width))
        {
            let mut row = first_column + slacks[0] + tensions[0];
            for (tension, &slack) in tensions.iter().step_by(2).zip(slacks) {
                row -= *tension;
                potentials.push([row, row - slack]);
            }
            first_column += tensions[1];
        }
        potentials
    }
}

impl Network<3> for Corners {
    const SMALL: f64 = 0.25;

    fn joins(&self, tail: usize, arc: usize, head: usize) -> bool {
        arc == TURN || !is_row_node(tail) || self.place(tail.max(head))[1] > 0
    }

    #[inline(always)]
    fn gap(&self, tail: usize, arc: usize, head: usize) -> Option<i64> {
        if arc == TURN {
            return is_row_node(tail).then(|| self.slacks[tail / 2]);
        }
        let owner = if arc == DOWNSTREAM { tail } else { head };
        self.line(owner).gap(self.tensions[owner], arc == DOWNSTREAM)
    }

    #[inline(always)]
    fn stretch(&mut self, tail: usize, arc: usize, head: usize, rise: i64) -> i64 {
        if arc == TURN {
            let slack = &mut self.slacks[tail / 2];
            *slack += if is_row_node(tail) { -rise } else { rise };
            return if *slack == 0 { UNLIMITED } else { 0 };
        }
        let (owner, change) = if arc == DOWNSTREAM { (tail, rise) } else { (head, -rise) };
        self.tensions[owner] += change;
        let (low, high) = self.line(owner).interval(self.tensions[owner]);
        high - low
    }

    #[cfg(debug_assertions)]
    fn assert_valid(
        &self,
        stencil: &Stencil<3>,
        nodes: &[crate::solvers::ascent::engines::stencil::Node<3>],
    ) {
        let potentials = self.potentials();
        let potential = |node: usize| potentials[node / 2][node % 2];
        let mut excess = vec![0; nodes.len()];
        for (node, own) in nodes.iter().enumerate() {
            let (line, next) = (self.line(node), stencil.neighbour(node, DOWNSTREAM));
            let (corner, total) = (node / 2, line.total());
            if next < nodes.len() && self.joins(node, DOWNSTREAM, next) {
                assert_eq!(potential(next) - potential(node), self.tensions[node]);
                let (low, high) = line.interval(self.tensions[node]);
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
