//! A k-d tree over the targets that finds the pairs with a low reduced cost.
//!
//! The tree is implicit: points are in [`spatial_order`], and a node is an aligned run whose length
//! is a power of two. Each node bounds the potentials in it by a constant and by a plane. The cost is
//! convex, so its tangent at the node's centre less that plane is a lower bound whose error is of
//! second order in the node's size.

use std::ops::Range;

use crate::costs::{Cloud, Points};

/// The tree serves this many dimensions. Beyond, it would prune too little to beat a plain scan.
pub const MAX_DIMENSION: usize = 3;
const LEAF: usize = 32;
/// Bounds are lowered by this share of their terms, to cover their own rounding.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

type Vector = [f64; MAX_DIMENSION];

/// Orders points so that each aligned run of 2, 4, 8 … of them is compact.
pub fn spatial_order(cloud: &Cloud, order: &mut [u32]) {
    if order.len() <= 2 {
        return;
    }
    let spread = |axis: &[f64]| {
        let values = order.iter().map(|&k| axis[k as usize]);
        let (low, high) =
            values.fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
        high - low
    };
    let axes = (0..cloud.dimension()).map(|axis| (spread(cloud.axis(axis)), cloud.axis(axis)));
    let Some((_, axis)) = axes.max_by(|a, b| a.0.total_cmp(&b.0)) else { return };
    let half = order.len().next_power_of_two() / 2;
    order.select_nth_unstable_by(half, |&a, &b| {
        axis[a as usize].total_cmp(&axis[b as usize]).then(a.cmp(&b))
    });
    let (first, second) = order.split_at_mut(half);
    spatial_order(cloud, first);
    spatial_order(cloud, second);
}

#[derive(Clone, Copy, Default)]
struct Node {
    low: Vector,
    high: Vector,
    /// No potential here exceeds `peak`, nor `height + slope · (y - low)`.
    peak: f64,
    height: f64,
    slope: Vector,
}

pub struct Tree<'a> {
    points: &'a Points,
    /// The leaves first, the root last.
    levels: Vec<Vec<Node>>,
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
            levels.push(
                targets.chunks(size).zip(v.chunks(size)).map(|(y, v)| Node::around(y, v)).collect(),
            );
            if size >= v.len() {
                return Self { points, levels };
            }
            size *= 2;
        }
    }

    /// Offers `visit` each leaf where `cost - v` may be below the limit, the most promising first.
    /// It answers with the limit from then on.
    pub fn search(
        &self,
        source: usize,
        mut limit: f64,
        mut visit: impl FnMut(Range<usize>) -> f64,
    ) {
        let x = padded(&self.points.sources, source);
        let mut stack = [(f64::MIN, self.levels.len() as u32 - 1, 0u32); 32];
        let mut depth = 1;
        while depth > 0 {
            depth -= 1;
            let (bound, level, index) = stack[depth];
            let index = index as usize;
            if bound >= limit {
                continue;
            } else if level == 0 {
                limit = visit(index * LEAF..self.points.targets.len().min((index + 1) * LEAF));
                continue;
            }
            let children =
                self.levels[level as usize - 1].iter().enumerate().skip(2 * index).take(2);
            let first = depth;
            for (index, child) in children {
                stack[depth] = (child.lower_bound(self.points, x, limit), level - 1, index as u32);
                depth += usize::from(stack[depth].0 < limit);
            }
            if depth == first + 2 && stack[first].0 < stack[first + 1].0 {
                stack.swap(first, first + 1);
            }
        }
    }
}

impl Node {
    fn around(targets: &[Vector], v: &[f64]) -> Self {
        let (mut low, mut high) = (targets[0], targets[0]);
        for y in targets {
            low = std::array::from_fn(|k| if y[k] < low[k] { y[k] } else { low[k] });
            high = std::array::from_fn(|k| if y[k] > high[k] { y[k] } else { high[k] });
        }
        let slope = fit_plane(targets, v);
        let (mut peak, mut height) = (f64::MIN, f64::MIN);
        for (&y, &v) in targets.iter().zip(v) {
            peak = peak.max(v);
            height = height.max(v - dot(slope, minus(y, low)));
        }
        height += ROUNDING * (height.abs() + dot(slope.map(f64::abs), minus(high, low)));
        Self { low, high, peak: peak + ROUNDING * peak.abs(), height, slope }
    }

    /// At most the least `cost - v` in this node. Stops improving once it reaches `limit`.
    #[inline]
    fn lower_bound(&self, points: &Points, x: Vector, limit: f64) -> f64 {
        let (near, far) = (minus(self.low, x), minus(self.high, x));
        let size = minus(self.high, self.low);
        let (cost, gradient) =
            points.tangent::<MAX_DIMENSION>(std::array::from_fn(|k| near[k] + 0.5 * size[k]));
        let at_low = cost * (1.0 - ROUNDING * points.p) - 0.5 * dot(gradient, size) - self.height;
        let planar = at_low
            + dot(
                minus(gradient, self.slope).map(|rate| if rate < 0.0 { rate } else { 0.0 }),
                size,
            );
        if planar >= limit {
            return planar;
        }
        let apart = (0..MAX_DIMENSION).map(|k| {
            if near[k] > 0.0 {
                near[k]
            } else if far[k] < 0.0 {
                far[k]
            } else {
                0.0
            }
        });
        (points.cost(apart) * (1.0 - ROUNDING) - self.peak).max(planar)
    }
}

/// The slope of the least-squares plane through a sample. Any slope is valid; a good one prunes.
fn fit_plane(targets: &[Vector], v: &[f64]) -> Vector {
    let sample = targets.iter().zip(v).step_by(targets.len().div_ceil(2 * LEAF));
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
