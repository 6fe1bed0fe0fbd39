//! The basis in another form, for large trees: the same pivots, but none visits a whole subtree, or
//! goes round its cycle arc by arc.
//!
//! The flows lie in [`Chains`], and the potentials in a [`Ring`]. That also tells whether a node is
//! in a subtree. So a pivot that moves no mass, as nearly all do in an assignment, needs no cycle.

use super::chains::{Chains, Tie};
use super::ring::Ring;
use super::{Basis, Link};
use crate::solvers::simplex::pricing::{Arc, Prices};
use crate::solvers::simplex::scale::Integer;

pub struct Tour<'a, T> {
    basis: &'a mut Basis<T>,
    chains: Chains,
    ring: Ring<T>,
}

impl<'a, T: Integer> Tour<'a, T> {
    /// The basis is brought up to date by [`Tour::finish`].
    pub fn new(basis: &'a mut Basis<T>) -> Self {
        let (root, arc) = (basis.len() as u32, basis.len() as u32 + 1);
        let nodes = [vec![root], basis.preorder()].concat();
        // By place in that order.
        let (mut parents, mut stops) = (vec![0; nodes.len()], vec![[0; 2]; nodes.len()]);
        let (mut node_at, mut last) = (vec![root], 0);
        for (place, &node) in nodes.iter().enumerate().skip(1).chain([(0, &root)]) {
            while nodes[last] != basis.links[node as usize].parent {
                stops[last][1] = node_at.len() as u32;
                node_at.push(arc);
                last = parents[last] as usize;
            }
            if node != root {
                (stops[place][0], parents[place]) = (node_at.len() as u32, last as u32);
                node_at.extend([arc, node]);
                last = place;
            }
        }
        let chains = Chains::new(&nodes, &parents, |place| {
            let (node, stops) = (nodes[place] as usize, stops[place]);
            let flow = basis.links[node].flow;
            Tie { flow: if basis.upward[node] { flow } else { !flow }, stops }
        });
        Self { ring: Ring::new(node_at, &basis.potentials), basis, chains }
    }

    pub fn finish(self) {
        let root = self.basis.len();
        self.basis.potentials[root] = T::default();
        for (node, parent, Tie { flow, .. }) in self.chains.ties() {
            self.basis.links[node] = Link { parent, size: 1, flow: flow.max(!flow) };
            self.basis.upward[node] = flow >= 0;
            self.basis.potentials[node] =
                self.ring.potential(node) - self.ring.potential(parent as usize);
        }
        self.basis.rebuild();
    }

    /// As [`Basis::pivot`].
    pub fn pivot(&mut self, source: usize, target: usize, reduced_cost: T) -> usize {
        let (ends, mut work) = ([source, self.basis.first_target + target], 0);
        let idle = self.chains.idle_above(source).map(|own| (own, self.ring.survey(own.stops)));
        let (leaving, subtree) =
            idle.filter(|own| !self.ring.holds(&own.1, ends[1])).unwrap_or_else(|| {
                let leaving;
                (leaving, work) = self.chains.push_round(ends);
                (leaving, self.ring.survey(leaving.stops))
            });
        self.chains.rehang(leaving, ends);
        let (side, shift) = (leaving.side, [reduced_cost, -reduced_cost][leaving.side]);
        work += self.ring.rehang(subtree, [ends[side], ends[1 - side]], shift);
        self.ring.tidy(&mut self.chains.stops);
        self.chains.tidy();
        work
    }
}

impl<T: Integer> Prices<T> for Tour<'_, T> {
    fn least(&self, arcs: &[Arc<T>], count: usize) -> (T, usize) {
        self.ring.least(self.basis.first_target, arcs, count)
    }
}
