//! Lower bounds on the distance between items, from their shadows on lines.
//!
//! On a line, the distance is that between the quantile functions, and their means over blocks are
//! no further apart. So an item's *sketch* is those means, on each of several lines. If the lines
//! of a *frame* are the axes of the ground's norm, their distances join by that norm.

use dotmark_common::greater;
use multiversion::multiversion;

use super::Items;

/// How the distances on the lines of a frame are found, and how they join.
#[derive(Debug, Clone, Copy)]
pub struct Frame {
    /// W₂ on each line, and otherwise W₁.
    pub is_squared: bool,
    /// 1, 2 or infinity.
    pub norm: f64,
}

/// `shadows` has a row for each bin, with its place on each of so many `lines`. `means` is zero,
/// and gets equally many blocks for each line.
pub fn sketch(items: &Items, number: usize, shadows: &[f64], lines: usize, means: &mut [f64]) {
    let (item, blocks) = (items.get(number), means.len() / lines);
    let mut atoms = Vec::with_capacity(item.bins.len());
    for (line, means) in means.chunks_exact_mut(blocks).enumerate() {
        let places = item.bins.iter().map(|&bin| shadows[bin as usize * lines + line]);
        atoms.clear();
        atoms.extend(
            places.zip(item.weights.iter().map(|weight| weight / item.sum * blocks as f64)),
        );
        if blocks > 1 {
            atoms.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        }
        let (mut block, mut room) = (0, 1.0);
        for &(place, mut mass) in &atoms {
            while mass > room && block + 1 < blocks {
                means[block] += room * place;
                (block, mass, room) = (block + 1, mass - room, 1.0);
            }
            means[block] += mass * place;
            room -= mass;
        }
    }
}

/// Between two sketches with so many blocks on a line, and equally many lines in each frame.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
pub fn bound(first: &[f64], second: &[f64], frames: &[Frame], blocks: usize) -> f64 {
    let size = first.len() / frames.len();
    let mut best = 0.0;
    for (frame, (x, y)) in frames.iter().zip(first.chunks(size).zip(second.chunks(size))) {
        let lines = x.chunks(blocks).zip(y.chunks(blocks)).map(|(x, y)| {
            let apart = x.iter().zip(y).map(|(x, y)| (x - y).abs());
            match frame.is_squared && blocks > 1 {
                true => (apart.map(|d| d * d).sum::<f64>() / blocks as f64).sqrt(),
                false => apart.sum::<f64>() / blocks as f64,
            }
        });
        let joined = match frame.norm {
            1.0 => lines.sum(),
            2.0 => lines.map(|d| d * d).sum::<f64>().sqrt(),
            _ => lines.fold(0.0, greater),
        };
        best = greater(best, joined);
    }
    best
}
