//! The bins that take part in a solve, and the way back to the caller's.

use super::Masses;
use super::plan::Entry;
use crate::error::Result;
use crate::ground::{Costs, Ground};
use dotmark_common::Control;

/// The caller's numbers of some sources and targets.
pub struct Bins {
    pub sources: Vec<u32>,
    pub targets: Vec<u32>,
}

impl Bins {
    pub fn occupied(masses: &Masses) -> Self {
        let occupied =
            |masses: &[i64]| (0..).zip(masses).filter(|bin| *bin.1 > 0).map(|bin| bin.0).collect();
        Self { sources: occupied(&masses.source), targets: occupied(&masses.target) }
    }

    pub fn costs<'a>(&self, ground: &Ground<'a>) -> Costs<'a> {
        ground.among(&self.sources, &self.targets)
    }

    /// Puts points in spatial order, which on a line is sorted, and gives the costs in that order.
    pub fn arrange<'a>(&mut self, ground: &Ground<'a>, control: &Control) -> Result<Costs<'a>> {
        let mut costs = self.costs(ground);
        if let Some(points) = costs.points_mut() {
            points.arrange([Some(&mut self.sources), Some(&mut self.targets)], control)?;
        }
        Ok(costs)
    }

    pub fn masses(&self, all: &Masses) -> Masses {
        let pick =
            |bins: &[u32], masses: &[i64]| bins.iter().map(|&bin| masses[bin as usize]).collect();
        Masses {
            source: pick(&self.sources, &all.source),
            target: pick(&self.targets, &all.target),
            total: all.total,
        }
    }

    /// From a side and one of the caller's bins to its number among these, if it has one.
    pub fn numbers(&self, all: &Masses) -> impl Fn(usize, usize) -> Option<usize> + use<> {
        let numbers = [0, 1].map(|side| {
            let (bins, mut numbers) =
                ([&self.sources, &self.targets][side], vec![None; all.side(side).len()]);
            (0u32..).zip(bins).for_each(|(new, &old)| numbers[old as usize] = Some(new));
            numbers
        });
        move |side, old| numbers[side].get(old).copied().flatten().map(|new| new as usize)
    }

    /// Gives a plan among these bins the caller's numbers.
    pub fn renumber(&self, plan: &mut [Entry]) {
        for entry in plan {
            entry.source = self.sources[entry.source as usize];
            entry.target = self.targets[entry.target as usize];
        }
    }

    /// Potentials of these bins as those of all; the others get NaN.
    pub fn scatter(&self, [u, v]: &[Vec<f64>; 2], all: &Masses) -> [Vec<f64>; 2] {
        let scatter = |bins: &[u32], values: &[f64], count: usize| {
            let mut all = vec![f64::NAN; count];
            bins.iter().zip(values).for_each(|(&bin, &value)| all[bin as usize] = value);
            all
        };
        [scatter(&self.sources, u, all.source.len()), scatter(&self.targets, v, all.target.len())]
    }
}
