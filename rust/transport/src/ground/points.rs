//! Costs that are a power of the distance between points, computed as they are needed.

use std::cmp::Reverse;
use std::ops::Range;

use dotmark_common::{Control, spatial_order};
use multiversion::multiversion;

use super::power::{add_axis, raise_all, the_short_way};
use super::{Extent, Power};
use crate::error::Result;

/// Points, stored both axis by axis for rows of costs, and point by point for single ones.
#[derive(Debug, Clone, PartialEq)]
pub struct Cloud {
    coordinates: Vec<f64>,
    by_point: Vec<f64>,
    dimension: usize,
    len: usize,
}

impl Cloud {
    /// From coordinates given point by point.
    pub fn new(coordinates: &[f64], dimension: usize) -> Self {
        Self::from_points(coordinates.to_vec(), dimension)
    }

    fn from_points(by_point: Vec<f64>, dimension: usize) -> Self {
        const BLOCK: usize = 16;
        let (len, mut coordinates) = (by_point.len() / dimension, vec![0.0; by_point.len()]);
        for (first, block) in (0..).step_by(BLOCK).zip(by_point.chunks(BLOCK * dimension)) {
            for axis in 0..dimension {
                let slots = coordinates[axis * len + first..].iter_mut();
                block[axis..].iter().step_by(dimension).zip(slots).for_each(|(&x, slot)| *slot = x);
            }
        }
        Self { coordinates, by_point, dimension, len }
    }

    pub(crate) fn from_fn(
        len: usize,
        dimension: usize,
        coordinate: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let mut by_point = Vec::with_capacity(len * dimension);
        (0..len).for_each(|k| by_point.extend((0..dimension).map(|axis| coordinate(k, axis))));
        Self::from_points(by_point, dimension)
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn dimension(&self) -> usize {
        self.dimension
    }

    #[inline]
    pub(crate) fn axis(&self, axis: usize) -> &[f64] {
        &self.coordinates[axis * self.len..][..self.len]
    }

    #[inline]
    pub(crate) fn point(&self, k: usize) -> impl Iterator<Item = f64> {
        self.place(k).iter().copied()
    }

    #[inline]
    pub(crate) fn place(&self, k: usize) -> &[f64] {
        &self.by_point[k * self.dimension..][..self.dimension]
    }

    /// Puts the points in spatial order, which on a line is sorted, and their `names` with them.
    /// Any further names stay where they are.
    pub(crate) fn arrange(&mut self, names: &mut [u32], control: &Control) -> Result<()> {
        // A tree of halves has only so many levels, and they would go to the widest axes.
        const MOST_AXES: usize = 16;
        let mut axes: Vec<&[f64]> = self.coordinates.chunks(self.len).collect();
        if axes.len() > MOST_AXES {
            let width = |(low, high): (f64, f64)| Reverse((high - low).to_bits());
            axes.sort_by_cached_key(|axis| width(bounds(axis)));
            axes.truncate(MOST_AXES);
        }
        let mut order: Vec<u32> = (0..self.len as u32).collect();
        match axes[..] {
            [line] if line.is_sorted() => return Ok(()),
            [line] => order.sort_by(|&a, &b| line[a as usize].total_cmp(&line[b as usize])),
            _ => spatial_order(&axes, &mut order, control)?,
        }
        *self = self.select(&order);
        order.iter_mut().for_each(|k| *k = names[*k as usize]);
        names[..self.len].copy_from_slice(&order);
        Ok(())
    }

    fn select(&self, chosen: &[u32]) -> Self {
        let mut by_point = Vec::with_capacity(chosen.len() * self.dimension);
        chosen.iter().for_each(|&k| by_point.extend(self.place(k as usize)));
        Self::from_points(by_point, self.dimension)
    }
}

#[derive(Debug, Clone)]
pub struct Points {
    pub sources: Cloud,
    pub targets: Cloud,
    /// The period of each axis, or infinity; empty if no axis wraps. On an axis that does, no two
    /// coordinates are more than a period apart.
    pub periods: Vec<f64>,
    pub power: Power,
}

impl Points {
    #[inline]
    pub(crate) fn get(&self, i: usize, j: usize) -> f64 {
        if self.are_long() {
            return long_cost(self.power, self.sources.place(i), self.targets.place(j));
        }
        self.power.cost_among(self.sources.point(i).zip(self.targets.point(j)), &self.periods)
    }

