//! Points on a line: the monotone plan is optimal for every convex cost.

use crate::costs::Points;
use crate::plan::{Entry, ExactSum, match_in_order, mean_cost};
use crate::{Masses, Solution};

/// Both sides must be sorted and have no empty bin. `whole` says that the costs are whole numbers.
pub fn solve(masses: &Masses, points: &Points, whole: bool) -> Solution {
    let mut plan = Vec::with_capacity(masses.source.len() + masses.target.len());
    let (source, target) = (masses.source.iter().copied(), masses.target.iter().copied());
    match_in_order(source.enumerate(), target.enumerate(), |i, j, mass| {
        plan.push(Entry::new(i, j, mass))
    });

    let cost = |i, j| points.get(i, j);
    let (mut u, mut v) = (vec![0.0; masses.source.len()], vec![0.0; masses.target.len()]);
    v[0] = cost(0, 0);
    for step in plan.windows(2) {
        let ((i0, j0), (i, j)) = (step[0].pair(), step[1].pair());
        if i != i0 && j != j0 {
            // The plan falls apart here, which leaves a choice. Small potentials keep their digits.
            let (least, greatest) = (u[i0] + (cost(i, j) - cost(i0, j)), cost(i, j0) - v[j0]);
            u[i] = least.max(greatest.min(0.0));
        } else if i != i0 {
            u[i] = cost(i, j) - v[j];
        }
        if j != j0 {
            v[j] = cost(i, j) - u[i];
        }
    }
    let exact_cost = whole.then(|| ExactSum::of(&plan, |i, j| i128::from(cost(i, j) as i64)));
    let mean_cost = mean_cost(&plan, masses.total, cost);
    Solution { plan, u, v, mean_cost, exact_cost, neighbourhood_sizes: Vec::new() }
}
