//! Nodes in flat space.
//!
//! Each bounds the potentials in its box by a constant and by a plane. If the cost is convex, its
//! tangent at the box's centre less that plane is a lower bound whose error is of second order in
//! the size of the box.

// Loops over the lanes are by index, which is the form that the compiler vectorises.
#![allow(clippy::needless_range_loop)]

use dotmark_common::{greater, lesser};
use multiversion::multiversion;

use super::walk::{Lanes, Nodes, PACKET, Packet, below, padded_limits};
use crate::ground::{Cloud, Metric, Points, Power, the_short_way};
use crate::search::best::Best;
use crate::search::rows::places;

/// The tree serves this many dimensions. Beyond, it would prune too little to beat a plain scan.
pub const MAX_DIMENSION: usize = 3;
/// Bounds are lowered by this share of their terms, to cover their own rounding.
pub const ROUNDING: f64 = 4.0 * f64::EPSILON;

pub type Vector = [f64; MAX_DIMENSION];

#[derive(Clone, Copy)]
pub struct Node {
    pub low: Vector,
    pub high: Vector,
    /// No potential in it exceeds `peak`, nor `height + slope · (y - low)`.
    peak: f64,
    pub height: f64,
    pub slope: Vector,
}

pub struct Boxes<'a> {
    points: &'a Points,
    targets: Vec<Vector>,
    nodes: Nodes<Node>,
}

#[derive(Clone, Copy)]
struct Cost<'a> {
    power: Power,
    periods: &'a [f64],
}

pub fn padded(cloud: &Cloud, k: usize) -> Vector {
    let mut point = cloud.point(k);
    std::array::from_fn(|_| point.next().unwrap_or(0.0))
}

pub fn dot(a: Vector, b: Vector) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn minus(a: Vector, b: Vector) -> Vector {
    std::array::from_fn(|k| a[k] - b[k])
}

/// The coordinates of a packet's sources, axis by axis. The last source fills any lanes that are left.
#[inline(always)]
pub fn in_lanes<const D: usize>(sources: &Cloud, best: &Best) -> [Lanes; D] {
    let mut x = [[0.0; PACKET]; D];
    for lane in 0..PACKET {
        let place = padded(sources, best.first + lane.min(best.limits.len() - 1));
        (0..D).for_each(|axis| x[axis][lane] = place[axis]);
    }
    x
}

impl<'a> Boxes<'a> {
    pub fn new(points: &'a Points, v: &[f64]) -> Self {
        let targets: Vec<Vector> = (0..v.len()).map(|j| padded(&points.targets, j)).collect();
        let nodes = Nodes::new(v.len(), |run| Node::new(&targets[run.clone()], &v[run]));
        Self { points, targets, nodes }
    }

    pub fn search(&self, best: &mut Best) {
        let Points { sources, periods, power, .. } = self.points;
        let euclidean = periods.is_empty() && power.metric == Metric::Euclidean;
        match (sources.dimension(), if euclidean { power.p } else { 0.0 }) {
            (3, 1.0) => descend::<3, 1>(self, best),
            (3, 2.0) => descend::<3, 2>(self, best),
            (3, _) => descend::<3, 0>(self, best),
            (_, 1.0) => descend::<2, 1>(self, best),
            (_, 2.0) => descend::<2, 2>(self, best),
            _ => descend::<2, 0>(self, best),
        }
    }
}

/// In `D` dimensions. Unless `P` is 0, the cost is that power of the Euclidean distance, and no
/// axis wraps; those two are worth code of their own.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn descend<const D: usize, const P: u8>(boxes: &Boxes, best: &mut Best) {
    let cost = match P {
        0 => Cost { power: boxes.points.power, periods: &boxes.points.periods },
        _ => Cost { power: Power { metric: Metric::Euclidean, p: P.into() }, periods: &[] },
    };
    let (x, limits) = (in_lanes::<D>(&boxes.points.sources, best), padded_limits(&best.limits));
    boxes.nodes.walk(Sources { x, cost, targets: &boxes.targets, best }, limits);
}

struct Sources<'a, 'b, const D: usize> {
    x: [Lanes; D],
    cost: Cost<'a>,
    targets: &'a [Vector],
    best: &'a mut Best<'b>,
}

impl<const D: usize> Packet<Node> for Sources<'_, '_, D> {
    #[inline(always)]
    fn lower_bounds(&self, node: &Node) -> Lanes {
        node.lower_bounds(&self.x, self.cost)
    }

    #[inline(always)]
    fn offer(&mut self, target: usize, limits: &mut Lanes) {
        let (power, v) = (self.cost.power, self.best.v[target]);
        let mut costs = sums_to(&self.targets[target], &self.x, self.cost);
        if power.exponent() == 0.5 && below(&costs, &squared_reach(limits, v)) == 0 {
            return;
        }
        power.raise_sums(&mut costs);
        for lane in places(below(&std::array::from_fn(|lane| costs[lane] - v), limits)) {
            self.best.offer(lane, target, costs[lane]);
            limits[lane] = self.best.limits[lane];
        }
    }
}

/// A square that is not below this has a root that is not below `limit + v`.
#[inline(always)]
fn squared_reach(limits: &Lanes, v: f64) -> Lanes {
    let mut squares = [0.0; PACKET];
    for lane in 0..PACKET {
        let reach = limits[lane] + v + ROUNDING * (limits[lane].abs() + v.abs());
        squares[lane] = reach * reach.abs() + f64::MIN_POSITIVE;
    }
    squares
}

