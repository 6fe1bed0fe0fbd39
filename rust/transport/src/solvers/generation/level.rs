//! One problem, from a first plan and first potentials to as far as it has to go.

use dotmark_common::Control;

use super::bracket::{Bracket, cover_spare_pairs};
use super::coarse::{Coarse, transformed};
use super::generate::{Generator, arc, float_potentials, lower_to, per_source};
use super::{auction, cheapest};
use crate::error::Result;
use crate::ground::Costs;
use crate::problem::Masses;
use crate::problem::plan::Entry;
use crate::search::Search;
use crate::solvers::simplex::basis::{Basis, Forest};
use crate::solvers::simplex::pricing::Arc;
use crate::solvers::simplex::scale::{Narrow, Scaled};

/// The arcs that each source begins with. Without a plan, a sparse matrix needs most of its own to
/// place all mass.
const FIRST_ARCS: usize = 7;
const FIRST_SPARSE_ARCS: usize = 32;
/// A guide is good enough once it violates this many arcs per source; or, from this round on, one.
const FEW_VIOLATED: f64 = 0.02;
const PATIENT_ROUNDS: usize = 4;

/// The points that merge into one, from level to level.
const GROUP: usize = 4;
/// A coarser level has this share of the tolerance, and leaves the rest to the finer ones.
const COARSE_SHARE: f64 = 0.75;

pub struct Level<'a> {
    pub masses: &'a Masses,
    pub costs: &'a Scaled<'a, Narrow>,
    pub search: &'a Search<'a>,
    /// The source whose potential is zero.
    pub anchor: usize,
    /// It may stop once the plan is proven to be within this share of the optimum.
    pub rtol: f64,
    pub control: &'a Control<'a>,
}

pub enum Outcome {
    /// Among all pairs.
    Optimal(Basis<Narrow>),
    /// A feasible plan and feasible potentials. For points, each side's are a c-transform.
    Near(Vec<Entry>, [Vec<f64>; 2]),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Final,
    /// It only has to be near enough to start a finer level.
    Guide,
}

