//! Solving on a few arcs, and adding those that the potentials violate, until none is left.

use dotmark_common::Control;

use super::margin::Margin;
use crate::error::Result;
use crate::ground::{Costs, Points};
use crate::problem::Masses;
use crate::problem::plan::Entry;
use crate::search::{Found, MAX_TREE_DIMENSION, Search};
use crate::solvers::simplex::basis::Basis;
use crate::solvers::simplex::large::optimise_listed;
use crate::solvers::simplex::listed::Listed;
use crate::solvers::simplex::pricing::Arc;
use crate::solvers::simplex::scale::{Integer, Scaled};

/// Arcs that a source may gain in one round, if there are as many sources as targets.
const NEW_ARCS: usize = 8;
/// The same for a low power of a distance. Along a line of travel many arcs are then nearly as good
/// as each other, and taking few of them takes many rounds.
pub const NEW_ARCS_IF_FLAT: usize = 32;
/// A round is slow if it finds over half as many violated arcs as the last, and one for so many sources.
const FEW_VIOLATED: usize = 50;
/// After 2, 4, 8 and so on of those, the listed arcs are likely far from the plan, as along a curve. Each
/// source then gains so many of its best.
const FRESH_ARCS: usize = 32;
/// With more arcs per node than this, the less promising half is dropped. Many of them come back.
const MAX_ARCS_PER_NODE: usize = 24;
/// The rounding of a reduced cost in floating point is below this share of the two potentials.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// Where costs are rounded, a violation of this many quanta is noise.
pub const NOISE_QUANTA: f64 = 3.0;

/// `u` and `v` in the units of the costs. The source `anchor` gets zero.
pub fn float_potentials<T: Integer>(
    basis: &Basis<T>,
    costs: &Scaled<T>,
    anchor: usize,
) -> [Vec<f64>; 2] {
    let (sources, targets) = basis.potentials();
    let u = sources.iter().map(|&potential| costs.to_cost((potential - sources[anchor]).to_f64()));
    let v = targets.iter().map(|&potential| costs.to_cost((sources[anchor] - potential).to_f64()));
    [u.collect(), v.collect()]
}

/// One with the median potential, by mass. With zero there, most potentials are small.
pub fn typical_source<T: Integer>(masses: &Masses, basis: &Basis<T>) -> usize {
    const SAMPLE: usize = 15;
    let (mut sample, u) = (masses.sample(0, SAMPLE).collect::<Vec<_>>(), basis.potentials().0);
    *sample.select_nth_unstable_by_key(SAMPLE / 2, |&source| u[source] - u[0]).1
}

/// What the potentials of a basis violate.
struct Violations<T> {
    arcs: Vec<Arc<T>>,
    /// The potentials, with `u` lowered until they violate nothing.
    feasible: [Vec<f64>; 2],
}

pub struct Generator<'a, T> {
    pub masses: &'a Masses,
    pub costs: &'a Scaled<'a, T>,
    pub search: &'a Search<'a>,
    pub control: &'a Control<'a>,
}

