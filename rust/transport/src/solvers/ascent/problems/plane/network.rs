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
//!
//! A line that wraps has one more edge, which closes it into a ring, and its pixels are repeated for
//! half a turn on either side. Mass that is left is left where it would turn: a row node drains, and
//! a column node is filled. So every line keeps its fixed masses.

use std::borrow::Cow;

use crate::solvers::ascent::engines::stencil::{Limits, Network, Stencil, UNLIMITED};
use crate::solvers::ascent::problems::image::Image;

pub const DOWNSTREAM: usize = 0;
pub const UPSTREAM: usize = 1;
pub const TURN: usize = 2;
/// Above this weight, the dual steps are small and many.
const MOST_COARSE_WEIGHT: i64 = 16;

/// Running sums along the lines of an image: `length + 1` of them per line, from zero.
pub struct RunningSums {
    length: usize,
    pub weight: i64,
    per_pixel: f64,
    sums: Vec<i64>,
    /// On a ring, the pixels that are repeated at either end. Otherwise zero.
    pub margin: usize,
    /// From one corner on a line to the next, in pixels, if the corners have to keep their places.
    pitch: Option<f64>,
}

impl RunningSums {
    fn new(
        lines: usize,
        pixels: usize,
        (weight, wraps): (i64, bool),
        mass: impl Fn(usize, usize) -> i64,
    ) -> Self {
        let margin = if wraps { pixels / 2 + 1 } else { 0 };
        let (length, first) = (pixels + 2 * margin, (pixels - margin) % pixels);
        let mut sums = vec![0; lines * (length + 1)];
        for (line, sums) in sums.chunks_mut(length + 1).enumerate() {
            let mut pixel = first;
            for k in 0..length {
                sums[k + 1] = sums[k] + mass(line, pixel);
                pixel = if pixel + 1 == pixels { 0 } else { pixel + 1 };
            }
        }
        Self { length, weight, per_pixel: 1.0 / weight as f64, sums, margin, pitch: None }
    }

    /// Each counted once.
    pub fn pixels(&self) -> usize {
        self.length - 2 * self.margin
    }

    pub fn mass(&self, line: usize) -> i64 {
        self.line(line).sums[self.pixels()]
    }

    /// The numbers up to `count`, each with its place; on a ring, with their repeats in the margins.
    pub fn unrolled(&self, count: usize) -> impl Iterator<Item = (i32, usize)> + use<> {
        let (margin, count) = (self.margin as i32, count as i32);
        let own = move |x: i32| x + count * (i32::from(x < 0) - i32::from(x >= count));
        (-margin..count + margin).map(move |x| (x, own(x) as usize))
    }

    /// From one of so many `corners` on a line to the next, in pixels.
    pub fn pitch(&self, corners: usize) -> f64 {
        self.pitch.unwrap_or(self.length as f64 / corners as f64)
    }

    /// Along a line with so many `corners`: the potential at which mass is spread evenly, or stays.
    pub fn even(&self, corners: usize) -> impl Fn(f64) -> f64 + use<> {
        let pitch = self.pitch(corners);
        let (margin, weight) = (self.margin as f64, self.weight as f64);
        move |x| weight * (margin + pitch * (x + 0.5) - 0.5).powi(2) / (2.0 * pitch)
    }

    /// How many corners would make one turn of a ring.
    pub fn turn(&self) -> f64 {
        self.pixels() as f64 / self.pitch.unwrap_or(1.0)
    }

    pub fn lines(&self) -> usize {
        self.sums.len() / (self.length + 1)
    }

    pub fn total(&self) -> i64 {
        (0..self.lines()).map(|line| self.mass(line)).sum()
    }

