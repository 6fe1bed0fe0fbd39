//! A dummy node that is joined to all others. Its own imbalance is what all the others leave, so it
//! needs no place in the graph: it takes or gives any amount, and its potential never moves.
//!
//! A node's *height* is its potential above the dummy node's. It may drain once that is down to the
//! floor, which is zero, and be filled once it is up to the ceiling.

use super::labels::UNSEEN;

/// The bits of a node that has a way out for excess, and for a deficit.
const WAYS: [u8; 2] = [1, 2];

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Limits {
    pub has_floor: bool,
    pub ceiling: Option<i64>,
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

/// All lists are empty if there is no dummy node.
#[derive(Default)]
pub struct Outlets {
    /// For the even and the odd nodes.
    limits: [Limits; 2],
    pub heights: Vec<i64>,
    /// What each node drains; negative if it is filled.
    pub flows: Vec<i64>,
    pub(super) ways: Vec<u8>,
}

/// Those of some consecutive nodes, of which the first is even.
pub(super) struct Drains<'a> {
    limits: [Limits; 2],
    heights: &'a [i64],
    flows: &'a mut [i64],
    ways: &'a mut [u8],
}

/// How far a node must move to have a way out, not counting its flow.
#[inline(always)]
fn gap<const FORWARD: bool>(limits: &Limits, height: i64) -> Option<i64> {
    if FORWARD {
        limits.has_floor.then_some(height)
    } else {
        limits.ceiling.map(|top| top - height)
    }
}

#[inline(always)]
fn ways(limits: &Limits, height: i64, flow: i64) -> u8 {
    let is_way = |gap: Option<i64>, has_flow: bool| u8::from((gap == Some(0)) | has_flow);
    is_way(gap::<true>(limits, height), flow < 0) * WAYS[0]
        + is_way(gap::<false>(limits, height), flow > 0) * WAYS[1]
}

impl Outlets {
    /// Without any flow.
    pub fn new(limits: [Limits; 2], heights: Vec<i64>) -> Self {
        let ways = heights
            .iter()
            .enumerate()
            .map(|(node, &own)| ways(&limits[node % 2], own, 0))
            .collect();
        Self { limits, flows: vec![0; heights.len()], heights, ways }
    }

    pub fn are_none(&self) -> bool {
        self.heights.is_empty()
    }

    pub(super) fn all(&mut self) -> Drains<'_> {
        Drains {
            limits: self.limits,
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
        gap::<FORWARD>(&self.limits[node % 2], *self.heights.get(node)?)
    }

    /// Excess moves down, and a deficit up.
    #[inline(always)]
    pub(super) fn shift<const FORWARD: bool>(&mut self, node: usize, by: i64) {
        if let Some(height) = self.heights.get_mut(node) {
            *height += if FORWARD { -by } else { by };
            self.ways[node] = ways(&self.limits[node % 2], *height, self.flows[node]);
        }
    }

    /// Panics unless all heights are within their limits, and only nodes at a limit have flow.
    #[cfg(debug_assertions)]
    pub(super) fn assert_valid(&self) {
        for (node, (&height, &flow)) in self.heights.iter().zip(&self.flows).enumerate() {
            let limits = &self.limits[node % 2];
            assert_eq!(
                (limits.clamp(height), self.ways[node]),
                (height, ways(limits, height, flow))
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
        Drains { limits: self.limits, heights: self.heights, flows: self.flows, ways: self.ways }
    }

    /// Takes off those of the first so many nodes.
    pub fn split_off(&mut self, count: usize) -> Drains<'a> {
        let (count, short) = (count.min(self.heights.len()), "they are equally long");
        Drains {
            limits: self.limits,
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
        let (limits, height, sign) =
            (&self.limits[node % 2], self.heights[node], if FORWARD { 1 } else { -1 });
        let room = if gap::<FORWARD>(limits, height) == Some(0) {
            i64::MAX
        } else {
            -sign * self.flows[node]
        };
        let amount = sign * (sign * *excess).clamp(0, room);
        *excess -= amount;
        self.flows[node] += amount;
        self.ways[node] = ways(limits, height, self.flows[node]);
    }
}