impl<T: Integer> Generator<'_, T> {
    /// Pivots until the basis is optimal among all pairs, or `is_enough` says so of a feasible one.
    /// That is also told how many arcs were violated, and feasible potentials. Returns whether the
    /// basis is optimal. With a `margin`, the artificial arcs do not have their full cost yet.
    pub fn optimise(
        &self,
        basis: &mut Basis<T>,
        mut arcs: Vec<Arc<T>>,
        mut margin: Option<Margin>,
        mut is_enough: impl FnMut(&Basis<T>, usize, [Vec<f64>; 2]) -> bool,
    ) -> Result<bool> {
        let (mut entering, mut is_crowded) = (arcs.len(), is_flat(self.costs));
        let mut slow_rounds = 0usize;
        arcs.extend(self.dummy_arcs());
        loop {
            let listed = Listed::new(arcs.iter().copied(), basis);
            drop(arcs);
            optimise_listed(basis, &listed, entering, self.control)?;
            let has_widened = match &mut margin {
                Some(margin) => margin.place_on(&listed, basis, self.control)?,
                None => false,
            };
            let violations =
                self.violations(basis, if is_crowded { NEW_ARCS_IF_FLAT } else { NEW_ARCS })?;
            if violations.arcs.is_empty() && !has_widened {
                return Ok(true);
            }
            if basis.unplaced().next().is_none()
                && is_enough(basis, violations.arcs.len(), violations.feasible)
            {
                return Ok(false);
            }
            let least = (entering / 2).max(self.masses.source.len() / FEW_VIOLATED);
            entering = violations.arcs.len();
            arcs = listed.arcs;
            self.thin_out(&mut arcs, basis);
            if entering > least && !is_crowded && margin.is_none() {
                slow_rounds += 1;
                if slow_rounds > 1 && slow_rounds.is_power_of_two() {
                    arcs.extend(self.nearly_tight(basis)?);
                }
            }
            // A matrix does not say whether it is flat, but shows it.
            is_crowded |= matches!(self.costs.costs.unpadded(), Costs::Dense(_))
                && basis.unplaced().next().is_none()
                && 10 * entering > 9 * NEW_ARCS * self.masses.source.len();
            arcs.extend(violations.arcs);
        }
    }

    /// The best arcs of each source, whether they are violated or not.
    fn nearly_tight(&self, basis: &Basis<T>) -> Result<Vec<Arc<T>>> {
        let [_, v] = float_potentials(basis, self.costs, typical_source(self.masses, basis));
        let counts = per_source(self.masses, self.costs.costs, &basis.plan(), FRESH_ARCS);
        let found =
            self.search.best(&v, |i| counts[i], |_| f64::INFINITY, |_| true, self.control)?;
        Ok(found.iter().map(|found| arc(self.costs, found)).collect())
    }

    /// A dummy node may need any number of arcs, so it has all of them from the start.
    fn dummy_arcs(&self) -> impl Iterator<Item = Arc<T>> {
        let costs = self.costs;
        let pairs = costs.costs.dummy_pairs().filter(|&(i, j)| costs.costs.get(i, j).is_finite());
        pairs.map(|(i, j)| Arc::new(i, j, costs.get(i, j)))
    }

    /// Of too many arcs, drops the less promising half.
    fn thin_out(&self, arcs: &mut Vec<Arc<T>>, basis: &Basis<T>) {
        if arcs.len() > MAX_ARCS_PER_NODE * basis.len() {
            let reduced = |arc: &Arc<T>| arc.reduced_cost(basis.potentials());
            let mut all: Vec<T> = arcs.iter().map(reduced).collect();
            let median = *all.select_nth_unstable(arcs.len() / 2).1;
            let is_dummy = |arc: &Arc<T>| {
                self.costs.costs.dummy_cost(arc.source as usize, arc.target as usize).is_some()
            };
            arcs.retain(|arc| reduced(arc) < median || is_dummy(arc));
        }
    }

    /// The worst few arcs of each source. Floating point narrows them down, and integers decide.
    fn violations(&self, basis: &Basis<T>, count: usize) -> Result<Violations<T>> {
        let costs = self.costs;
        // Whole costs: miss no violation, which is at least 1. Real costs: chase none that is rounding.
        let (bias, threshold) =
            if costs.exact { (ROUNDING, 0.5) } else { (-ROUNDING, costs.to_cost(NOISE_QUANTA)) };
        let [mut u, mut v] = float_potentials(basis, costs, typical_source(self.masses, basis));
        u.iter_mut().chain(&mut v).for_each(|potential| *potential += bias * potential.abs());
        let improves =
            |found: &Found| arc(costs, found).reduced_cost(basis.potentials()) < T::default();
        let counts = per_source(self.masses, costs.costs, &basis.plan(), count);
        let found = self.search.best(
            &v,
            |source| counts[source],
            |source| u[source] - threshold,
            improves,
            self.control,
        )?;

        let margin = if costs.exact { 0.0 } else { threshold };
        u.iter_mut().for_each(|u| *u -= margin + 2.0 * ROUNDING * u.abs());
        v.iter_mut().for_each(|v| *v -= 2.0 * ROUNDING * v.abs());
        lower_to(&mut u, &v, &found);
        Ok(Violations {
            arcs: found.iter().map(|found| arc(costs, found)).collect(),
            feasible: [u, v],
        })
    }
}

/// Whether the costs are a low power of a distance, in few dimensions.
pub fn is_flat<T>(costs: &Scaled<T>) -> bool {
    let is_flat =
        |points: &Points| points.power.p < 1.5 && points.sources.dimension() <= MAX_TREE_DIMENSION;
    costs.costs.points().is_some_and(is_flat)
}

pub fn arc<T: Integer>(costs: &Scaled<T>, found: &Found) -> Arc<T> {
    let (source, target) = (found.source as usize, found.target as usize);
    Arc::new(source, target, costs.with_residue(found.cost, source, target))
}

/// How many arcs each source is to get: on average `count` for each source, or for each target if
/// they are more. Among few targets it gets only a third of them. Half of all the arcs are shared
/// out by the number of targets that each source serves in the `plan`.
pub fn per_source(masses: &Masses, costs: &Costs, plan: &[Entry], count: usize) -> Vec<usize> {
    let (sources, targets) = costs.unpadded().shape();
    // What a dummy source fills takes no arcs.
    let filled =
        masses.source[sources..].iter().sum::<i64>() - masses.target[targets..].iter().sum::<i64>();
    let open = 1.0 - filled.max(0) as f64 / masses.target[..targets].iter().sum::<i64>() as f64;
    let breadth = ((open * targets as f64) as usize / sources.max(1)).max(1);
    let mut served = vec![0u32; sources];
    for (i, _) in plan.iter().map(Entry::pair).filter(|&(i, j)| i < sources && j < targets) {
        served[i] += 1;
    }
    let shares = served.iter().map(|&own| f64::from(own.max(1)));
    let count = count.min(1 + targets / 3);
    let half = 0.5 * (count * breadth) as f64;
    let each = half * sources as f64 / shares.clone().sum::<f64>();
    shares.map(|share| (half + each * share + 0.5) as usize).collect()
}

/// Lowers `u` until none of the pairs is violated.
pub fn lower_to(u: &mut [f64], v: &[f64], pairs: &[Found]) {
    for pair in pairs {
        let u = &mut u[pair.source as usize];
        *u = u.min(pair.cost - v[pair.target as usize]);
    }
}
