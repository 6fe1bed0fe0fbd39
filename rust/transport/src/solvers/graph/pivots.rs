//! From any tree to an optimal one, by the network simplex.
//!
//! Lengths are rounded down to whole quanta. So the potentials are feasible for the true lengths,
//! and what rounding took from the arcs with flow is the whole gap. If there is one in 64 bits, the
//! pivots go on in 128.

use dotmark_common::Control;

use super::network::Network;
use super::tree::Tree;
use crate::error::Result;
use crate::solvers::simplex::basis::Basis;
use crate::solvers::simplex::large::optimise_listed;
use crate::solvers::simplex::listed::Listed;
use crate::solvers::simplex::pricing::Arc;
use crate::solvers::simplex::scale::{Integer, Narrow, Wide};

/// In 64 bits, no arc counts as more than so many typical lengths, which keeps digits for those.
const LONGEST: f64 = (1 << 20) as f64;
/// In typical lengths.
const NEARLY_TIGHT: f64 = 1e-6;
/// For each node.
const MANY_ARCS: usize = 24;
/// Rounding may raise the cost by at most this share.
const ACCURACY: f64 = 1.0 / (1u64 << 50) as f64;
/// Heights up to this multiple of the mean cost, and one more for each node, keep enough digits as
/// floats to prove the flow.
const SMALL_HEIGHT: usize = 1 << 12;

pub struct Optimum {
    /// No arc descends by more than its length. The heaviest source is at zero.
    pub heights: Vec<f64>,
    /// Nothing was rounded on the arcs with flow.
    pub is_exact: bool,
}

/// `None` if some mass has no way. The tree then places all the rest.
pub fn optimise(network: &Network, tree: &mut Tree, control: &Control) -> Result<Option<Optimum>> {
    let total = network.total();
    let mut quanta = Quanta::new::<Narrow>(network, LONGEST * network.typical);
    let mut heights = improve::<Narrow>(network, tree, &quanta, control)?;
    let (mut before, mut has_cut) = (f64::INFINITY, false);
    while !tree.strands_mass() {
        let cost = tree.mean(total, |length| length);
        let is_exact = tree.arcs().all(|arc| arc.1 == 0 || quanta.rounded(arc.2) == arc.2);
        let gap = tree.mean(total, |length| length - quanta.rounded(length));
        let is_wide = before.is_finite();
        let is_fine = is_exact || (is_wide && (gap <= ACCURACY * cost || 2.0 * cost > before));
        let limit = (SMALL_HEIGHT + network.len()) as f64 * cost;
        let has_mass = |node: &usize| network.masses.iter().any(|side| side[*node] > 0);
        let are_small = (0..network.len()).filter(has_mass).all(|k| heights[k].abs() <= limit);
        if is_fine && (are_small || has_cut) {
            return Ok(Some(Optimum { heights, is_exact }));
        }
        if !are_small {
            // Long arcs that the tree has but does not use may be the cause.
            tree.cut_idle(cost);
        }
        // A single unit on a longer arc would cost more than all this flow.
        quanta = Quanta::new::<Wide>(network, 2.0 * cost * total as f64);
        heights = improve::<Wide>(network, tree, &quanta, control)?;
        (before, has_cut) = (cost, !are_small);
    }
    Ok(None)
}

struct Quanta {
    /// Longer arcs count as this long.
    cap: f64,
    /// Their product is the quanta in a unit of length. Each is a power of two.
    factors: [f64; 2],
}

impl Quanta {
    /// The finest in which no path overflows, for lengths up to `cap` at least.
    fn new<T: Integer>(network: &Network, cap: f64) -> Self {
        let cap = cap.log2().ceil().exp2().min(f64::MAX);
        // A path has at most one arc for each node, and two at a dummy node.
        let mut longest = vec![0.0f64; network.len()];
        network.arcs().for_each(|(tail, head, length)| {
            let own = &mut longest[tail.max(head)];
            *own = own.max(length.min(cap));
        });
        let most: f64 = longest.iter().map(|own| 2.0 * own).sum();
        let bits = T::PATH_BITS - if most > 0.0 { most.log2().floor() as i32 + 2 } else { 0 };
        Self { cap, factors: [bits / 2, bits - bits / 2].map(|bits| 2f64.powi(bits)) }
    }

    #[inline]
    fn count<T: Integer>(&self, length: f64) -> T {
        T::truncate(length.min(self.cap) * self.factors[0] * self.factors[1])
    }

    fn length(&self, count: f64) -> f64 {
        count / self.factors[0] / self.factors[1]
    }

    fn rounded(&self, length: f64) -> f64 {
        self.length((length.min(self.cap) * self.factors[0] * self.factors[1]).floor())
    }
}

/// Pivots until the tree is optimal in these quanta, and returns the heights.
fn improve<T: Integer>(
    network: &Network,
    tree: &mut Tree,
    quanta: &Quanta,
    control: &Control,
) -> Result<Vec<f64>> {
    let branches = tree.branches.iter().map(|&(branch, length)| (branch, quanta.count(length)));
    let mut basis = Basis::<T>::spanning(branches);
    let arcs = network.arcs().map(|(tail, head, own)| Arc::new(tail, head, quanta.count(own)));
    // After 64 bits, the heights hardly move, and the arcs that are nearly tight will do.
    let mut margin = T::IS_WIDE.then(|| quanta.count::<T>(NEARLY_TIGHT * network.typical));
    loop {
        let reduced = |arc: &Arc<T>| arc.reduced_cost(basis.potentials());
        let entering = arcs.clone().filter(|arc| reduced(arc) < T::default()).count();
        control.spend(8 * network.len())?;
        if entering == 0 {
            break;
        }
        let is_near = |arc: &Arc<T>| margin.is_none_or(|margin| reduced(arc) <= margin);
        let listed = Listed::new(arcs.clone().filter(is_near), &basis);
        // Where arcs are many, so are those between pieces, and one thread is quicker without any.
        let is_whole = listed.arcs.len() > MANY_ARCS * network.len() && control.threads() == 1;
        optimise_listed(&mut basis, &listed, if is_whole { 0 } else { entering }, control)?;
        tree.follow(network, &basis);
        if margin.take().is_none() {
            break;
        }
    }
    let potentials = basis.potentials().0;
    let anchor = (0..network.len()).max_by_key(|&node| network.masses[0][node]).unwrap_or(0);
    Ok(potentials.iter().map(|&own| quanta.length((own - potentials[anchor]).to_f64())).collect())
}