    /// With each two lines added up to one.
    fn paired(&self) -> Self {
        let mut sums = Vec::with_capacity(self.sums.len() / 2 + self.length + 1);
        for pair in self.sums.chunks(2 * (self.length + 1)) {
            let (first, second) = pair.split_at(self.length + 1);
            sums.extend_from_slice(first);
            sums.iter_mut().rev().zip(second.iter().rev()).for_each(|(sum, more)| *sum += more);
        }
        Self { sums, pitch: self.pitch.map(|own| 2.0 * own), ..*self }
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
    /// Of the potentials, less those at which mass stays.
    pub limits: Limits,
    /// In place of those, for Newton's method alone: the least and the greatest of each corner.
    pub bounds: Vec<[f64; 2]>,
}

impl Corners {
    /// `axes` have the weight of a step down a column and whether that wraps, and the same along a
    /// row. With rings or `limits`, the images must have the same cells.
    pub fn new(source: &Image, target: &Image, axes: [(i64, bool); 2], limits: Limits) -> Self {
        let ([_, height, source_width], [_, target_height, width]) = (source.shape, target.shape);
        let in_row = |i, j| source.masses[i * source_width + j];
        let in_column = |l, k| target.masses[k * width + l];
        let pitch = (axes[0].1 || axes[1].1 || !limits.are_none()).then_some(1.0);
        Self::of(
            RunningSums { pitch, ..RunningSums::new(height, source_width, axes[1], in_row) },
            RunningSums { pitch, ..RunningSums::new(width, target_height, axes[0], in_column) },
            limits,
        )
    }

    /// Down the columns, and along the rows.
    pub fn wraps(&self) -> [bool; 2] {
        [self.columns.margin > 0, self.rows.margin > 0]
    }

    pub fn is_plain(&self) -> bool {
        self.rows.pitch.is_none() && self.bounds.is_empty()
    }

    pub fn is_bounded(&self) -> bool {
        !(self.limits.are_none() && self.bounds.is_empty())
    }

    pub fn has_fine_weights(&self) -> bool {
        self.rows.weight.max(self.columns.weight) > MOST_COARSE_WEIGHT
    }

    /// A row node has only the floor, and a column node only the ceiling.
    pub fn limits_by_side(&self) -> [Limits; 2] {
        [Limits { ceiling: None, ..self.limits }, Limits { has_floor: false, ..self.limits }]
    }

    /// The least and the greatest potential of each corner, if there are any.
    pub fn real_bounds(&self) -> Cow<'_, [[f64; 2]]> {
        if self.limits.are_none() {
            return Cow::Borrowed(&self.bounds);
        }
        // The units of a network are coarser by its pitch.
        let ceiling = self.limits.ceiling.map(|own| own as f64 / self.rows.pitch(self.width));
        let floor = if self.limits.has_floor { 0.0 } else { f64::NEG_INFINITY };
        let limits = [floor, ceiling.unwrap_or(f64::INFINITY)];
        let (down, across) = (self.columns.even(self.height), self.rows.even(self.width));
        let across: Vec<f64> = (0..self.width).map(|l| across(l as f64)).collect();
        let mut bounds = Vec::with_capacity(self.height * self.width);
        for down in (0..self.height).map(|i| down(i as f64)) {
            bounds.extend(across.iter().map(|across| limits.map(|own| own + down - across)));
        }
        Cow::Owned(bounds)
    }

    /// No move costs more than this ceiling pays for.
    pub fn greatest_ceiling(&self) -> f64 {
        [&self.rows, &self.columns]
            .map(|own| own.weight as f64 * (own.pixels() as f64).powi(2) / 2.0)
            .iter()
            .sum()
    }

