//! Dual ascent on a stencil: minimum-cost flow on a regular graph of degree `D`, at most 8.
//!
//! The integer difference of potentials along an edge, its *tension*, confines the edge's flow to
//! an interval. The flow always lies in these intervals, so it is optimal as soon as no node has
//! an excess. A `FORWARD` round labels the nodes by their distance from the deficits, changes
//! potentials until every excess has a path, and pushes. Its mirror image moves the deficits, against
//! the arcs, to the excess. Either way the nodes that move are *active* and those that wait are *roots*.
//!
//! Threads each take a band of rows. They share one set of labels, so more threads do not mean more
//! rounds.
//!
//! The total excess never grows. A round that leaves it as it was makes the next ones take in smaller
//! imbalances and work in one band. Taking in all, a round cancels at least a unit, so the ascent ends.
//! Or it moves that to a ceiling with a fixed `supply`, which then gets a round that does.

mod band;
mod dual_step;
mod frontier;
mod graphs;
#[cfg(debug_assertions)]
mod invariants;
mod labels;
mod marks;
mod outlets;
mod pockets;
mod supply;

use self::band::Band;
pub use self::graphs::{Move, Stencil, reverse};
use self::labels::{HOP, Search, UNSEEN};
pub use self::outlets::{Limits, Outlets};
use self::pockets::Allowance;
use crate::error::Result;
use dotmark_common::Control;

/// The capacity of an arc that has no limit. No flow comes near it, or takes it past `i64::MAX`.
pub const UNLIMITED: i64 = 1 << 62;
/// The most nodes whose labels fit their type.
pub const MAX_NODES: usize = (UNSEEN / HOP) as usize / 2;
/// Keeping to one direction scatters the imbalance; changing every round gains nothing more.
const ROUNDS_PER_DIRECTION: usize = 2;
/// A round has a fixed cost, so even the smallest networks get the pushes of so many nodes.
const LEAST_SHARE: usize = 256;
/// A thread is worth waking for a band of this many nodes and this many roots.
const MIN_BAND_NODES: usize = 12_000;
const MIN_BAND_ROOTS: usize = 4;

/// The edge costs. An arc is named by its tail, its number at the tail, and its head.
pub trait Network<const D: usize>: Sync {
    /// Imbalances below this share of the typical one are neither sought nor searched from. They
    /// would screen the large ones from each other.
    fn small(&self) -> f64;

    /// False where the stencil runs over the border.
    fn joins(&self, tail: usize, arc: usize, head: usize) -> bool;
    /// The least rise in tension that lets a saturated arc carry more, if any does.
    fn gap(&self, tail: usize, arc: usize, head: usize) -> Option<i64>;
    /// Raises the tension of a saturated arc by no more than its gap. Returns its new capacity.
    fn stretch(&mut self, tail: usize, arc: usize, head: usize, rise: i64) -> i64;
    /// Panics unless the tensions come from potentials, the capacities are those that the tensions
    /// allow, and each excess is what the flows leave at its node.
    #[cfg(debug_assertions)]
    fn assert_valid(&self, stencil: &Stencil<D>, nodes: &[Node<D>]);
}

/// Aligned so that a node of degree 3 lies within one cache line.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub struct Node<const D: usize> {
    pub residual: [i64; D],
    pub excess: i64,
}

impl<const D: usize> Node<D> {
    pub const EMPTY: Self = Self { residual: [0; D], excess: 0 };
}

struct Ascent<'a, const D: usize, N> {
    network: N,
    stencil: Stencil<D>,
    nodes: Vec<Node<D>>,
    outlets: &'a mut Outlets,
    open: Vec<u8>,
    /// Imbalances up to this are passed over in the present round.
    small: i64,
    labels: Vec<u32>,
    search: Search<D>,
    /// The dual step at which a node got its label, within the present round.
    steps: Vec<i64>,
    allowance: Allowance,
}

