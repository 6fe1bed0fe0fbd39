//! The least `value + squared distance` at every cell of a grid, one axis at a time.
//!
//! Each leg reads the lines along the last axis, and writes them with that axis first. So all reads
//! are consecutive, and after one leg per axis the cells are in C order again. The layers between
//! the legs are kept, and tell which cells gave a least value.

use dotmark_common::Control;

use super::envelope::Envelope;
use super::lanes::{Column, LANES, Lowest, lowest};
use crate::ground::Shape;

/// A thread is worth waking for so many cells.
const MIN_SHARE: usize = 8192;

/// The squared distance along one axis.
#[derive(Debug, Clone, Copy)]
pub struct Axis {
    pub weight: f64,
    pub wraps: bool,
}

struct Leg {
    axis: Axis,
    extent: usize,
    lines: usize,
    values: Vec<f64>,
    /// The least place on the line before that gives each value. On an axis that wraps, it counts
    /// on past both ends.
    origins: Vec<i32>,
}

pub struct Transform {
    input: Vec<f64>,
    legs: Vec<Leg>,
}

impl Transform {
    pub fn new(shape: Shape, axes: [Axis; 3]) -> Self {
        let cells: usize = shape.iter().product();
        let leg = |axis: usize| Leg {
            axis: axes[axis],
            extent: shape[axis],
            lines: cells / shape[axis],
            values: vec![0.0; cells],
            origins: vec![0; cells],
        };
        let legs = (0..3).rev().filter(|&axis| shape[axis] > 1).map(leg).collect();
        Self { input: vec![0.0; cells], legs }
    }

    /// Transforms the given `(cell, value)`; other cells take no part.
    pub fn run(&mut self, values: impl Iterator<Item = (usize, f64)>, control: &Control) {
        self.input.fill(f64::INFINITY);
        values.for_each(|(cell, value)| self.input[cell] = value);
        let mut before = &self.input;
        for leg in &mut self.legs {
            if leg.lines < LANES {
                leg.run_singly(before)
            } else {
                leg.run_in_lanes(before, control)
            }
            before = &leg.values;
        }
    }

    /// Infinite where no cell took part.
    pub fn values(&self) -> &[f64] {
        self.layer(self.legs.len())
    }

    fn layer(&self, legs_done: usize) -> &[f64] {
        legs_done.checked_sub(1).map_or(&self.input, |last| &self.legs[last].values)
    }

    /// One of the cells that give `cell` its value.
    pub fn origin(&self, cell: usize) -> usize {
        self.legs.iter().rev().fold(cell, |node, leg| {
            let line = (node as u32 % leg.lines as u32) as usize;
            line * leg.extent + leg.on_line(leg.origins[node])
        })
    }

    /// Visits, once each, the cells that give `cell` a value of at most `limit`, with that value.
    /// The limit must be less than twice the least weight above the least value.
    #[inline]
    pub fn origins(&self, cell: usize, limit: f64, mut visit: impl FnMut(usize, f64)) {
        if self.values()[cell] > limit {
            return;
        }
        let back = |leg: usize, (node, spent): (usize, f64)| {
            self.legs[leg].within(self.layer(leg), node, spent, limit)
        };
        let mut arrive = |(cell, spent): (usize, f64)| visit(cell, self.input[cell] + spent);
        let start = (cell, 0.0);
        match self.legs.len() {
            0 => arrive(start),
            1 => back(0, start).for_each(arrive),
            2 => back(1, start).for_each(|node| back(0, node).for_each(&mut arrive)),
            _ => back(2, start).for_each(|node| {
                back(1, node).for_each(|node| back(0, node).for_each(&mut arrive));
            }),
        }
    }
}

impl Axis {
    /// The first place that counts, and the values from there on. No way is longer than half a line.
    fn unrolled(self, line: &[f64]) -> (i32, [&[f64]; 3]) {
        let beyond = if self.wraps { line.len() / 2 } else { 0 };
        (-(beyond as i32), [&line[line.len() - beyond..], line, &line[..beyond]])
    }

