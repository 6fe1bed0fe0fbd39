//! The soft distance transform: `log₂ Σ 2^(value − squared distance)` at every cell, one axis at a time.
//!
//! Each leg reads neighbouring lines side by side along the first axis, and writes them with that
//! axis last. Only the terms near the greatest count, and where those lie changes slowly. So each
//! place remembers a *band* of them.

use dotmark_common::{Control, greater};
use multiversion::multiversion;

use crate::ground::Shape;
use crate::search::lanes::{Column, LANES, Lowest, lowest};
use crate::search::transform::Axis;

/// The value of a cell that takes no part. It is finite, so that differences are numbers.
pub const ABSENT: f32 = -1e30;
/// A thread is worth waking for so many cells.
const MIN_SHARE: usize = 8192;
/// Adding this leaves the nearest whole number in the last bits.
const WHOLE: f32 = (3 << 22) as f32;

type Lanes = [f32; LANES];

#[derive(Clone, Copy)]
struct Leg {
    weight: f32,
    extent: usize,
    /// On a ring, the places that are repeated at either end.
    margin: usize,
    lines: usize,
}

pub struct SoftTransform {
    /// Each with the bands of its groups of lines: the first place, and the one past the last.
    legs: Vec<(Leg, Vec<[u16; 2]>)>,
}

impl SoftTransform {
    /// With all weights times `scale`.
    pub fn new(shape: Shape, axes: [Axis; 3], scale: f64) -> Self {
        let leg = |axis: usize| {
            let (extent, Axis { weight, wraps }) = (shape[axis], axes[axis]);
            let lines = shape.iter().product::<usize>() / extent;
            let margin = if wraps { extent / 2 } else { 0 };
            let bands = vec![[0; 2]; lines.div_ceil(LANES) * extent];
            (Leg { weight: scale as f32 * weight as f32, extent, margin, lines }, bands)
        };
        Self { legs: (0..3).filter(|&axis| shape[axis] > 1).map(leg).collect() }
    }

    /// The terms that a run adds up.
    pub fn terms(&self) -> usize {
        let bands = self.legs.iter().flat_map(|leg| &leg.1);
        LANES * bands.map(|band| usize::from(band[1] - band[0])).sum::<usize>()
    }

    /// Writes the transform of `values` into the first of the `buffers`. The first run must find the
    /// bands `anew`.
    pub fn run(
        &mut self,
        values: &[f32],
        anew: bool,
        buffers: &mut [Vec<f32>; 2],
        control: &Control,
    ) {
        for (number, (leg, bands)) in self.legs.iter_mut().enumerate() {
            buffers.swap(0, 1);
            let [after, before] = buffers;
            let before = if number == 0 { values } else { before };
            let leg = *leg;
            let groups = control.share(leg.lines.div_ceil(LANES), MIN_SHARE / LANES / leg.extent);
            let parts = bands.chunks_mut(groups * leg.extent);
            let parts = after.chunks_mut(groups * LANES * leg.extent).zip(parts).enumerate();
            control.map(parts, |(part, (after, bands))| {
                run(leg, (before, part * groups * LANES), anew, bands, after);
            });
        }
    }
}

/// For the lines from `first` on, as many as `after` holds.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn run(
    leg: Leg,
    (before, first): (&[f32], usize),
    anew: bool,
    bands: &mut [[u16; 2]],
    after: &mut [f32],
) {
    let Leg { weight, extent, margin, lines } = leg;
    let (mut given, mut found) =
        (vec![[ABSENT; LANES]; extent + 2 * margin], vec![[0.0; LANES]; extent]);
    let groups = after.chunks_mut(LANES * extent).zip(bands.chunks_mut(extent));
    for (first, (after, bands)) in (first..).step_by(LANES).zip(groups) {
        let count = after.len() / extent;
        for (own, row) in given[margin..].iter_mut().zip(before.chunks(lines)) {
            match row[first..].first_chunk() {
                Some(all) => *own = *all,
                None => *own = std::array::from_fn(|k| row[first + k.min(count - 1)]),
            }
        }
        given.copy_within(extent..extent + margin, 0);
        given.copy_within(margin..2 * margin, extent + margin);
        if anew {
            leg.find_bands(&given, bands);
        }
        for (place, (found, &[low, high])) in found.iter_mut().zip(&*bands).enumerate() {
            let apart = f32::from(low) - (place + margin) as f32;
            *found = soft_greatest(&given[low.into()..high.into()], apart, weight);
        }
        for (k, line) in after.chunks_exact_mut(extent).enumerate().take(LANES) {
            line.iter_mut().zip(&found).for_each(|(own, found)| *own = found[k]);
        }
    }
}

