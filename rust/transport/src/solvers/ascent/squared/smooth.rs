//! Real potentials close to the optimal integer ones.
//!
//! Interpolated coarse potentials carry four times the coarse level's lattice error, in long waves
//! that dual ascent is slow to flatten. Spreading each pixel's mass over its width makes flow a
//! continuous function of tension. A few Newton steps on that problem remove those waves.

use super::network::{Corners, Line};
use super::poisson::{Field, Laplacian, dot};
use crate::error::Result;
use dotmark_common::Control;

const NEWTON_STEPS: usize = 6;
const GRADIENT_STEPS: usize = 5;
/// An edge's weight gains this share of its line's mean mass, which bounds steps across empty stretches.
const WEIGHT_FLOOR: f64 = 0.1;

/// Keeps the edges of empty lines in the equation, as a share of the mean mass.
const LEAST_WEIGHT: f64 = 1e-6;
const MAX_SLOPE_LEFT: f32 = 0.4;
/// A mean squared change of tension below this is lost in the rounding that follows.
const CLOSE_ENOUGH: f32 = 0.03;

/// The potentials of each corner's row node and column node.
pub type Potentials = Vec<[f64; 2]>;

/// The two coarse cells that fine cell `x` is interpolated from, and the weight of the second.
/// The outermost fine cells lie beyond the coarse centres and are extrapolated.
fn taps(x: usize, coarse_extent: usize) -> (usize, usize, f64) {
    let place = (x as f64 - 0.5) / 2.0;
    let first = (place as usize).min(coarse_extent.saturating_sub(2));
    (first, (first + 1).min(coarse_extent - 1), place - first as f64)
}

pub fn interpolate(coarse: &Corners, fine: &Corners) -> Potentials {
    // The potential of staying put. What is left without it is flat enough to extrapolate.
    let saddle = |i: usize, l: usize| fine.saddle(i, l) as f64 / 2.0;
    let known = coarse.potentials();
    let flat =
        |i: usize, l: usize, side: usize| known[i * coarse.width + l][side] as f64 - saddle(i, l);
    let across: Vec<_> = (0..fine.width).map(|l| taps(l, coarse.width)).collect();
    let mut between = vec![[0.0; 2]; coarse.width];
    let mut potentials = Vec::with_capacity(fine.height * fine.width);
    for i in 0..fine.height {
        let (up, down, weight) = taps(i, coarse.height);
        for (l, value) in between.iter_mut().enumerate() {
            *value = [0, 1]
                .map(|side| (1.0 - weight) * flat(up, l, side) + weight * flat(down, l, side));
        }
        potentials.extend(across.iter().enumerate().map(|(l, &(left, right, weight))| {
            let value =
                |side: usize| (1.0 - weight) * between[left][side] + weight * between[right][side];
            [4.0 * value(0) + saddle(i, l), 4.0 * value(1) + saddle(i, l)]
        }));
    }
    potentials
}

/// The flow at a real tension on a line, and its rate of change nearby.
#[inline(always)]
pub fn blurred_flow(Line { sums, per_pixel, .. }: Line, tension: f64) -> (f64, f64) {
    let last = sums.len() - 1;
    let place = (tension * per_pixel + 0.5).clamp(0.0, last as f64);
    let pixel = (place as i32 as usize).min(last - 1);
    let part = place - pixel as i32 as f64;
    let [before, low, high, after] =
        [pixel.saturating_sub(1), pixel, pixel + 1, last.min(pixel + 2)].map(|k| sums[k]);
    let mass = (high - low) as f64;
    let beside = (1.0 - part) * (low - before) as f64 + part * (after - high) as f64;
    (low as f64 + part * mass, 0.5 * per_pixel * (mass + beside))
}

/// Each corner's excess of blurred flow, and its derivative, both in units of `1 / scale`.
fn linearise(corners: &Corners, potentials: &[[f64; 2]], scale: f64) -> (Field, Laplacian) {
    let (height, width) = (corners.height, corners.width);
    let mut excess = Field::zeros(height, width);
    let (mut left, mut up) = (excess.clone(), excess.clone());
    let floor = |line: Line| {
        let mean = line.total() as f64 / line.sums.len() as f64;
        (WEIGHT_FLOOR * mean + LEAST_WEIGHT / scale) * line.per_pixel
    };
    let column_floors: Vec<f64> = (0..width).map(|l| floor(corners.columns.line(l))).collect();
    // What each column has taken in down to the present row.
    let mut taken = vec![0.0; width];
    for i in 0..height {
        let (line, row) = (corners.rows.line(i), i * width);
        let (row_floor, mut given) = (floor(line), 0.0);
        for l in 0..width {
            let (corner, column) = (row + l, corners.columns.line(l));
            let (mut giving, mut taking) = (line.total() as f64, column.total() as f64);
            if l + 1 < width {
                let (flow, rate) =
                    blurred_flow(line, potentials[corner][0] - potentials[corner + 1][0]);
                (giving, left.cells_mut()[corner + 1]) =
                    (flow, ((rate + row_floor) * scale) as f32);
            }
            if i + 1 < height {
                let (flow, rate) =
                    blurred_flow(column, potentials[corner + width][1] - potentials[corner][1]);
                (taking, up.cells_mut()[corner + width]) =
                    (flow, ((rate + column_floors[l]) * scale) as f32);
            }
            excess.cells_mut()[corner] = (((giving - given) - (taking - taken[l])) * scale) as f32;
            (given, taken[l]) = (giving, taking);
        }
    }
    (excess, Laplacian { left, up })
}

/// Moves both nodes of each corner together, so that the blurred flows nearly balance.
pub fn improve(
    corners: &Corners,
    potentials: &mut [[f64; 2]],
    total: i64,
    control: &Control,
) -> Result<()> {
    let scale = potentials.len() as f64 / total as f64;
    let lighter_weight = corners.rows.weight.min(corners.columns.weight) as f32;
    let advance = |potentials: &mut [[f64; 2]], step: &Field, length: f32| {
        for (pair, change) in potentials.iter_mut().zip(step.cells()) {
            *pair = pair.map(|potential| potential - f64::from(length * change));
        }
    };
    let (mut excess, mut laplacian) = linearise(corners, potentials, scale);
    for _ in 0..NEWTON_STEPS {
        let step = laplacian.solve(excess.clone(), GRADIENT_STEPS);
        let before = dot(excess.cells(), step.cells());
        if !(before > 0.0 && before.is_finite()) {
            break;
        }
        advance(potentials, &step, 1.0);
        (excess, laplacian) = linearise(corners, potentials, scale);
        // The slope of the dual objective along the step. Unless the step has levelled it,
        // the masses are too lumpy for a linear model, and the potentials were better before.
        let after = dot(excess.cells(), step.cells());
        if after.abs() > MAX_SLOPE_LEFT * before {
            advance(potentials, &step, -1.0);
            break;
        }
        if before < CLOSE_ENOUGH * potentials.len() as f32 * lighter_weight {
            break;
        }
        control.spend(16 * potentials.len())?;
    }
    Ok(())
}
