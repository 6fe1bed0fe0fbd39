//! The spanning-tree basis that all simplex methods share.
//!
//! Nodes are the sources, then the targets, then a root. On a graph each node is both a source and
//! a target. Each connected part of the plan hangs
//! from the root by an artificial arc, which carries what that part cannot yet place. Artificial
//! arcs out of the root cost more than any path of real arcs, exactly, so pivots first make the plan
//! feasible and never trade that for cost. An artificial arc that leaves does not come back.
//!
//! The tree is *strongly feasible*: every arc without flow points towards the root. Of the arcs that
//! block a cycle, the last one met from the apex leaves. That keeps the property and rules out cycling.

mod chains;
mod pieces;
mod ring;
mod tour;

pub use self::pieces::{Cut, Piece};
pub use self::tour::Tour;
use dotmark_common::Groups;

use super::scale::{Integer, Scaled};
use crate::problem::plan::Entry;

/// A plan without cycles, and the mass it has yet to place: sources, then targets.
/// Each connected part has at most one node with mass left.
pub struct Forest {
    pub plan: Vec<Entry>,
    pub left: Vec<i64>,
}

/// A node's arc to its parent, and the size of its subtree.
#[derive(Clone, Copy, Default)]
struct Link {
    parent: u32,
    size: u32,
    flow: i64,
}

/// A node's arc to its parent, as others see it.
#[derive(Clone, Copy, Default)]
pub struct Branch {
    pub parent: u32,
    /// Whether it points to the parent.
    pub upward: bool,
    pub flow: i64,
}

pub struct Basis<T> {
    sources: usize,
    first_target: usize,
    links: Vec<Link>,
    /// Whether a node's arc points to its parent.
    upward: Vec<bool>,
    /// The nodes in preorder, as a ring; a subtree runs from its node to `last` of it.
    next: Vec<u32>,
    previous: Vec<u32>,
    last: Vec<u32>,
    /// The reduced cost of an arc is `cost - potential[source] + potential[target]`.
    potentials: Vec<T>,
    /// How many pivots moved mass.
    pub improvements: u64,
}

/// The cycle that an entering arc closes.
struct Cycle {
    apex: usize,
    /// The node whose arc leaves.
    top: usize,
    /// Whether `top` is above the entering arc's source, and not its target.
    above_source: bool,
    mass: i64,
    length: usize,
}

impl<T: Integer> Basis<T> {
    /// `guess` suggests potentials, by node. Each part of the plan takes that of its top.
    pub fn new(start: &Forest, costs: &Scaled<T>, guess: Option<&[T]>) -> Self {
        let (sources, root) = (costs.costs.shape().0, start.left.len());
        let ends = |entry: &Entry| {
            let (source, target) = (entry.source as usize, sources + entry.target as usize);
            [(source, (target as u32, entry.mass)), (target, (source as u32, entry.mass))]
        };
        let adjacent = Groups::new(root, start.plan.iter().flat_map(ends));
        let mut basis = Self::unlinked(sources, sources, root);
        let artificial = Self::artificial_cost();
        let (mut order, mut stack) = (vec![root], Vec::new());
        for top in (0..root).filter(|&node| start.left[node] > 0).chain(0..root) {
            if basis.links[top].size > 0 {
                continue;
            }
            basis.links[top] = Link { parent: root as u32, size: 1, flow: start.left[top] };
            basis.upward[top] |= start.left[top] == 0;
            let guessed = guess.map_or(T::default(), |guess| guess[top]);
            basis.potentials[top] = if basis.upward[top] { guessed } else { guessed - artificial };
            stack.push(top);
            while let Some(node) = stack.pop() {
                order.push(node);
                for &(child, flow) in adjacent.of(node) {
                    let child = child as usize;
                    if basis.links[child].size == 0 {
                        basis.links[child] = Link { parent: node as u32, size: 1, flow };
                        basis.potentials[child] =
                            basis.potentials[node] + rise(costs, sources, node, child);
                        stack.push(child);
                    }
                }
            }
        }
        basis.thread(&order);
        basis
    }

