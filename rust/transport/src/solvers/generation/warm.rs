//! Starting from the answer to a problem that was nearly the same.

use crate::ground::Costs;
use crate::problem::WarmStart;
use crate::search::Found;
use crate::solvers::simplex::scale::{Narrow, Scaled};

/// The earlier potentials must favour the pairs of at least this share of the earlier plan.
const LEAST_FAVOURED: f64 = 0.7;
/// The rounding of a reduced cost is below this share of the potential in it.
const ROUNDING: f64 = 1e-12;

/// The potentials of the targets, with zero at the first. `None` unless all could be of these costs.
pub fn potentials(warm: &WarmStart, costs: &Scaled<Narrow>) -> Option<Vec<f64>> {
    let [u, v] = &warm.potentials;
    let places = costs.costs.unpadded().shape().1;
    let dummy = (places..v.len()).map(|j| {
        u.iter().enumerate().map(|(i, u)| costs.costs.get(i, j) - u).fold(f64::NAN, f64::min)
    });
    let mut v: Vec<f64> = v[..places].iter().copied().chain(dummy).collect();
    let (zero, most) = (v[0], costs.cap * (u.len() + v.len()) as f64);
    v.iter_mut().for_each(|v| *v -= zero);
    v.iter().all(|v| v.abs() <= most).then_some(v)
}

/// Whether most of the plan is as good under `v` as the `best` arcs of its sources.
pub fn is_favoured(warm: &WarmStart, costs: &Costs, v: &[f64], best: &[Found]) -> bool {
    let mut limits = vec![f64::INFINITY; costs.shape().0];
    for found in best {
        limits[found.source as usize] = found.cost - v[found.target as usize];
    }
    let (mut favoured, mut all) = (0.0, 0.0);
    for flow in &warm.plan {
        let (i, j) = (flow.end(0), flow.end(1));
        if costs.dummy_cost(i, j).is_none() {
            let is_favoured = costs.get(i, j) - v[j] <= limits[i] + ROUNDING * v[j].abs();
            favoured += if is_favoured { flow.mass } else { 0.0 };
            all += flow.mass;
        }
    }
    favoured >= LEAST_FAVOURED * all
}
