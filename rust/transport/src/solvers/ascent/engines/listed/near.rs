//! Many dual steps at once, by Dijkstra's search on the arcs that are nearly tight.
//!
//! With large weights hardly two arcs become tight together, and a distance transform for each
//! would be far too slow. So all arcs with less slack than a *window* are listed. Until the steps
//! add up to the window, no other arc can become tight.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use dotmark_common::{Control, Groups};

use super::graph::{Graph, Pair, pair};
use super::hops::Labels;

pub struct Near {
    /// From each side: the other end and the cost.
    arcs: [Groups<(u32, f64)>; 2],
    /// Arcs that are not listed have at least this slack.
    pub window: f64,
}

pub type Potentials = [Vec<f64>; 2];

/// How far each node has moved when the search finds it; infinite until then.
type Rises = [Vec<f64>; 2];

impl Near {
    /// From the arcs with their costs, and the number of nodes on each side.
    pub fn new(arcs: &[(Pair, f64)], counts: [usize; 2], window: f64) -> Self {
        let arcs = [0, 1].map(|side| {
            let seen =
                arcs.iter().map(|(pair, cost)| (pair[side] as usize, (pair[1 - side], *cost)));
            Groups::new(counts[side], seen)
        });
        Self { arcs, window }
    }

    /// Steps until all of `wanted` can reach a root, or the window is used up. Returns whether any
    /// step fitted in.
    pub fn steps(
        &mut self,
        potentials: &mut Potentials,
        graph: &mut Graph,
        (labels, active): (&[Labels; 2], usize),
        wanted: &[u32],
        control: &Control,
    ) -> bool {
        let other = 1 - active;
        let (rises, last) = self.search(potentials, graph, (labels, active), wanted);
        if last == 0.0 {
            return false;
        }
        self.window -= last;
        let rise = |side: usize, node: u32| rises[side][node as usize].min(last);
        for (side, sign) in [(active, 1.0), (other, -1.0)] {
            for node in labels[side].unseen() {
                potentials[side][node as usize] += sign * rise(side, node);
            }
        }
        let is_loose = |arc: Pair| rise(active, arc[active]) < rise(other, arc[other]);
        graph.cut(other, labels[other].unseen(), is_loose);
        let mut new = Vec::new();
        for node in labels[active].unseen() {
            let closed = self.slacks(potentials, active, node).filter(|arc| arc.1 == 0.0);
            let closed = closed.filter(|&(end, _)| rise(active, node) > rise(other, end));
            new.extend(closed.map(|(end, _)| pair(active, node, end)));
        }
        graph.join(&new, control);
        true
    }

    /// By source.
    pub fn tight_arcs(&self, potentials: &Potentials) -> Vec<Pair> {
        let of = |source: u32| {
            let slacks =
                self.slacks(potentials, 0, source).inspect(|arc| debug_assert!(arc.1 >= 0.0));
            slacks.filter(|arc| arc.1 == 0.0).map(move |(target, _)| [source, target])
        };
        (0..potentials[0].len() as u32).flat_map(of).collect()
    }

    fn slacks(
        &self,
        potentials: &Potentials,
        side: usize,
        node: u32,
    ) -> impl Iterator<Item = (u32, f64)> {
        let (own, others) = (potentials[side][node as usize], &potentials[1 - side]);
        let arcs = self.arcs[side].of(node as usize).iter();
        arcs.map(move |&(end, cost)| (end, cost - own - others[end as usize]))
    }

    /// The rises, and the last of them.
    fn search(
        &self,
        potentials: &Potentials,
        graph: &Graph,
        (labels, active): (&[Labels; 2], usize),
        mut wanted: &[u32],
    ) -> (Rises, f64) {
        let other = 1 - active;
        let mut rises = [0, 1].map(|side| vec![0.0; potentials[side].len()]);
        labels[other].unseen().for_each(|node| rises[other][node as usize] = f64::INFINITY);
        // Positive floats order as their bits do. An active node's rise is its best offer so far.
        let mut offers = Vec::new();
        for node in labels[active].unseen() {
            let slacks =
                self.slacks(potentials, active, node).filter(|arc| labels[other].is_found(arc.0));
            let offer = slacks.map(|arc| arc.1).fold(f64::INFINITY, f64::min);
            rises[active][node as usize] = offer;
            offers.extend((offer < self.window).then_some(Reverse((offer.to_bits(), node))));
        }
        let (mut offers, mut level, mut last) = (BinaryHeap::from(offers), Vec::new(), 0.0);
        while let Some(Reverse((offer, first))) = offers.pop() {
            if rises[active][first as usize].to_bits() != offer {
                continue;
            }
            last = f64::from_bits(offer);
            level.push(first);
            while let Some(node) = level.pop() {
                for end in graph.flowing(active, node) {
                    if rises[other][end as usize] <= last {
                        continue;
                    }
                    rises[other][end as usize] = last;
                    for (next, slack) in self.slacks(potentials, other, end) {
                        let (offer, best) = (last + slack, &mut rises[active][next as usize]);
                        if offer < best.min(self.window) {
                            *best = offer;
                            match slack == 0.0 {
                                true => level.push(next),
                                false => offers.push(Reverse((offer.to_bits(), next))),
                            }
                        }
                    }
                }
            }
            let reached = wanted.iter().take_while(|&&node| rises[active][node as usize] <= last);
            wanted = &wanted[reached.count()..];
            if wanted.is_empty() {
                break;
            }
        }
        (rises, last)
    }
}
