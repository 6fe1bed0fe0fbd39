//! From the optimal potentials of one level to a start for the next finer one.

use dotmark_common::Control;

use super::Solved;
use super::{entropic, fit};
use crate::error::Result;
use crate::ground::shape::positions;
use crate::solvers::ascent::problems::resolution::Resolution;

/// Whole potentials for all targets of `level`, given the solved `coarse` one.
pub fn refined(
    solved: Solved,
    coarse: &Resolution,
    level: &Resolution,
    control: &Control,
) -> Result<Vec<f64>> {
    let correction = fit::correction(&solved, coarse, level.shape, control)?;
    let mut prices = solved.prices;
    prices.potentials[1].iter_mut().zip(correction).for_each(|(v, change)| *v += change);
    let dummy = prices.potentials[1].get(prices.cells[1].len()).copied();
    let mut values = level.interpolated(prices.on_all_targets(control), coarse);
    values.extend(level.dummy.map(|_| dummy.unwrap_or(0.0)));
    values.iter_mut().for_each(|value| *value *= coarse.unit);
    entropic::improve(&mut values, level, control)?;

    // With this parity all slacks are even, which halves the dual steps and doubles the ties.
    // The odd offset keeps interpolated values, which are often halves, from rounding this way and that.
    let odd = level.axes.map(|axis| axis.weight as usize % 2);
    for (value, at) in values.iter_mut().zip(positions(level.shape)) {
        let parity = ((odd[0] * at[0] + odd[1] * at[1] + odd[2] * at[2]) % 2) as f64;
        *value = 2.0 * ((*value - parity) / 2.0 + 0.625).floor() + parity;
    }
    values[level.cells()..].iter_mut().for_each(|dummy| *dummy = dummy.round());
    Ok(values)
}
