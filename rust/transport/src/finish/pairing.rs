//! Mass that moves beyond a cutoff, where all pairs cost the same.

use crate::problem::plan::Flow;

/// Takes up to `limit` from the mass that both sides have `left`, and pairs it off in order.
pub fn pair_off([sources, targets]: &mut [Vec<f64>; 2], mut limit: f64) -> Vec<Flow> {
    let (mut plan, mut i, mut j) = (Vec::new(), 0, 0);
    while i < sources.len() && j < targets.len() && limit > 0.0 {
        let mass = sources[i].min(targets[j]).min(limit);
        if mass > 0.0 {
            plan.push(Flow { source: i as u32, target: j as u32, mass });
        }
        sources[i] -= mass;
        targets[j] -= mass;
        limit -= mass;
        i += usize::from(sources[i] <= 0.0);
        j += usize::from(targets[j] <= 0.0);
    }
    plan
}
