//! A dummy node that is joined to all others. Its own imbalance is what all the others leave, so it
//! needs no place in the graph: it takes or gives any amount, and its potential never moves.
//!
//! A node's *height* is its potential above the dummy node's. It may drain once that is down to the
//! floor, which is zero, and be filled once it is up to the ceiling. For a ceiling with a fixed
//! amount to fill, see `supply`.

use super::UNLIMITED;
use super::labels::UNSEEN;

/// The bits of a node that has a way out for excess, and for a deficit.
const WAYS: [u8; 2] = [1, 2];

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Limits {
    pub has_floor: bool,
    pub ceiling: Option<i64>,
    /// What must be filled in all. The ceiling is then only a first guess.
    pub supply: Option<i64>,
}

impl Limits {
    pub fn are_none(&self) -> bool {
        *self == Self::default()
    }

    pub fn clamp(&self, height: i64) -> i64 {
        let height = self.ceiling.map_or(height, |ceiling| height.min(ceiling));
        if self.has_floor { height.max(0) } else { height }
    }
}

/// The limits of the even and the odd nodes, as they hold in the present round.
#[derive(Clone, Copy, Default)]
struct Rules {
    limits: [Limits; 2],
    /// Nothing passes the ceiling.
    is_shut: bool,
}

/// All lists are empty if there is no dummy node.
#[derive(Default)]
pub struct Outlets {
    rules: Rules,
    pub heights: Vec<i64>,
    /// What each node drains; negative if it is filled.
    pub flows: Vec<i64>,
    pub(super) ways: Vec<u8>,
}

/// Those of some consecutive nodes, of which the first is even.
pub(super) struct Drains<'a> {
    rules: Rules,
    heights: &'a [i64],
    flows: &'a mut [i64],
    ways: &'a mut [u8],
}

impl Rules {
    /// How far a node must move to have a way out, not counting its flow.
    #[inline(always)]
    fn gap<const FORWARD: bool>(&self, node: usize, height: i64) -> Option<i64> {
        let limits = &self.limits[node % 2];
        if FORWARD {
            limits.has_floor.then_some(height)
        } else {
            limits.ceiling.filter(|_| !self.is_shut).map(|top| top - height)
        }
    }

    #[inline(always)]
    fn ways(&self, node: usize, height: i64, flow: i64) -> u8 {
        let is_way = |gap: Option<i64>, has_flow: bool| u8::from((gap == Some(0)) | has_flow);
        is_way(self.gap::<true>(node, height), (flow < 0) & !self.is_shut) * WAYS[0]
            + is_way(self.gap::<false>(node, height), flow > 0) * WAYS[1]
    }
}

impl Outlets {
    /// Without any flow.
    pub fn new(limits: [Limits; 2], heights: Vec<i64>) -> Self {
        let (flows, ways) = (vec![0; heights.len()], vec![0; heights.len()]);
        let mut outlets = Self { rules: Rules { limits, is_shut: false }, heights, flows, ways };
        outlets.shut(false);
        outlets
    }

    pub(super) fn shut(&mut self, is_shut: bool) {
        self.rules.is_shut = is_shut;
        let nodes = self.ways.iter_mut().zip(self.heights.iter().zip(&self.flows));
        for (node, (own, (&height, &flow))) in nodes.enumerate() {
            *own = self.rules.ways(node, height, flow);
        }
    }

    pub fn ceiling(&self) -> Option<i64> {
        self.rules.limits[1].ceiling
    }

    /// What the ceiling has yet to fill, if that is fixed.
    pub fn excess(&self) -> i64 {
        let Some(supply) = self.rules.limits[1].supply else { return 0 };
        // A poor start may fill many times the total.
        let filled: i128 = self.flows.iter().map(|&flow| i128::from(-flow.min(0))).sum();
        supply - filled.min(UNLIMITED.into()) as i64
    }

    /// Its excess, or else its deficit.
    pub(super) fn owed<const FORWARD: bool>(&self) -> i64 {
        if FORWARD { self.excess() } else { -self.excess() }
    }

    /// How far the ceiling must move before it can hand its excess, or else its deficit, to a node.
    pub(super) fn gap_from_ceiling<const FORWARD: bool>(&self, node: usize) -> Option<i64> {
        let gap = self.rules.limits[node % 2].ceiling? - self.heights[node];
        (FORWARD || self.flows[node] < 0).then_some(gap)
    }

