//! The plan and the potentials that an optimal flow stands for.

use super::network::{Corners, DOWNSTREAM, TURN, UPSTREAM};
use crate::problem::plan::{Entry, match_in_order, merged};
use crate::search::envelope::Envelope;
use crate::solvers::ascent::engines::stencil::{Node, Outlets};
use crate::solvers::ascent::problems::image::Image;

pub struct Flow<'a> {
    corners: &'a Corners,
    /// The mass that turns at each corner.
    turning: Vec<i64>,
    outlets: Outlets,
    /// For each row and each column: the pixel that its first corner begins with, and the mass left in that.
    firsts: [Vec<(usize, i64)>; 2],
}

impl<'a> Flow<'a> {
    pub fn new(corners: &'a Corners, nodes: Vec<Node<3>>, outlets: Outlets) -> Self {
        let (height, width, stencil) = (corners.height, corners.width, corners.stencil());
        let firsts = [0, 1].map(|side| {
            let own = [&corners.rows, &corners.columns][side];
            let first = |line: usize| {
                let (sums, node) = (
                    own.line(line).sums,
                    2 * [line * width, (height - 1) * width + line][side] + side,
                );
                let mut before = 0;
                if own.margin > 0 && own.mass(line) > 0 {
                    let above = nodes[stencil.neighbour(node, DOWNSTREAM)].residual[UPSTREAM];
                    before = (own.line(line).interval(corners.tensions[node]).0 + above)
                        % own.mass(line);
                }
                let pixel = sums[1..own.pixels()].partition_point(|&sum| sum <= before);
                ((pixel + own.pixels() - own.margin) % own.pixels(), sums[pixel + 1] - before)
            };
            (0..own.lines()).map(first).collect()
        });
        let turning = nodes.chunks(2).map(|pair| pair[1].residual[TURN]).collect();
        Self { corners, turning, outlets, firsts }
    }

    /// What a corner's row node drains, or what its column node is filled with.
    fn spare(&self, corner: usize, side: usize) -> i64 {
        self.outlets.flows.get(2 * corner + side).map_or(0, |flow| flow.abs())
    }

    /// Follows the mass along its row to a corner, and down that corner's column, keeping its order.
    /// What is left or filled at a corner is that of the pixel there: any other would cost more.
    pub fn plan(&self, [source, target]: [&Image; 2]) -> Vec<Entry> {
        let (source_width, width, pixels) =
            (source.shape[2], self.corners.width, target.masses.len());
        let mut plan = Vec::with_capacity(source.masses.len() + pixels + self.turning.len());
        // In each column, the pixel being filled and the room left in it.
        let mut filling: Vec<(usize, i64)> =
            (0..).zip(&self.firsts[1]).map(|(l, &(k, room))| (k * width + l, room)).collect();
        let mut pour = |from: usize, l: usize, mut left: i64, plan: &mut Vec<Entry>| {
            let (to, room) = &mut filling[l];
            while left > 0 {
                while *room == 0 {
                    *to = if *to + width < pixels { *to + width } else { l };
                    *room = target.masses[*to];
                }
                let mass = left.min(*room);
                plan.push(Entry::new(from, *to, mass));
                left -= mass;
                *room -= mass;
            }
        };
        let mut draining = vec![0; width];
        for (i, (row, turning)) in
            source.masses.chunks(source_width).zip(self.turning.chunks(width)).enumerate()
        {
            for l in (0..width).take_while(|_| !self.outlets.are_none()) {
                draining[l] = self.spare(i * width + l, 0);
                pour(source.masses.len(), l, self.spare(i * width + l, 1), &mut plan);
            }
            let (first, left) = self.firsts[0][i];
            let rest = (first + 1..source_width).chain(0..first + 1).map(|j| (j, row[j]));
            let arriving = turning
                .iter()
                .enumerate()
                .map(|(l, mass)| (l, mass + self.spare(i * width + l, 0)));
            match_in_order([(first, left)].into_iter().chain(rest), arriving, |j, l, mass| {
                let (from, drained) = (i * source_width + j, mass.min(draining[l]));
                if drained > 0 {
                    draining[l] -= drained;
                    plan.push(Entry::new(from, pixels, drained));
                }
                pour(from, l, mass - drained, &mut plan);
            });
        }
        if self.corners.wraps() != [false; 2] {
            self.merge_at_seams(&mut plan);
        }
        plan
    }

    /// The first pixel of a ring is also its last, and so may be in a pair twice.
    fn merge_at_seams(&self, plan: &mut Vec<Entry>) {
        let (width, mut is_first) = (self.corners.width, vec![[false; 2]; self.turning.len() + 1]);
        self.firsts[0]
            .iter()
            .enumerate()
            .for_each(|(i, first)| is_first[i * width + first.0][0] = true);
        self.firsts[1]
            .iter()
            .enumerate()
            .for_each(|(l, first)| is_first[first.0 * width + l][1] = true);
        let may_repeat = |entry: &mut Entry| {
            is_first[entry.source as usize][0] || is_first[entry.target as usize][1]
        };
        let ends = plan.extract_if(.., may_repeat).collect();
        plan.extend(merged(ends));
    }

    /// Carries the potentials of the corners in use down their columns.
    pub fn target_potentials(&self, target: &Image) -> Vec<f64> {
        let (corners, potentials) = (self.corners, self.corners.potentials());
        let (height, width) = (corners.height, corners.width);
        let twice = |i: usize, l: usize| {
            2 * potentials[i * width + l][1] - corners.saddle(i as isize, l as isize)
        };
        // At the floor if there is one. Otherwise a common term would only cost digits.
        let zero = twice(0, 0) - self.outlets.heights.get(1).map_or(0, |height| 2 * height);
        let (mut envelope, mut v) = (Envelope::default(), vec![f64::NAN; target.masses.len()]);
        for l in 0..width {
            let is_used = |corner: usize| self.turning[corner] > 0 || self.spare(corner, 1) > 0;
            let used = corners.columns.unrolled(height).filter(|&(_, i)| is_used(i * width + l));
            let values = used.map(|(x, i)| (x, (twice(i, l) - zero) as f64));
            for (pixel, (value, _)) in (l..v.len())
                .step_by(width)
                .zip(envelope.transform(corners.columns.weight as f64, values))
            {
                v[pixel] = if target.masses[pixel] > 0 { value } else { f64::NAN };
            }
        }
        v
    }
}
