//! Nodes on the sphere.
//!
//! An arc is a convex, increasing function of its chord, so from the power 1 on the cost is convex
//! in space, and the bound for boxes holds. A patch of the sphere is nearly flat. So each node has axes of its own, in
//! which its box is thin.

// Loops over the lanes are by index, which is the form that the compiler vectorises.
#![allow(clippy::needless_range_loop)]

use std::f64::consts::PI;

use dotmark_common::{greater, lesser};
use multiversion::multiversion;

use super::boxes::{Node, ROUNDING, Vector, dot, in_lanes, padded};
use super::walk::{Lanes, Nodes, PACKET, Packet, below, padded_limits};
use crate::ground::{Metric, Points, Power};
use crate::search::best::Best;
use crate::search::rows::places;

/// Turning a unit vector moves it by no more than this.
const TURNING: f64 = 16.0 * f64::EPSILON;
/// The tangent is taken no nearer to the antipode than at this half chord. There it is vertical.
const LONGEST: f64 = 1.0 - 1e-8;
const SQUARED: Power = Power { metric: Metric::Euclidean, p: 2.0 };

struct Patch {
    axes: [Vector; 3],
    /// In those axes.
    node: Node,
}

pub struct Patches<'a> {
    points: &'a Points,
    nodes: Nodes<Patch>,
}

impl<'a> Patches<'a> {
    pub fn new(points: &'a Points, v: &[f64]) -> Self {
        let targets: Vec<Vector> = (0..v.len()).map(|j| padded(&points.targets, j)).collect();
        let mut turned = Vec::new();
        let nodes = Nodes::new(v.len(), |run| {
            let axes = axes_of(&targets[run.clone()]);
            turned.clear();
            turned.extend(targets[run.clone()].iter().map(|&y| axes.map(|axis| dot(axis, y))));
            Patch { axes, node: Node::new(&turned, &v[run]) }
        });
        Self { points, nodes }
    }

    pub fn search(&self, best: &mut Best) {
        match self.points.power.p {
            1.0 => descend::<true>(self, best),
            _ => descend::<false>(self, best),
        }
    }
}