/// Changes tensions and flows until no node has an excess or a deficit.
pub fn balance<const D: usize, N: Network<D>>(
    network: N,
    stencil: Stencil<D>,
    nodes: Vec<Node<D>>,
    outlets: &mut Outlets,
    control: &Control,
) -> Result<(N, Vec<Node<D>>)> {
    let count = nodes.len();
    let with_sign =
        |sign| (0..count as u32).filter(|&v| nodes[v as usize].excess.signum() == sign).collect();
    let (mut excesses, mut deficits): (Vec<u32>, Vec<u32>) = (with_sign(1), with_sign(-1));
    let (open, labels, steps) = (marks::forward(&nodes), vec![0; count], vec![0; count]);
    let search = Search::new(stencil, !outlets.are_none(), control.threads());
    let (seams, allowance) = (stencil.seams(), Allowance::default());
    let mut ascent = Ascent {
        network,
        stencil,
        nodes,
        outlets,
        open,
        small: i64::MAX,
        labels,
        search,
        steps,
        allowance,
    };
    let (mut round, mut before, mut mirrored, mut is_shut) = (0, i128::MAX, Vec::new(), [false; 2]);
    loop {
        let all = excesses.iter().chain(&deficits);
        let at_nodes: i128 = all.map(|&v| i128::from(ascent.nodes[v as usize].excess.abs())).sum();
        let at_ceiling = ascent.outlets.excess();
        let left = at_nodes + i128::from(at_ceiling.abs());
        if left == 0 {
            return Ok((ascent.network, ascent.nodes));
        }
        let stalled = std::mem::replace(&mut before, left) == left;
        let bands = ascent.plan_round([&excesses, &deficits], stalled).min(control.threads());
        let borders = ascent.borders(bands);
        let is_forward = (round / ROUNDS_PER_DIRECTION).is_multiple_of(2);
        let is_shut = &mut is_shut[usize::from(is_forward)];
        *is_shut |=
            supply::is_due(if is_forward { at_ceiling } else { -at_ceiling }, at_nodes, stalled);
        if is_forward {
            ascent.round::<true>([&mut excesses, &mut deficits], is_shut, &borders, control)?;
        } else {
            ascent.round::<false>([&mut deficits, &mut excesses], is_shut, &borders, control)?;
        }
        round += 1;
        if round.is_multiple_of(ROUNDS_PER_DIRECTION) {
            marks::mirror(&ascent.open, &stencil, &seams, &mut mirrored);
            std::mem::swap(&mut ascent.open, &mut mirrored);
        }
        control.count_iterations(1);
    }
}

