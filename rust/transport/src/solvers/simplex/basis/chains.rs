//! The arcs of the tree and their flows, in *chains*: paths that lie in a row in memory.
//!
//! Each chain follows the child with the largest subtree (Sleator and Tarjan, 1983). So a cycle of
//! thousands of arcs is a few dozen runs of an array, which vector instructions search and change.
//! A chain may hang by any of its nodes, its *anchor*. A pivot then splits one chain, and only moves
//! the anchors of others. When cycles have come to pass many chains, all is laid out anew.

use std::ops::Range;

use dotmark_common::prefetch;
use multiversion::multiversion;

/// The tree is laid out anew once cycles have passed this many chains for each node.
const LEGS_PER_NODE: usize = 4;

/// An arc as seen from one end.
#[derive(Clone, Copy, Default)]
pub struct Tie {
    /// Its flow if it points away from that end, and else the complement of that. Either way, this
    /// grows by the mass that goes away from there.
    pub flow: i64,
    /// Where the tour comes along it to that end, and where it leaves.
    pub stops: [u32; 2],
}

impl Tie {
    fn turned(self) -> Self {
        Self { flow: !self.flow, stops: [self.stops[1], self.stops[0]] }
    }
}

/// Its nodes have the *places* from `start` to `end`.
#[derive(Clone, Copy)]
struct Chain {
    start: u32,
    end: u32,
    anchor: u32,
    /// The place of the anchor's parent. The root has place 0, and is its own.
    above: u32,
    /// The last cycle that was sought here.
    visit: u32,
}

/// The part of a path that is in one chain. All but the last go on to the chain above.
#[derive(Clone, Copy)]
struct Leg {
    chain: u32,
    from: u32,
    to: u32,
}

/// The arc that leaves, on the path from one end of the entering arc.
#[derive(Clone, Copy)]
pub struct Leaving {
    /// 0 for the source, and 1 for the target.
    pub side: usize,
    leg: usize,
    slot: usize,
    mass: i64,
    /// As seen from below.
    pub stops: [u32; 2],
}

pub struct Chains {
    /// By node, and the reverse.
    places: Vec<u32>,
    nodes: Vec<u32>,
    chain_at: Vec<u32>,
    /// By place, its tie to the place before. The start of a chain has that of its anchor instead.
    flows: Vec<i64>,
    pub stops: Vec<[u32; 2]>,
    chains: Vec<Chain>,
    /// From the source of the entering arc up to the apex of its cycle, and from its target.
    paths: [Vec<Leg>; 2],
    visit: u32,
    legs: usize,
}

impl Chains {
    /// Each of the `nodes` has its tie to its parent, which is given by its place in that list.
    /// The root comes first.
    pub fn new(nodes: &[u32], parents: &[u32], tie: impl Fn(usize) -> Tie) -> Self {
        let (count, heirs) = (nodes.len(), largest_children(parents));
        let (mut new, mut order, mut chains) =
            (vec![0; count], Vec::with_capacity(count), Vec::new());
        let mut chain_at = Vec::with_capacity(count);
        for top in (0..count as u32).filter(|&k| k == 0 || heirs[parents[k as usize] as usize] != k)
        {
            let (start, mut old) = (order.len() as u32, top as usize);
            loop {
                new[old] = order.len() as u32;
                order.push(old as u32);
                chain_at.push(chains.len() as u32);
                old = heirs[old] as usize;
                if old == 0 {
                    break;
                }
            }
            let (end, above) = (order.len() as u32, parents[top as usize]);
            chains.push(Chain { start, end, anchor: start, above, visit: 0 });
        }
        chains.iter_mut().for_each(|chain| chain.above = new[chain.above as usize]);
        let mut places = vec![0; count];
        nodes.iter().zip(new).for_each(|(&node, place)| places[node as usize] = place);
        let (flows, stops) =
            order.iter().map(|&old| tie(old as usize)).map(|own| (own.flow, own.stops)).unzip();
        let nodes = order.iter().map(|&old| nodes[old as usize]).collect();
        Self {
            places,
            nodes,
            chain_at,
            flows,
            stops,
            chains,
            paths: Default::default(),
            visit: 0,
            legs: 0,
        }
    }

    /// The place of the parent of a place, and the slot of the tie to that.
    #[inline]
    fn above(&self, place: usize) -> (usize, usize) {
        let chain = &self.chains[self.chain_at[place] as usize];
        match place.cmp(&(chain.anchor as usize)) {
            std::cmp::Ordering::Greater => (place - 1, place),
            std::cmp::Ordering::Less => (place + 1, place + 1),
            std::cmp::Ordering::Equal => (chain.above as usize, chain.start as usize),
        }
    }

