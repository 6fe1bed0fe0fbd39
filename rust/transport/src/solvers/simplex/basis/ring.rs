//! Potentials along an Euler tour of the tree, in blocks that share an offset.
//!
//! The tour is a ring with one *stop* for each node, and two for each arc: the way down and the way
//! up. A subtree is what lies between the two stops of its arc, and hanging it elsewhere, by any of
//! its nodes, takes a few cuts and joins (Henzinger and King, 1999). Stops stay where they are in an
//! array; the ring is a linked list of blocks of that array. A cut splits a block, and when there
//! are too many, all is laid out anew.

use dotmark_common::prefetch;

use crate::solvers::simplex::pricing::Arc;
use crate::solvers::simplex::scale::Integer;

/// Blocks begin a quarter as long as the root of the number of stops. After this many times that
/// root of splits, walking along them costs more than tidying does.
const SPLITS: usize = 20;
/// Pricing asks for the nodes of the arc that is so far ahead, which halves its time.
const AHEAD: usize = 96;

#[derive(Clone, Copy)]
struct Node<T> {
    /// Its potential, less the offset of its block.
    potential: T,
    block: u32,
    stop: u32,
}

#[derive(Clone, Copy)]
struct Span {
    start: u32,
    end: u32,
}

pub struct Ring<T> {
    /// Then one more, which the stops of arcs name.
    nodes: Vec<Node<T>>,
    /// For each stop.
    node_at: Vec<u32>,
    block_at: Vec<u32>,
    /// For each block.
    spans: Vec<Span>,
    offsets: Vec<T>,
    next: Vec<u32>,
    previous: Vec<u32>,
    /// The blocks that the last survey has met, inside the subtree and outside.
    met: [Vec<u32>; 2],
    block_bits: u32,
    most_blocks: usize,
}

/// What hangs by one arc.
pub struct Subtree {
    /// The blocks of the two stops of that arc: down, and up.
    gate: [usize; 2],
    /// Whether it is the lesser part of the ring, and not the rest.
    is_small: bool,
    /// The number of blocks in that part. They are the first in its list of `met`.
    blocks: usize,
}

impl<T: Integer> Ring<T> {
    /// `node_at` has the number of potentials at the stops of arcs.
    pub fn new(node_at: Vec<u32>, potentials: &[T]) -> Self {
        let node = |&potential: &T| Node { potential, block: 0, stop: 0 };
        let mut nodes: Vec<_> = potentials.iter().chain([&T::default()]).map(node).collect();
        (0..).zip(&node_at).for_each(|(stop, &node)| nodes[node as usize].stop = stop);
        let block_bits = (node_at.len().ilog2() / 2).saturating_sub(2);
        let most_blocks = (node_at.len() >> block_bits) + SPLITS * node_at.len().isqrt();
        let (block_at, spans, offsets, next, previous) = Default::default();
        let mut ring = Self {
            nodes,
            node_at,
            block_at,
            spans,
            offsets,
            next,
            previous,
            met: [(); 2].map(|()| vec![0; most_blocks + 16]),
            block_bits,
            most_blocks,
        };
        ring.divide();
        ring
    }

    #[inline(always)]
    pub fn potential(&self, node: usize) -> T {
        let Node { potential, block, .. } = self.nodes[node];
        potential + self.offsets[block as usize]
    }

    /// As `Prices::least`, where the targets are the nodes from `first_target` on.
    #[inline(never)]
    pub fn least(&self, first_target: usize, arcs: &[Arc<T>], count: usize) -> (T, usize) {
        let (sources, targets, offsets) =
            (&self.nodes[..], &self.nodes[first_target..], &self.offsets[..]);
        let potential = |node: &Node<T>| node.potential + offsets[node.block as usize];
        let (mut least, mut best, mut source, mut own) = (T::default(), 0, u32::MAX, T::default());
        let later = if arcs.len() >= count + AHEAD { &arcs[AHEAD..] } else { arcs };
        for (index, (arc, later)) in arcs[..count].iter().zip(later).enumerate() {
            prefetch(targets, later.target as usize);
            prefetch(sources, later.source as usize);
            prefetch(std::slice::from_ref(later), 2 * AHEAD);
            if arc.source != source {
                (source, own) = (arc.source, potential(&sources[arc.source as usize]));
            }
            let reduced = arc.cost - own + potential(&targets[arc.target as usize]);
            if reduced < least {
                // This is rare, so keep it a branch.
                std::hint::black_box(());
                (least, best) = (reduced, index);
            }
        }
        (least, best)
    }

    /// Even blocks, for stops that are in the order of the ring.
    fn divide(&mut self) {
        let (stops, size) = (self.node_at.len() as u32, 1 << self.block_bits);
        let count = stops.div_ceil(size);
        self.spans =
            (0..count).map(|k| Span { start: k * size, end: stops.min((k + 1) * size) }).collect();
        self.next = (1..count).chain([0]).collect();
        self.previous = [count - 1].into_iter().chain(0..count - 1).collect();
        self.offsets = vec![T::default(); count as usize];
        self.block_at.clear();
        self.block_at.extend((0..stops).map(|stop| stop >> self.block_bits));
        self.nodes.iter_mut().for_each(|node| node.block = node.stop >> self.block_bits);
    }

