//! Telling, from a sample, whether coarse levels would be of use among points.

use crate::ground::{Metric, Points, Power};
use crate::problem::Masses;

const SAMPLE: usize = 32;
/// The bounds within which the start from the cheapest arcs was measured to take 0.6 to 0.9 of the
/// time of that from coarse levels, on samples of one normal or uniform law.
const DIMENSIONS: std::ops::RangeInclusive<usize> = 4..=64;
const MOST_BINS: usize = 5000;
/// The mean square distance between the sides, as a multiple of that within the tighter one.
const MOST_APART: f64 = 1.2;
/// The same for the mean of the two sides, which tells a shift.
const MOST_SHIFTED: f64 = 1.06;
/// The square distance to the nearest of the sample, as a share of the mean. It is less for
/// clusters, and for points near a surface.
const LEAST_NEAREST: f64 = 0.16;

/// Whether both sides fill the same region of a space in many dimensions. Mass then goes to
/// near neighbours, and a group of points is no nearer to another than its members are to each other.
pub fn are_mingled(points: &Points, masses: &Masses) -> bool {
    let bins = masses.source.len() + masses.target.len();
    if !DIMENSIONS.contains(&points.sources.dimension()) || bins > MOST_BINS {
        return false;
    }
    let [x, y] = [0, 1].map(|side| {
        let cloud = [&points.sources, &points.targets][side];
        masses.sample(side, SAMPLE).map(|bin| cloud.place(bin)).collect::<Vec<_>>()
    });
    let squared = Power { metric: Metric::Euclidean, p: 2.0 };
    let square = |x: &[f64], y: &[f64]| squared.cost(x.iter().zip(y).map(|(x, y)| x - y));
    let sum = |x: &[&[f64]], y: &[&[f64]]| -> f64 {
        x.iter().flat_map(|x| y.iter().map(|y| square(x, y))).sum()
    };
    let count = SAMPLE as f64;
    let [first, second] = [&x, &y].map(|own| sum(own, own) / (count * (count - 1.0)));
    let across = sum(&x, &y) / (count * count);
    let nearest = x.iter().map(|x| y.iter().map(|y| square(x, y)).fold(f64::MAX, f64::min));
    across < MOST_APART * first.min(second)
        && across < MOST_SHIFTED * 0.5 * (first + second)
        && nearest.sum::<f64>() / count > LEAST_NEAREST * across
}
