//! Costs that are a power of the distance between points, computed as they are needed.

use std::collections::VecDeque;
use std::f64::consts::FRAC_PI_2;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use dotmark_common::Control;
use multiversion::multiversion;

use super::power::{add_axis, raise_all, the_short_way};
use super::{Cloud, Extent, Metric, Power};
use crate::error::Result;

/// From this many coordinates on, one pair fills the vector lanes.
const LONG: usize = 48;
/// From this many on, a cost takes longer to compute than to remember. A solve asks for each pair
/// of its plan a dozen times.
const VERY_LONG: usize = 512;
const REMEMBERED: usize = 32;

/// The last few targets of one source, with their costs.
type Known = Mutex<VecDeque<(usize, f64)>>;

#[derive(Debug, Clone)]
pub struct Points {
    pub sources: Cloud,
    pub targets: Cloud,
    /// The period of each axis, or infinity; empty if no axis wraps. On an axis that does, no two
    /// coordinates are more than a period apart.
    pub periods: Vec<f64>,
    pub power: Power,
    known: Option<Arc<[Known]>>,
}

impl Points {
    pub fn new(sources: Cloud, targets: Cloud, periods: Vec<f64>, power: Power) -> Self {
        let nothing = |_| Known::default();
        let known =
            (sources.dimension() >= VERY_LONG).then(|| (0..sources.len()).map(nothing).collect());
        Self { sources, targets, periods, power, known }
    }

    pub(crate) fn are_very_long(&self) -> bool {
        self.known.is_some()
    }

    #[inline]
    pub(crate) fn get(&self, i: usize, j: usize) -> f64 {
        if self.are_on_sphere() {
            return self.power.cost_on_sphere(self.sources.place(i), self.targets.place(j));
        }
        if self.are_long() {
            return self.between_long(i, j);
        }
        self.power.cost_among(self.sources.point(i).zip(self.targets.point(j)), &self.periods)
    }

    fn between_long(&self, i: usize, j: usize) -> f64 {
        let compute = || match self.sources.single(i).zip(self.targets.single(j)) {
            Some((x, y)) => long_cost(self.power, x, y),
            None => long_cost(self.power, self.sources.place(i), self.targets.place(j)),
        };
        let Some(Ok(mut known)) = self.known.as_ref().map(|known| known[i].try_lock()) else {
            return compute();
        };
        known.iter().find(|own| own.0 == j).map(|own| own.1).unwrap_or_else(|| {
            known.truncate(REMEMBERED - 1);
            known.push_front((j, compute()));
            known[0].1
        })
    }

    pub(crate) fn row<'b>(
        &self,
        i: usize,
        targets: Range<usize>,
        buffer: &'b mut Vec<f64>,
    ) -> &'b [f64] {
        buffer.resize(targets.len(), 0.0);
        match self.are_long() || self.are_on_sphere() {
            true => buffer.iter_mut().zip(targets).for_each(|(cost, j)| *cost = self.get(i, j)),
            false => fill_row(self, i, targets.start, buffer),
        }
        buffer
    }

    /// If they are not, a row of costs is quicker than its pairs.
    #[inline]
    pub(crate) fn are_long(&self) -> bool {
        self.sources.dimension() >= LONG && self.periods.is_empty()
    }

    #[inline]
    pub(crate) fn are_on_sphere(&self) -> bool {
        self.power.metric == Metric::GreatCircle
    }

    /// No pair costs more.
    pub(crate) fn largest(&self) -> f64 {
        if !self.are_on_sphere() {
            return self.across_bounds(self.power);
        }
        let chord = self.across_bounds(Power { metric: Metric::Euclidean, p: 1.0 });
        (chord.min(2.0) * (FRAC_PI_2 + 1e-9)).powf(self.power.p)
    }

    fn across_bounds(&self, power: Power) -> f64 {
        let bounds = self.sources.bounds().iter().zip(self.targets.bounds());
        power.cost(bounds.enumerate().map(|(axis, (x, y))| {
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
            let first = sources.along(axis).next().unwrap_or(0.0);
            let period = self.periods.get(axis).filter(|period| period.is_finite());
            sources.along(axis).chain(targets.along(axis)).all(|x| is_whole_step(first, x))
                && period.is_none_or(|&period| period.fract() == 0.0 && period < 2f64.powi(53))
        };
        let square = |pair: usize| {
            let pairs =
                sources.point(pair / targets.len()).zip(targets.point(pair % targets.len()));
            let sum = Power { p: 2.0, ..self.power }.cost_among(pairs, &self.periods);
            sum < 2f64.powi(50) && sum.sqrt().fract() == 0.0
        };
        let pairs = sources.len() * targets.len();
        !self.are_on_sphere()
            && (0..sources.dimension()).all(aligned)
            && (self.power.exponent().fract() == 0.0
                || (self.power.p.fract() == 0.0 && pairs <= MAX_PAIRS && (0..pairs).all(square)))
    }

    pub(crate) fn select(&self, sources: &[u32], targets: &[u32]) -> Self {
        self.between(self.sources.select(sources), self.targets.select(targets))
    }

    /// The same cost, for other points.
    pub(crate) fn between(&self, sources: Cloud, targets: Cloud) -> Self {
        Self::new(sources, targets, self.periods.clone(), self.power)
    }

    pub(crate) fn transpose(&mut self) {
        *self = self.between(self.targets.clone(), self.sources.clone());
    }

    /// Puts each side in spatial order, and the `names` of its points with it.
    pub(crate) fn arrange(
        &mut self,
        names: [Option<&mut [u32]>; 2],
        control: &Control,
    ) -> Result<()> {
        let mut clouds = [self.sources.clone(), self.targets.clone()];
        for (cloud, names) in clouds.iter_mut().zip(names) {
            names.map_or(Ok(()), |names| cloud.arrange(names, control))?;
        }
        let [sources, targets] = clouds;
        *self = self.between(sources, targets);
        Ok(())
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
pub(crate) fn long_cost<F: Copy + Into<f64>>(power: Power, x: &[F], y: &[F]) -> f64 {
    power.cost_in_lanes(x, y)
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
