//! From the optimal potentials of one level to a start for the next finer one.

use dotmark_common::Control;

use super::Solved;
use super::fit;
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
    let correction = fit::correction(&solved, coarse, control)?;
    let mut prices = solved.prices;
    prices.potentials[1].iter_mut().zip(correction).for_each(|(v, change)| *v += change);
    let dummy = prices.potentials[1].get(prices.cells[1].len()).copied();
    let mut values = level.interpolated(prices.on_all_targets(), coarse);

    // With this parity all slacks are even, which halves the dual steps and doubles the ties.
    // The odd offset keeps interpolated values, which are often halves, from rounding this way and that.
    let odd = level.axes.map(|axis| axis.weight as usize % 2);
    for (value, at) in values.iter_mut().zip(positions(level.shape)) {
        let parity = ((odd[0] * at[0] + odd[1] * at[1] + odd[2] * at[2]) % 2) as f64;
        *value = 2.0 * ((coarse.unit * *value - parity) / 2.0 + 0.625).floor() + parity;
    }
    values.extend(level.dummy.map(|_| dummy.map_or(0.0, |v| (coarse.unit * v).round())));
    Ok(values)
}
