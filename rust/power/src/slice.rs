//! Sharing one cell between sites that coincide. Every division costs the same, so take strips.

use crate::cell::{edges, tidy};
use crate::order::bounds;
use crate::{Control, Density, Point, Result};

/// Enough halvings to exhaust a 64-bit float.
const HALVINGS: usize = 54;

/// Cuts a convex polygon across the first axis into strips with masses in proportion to `shares`.
pub fn slice(
    density: &Density,
    polygon: &[Point],
    shares: &[f64],
    control: &Control,
) -> Result<Vec<Vec<Point>>> {
    let mass = |polygon: &[Point]| density.mass(polygon, |_, _| {});
    let [[mut start, left], [end, right]] = bounds(polygon.iter().copied());
    let per_share = mass(polygon) / shares.iter().sum::<f64>();
    let mut strips = Vec::with_capacity(shares.len());
    for (k, share) in shares.iter().enumerate() {
        let rest = keep(polygon, |x| x - start);
        let (mut low, mut high) = (start, end);
        for _ in 0..if k + 1 < shares.len() { HALVINGS } else { 0 } {
            let middle = 0.5 * (low + high);
            let is_short = mass(&keep(&rest, |x| middle - x)) < share * per_share;
            *if is_short { &mut low } else { &mut high } = middle;
            control.spend(16 * polygon.len() + (middle - start + right - left) as usize)?;
        }
        strips.push(tidy(&keep(&rest, |x| high - x), density.size()));
        start = high;
    }
    Ok(strips)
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
