//! Sharing one cell between sites that coincide. Every division costs the same, so take strips.

use crate::cell::{edges, tidy};
use crate::order::bounds;
use crate::{Control, Density, Moments, Point, Result};

/// The error allowed in a strip's mass, as a share of the polygon's: a little above rounding.
const ACCURACY: f64 = 1e-14;

/// Cuts a convex polygon across the first axis into strips with masses in proportion to `shares`.
pub fn slice(
    density: &Density,
    polygon: &[Point],
    shares: &[f64],
    control: &Control,
) -> Result<Vec<(Vec<Point>, Moments)>> {
    let mass = |polygon: &[Point]| density.mass(polygon, |_, _| {});
    let [[mut start, left], [end, right]] = bounds(polygon.iter().copied());
    let (total, total_share) = (mass(polygon), shares.iter().sum::<f64>());
    let (mut strips, mut width) = (Vec::with_capacity(shares.len()), end - start);
    for (k, share) in shares.iter().enumerate() {
        let (rest, wanted) = (keep(polygon, |x| x - start), total * (share / total_share));
        let stop = if k + 1 == shares.len() || rest.is_empty() {
            end
        } else {
            // Strips tend to be alike, so begin with the width of the one before.
            root((start, -wanted), end, start + width, ACCURACY * total, |stop| {
                control.spend(64 * rest.len() + 8 * (stop - start + right - left) as usize)?;
                Ok(mass(&keep(&rest, |x| stop - x)) - wanted)
            })?
        };
        let strip = tidy(&keep(&rest, |x| stop - x), density.size());
        let moments = density.moments(&strip);
        strips.push((strip, moments));
        (start, width) = (stop, stop - start);
    }
    Ok(strips)
}

/// Where a rising function passes zero between `low`, given with its value, and `high`: the secant
/// method, which falls back on halving when it leaves the bracket or does not halve the value.
fn root(
    (mut low, value): (f64, f64),
    mut high: f64,
    guess: f64,
    accuracy: f64,
    function: impl Fn(f64) -> Result<f64>,
) -> Result<f64> {
    let (mut before, mut x) = ((low, value), guess.min(high));
    loop {
        let value = function(x)?;
        *if value < 0.0 { &mut low } else { &mut high } = x;
        let middle = 0.5 * (low + high);
        if value.abs() <= accuracy || middle <= low || middle >= high {
            return Ok(x);
        }
        let secant = x - value * (x - before.0) / (value - before.1);
        let is_fit = low < secant && secant < high && value.abs() < 0.5 * before.1.abs();
        (before, x) = ((x, value), if is_fit { secant } else { middle });
    }
}

/// The part of `polygon` where `depth`, a linear function of the first coordinate, is not negative.
fn keep(polygon: &[Point], depth: impl Fn(f64) -> f64) -> Vec<Point> {
    let mut kept = Vec::with_capacity(polygon.len() + 1);
    for (a, b) in edges(polygon) {
        let (from, to) = (depth(a[0]), depth(b[0]));
        if from >= 0.0 {
            kept.push(a);
        }
        if (from >= 0.0) != (to >= 0.0) {
            kept.push([0, 1].map(|axis| a[axis] + from / (from - to) * (b[axis] - a[axis])));
        }
    }
    kept
}