    /// The nodes for which that is zero.
    pub(super) fn gates<const FORWARD: bool>(&self) -> Vec<u32> {
        let is_gate = |node: &u32| self.gap_from_ceiling::<FORWARD>(*node as usize) == Some(0);
        (0..self.heights.len() as u32).filter(is_gate).collect()
    }

    /// This and `fill` are for a ceiling that is shut.
    pub(super) fn shift_ceiling<const FORWARD: bool>(&mut self, by: i64) {
        let ceilings = self.rules.limits.iter_mut().filter_map(|limits| limits.ceiling.as_mut());
        ceilings.for_each(|ceiling| *ceiling += if FORWARD { -by } else { by });
    }

    pub(super) fn fill(&mut self, node: usize, amount: i64) {
        self.flows[node] -= amount;
        self.shift::<true>(node, 0);
    }

    pub fn are_none(&self) -> bool {
        self.heights.is_empty()
    }

    pub(super) fn all(&mut self) -> Drains<'_> {
        Drains {
            rules: self.rules,
            heights: &self.heights,
            flows: &mut self.flows,
            ways: &mut self.ways,
        }
    }

    /// Lets out as much of an imbalance of either sign as can go.
    pub fn relieve(&mut self, node: usize, excess: &mut i64) {
        match *excess > 0 {
            true => self.all().relieve::<true>(node, excess),
            false => self.all().relieve::<false>(node, excess),
        }
    }

    #[inline(always)]
    pub(super) fn gap<const FORWARD: bool>(&self, node: usize) -> Option<i64> {
        self.rules.gap::<FORWARD>(node, *self.heights.get(node)?)
    }

    /// Excess moves down, and a deficit up.
    #[inline(always)]
    pub(super) fn shift<const FORWARD: bool>(&mut self, node: usize, by: i64) {
        if let Some(height) = self.heights.get_mut(node) {
            *height += if FORWARD { -by } else { by };
            self.ways[node] = self.rules.ways(node, *height, self.flows[node]);
        }
    }

    /// Panics unless all heights are within their limits, and only nodes at a limit have flow.
    #[cfg(debug_assertions)]
    pub(super) fn assert_valid(&self) {
        for (node, (&height, &flow)) in self.heights.iter().zip(&self.flows).enumerate() {
            let limits = &self.rules.limits[node % 2];
            assert_eq!(
                (limits.clamp(height), self.ways[node]),
                (height, self.rules.ways(node, height, flow))
            );
            assert!(flow <= 0 || self.gap::<true>(node) == Some(0));
            assert!(flow >= 0 || self.gap::<false>(node) == Some(0));
        }
    }

    /// The nodes without a label, if there is a dummy node.
    pub(super) fn unlabelled(&self, labels: &[u32]) -> Vec<u32> {
        let mut nodes = Vec::new();
        for (first, part) in (0..).step_by(32).zip(labels[..self.heights.len()].chunks(32)) {
            if part.iter().fold(false, |any, &label| any | (label == UNSEEN)) {
                nodes.extend((first..).zip(part).filter(|own| *own.1 == UNSEEN).map(|own| own.0));
            }
        }
        nodes
    }
}

impl<'a> Drains<'a> {
    pub fn reborrowed(&mut self) -> Drains<'_> {
        Drains { rules: self.rules, heights: self.heights, flows: self.flows, ways: self.ways }
    }

    /// Takes off those of the first so many nodes.
    pub fn split_off(&mut self, count: usize) -> Drains<'a> {
        let (count, short) = (count.min(self.heights.len()), "they are equally long");
        Drains {
            rules: self.rules,
            heights: self.heights.split_off(..count).expect(short),
            flows: self.flows.split_off_mut(..count).expect(short),
            ways: self.ways.split_off_mut(..count).expect(short),
        }
    }

    #[inline(always)]
    pub fn is_open<const FORWARD: bool>(&self, node: usize) -> bool {
        self.ways.get(node).is_some_and(|ways| ways & WAYS[usize::from(!FORWARD)] != 0)
    }

    /// Lets out as much as can go of an excess, or else of a deficit.
    pub fn relieve<const FORWARD: bool>(&mut self, node: usize, excess: &mut i64) {
        if !self.is_open::<FORWARD>(node) {
            return;
        }
        let (height, sign) = (self.heights[node], if FORWARD { 1 } else { -1 });
        let room = if self.rules.gap::<FORWARD>(node, height) == Some(0) {
            i64::MAX
        } else {
            -sign * self.flows[node]
        };
        let amount = sign * (sign * *excess).clamp(0, room);
        *excess -= amount;
        self.flows[node] += amount;
        self.ways[node] = self.rules.ways(node, height, self.flows[node]);
    }
}