    /// The coarser network, with half the rows and half the columns. Along each line it keeps all
    /// pixels, so it knows a move by less than a pixel for what it is.
    pub fn paired(&self) -> Self {
        let mut coarse = Self::of(self.rows.paired(), self.columns.paired(), self.limits);
        let (down, across) = (self.columns.even(self.height), self.rows.even(self.width));
        let even = |i: f64, l: f64| down(i) - across(l);
        for corner in (0..coarse.height * coarse.width).take_while(|_| !self.bounds.is_empty()) {
            let [i, l] = coarse.place(2 * corner).map(|own| 2 * own);
            let (mut sums, mut counts) = ([0.0; 2], [0.0; 2]);
            for (i, l) in [(i, l), (i, l + 1), (i + 1, l), (i + 1, l + 1)] {
                let (i, l) = (i.min(self.height - 1), l.min(self.width - 1));
                for (end, own) in self.bounds[i * self.width + l].into_iter().enumerate() {
                    sums[end] += if own.is_finite() { own - even(i as f64, l as f64) } else { 0.0 };
                    counts[end] += f64::from(own.is_finite());
                }
            }
            let middle = even(i as f64 + 0.5, l as f64 + 0.5);
            let [low, high] = [0, 1].map(|end| (middle + sums[end] / counts[end]) / 2.0);
            // These pass over NaN.
            coarse.bounds.push([low.max(f64::NEG_INFINITY), high.min(f64::INFINITY)]);
        }
        coarse
    }

    fn of(rows: RunningSums, columns: RunningSums, limits: Limits) -> Self {
        let (height, width) = (rows.lines(), columns.lines());
        let per_width = (1u128 << 64).div_ceil(width as u128);
        Self {
            height,
            width,
            per_width,
            rows,
            columns,
            tensions: Vec::new(),
            slacks: Vec::new(),
            limits,
            bounds: Vec::new(),
        }
    }

    pub fn stencil(&self) -> Stencil<3> {
        Stencil::new([1, self.height, self.width], [false, self.wraps()[0], self.wraps()[1]])
    }

    /// Twice the potential at a corner if all mass stays put.
    pub fn saddle(&self, i: isize, l: isize) -> i64 {
        let square =
            |x: isize, own: &RunningSums| own.weight * (x as i64 + own.margin as i64).pow(2);
        square(i, &self.columns) - square(l, &self.rows)
    }

    /// What the tension of the edge that closes a row, and a column, has beyond its potentials.
    pub fn twists(&self) -> [i64; 2] {
        let (height, width) = (self.height as isize, self.width as isize);
        [self.saddle(0, -1) - self.saddle(0, width - 1), self.saddle(height, 0) - self.saddle(0, 0)]
            .map(|own| own / 2)
    }

    /// Whether a node has an edge downstream, and whether that closes a ring.
    #[inline(always)]
    pub fn edge(&self, [i, l]: [usize; 2], side: usize) -> (bool, bool) {
        let is_last = if side == 0 { l == 0 } else { i + 1 == self.height };
        (!is_last || self.wraps()[1 - side], is_last)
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
    /// Where the dual steps are dear, each should free as many nodes as it can.
    fn small(&self) -> f64 {
        if self.has_fine_weights() { 0.03 } else { 0.25 }
    }

    fn joins(&self, tail: usize, arc: usize, head: usize) -> bool {
        arc == TURN
            || !is_row_node(tail)
            || self.rows.margin > 0
            || self.place(tail.max(head))[1] > 0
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
            let (corner, side, [i, l]) = (node / 2, node % 2, self.place(node));
            let (total, (has_edge, is_last)) = (
                if side == 0 { self.rows.mass(i) } else { self.columns.mass(l) },
                self.edge([i, l], side),
            );
            if has_edge {
                let twist = if is_last { self.twists()[side] } else { 0 };
                assert_eq!(potential(next) - potential(node) + twist, self.tensions[node]);
                let (low, high) = line.interval(self.tensions[node]);
                let flow = low + nodes[next].residual[UPSTREAM];
                assert_eq!(flow + own.residual[DOWNSTREAM], high);
                excess[node] -= flow;
                excess[next] += flow;
            }
            // What a ring's flow gains in one turn enters a row, and leaves a column, at the seam.
            if is_last && side == 1 {
                excess[if has_edge { next } else { node }] -= total;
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
