//! Between a number for each node and a set of nodes for each binary digit.

use multiversion::multiversion;

use super::columns::{SIDE, Set};
use super::tiles::Tiling;
use super::{HOP, Levels};
use crate::solvers::ascent::engines::stencil::Stencil;

/// Sorts the `marks` of the nodes into the `open` sets of the tiles.
#[multiversion(targets("x86_64+avx2"))]
pub fn read<const D: usize>(tiling: &Tiling<D>, marks: &[u8], open: &mut [[Set; D]]) {
    let (layers, [_, height, width]) = (Stencil::<D>::LAYERS, tiling.cells);
    for (tile, open) in open.chunks_exact_mut(layers).enumerate() {
        let [i, j, k] = tiling.corner(tile);
        let mut rows = [Set::NONE; SIDE];
        for (row, cells) in (j..height).zip(&mut rows) {
            let mut bytes = [0; 2 * SIDE];
            copy_row::<D, _>(&marks[tiling.node([i, row, k])..], &mut bytes, width - k);
            for column in 0..SIDE {
                cells.0[column] = match layers {
                    2 => u16::from_le_bytes(bytes.as_chunks().0[column]),
                    _ => bytes[column].into(),
                };
            }
        }
        transpose(&mut rows);
        for (open, digits) in open.iter_mut().zip(rows.chunks_exact(8)) {
            *open = std::array::from_fn(|arc| digits[arc]);
        }
    }
}

/// Turns the `levels` of the tiles, which use so many `digits`, into the labels of their nodes.
/// It leaves them zero.
#[multiversion(targets("x86_64+avx2"))]
pub fn write<const D: usize>(
    tiling: &Tiling<D>,
    levels: &mut [Levels],
    digits: usize,
    labels: &mut [u32],
) {
    let (layers, [_, height, width]) = (Stencil::<D>::LAYERS, tiling.cells);
    for (tile, levels) in levels.chunks_exact_mut(layers).enumerate() {
        let mut rows = [[Set::NONE; SIDE]; 2];
        for (rows, levels) in rows.iter_mut().zip(levels) {
            for digit in 0..SIDE {
                if digit < digits {
                    rows[digit] = std::mem::take(&mut levels[digit]);
                }
            }
            transpose(rows);
        }
        let [i, j, k] = tiling.corner(tile);
        for (row, (&even, &odd)) in (j..height).zip(rows[0].iter().zip(&rows[1])) {
            let mut own = [0; 2 * SIDE];
            // Level 0 wraps round to `UNSEEN`.
            let label = |level: u16| u32::from(level).wrapping_sub(1) << HOP.ilog2();
            for column in 0..SIDE {
                own[layers * column] = label(even.0[column]);
                if layers == 2 {
                    own[2 * column + 1] = label(odd.0[column]);
                }
            }
            copy_row::<D, _>(&own, &mut labels[tiling.node([i, row, k])..], width - k);
        }
    }
}

/// Copies the nodes of one row of a tile, if the grid has so many `columns` left.
#[inline(always)]
fn copy_row<const D: usize, T: Copy>(from: &[T], to: &mut [T], columns: usize) {
    let layers = Stencil::<D>::LAYERS;
    // A length that the compiler knows needs no call.
    if columns >= SIDE {
        to[..SIDE * layers].copy_from_slice(&from[..SIDE * layers]);
    } else {
        to[..columns * layers].copy_from_slice(&from[..columns * layers]);
    }
}

/// In each lane, bit `a` of vector `b` changes places with bit `b` of vector `a`.
#[inline(always)]
fn transpose(rows: &mut [Set; SIDE]) {
    swap_blocks::<8>(rows, 0x00ff);
    swap_blocks::<4>(rows, 0x0f0f);
    swap_blocks::<2>(rows, 0x3333);
    swap_blocks::<1>(rows, 0x5555);
}

/// In each square of twice the `SIZE`, swaps the two quarters off the diagonal.
#[inline(always)]
fn swap_blocks<const SIZE: usize>(rows: &mut [Set; SIDE], low_bits: u16) {
    for pair in 0..SIDE / 2 {
        let row = pair / SIZE * 2 * SIZE + pair % SIZE;
        let change = (rows[row] >> SIZE ^ rows[row + SIZE]) & Set([low_bits; SIDE]);
        rows[row + SIZE] = rows[row + SIZE] ^ (change);
        rows[row] = rows[row] ^ (change << SIZE);
    }
}
