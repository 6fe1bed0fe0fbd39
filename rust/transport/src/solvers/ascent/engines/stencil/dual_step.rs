//! The dual step: Dijkstra's search outwards from the labelled nodes.
//!
//! While an active node cannot reach a root, the potential of all unlabelled nodes moves by the
//! least amount that opens an arc into the labelled set, and the labels spread through that arc.
//! Every arc into the set is saturated, so the flow stays optimal for the new potentials.
//! Sometimes `pockets` has a cheaper step.

use super::frontier::{Crossing, Frontier};
use super::labels::{HOP, UNSEEN};
use super::pockets::Allowance;
use super::{Ascent, Network, reverse};

/// A crossing counts as this long, so that imbalance which has crossed does not stray back.
const CROSSING: u32 = 6 * HOP;

/// What the ceiling does in a dual step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ceiling {
    Stays,
    /// Until it gets a label, which ends the step. With the soonest that it is known to.
    Moves(Option<i64>),
}

impl<const D: usize, N: Network<D>> Ascent<'_, D, N> {
    /// Moves potentials and spreads labels until all of `wanted` have a label, or none can get one.
    /// Returns how many nodes got a label.
    pub(super) fn reprice<const FORWARD: bool>(&mut self, mut wanted: &[u32]) -> usize {
        if all_have_labels(&mut wanted, &self.labels) {
            return 0;
        }
        let freed = self.free_pockets::<FORWARD>(wanted);
        if all_have_labels(&mut wanted, &self.labels) {
            return freed.len();
        }
        freed.len() + self.move_unlabelled::<FORWARD>(Some(wanted), &freed, Ceiling::Stays)
    }

    /// It ends early once all of `wanted` have a label. The nodes `freed` have got theirs since the search.
    #[inline(never)]
    pub(super) fn move_unlabelled<const FORWARD: bool>(
        &mut self,
        mut wanted: Option<&[u32]>,
        freed: &[u32],
        mut ceiling: Ceiling,
    ) -> usize {
        let mut is_done =
            |labels: &[u32]| wanted.as_mut().is_some_and(|own| all_have_labels(own, labels));
        let border = self.search.arcs_into_found();
        let (mut frontier, mut opened) = (Frontier::new(border.len()), Vec::new());
        let (mut found, mut labelled) = (Vec::with_capacity(D * border.len()), 0);
        for (node, arc) in border {
            if self.labels[node as usize] == UNSEEN {
                self.cross::<FORWARD>(node as usize, arc.into(), &mut frontier);
            }
        }
        freed.iter().for_each(|&node| self.cross_into::<FORWARD>(node as usize, &mut frontier));
        self.allowance = Allowance::after_border(frontier.all.len());
        let (moving, mut horizon) = (self.outlets.unlabelled(&self.labels), 0);
        loop {
            if frontier.soonest() > horizon && !moving.is_empty() {
                horizon = self.list_outlets::<FORWARD>(&moving, horizon, &mut frontier);
            }
            if let Ceiling::Moves(Some(last)) = ceiling
                && frontier.soonest() >= last
            {
                frontier.step = last;
                break;
            }
            frontier.advance(&mut opened);
            if opened.is_empty() {
                break;
            }
            found.clear();
            for &Crossing { outside, arc, .. } in &opened {
                if self.label_across(outside as usize, arc as usize) {
                    found.push(outside);
                }
            }
            self.spread(&mut found, &mut is_done);
            labelled += found.len();
            found.iter().for_each(|&node| self.steps[node as usize] = frontier.step);
            if is_done(&self.labels) {
                break;
            }
            if let Ceiling::Moves(last) = &mut ceiling {
                let gaps = found
                    .iter()
                    .filter_map(|&node| self.outlets.gap_from_ceiling::<FORWARD>(node as usize));
                *last = gaps.map(|gap| frontier.step + gap).chain(*last).min();
            }
            found.iter().for_each(|&node| self.cross_into::<FORWARD>(node as usize, &mut frontier));
        }
        self.apply::<FORWARD>(&frontier);
        for node in moving.into_iter().map(|node| node as usize) {
            self.outlets.shift::<FORWARD>(node, self.moved(node, &frontier));
        }
        if ceiling != Ceiling::Stays {
            self.outlets.shift_ceiling::<FORWARD>(frontier.step);
        }
        labelled
    }

    /// All `moving` nodes have a way to the dummy node, but few will come to it. This adds the next
    /// of those beyond the step `horizon`, and returns how far they are now known.
    fn list_outlets<const FORWARD: bool>(
        &self,
        moving: &[u32],
        horizon: i64,
        frontier: &mut Frontier,
    ) -> i64 {
        let gaps = moving.iter().filter(|&&node| self.labels[node as usize] == UNSEEN);
        let gaps =
            gaps.filter_map(|&node| Some((self.outlets.gap::<FORWARD>(node as usize)?, node)));
        let gaps = gaps.filter(|gap| gap.0 > horizon);
        let Some((least, _)) = gaps.clone().min() else { return i64::MAX };
        let horizon = least.max(2 * horizon);
        for (gap, outside) in gaps.filter(|gap| gap.0 <= horizon) {
            frontier.put_off(gap, Crossing { outside, arc: D as u32, since: 0 });
        }
        horizon
    }

    /// Of a node that had no label at first.
    #[inline(always)]
    fn moved(&self, node: usize, frontier: &Frontier) -> i64 {
        if self.labels[node] == UNSEEN { frontier.step } else { self.steps[node] }
    }

    /// Labels `node` from the far end of `arc`, if only that has a label.
    #[inline(always)]
    pub(super) fn label_across(&mut self, node: usize, arc: usize) -> bool {
        let beyond = if arc == D { 0 } else { self.labels[self.stencil.neighbour(node, arc)] };
        let is_new = self.labels[node] == UNSEEN && beyond != UNSEEN;
        if is_new {
            self.labels[node] =
                if arc == D { 0 } else { beyond.saturating_add(CROSSING).min(UNSEEN / 2) };
        }
        is_new
    }

    /// Labels all that can reach the nodes `found`, nearest first, and adds it to them. It stops
    /// early once the labels are `enough`.
    pub(super) fn spread(&mut self, found: &mut Vec<u32>, mut enough: impl FnMut(&[u32]) -> bool) {
        let mut label = found.iter().map(|&node| self.labels[node as usize]).max().unwrap_or(0);
        let mut first = 0;
        while first < found.len() && !enough(&self.labels) {
            let end = found.len();
            let mut length = end;
            found.resize(end + D * (end - first), 0);
            label += HOP;
            for position in first..end {
                let node = found[position] as usize;
                for arc in 0..D {
                    let other = self.stencil.neighbour(node, arc);
                    if let Some(own) = self.labels.get_mut(other) {
                        let is_new =
                            (*own == UNSEEN) & (self.open[other] >> reverse::<D>(arc) & 1 == 1);
                        *own = std::hint::select_unpredictable(is_new, label, *own);
                        found[length] = other as u32;
                        length += usize::from(is_new);
                    }
                }
            }
            found.truncate(length);
            first = end;
        }
    }

    fn cross_into<const FORWARD: bool>(&self, inside: usize, frontier: &mut Frontier) {
        for arc in 0..D {
            let outside = self.stencil.neighbour(inside, arc);
            if self.labels.get(outside) == Some(&UNSEEN) {
                self.cross::<FORWARD>(outside, reverse::<D>(arc), frontier);
            }
        }
    }

    #[inline(always)]
    fn cross<const FORWARD: bool>(&self, outside: usize, arc: usize, frontier: &mut Frontier) {
        if self.joins::<FORWARD>(outside, arc) {
            let crossing =
                Crossing { outside: outside as u32, arc: arc as u32, since: frontier.step };
            frontier.insert(crossing, self.gap::<FORWARD>(outside, arc));
        }
    }

    /// Stretches each crossing by the steps that passed while just one of its ends had a label.
    #[inline(never)]
    fn apply<const FORWARD: bool>(&mut self, frontier: &Frontier) {
        for &Crossing { outside, arc, since } in &frontier.all {
            let (outside, arc) = (outside as usize, arc as usize);
            self.stretch::<FORWARD>(outside, arc, self.moved(outside, frontier) - since);
        }
    }

    #[inline(always)]
    pub(super) fn joins<const FORWARD: bool>(&self, node: usize, arc: usize) -> bool {
        let (tail, along, head) = self.oriented::<FORWARD>(node, arc);
        self.network.joins(tail, along, head)
    }

    /// How far `node` must move before it can discharge along `arc`.
    #[inline(always)]
    pub(super) fn gap<const FORWARD: bool>(&self, node: usize, arc: usize) -> Option<i64> {
        let (tail, along, head) = self.oriented::<FORWARD>(node, arc);
        if self.open[node] >> arc & 1 == 1 { Some(0) } else { self.network.gap(tail, along, head) }
    }

    /// Moves `node` away from the far end of `arc`, by no more than its gap.
    #[inline(always)]
    pub(super) fn stretch<const FORWARD: bool>(&mut self, node: usize, arc: usize, rise: i64) {
        if rise == 0 {
            return;
        }
        let (tail, along, head) = self.oriented::<FORWARD>(node, arc);
        let capacity = self.network.stretch(tail, along, head, rise);
        self.nodes[tail].residual[along] = capacity;
        self.nodes[head].residual[reverse::<D>(along)] = 0;
        self.open[node] |= u8::from(capacity > 0) << arc;
        self.open[self.stencil.neighbour(node, arc)] &= !(1 << reverse::<D>(arc));
    }

    /// Tail, arc and head of the arc that carries flow when `node` discharges along `arc`.
    fn oriented<const FORWARD: bool>(&self, node: usize, arc: usize) -> (usize, usize, usize) {
        let other = self.stencil.neighbour(node, arc);
        if FORWARD { (node, arc, other) } else { (other, reverse::<D>(arc), node) }
    }
}

/// Drops from the front of `wanted` what has a label.
fn all_have_labels(wanted: &mut &[u32], labels: &[u32]) -> bool {
    let done = wanted.iter().take_while(|&&node| labels[node as usize] != UNSEEN).count();
    *wanted = &wanted[done..];
    wanted.is_empty()
}
