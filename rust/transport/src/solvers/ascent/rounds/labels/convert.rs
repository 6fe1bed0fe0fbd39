//! Between a number for each node and a set of nodes for each binary digit.

use fearless_simd::{prelude::*, u8x16, u8x32, u16x16};

use super::tiles::{SIDE, Set, Tiling};
use super::{HOP, Levels};
use crate::solvers::ascent::rounds::stencil::Stencil;

/// Sorts the `marks` of the nodes into the `open` sets of the tiles from `first` on.
#[inline(always)]
pub fn read<S: Simd, const D: usize>(
    simd: S,
    tiling: &Tiling<D>,
    first: usize,
    marks: &[u8],
    open: &mut [[Set; D]],
) {
    let (layers, [_, height, width]) = (Stencil::<D>::LAYERS, tiling.cells);
    for (tile, open) in (first..).zip(open.chunks_exact_mut(layers)) {
        let [i, j, k] = tiling.corner(tile);
        let mut rows = [u16x16::splat(simd, 0); SIDE];
        for (row, cells) in (j..height).zip(&mut rows) {
            let mut bytes = [0; 2 * SIDE];
            copy_row::<D, _>(&marks[tiling.node([i, row, k])..], &mut bytes, width - k);
            *cells = if layers == 2 {
                u8x32::from_slice(simd, &bytes).bitcast()
            } else {
                let (left, right) = u8x16::from_slice(simd, &bytes[..SIDE]).widen();
                left.combine(right)
            };
        }
        transpose(&mut rows);
        for (open, digits) in open.iter_mut().zip(rows.chunks_exact(8)) {
            *open = std::array::from_fn(|arc| digits[arc].into());
        }
    }
}

/// Turns the `levels` of the tiles from `first` on, which use so many `digits`, into the labels of
/// their nodes. It leaves them zero.
#[inline(always)]
pub fn write<S: Simd, const D: usize>(
    simd: S,
    tiling: &Tiling<D>,
    first: usize,
    (levels, digits): (&mut [Levels], usize),
    labels: &mut [u32],
) {
    let (layers, [_, height, width]) = (Stencil::<D>::LAYERS, tiling.cells);
    let first_node = tiling.first_node(first);
    for (tile, levels) in (first..).zip(levels.chunks_exact_mut(layers)) {
        let mut rows = [[u16x16::splat(simd, 0); SIDE]; 2];
        for (rows, levels) in rows.iter_mut().zip(levels) {
            for digit in 0..SIDE {
                if digit < digits {
                    rows[digit] = u16x16::from_slice(simd, &std::mem::take(&mut levels[digit]));
                }
            }
            transpose(rows);
        }
        let [i, j, k] = tiling.corner(tile);
        for (row, (&even, &odd)) in (j..height).zip(rows[0].iter().zip(&rows[1])) {
            let (left, right) = if layers == 2 { even.interleave(odd) } else { (even, odd) };
            let ((a, b), (c, d)) = (left.widen(), right.widen());
            let mut own = [0; 2 * SIDE];
            for (labels, levels) in own.chunks_exact_mut(SIDE / 2).zip([a, b, c, d]) {
                // Level 0 wraps round to `UNSEEN`.
                ((levels - 1) << HOP.ilog2()).store_slice(labels);
            }
            copy_row::<D, _>(&own, &mut labels[tiling.node([i, row, k]) - first_node..], width - k);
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
fn transpose<S: Simd>(rows: &mut [u16x16<S>; SIDE]) {
    swap_blocks::<S, 8>(rows, 0x00ff);
    swap_blocks::<S, 4>(rows, 0x0f0f);
    swap_blocks::<S, 2>(rows, 0x3333);
    swap_blocks::<S, 1>(rows, 0x5555);
}

/// In each square of twice the `SIZE`, swaps the two quarters off the diagonal.
#[inline(always)]
fn swap_blocks<S: Simd, const SIZE: usize>(rows: &mut [u16x16<S>; SIDE], low_bits: u16) {
    for pair in 0..SIDE / 2 {
        let row = pair / SIZE * 2 * SIZE + pair % SIZE;
        let change = (rows[row] >> SIZE as u32 ^ rows[row + SIZE]) & low_bits;
        rows[row + SIZE] ^= change;
        rows[row] ^= change << SIZE as u32;
    }
}