/// Along the patch, across it, and out of the sphere. Any orthonormal axes would be valid.
fn axes_of(targets: &[Vector]) -> [Vector; 3] {
    let unit = |a: Vector| {
        let length = dot(a, a).sqrt();
        if length > 1e-3 { a.map(|x| x / length) } else { [0.0, 0.0, 1.0] }
    };
    let cross = |a: Vector, b: Vector| {
        [(1, 2), (2, 0), (0, 1)].map(|(j, k): (usize, usize)| a[j] * b[k] - a[k] * b[j])
    };
    let sample = || targets.iter().step_by(targets.len().div_ceil(16) | 1);
    let out = unit(std::array::from_fn(|k| sample().map(|y| y[k]).sum()));
    let first =
        unit(cross(if out[2].abs() < 0.9 { [0.0, 0.0, 1.0] } else { [1.0, 0.0, 0.0] }, out));
    let second = cross(out, first);
    // The principal axis of the sample, by the doubled angle.
    let doubled = sample().map(|&y| (dot(first, y), dot(second, y)));
    let (x, y) = doubled.fold((0.0, 0.0), |(x, y), (a, b)| (x + a * a - b * b, y + 2.0 * a * b));
    let (sin, cos) = (0.5 * f64::atan2(y, x)).sin_cos();
    let along = std::array::from_fn(|k| cos * first[k] + sin * second[k]);
    [along, cross(out, along), out]
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn descend<const LINEAR: bool>(patches: &Patches, best: &mut Best) {
    let points = patches.points;
    let (x, limits) = (in_lanes(&points.sources, best), padded_limits(&best.limits));
    let power = Power { metric: Metric::Cityblock, p: if LINEAR { 1.0 } else { points.power.p } };
    patches.nodes.walk(Sources { x, power, points, best }, limits);
}

struct Sources<'a, 'b> {
    x: [Lanes; 3],
    /// It takes an angle to its cost.
    power: Power,
    points: &'a Points,
    best: &'a mut Best<'b>,
}

impl Packet<Patch> for Sources<'_, '_> {
    #[inline(always)]
    fn lower_bounds(&self, Patch { axes, node }: &Patch) -> Lanes {
        let (x, mut apart) = (&self.x, [[0.0; PACKET]; 3]);
        let half: Vector = std::array::from_fn(|k| 0.5 * (node.high[k] - node.low[k]));
        for k in 0..3 {
            let [a, b, c] = axes[k];
            for lane in 0..PACKET {
                let turned = a * x[0][lane] + b * x[1][lane] + c * x[2][lane];
                apart[k][lane] = node.low[k] + half[k] - turned;
            }
        }
        if !self.power.is_convex() {
            for (apart, half) in apart.iter_mut().zip(half) {
                apart.iter_mut().for_each(|x| *x = greater(0.0, x.abs() - half - TURNING));
            }
            return node.by_peak(&[arcs_at_least(SQUARED.sums(&apart))], self.power);
        }
        let (squares, [mut angles, mut rates]) = (SQUARED.sums(&apart), [[0.0; PACKET]; 2]);
        for lane in 0..PACKET {
            let chord = squares[lane].sqrt();
            let (angle, cosine) = arc_at_least(lesser(LONGEST, 0.5 * chord));
            angles[lane] = angle;
            rates[lane] = if chord > 0.0 { 1.0 / (chord * cosine) } else { 0.0 };
        }
        let (costs, [growth]) = match self.power.p {
            1.0 => (angles, [[1.0; PACKET]]),
            _ => self.power.tangents(&[angles]),
        };
        let mut bounds = [0.0; PACKET];
        for lane in 0..PACKET {
            let mut bound = costs[lane] * (1.0 - 4.0 * ROUNDING * self.power.p) - node.height;
            for k in 0..3 {
                let (slope, gradient) =
                    (node.slope[k], growth[lane] * rates[lane] * apart[k][lane]);
                bound -= (slope + (gradient - slope).abs()) * half[k] + TURNING * gradient.abs();
            }
            bounds[lane] = greater(f64::NEG_INFINITY, bound);
        }
        bounds
    }

    #[inline(always)]
    fn offer(&mut self, target: usize, limits: &mut Lanes) {
        let (y, v) = (self.points.targets.place(target), self.best.v[target]);
        let mut apart = [[0.0; PACKET]; 3];
        for k in 0..3 {
            for lane in 0..PACKET {
                apart[k][lane] = y[k] - self.x[k][lane];
            }
        }
        let mut values = SQUARED.sums(&apart);
        if self.power.p == 1.0 && below(&values, &squared_chords(limits, v)) == 0 {
            return;
        }
        values = arcs_at_least(values);
        self.power.raise_sums(&mut values);
        for lane in places(below(&std::array::from_fn(|lane| values[lane] - v), limits)) {
            self.best.offer(lane, target, self.points.get(self.best.first + lane, target));
            limits[lane] = self.best.limits[lane];
        }
    }
}

/// For squared chords.
#[inline(always)]
fn arcs_at_least(mut squares: Lanes) -> Lanes {
    for value in &mut squares {
        *value = arc_at_least(lesser(LONGEST, 0.5 * value.sqrt())).0 * (1.0 - 4.0 * ROUNDING);
    }
    squares
}

/// For the sine of half an angle: a lower bound on the angle, and the cosine of its half.
///
/// The angle is four times the arctangent of `sine / (1 + cosine)`. An even convergent of Euler's
/// and Gauss's continued fraction lies below that, by less than a multiple of its ninth power. That is
/// 1e-5 at a right angle. A wider angle is found from what it lacks of the antipode.
#[inline(always)]
fn arc_at_least(sine: f64) -> (f64, f64) {
    const SHORTFALL: f64 = 4.0 * 64.0 / 11025.0;
    let cosine = ((1.0 - sine) * (1.0 + sine)).sqrt();
    let (short, long) = (lesser(sine, cosine), greater(sine, cosine));
    let (plus, minus) = (1.0 + long, short * short);
    let square = plus * plus;
    let below = 105.0 * square * square + 90.0 * square * minus + 9.0 * minus * minus;
    let angle = short * plus * (420.0 * square + 220.0 * minus) / below;
    // The tangent is at most this, and the cosine has the rounding of the chord over itself.
    let tangent = short * (0.5 + 0.18 * minus);
    let doubt = SHORTFALL * tangent * (tangent * tangent).powi(4) + 2.0 * TURNING / cosine;
    (if sine > cosine { PI - angle - doubt } else { angle }, cosine)
}

/// A chord whose square is not below this has an arc that is not below `limit + v`.
#[inline(always)]
fn squared_chords(limits: &Lanes, v: f64) -> Lanes {
    let mut squares = [0.0; PACKET];
    for lane in 0..PACKET {
        let arc = limits[lane] + v + 2.0 * ROUNDING * (limits[lane].abs() + v.abs());
        let arc = lesser(PI, greater(-1.0, arc));
        // The series of the sine, cut off after a positive term.
        let chord = arc * (1.0 + arc * arc * (arc * arc * (1.0 / 1920.0) - 1.0 / 24.0));
        squares[lane] = chord * chord.abs() + f64::MIN_POSITIVE;
    }
    squares
}
