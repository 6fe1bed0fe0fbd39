//! A start for a small problem that is optimal but for rounding: that of the simplex method in floats.

use super::basis::{Basis, Forest};
use super::scale::{Narrow, Scaled};
use crate::problem::Masses;
use crate::problem::plan::Entry;
use crate::solvers::dense::{MOST_BINS, Tableau};

/// `None` if the bins are too many, or a pair is forbidden.
pub fn start(masses: &Masses, costs: &Scaled<Narrow>) -> Option<Basis<Narrow>> {
    let (sources, targets) = costs.costs.shape();
    (sources + targets <= MOST_BINS && (1e-100..1e100).contains(&costs.cap)).then_some(())?;
    let (mut tableau, mut buffer) = (Tableau::default(), Vec::new());
    tableau.resize(sources, targets);
    for (i, row) in tableau.rows().enumerate() {
        row.copy_from_slice(costs.costs.row(i, 0..targets, &mut buffer));
        row.iter().fold(true, |all, cost| all & cost.is_finite()).then_some(())?;
    }
    // Whatever its verdict, the plan is feasible and has no cycle.
    tableau.solve([&masses.source, &masses.target], costs.cap, f64::INFINITY);
    let plan = tableau.plan().map(|(i, j, mass, _)| Entry::new(i, j, mass)).collect();
    let [u, v] = [(0, sources), (1, targets)]
        .map(|(side, bins)| (0..bins).map(|bin| tableau.potential(side, bin)).collect::<Vec<_>>());
    let forest = Forest { plan, left: vec![0; sources + targets] };
    Some(Basis::new(&forest, costs, Some(&costs.potentials([&u, &v], 0.0))))
}
