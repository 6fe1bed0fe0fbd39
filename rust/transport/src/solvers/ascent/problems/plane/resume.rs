//! Tensions and flows to start from, given the answer to nearly the same problem.

use super::network::{Corners, Line};
use super::start;
use crate::problem::WarmStart;
use crate::search::envelope::Envelope;
use crate::solvers::ascent::engines::stencil::Node;

/// A share of a pixel this near to none or all of it is the rounding of a sum.
const ROUNDING: f64 = 1e-7;

/// The potentials stay, and each edge carries the same share of its pixel as before. So a change of
/// mass is left at the corners where that pixel's mass turned.
///
/// `warm` is in whole quanta.
pub fn nodes(corners: &mut Corners, warm: &WarmStart) -> Vec<Node<3>> {
    let (height, width) = (corners.height, corners.width);
    let source_width = warm.potentials[0].len() / height;
    let potentials = potentials(corners, warm);

    // The earlier flow on each node's downstream edge.
    let mut flows = vec![0.0; 2 * height * width];
    for flow in &warm.plan {
        let corner = flow.end(0) / source_width * width + flow.end(1) % width;
        flows[2 * corner + 1] += flow.mass;
    }
    for corner in 0..height * width {
        if (corner + 1) % width > 0 {
            flows[2 * corner + 2] = flows[2 * corner] + flows[2 * corner + 1];
        }
        if corner >= width {
            flows[2 * corner + 1] += flows[2 * (corner - width) + 1];
        }
    }
    // The earlier mass of each line up to and with each of its pixels.
    let [mut rows, mut columns] = [0, 1].map(|side| warm.marginal(side));
    rows.chunks_mut(source_width)
        .for_each(|row| (1..source_width).for_each(|j| row[j] += row[j - 1]));
    (width..columns.len()).for_each(|pixel| columns[pixel] += columns[pixel - width]);

    let whole = |corner: usize| potentials[corner].map(start::nearest);
    start::nodes(corners, whole, |[i, l], side, line: Line, tension| {
        let pixel = ((tension as f64 * line.per_pixel) as usize).min(line.sums.len() - 2);
        let sum = |pixel: usize| match side {
            0 => rows[i * source_width + pixel],
            _ => columns[pixel * width + l],
        };
        let before = pixel.checked_sub(1).map_or(0.0, sum);
        let (low, high) = (line.sums[pixel], line.sums[pixel + 1]);
        match (flows[2 * (i * width + l) + side] - before) / (sum(pixel) - before) {
            share if share > 1.0 - ROUNDING => high,
            share if share > ROUNDING => low + (share * (high - low) as f64) as i64,
            _ => low,
        }
    })
}

/// The sources' potentials carried along their rows, and the targets' back up their columns.
fn potentials(corners: &Corners, warm: &WarmStart) -> Vec<[f64; 2]> {
    let (height, width, [u, v]) = (corners.height, corners.width, &warm.potentials);
    let (mut envelope, mut potentials) = (Envelope::default(), vec![[0.0; 2]; height * width]);
    let known =
        |(place, value): (i32, &f64)| (place, if value.is_nan() { f64::INFINITY } else { -value });
    for (row, u) in potentials.chunks_mut(width).zip(u.chunks(u.len() / height)) {
        let least = envelope.transform(corners.rows.weight as f64, (0..).zip(u).map(known));
        row.iter_mut().zip(least).for_each(|(pair, least)| pair[0] = least.0);
    }
    for l in 0..width {
        let values = (0..).zip(v[l..].iter().step_by(width)).map(known);
        let least = envelope.transform(corners.columns.weight as f64, values);
        for (i, (least, _)) in (0..height).zip(least) {
            let pair = &mut potentials[i * width + l];
            // Where nothing is known of a line, the one that crosses it says as much as any.
            let (row, column) = (pair[0], -least);
            let fallback = [row, column].into_iter().find(|own| own.is_finite()).unwrap_or(0.0);
            let both = [row, column].map(|own| if own.is_finite() { own } else { fallback });
            *pair = both.map(|own| ((own + corners.saddle(i, l) as f64) / 2.0).floor());
        }
    }
    potentials
}
