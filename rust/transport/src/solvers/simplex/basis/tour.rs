//! The basis in another form, for large trees: the same pivots, but none visits a whole subtree.
//!
//! The potentials lie in a [`Ring`]. It also tells whether a node is in a subtree. So a pivot that
//! moves no mass, as nearly all do in an assignment, need not go round its cycle either.

use super::ring::{Gate, Ring};
use super::{Basis, Link};
use crate::solvers::simplex::scale::Integer;

#[derive(Clone, Copy)]
struct Step {
    parent: u32,
    /// The last pivot whose cycle was sought here.
    visit: u16,
    upward: bool,
    flow: i64,
}

pub struct Tour<'a, T> {
    basis: &'a mut Basis<T>,
    steps: Vec<Step>,
    /// The stops of each node's arc in the ring: down, and up.
    stops: Vec<[u32; 2]>,
    ring: Ring<T>,
    visit: u16,
    /// The nodes from the source of the entering arc upwards, and those from its target.
    paths: [Vec<u32>; 2],
}

/// The arc that leaves: that of a node on one of the paths.
struct Leaving {
    side: usize,
    place: usize,
    mass: i64,
    gate: Gate,
    /// Whether its subtree is the lesser part of the ring.
    is_small: bool,
}

impl<'a, T: Integer> Tour<'a, T> {
    /// The basis is brought up to date by [`Tour::finish`].
    pub fn new(basis: &'a mut Basis<T>) -> Self {
        let (root, arc) = (basis.len() as u32, basis.len() as u32 + 1);
        let (mut node_at, mut stops, mut last) = (vec![root], vec![[0; 2]; basis.len()], root);
        for node in basis.preorder().into_iter().chain([root]) {
            while last != basis.links[node as usize].parent {
                stops[last as usize][1] = node_at.len() as u32;
                node_at.push(arc);
                last = basis.links[last as usize].parent;
            }
            if node != root {
                stops[node as usize][0] = node_at.len() as u32;
                node_at.extend([arc, node]);
                last = node;
            }
        }
        let step = |(&Link { parent, flow, .. }, &upward): (&Link, &bool)| Step {
            parent,
            visit: 0,
            upward,
            flow,
        };
        let (steps, ring) = (
            basis.links.iter().zip(&basis.upward).map(step).collect(),
            Ring::new(node_at, &basis.potentials),
        );
        Self { basis, steps, stops, ring, visit: 0, paths: Default::default() }
    }

    pub fn finish(self) {
        for (node, &Step { parent, upward, flow, .. }) in self.steps.iter().enumerate() {
            self.basis.links[node] = Link { parent, size: 1, flow };
            self.basis.upward[node] = upward;
            self.basis.potentials[node] =
                self.ring.potential(node) - self.ring.potential(parent as usize);
        }
        self.basis.rebuild();
    }

    #[inline(always)]
    pub fn reduced_cost(&self, source: u32, target: u32, cost: T) -> T {
        cost - self.ring.potential(source as usize)
            + self.ring.potential(self.basis.first_target + target as usize)
    }

    /// As [`Basis::pivot`].
    pub fn pivot(&mut self, source: usize, target: usize, reduced_cost: T) -> usize {
        let ends = [source, self.basis.first_target + target];
        let leaving = self.climb(ends).unwrap_or_else(|| self.push_round(ends));
        let Leaving { side, place, mass, gate, is_small } = leaving;
        let path = &self.paths[side][..=place];
        let (mut step, mut stops) =
            ((ends[1 - side] as u32, mass, side == 0), self.stops[path[place] as usize]);
        for &node in path {
            let own = &mut self.steps[node as usize];
            let turned = (node, own.flow, !own.upward);
            (own.parent, own.flow, own.upward) = std::mem::replace(&mut step, turned);
            let [down, up] = std::mem::replace(&mut self.stops[node as usize], stops);
            stops = [up, down];
        }
        let shift = if side == 0 { reduced_cost } else { -reduced_cost };
        let work = self.ring.rehang(gate, [ends[side], ends[1 - side]], shift, is_small);
        self.ring.tidy(&mut self.stops);
        work + 4 * (self.paths[0].len() + self.paths[1].len())
    }

    /// Fills the paths up to the apex of the cycle. It stops short at an arc without flow that
    /// blocks the cycle; in a strongly feasible tree, those are above the source.
    fn climb(&mut self, ends: [usize; 2]) -> Option<Leaving> {
        if self.visit == u16::MAX {
            self.steps.iter_mut().for_each(|step| step.visit = 0);
            self.visit = 0;
        }
        self.visit += 1;
        self.paths.iter_mut().for_each(Vec::clear);
        let (root, mut at, mut may_block) = (self.basis.len(), ends, true);
        while at != [root; 2] {
            for side in [0, 1] {
                let (node, step) = (at[side], &mut self.steps[at[side]]);
                if node == root {
                    continue;
                }
                if std::mem::replace(&mut step.visit, self.visit) == self.visit {
                    let other = &mut self.paths[1 - side];
                    other.truncate(
                        other.iter().rposition(|&met| met as usize == node).expect("visited"),
                    );
                    return None;
                }
                self.paths[side].push(node as u32);
                at[side] = step.parent as usize;
                if side == 0 && step.flow == 0 && std::mem::take(&mut may_block) {
                    let gate = self.ring.gate(self.stops[node]);
                    if let (is_small, false) = self.ring.survey(gate, ends[1]) {
                        return Some(Leaving {
                            side,
                            place: self.paths[0].len() - 1,
                            mass: 0,
                            gate,
                            is_small,
                        });
                    }
                }
            }
        }
        None
    }

    /// Moves as much mass round the cycle as it takes. Of the arcs that block it, the last leaves.
    fn push_round(&mut self, ends: [usize; 2]) -> Leaving {
        let [down, up] = [0, 1].map(|side| {
            let mut least = (i64::MAX, 0);
            for (place, &node) in self.paths[side].iter().enumerate() {
                let Step { upward, flow, .. } = self.steps[node as usize];
                let blocks = (upward == (side == 0)) & (flow - (side as i64) < least.0);
                least = std::hint::select_unpredictable(blocks, (flow, place), least);
            }
            least
        });
        let (side, (mass, place)) = if down.0 < up.0 { (0, down) } else { (1, up) };
        for (path, change) in self.paths.iter().zip([-mass, mass]) {
            for &node in path {
                let step = &mut self.steps[node as usize];
                step.flow += if step.upward { change } else { -change };
            }
        }
        let gate = self.ring.gate(self.stops[self.paths[side][place] as usize]);
        Leaving { side, place, mass, gate, is_small: self.ring.survey(gate, ends[side]).0 }
    }
}
