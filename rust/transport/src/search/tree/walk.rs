//! The way down the tree.
//!
//! The tree is implicit: points are in spatial order, and a node is an aligned run whose length is a
//! power of two. Neighbouring sources look at nearly the same nodes, so a packet of them goes down
//! together, one in each lane of a vector.

// Loops over the lanes are by index, which is the form that the compiler vectorises.
#![allow(clippy::needless_range_loop)]

use std::ops::Range;

pub const PACKET: usize = 8;
const LEAF: usize = 8;
const CHILDREN: usize = 4;

pub type Lanes = [f64; PACKET];

pub struct Nodes<N> {
    targets: usize,
    /// The leaves first, the root's children last.
    levels: Vec<Vec<N>>,
}

/// What a packet of sources can tell of nodes and targets.
pub trait Packet<N> {
    /// For each source, at most the least `cost - v` in the node.
    fn lower_bounds(&self, node: &N) -> Lanes;

    /// Offers the pairs with this target that are below the `limits`, and keeps those up to date.
    fn offer(&mut self, target: usize, limits: &mut Lanes);
}

/// A node that is yet to be looked into.
#[derive(Clone, Copy)]
struct Pending {
    bounds: Lanes,
    /// The least is looked into first.
    rank: f64,
    level: u32,
    number: u32,
}

impl<N> Nodes<N> {
    pub fn new(targets: usize, mut node: impl FnMut(Range<usize>) -> N) -> Self {
        let (mut levels, mut size) = (Vec::new(), LEAF);
        loop {
            let runs = (0..targets).step_by(size).map(|first| first..targets.min(first + size));
            levels.push(runs.map(&mut node).collect());
            size *= CHILDREN;
            if size >= targets {
                return Self { targets, levels };
            }
        }
    }

    #[inline(always)]
    pub fn walk(&self, mut packet: impl Packet<N>, mut limits: Lanes) {
        let (bounds, level) = ([f64::MIN; PACKET], self.levels.len() as u32);
        let mut stack = Vec::with_capacity(CHILDREN * self.levels.len());
        stack.push(Pending { bounds, rank: 0.0, level, number: 0 });
        while let Some(Pending { bounds, level, number, .. }) = stack.pop() {
            if below(&bounds, &limits) == 0 {
                continue;
            }
            let Some(level) = level.checked_sub(1) else {
                let first = number as usize * LEAF;
                for target in first..self.targets.min(first + LEAF) {
                    packet.offer(target, &mut limits);
                }
                continue;
            };
            let (first, base) = (number as usize * CHILDREN, stack.len());
            let nodes = &self.levels[level as usize];
            for number in first..nodes.len().min(first + CHILDREN) {
                let bounds = packet.lower_bounds(&nodes[number]);
                if below(&bounds, &limits) != 0 {
                    let rank = (bounds[0] + bounds[PACKET / 2]) + bounds[PACKET - 1];
                    let (pending, mut place) =
                        (Pending { bounds, rank, level, number: number as u32 }, stack.len());
                    stack.push(pending);
                    while place > base && stack[place - 1].rank < rank {
                        stack.swap(place - 1, place);
                        place -= 1;
                    }
                }
            }
        }
    }
}

/// The lanes without a source are interested in nothing.
pub fn padded_limits(limits: &[f64]) -> Lanes {
    std::array::from_fn(|lane| limits.get(lane).copied().unwrap_or(f64::NEG_INFINITY))
}

/// A bit for each lane whose value is below its limit.
#[inline(always)]
pub fn below(values: &Lanes, limits: &Lanes) -> u32 {
    let mut marks = 0u8;
    for lane in 0..PACKET {
        marks |= u8::from(values[lane] < limits[lane]) << lane;
    }
    marks.into()
}