impl Leg {
    /// A band reaches one past the greatest terms of the places on either side. What it leaves out is
    /// then less than the greatest by four times the weight.
    fn find_bands(&self, given: &[Lanes], bands: &mut [[u16; 2]]) {
        let cost =
            |value: f32| if value > ABSENT / 2.0 { -f64::from(value) } else { f64::INFINITY };
        let places = (-(self.margin as i32)..).zip(given);
        let columns: Vec<Column> = places.map(|(x, values)| (x, values.map(cost))).collect();
        let mut best = vec![Lowest::default(); self.extent];
        lowest(self.weight.into(), &columns, &mut best);
        let origins = |place: usize| {
            let Lowest { values, columns } = best[place.min(self.extent - 1)];
            columns.into_iter().zip(values).filter(|own| own.1.is_finite()).map(|own| own.0 as u16)
        };
        for (place, band) in bands.iter_mut().enumerate() {
            let low = origins(place.saturating_sub(1)).min().map_or(0, |own| own.saturating_sub(1));
            let high = origins(place + 1).max().map_or(0, |own| own + 2);
            *band = [low, high.clamp(low, given.len() as u16)];
        }
    }
}

/// Of the `values` less the weighted square of how far `apart` they are, which is told for the first.
#[inline(always)]
fn soft_greatest(values: &[Lanes], apart: f32, weight: f32) -> Lanes {
    let (mut top, mut sums) = ([ABSENT; LANES], [0.0; LANES]);
    let mut step = apart;
    for values in values {
        let cost = weight * step * step;
        (0..LANES).for_each(|k| top[k] = greater(top[k], values[k] - cost));
        step += 1.0;
    }
    step = apart;
    for values in values {
        let cost = weight * step * step;
        (0..LANES).for_each(|k| sums[k] += rough_exp2(values[k] - cost - top[k]));
        step += 1.0;
    }
    (0..LANES).for_each(|k| top[k] += rough_log2(sums[k]));
    top
}

/// Within 0.3%, for `x` up to 0. It never falls below 2⁻⁶⁰.
#[inline(always)]
pub fn rough_exp2(x: f32) -> f32 {
    let x = greater(-60.0, x);
    let rounded = x + WHOLE;
    let rest = x - (rounded - WHOLE);
    let power = 1.0 + rest * (0.702_94 + rest * 0.239_86);
    f32::from_bits(power.to_bits().wrapping_add(rounded.to_bits() << 23))
}

/// Within 0.002, for a positive `x`.
#[inline(always)]
pub fn rough_log2(x: f32) -> f32 {
    let rest = f32::from_bits(x.to_bits() & 0x007f_ffff | 0x3f80_0000) - 1.0;
    let exponent = (x.to_bits() >> 23) as i32 - 127;
    exponent as f32 + rest * (1.422_87 + rest * (-0.582_09 + rest * 0.159_22))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_close_to_the_whole_sum() {
        let shape = [5, 9, 7];
        let axes =
            [(3.0, false), (2.0, true), (2.5, false)].map(|(weight, wraps)| Axis { weight, wraps });
        let cells: Vec<_> = crate::ground::shape::positions(shape).collect();
        let value = |cell: usize| if cell % 5 == 3 { ABSENT } else { (cell * cell % 23) as f32 };
        let values: Vec<f32> = (0..cells.len()).map(value).collect();
        let mut buffers = [(); 2].map(|()| vec![0.0; cells.len()]);
        SoftTransform::new(shape, axes, 1.0).run(&values, true, &mut buffers, &Control::default());
        for (x, found) in cells.iter().zip(&buffers[0]) {
            let term = |(y, &value): (&[usize; 3], &f32)| {
                let along = |axis: usize| {
                    let apart = x[axis].abs_diff(y[axis]);
                    let apart =
                        if axes[axis].wraps { apart.min(shape[axis] - apart) } else { apart };
                    axes[axis].weight * (apart * apart) as f64
                };
                (f64::from(value) - (0..3).map(along).sum::<f64>()).exp2()
            };
            let expected = cells.iter().zip(&values).map(term).sum::<f64>().log2();
            assert!((f64::from(*found) - expected).abs() < 0.03, "{found} for {expected}");
        }
    }
}