    /// `after` has, for each place, the values and the origins on all these lines.
    fn run_in_lanes(self, before: &[f64], after: &mut [(&mut [f64], &mut [i32])]) {
        let extent = after.len();
        let (first, _) = self.unrolled(&before[..extent]);
        let places = first..extent as i32 - first;
        let mut columns: Vec<Column> = Vec::new();
        let mut found = vec![Lowest::default(); extent];
        for (first, lines) in (0..).step_by(LANES).zip(before.chunks(LANES * extent)) {
            columns.clear();
            columns.extend(places.clone().map(|x| (x, [f64::INFINITY; LANES])));
            for (k, line) in lines.chunks(extent).enumerate() {
                let mut slots = columns.iter_mut();
                for part in self.unrolled(line).1 {
                    part.iter().zip(&mut slots).for_each(|(&value, slot)| slot.1[k] = value);
                }
            }
            let takes_part =
                |column: &Column| column.1.iter().fold(false, |any, &v| any | (v < f64::INFINITY));
            columns.retain(takes_part);
            if columns.is_empty() {
                columns.push((0, [f64::INFINITY; LANES]));
                found.fill(Lowest { values: columns[0].1, columns: [0; LANES] });
            } else {
                lowest(self.weight, &columns, &mut found);
            }
            let count = lines.len() / extent;
            for ((values, origins), found) in after.iter_mut().zip(&found) {
                values[first..][..count].copy_from_slice(&found.values[..count]);
                let origins = origins[first..][..count].iter_mut().zip(found.columns);
                origins.for_each(|(origin, column)| *origin = columns[column as usize].0);
            }
        }
    }
}

impl Leg {
    /// The place within the line that one beyond either end stands for.
    #[inline(always)]
    fn on_line(&self, place: i32) -> usize {
        let extent = self.extent as i32;
        (place + extent * (i32::from(place < 0) - i32::from(place >= extent))) as usize
    }

    fn run_singly(&mut self, before: &[f64]) {
        let mut envelope = Envelope::default();
        for (k, line) in before.chunks(self.extent).enumerate() {
            let (first, parts) = self.axis.unrolled(line);
            let found = envelope
                .transform(self.axis.weight, (first..).zip(parts.into_iter().flatten().copied()));
            for (node, found) in (k..before.len()).step_by(self.lines).zip(found) {
                (self.values[node], self.origins[node]) = found;
            }
        }
    }

    fn run_in_lanes(&mut self, before: &[f64], control: &Control) {
        let (axis, groups) = (self.axis, self.lines.div_ceil(LANES));
        let lines = LANES * control.share(groups, MIN_SHARE / LANES / self.extent);
        let parts = before.chunks(lines * self.extent).map(|own| (own, Vec::new()));
        let mut parts: Vec<_> = parts.collect();
        for (values, origins) in
            self.values.chunks_mut(self.lines).zip(self.origins.chunks_mut(self.lines))
        {
            let pieces = values.chunks_mut(lines).zip(origins.chunks_mut(lines));
            parts.iter_mut().zip(pieces).for_each(|(part, piece)| part.1.push(piece));
        }
        control.map(parts, |(before, mut after)| axis.run_in_lanes(before, &mut after));
    }

    /// The nodes of the layer before through which the value stays within `limit`, if the later legs
    /// have `spent` so much; and what is spent with this leg.
    #[inline]
    fn within<'a>(
        &'a self,
        before: &'a [f64],
        node: usize,
        spent: f64,
        limit: f64,
    ) -> impl Iterator<Item = (usize, f64)> {
        let (extent, lines) = (self.extent as i32, self.lines as u32);
        let (place, line) = ((node as u32 / lines) as i32, (node as u32 % lines) as usize);
        // The short way round, with just one of two that are equally short.
        let (low, high) = match self.axis.wraps {
            true => (place - extent / 2, place + (extent - 1) / 2),
            false => (0, extent - 1),
        };
        // Beyond the origins of the nodes on either side, values are at least twice the weight higher.
        let previous =
            if limit == spent + self.values[node] { node } else { node.wrapping_sub(self.lines) };
        let first = self.origins.get(previous).map_or(low, |&origin| origin.max(low));
        let last = self.origins.get(node + self.lines).map_or(high, |&origin| origin.min(high));
        (first..last + 1).filter_map(move |x| {
            let (node, apart) = (line * self.extent + self.on_line(x), f64::from(x - place));
            let spent = spent + self.axis.weight * (apart * apart);
            (before[node] + spent <= limit).then_some((node, spent))
        })
    }
}
