//! Solving on a few arcs, and adding those that the potentials violate, until none is left.

use crate::error::Result;
use crate::search::Search;
use crate::solvers::simplex::basis::Basis;
use crate::solvers::simplex::pricing::{Arc, Block, Blocks, optimise};
use crate::solvers::simplex::scale::{Integer, Narrow, Scaled};
use dotmark_common::Control;

/// Arcs that a source may gain in one round, if there are as many sources as targets.
const NEW_ARCS: usize = 6;
/// With more arcs per node than this, the less promising half is dropped.
const MAX_ARCS_PER_NODE: usize = 16;
/// The rounding of a reduced cost in floating point is below this share of the two potentials.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// Where costs are rounded, a violation of this many quanta is noise.
pub const NOISE_QUANTA: f64 = 3.0;

/// `u` and `v` in the units of the costs. The heaviest source gets zero, so most are small.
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

/// A first basis and first arcs.
pub type Seed = (Basis<Narrow>, Vec<Arc<Narrow>>);

/// A basis that is optimal among all pairs. `anchor` is as for [`float_potentials`].
pub fn solve(
    (mut basis, arcs): Seed,
    costs: &Scaled<Narrow>,
    anchor: usize,
    control: &Control,
) -> Result<Basis<Narrow>> {
    optimise_all(&mut basis, arcs, costs, anchor, Goal::Optimal, control)?;
    Ok(basis)
}

/// How far to take a basis.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    /// Optimal among all pairs.
    Optimal,
    /// Feasible, and last found to violate at most one arc per source: a guide for a finer level.
    Guide,
}

/// Adds arcs and pivots until `goal` is met. `anchor` is as for [`float_potentials`].
pub fn optimise_all<T: Integer>(
    basis: &mut Basis<T>,
    mut arcs: Vec<Arc<T>>,
    costs: &Scaled<T>,
    anchor: usize,
    goal: Goal,
    control: &Control,
) -> Result<()> {
    let (sources, targets) = costs.costs.shape();
    add_spare_arcs(&mut arcs, costs);
    optimise(basis, Blocks::new(&arcs, Block::for_arcs(arcs.len())), control)?;
    loop {
        let violated = violated_arcs(basis, costs, anchor, control)?;
        let few = violated.len() <= sources;
        if violated.is_empty() {
            return Ok(());
        }
        if arcs.len() > MAX_ARCS_PER_NODE * (sources + targets) {
            let mut reduced: Vec<T> =
                arcs.iter().map(|arc| arc.reduced_cost(basis.potentials())).collect();
            let median = *reduced.select_nth_unstable(arcs.len() / 2).1;
            let is_spare = |arc: &Arc<T>| {
                costs.costs.spare_cost(arc.source as usize, arc.target as usize).is_some()
            };
            arcs.retain(|arc| arc.reduced_cost(basis.potentials()) < median || is_spare(arc));
        }
        arcs.extend(violated);
        arcs.sort_by_key(|arc| arc.source);
        optimise(basis, Blocks::new(&arcs, Block::for_arcs(arcs.len())), control)?;
        if goal == Goal::Guide && few && basis.unplaced().next().is_none() {
            return Ok(());
        }
    }
}

/// A spare bin may need any number of arcs, so it has all of them from the start.
fn add_spare_arcs<T: Integer>(arcs: &mut Vec<Arc<T>>, costs: &Scaled<T>) {
    let ((sources, targets), (height, width)) =
        (costs.costs.shape(), costs.costs.unpadded().shape());
    if (sources, targets) == (height, width) {
        return;
    }
    let column = (width..targets).flat_map(|j| (0..height).map(move |i| (i, j)));
    let row = (height..sources).flat_map(|i| (0..targets).map(move |j| (i, j)));
    let allowed = column.chain(row).filter(|&(i, j)| costs.costs.get(i, j).is_finite());
    arcs.extend(allowed.map(|(i, j)| Arc::new(i, j, costs.get(i, j))));
    arcs.sort_by_key(|arc| arc.source);
}

/// The worst few arcs of each source. Floating point narrows them down, and integers decide.
fn violated_arcs<T: Integer>(
    basis: &Basis<T>,
    costs: &Scaled<T>,
    anchor: usize,
    control: &Control,
) -> Result<Vec<Arc<T>>> {
    // Whole costs: miss no violation, which is at least 1. Real costs: chase none that is rounding.
    let (bias, threshold) =
        if costs.exact { (ROUNDING, 0.5) } else { (-ROUNDING, costs.to_cost(NOISE_QUANTA)) };
    let [mut u, mut v] = float_potentials(basis, costs, anchor);
    u.iter_mut().chain(&mut v).for_each(|potential| *potential += bias * potential.abs());
    u.iter_mut().for_each(|potential| *potential -= threshold);
    let improves = |arc: &Arc<T>| arc.reduced_cost(basis.potentials()) < T::default();
    best_arcs(costs, &v, NEW_ARCS, |source| u[source], improves, control)
}

/// For each source, about `count` admitted arcs with the least `cost - v` below the source's limit.
pub fn best_arcs<T: Integer>(
    costs: &Scaled<T>,
    v: &[f64],
    count: usize,
    limit: impl Fn(usize) -> f64 + Sync,
    admit: impl Fn(&Arc<T>) -> bool + Sync,
    control: &Control,
) -> Result<Vec<Arc<T>>> {
    let (sources, targets) = costs.costs.shape();
    let count = count * (targets / sources).max(1);
    let search = Search::new(costs.costs, v);
    let ranked =
        search.each_source(control, |source, buffer, found: &mut Vec<(f64, Arc<T>)>| {
            let (first, mut limit) = (found.len(), limit(source));
            let cut = |found: &mut Vec<(f64, Arc<T>)>| {
                let (_, &mut (worst_kept, _), _) =
                    found[first..].select_nth_unstable_by(count - 1, |a, b| a.0.total_cmp(&b.0));
                found.truncate(first + count);
                worst_kept
            };
            search.below(source, limit, buffer, |target, cost| {
                let arc = Arc::new(source, target, costs.with_residue(cost, source, target));
                if admit(&arc) {
                    found.push((cost - v[target], arc));
                    if found.len() - first == 2 * count {
                        limit = cut(found);
                    }
                }
                limit
            });
            if found.len() - first > count {
                cut(found);
            }
        })?;
    Ok(ranked.into_iter().map(|(_, arc)| arc).collect())
}
