//! Nodes and edges: the cost is a power of the length of the shortest path.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::hash::{BuildHasherDefault, Hasher};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dotmark_common::{Control, Groups, Stopped, rank, scramble};

use super::Grids;

/// A neighbour, and the length of the edge to it.
type Step = (u32, f64);

/// The edges of a graph, which any number of problems may share.
pub struct Edges {
    /// By increasing neighbour, each once.
    forward: Groups<Step>,
    /// The same against the direction of the edges, if they have one.
    backward: Option<Groups<Step>>,
    /// All lengths are whole numbers.
    pub(crate) whole: bool,
}

impl Edges {
    /// Each edge has its tail, its head and a finite length that is not negative. Of parallel
    /// edges the shortest counts.
    pub fn new(
        nodes: usize,
        edges: impl Iterator<Item = (u32, u32, f64)> + Clone,
        directed: bool,
    ) -> Self {
        let edges = edges.filter(|edge| edge.0 != edge.1);
        let whole = edges.clone().all(|edge| edge.2.fract() == 0.0);
        let along = edges.clone().map(|(tail, head, length)| (tail as usize, (head, length)));
        let against = edges.map(|(tail, head, length)| (head as usize, (tail, length)));
        let (forward, backward) = match directed {
            true => (Groups::new(nodes, along), Some(Groups::new(nodes, against))),
            false => (Groups::new(nodes, against.chain(along)), None),
        };
        let backward = backward.map(|steps| steps.tidied(without_parallels));
        Self { forward: forward.tidied(without_parallels), backward, whole }
    }

    pub(crate) fn nodes(&self) -> usize {
        self.forward.keys()
    }

    pub(crate) fn is_directed(&self) -> bool {
        self.backward.is_some()
    }

    pub(crate) fn arcs(&self) -> usize {
        (0..self.nodes()).map(|node| self.steps(0, node).len()).sum()
    }

    /// From a source, on side 0, they lead along the edges. From a target they lead against them.
    #[inline]
    pub(crate) fn steps(&self, side: usize, node: usize) -> &[Step] {
        self.backward.as_ref().filter(|_| side == 1).unwrap_or(&self.forward).of(node)
    }

    /// Infinite if there is no such edge.
    pub(crate) fn length(&self, tail: usize, head: usize) -> f64 {
        let steps = self.steps(0, tail);
        let place = steps.binary_search_by_key(&(head as u32), |step| step.0);
        place.map_or(f64::INFINITY, |place| steps[place].1)
    }

    /// Dijkstra's search from a node of `side`. It only goes where it lowers `reached`, shows
    /// those nodes to `visit`, nearest first, and ends when that returns false.
    pub(crate) fn search(
        &self,
        side: usize,
        first: usize,
        reached: &mut [f64],
        mut visit: impl FnMut(usize, f64) -> bool,
    ) {
        // Lengths order as their bits do.
        let key = |way: f64, node: u32| Reverse(u128::from(way.to_bits()) << 32 | u128::from(node));
        let mut queue = BinaryHeap::new();
        if std::mem::replace(&mut reached[first], 0.0) > 0.0 {
            queue.push(key(0.0, first as u32));
        }
        while let Some(Reverse(found)) = queue.pop() {
            let (way, node) = (f64::from_bits((found >> 32) as u64), found as u32 as usize);
            if way > reached[node] {
                continue;
            }
            if !visit(node, way) {
                return;
            }
            for &(next, length) in self.steps(side, node) {
                if way + length < reached[next as usize] {
                    reached[next as usize] = way + length;
                    queue.push(key(way + length, next));
                }
            }
        }
    }
}

fn without_parallels(steps: &mut [Step]) -> usize {
    steps.sort_unstable_by_key(|step| (step.0, rank(step.1)));
    let mut kept = 0;
    for k in 0..steps.len() {
        if kept == 0 || steps[kept - 1].0 != steps[k].0 {
            steps[kept] = steps[k];
            kept += 1;
        }
    }
    kept
}

