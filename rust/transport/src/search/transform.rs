//! The least `value + squared distance` at every cell of a grid, one axis at a time.
//!
//! Each leg reads the lines along the last axis, and writes them with that axis first. So all reads
//! are consecutive, and after one leg per axis the cells are in C order again. The layers between
//! the legs are kept, and tell which cells gave a least value.

use super::envelope::Envelope;
use crate::ground::Shape;

/// Lines that are transformed together, so that their results are written a cache line at a time.
const BLOCK: usize = 16;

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
    pub fn run(&mut self, values: impl Iterator<Item = (usize, f64)>) {
        self.input.fill(f64::INFINITY);
        values.for_each(|(cell, value)| self.input[cell] = value);
        let (mut envelope, mut before) = (Envelope::default(), &self.input);
        for leg in &mut self.legs {
            leg.run(before, &mut envelope);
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
            node % leg.lines * leg.extent + leg.origins[node].rem_euclid(leg.extent as i32) as usize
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

impl Leg {
    fn run(&mut self, before: &[f64], envelope: &mut Envelope) {
        let (extent, weight) = (self.extent, self.axis.weight);
        let mut block = vec![[(0.0, 0); BLOCK]; extent];
        for (first, lines) in (0..).step_by(BLOCK).zip(before.chunks(BLOCK * extent)) {
            for (k, line) in lines.chunks(extent).enumerate() {
                let slots = block.iter_mut().map(|row| &mut row[k]);
                if self.axis.wraps {
                    // No way is longer than half the line.
                    let half = extent / 2;
                    let around = line[extent - half..].iter().chain(line).chain(&line[..half]);
                    let found = envelope.transform(weight, (-(half as i32)..).zip(around.copied()));
                    slots.zip(found).for_each(|(slot, found)| *slot = found);
                } else {
                    let found = envelope.transform(weight, (0..).zip(line.iter().copied()));
                    slots.zip(found).for_each(|(slot, found)| *slot = found);
                }
            }
            let count = lines.len() / extent;
            for (place, row) in block.iter().enumerate() {
                let start = place * self.lines + first;
                let slots =
                    self.values[start..][..count].iter_mut().zip(&mut self.origins[start..]);
                for ((value, origin), &found) in slots.zip(row) {
                    (*value, *origin) = found;
                }
            }
        }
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
            let around = if x < 0 {
                extent
            } else if x >= extent {
                -extent
            } else {
                0
            };
            let (node, apart) = (line * self.extent + (x + around) as usize, f64::from(x - place));
            let spent = spent + self.axis.weight * (apart * apart);
            (before[node] + spent <= limit).then_some((node, spent))
        })
    }
}