#[inline(always)]
fn sums_to<const D: usize>(y: &Vector, x: &[Lanes; D], cost: Cost) -> Lanes {
    let mut apart = [[0.0; PACKET]; D];
    for axis in 0..D {
        for lane in 0..PACKET {
            apart[axis][lane] = y[axis] - x[axis][lane];
        }
        if let Some(&period) = cost.periods.get(axis) {
            for apart in &mut apart[axis] {
                *apart = the_short_way(*apart, period);
            }
        }
    }
    cost.power.sums(&apart)
}

impl Node {
    pub fn new(targets: &[Vector], v: &[f64]) -> Self {
        let (mut low, mut high) = (targets[0], targets[0]);
        for y in targets {
            low = std::array::from_fn(|k| lesser(low[k], y[k]));
            high = std::array::from_fn(|k| greater(high[k], y[k]));
        }
        let slope = fit_plane(targets, v);
        let (mut peak, mut height) = (f64::MIN, f64::MIN);
        for (&y, &v) in targets.iter().zip(v) {
            peak = greater(peak, v);
            height = greater(height, v - dot(slope, minus(y, low)));
        }
        let terms = height.abs() + dot(slope.map(f64::abs), minus(high, low));
        Self {
            low,
            high,
            peak: peak + ROUNDING * peak.abs(),
            height: height + ROUNDING * terms,
            slope,
        }
    }

    #[inline(always)]
    fn lower_bounds<const D: usize>(&self, x: &[Lanes; D], cost: Cost) -> Lanes {
        let ([mut centre, mut nearest], mut half) = ([[[0.0; PACKET]; D]; 2], [0.0; D]);
        // On an axis that wraps, the box is taken the short way. If that way changes within it, the
        // cost is not convex there, and only the nearest point gives a bound.
        let mut planar = [-self.height; PACKET];
        for axis in 0..D {
            let (low, high) = (self.low[axis], self.high[axis]);
            half[axis] = 0.5 * (high - low);
            for lane in 0..PACKET {
                centre[axis][lane] = low - x[axis][lane] + half[axis];
                nearest[axis][lane] =
                    greater(low - x[axis][lane], lesser(high - x[axis][lane], 0.0));
            }
            let Some(&period) = cost.periods.get(axis).filter(|period| period.is_finite()) else {
                continue;
            };
            for lane in 0..PACKET {
                let direct = centre[axis][lane];
                let short = if direct.abs() > 0.5 * period {
                    direct - period.copysign(direct)
                } else {
                    direct
                };
                centre[axis][lane] = short;
                nearest[axis][lane] = greater(0.0, short.abs() - half[axis] - ROUNDING * period);
                let kinked = short.abs() + half[axis] > 0.5 * period;
                planar[lane] = if kinked { f64::NEG_INFINITY } else { planar[lane] };
            }
        }
        if !cost.power.is_convex() {
            return self.by_peak(&nearest, cost.power);
        }
        let (at_centre, gradient) = cost.power.tangents(&centre);
        for lane in 0..PACKET {
            planar[lane] += at_centre[lane] * (1.0 - ROUNDING * cost.power.p);
        }
        for axis in 0..D {
            let slope = self.slope[axis];
            for lane in 0..PACKET {
                planar[lane] -= (slope + (gradient[axis][lane] - slope).abs()) * half[axis];
            }
        }
        // The way round is a difference from the period, and has its rounding.
        for (axis, period) in cost.periods.iter().enumerate().filter(|axis| axis.1.is_finite()) {
            for lane in 0..PACKET {
                planar[lane] -= ROUNDING * period * gradient[axis][lane].abs();
            }
        }
        // At a low power the other bound seldom adds enough to be worth a second root.
        if cost.periods.is_empty() && cost.power.exponent() != 1.0 && cost.power.p < 3.0 {
            for bound in &mut planar {
                *bound = greater(f64::NEG_INFINITY, *bound);
            }
            return planar;
        }
        let mut bounds = self.by_peak(&nearest, cost.power);
        for lane in 0..PACKET {
            bounds[lane] = greater(bounds[lane], planar[lane]);
        }
        bounds
    }

    /// The bound that holds for any cost, given the steps to the nearest point of the box.
    #[inline(always)]
    pub fn by_peak<const D: usize>(&self, nearest: &[Lanes; D], power: Power) -> Lanes {
        let mut bounds = power.costs(nearest);
        for bound in &mut bounds {
            *bound = *bound * (1.0 - ROUNDING) - self.peak;
        }
        bounds
    }
}

/// The slope of the least-squares plane through a sample. Any slope is valid; a good one prunes.
fn fit_plane(targets: &[Vector], v: &[f64]) -> Vector {
    const SAMPLE: usize = 12;
    let sample = targets.iter().zip(v).step_by(targets.len().div_ceil(SAMPLE) | 1);
    // Moments of (1, y, v), which Gauss-Jordan elimination turns into the coefficients.
    let mut rows = [[0.0; MAX_DIMENSION + 2]; MAX_DIMENSION + 1];
    for (&y, &value) in sample {
        let [a, b, c] = minus(y, targets[0]);
        let terms = [1.0, a, b, c, value - v[0]];
        for (row, factor) in rows.iter_mut().zip(terms) {
            row.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
        }
    }
    // Along a direction in which the points hardly vary, the slope stays zero.
    let floors: [f64; MAX_DIMENSION + 1] = std::array::from_fn(|k| 1e-6 * rows[k][k]);
    for k in 0..rows.len() {
        let pivot = if rows[k][k] > floors[k] {
            rows[k].map(|entry| entry / rows[k][k])
        } else {
            Default::default()
        };
        for row in &mut rows {
            *row = std::array::from_fn(|column| row[column] - row[k] * pivot[column]);
        }
        rows[k] = pivot;
    }
    std::array::from_fn(|k| {
        Some(rows[k + 1][MAX_DIMENSION + 1]).filter(|slope| slope.is_finite()).unwrap_or(0.0)
    })
}