    /// For a graph, from the branch of each node and its cost. The tree must be strongly feasible.
    pub fn spanning(branches: impl ExactSizeIterator<Item = (Branch, T)>) -> Self {
        let (root, artificial) = (branches.len(), Self::artificial_cost());
        let mut basis = Self::unlinked(root, 0, root);
        for (node, (Branch { parent, upward, flow }, cost)) in branches.enumerate() {
            basis.links[node] = Link { parent, size: 1, flow };
            basis.upward[node] = upward;
            let cost = if parent as usize == root && !upward { artificial } else { cost };
            basis.potentials[node] = if upward { cost } else { -cost };
        }
        basis.rebuild();
        basis
    }

    pub fn branches(&self) -> impl Iterator<Item = Branch> {
        let all = self.links[..self.len()].iter().zip(&self.upward);
        all.map(|(&Link { parent, flow, .. }, &upward)| Branch { parent, upward, flow })
    }

    /// Makes the artificial arcs out of the root dearer by `rise`.
    pub fn raise_artificial_cost(&mut self, rise: T) {
        let root = self.len();
        let mut top = self.next[root] as usize;
        while top != root {
            let after = self.next[self.last[top] as usize] as usize;
            let mut node = if self.upward[top] { after } else { top };
            while node != after {
                self.potentials[node] += -rise;
                node = self.next[node] as usize;
            }
            top = after;
        }
    }

    /// What an artificial arc has to cost to exceed every path.
    pub fn artificial_cost() -> T {
        (0..T::PATH_BITS + 1).fold(T::round(1.0), |power, _| power + power)
    }

    fn unlinked(sources: usize, first_target: usize, root: usize) -> Self {
        Self {
            sources,
            first_target,
            links: vec![Link::default(); root + 1],
            upward: (0..=root).map(|node| node < sources).collect(),
            next: vec![0; root + 1],
            previous: vec![0; root + 1],
            last: (0..=root as u32).collect(),
            potentials: vec![T::default(); root + 1],
            improvements: 0,
        }
    }

    /// The same tree under other costs. `guess` has the potentials of the root's children.
    pub fn recost<U: Integer>(&self, costs: &Scaled<U>, guess: &[U]) -> Basis<U> {
        let root = self.links.len() - 1;
        let mut potentials = vec![U::default(); root + 1];
        let mut node = self.next[root] as usize;
        while node != root {
            let parent = self.links[node].parent as usize;
            potentials[node] = if parent == root {
                guess[node]
            } else {
                potentials[parent] + rise(costs, self.sources, parent, node)
            };
            node = self.next[node] as usize;
        }
        let (links, upward) = (self.links.clone(), self.upward.clone());
        let (next, previous, last) = (self.next.clone(), self.previous.clone(), self.last.clone());
        Basis {
            sources: self.sources,
            first_target: self.first_target,
            links,
            upward,
            next,
            previous,
            last,
            potentials,
            improvements: 0,
        }
    }

    /// Sets up the ring, the sizes and the last nodes from a preorder.
    fn thread(&mut self, order: &[usize]) {
        let root = order[0];
        self.links[root] = Link { parent: root as u32, size: 1, flow: 0 };
        for (position, &node) in order.iter().enumerate().rev() {
            self.join(node, order.get(position + 1).copied().unwrap_or(root));
            let Link { parent, size, .. } = self.links[node];
            self.last[node] = order[position + size as usize - 1] as u32;
            if node != root {
                self.links[parent as usize].size += size;
            }
        }
    }

    /// Sets up all else from the links, where each node's potential is relative to its parent's.
    fn rebuild(&mut self) {
        let root = self.len();
        let parent = |node: u32| (self.links[node as usize].parent as usize, node);
        let children = Groups::new(root + 1, (0..root as u32).rev().map(parent));
        let (mut order, mut stack) = (Vec::with_capacity(root + 1), vec![root as u32]);
        while let Some(node) = stack.pop().map(|node| node as usize) {
            order.push(node);
            self.links[node].size = 1;
            let above = self.potentials[node];
            children.of(node).iter().for_each(|&child| self.potentials[child as usize] += above);
            stack.extend(children.of(node));
        }
        self.thread(&order);
    }

    /// The number of sources and targets, which is also that of the root.
    pub(crate) fn len(&self) -> usize {
        self.links.len() - 1
    }

    /// Without the root.
    pub fn preorder(&self) -> Vec<u32> {
        let after = |&node: &u32| Some(self.next[node as usize]);
        std::iter::successors(Some(self.next[self.len()]), after).take(self.len()).collect()
    }

