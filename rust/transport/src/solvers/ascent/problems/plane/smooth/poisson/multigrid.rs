//! Multigrid by semi-coarsening: it solves whole columns exactly, and each coarser level has every
//! second column. That stands weights which differ by many orders of magnitude, from place to place
//! and between the two axes.

use multiversion::multiversion;

use super::Laplacian;
use super::field::{Field, LANES, MARGIN};

/// Added to each load. Without it, values would die away into subnormal numbers, which are slow.
const TINY: f32 = 1e-15;

pub struct Layer {
    pub laplacian: Laplacian,
    /// One over the pivots of each column's own equation.
    inverse: Field,
    pub load: Field,
    pub x: Field,
}

/// From the finest to a single column.
pub fn levels(height: usize, width: usize, is_grounded: bool) -> Vec<Layer> {
    let widths = std::iter::successors(Some(width), |&own| (own > 1).then(|| own.div_ceil(2)));
    let level = |width| {
        let zeros = || Field::zeros(height, width);
        let laplacian = Laplacian { left: zeros(), up: zeros(), ground: is_grounded.then(zeros) };
        Layer { laplacian, inverse: zeros(), load: zeros(), x: zeros() }
    };
    widths.map(level).collect()
}

/// The pivots of all levels, and the weights of the coarser ones.
pub fn prepare(levels: &mut [Layer], scratch: &mut Field) {
    let [level, coarser @ ..] = levels else { return };
    (0..2).for_each(|plane| factor(&level.laplacian, &mut level.inverse, plane));
    if let Some(next) = coarser.first_mut() {
        // What each odd column would be between ones to its left and zeros to its right.
        level.x.planes[0].fill(0.0);
        relax(
            &level.laplacian,
            &level.inverse,
            level.laplacian.left.shifted(1, 0),
            &mut level.x,
            1,
        );
        coarsen(&level.laplacian, &level.x, &mut next.laplacian, scratch);
        if let (Some(fine), Some(coarse)) = (&level.laplacian.ground, &mut next.laplacian.ground) {
            // What each odd column would be between zeros, if the ground were at one.
            relax(&level.laplacian, &level.inverse, fine.shifted(1, 0), &mut level.x, 1);
            let rest = drawn(&level.laplacian, &level.x, scratch);
            rest.iter_mut().zip(fine.shifted(0, 0)).for_each(|(sum, own)| *sum += own);
            coarse.set_rows(rest, level.x.stride);
        }
        prepare(coarser, scratch);
    }
}

/// One symmetric V-cycle for the first level's `load`, into its `x`. `scratch` is as large.
#[multiversion(targets("x86_64+avx2"))]
pub fn cycle(levels: &mut [Layer], scratch: &mut Field) {
    let [Layer { laplacian, inverse, load, x }, coarser @ ..] = levels else { return };
    x.planes[1].fill(0.0);
    relax(laplacian, inverse, load.shifted(0, 0), x, 0);
    let Some(next) = coarser.first_mut() else { return };
    relax(laplacian, inverse, load.shifted(1, 0), x, 1);
    // All that is left is what the odd columns now draw from the even ones.
    let stride = x.stride;
    next.load.set_rows(drawn(laplacian, x, scratch), stride);
    cycle(coarser, scratch);
    for (row, values) in x.plane_mut(0).chunks_mut(stride).enumerate() {
        coarser[0].x.with_row(row, values, |own, change| *own += change);
    }
    relax(laplacian, inverse, load.shifted(1, 0), x, 1);
    relax(laplacian, inverse, load.shifted(0, 0), x, 0);
}

/// For each even column, the weighted sum of `x` in the odd ones beside it.
#[inline(always)]
fn drawn<'a>(laplacian: &Laplacian, x: &Field, scratch: &'a mut Field) -> &'a mut [f32] {
    let ([left, right], [before, after]) = (laplacian.across(0), x.beside(0));
    let rest = &mut scratch.plane_mut(0)[..left.len()];
    let (right, before, after) =
        (&right[..rest.len()], &before[..rest.len()], &after[..rest.len()]);
    for k in 0..rest.len() {
        rest[k] = left[k] * before[k] + right[k] * after[k];
    }
    rest
}

