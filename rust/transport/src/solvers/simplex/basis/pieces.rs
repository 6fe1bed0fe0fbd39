//! Cutting the tree into pieces that can be improved apart.
//!
//! A piece is some children of one node, its *top*, with those of their descendants that are in no
//! other piece. An arc between two nodes of a piece closes a cycle within it. So a piece is a basis
//! in its own right, with the top as its root, and its pivots leave the flows of all others alone.

use super::{Basis, Link};
use crate::solvers::simplex::scale::Integer;

/// Where a node went: its piece, and its number among the sources or the targets there.
#[derive(Clone, Copy, Default)]
struct Place {
    piece: u32,
    number: u32,
}

pub struct Cut<'a, T> {
    whole: &'a Basis<T>,
    places: Vec<Place>,
    /// Of each piece: its top, and then its nodes in preorder.
    orders: Vec<Vec<u32>>,
}

pub struct Piece<T> {
    pub basis: Basis<T>,
    /// The number in the whole tree of each node, and last that of the top.
    nodes: Vec<u32>,
}

impl<T> Piece<T> {
    /// Their numbers in the whole tree.
    pub fn sources(&self) -> &[u32] {
        &self.nodes[..self.basis.sources]
    }
}

impl<'a, T: Integer> Cut<'a, T> {
    /// Into pieces of at least the sizes that `size` asks for, and one of the rest.
    pub fn new(whole: &'a Basis<T>, mut size: impl FnMut() -> u32) -> Self {
        let (root, order) = (whole.len(), whole.preorder());
        let parent = |node: u32| whole.links[node as usize].parent as usize;
        let (mut open, mut closes, mut limit) = (vec![0; root + 1], vec![false; root], size());
        for &node in order.iter().rev() {
            open[parent(node)] += 1 + open[node as usize];
            if open[parent(node)] >= limit {
                open[parent(node)] = 0;
                closes[node as usize] = true;
                limit = size();
            }
        }
        // Going down, a node passes its piece on to its children until one of them begins another.
        let (mut passed, mut places) = (vec![0; root + 1], vec![Place::default(); root]);
        let (mut orders, mut counts) = (vec![vec![root as u32]], vec![[0; 2]]);
        for &node in &order {
            if closes[node as usize] {
                passed[parent(node)] = orders.len();
                orders.push(vec![parent(node) as u32]);
                counts.push([0; 2]);
            }
            let piece = passed[parent(node)];
            passed[node as usize] = piece;
            orders[piece].push(node);
            let count = &mut counts[piece][usize::from(node as usize >= whole.sources)];
            places[node as usize] = Place { piece: piece as u32, number: *count };
            *count += 1;
        }
        Self { whole, places, orders }
    }

    pub fn len(&self) -> usize {
        self.orders.len()
    }

    /// The number of a target among those of a piece, if it is in that piece.
    #[inline]
    pub fn target_in(&self, piece: usize, target: u32) -> Option<u32> {
        let place = self.places[self.whole.first_target + target as usize];
        (place.piece as usize == piece).then_some(place.number)
    }

    pub fn piece(&self, piece: usize) -> Piece<T> {
        let (whole, order) = (self.whole, &self.orders[piece]);
        let (top, root) = (order[0], order.len() - 1);
        let is_source = |node: u32| (node as usize) < whole.sources;
        let sources = order[1..].iter().filter(|&&node| is_source(node)).count();
        let number = |node: u32| match node == top {
            true => root,
            false => {
                self.places[node as usize].number as usize
                    + if is_source(node) { 0 } else { sources }
            }
        };
        let mut basis = Basis::unlinked(sources, sources.min(whole.first_target), root);
        let mut nodes = vec![top; root + 1];
        for &node in &order[1..] {
            let (own, Link { parent, flow, .. }) = (number(node), whole.links[node as usize]);
            nodes[own] = node;
            basis.links[own] = Link { parent: number(parent) as u32, size: 1, flow };
            basis.upward[own] = whole.upward[node as usize];
            basis.potentials[own] =
                whole.potentials[node as usize] - whole.potentials[top as usize];
        }
        basis.thread(&order.iter().map(|&node| number(node)).collect::<Vec<_>>());
        Piece { basis, nodes }
    }
}

impl<T: Integer> Basis<T> {
    /// Takes over the trees of all the pieces that it was cut into.
    pub(crate) fn join_pieces(&mut self, pieces: &[Piece<T>]) {
        for Piece { basis, nodes } in pieces {
            for (own, &node) in nodes[..basis.len()].iter().enumerate() {
                let Link { parent, flow, .. } = basis.links[own];
                self.links[node as usize] = Link { parent: nodes[parent as usize], size: 1, flow };
                self.upward[node as usize] = basis.upward[own];
                self.potentials[node as usize] =
                    basis.potentials[own] - basis.potentials[parent as usize];
            }
        }
        self.rebuild();
    }
}