    /// The potentials of the sources and of the targets.
    #[inline]
    pub fn potentials(&self) -> (&[T], &[T]) {
        (&self.potentials[..self.sources], &self.potentials[self.first_target..self.len()])
    }

    /// The real arcs of the tree, with or without flow.
    pub fn arcs(&self) -> impl Iterator<Item = Entry> {
        let root = self.links.len() - 1;
        self.links.iter().enumerate().filter(move |(_, link)| link.parent as usize != root).map(
            |(node, link)| {
                let parent = link.parent as usize;
                Entry::new(node.min(parent), node.max(parent) - self.first_target, link.flow)
            },
        )
    }

    pub fn plan(&self) -> Vec<Entry> {
        self.arcs().filter(|entry| entry.mass > 0).collect()
    }

    /// The sources that have mass left, and how much.
    pub fn unplaced(&self) -> impl Iterator<Item = (usize, i64)> {
        let root = self.links.len() as u32 - 1;
        let hanging = self.links[..self.sources]
            .iter()
            .enumerate()
            .filter(move |(_, link)| link.parent == root);
        hanging.map(|(source, link)| (source, link.flow)).filter(|(_, flow)| *flow > 0)
    }

    /// Brings in an arc with a negative reduced cost. Returns a measure of the work done.
    pub fn pivot(&mut self, source: usize, target: usize, reduced_cost: T) -> usize {
        let target = self.first_target + target;
        let cycle = self.find_cycle(source, target);
        let (inner, outer, shift) = if cycle.above_source {
            (source, target, reduced_cost)
        } else {
            (target, source, -reduced_cost)
        };
        if cycle.mass > 0 {
            self.push_towards(cycle.apex, source, -cycle.mass);
            self.push_towards(cycle.apex, target, cycle.mass);
            self.improvements += 1;
        }
        self.rehang(&cycle, inner, outer);
        cycle.length + self.shift_potentials(inner, shift)
    }

    fn find_cycle(&self, mut source: usize, mut target: usize) -> Cycle {
        let (mut down, mut up, mut length) = ((i64::MAX, source), (i64::MAX, target), 0);
        while source != target {
            let (left, right) = (self.links[source], self.links[target]);
            if left.size < right.size {
                if self.upward[source] & (left.flow < down.0) {
                    down = (left.flow, source);
                }
                source = left.parent as usize;
            } else {
                if !self.upward[target] & (right.flow <= up.0) {
                    up = (right.flow, target);
                }
                target = right.parent as usize;
            }
            length += 1;
        }
        let above_source = down.0 < up.0;
        let (mass, top) = if above_source { down } else { up };
        Cycle { apex: source, top, above_source, mass, length }
    }

    fn push_towards(&mut self, apex: usize, mut node: usize, mass: i64) {
        while node != apex {
            let link = &mut self.links[node];
            link.flow += if self.upward[node] { mass } else { -mass };
            node = link.parent as usize;
        }
    }

    /// Cuts off the subtree of `top`, makes `inner` its root, and hangs it from `outer`.
    ///
    /// ```text
    ///        apex                    apex
    ///       /    \                  /    \
    ///     top    outer     =>            outer
    ///      |                               |
    ///    inner                           inner
    ///                                      |
    ///                                     top
    /// ```
    fn rehang(&mut self, cycle: &Cycle, inner: usize, outer: usize) {
        let Link { parent: above, size, .. } = self.links[cycle.top];
        let (before, end) = (self.previous[cycle.top], self.last[cycle.top]);
        let after = self.next[end as usize];
        let entering = Link { parent: outer as u32, size, flow: cycle.mass };
        let tail = self.reroot(inner, cycle.top, entering, cycle.above_source);
        self.join(before as usize, after as usize);
        self.replace_last(above as usize, end, before);
        self.resize(above as usize, cycle.apex, size.wrapping_neg());

        self.join(tail, self.next[outer] as usize);
        self.join(outer, inner);
        self.replace_last(outer, outer as u32, tail as u32);
        self.resize(outer, cycle.apex, size);
    }