/// The ground of one problem.
pub struct Graph {
    pub(crate) edges: Arc<Edges>,
    pub(crate) p: f64,
    /// Grids whose cells are the nodes, if the edges are their steps but for some cells that have none.
    pub(crate) lattice: Option<Grids>,
    found: Mutex<Found>,
}

/// What the passes over a problem leave for those after them.
#[derive(Default)]
pub(crate) struct Found {
    /// By source and target. A search for each entry of a plan would take far longer than the solve.
    pub costs: HashMap<(u32, u32), f64, BuildHasherDefault<PairHasher>>,
    /// The ends of the arcs in the last optimal tree.
    pub tree: Vec<[u32; 2]>,
}

/// The standard one would take a tenth of a small solve.
#[derive(Default)]
pub(crate) struct PairHasher(u64);

impl Hasher for PairHasher {
    fn write(&mut self, bytes: &[u8]) {
        self.0 = bytes.iter().fold(self.0, |sum, &byte| sum << 8 | u64::from(byte));
    }

    fn finish(&self) -> u64 {
        scramble(self.0)
    }
}

/// The least `cost - potential` over some nodes, the node that gives it, and that cost.
type Nearest = (f64, u32, f64);

impl Graph {
    pub fn new(edges: Arc<Edges>, p: f64, lattice: Option<Grids>) -> Self {
        Self { edges, p, lattice, found: Mutex::default() }
    }

    pub(crate) fn found(&self) -> MutexGuard<'_, Found> {
        self.found.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn cost_of(&self, length: f64) -> f64 {
        match self.p {
            1.0 => length,
            2.0 => length * length,
            p => length.powf(p),
        }
    }

    pub(crate) fn cost(&self, i: usize, j: usize) -> f64 {
        if i == j {
            return 0.0;
        }
        *self.found().costs.entry((i as u32, j as u32)).or_insert_with(|| {
            let mut reached = vec![f64::INFINITY; self.edges.nodes()];
            self.edges.search(0, i, &mut reached, |node, _| node != j);
            self.cost_of(reached[j])
        })
    }

    /// For each node, among those of `side` whose potential is not NaN.
    pub(crate) fn nearest(
        &self,
        side: usize,
        potentials: &[f64],
        control: &Control,
    ) -> Result<Vec<Nearest>, Stopped> {
        let own = |(node, potential): (u32, &f64)| ((-potential).min(f64::INFINITY), node, 0.0);
        let mut best: Vec<Nearest> = (0..).zip(potentials).map(own).collect();
        let key = |value: f64| Reverse(rank(value));
        let starts = best.iter().filter(|own| own.0.is_finite());
        let mut queue: BinaryHeap<_> = starts.map(|own| (key(own.0), own.1)).collect();
        if self.p != 1.0 {
            // A search can end wherever a node with a greater potential has come as near.
            let mut reached = vec![f64::INFINITY; best.len()];
            while let Some((_, origin)) = queue.pop() {
                let mut work = 0;
                self.edges.search(side, origin as usize, &mut reached, |node, way| {
                    let cost = self.cost_of(way);
                    if cost - potentials[origin as usize] < best[node].0 {
                        best[node] = (cost - potentials[origin as usize], origin, cost);
                    }
                    work += 64;
                    true
                });
                control.spend(work)?;
            }
        }
        // Plain lengths add up, so one search serves all.
        while let Some((found, node)) = queue.pop() {
            let (value, origin, way) = best[node as usize];
            if found != key(value) {
                continue;
            }
            for &(next, length) in self.edges.steps(side, node as usize) {
                let value = way + length - potentials[origin as usize];
                if value < best[next as usize].0 {
                    best[next as usize] = (value, origin, way + length);
                    queue.push((key(value), next));
                }
            }
            control.spend(64)?;
        }
        Ok(best)
    }
}