    #[inline]
    fn tie_above(&self, place: usize) -> Tie {
        let slot = self.above(place).1;
        if slot > place { self.tie(slot).turned() } else { self.tie(slot) }
    }

    fn tie(&self, slot: usize) -> Tie {
        Tie { flow: self.flows[slot], stops: self.stops[slot] }
    }

    fn replace(&mut self, slot: usize, tie: Tie) -> Tie {
        let old = self.tie(slot);
        (self.flows[slot], self.stops[slot]) = (tie.flow, tie.stops);
        old
    }

    /// Each node but the root, with its parent and its tie to that.
    pub fn ties(&self) -> impl Iterator<Item = (usize, u32, Tie)> {
        let own = |place| {
            (self.nodes[place] as usize, self.nodes[self.above(place).0], self.tie_above(place))
        };
        (1..self.nodes.len()).map(own)
    }

    pub fn tidy(&mut self) {
        if self.legs > LEGS_PER_NODE * self.nodes.len() {
            let parents: Vec<u32> = (0..self.nodes.len()).map(|k| self.above(k).0 as u32).collect();
            *self = Self::new(&self.nodes, &parents, |place| self.tie_above(place));
        }
    }

    /// The arc from `source` to its parent, if that has no flow. It leaves unless the cycle misses it.
    pub fn idle_above(&mut self, source: usize) -> Option<Leaving> {
        let from = self.places[source];
        let (Tie { flow: 0, stops }, (_, slot)) =
            (self.tie_above(from as usize), self.above(from as usize))
        else {
            return None;
        };
        let chain = self.chain_at[from as usize];
        self.paths[0].clear();
        self.paths[0].push(Leg { chain, from, to: self.chains[chain as usize].anchor });
        Some(Leaving { side: 0, leg: 0, slot, mass: 0, stops })
    }

    /// Moves as much mass round the cycle of an arc between these `ends` as it takes. Of the arcs
    /// that block it, the last one from the apex leaves. Also returns a measure of the work done.
    pub fn push_round(&mut self, ends: [usize; 2]) -> (Leaving, usize) {
        self.climb(ends);
        let legs = self.paths[0].len() + self.paths[1].len();
        self.legs += legs;
        let (leaving, arcs) = push(self);
        (leaving, 16 * legs + arcs / 4)
    }

    fn climb(&mut self, ends: [usize; 2]) {
        self.visit += 1;
        self.paths.iter_mut().for_each(Vec::clear);
        let mut at = ends.map(|node| Some(self.places[node]));
        loop {
            for side in [0, 1] {
                let Some(from) = at[side] else { continue };
                let number = self.chain_at[from as usize];
                let chain = &mut self.chains[number as usize];
                self.paths[side].push(Leg { chain: number, from, to: chain.anchor });
                [from, chain.start].into_iter().for_each(|k| prefetch(&self.flows, k as usize));
                if std::mem::replace(&mut chain.visit, self.visit) == self.visit {
                    let other = &mut self.paths[1 - side];
                    let last = other.iter().rposition(|leg| leg.chain == number).expect("visited");
                    other.truncate(last + 1);
                    let apex =
                        chain.anchor.clamp(from.min(other[last].from), from.max(other[last].from));
                    self.paths
                        .iter_mut()
                        .flat_map(|path| path.last_mut())
                        .for_each(|leg| leg.to = apex);
                    return;
                }
                at[side] = (chain.start > 0).then_some(chain.above);
            }
        }
    }

    /// Cuts off what hangs by the arc that leaves, and hangs it by an arc between the `ends`. That
    /// takes over the stops.
    pub fn rehang(&mut self, Leaving { side, leg, slot, mass, stops }: Leaving, ends: [usize; 2]) {
        let mut above = self.places[ends[1 - side]];
        let mut tie = Tie { flow: if side == 0 { mass } else { !mass }, stops };
        self.split(self.paths[side][leg].chain as usize, slot);
        for k in 0..=leg {
            let Leg { from, to, .. } = self.paths[side][k];
            let chain = &mut self.chains[self.chain_at[from as usize] as usize];
            (chain.anchor, chain.above, above) = (from, above, to);
            let start = chain.start as usize;
            tie = self.replace(start, tie).turned();
        }
    }

