//! From an optimal basis in 64 bits to the answer, by way of 128 bits where that is too coarse.
//!
//! The first pass sizes its quantum by the largest cost. If the plan then turns out to cost far less
//! per unit, as beside a penalty of 1e18, it is solved on with a quantum sized by its own cost.

use crate::costs::Extent;
use crate::plan::{Entry, ExactSum, mean_cost};
use crate::simplex::basis::{Basis, Start};
use crate::simplex::scale::{Integer, Narrow, Scaled, Wide};
use crate::sparse::generate::{Goal, NOISE_QUANTA, float_potentials, optimise_all};
use crate::{Control, Error, Masses, Result, Solution};

/// Rounding the costs may raise the result by at most this share of the mean absolute cost.
const ACCURACY: f64 = 1.0 / (1u64 << 40) as f64;
/// Totals are at most 2^60, so one unit of mass at this multiple of the mean costs more than the plan.
const NEVER_USED: f64 = (1u64 << 62) as f64;
/// Whole costs up to this fit 128 bits with room for any path.
const MAX_WHOLE: f64 = (1u128 << 96) as f64;
/// Potentials up to this multiple of the mean cost are worth carrying into the next pass.
const MODEST_POTENTIAL: f64 = (1 << 16) as f64;
/// The share of the total that the rounding of 64-bit float masses can leave over, between blocks.
const DUST: f64 = 8.0 * f64::EPSILON;

/// What the first pass established.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Proof {
    /// No pair has a negative reduced cost.
    AllPairs,
    /// The plan is optimal by an argument that needs the costs unrounded.
    IfExact,
}

pub struct Finish<'a> {
    pub masses: &'a Masses,
    pub extent: Extent,
    /// The share of the mass that is uncertain from the rounding of the caller's numbers.
    pub slack: f64,
    /// The source whose potential is zero.
    pub anchor: usize,
}

impl Finish<'_> {
    pub fn run(
        &self,
        basis: &Basis<Narrow>,
        narrow: &Scaled<Narrow>,
        proof: Proof,
        control: &Control,
    ) -> Result<Solution> {
        let feasible = self.require_feasible(basis)?;
        let mut solution = self.read(basis, narrow);
        let must_be_exact = self.extent.whole && self.extent.largest <= MAX_WHOLE;
        let proven = narrow.exact || (proof == Proof::AllPairs && !must_be_exact);
        let dusty = self.drop_costly_dust(&mut solution.plan, narrow);
        let mut tree = (feasible && !dusty).then_some(basis);
        let mut settled = tree.is_some() && proven && self.settle(&mut solution, narrow);
        while !settled {
            let reference = self.reference(&solution.plan, narrow);
            let cap = if must_be_exact {
                self.extent.largest
            } else {
                self.extent.largest.min(NEVER_USED * reference)
            };
            let wide = Scaled::<Wide>::new(narrow.costs, cap, must_be_exact);
            let modest =
                solution.u.iter().all(|u| u.abs() <= cap.min(MODEST_POTENTIAL * reference));
            let potentials = solution.u.iter().copied().chain(solution.v.iter().map(|v| -v));
            let guess: Vec<Wide> =
                potentials.map(|potential| wide.convert(potential.max(-cap))).collect();
            let start = Start { plan: solution.plan, left: vec![0; guess.len()] };
            let mut basis = match tree.take() {
                Some(tree) if modest => tree.recost(&wide, &guess),
                _ => Basis::new(&start, &wide, modest.then_some(&guess)),
            };
            optimise_all(&mut basis, Vec::new(), &wide, self.anchor, Goal::Optimal, control)?;
            solution = self.read(&basis, &wide);
            settled = !self.drop_costly_dust(&mut solution.plan, &wide)
                && self.settle(&mut solution, &wide);
        }
        if solution.plan.iter().map(|entry| entry.mass).sum::<i64>() < self.masses.total {
            solution.exact_cost = None;
        }
        Ok(solution)
    }

    /// Whether all mass is placed. What rounding explains may stay behind; more is an error.
    fn require_feasible(&self, basis: &Basis<Narrow>) -> Result<bool> {
        let share =
            basis.unplaced().map(|(_, mass)| mass).sum::<i64>() as f64 / self.masses.total as f64;
        match basis.unplaced().max_by_key(|&(_, mass)| mass) {
            Some((source, _)) if share > self.slack => Err(Error::Infeasible { share, at: source }),
            unplaced => Ok(unplaced.is_none()),
        }
    }

    fn read<T: Integer>(&self, basis: &Basis<T>, costs: &Scaled<T>) -> Solution {
        let (plan, (u, v)) = (basis.plan(), float_potentials(basis, costs.factor, self.anchor));
        let whole = |i, j| costs.costs.get(i, j) as i128 + costs.costs.residue(i, j) as i128;
        let exact_cost = costs.exact.then(|| ExactSum::of(&plan, whole));
        let mean_cost = mean_cost(&plan, self.masses.total, |i, j| costs.costs.get(i, j));
        Solution { plan, u, v, mean_cost, exact_cost, neighbourhood_sizes: Vec::new() }
    }

    /// The size of cost that errors are measured against.
    fn reference<T>(&self, plan: &[Entry], costs: &Scaled<T>) -> f64 {
        mean_cost(plan, self.masses.total, |i, j| costs.costs.get(i, j).abs())
            .max(-self.extent.least)
    }

    /// Whether `solution` is final. A free plan is, and gets potentials that are exact.
    fn settle<T: Integer>(&self, solution: &mut Solution, costs: &Scaled<T>) -> bool {
        let reference = self.reference(&solution.plan, costs);
        if reference == 0.0 {
            // Nothing is negative and the plan is free.
            solution.u.iter_mut().chain(&mut solution.v).for_each(|potential| *potential = 0.0);
            (solution.mean_cost, solution.exact_cost) =
                (0.0, self.extent.whole.then(ExactSum::default));
            return true;
        }
        let fine = (1.0 + NOISE_QUANTA) / costs.factor <= ACCURACY * reference;
        let finest =
            T::MAX_COST_BITS > Narrow::MAX_COST_BITS && costs.cap <= 2.0 * NEVER_USED * reference;
        costs.exact || fine || finest
    }

    /// Masses such as 0.1 + 0.2 and 0.3 differ by rounding alone. Sending that difference over a huge
    /// penalty would swamp the cost, so it is left unsent. Returns whether any was.
    fn drop_costly_dust<T>(&self, plan: &mut Vec<Entry>, costs: &Scaled<T>) -> bool {
        let masses = self.masses;
        let is_dust = |entry: &Entry| {
            let ends =
                masses.source[entry.source as usize].min(masses.target[entry.target as usize]);
            entry.mass as f64 <= DUST.min(self.slack) * masses.total as f64
                && entry.mass <= ends >> 20
        };
        if !plan.iter().any(is_dust) {
            return false;
        }
        let (dust, rest): (Vec<Entry>, Vec<Entry>) = plan.iter().partition(|entry| is_dust(entry));
        let weight =
            |part: &[Entry]| mean_cost(part, masses.total, |i, j| costs.costs.get(i, j).abs());
        let costly = weight(&dust) > ACCURACY * weight(&rest);
        if costly {
            *plan = rest;
        }
        costly
    }
}
