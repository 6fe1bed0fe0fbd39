//! The cost of a plan.

use dotmark_common::{Control, Stopped};

use super::PART;
use crate::ground::Ground;
use crate::problem::Problem;
use crate::problem::plan::Flow;
use crate::problem::plan::{Entry, weighted_mean};

/// The number `high * 2^64 + low`. It holds 2^60 units of mass at costs below 2^127.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct ExactSum {
    pub high: i128,
    pub low: i128,
}

impl ExactSum {
    /// For whole costs. Exact potentials that are given must be tight on the plan: they are feasible
    /// by construction, so that proves it optimal at no further cost.
    pub(super) fn of(plan: &[Entry], ground: &Ground, tight: Option<&[Vec<f64>; 2]>) -> Self {
        let mut sum = Self::default();
        for entry in plan {
            let (i, j) = entry.pair();
            let cost = ground.cost(i, j);
            assert!(tight.is_none_or(|[u, v]| u[i] + v[j] == cost), "the solver left a gap");
            // The first conversion is one instruction, and the second a call.
            let cost = match cost.abs() < (1u64 << 53) as f64 {
                true => i128::from(cost as i64),
                false => cost as i128 + ground.residue(i, j) as i128,
            };
            sum.high += (cost >> 64) * i128::from(entry.mass);
            sum.low += i128::from(cost as u64) * i128::from(entry.mass);
        }
        sum
    }

    pub(super) fn to_f64(self) -> f64 {
        let (high, low) = (self.high + (self.low >> 64), self.low as u64);
        match i64::try_from(high) {
            // Small negative sums would cancel in floating point.
            Ok(high) => (i128::from(high) << 64 | i128::from(low)) as f64,
            Err(_) => high as f64 * 2f64.powi(64) + low as f64,
        }
    }
}

/// Per unit of mass.
pub struct Means {
    pub cost: f64,
    /// The same with each cost taken as positive. It is only a scale, and has more rounding.
    pub size: f64,
}

pub fn means(problem: &Problem, plan: &[Flow], control: &Control) -> Result<Means, Stopped> {
    let (total, mut size) = (problem.masses.counts.total, 0.0);
    let share = 1.0 / total as f64;
    let mut state = Ok(());
    let chunks = plan.chunks(PART).take_while(|chunk| {
        state = control.spend(chunk.len());
        state.is_ok()
    });
    let terms = chunks.flatten().map(|flow| (flow.mass, flow.cost(problem.ground)));
    let cost =
        weighted_mean(terms.inspect(|(mass, cost)| size += mass * share * cost.abs()), total);
    state.map(|()| Means { cost, size })
}