/// Elimination down each column. It only adds, so no digits cancel.
#[multiversion(targets("x86_64+avx2"))]
fn factor(laplacian: &Laplacian, inverse: &mut Field, plane: usize) {
    let stride = inverse.stride;
    let ([left, right], down) =
        (laplacian.across(plane), laplacian.up.shifted(plane, stride as isize));
    let inverse = inverse.plane_mut(plane).as_chunks_mut::<LANES>().0;
    let count = inverse.len();
    let (left, right, down) = (lanes(left, count), lanes(right, count), lanes(down, count));
    let ground = laplacian.ground.as_ref().map(|own| lanes(own.shifted(plane, 0), count));
    // The conductance from each cell through the cells above it to the neighbouring columns.
    let mut above = vec![[0.0; LANES]; stride / LANES];
    for (k, column) in (0..count).zip((0..stride / LANES).cycle()) {
        let (mut through, mut pivots) = (above[column], [0.0; LANES]);
        if let Some(ground) = ground {
            (0..LANES).for_each(|n| through[n] += ground[k][n]);
        }
        for n in 0..LANES {
            let own = left[k][n] + right[k][n] + through[n];
            pivots[n] = if own + down[k][n] > 0.0 { 1.0 / (own + down[k][n]) } else { 0.0 };
            through[n] = own * (down[k][n] * pivots[n]);
        }
        (above[column], inverse[k]) = (through, pivots);
    }
}

/// Solves the columns of one plane, with those of the other held fixed.
#[multiversion(targets("x86_64+avx2"))]
fn relax(laplacian: &Laplacian, inverse: &Field, load: &[f32], x: &mut Field, plane: usize) {
    let (stride, row, count) = (x.stride, x.stride / LANES, x.height * x.stride / LANES);
    let [own, other] = x.planes.get_disjoint_mut([plane, 1 - plane]).expect("two planes");
    let [left, right] = laplacian.across(plane);
    let (left, right, load) = (lanes(left, count), lanes(right, count), lanes(load, count));
    let before = lanes(&other[MARGIN * stride + plane - 1..], count);
    let after = lanes(&other[MARGIN * stride + plane..], count);
    let up = lanes(laplacian.up.shifted(plane, 0), count);
    let down = lanes(laplacian.up.shifted(plane, stride as isize), count);
    let inverse = lanes(inverse.shifted(plane, 0), count);
    let own = &mut own.as_chunks_mut::<LANES>().0[(MARGIN - 1) * row..][..count + 2 * row];
    for k in 0..count {
        let mut values = own[k];
        for n in 0..LANES {
            let drawn = TINY + load[k][n] + left[k][n] * before[k][n] + right[k][n] * after[k][n];
            values[n] = drawn * inverse[k][n] + up[k][n] * inverse[k][n] * values[n];
        }
        own[k + row] = values;
    }
    for k in (0..count).rev() {
        let (mut values, below) = (own[k + row], own[k + 2 * row]);
        for n in 0..LANES {
            values[n] += down[k][n] * inverse[k][n] * below[n];
        }
        own[k + row] = values;
    }
}

#[inline(always)]
fn lanes(values: &[f32], count: usize) -> &[[f32; LANES]] {
    &values.as_chunks().0[..count]
}

/// Without the odd columns. Each joins its two neighbours, and shares its own edges out between
/// them as it `leans` to the left.
#[multiversion(targets("x86_64+avx2"))]
fn coarsen(fine: &Laplacian, leans: &Field, coarse: &mut Laplacian, scratch: &mut Field) {
    let (stride, count) = (leans.stride, leans.height * leans.stride);
    let ([across, along], start) = (&mut scratch.planes, MARGIN * scratch.stride);
    let (across, along) = (&mut across[start..][..count], &mut along[start..][..count]);
    // For each even column: the odd one to its left, and that to its right.
    let (left, right) = (&fine.left.shifted(1, -1)[..count], &fine.left.shifted(0, 0)[..count]);
    let (before, after) = (&fine.up.shifted(1, -1)[..count], &fine.up.shifted(1, 0)[..count]);
    let (own, above) =
        (&fine.up.shifted(0, 0)[..count], &leans.shifted(1, -(stride as isize))[..count]);
    let (lean_before, lean_after) = (&leans.shifted(1, -1)[..count], &leans.shifted(1, 0)[..count]);
    let above_before = &leans.shifted(1, -1 - stride as isize)[..count];
    let share = |lean: f32| if lean < 1.0 { lean } else { 1.0 };
    for k in 0..count {
        let joined = 0.5 * (left[k] * (1.0 - share(lean_before[k])) + right[k] * lean_before[k]);
        across[k] = if right[k] > 0.0 { joined } else { 0.0 };
        along[k] = own[k]
            + after[k] * share(0.5 * (lean_after[k] + above[k]))
            + before[k] * (1.0 - share(0.5 * (lean_before[k] + above_before[k])));
    }
    coarse.left.set_rows(across, stride);
    coarse.up.set_rows(along, stride);
}
