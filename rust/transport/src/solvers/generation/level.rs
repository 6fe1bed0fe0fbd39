//! One problem, from a first plan and first potentials to as far as it has to go.

use dotmark_common::Control;

use super::bracket::{Bracket, cover_dummy_pairs};
use super::coarse::{Coarse, Fine, transformed};
use super::factor::Factor;
use super::generate::{
    Generator, NEW_ARCS_IF_FLAT, arc, float_potentials, is_flat, lower_to, per_source,
    typical_source,
};
use super::margin::Margin;
use super::{auction, cheapest, circle, entropic, warm};
use crate::error::{Error, Result};
use crate::ground::{Costs, Points};
use crate::problem::plan::Entry;
use crate::problem::{Masses, WarmStart};
use crate::search::{Found, Search};
use crate::solvers::simplex::basis::{Basis, Forest};
use crate::solvers::simplex::pricing::Arc;
use crate::solvers::simplex::scale::{Narrow, Scaled};
use crate::solvers::simplex::start::Greedy;

/// The arcs that each source begins with. Without a plan, a sparse matrix needs most of its own to
/// place all mass.
const FIRST_ARCS: usize = 7;
const FIRST_SPARSE_ARCS: usize = 32;
/// After an entropic start, if each cost takes long.
const FIRST_DEAR_ARCS: usize = 3;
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

#[derive(Clone, Copy)]
pub enum Begin<'a> {
    /// From each source's cheapest arcs.
    Cheapest,
    /// From a coarser level. A matrix needs a factor for that, unless it is in order already.
    Coarse(Option<&'a Factor>),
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
    pub fn solve(&self, begin: Begin) -> Result<Outcome> {
        self.solve_as(Role::Final, begin)
    }

    /// From an earlier answer. `None` if its potentials do not suit these costs.
    pub fn resume(&self, warm: &WarmStart) -> Result<Option<Outcome>> {
        let Some(v) = warm::potentials(warm, self.costs) else { return Ok(None) };
        let usual = if is_flat(self.costs) { NEW_ARCS_IF_FLAT } else { FIRST_ARCS };
        let best = self.best_arcs(&v, &[], usual)?;
        if !warm::is_favoured(warm, self.costs.costs, &v, &best) {
            return Ok(None);
        }
        let forest = Greedy::on_support(self.masses, &warm.support()).finish();
        self.go_on(Some(forest), v, best, self.bracket(Role::Final), Role::Final).map(Some)
    }

    /// From a plan that is nearly right.
    pub fn polish(&self, mut basis: Basis<Narrow>) -> Result<Basis<Narrow>> {
        self.generator().optimise(&mut basis, Vec::new(), None, |_, _, _| false)?;
        Ok(basis)
    }

    fn generator(&self) -> Generator<'_, Narrow> {
        Generator {
            masses: self.masses,
            costs: self.costs,
            search: self.search,
            control: self.control,
        }
    }

    /// A plan if one is quick to find, potentials for the targets, and the arcs that a source needs
    /// beside those.
    fn start(&self, begin: Begin) -> Result<(Option<Forest>, Vec<f64>, usize)> {
        let (masses, costs) = (self.masses, self.costs.costs);
        let (forest, mut v) = self.first_guess(begin)?;
        let plan = forest.as_ref().map_or(&[][..], |forest| &forest.plan);
        Ok(match entropic::improve((masses, costs, self.search), plan, &mut v, self.control)? {
            Some(better) if costs.points().is_some_and(Points::are_very_long) => {
                (Some(better), v, FIRST_DEAR_ARCS)
            }
            Some(better) => (Some(better), v, FIRST_ARCS),
            None if forest.is_none() && matches!(costs, Costs::Sparse(_)) => {
                (None, v, FIRST_SPARSE_ARCS)
            }
            None => (forest, v, FIRST_ARCS),
        })
    }

    fn first_guess(&self, begin: Begin) -> Result<(Option<Forest>, Vec<f64>)> {
        let (masses, costs) = (self.masses, self.costs.costs);
        if let Some((forest, v)) = circle::start(masses, costs, self.control)? {
            return Ok((Some(forest), v));
        }
        if let Begin::Coarse(factor) = begin
            && let Some(coarse) = Coarse::new(Fine { masses, costs, factor }, GROUP, self.control)?
        {
            let (plan, u) = guide(&coarse, self.costs.cap, COARSE_SHARE * self.rtol, self.control)?;
            return Ok((Some(coarse.split(&plan)), coarse.carry_over(&u, self.control)?));
        }
        let v = cheapest::reduce_columns(costs, self.search, self.control)?;
        if let Costs::Sparse(sparse) = self.costs.costs
            && let Some(mass) = self.masses.uniform()
            && let Some((plan, v)) = auction::assign(sparse, mass, v.clone(), self.control)?
        {
            return Ok((Some(Forest { plan, left: vec![0; 2 * v.len()] }), v));
        }
        Ok((None, v))
    }

    fn bracket(&self, role: Role) -> Bracket<'_> {
        Bracket::new(self.masses, self.costs.costs, self.rtol, role == Role::Final)
    }

    fn best_arcs(&self, v: &[f64], plan: &[Entry], count: usize) -> Result<Vec<Found>> {
        let (sources, targets) = self.costs.costs.shape();
        self.control.enter_level(sources + targets);
        let counts = per_source(self.masses, self.costs.costs, plan, count);
        self.search.best(v, |source| counts[source], |_| f64::INFINITY, |_| true, self.control)
    }

    fn solve_as(&self, role: Role, begin: Begin) -> Result<Outcome> {
        let (mut bracket, (forest, v, count)) = (self.bracket(role), self.start(begin)?);
        let is_complete = |forest: &&Forest| forest.left.iter().all(|&left| left == 0);
        if let Some(Forest { plan, .. }) =
            forest.as_ref().filter(|_| self.rtol > 0.0).filter(is_complete)
        {
            let u = self.search.least(&v, self.control)?.iter().map(|least| least.0).collect();
            if bracket.narrows(plan, [u, v.clone()], self.control) {
                return Ok(Outcome::Near(plan.clone(), bracket.potentials));
            }
        }
        let best = self.best_arcs(&v, forest.as_ref().map_or(&[], |own| &own.plan), count)?;
        self.go_on(forest, v, best, bracket, role)
    }

    /// From a start, and the `best` arcs under its potentials.
    fn go_on(
        &self,
        forest: Option<Forest>,
        v: Vec<f64>,
        best: Vec<Found>,
        mut bracket: Bracket,
        role: Role,
    ) -> Result<Outcome> {
        let (costs, control, sources) = (self.costs.costs, self.control, self.masses.source.len());
        let has_potentials = forest.is_some();
        let (mut basis, arcs) = self.first_basis(forest, v, best, &mut bracket);
        let margin = has_potentials.then(|| Margin::lowered(&mut basis, &arcs)).flatten();
        let (mut rounds, mut guiding) = (0, None);
        let ended =
            self.generator().optimise(&mut basis, arcs, margin, |basis, violated, feasible| {
                rounds += 1;
                let share = if rounds < PATIENT_ROUNDS { FEW_VIOLATED } else { 1.0 };
                if role == Role::Guide && violated as f64 <= share * sources as f64 {
                    guiding = Some(feasible);
                    return true;
                }
                bracket.narrows(&basis.plan(), feasible, control)
            });
        let plan = match ended {
            Ok(true) => return Ok(Outcome::Optimal(basis)),
            Ok(false) => basis.plan(),
            // The caller may allow the time to finish with what there is.
            Err(Error::Stopped) => bracket.take_best().ok_or(Error::Stopped)?,
            Err(error) => return Err(error),
        };
        let [u, mut v] = guiding.unwrap_or(bracket.potentials);
        if let Some(points) = costs.points().filter(|_| role == Role::Final) {
            v = transformed(costs.with_places(Costs::Points(points.clone())), &u, control)?;
        }
        Ok(Outcome::Near(plan, [u, v]))
    }

    /// The first arcs are the best under `v`, and those that the plan uses.
    fn first_basis(
        &self,
        forest: Option<Forest>,
        v: Vec<f64>,
        found: Vec<Found>,
        bracket: &mut Bracket,
    ) -> (Basis<Narrow>, Vec<Arc<Narrow>>) {
        let costs = self.costs;
        let mut arcs: Vec<_> = found.iter().map(|found| arc(costs, found)).collect();
        let mut u = vec![f64::INFINITY; self.masses.source.len()];
        lower_to(&mut u, &v, &found);
        cover_dummy_pairs(costs.costs, &mut u, &v);
        let zero = Some(u[self.anchor]).filter(|zero| zero.is_finite()).unwrap_or(0.0);
        let guess = costs.potentials([&u, &v], zero);
        let Some(forest) = forest else {
            return (cheapest::first_basis(self.masses, costs, &mut arcs, &guess), arcs);
        };
        let basis = Basis::new(&forest, costs, Some(&guess));
        if basis.unplaced().next().is_none() {
            bracket.narrows(&forest.plan, [u, v], self.control);
        }
        let used = forest
            .plan
            .iter()
            .map(Entry::pair)
            .filter(|&(i, j)| costs.costs.dummy_cost(i, j).is_none());
        arcs.extend(used.map(|(i, j)| Arc::new(i, j, costs.get(i, j))));
        (basis, arcs)
    }
}

