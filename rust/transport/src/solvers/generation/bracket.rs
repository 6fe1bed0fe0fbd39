//! What is known of the optimum on the way: any feasible plan costs no less, and any feasible
//! potentials are worth no more.

use dotmark_common::Control;

use crate::ground::Costs;
use crate::problem::Masses;
use crate::problem::plan::{Entry, weighted_mean};

/// The share of its terms by which the value of the potentials is lowered, for its rounding.
const ROUNDING: f64 = 1.0 / (1u64 << 46) as f64;
/// The costs that are reported are those of this much mass, whatever the total of a pass.
pub const REPORTED_MASS: f64 = (1u64 << 60) as f64;

pub struct Bracket<'a> {
    masses: &'a Masses,
    costs: &'a Costs<'a>,
    rtol: f64,
    /// Whether this is the caller's problem, and not a coarser one.
    reports: bool,
    /// Per unit of mass.
    lower: f64,
    /// Those that are worth `lower`.
    pub potentials: [Vec<f64>; 2],
    /// The best plan of the caller's problem, and its cost per unit.
    best: Option<(Vec<Entry>, f64)>,
}

impl<'a> Bracket<'a> {
    pub fn new(masses: &'a Masses, costs: &'a Costs<'a>, rtol: f64, reports: bool) -> Self {
        Self {
            masses,
            costs,
            rtol,
            reports,
            lower: f64::NEG_INFINITY,
            potentials: Default::default(),
            best: None,
        }
    }

    /// Takes a feasible plan, and potentials that are feasible on all pairs without a dummy node.
    /// Returns whether the plan is now proven to be within `rtol`.
    pub fn narrows(
        &mut self,
        plan: &[Entry],
        [mut u, v]: [Vec<f64>; 2],
        control: &Control,
    ) -> bool {
        let Masses { source, target, total } = self.masses;
        cover_dummy_pairs(self.costs, &mut u, &v);
        let terms = source.iter().zip(&u).chain(target.iter().zip(&v));
        let terms =
            terms.map(|(&mass, potential)| (mass as f64, potential - ROUNDING * potential.abs()));
        let value = weighted_mean(terms, *total);
        if value > self.lower {
            self.lower = value;
            self.potentials = [u, v];
        }
        let cost = |entry: &Entry| self.costs.get(entry.source as usize, entry.target as usize);
        let upper =
            weighted_mean(plan.iter().map(|entry| (entry.mass as f64, cost(entry))), *total);
        let improves = self.best.as_ref().is_none_or(|best| upper <= best.1);
        if self.reports && self.lower.is_finite() && improves {
            self.best = Some((plan.to_vec(), upper));
            control.report_bracket(
                [self.lower, upper].map(|mean| mean * (*total as f64 / REPORTED_MASS)),
            );
        }
        self.rtol > 0.0 && upper - self.lower <= self.rtol * upper.abs()
    }

    /// The plan whose cost was last reported.
    pub fn take_best(&mut self) -> Option<Vec<Entry>> {
        self.best.take().map(|best| best.0)
    }
}

/// Lowers `u` as far as the dummy nodes ask, and gives the dummy source its potential.
pub fn cover_dummy_pairs(costs: &Costs, u: &mut Vec<f64>, v: &[f64]) {
    let ((sources, targets), (height, width)) = (costs.shape(), costs.unpadded().shape());
    u.resize(sources, f64::INFINITY);
    for (i, u) in u.iter_mut().enumerate() {
        let first = if i < height { width } else { 0 };
        *u = (first..targets).map(|j| costs.get(i, j) - v[j]).fold(*u, f64::min);
    }
}
