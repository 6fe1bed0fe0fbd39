//! The shortlists of Gottschlich and Schuhmacher: each source's cheapest targets.

use std::num::Wrapping;

use super::basis::Basis;
use super::pricing::{Arc, Pricing};
use super::scale::{Narrow, Scaled};
use crate::error::Result;
use dotmark_common::Control;

/// The parameters s, k and p of the shortlist method; `None` picks the default.
#[derive(Debug, Clone, Copy, Default)]
pub struct ShortlistSettings {
    /// Targets per list: 15, and 15 more for each doubling of the targets past 400.
    pub length: Option<usize>,
    /// A search ends with the list that brings this many improving arcs together: the length.
    pub candidates: Option<usize>,
    /// Or, given one such arc, after this percentage of the lists: 5.
    pub percent: Option<f64>,
}

impl ShortlistSettings {
    pub fn length(&self, targets: usize) -> usize {
        let default = 15 + (15.0 * (targets as f64 / 400.0).log2()) as usize;
        self.length.unwrap_or(default).clamp(1, targets)
    }
}

pub struct Shortlists {
    arcs: Vec<Arc<Narrow>>,
    starts: Vec<usize>,
    candidates: usize,
    lists_per_search: usize,
    position: usize,
}

impl Shortlists {
    pub fn new(
        costs: &Scaled<Narrow>,
        settings: ShortlistSettings,
        control: &Control,
    ) -> Result<Self> {
        let (sources, targets) = costs.costs.shape();
        let length = settings.length(targets);
        let (mut arcs, mut starts) = (Vec::with_capacity(sources * length), vec![0]);
        let (mut buffer, mut ranked) = (Vec::new(), Vec::new());
        for source in 0..sources {
            let row = costs.costs.row(source, 0..targets, &mut buffer).iter().enumerate();
            ranked.clear();
            ranked.extend(
                row.filter(|(_, cost)| cost.is_finite()).map(|(j, &cost)| (costs.convert(cost), j)),
            );
            if ranked.len() > length {
                ranked.select_nth_unstable(length);
                ranked.truncate(length);
            }
            ranked.sort_unstable();
            arcs.extend(ranked.iter().map(|&(cost, target)| Arc::new(source, target, cost)));
            starts.push(arcs.len());
            control.spend(targets * costs.costs.effort())?;
        }
        let lists_per_search =
            (settings.percent.unwrap_or(5.0) / 100.0 * sources as f64).ceil() as usize;
        Ok(Self {
            arcs,
            starts,
            candidates: settings.candidates.unwrap_or(length),
            lists_per_search,
            position: 0,
        })
    }

    /// The arcs of one source, cheapest first.
    pub fn of(&self, source: usize) -> &[Arc<Narrow>] {
        &self.arcs[self.starts[source]..self.starts[source + 1]]
    }
}

impl Pricing<Narrow> for Shortlists {
    fn find_entering(
        &mut self,
        basis: &Basis<Narrow>,
        control: &Control,
    ) -> Result<Option<Arc<Narrow>>> {
        let (potentials, lists) = (basis.potentials(), self.starts.len() - 1);
        let (mut best, mut found) = (Arc::<Narrow>::default(), 0);
        for searched in 1..=lists {
            let list = self.of(self.position);
            for arc in list {
                let cost = arc.reduced_cost(potentials);
                found += usize::from(cost < Wrapping(0));
                if cost < best.cost {
                    best = Arc { cost, ..*arc };
                }
            }
            control.spend(list.len())?;
            self.position = (self.position + 1) % lists;
            if found >= self.candidates || (found > 0 && searched >= self.lists_per_search) {
                break;
            }
        }
        Ok((found > 0).then_some(best))
    }
}
