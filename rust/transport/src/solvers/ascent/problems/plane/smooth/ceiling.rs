//! Finding the ceiling at which about its supply is filled, by the secant method.
//!
//! The ascent would move it too, but by only one unit in several rounds.

use dotmark_common::Control;

use super::{Goal, Guess};
use crate::error::Result;
use crate::solvers::ascent::problems::plane::network::Corners;

/// From one try to the next, the ceiling and the slope change by no more than this factor.
const TRUST: f64 = 4.0;
const MOST_TRIES: usize = 10;
/// The fill is right only once the edge of what is left has settled, which takes long on a large level.
/// So those keep the ceiling of the last that has so few corners, or lies so deep.
const MOST_CORNERS: usize = 8192;
const LEAST_DEPTH: usize = 3;

impl Guess {
    /// Improves it for one ceiling after another, and leaves the last in the `corners`.
    pub fn improved_for(
        mut self,
        supply: i64,
        corners: &mut Corners,
        (goal, depth): (Goal, usize),
        control: &Control,
    ) -> Result<Self> {
        let count = corners.height * corners.width;
        if depth == 0 || (count > MOST_CORNERS && depth < LEAST_DEPTH) {
            return self.improved(corners, goal, control);
        }
        let goal = Goal { least_steps: 12, tolerance: 0.002, ..goal };
        let weight = corners.rows.weight.min(corners.columns.weight) as f64;
        let near_enough = weight * (depth as f64).exp2() / 8.0;
        let (mut bracket, mut last) = ([0.0, corners.greatest_ceiling()], None);
        for _ in 0..MOST_TRIES {
            self = self.improved(corners, goal, control)?;
            let ceiling = corners.limits.ceiling.unwrap_or(0) as f64;
            let filled: f64 = self.drained.iter().map(|&own| f64::from(-own.min(0.0))).sum();
            let over = self.unit * filled - supply as f64;
            bracket[usize::from(over < 0.0)] = ceiling;
            let slope = self.slope.get_or_insert(
                self.unit * self.drained.len() as f64 / (TRUST * (ceiling + weight)),
            );
            if let Some((before, was_over)) = last.replace((ceiling, over)) {
                *slope = ((was_over - over) / (ceiling - before))
                    .max(*slope / TRUST)
                    .min(*slope * TRUST);
            }
            let mut next =
                (ceiling + over / *slope).max(ceiling / TRUST).min(TRUST * (ceiling + weight));
            if !(bracket[0]..=bracket[1]).contains(&next) {
                next = (bracket[0] + bracket[1]) / 2.0;
            }
            self.stretch((next + weight) / (ceiling + weight), corners);
            corners.limits.ceiling = Some(next.round() as i64);
            // Where hardly anything is filled, a short step says nothing.
            let is_near =
                (next - ceiling).abs() < near_enough && TRUST * over.abs() < supply as f64;
            if is_near || bracket[1] - bracket[0] < near_enough {
                break;
            }
        }
        Ok(self)
    }

    /// Multiplies the heights above the floor.
    fn stretch(&mut self, factor: f64, corners: &Corners) {
        let (down, across) =
            (corners.columns.even(corners.height), corners.rows.even(corners.width));
        for (i, row) in self.potentials.chunks_mut(corners.width).enumerate() {
            for (l, potential) in row.iter_mut().enumerate() {
                let floor = down(i as f64) - across(l as f64);
                *potential = floor + factor * (*potential - floor);
            }
        }
    }
}