/// A feasible plan for a method that pivots on all pairs, and so is worth a nearer start.
/// `None` if the problem has no points, or too few to coarsen.
pub fn refined_plan(
    masses: &Masses,
    costs: &Scaled<Narrow>,
    control: &Control,
) -> Result<Option<Forest>> {
    let fine = costs.costs.points().map(|_| Fine { masses, costs: costs.costs, factor: None });
    let Some(coarse) = fine.map_or(Ok(None), |fine| Coarse::new(fine, 2, control))? else {
        return Ok(None);
    };
    Ok(Some(coarse.split(&guide(&coarse, costs.cap, 0.0, control)?.0)))
}

/// A feasible plan, and potentials for the sources. No cost is above `cap`.
fn guide(
    coarse: &Coarse,
    cap: f64,
    rtol: f64,
    control: &Control,
) -> Result<(Vec<Entry>, Vec<f64>)> {
    let (masses, anchor) = (&coarse.masses, coarse.masses.heaviest(0));
    let cap = if coarse.costs.points().is_some() { cap } else { coarse.costs.extent().largest };
    let (costs, search) =
        (&Scaled::new(&coarse.costs, cap, false), &Search::repeated(&coarse.costs));
    Ok(
        match (Level { masses, costs, search, anchor, rtol, control })
            .solve_as(Role::Guide, Begin::Coarse(None))?
        {
            Outcome::Near(plan, [u, _]) => (plan, u),
            Outcome::Optimal(basis) => {
                let [u, _] = float_potentials(&basis, costs, typical_source(masses, &basis));
                (basis.plan(), u)
            }
        },
    )
}
