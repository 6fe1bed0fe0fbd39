//! A graph Laplacian, as in a Newton step, solved in nearly linear time.
//!
//! Conjugate gradients are preconditioned by the approximate elimination of Gao, Kyng and Spielman:
//! where exact elimination of a node joins its neighbours in a clique, it samples a tree with the
//! same expectation. The graph never grows, and conductances of any range are handled alike.

use std::ops::Range;

use crate::{Control, Stopped, scramble};

/// Ten or twenty are usual. An inexact result still points uphill, and the caller checks its step.
const MOST_ITERATIONS: usize = 200;

#[derive(Debug, Clone, Copy)]
pub struct Link {
    pub nodes: [u32; 2],
    pub conductance: f64,
}

impl Link {
    /// From its first node to its second.
    #[inline]
    pub fn fall(&self, potentials: &[f64]) -> f64 {
        potentials[self.nodes[0] as usize] - potentials[self.nodes[1] as usize]
    }
}

/// Potentials whose net outflow at each node is `supply`, to a relative `tolerance` in the 1-norm.
///
/// One node of each connected part has potential zero and absorbs that part's total supply.
pub fn solve_laplacian(
    links: &[Link],
    supply: &[f64],
    tolerance: f64,
    control: &Control,
) -> Result<Vec<f64>, Stopped> {
    let factor = Factor::new(links, supply.len(), control)?;
    let norm = |values: &[f64]| factor.pivots.iter().map(|p| values[p.node as usize].abs()).sum();
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let goal: f64 = norm(supply);
    let mut residual = supply.to_vec();
    let [mut solution, mut direction, mut scratch] = [(); 3].map(|()| vec![0.0; supply.len()]);
    let mut previous = f64::INFINITY;
    for _ in 0..MOST_ITERATIONS {
        if norm(&residual) <= tolerance * goal {
            break;
        }
        control.spend(4 * links.len())?;
        scratch.copy_from_slice(&residual);
        factor.solve(&mut scratch);
        let energy = dot(&residual, &scratch);
        direction.iter_mut().zip(&scratch).for_each(|(d, z)| *d = z + energy / previous * *d);
        previous = energy;
        outflow(links, &direction, &mut scratch);
        let step = energy / dot(&direction, &scratch);
        if !(step > 0.0 && step.is_finite()) {
            break;
        }
        solution.iter_mut().zip(&direction).for_each(|(x, d)| *x += step * d);
        residual.iter_mut().zip(&scratch).for_each(|(r, flow)| *r -= step * flow);
    }
    Ok(solution)
}

fn outflow(links: &[Link], potentials: &[f64], net: &mut [f64]) {
    net.fill(0.0);
    for link in links {
        let [a, b] = link.nodes.map(|node| node as usize);
        let flow = link.conductance * link.fall(potentials);
        net[a] += flow;
        net[b] -= flow;
    }
}

struct Pivot {
    node: u32,
    entries: u32,
    resistance: f64,
}

/// Nearly the Laplacian, as `L D Lᵀ`, by columns in the order of elimination.
#[derive(Default)]
pub struct Factor {
    pivots: Vec<Pivot>,
    /// For each pivot its neighbours, with their shares of its conductance.
    entries: Vec<(u32, f64)>,
    grounded: Vec<u32>,
}

/// The links of the nodes that are left. Links to eliminated nodes linger until they are read.
struct Graph {
    /// Each node has a run of these, and gets a longer one at the end when that is full.
    links: Vec<(u32, f64)>,
    nodes: Vec<Node>,
    is_gone: Vec<bool>,
}

#[derive(Clone, Copy, Default)]
struct Node {
    first: usize,
    room: u32,
    length: u32,
    degree: u32,
    touched_in: u32,
}

impl Graph {
    fn new(links: &[Link], count: usize) -> Self {
        let (mut nodes, mut total) = (vec![Node::default(); count], 0);
        links.iter().flat_map(|link| link.nodes).for_each(|end| nodes[end as usize].room += 1);
        for node in &mut nodes {
            (node.first, node.room) = (total, node.room + node.room / 2 + 2);
            total += node.room as usize;
        }
        let mut graph = Self { links: vec![(0, 0.0); total], nodes, is_gone: vec![false; count] };
        links.iter().for_each(|link| graph.join(link.nodes[0], link.nodes[1], link.conductance));
        graph
    }

    #[inline]
    fn join(&mut self, a: u32, b: u32, conductance: f64) {
        if conductance >= f64::MIN_POSITIVE {
            for (from, to) in [(a as usize, b), (b as usize, a)] {
                if self.nodes[from].length == self.nodes[from].room {
                    self.make_room(from);
                }
                let node = &mut self.nodes[from];
                self.links[node.first + node.length as usize] = (to, conductance);
                node.length += 1;
                node.degree += 1;
            }
        }
    }

