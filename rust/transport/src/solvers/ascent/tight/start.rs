//! From the optimal potentials of one level to a start for the next finer one.

use dotmark_common::Control;

use super::ascent::Ascent;
use super::level::Level;
use super::smooth;
use crate::error::Result;
use crate::ground::shape::positions;

/// Whole potentials for all targets of `level`, given the solved `coarse` one.
pub fn refined(
    solved: Ascent,
    coarse: &Level,
    level: &Level,
    control: &Control,
) -> Result<Vec<f64>> {
    let correction = smooth::correction(&solved, coarse, control)?;
    let mut prices = solved.prices;
    prices.potentials[1].iter_mut().zip(correction).for_each(|(v, change)| *v += change);
    let spare = prices.potentials[1].get(prices.cells[1].len()).copied();
    let mut values = interpolated(prices.on_all_targets(), coarse, level);

    // With this parity all slacks are even, which halves the dual steps and doubles the ties.
    // The odd offset keeps interpolated values, which are often halves, from rounding this way and that.
    let odd = level.axes.map(|axis| axis.weight as usize % 2);
    for (value, at) in values.iter_mut().zip(positions(level.shape)) {
        let parity = ((odd[0] * at[0] + odd[1] * at[1] + odd[2] * at[2]) % 2) as f64;
        *value = 2.0 * ((coarse.unit * *value - parity) / 2.0 + 0.625).floor() + parity;
    }
    values.extend(level.spare.map(|_| spare.map_or(0.0, |v| (coarse.unit * v).round())));
    Ok(values)
}

fn interpolated(mut values: Vec<f64>, coarse: &Level, level: &Level) -> Vec<f64> {
    let mut shape = coarse.shape;
    for axis in (0..3).filter(|&axis| coarse.shape[axis] < level.shape[axis]) {
        let inner: usize = shape[axis + 1..].iter().product();
        let taps = level.taps(axis);
        let mut finer = Vec::with_capacity(values.len() / shape[axis] * taps.len());
        for block in values.chunks(shape[axis] * inner) {
            for &([first, second], part) in &taps {
                let pairs = block[first * inner..][..inner].iter().zip(&block[second * inner..]);
                finer.extend(pairs.map(|(a, b)| a + part * (b - a)));
            }
        }
        values = finer;
        shape[axis] = level.shape[axis];
    }
    values
}