    /// Ends a chain before `slot`. The shorter part is renamed.
    fn split(&mut self, number: usize, slot: usize) {
        let whole = self.chains[number];
        if slot == whole.start as usize {
            return;
        }
        if whole.anchor as usize >= slot {
            self.replace(slot, self.tie(whole.start as usize));
        }
        let (front, back) =
            (Chain { end: slot as u32, ..whole }, Chain { start: slot as u32, ..whole });
        let (kept, renamed) = if front.end - front.start < back.end - back.start {
            (back, front)
        } else {
            (front, back)
        };
        self.chain_at[renamed.start as usize..renamed.end as usize].fill(self.chains.len() as u32);
        self.chains[number] = kept;
        self.chains.push(renamed);
    }
}

impl Leg {
    /// Its slots within the chain, and all bits if it sees their ties from the other end.
    #[inline(always)]
    fn run(&self) -> (Range<usize>, i64) {
        let (low, high) = (self.from.min(self.to) as usize, self.from.max(self.to) as usize);
        (low + 1..high + 1, -i64::from(self.from < self.to))
    }
}

/// The arc that leaves, and the length of the cycle.
///
/// Mass goes down on the side of the source, and up on that of the target. With the bits flipped to
/// suit, an arc that loses mass shows its flow, and any other a number from 2⁶³ on.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn push(Chains { flows, stops, chains, paths, .. }: &mut Chains) -> (Leaving, usize) {
    // One number holds the leg, the side and whether it is the tie beyond, so that it stays in a register.
    let (mut mass, mut best, mut length) = (u64::MAX, 0, 0);
    for (side, path) in paths.iter().enumerate() {
        let flip = -(side as i64);
        for (k, leg) in path.iter().enumerate() {
            let (run, turned) = leg.run();
            length += run.len();
            let within = flows[run]
                .iter()
                .fold(u64::MAX, |least, flow| least.min((flow ^ turned ^ flip) as u64));
            let link = flows[chains[leg.chain as usize].start as usize] ^ flip;
            let beyond = if k + 1 < path.len() { link as u64 } else { u64::MAX };
            for (least, is_beyond) in [(within, 0), (beyond, 1)] {
                let wins = (least < mass) | ((least == mass) & (side == 1));
                best = std::hint::select_unpredictable(wins, 4 * k + 2 * side + is_beyond, best);
                mass = mass.min(least);
            }
        }
    }
    let (mass, side, leg, is_beyond) = (mass as i64, best / 2 % 2, best / 4, best % 2 == 1);
    let ((run, turned), start) =
        (paths[side][leg].run(), chains[paths[side][leg].chain as usize].start as usize);
    let (slot, turned) = if is_beyond {
        (start, 0)
    } else {
        let (blocking, mut slots) = (mass ^ turned ^ -(side as i64), flows[run.clone()].iter());
        let place = match (side == 0) == (turned == 0) {
            true => slots.rposition(|&flow| flow == blocking),
            false => slots.position(|&flow| flow == blocking),
        };
        (run.start + place.expect("it was the least"), turned)
    };
    for (path, change) in paths.iter().zip([-mass, mass]).filter(|_| mass > 0) {
        for (k, leg) in path.iter().enumerate() {
            let (run, turned) = leg.run();
            flows[run].iter_mut().for_each(|flow| *flow += (change ^ turned) - turned);
            flows[chains[leg.chain as usize].start as usize] +=
                if k + 1 < path.len() { change } else { 0 };
        }
    }
    let stops = if turned == 0 { stops[slot] } else { [stops[slot][1], stops[slot][0]] };
    (Leaving { side, leg, slot, mass, stops }, length)
}

/// For each node, the child with the largest subtree; or 0, which is the root.
fn largest_children(parents: &[u32]) -> Vec<u32> {
    // The children that are yet to be counted, and the size of the subtree so far.
    let (mut counts, mut heirs) = (vec![(0u32, 1u32); parents.len()], vec![0; parents.len()]);
    parents.iter().for_each(|&parent| counts[parent as usize].0 += 1);
    let mut largest = vec![0; parents.len()];
    for mut node in (1..parents.len()).rev() {
        while counts[node].0 == 0 {
            let (parent, size) = (parents[node] as usize, counts[node].1);
            counts[node].0 = u32::MAX;
            counts[parent] = (counts[parent].0 - 1, counts[parent].1 + size);
            if size > largest[parent] {
                (largest[parent], heirs[parent]) = (size, node as u32);
            }
            node = parent;
        }
    }
    heirs
}
