//! The arcs of a network without their directions, as conductors.

use dotmark_common::{Link, Parts, rank};

use super::network::Network;

/// Lengths count as within this factor of the typical one.
const LENGTH_RANGE: f64 = 1e5;
/// All links to a dummy node together conduct as well as so many edges.
const SPARE_CONDUCTANCE: f64 = 100.0;

pub struct Circuit {
    pub links: Vec<Link>,
    /// Of each link, from its first node to its second and back, in typical lengths.
    pub lengths: Vec<[f32; 2]>,
    /// So many links are between nodes of the graph. They come first.
    pub inner: usize,
    nodes: usize,
}

impl Circuit {
    /// It has the `most` shortest edges of each node, and as many more as keep it connected.
    pub fn new(network: &Network, most: usize) -> Self {
        let (places, nodes) = (network.places(), network.len());
        let mut own = Vec::new();
        let mut limit = |node: usize| {
            own.clear();
            own.extend(network.steps(0, node).map(|step| rank(step.1)));
            if own.len() > most { *own.select_nth_unstable(most - 1).1 } else { u64::MAX }
        };
        let limits: Vec<u64> = (0..places).map(&mut limit).collect();
        let mut circuit = Self { links: Vec::new(), lengths: Vec::new(), inner: 0, nodes };
        let (mut parts, mut long) = (Parts::new(places), Vec::new());
        for tail in 0..places {
            for (head, length) in network.steps(0, tail) {
                let is_directed = network.edges.is_directed();
                let back = if is_directed { network.length(head, tail) } else { length };
                if tail > head && back.is_finite() {
                    continue;
                }
                if rank(length.min(back)) <= limits[tail].max(limits[head]) {
                    parts.join(tail, head);
                    circuit.add([tail, head], [length, back].map(|own| own / network.typical), 0.0);
                } else if parts.of(tail) != parts.of(head) {
                    long.push([tail, head].map(|node| node as u32));
                }
            }
        }
        for [tail, head] in long.into_iter().map(|ends| ends.map(|node| node as usize)) {
            if parts.join(tail, head) {
                let lengths = [network.length(tail, head), network.length(head, tail)];
                circuit.add([tail, head], lengths.map(|own| own / network.typical), 0.0);
            }
        }
        circuit.inner = circuit.links.len();
        for (tail, head, length) in network.dummy_arcs() {
            let resistance =
                if tail.min(head) < places { places as f64 / SPARE_CONDUCTANCE } else { 1.0 };
            circuit.add([tail, head], [length / network.typical, f64::INFINITY], resistance);
        }
        circuit
    }

    /// Without a `resistance`, the link has that of its length.
    fn add(&mut self, ends: [usize; 2], lengths: [f64; 2], resistance: f64) {
        let lengths = lengths.map(|own| if own.is_finite() { own.min(LENGTH_RANGE) } else { own });
        let own = lengths[0].min(lengths[1]).clamp(LENGTH_RANGE.recip(), LENGTH_RANGE);
        let conductance = if resistance > 0.0 { resistance } else { own }.recip();
        self.links.push(Link { nodes: ends.map(|node| node as u32), conductance });
        self.lengths.push(lengths.map(|own| own as f32));
    }

    /// The spanning forest whose links have the greatest `weight`, by Kruskal's method.
    pub fn heaviest(&self, weight: impl Fn(usize) -> f64) -> Vec<[u32; 2]> {
        let key = |k: usize| !rank(weight(k)) >> 32 << 32 | k as u64;
        let mut keys: Vec<u64> = (0..self.links.len()).map(key).collect();
        keys.sort_unstable();
        let mut parts = Parts::new(self.nodes);
        let ends = keys.into_iter().map(|key| self.links[key as u32 as usize].nodes);
        ends.filter(|&[a, b]| parts.join(a as usize, b as usize)).collect()
    }
}
