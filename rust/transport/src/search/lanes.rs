//! The lower envelope of equal parabolas on many lines at once, with vector instructions.
//!
//! The parabola that is lowest at a place lies between those of any place before and any after. So
//! the places are taken by bisection, and each looks only at the parabolas that some line allows it.
//! Neighbouring lines allow nearly the same. It is exact for whole numbers and halves below 2^52.

use std::ops::Range;

use multiversion::multiversion;

pub const LANES: usize = 16;

/// At one place `x`, the value on each line. An infinite one takes no part.
pub type Column = (i32, [f64; LANES]);

/// For each line, the least `value + weight * (y - x)²` and the first column that gives it.
#[derive(Clone, Copy, Default)]
pub struct Lowest {
    pub values: [f64; LANES],
    pub columns: [u32; LANES],
}

/// Fills `lowest` for `y` in 0, 1, 2 … There must be a column, and their `x` must increase.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
pub fn lowest(weight: f64, columns: &[Column], lowest: &mut [Lowest]) {
    let mut ends = [[0; LANES], [columns.len() as u32 - 1; LANES]];
    let mut empty = [0; LANES];
    let top = lowest.len().ilog2();
    for reach in (0..=top).rev().map(|level| 1 << level) {
        for y in (reach - 1..lowest.len()).step_by(2 * reach) {
            let first = y.checked_sub(reach).map_or(ends[0], |before| lowest[before].columns);
            let last = lowest.get(y + reach).map_or(ends[1], |after| after.columns);
            let (mut low, mut high, mut widths) = (u32::MAX, 0, 0);
            for k in 0..LANES {
                low = low.min(first[k].min(last[k]) | empty[k]);
                high = high.max(first[k].max(last[k]) & !empty[k]);
                widths += first[k].abs_diff(last[k]) + 1;
            }
            let mut best = Best { values: [f64::INFINITY; LANES], columns: [0; LANES] };
            if high.saturating_sub(low) <= widths {
                best.lower(weight, y, columns, low..high + 1);
            } else {
                let mut own: [_; LANES] =
                    std::array::from_fn(|k| (first[k].min(last[k]), first[k].max(last[k]) + 1));
                own.sort_unstable();
                for (start, end) in own {
                    best.lower(weight, y, columns, start.max(low)..end);
                    low = low.max(end);
                }
            }
            lowest[y] = Lowest { values: best.values, columns: best.columns.map(|k| k as u32) };
        }
        if reach == 1 << top {
            empty = lowest[reach - 1]
                .values
                .map(|value| u32::from(value < f64::INFINITY).wrapping_sub(1));
            ends[1] = std::array::from_fn(|k| ends[1][k] & !empty[k]);
        }
    }
}

/// Columns are as wide as values here, so that one comparison selects both.
struct Best {
    values: [f64; LANES],
    columns: [u64; LANES],
}

impl Best {
    #[inline(always)]
    fn lower(&mut self, weight: f64, y: usize, columns: &[Column], among: Range<u32>) {
        for number in among {
            let (x, values) = &columns[number as usize];
            let apart = f64::from(y as i32 - x);
            let rise = weight * (apart * apart);
            for (k, value) in values.iter().enumerate() {
                let is_lower = value + rise < self.values[k];
                self.values[k] = if is_lower { value + rise } else { self.values[k] };
                self.columns[k] = if is_lower { u64::from(number) } else { self.columns[k] };
            }
        }
    }
}