    fn make_room(&mut self, node: usize) {
        let left = self.sweep(node);
        let node = &mut self.nodes[node];
        if 4 * node.length > 3 * node.room {
            (node.first, node.room) = (self.links.len(), 2 * node.room);
            self.links.extend_from_within(left);
            self.links.resize(node.first + node.room as usize, (0, 0.0));
        }
    }

    /// Drops the links of `node` that linger, and tells where the others are.
    #[inline]
    fn sweep(&mut self, node: usize) -> Range<usize> {
        let node = &mut self.nodes[node];
        let (run, mut kept) = (&mut self.links[node.first..][..node.length as usize], 0);
        for k in 0..run.len() {
            run[kept] = run[k];
            kept += usize::from(!self.is_gone[run[k].0 as usize]);
        }
        node.length = kept as u32;
        node.first..node.first + kept
    }

    /// Removes `node`, and gives `star` its links: one for each neighbour, the weakest first.
    fn remove(&mut self, node: usize, star: &mut Vec<(u32, f64)>, places: &mut [u32]) {
        self.is_gone[node] = true;
        star.clear();
        for k in self.sweep(node) {
            let (other, conductance) = self.links[k];
            self.nodes[other as usize].degree -= 1;
            match star.get_mut(places[other as usize] as usize).filter(|link| link.0 == other) {
                Some(parallel) => parallel.1 += conductance,
                None => {
                    places[other as usize] = star.len() as u32;
                    star.push((other, conductance));
                }
            }
        }
        star.sort_unstable_by_key(|&(_, conductance)| conductance.to_bits());
    }
}

impl Factor {
    /// Each sweep eliminates nodes of at most average degree, no two of them adjacent.
    pub fn new(links: &[Link], count: usize, control: &Control) -> Result<Self, Stopped> {
        let (mut graph, mut factor) = (Graph::new(links, count), Self::default());
        let mut left: Vec<_> = (0..count as u32).collect();
        let (mut places, mut sweep, mut star, mut sums) =
            (vec![0; count], 0u32, Vec::new(), Vec::new());
        while !left.is_empty() {
            sweep += 1;
            let degrees = left.iter().map(|&node| graph.nodes[node as usize].degree as usize);
            let average = degrees.sum::<usize>().div_ceil(left.len()) as u32;
            for &node in &left {
                let Node { degree, touched_in, .. } = graph.nodes[node as usize];
                if touched_in != sweep && degree <= average {
                    graph.remove(node as usize, &mut star, &mut places);
                    control.spend(32 * star.len())?;
                    star.iter().for_each(|link| graph.nodes[link.0 as usize].touched_in = sweep);
                    factor.eliminate(node, &star, &mut graph, &mut sums);
                }
            }
            left.retain(|&node| !graph.is_gone[node as usize]);
        }
        Ok(factor)
    }

    /// Joins each neighbour to one stronger neighbour, drawn in proportion to conductance.
    fn eliminate(
        &mut self,
        node: u32,
        star: &[(u32, f64)],
        graph: &mut Graph,
        sums: &mut Vec<f64>,
    ) {
        sums.clear();
        sums.extend(star.iter().scan(0.0, |sum, link| {
            *sum += link.1;
            Some(*sum)
        }));
        let Some(&total) = sums.last() else {
            return self.grounded.push(node);
        };
        let last = star.len() - 1;
        for (k, &(other, conductance)) in star[..last].iter().enumerate() {
            let uniform = (scramble((self.entries.len() + k) as u64) >> 11) as f64 / 2f64.powi(53);
            let stronger = total - sums[k];
            let drawn = sums[k] + uniform * stronger;
            let partner = k + 1 + sums[k + 1..last].partition_point(|&sum| sum < drawn);
            graph.join(other, star[partner].0, conductance * (stronger / total));
        }
        self.pivots.push(Pivot { node, entries: star.len() as u32, resistance: total.recip() });
        self.entries.extend(star.iter().map(|&(other, conductance)| (other, conductance / total)));
    }

    /// From supplies to potentials, roughly.
    pub fn solve(&self, values: &mut [f64]) {
        let mut rest = &self.entries[..];
        for pivot in &self.pivots {
            let (column, value);
            (column, rest) = rest.split_at(pivot.entries as usize);
            value = values[pivot.node as usize];
            column.iter().for_each(|&(other, share)| values[other as usize] += share * value);
        }
        self.grounded.iter().for_each(|&node| values[node as usize] = 0.0);
        let mut rest = &self.entries[..];
        for pivot in self.pivots.iter().rev() {
            let column;
            (rest, column) = rest.split_at(rest.len() - pivot.entries as usize);
            let mean: f64 =
                column.iter().map(|&(other, share)| share * values[other as usize]).sum();
            values[pivot.node as usize] = values[pivot.node as usize] * pivot.resistance + mean;
        }
    }
}