    /// If the blocks are too many, puts the stops in order, and renames those in `stops`.
    pub fn tidy(&mut self, stops: &mut [[u32; 2]]) {
        if self.spans.len() < self.most_blocks {
            return;
        }
        let (mut moves, mut node_at) =
            (vec![0; self.spans.len()], Vec::with_capacity(self.node_at.len()));
        let mut block = 0;
        for _ in 0..self.spans.len() {
            let Span { start, end } = self.spans[block];
            moves[block] = (node_at.len() as u32).wrapping_sub(start);
            node_at.extend_from_slice(&self.node_at[start as usize..end as usize]);
            block = self.next[block] as usize;
        }
        for stop in stops.as_flattened_mut() {
            *stop = stop.wrapping_add(moves[self.block_at[*stop as usize] as usize]);
        }
        let real = self.nodes.len() - 1;
        for node in &mut self.nodes[..real] {
            node.potential += self.offsets[node.block as usize];
            node.stop = node.stop.wrapping_add(moves[node.block as usize]);
        }
        self.node_at = node_at;
        self.divide();
    }

    /// Splits a block before `stop`, which is in it or just after it. The shorter part is renamed.
    fn split(&mut self, block: u32, stop: u32) {
        let (block, new) = (block as usize, self.spans.len());
        let Span { start, end } = self.spans[block];
        if stop == start || stop == end {
            return;
        }
        let (front, back) = (Span { start, end: stop }, Span { start: stop, end });
        let (kept, renamed, before, after) = match stop - start < end - stop {
            true => (back, front, self.previous[block] as usize, block),
            false => (front, back, block, self.next[block] as usize),
        };
        self.spans[block] = kept;
        self.spans.push(renamed);
        self.offsets.push(self.offsets[block]);
        self.next.push(0);
        self.previous.push(0);
        self.join(before, new);
        self.join(new, after);
        let stops = renamed.start as usize..renamed.end as usize;
        self.block_at[stops.clone()].fill(new as u32);
        self.node_at[stops].iter().for_each(|&node| self.nodes[node as usize].block = new as u32);
    }

    fn join(&mut self, first: usize, second: usize) {
        self.next[first] = second as u32;
        self.previous[second] = first as u32;
    }

    /// Goes along the subtree behind the `stops` of an arc and along the rest, until one of them ends.
    pub fn survey(&mut self, stops: [u32; 2]) -> Subtree {
        let gate = stops.map(|stop| {
            self.split(self.block_at[stop as usize], stop);
            self.split(self.block_at[stop as usize], stop + 1);
            self.block_at[stop as usize] as usize
        });
        // Each from both ends at once, since a step waits for the one before it.
        let (next, previous, mut blocks) = (&self.next[..], &self.previous[..], 0);
        let mut ends = [[gate[0], gate[1]], [gate[1], gate[0]]];
        let mut met = self.met.each_mut().map(|own| &mut own[..]);
        loop {
            for (side, ([front, back], met)) in ends.iter_mut().zip(&mut met).enumerate() {
                let (ahead, behind) = (next[*front], previous[*back]);
                met[blocks..blocks + 2].copy_from_slice(&[ahead, behind]);
                if (ahead as usize == *back) | (ahead == behind) {
                    let blocks = blocks + usize::from(ahead as usize != *back);
                    return Subtree { gate, is_small: side == 0, blocks };
                }
                (*front, *back) = (ahead as usize, behind as usize);
            }
            blocks += 2;
        }
    }

    /// For the last survey.
    pub fn holds(&self, subtree: &Subtree, node: usize) -> bool {
        let lesser = &self.met[usize::from(!subtree.is_small)][..subtree.blocks];
        lesser.contains(&self.nodes[node].block) == subtree.is_small
    }

    /// Raises the subtree of the last survey by `shift`, or lowers the rest if that is less work.
    /// Then its arc leads from `outer` to `inner`. Returns a measure of the work done.
    pub fn rehang(&mut self, subtree: Subtree, [inner, outer]: [usize; 2], shift: T) -> usize {
        let Subtree { gate: [down, up], is_small, blocks } = subtree;
        let (shift, offsets) = (if is_small { shift } else { -shift }, &mut self.offsets[..]);
        self.met[usize::from(!is_small)][..blocks]
            .iter()
            .for_each(|&k| offsets[k as usize] += shift);
        let [inner, outer] = [inner, outer].map(|node| {
            self.split(self.nodes[node].block, self.nodes[node].stop + 1);
            self.nodes[node].block as usize
        });
        self.join(self.previous[up] as usize, self.next[down] as usize);
        self.join(self.previous[down] as usize, self.next[up] as usize);
        let [after_inner, after_outer] = [inner, outer].map(|block| self.next[block] as usize);
        self.join(outer, down);
        self.join(down, after_inner);
        self.join(inner, up);
        self.join(up, after_outer);
        blocks
    }
}