impl<const D: usize, N: Network<D>> Ascent<'_, D, N> {
    /// Sets what counts as small, and returns how many bands the next round can use.
    fn plan_round(&mut self, [excesses, deficits]: [&[u32]; 2], stalled: bool) -> usize {
        let limit =
            if stalled { self.small / 2 } else { self.small.saturating_mul(2).saturating_add(1) };
        self.small = limit.min(
            (self.network.small() * self.typical(excesses).min(self.typical(deficits))) as i64,
        );
        let roots = excesses.len().min(deficits.len());
        if stalled {
            1
        } else {
            (self.nodes.len() / MIN_BAND_NODES).min(roots / MIN_BAND_ROOTS).max(1)
        }
    }

    /// Both lists are sorted, before and after.
    fn round<const FORWARD: bool>(
        &mut self,
        [active, roots]: [&mut Vec<u32>; 2],
        is_shut: &mut bool,
        borders: &[usize],
        control: &Control,
    ) -> Result<()> {
        if !self.outlets.are_none() {
            active.retain(|&node| {
                let excess = &mut self.nodes[node as usize].excess;
                self.outlets.relieve(node as usize, excess);
                *excess != 0
            });
        }
        let large = |node: &u32| self.nodes[*node as usize].excess.abs() > self.small;
        let [wanted, seeds] = [&*active, roots].map(|nodes| {
            let mut nodes = nodes.clone();
            nodes.retain(large);
            nodes
        });
        let sought = is_shut.then(|| {
            self.outlets.shut(true);
            [&wanted[..], &self.outlets.gates::<FORWARD>()].concat()
        });
        let mut labelled = self.search.run::<FORWARD>(
            [&self.open, &self.outlets.ways],
            [&seeds, sought.as_ref().unwrap_or(&wanted)],
            &mut self.labels,
            control,
        );
        control.spend(self.nodes.len())?;
        if *is_shut {
            let owed = self.outlets.owed::<FORWARD>();
            labelled += self.move_ceiling::<FORWARD>(owed, &wanted);
            self.hand_on::<FORWARD>(owed, active);
            // Otherwise the way on may lead back through the ceiling.
            *is_shut = self.is_mostly_free(active);
        } else {
            labelled += self.reprice::<FORWARD>(&wanted);
        }
        control.spend(labelled)?;
        *active = self.push::<FORWARD>(active, labelled, borders, control);
        if sought.is_some() {
            self.outlets.shut(false);
        }
        let sign = if FORWARD { 1 } else { -1 };
        roots.retain(|&root| self.nodes[root as usize].excess.signum() == -sign);
        #[cfg(debug_assertions)]
        self.assert_valid::<FORWARD>(active, roots);
        Ok(control.spend(labelled)?)
    }

    /// Moves the imbalance of the `active` nodes down the labels, and returns who holds it then.
    fn push<const FORWARD: bool>(
        &mut self,
        active: &[u32],
        labelled: usize,
        borders: &[usize],
        control: &Control,
    ) -> Vec<u32> {
        let share = labelled / (borders.len() - 1);
        if let [_, _] = borders {
            let mut moved = self.whole().discharge::<FORWARD>(active, share.max(LEAST_SHARE));
            moved.sort_unstable();
            return moved;
        }
        let moved = self.each_band(borders, control, |mut band, start| {
            let own: Vec<u32> = within(active, start, band.nodes.len()).collect();
            let mut moved = band.discharge::<FORWARD>(&own, share);
            let halted: Vec<u32> = moved.extract_if(.., |node| !band.is_inner(*node)).collect();
            [moved, halted]
                .map(|nodes| nodes.into_iter().map(|node| node + start as u32).collect::<Vec<_>>())
        });
        let [mut moved, halted] = [0, 1]
            .map(|kind| moved.iter().flat_map(|both| &both[kind]).copied().collect::<Vec<_>>());
        if !halted.is_empty() {
            // What has come to a border goes on with its share of the steps, and no band in its way.
            let share = labelled * halted.len() / active.len();
            moved.append(&mut self.whole().discharge::<FORWARD>(&halted, share));
        }
        moved.sort_unstable();
        moved
    }

    fn whole(&mut self) -> Band<'_, D> {
        let Self { stencil, open, labels, nodes, outlets, .. } = self;
        Band {
            stencil: *stencil,
            inner: (0, nodes.len()),
            open,
            labels,
            nodes,
            drains: outlets.all(),
        }
    }

    fn typical(&self, nodes: &[u32]) -> f64 {
        super::typical_size(nodes.iter().map(|&node| self.nodes[node as usize].excess))
    }

    /// Cuts the nodes into `bands` runs.
    fn borders(&self, bands: usize) -> Vec<usize> {
        let count = self.nodes.len();
        (0..bands).map(|band| (band * (count / bands)) & !1).chain([count]).collect()
    }

    /// Runs `work` on each band and the number of its first node.
    fn each_band<T: Send>(
        &mut self,
        borders: &[usize],
        control: &Control,
        work: impl Fn(Band<D>, usize) -> T + Sync,
    ) -> Vec<T> {
        let (stencil, count) = (self.stencil, self.nodes.len());
        let mut rest = (&mut self.open[..], &mut self.labels[..], &mut self.nodes[..]);
        let (mut parts, mut drains) = (Vec::new(), self.outlets.all());
        let is_ring =
            (0..3).find(|&axis| stencil.shape[axis] > 1).is_some_and(|axis| stencil.wraps[axis]);
        for border in borders.windows(2) {
            let size = border[1] - border[0];
            let (open, labels, nodes);
            (open, rest.0) = rest.0.split_at_mut(size);
            (labels, rest.1) = rest.1.split_at_mut(size);
            (nodes, rest.2) = rest.2.split_at_mut(size);
            let [first, last] = [border[0] > 0, border[1] < count]
                .map(|is_inner| usize::from(is_inner || is_ring) * stencil.reach());
            let inner = (first, size.saturating_sub(first + last));
            let (stencil, drains) = (stencil.from(border[0]), drains.split_off(size));
            parts.push((Band { stencil, inner, open, labels, nodes, drains }, border[0]));
        }
        control.map(parts, |(band, start)| work(band, start))
    }
}

/// The `sorted` nodes that lie in a band, numbered from its start.
fn within(sorted: &[u32], start: usize, size: usize) -> impl Iterator<Item = u32> {
    let position = |bound: usize| sorted.partition_point(|&node| (node as usize) < bound);
    sorted[position(start)..position(start + size)].iter().map(move |node| node - start as u32)
}