    /// Turns the path from `inner` up to `top` around. In the new preorder each node on it is
    /// followed by its other descendants, and then by its former parent. Returns the last node.
    fn reroot(&mut self, inner: usize, top: usize, mut link: Link, mut upward: bool) -> usize {
        let (total, mut node) = (link.size, inner);
        let mut tail = self.last[inner] as usize;
        // The subtree just dealt with: its last node, and its neighbours in the old ring.
        let (mut end, mut before, mut after) =
            (tail, self.previous[inner] as usize, self.next[tail] as usize);
        loop {
            let old = std::mem::replace(&mut self.links[node], link);
            upward = !std::mem::replace(&mut self.upward[node], upward);
            if node == top {
                break;
            }
            link = Link { parent: node as u32, size: total - old.size, flow: old.flow };
            node = old.parent as usize;
            let (own_before, own_end) = (self.previous[node] as usize, self.last[node] as usize);
            self.join(tail, node);
            tail = before;
            if own_end != end {
                self.join(before, after);
                (tail, end, after) = (own_end, own_end, self.next[own_end] as usize);
            }
            before = own_before;
        }
        while node != inner {
            self.last[node] = tail as u32;
            node = self.links[node].parent as usize;
        }
        self.last[inner] = tail as u32;
        tail
    }

    #[inline]
    fn join(&mut self, first: usize, second: usize) {
        self.next[first] = second as u32;
        self.previous[second] = first as u32;
    }

    /// The root is its own parent, so the walk ends there at the latest.
    fn replace_last(&mut self, mut node: usize, old: u32, new: u32) {
        while self.last[node] == old && old != new {
            self.last[node] = new;
            node = self.links[node].parent as usize;
        }
    }

    fn resize(&mut self, mut node: usize, apex: usize, change: u32) {
        while node != apex {
            let link = &mut self.links[node];
            link.size = link.size.wrapping_add(change);
            node = link.parent as usize;
        }
    }

    /// Shifts the subtree of `top`, or all the rest the other way if that is less work.
    fn shift_potentials(&mut self, top: usize, shift: T) -> usize {
        let (inside, end) = (self.links[top].size as usize, self.last[top] as usize);
        let outside = self.links.len() - inside;
        let (mut front, mut back, count, shift) = if inside <= outside {
            (top, end, inside, shift)
        } else {
            (self.next[end] as usize, self.previous[top] as usize, outside, -shift)
        };
        // From both ends at once, since each step waits for the one before it.
        let potentials = &mut self.potentials[..];
        let (next, previous) = (&self.next[..potentials.len()], &self.previous[..potentials.len()]);
        for _ in 0..count / 2 {
            potentials[front] += shift;
            potentials[back] += shift;
            (front, back) = (next[front] as usize, previous[back] as usize);
        }
        if count % 2 == 1 {
            potentials[front] += shift;
        }
        count
    }
}

/// How far a child's potential is above its parent's.
fn rise<T: Integer>(costs: &Scaled<T>, sources: usize, parent: usize, child: usize) -> T {
    if child < sources {
        costs.get(child, parent - sources)
    } else {
        -costs.get(parent, child - sources)
    }
}

#[cfg(test)]
impl<T: Integer> Basis<T> {
    /// Panics unless ring, sizes and potentials agree with the links, and the tree is strongly feasible.
    pub fn assert_valid(&self, costs: &Scaled<T>) {
        let root = self.links.len() - 1;
        let order: Vec<usize> = std::iter::successors(Some(root), |&n| Some(self.next[n] as usize))
            .take(root + 2)
            .collect();
        assert_eq!(order.iter().skip(1).position(|&node| node == root), Some(root));
        for (position, &node) in order[..=root].iter().enumerate() {
            let link = self.links[node];
            assert_eq!(self.previous[order[position + 1]] as usize, node);
            assert_eq!(self.last[node] as usize, order[position + link.size as usize - 1]);
            let below = &order[position + 1..position + link.size as usize];
            let children = below.iter().filter(|&&child| self.links[child].parent as usize == node);
            assert_eq!(1 + children.map(|&child| self.links[child].size).sum::<u32>(), link.size);
            assert!(node == root || link.flow > 0 || (link.flow == 0 && self.upward[node]));
        }
        let (sources, targets) = self.potentials();
        for (i, j) in self.arcs().map(|entry| entry.pair()) {
            assert_eq!(sources[i] - targets[j], costs.get(i, j));
        }
    }
}
