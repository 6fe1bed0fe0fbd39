//! Tensions and flows to start from, given the answer to nearly the same problem.

use super::network::{Corners, Line, RunningSums};
use super::start;
use crate::problem::WarmStart;
use crate::search::envelope::Envelope;
use crate::solvers::ascent::engines::stencil::{Node, Outlets};

/// A share of a pixel this near to none or all of it is the rounding of a sum.
const ROUNDING: f64 = 1e-7;

/// The potentials stay, and each edge carries the same share of its pixel as before. So a change of
/// mass is left at the corners where that pixel's mass turned.
///
/// `warm` is in the units of the weights, and its floor is at zero.
pub fn nodes(corners: &mut Corners, warm: &WarmStart) -> (Vec<Node<3>>, Outlets) {
    let (potentials, earlier) = (potentials(corners, warm), Earlier::of(corners, warm));
    let whole = |corner: usize| potentials[corner];
    start::nodes(corners, whole, |[i, l], side, line: Line, tension| {
        let pixel = ((tension as f64 * line.per_pixel) as usize).min(line.sums.len() - 2);
        let (low, high) = (line.sums[pixel], line.sums[pixel + 1]);
        match earlier[side].share([i, l][side], [l, i + 1][side], pixel) {
            share if share > 1.0 - ROUNDING => high,
            share if share > ROUNDING => low + (share * (high - low) as f64) as i64,
            _ => low,
        }
    })
}

/// The rows or the columns under the earlier plan, as running sums from zero.
struct Earlier {
    margin: usize,
    /// For each line: of its pixels, and of its corners. On a ring both begin with the margin.
    pixels: Vec<Vec<f64>>,
    corners: Vec<Vec<f64>>,
}

impl Earlier {
    fn of(corners: &Corners, warm: &WarmStart) -> [Self; 2] {
        let (rows, columns, width) = (&corners.rows, &corners.columns, corners.width);
        let mut both = [Self::new(rows, width), Self::new(columns, corners.height)];
        let place = |bin: usize, [height, width]: [usize; 2]| {
            (bin < height * width).then(|| [bin / width, bin % width])
        };
        for flow in &warm.plan {
            let from = place(flow.end(0), [corners.height, rows.pixels()]);
            let to = place(flow.end(1), [columns.pixels(), width]);
            if let Some([i, j]) = from {
                both[0].add(i, j, to.map_or(j, |to| to[1]), flow.mass);
            }
            if let Some([k, l]) = to {
                both[1].add(l, k, from.map_or(k, |from| from[0]), flow.mass);
            }
        }
        both.map(Self::summed)
    }

    fn new(own: &RunningSums, corners: usize) -> Self {
        let lines = |length: usize| vec![vec![0.0; length + 1]; own.lines()];
        let margin = own.margin;
        Self { margin, pixels: lines(own.pixels() + 2 * margin), corners: lines(corners) }
    }

    fn add(&mut self, line: usize, pixel: usize, corner: usize, mass: f64) {
        let (sums, count) =
            (&mut self.corners[line], self.pixels[line].len() - 1 - 2 * self.margin);
        self.pixels[line][1 + self.margin + pixel] += mass;
        sums[1 + corner] += mass;
        if self.margin > 0 && 2 * pixel.abs_diff(corner) > count {
            sums[0] += if pixel < corner { mass } else { -mass };
        }
    }

    fn summed(mut self) -> Self {
        let margin = self.margin;
        for (pixels, corners) in self.pixels.iter_mut().zip(&mut self.corners) {
            let count = pixels.len() - 1 - 2 * margin;
            pixels.copy_within(1 + count..1 + count + margin, 1);
            pixels.copy_within(1 + margin..1 + 2 * margin, 1 + margin + count);
            (1..pixels.len()).for_each(|k| pixels[k] += pixels[k - 1]);
            corners[0] += pixels[margin];
            (1..corners.len()).for_each(|k| corners[k] += corners[k - 1]);
        }
        self
    }

    /// How much of a pixel went with the corners `before` an edge.
    fn share(&self, line: usize, before: usize, pixel: usize) -> f64 {
        let pixels = &self.pixels[line];
        (self.corners[line][before] - pixels[pixel]) / (pixels[pixel + 1] - pixels[pixel])
    }
}

/// The sources' potentials carried along their rows, and the targets' back up their columns.
fn potentials(corners: &Corners, warm: &WarmStart) -> Vec<[i64; 2]> {
    let (height, width, [u, v]) = (corners.height, corners.width, &warm.potentials);
    let (rows, columns) = (&corners.rows, &corners.columns);
    let (mut envelope, mut along_rows) = (Envelope::default(), Vec::with_capacity(height * width));
    let known = |value: f64| if value.is_nan() { f64::INFINITY } else { -value };
    for u in u.chunks(rows.pixels()).take(height) {
        let values = rows.unrolled(u.len()).map(|(x, j)| (x, known(u[j])));
        along_rows
            .extend(envelope.transform(rows.weight as f64, values).take(width).map(|own| own.0));
    }
    let mut potentials = vec![[0; 2]; height * width];
    for l in 0..width {
        let values = columns.unrolled(columns.pixels()).map(|(x, k)| (x, known(v[k * width + l])));
        for (i, (least, _)) in (0..height).zip(envelope.transform(columns.weight as f64, values)) {
            // Where nothing is known of a line, the one that crosses it says as much as any.
            let (both, saddle) =
                ([along_rows[i * width + l], -least], corners.saddle(i as isize, l as isize));
            let fallback = both.into_iter().find(|own| own.is_finite()).unwrap_or(0.0);
            potentials[i * width + l] = [0, 1].map(|side| {
                let own = if both[side].is_finite() { both[side] } else { fallback };
                let whole = start::nearest(((own + saddle as f64) / 2.0).floor());
                saddle / 2 + corners.limits_by_side()[side].clamp(whole - saddle / 2)
            });
        }
    }
    potentials
}
