//! One small table of costs in floats, with no route and no finish. In another library's inner loop,
//! those would take longer than the pivots.

use std::cell::RefCell;

use crate::finish::Solution;
use crate::problem::plan::Flow;
use crate::problem::{Quantized, Weights};
use crate::solvers::dense::{Tableau, Verdict};

const MOST_BINS: usize = 256;
/// Within this range, no product of a mass and a cost overflows or loses digits.
const TAME: f64 = 1e100;

thread_local! {
    static TABLEAU: RefCell<Tableau> = RefCell::default();
}

/// `None` unless the bins are few and none is light, all `costs` are ordinary numbers, and floats
/// can prove the plan. With the solution comes the total of its plan.
pub fn solve_quickly([a, b]: [&[f64]; 2], costs: &[f64]) -> Option<(Solution, f64)> {
    (a.len() + b.len() <= MOST_BINS).then_some(())?;
    let masses = Quantized::new(Weights::Real(a), Weights::Real(b))?;
    let counts = [&masses.counts.source[..], &masses.counts.target[..]];
    let [sources, targets] = counts.map(<[i64]>::len);
    (masses.remainders.iter().all(Vec::is_empty)).then_some(())?;
    // The bits of a size rise with it, and those of NaN are above all.
    let largest = f64::from_bits(costs.iter().map(|cost| cost.abs().to_bits()).max()?);
    (1.0 / TAME..TAME).contains(&largest).then_some(())?;
    TABLEAU.with_borrow_mut(|tableau| {
        tableau.resize(sources, targets);
        tableau.rows().zip(costs.chunks(targets)).for_each(|(row, own)| row.copy_from_slice(own));
        let Verdict::Optimal(sum) = tableau.solve(counts, largest, f64::INFINITY) else {
            return None;
        };
        let flow = |(i, j, mass, _)| Flow { source: i as u32, target: j as u32, mass: mass as f64 };
        let side =
            |side: usize| (0..counts[side].len()).map(|bin| tableau.potential(side, bin)).collect();
        let total = masses.counts.total as f64;
        let solution = Solution {
            plan: tableau.plan().map(flow).collect(),
            potentials: [0, 1].map(side),
            mean_cost: sum / total,
            ..Solution::default()
        };
        Some((solution, total))
    })
}
