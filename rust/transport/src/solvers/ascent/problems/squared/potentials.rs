//! The potentials, and the arcs that they make tight.

use dotmark_common::Control;

use crate::ground::Dummies;
use crate::search::transform::Transform;
use crate::solvers::ascent::engines::joined;
use crate::solvers::ascent::engines::listed::graph::Pair;
use crate::solvers::ascent::problems::resolution::Resolution;

/// A thread is worth waking for the arcs of so many sources.
const MIN_SHARE: usize = 2000;

pub struct Prices {
    transform: Transform,
    /// The cell of each node. A side's dummy node, if it has mass, is one more node after these.
    pub cells: [Vec<u32>; 2],
    /// The node at each cell that has one.
    nodes: [Vec<u32>; 2],
    dummy: Option<Dummies>,
    pub potentials: [Vec<f64>; 2],
}

impl Prices {
    /// The bins with mass become nodes. `v` is by bin, and the sources have no potentials yet.
    pub fn new(level: &Resolution, v: Vec<f64>) -> Self {
        let occupied = |side: usize| (0u32..).zip(&level.masses[side]).filter(|bin| *bin.1 > 0);
        let in_place = |&bin: &u32| (bin as usize) < level.cells();
        let cells: [Vec<u32>; 2] =
            [0, 1].map(|side| occupied(side).map(|bin| bin.0).filter(in_place).collect());
        let nodes = cells.each_ref().map(|cells| {
            let mut nodes = vec![0; level.cells()];
            (0..).zip(cells).for_each(|(node, &cell)| nodes[cell as usize] = node);
            nodes
        });
        let v = occupied(1).map(|(bin, _)| v[bin as usize]).collect();
        let potentials = [vec![0.0; occupied(0).count()], v];
        let transform = Transform::new(level.shape, level.axes);
        Self { transform, cells, nodes, dummy: level.dummy, potentials }
    }

    pub fn count(&self, side: usize) -> usize {
        self.potentials[side].len()
    }

    pub fn node(&self, side: usize, cell: usize) -> Option<usize> {
        let node = self.nodes[side][cell] as usize;
        (self.cells[side].get(node) == Some(&(cell as u32))).then_some(node)
    }

    pub fn bin(&self, side: usize, node: usize) -> usize {
        self.cells[side].get(node).map_or(self.nodes[side].len(), |&cell| cell as usize)
    }

    /// Gives one side the greatest potentials that are feasible.
    pub fn tighten(&mut self, side: usize, control: &Control) {
        let survey = self.survey(side, |_| true, control);
        let potentials = (0..survey.prices.count(side)).map(|node| survey.least(node)).collect();
        self.potentials[side] = potentials;
    }

    /// By source.
    pub fn tight_arcs(&mut self, control: &Control) -> Vec<Pair> {
        self.arcs_within(0.0, |pair, _| pair, control)
    }

    /// What is `kept` of each arc with at most this `slack`, and of its cost; by source. The slack
    /// must be less than twice the least weight.
    pub fn arcs_within<T: Send>(
        &mut self,
        slack: f64,
        kept: impl Fn(Pair, f64) -> T + Sync,
        control: &Control,
    ) -> Vec<T> {
        let survey = self.survey(0, |_| true, control);
        let [u, v] = &survey.prices.potentials;
        let share = control.share(u.len(), MIN_SHARE);
        joined(control.map((0..).step_by(share).zip(u.chunks(share)), |(first, u)| {
            let mut arcs = Vec::new();
            for (source, u) in (first..).zip(u) {
                debug_assert!(survey.slack(source) >= 0.0);
                survey.arcs(source, u + slack, |target, value| {
                    arcs.push(kept([source as u32, target], value + v[target as usize]));
                });
            }
            arcs
        }))
    }

    /// The potentials of the targets by cell, with the greatest feasible ones where there is no mass.
    pub fn on_all_targets(mut self, control: &Control) -> Vec<f64> {
        self.tighten(0, control);
        let leaving = self.survey(1, |_| true, control).leaving;
        let mut all: Vec<f64> = self.transform.values().iter().map(|v| v.min(leaving)).collect();
        self.cells[1]
            .iter()
            .zip(&self.potentials[1])
            .for_each(|(&cell, &v)| all[cell as usize] = v);
        all
    }

    /// Looks from `side` at those nodes of the other side that are `chosen`.
    pub fn survey(
        &mut self,
        side: usize,
        chosen: impl Fn(u32) -> bool,
        control: &Control,
    ) -> Survey<'_> {
        let (cells, others) = (&self.cells[1 - side], &self.potentials[1 - side]);
        let value = |node: usize| if chosen(node as u32) { -others[node] } else { f64::INFINITY };
        self.transform.run(
            cells.iter().enumerate().map(|(node, &cell)| (cell as usize, value(node))),
            control,
        );
        let (mut leaving, mut from_dummy) = (f64::INFINITY, Vec::new());
        if let Some(dummy) = self.dummy {
            if others.len() > cells.len() {
                leaving = dummy.leaving[side] + value(cells.len());
            }
            if self.count(side) > self.cells[side].len() {
                let cost =
                    |node| if node < cells.len() { dummy.leaving[1 - side] } else { dummy.between };
                from_dummy.extend((0..others.len()).map(|node| cost(node) + value(node)));
            }
        }
        Survey { prices: self, side, leaving, from_dummy }
    }
}

/// For the nodes of one side: the values `cost - potential` of some nodes of the other.
pub struct Survey<'a> {
    pub prices: &'a Prices,
    side: usize,
    /// From any cell to the other side's dummy node.
    leaving: f64,
    /// From this side's dummy node to each node.
    from_dummy: Vec<f64>,
}

impl Survey<'_> {
    #[inline]
    pub fn least(&self, node: usize) -> f64 {
        match self.prices.cells[self.side].get(node) {
            Some(&cell) => self.prices.transform.values()[cell as usize].min(self.leaving),
            None => self.from_dummy.iter().copied().fold(f64::INFINITY, f64::min),
        }
    }

    #[inline]
    pub fn slack(&self, node: usize) -> f64 {
        self.least(node) - self.prices.potentials[self.side][node]
    }

    /// Visits the other ends of the arcs of `node` whose value is at most `limit`, with that value.
    /// The limit must be less than twice the least weight above the least value.
    #[inline]
    pub fn arcs(&self, node: usize, limit: f64, mut visit: impl FnMut(u32, f64)) {
        let (prices, other) = (self.prices, 1 - self.side);
        let Some(&cell) = prices.cells[self.side].get(node) else {
            let within = (0..).zip(&self.from_dummy).filter(|arc| *arc.1 <= limit);
            return within.for_each(|(end, &value)| visit(end, value));
        };
        let nodes = &prices.nodes[other];
        prices.transform.origins(cell as usize, limit, |cell, value| visit(nodes[cell], value));
        if self.leaving <= limit {
            visit(prices.cells[other].len() as u32, self.leaving);
        }
    }
}