    pub(crate) fn row<'b>(
        &self,
        i: usize,
        targets: Range<usize>,
        buffer: &'b mut Vec<f64>,
    ) -> &'b [f64] {
        buffer.resize(targets.len(), 0.0);
        match self.are_long() {
            true => buffer.iter_mut().zip(targets).for_each(|(cost, j)| *cost = self.get(i, j)),
            false => fill_row(self, i, targets.start, buffer),
        }
        buffer
    }

    /// Whether one pair fills the vector lanes. If not, a row of costs is quicker than its pairs.
    #[inline]
    pub(crate) fn are_long(&self) -> bool {
        self.sources.dimension >= 48 && self.periods.is_empty()
    }

    /// No pair costs more.
    pub(crate) fn largest(&self) -> f64 {
        self.power.cost((0..self.sources.dimension()).map(|axis| {
            let (x, y) = (bounds(self.sources.axis(axis)), bounds(self.targets.axis(axis)));
            let half_period = self.periods.get(axis).map_or(f64::INFINITY, |period| period / 2.0);
            (x.1 - y.0).max(y.1 - x.0).min(half_period)
        }))
    }

    pub(crate) fn extent(&self) -> Extent {
        let largest = self.largest();
        // Past 2^53, computing a cost would round it.
        Extent { largest, least: 0.0, whole: largest < 2f64.powi(53) && self.whole() }
    }

    /// Whether all costs are whole numbers, as far as that is quick to tell.
    fn whole(&self) -> bool {
        const MAX_PAIRS: usize = 1 << 20;
        let (sources, targets) = (&self.sources, &self.targets);
        let aligned = |axis: usize| {
            let first = sources.axis(axis)[0];
            let period = self.periods.get(axis).filter(|period| period.is_finite());
            sources.axis(axis).iter().chain(targets.axis(axis)).all(|&x| is_whole_step(first, x))
                && period.is_none_or(|&period| period.fract() == 0.0 && period < 2f64.powi(53))
        };
        let square = |pair: usize| {
            let pairs = sources.point(pair / targets.len).zip(targets.point(pair % targets.len));
            let sum = Power { p: 2.0, ..self.power }.cost_among(pairs, &self.periods);
            sum < 2f64.powi(50) && sum.sqrt().fract() == 0.0
        };
        let pairs = sources.len * targets.len;
        (0..sources.dimension()).all(aligned)
            && (self.power.exponent().fract() == 0.0
                || (self.power.p.fract() == 0.0 && pairs <= MAX_PAIRS && (0..pairs).all(square)))
    }

    pub(crate) fn select(&self, sources: &[u32], targets: &[u32]) -> Self {
        self.between(self.sources.select(sources), self.targets.select(targets))
    }

    /// The same cost, for other points.
    pub(crate) fn between(&self, sources: Cloud, targets: Cloud) -> Self {
        Self { sources, targets, periods: self.periods.clone(), power: self.power }
    }

    pub(crate) fn transpose(&mut self) {
        std::mem::swap(&mut self.sources, &mut self.targets);
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn long_cost(power: Power, x: &[f64], y: &[f64]) -> f64 {
    power.cost_in_lanes(x, y)
}

/// The least and the greatest.
fn bounds(values: &[f64]) -> (f64, f64) {
    let widen = |(low, high): (f64, f64), &x: &f64| {
        (if x < low { x } else { low }, if x > high { x } else { high })
    };
    values.iter().fold((f64::MAX, f64::MIN), widen)
}

/// Whether `to - from` is a whole number, and not just by rounding.
fn is_whole_step(from: f64, to: f64) -> bool {
    // Knuth's two-sum gives what the subtraction lost.
    let step = to - from;
    let taken = step - to;
    let lost = (to - (step - taken)) - (from + taken);
    lost == 0.0 && (step as i64) as f64 == step
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn fill_row(points: &Points, i: usize, first: usize, row: &mut [f64]) {
    row.fill(0.0);
    for (axis, x) in points.sources.point(i).enumerate() {
        let (metric, ys) = (points.power.metric, &points.targets.axis(axis)[first..]);
        match points.periods.get(axis) {
            None => add_axis(metric, row, ys, |y| y - x),
            Some(&period) => add_axis(metric, row, ys, |y| the_short_way(y - x, period)),
        }
    }
    raise_all(row, points.power.exponent());
}
