//! A start for a sparse assignment, by Bertsekas's auction with ε-scaling (1988).
//!
//! Where all masses are equal, nearly every pivot moves no mass, and from a cold start it takes a
//! great many. The auction finds a matching and prices that leave the simplex little to do.

use std::collections::VecDeque;

use dotmark_common::Control;

use crate::error::Result;
use crate::ground::Sparse;
use crate::problem::plan::Entry;

/// The first ε, as a multiple of the usual difference between a source's costs.
const FIRST_STEP: f64 = 2.0;
/// Each phase divides it by this.
const SHRINK: f64 = 6.0;
const PHASES: usize = 7;
/// A phase with more bids per source than this is a price war, as when no matching is complete.
const MOST_BIDS: usize = 100;
const NOBODY: u32 = u32::MAX;

/// A plan that moves `mass` between matched bins, and target potentials that nearly prove it.
/// `None` if the auction gets nowhere.
pub fn assign(
    sparse: &Sparse,
    mass: i64,
    mut v: Vec<f64>,
    control: &Control,
) -> Result<Option<(Vec<Entry>, Vec<f64>)>> {
    let count = v.len();
    let range = |source: usize| {
        let bounds =
            |(low, high): (f64, f64), (_, cost): (usize, f64)| (low.min(cost), high.max(cost));
        let (low, high) = sparse.arcs(source).fold((f64::MAX, f64::MIN), bounds);
        high - low
    };
    let mut ranges: Vec<f64> = (0..count).step_by(count.div_ceil(256)).map(range).collect();
    let middle = ranges.len() / 2;
    let usual = *ranges.select_nth_unstable_by(middle, f64::total_cmp).1;
    let (mut owners, mut found) = (vec![NOBODY; count], None);
    for phase in 0..if usual > 0.0 { PHASES } else { 0 } {
        let step = FIRST_STEP * usual / SHRINK.powi(phase as i32);
        let mut waiting = VecDeque::new();
        if phase == 0 {
            waiting.extend(0..count as u32);
        }
        for (target, owner) in owners.iter_mut().enumerate().filter(|_| phase > 0) {
            if choose(sparse, *owner, &v).0 != target {
                waiting.push_back(std::mem::replace(owner, NOBODY));
            }
        }
        for _ in 0..MOST_BIDS * count {
            let Some(source) = waiting.pop_front() else { break };
            let (target, lead) = choose(sparse, source, &v);
            let Some(owner) = owners.get_mut(target) else { return Ok(None) };
            // A source with one choice could bid anything.
            v[target] -= step + if lead.is_finite() { lead } else { usual };
            waiting.extend(Some(std::mem::replace(owner, source)).filter(|&owner| owner != NOBODY));
            control.spend(sparse.starts[source as usize + 1] - sparse.starts[source as usize])?;
        }
        if !waiting.is_empty() || v.iter().any(|v| !v.is_finite()) {
            break;
        }
        let plan = (0..).zip(&owners).map(|(target, &source)| Entry { source, target, mass });
        found = Some((plan.collect(), v.clone()));
    }
    Ok(found)
}

/// The target with the least `cost - v`, and by how much it beats the next.
#[inline]
fn choose(sparse: &Sparse, source: u32, v: &[f64]) -> (usize, f64) {
    let (mut best, mut first, mut second) = (usize::MAX, f64::INFINITY, f64::INFINITY);
    for (target, cost) in sparse.arcs(source as usize) {
        let value = cost - v[target];
        let loser = if value > first { value } else { first };
        second = if loser < second { loser } else { second };
        best = std::hint::select_unpredictable(value < first, target, best);
        first = if value < first { value } else { first };
    }
    (best, second - first)
}
