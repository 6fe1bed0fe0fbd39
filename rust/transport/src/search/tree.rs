//! A k-d tree over the targets that finds the pairs with a low reduced cost.
//!
//! The tree is implicit: points are in spatial order, and a node is an aligned run whose length
//! is a power of two. Each node bounds the potentials in it by a constant and by a plane. The cost is
//! convex, so its tangent at the node's centre less that plane is a lower bound whose error is of
//! second order in the node's size.

use std::ops::Range;

use multiversion::multiversion;

use crate::ground::{Cloud, Points};

/// The tree serves this many dimensions. Beyond, it would prune too little to beat a plain scan.
pub const MAX_DIMENSION: usize = 3;
const LEAF: usize = 32;
const CHILDREN: usize = 8;
/// Bounds are lowered by this share of their terms, to cover their own rounding.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

type Vector = [f64; MAX_DIMENSION];
type Lanes = [f64; CHILDREN];

/// The children of one node, side by side so that their bounds are found with vector instructions.
#[derive(Clone, Copy, Default)]
struct Siblings {
    low: [Lanes; MAX_DIMENSION],
    high: [Lanes; MAX_DIMENSION],
    /// No potential in a child exceeds `peak`, nor `height + slope · (y - low)`.
    peak: Lanes,
    height: Lanes,
    slope: [Lanes; MAX_DIMENSION],
    count: usize,
}

pub struct Tree<'a> {
    points: &'a Points,
    /// The leaves first, the root's children last.
    levels: Vec<Vec<Siblings>>,
}

fn padded(cloud: &Cloud, k: usize) -> Vector {
    let mut point = cloud.point(k);
    std::array::from_fn(|_| point.next().unwrap_or(0.0))
}

fn dot(a: Vector, b: Vector) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn minus(a: Vector, b: Vector) -> Vector {
    std::array::from_fn(|k| a[k] - b[k])
}

impl<'a> Tree<'a> {
    pub fn new(points: &'a Points, v: &[f64]) -> Self {
        let targets: Vec<Vector> = (0..v.len()).map(|j| padded(&points.targets, j)).collect();
        let (mut levels, mut size) = (Vec::new(), LEAF);
        loop {
            let nodes = targets.chunks(size * CHILDREN).zip(v.chunks(size * CHILDREN));
            levels.push(nodes.map(|(y, v)| Siblings::new(y, v, size)).collect());
            size *= CHILDREN;
            if size >= v.len() {
                return Self { points, levels };
            }
        }
    }

    /// Offers `visit` each leaf where `cost - v` may be below the limit, the most promising first.
    /// It answers with the limit from then on.
    pub fn search(&self, source: usize, limit: f64, mut visit: impl FnMut(Range<usize>) -> f64) {
        self.descend(
            &padded(&self.points.sources, source),
            self.levels.len() - 1,
            0,
            limit,
            &mut visit,
        );
    }

    fn descend(
        &self,
        x: &Vector,
        level: usize,
        node: usize,
        mut limit: f64,
        visit: &mut impl FnMut(Range<usize>) -> f64,
    ) -> f64 {
        let siblings = &self.levels[level][node];
        let mut bounds = lower_bounds(siblings, self.points, x);
        loop {
            let least = |(least, best), (child, &bound): (usize, &f64)| {
                if bound < least { (bound, child) } else { (least, best) }
            };
            let (_, best) =
                bounds[..siblings.count].iter().enumerate().fold((limit, CHILDREN), least);
            let Some(bound) = bounds.get_mut(best) else { return limit };
            *bound = f64::INFINITY;
            let child = node * CHILDREN + best;
            limit = match level {
                0 => visit(child * LEAF..self.points.targets.len().min((child + 1) * LEAF)),
                _ => self.descend(x, level - 1, child, limit, visit),
            };
        }
    }
}

impl Siblings {
    fn new(targets: &[Vector], v: &[f64], size: usize) -> Self {
        let mut siblings = Self { count: v.len().div_ceil(size), ..Self::default() };
        for (child, (targets, v)) in targets.chunks(size).zip(v.chunks(size)).enumerate() {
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
            siblings.height[child] = height + ROUNDING * terms;
            siblings.peak[child] = peak + ROUNDING * peak.abs();
            for k in 0..MAX_DIMENSION {
                (siblings.low[k][child], siblings.high[k][child]) = (low[k], high[k]);
                siblings.slope[k][child] = slope[k];
            }
        }
        siblings
    }
}

/// For each child, at most the least `cost - v` in it.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn lower_bounds(siblings: &Siblings, points: &Points, x: &Vector) -> Lanes {
    let [mut centre, mut nearest, mut half] = [[[0.0; CHILDREN]; MAX_DIMENSION]; 3];
    for axis in 0..MAX_DIMENSION {
        for child in 0..CHILDREN {
            let (low, high) = (siblings.low[axis][child], siblings.high[axis][child]);
            half[axis][child] = 0.5 * (high - low);
            centre[axis][child] = low - x[axis] + half[axis][child];
            nearest[axis][child] = greater(low - x[axis], lesser(high - x[axis], 0.0));
        }
    }
    // On an axis that wraps, each box is taken the short way. If that way changes within a box,
    // the cost is not convex there, and only the nearest point gives a bound.
    let mut kinked = [false; CHILDREN];
    for (axis, &period) in points.periods.iter().enumerate().filter(|axis| axis.1.is_finite()) {
        for child in 0..CHILDREN {
            let (direct, half) = (centre[axis][child], half[axis][child]);
            let short =
                if direct.abs() > 0.5 * period { direct - period.copysign(direct) } else { direct };
            centre[axis][child] = short;
            nearest[axis][child] = greater(0.0, short.abs() - half - ROUNDING * period);
            kinked[child] |= short.abs() + half > 0.5 * period;
        }
    }
    let ((at_centre, gradient), at_nearest) =
        (points.power.tangents(&centre), points.power.costs(&nearest));
    let mut bounds = [0.0; CHILDREN];
    for child in 0..CHILDREN {
        let mut planar =
            at_centre[child] * (1.0 - ROUNDING * points.power.p) - siblings.height[child];
        for axis in 0..MAX_DIMENSION {
            let slope = siblings.slope[axis][child];
            planar -= (slope + (gradient[axis][child] - slope).abs()) * half[axis][child];
        }
        let planar = if kinked[child] { f64::NEG_INFINITY } else { planar };
        bounds[child] =
            greater(at_nearest[child] * (1.0 - ROUNDING) - siblings.peak[child], planar);
    }
    bounds
}

// Unlike `min` and `max`, these are single instructions. If `b` is not a number, they give `a`.

#[inline(always)]
pub fn lesser(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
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
