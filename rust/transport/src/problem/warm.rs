//! The answer to another problem with the same bins, as a place to begin.
//!
//! Nothing in it is trusted. Its plan need not fit the masses, nor its potentials the costs.

use dotmark_common::Groups;

use super::Masses;
use super::plan::{Entry, Flow};
use crate::ground::Ground;

#[derive(Debug, Clone, Default)]
pub struct WarmStart {
    /// In any unit of mass. What was left unmatched goes to a dummy node, or comes from one.
    pub plan: Vec<Flow>,
    /// `u` and `v`, with NaN where nothing is known.
    pub potentials: [Vec<f64>; 2],
}

impl WarmStart {
    /// For just the bins of `masses` and in their unit, with no pair that is forbidden or not worth
    /// moving.
    pub(crate) fn fitted(&self, masses: &Masses, ground: &Ground) -> Self {
        let counts = [masses.source.len(), masses.target.len()];
        let [last_source, last_target] = [0, 1].map(|side| ground.places(side) as u32);
        let threshold = ground.dummy.filter(|dummy| dummy.between.is_finite());
        let threshold = threshold.map_or(f64::MAX, |dummy| dummy.leaving[0] + dummy.leaving[1]);
        let has_costs = ground.graph().is_none() && (ground.dummy.is_some() || ground.may_forbid());
        let mut plan = Vec::with_capacity(self.plan.len());
        for &flow in self.plan.iter().filter(|flow| flow.mass > 0.0 && flow.mass.is_finite()) {
            if (0..2).any(|side| flow.end(side) >= counts[side]) {
                continue;
            } else if !has_costs || flow.cost(ground) <= threshold {
                plan.push(flow);
            } else if threshold < f64::MAX {
                plan.push(Flow { target: last_target, ..flow });
                plan.push(Flow { source: last_source, ..flow });
            }
        }
        let sent = |is_dummy: bool| -> f64 {
            let flows = plan.iter().filter(|flow| (flow.source == last_source) == is_dummy);
            flows.map(|flow| flow.mass).sum()
        };
        let dummy_mass = masses.source.get(last_source as usize).copied().unwrap_or(0);
        let factor = (masses.total - dummy_mass) as f64 / sent(false);
        let between = dummy_mass as f64 - factor * sent(true);
        plan.iter_mut().for_each(|flow| flow.mass *= factor);
        plan.retain(|flow| flow.mass.is_normal());
        if threshold < f64::MAX && between > 0.0 {
            plan.push(Flow { source: last_source, target: last_target, mass: between });
        }
        let potentials = [0, 1].map(|side| {
            let given = self.potentials[side].iter().take(ground.places(side));
            let known = given.map(|&value| if value.is_finite() { value } else { f64::NAN });
            known.chain(std::iter::repeat(f64::NAN)).take(counts[side]).collect()
        });
        Self { plan, potentials }
    }

    /// The pairs of the plan, each once.
    pub(crate) fn support(&self) -> Vec<(usize, usize)> {
        let targets = Groups::new(
            self.potentials[0].len(),
            self.plan.iter().map(|flow| (flow.end(0), flow.target)),
        );
        let (mut pairs, mut last_source) = (Vec::new(), vec![usize::MAX; self.potentials[1].len()]);
        for source in 0..self.potentials[0].len() {
            for target in targets.of(source).iter().map(|&target| target as usize) {
                if std::mem::replace(&mut last_source[target], source) != source {
                    pairs.push((source, target));
                }
            }
        }
        pairs
    }

    /// The mass that the plan has in each bin of a side.
    pub(crate) fn marginal(&self, side: usize) -> Vec<f64> {
        let mut sums = vec![0.0; self.potentials[side].len()];
        self.plan.iter().for_each(|flow| sums[flow.end(side)] += flow.mass);
        sums
    }

    /// The plan, with each entry changed as much as the end that gains least. So no bin is overfull,
    /// except by rounding.
    pub(crate) fn within(&self, masses: [&[i64]; 2]) -> impl Iterator<Item = Entry> {
        let before = [0, 1].map(|side| self.marginal(side));
        self.plan.iter().map(move |flow| {
            let [sent, received] = [0, 1].map(|side| {
                flow.mass / before[side][flow.end(side)] * masses[side][flow.end(side)] as f64
            });
            Entry::new(flow.end(0), flow.end(1), sent.min(received).round() as i64)
        })
    }

    /// Among other bins, of which there are `counts`. `number` takes a side and one of its bins.
    pub(crate) fn renumbered(
        &self,
        counts: [usize; 2],
        number: impl Fn(usize, usize) -> Option<usize>,
    ) -> Self {
        let moved = |flow: &Flow| {
            let (source, target) = (number(0, flow.end(0))?, number(1, flow.end(1))?);
            Some(Flow { source: source as u32, target: target as u32, ..*flow })
        };
        let potentials = [0, 1].map(|side| {
            let mut potentials = vec![f64::NAN; counts[side]];
            for (bin, &potential) in self.potentials[side].iter().enumerate() {
                number(side, bin).into_iter().for_each(|new| potentials[new] = potential);
            }
            potentials
        });
        Self { plan: self.plan.iter().filter_map(moved).collect(), potentials }
    }

    pub(crate) fn swap_sides(&mut self) {
        self.plan.iter_mut().for_each(|flow| std::mem::swap(&mut flow.source, &mut flow.target));
        self.potentials.reverse();
    }
}