impl Level<'_> {
    /// From a coarser level if the bins are points, and else from each source's cheapest arcs.
    pub fn solve(&self) -> Result<Outcome> {
        self.solve_as(Role::Final)
    }

    /// From a plan that is nearly right.
    pub fn polish(&self, mut basis: Basis<Narrow>) -> Result<Basis<Narrow>> {
        self.generator().optimise(&mut basis, Vec::new(), |_, _, _| false)?;
        Ok(basis)
    }

    fn generator(&self) -> Generator<'_, Narrow> {
        Generator {
            costs: self.costs,
            search: self.search,
            anchor: self.anchor,
            control: self.control,
        }
    }

    /// A feasible plan if one is quick to find, and potentials for the targets.
    fn start(&self) -> Result<(Option<Forest>, Vec<f64>)> {
        if let Some(coarse) = Coarse::new(self.masses, self.costs.costs, GROUP) {
            let (plan, u) = guide(&coarse, self.costs.cap, COARSE_SHARE * self.rtol, self.control)?;
            let v = coarse.carry_over(&u, self.costs.costs, self.control)?;
            return Ok((Some(coarse.split(&plan, self.masses)), v));
        }
        let v = cheapest::reduce_columns(self.costs.costs, self.control)?;
        if let Costs::Sparse(sparse) = self.costs.costs
            && let Some(mass) = self.masses.uniform()
            && let Some((plan, v)) = auction::assign(sparse, mass, v.clone(), self.control)?
        {
            return Ok((Some(Forest { plan, left: vec![0; 2 * v.len()] }), v));
        }
        Ok((None, v))
    }

    fn solve_as(&self, role: Role) -> Result<Outcome> {
        let (costs, control) = (self.costs.costs, self.control);
        let (sources, targets) = costs.shape();
        let mut bracket = Bracket::new(self.masses, costs, self.rtol, role == Role::Final);
        let (forest, v) = self.start()?;
        control.enter_level(sources + targets);
        if let Some(Forest { plan, .. }) = forest.as_ref().filter(|_| self.rtol > 0.0) {
            let u = self.search.least(&v, control)?.iter().map(|least| least.0).collect();
            if bracket.narrows(plan, [u, v.clone()], control) {
                return Ok(Outcome::Near(plan.clone(), bracket.potentials));
            }
        }

        let (mut basis, arcs) = self.first_basis(forest, v, &mut bracket)?;
        let (mut rounds, mut guiding) = (0, None);
        let is_optimal =
            self.generator().optimise(&mut basis, arcs, |basis, violated, feasible| {
                rounds += 1;
                let share = if rounds < PATIENT_ROUNDS { FEW_VIOLATED } else { 1.0 };
                if role == Role::Guide && violated as f64 <= share * sources as f64 {
                    guiding = Some(feasible);
                    return true;
                }
                bracket.narrows(&basis.plan(), feasible, control)
            })?;
        if is_optimal {
            return Ok(Outcome::Optimal(basis));
        }
        let [u, mut v] = guiding.unwrap_or(bracket.potentials);
        if let Some(points) = costs.points().filter(|_| role == Role::Final) {
            v = transformed(costs.with_points(points.clone()), &u, control)?;
        }
        Ok(Outcome::Near(basis.plan(), [u, v]))
    }

    /// The first arcs are the best under `v`, and those that the plan uses.
    fn first_basis(
        &self,
        forest: Option<Forest>,
        v: Vec<f64>,
        bracket: &mut Bracket,
    ) -> Result<(Basis<Narrow>, Vec<Arc<Narrow>>)> {
        let costs = self.costs;
        let is_cold_and_sparse = forest.is_none() && matches!(costs.costs, Costs::Sparse(_));
        let count =
            per_source(costs, if is_cold_and_sparse { FIRST_SPARSE_ARCS } else { FIRST_ARCS });
        let found = self.search.best(&v, count, |_| f64::INFINITY, |_| true, self.control)?;
        let mut arcs: Vec<_> = found.iter().map(|found| arc(costs, found)).collect();
        let Some(forest) = forest else {
            return Ok((cheapest::first_basis(self.masses, costs, &mut arcs), arcs));
        };
        let mut u = vec![f64::INFINITY; self.masses.source.len()];
        lower_to(&mut u, &v, &found);
        cover_spare_pairs(costs.costs, &mut u, &v);
        let basis = Basis::new(&forest, costs, Some(&self.in_quanta(&u, &v)));
        bracket.narrows(&forest.plan, [u, v], self.control);
        let used = forest
            .plan
            .iter()
            .map(Entry::pair)
            .filter(|&(i, j)| costs.costs.spare_cost(i, j).is_none());
        arcs.extend(used.map(|(i, j)| Arc::new(i, j, costs.get(i, j))));
        Ok((basis, arcs))
    }

    /// Potentials as a basis has them.
    fn in_quanta(&self, u: &[f64], v: &[f64]) -> Vec<Narrow> {
        let potentials = u.iter().copied().chain(v.iter().map(|v| -v));
        potentials.map(|value| self.costs.potential(value - u[self.anchor])).collect()
    }
}

/// A feasible plan for a method that pivots on all pairs, and so is worth a nearer start.
/// `None` if the problem has no points, or too few to coarsen.
pub fn refined_plan(
    masses: &Masses,
    costs: &Scaled<Narrow>,
    control: &Control,
) -> Result<Option<Forest>> {
    let Some(coarse) = Coarse::new(masses, costs.costs, 2) else { return Ok(None) };
    Ok(Some(coarse.split(&guide(&coarse, costs.cap, 0.0, control)?.0, masses)))
}

/// A feasible plan, and potentials for the sources. No cost is above `cap`.
fn guide(
    coarse: &Coarse,
    cap: f64,
    rtol: f64,
    control: &Control,
) -> Result<(Vec<Entry>, Vec<f64>)> {
    let (masses, anchor) = (&coarse.masses, coarse.masses.heaviest(0));
    let (costs, search) =
        (&Scaled::new(&coarse.costs, cap, false), &Search::repeated(&coarse.costs));
    Ok(match (Level { masses, costs, search, anchor, rtol, control }).solve_as(Role::Guide)? {
        Outcome::Near(plan, [u, _]) => (plan, u),
        Outcome::Optimal(basis) => {
            let [u, _] = float_potentials(&basis, costs, anchor);
            (basis.plan(), u)
        }
    })
}
