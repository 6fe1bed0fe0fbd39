//! How much of each pixel a cell covers.

use std::cmp::Reverse;

use crate::cell::edges;
use crate::{Density, Point};

/// A covered share of a pixel below this is rounding: vertices err by about 1e-16 of the image.
const SLIVER_PER_PIXEL_OF_SIDE: f64 = 4.0 * f64::EPSILON;

/// The mass that one pixel sends to one site.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Overlap {
    /// The position in C order.
    pub pixel: usize,
    pub site: usize,
    pub mass: f64,
}

/// Appends the overlaps of `polygon`, the cell of `site`, with the pixels that have mass.
///
/// Each piece of the boundary covers a signed strip from itself to the start of its row: part of
/// its own pixel, and the same width of every pixel before it.
pub(crate) fn overlaps(density: &Density, site: usize, polygon: &[Point], all: &mut Vec<Overlap>) {
    let mut strips = Vec::new();
    for (a, b) in edges(polygon) {
        density.walk(a, b, |piece| {
            let width = piece.share * (a[0] - b[0]);
            let part = width * (piece.middle[1] - piece.column as f64);
            strips.push((piece.row, piece.column, width, part));
        });
    }
    strips.sort_by_key(|&(row, column, ..)| (row, Reverse(column)));
    let sliver = SLIVER_PER_PIXEL_OF_SIDE * density.size().iter().sum::<f64>();
    for in_row in strips.chunk_by(|a, b| a.0 == b.0) {
        let (row, mut full_width) = (in_row[0].0, 0.0);
        let mut rest = in_row.iter().peekable();
        for column in (in_row[in_row.len() - 1].1..=in_row[0].1).rev() {
            let mut covered = full_width;
            while let Some((.., width, part)) = rest.next_if(|strip| strip.1 == column) {
                covered += part;
                full_width += width;
            }
            let pixel = density.index(row, column);
            let mass = covered * density.pixel_mass(pixel);
            if covered > sliver && mass > 0.0 {
                all.push(Overlap { pixel, site, mass });
            }
        }
    }
}
