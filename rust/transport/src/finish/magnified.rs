//! Masses at one magnification.
//!
//! The first level is the problem's own integer masses. If their remainders matter to the cost, a
//! finer level magnifies them, beside the part of each flow that they could displace. The rest of
//! each flow is held back. This is iterative refinement, as Gleixner, Steffy and Wolter (2016) do it
//! for linear programs.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::remainders::Remainders;
use crate::problem::plan::Entry;
use crate::problem::plan::Flow;
use crate::problem::{Masses, Pass, Precision, Problem, Start};

pub struct Magnified<'a> {
    pub problem: &'a Problem<'a>,
    pub masses: Cow<'a, Masses>,
    /// One unit of this level, in those of the first: a power of two.
    unit: f64,
    /// How much of each flow takes part; infinite on the first level.
    room: f64,
    held_back: BTreeMap<(u32, u32), f64>,
}

impl<'a> Magnified<'a> {
    pub fn first(problem: &'a Problem<'a>) -> Self {
        let masses = Cow::Borrowed(&problem.masses.counts);
        Self { problem, masses, unit: 1.0, room: f64::INFINITY, held_back: BTreeMap::new() }
    }

    /// The level that adds to `plan` as much of the `remainders` as 60 bits can, and takes that from them.
    pub fn finer(problem: &'a Problem<'a>, plan: &[Flow], remainders: &mut Remainders) -> Self {
        // No flow has to change by more than all remainders.
        let room = 2.0 * remainders.total();
        let counts = &problem.masses.counts;
        let flows = plan.len() + remainders.len();
        let unit = 2f64.powf(((room * flows as f64).log2().ceil() - 57.0).max(-1074.0));
        let mut level = Self::around(problem, plan, unit, room);
        let Masses { source, target, total } = level.masses.to_mut();
        let mut sides = [source, target];
        remainders.take_whole(unit, &mut sides);
        let totals = sides.each_ref().map(|side| side.iter().sum::<i64>());
        *total = totals[0].max(totals[1]);
        for side in 0..2 {
            sides[side][counts.heaviest(side)] += *total - totals[side];
        }
        level
    }

    /// The same level with only the masses that `plan` moves.
    pub fn reduced_to(&self, plan: Vec<Entry>) -> Self {
        if !self.is_first() {
            return Self::around(self.problem, &self.flows(plan), self.unit, self.room);
        }
        Self { masses: Cow::Owned(self.masses.moved_by(&plan)), ..Self::first(self.problem) }
    }

    fn around(problem: &'a Problem<'a>, plan: &[Flow], unit: f64, room: f64) -> Self {
        // The largest flow gets as much room as the others together, so that the zero of the
        // potentials stays where the mass is.
        let largest = plan.iter().map(|flow| flow.mass).fold(0.0, f64::max);
        let largest = plan.iter().position(|flow| flow.mass == largest);
        let mut level = Self { unit, room, ..Self::first(problem) };
        let mut entries = Vec::new();
        for (k, &Flow { source, target, mass }) in plan.iter().enumerate() {
            let room = if Some(k) == largest { room * plan.len() as f64 } else { room };
            let count = (mass.min(room) / unit) as i64;
            entries.push(Entry { source, target, mass: count });
            if mass > count as f64 * unit {
                level.held_back.insert((source, target), mass - count as f64 * unit);
            }
        }
        level.masses = Cow::Owned(level.masses.moved_by(&entries));
        level
    }

    pub fn is_first(&self) -> bool {
        self.room == f64::INFINITY
    }

    pub fn pass<'b>(&'b self, start: &'b Start) -> Pass<'b> {
        let precision = if self.is_first() { Precision::Ordinary } else { Precision::Wide };
        Pass {
            masses: &self.masses,
            ground: self.problem.ground,
            start,
            warm: None,
            precision,
            rtol: 0.0,
        }
    }

    /// So many units of this level, as a share of all mass.
    pub fn share(&self, count: i64) -> f64 {
        count as f64 * self.unit / self.problem.masses.counts.total as f64
    }

    pub fn holds_back(&self, entry: &Entry) -> bool {
        self.held_back.contains_key(&(entry.source, entry.target))
    }

    pub fn flow(&self, entry: &Entry) -> Flow {
        Flow { source: entry.source, target: entry.target, mass: entry.mass as f64 * self.unit }
    }

    /// A plan on this level, together with what is held back.
    pub fn flows(&self, plan: Vec<Entry>) -> Vec<Flow> {
        let flows = plan.into_iter().map(|entry| self.flow(&entry));
        if self.held_back.is_empty() {
            return flows.collect();
        }
        let mut all = self.held_back.clone();
        flows.for_each(|flow| *all.entry((flow.source, flow.target)).or_default() += flow.mass);
        all.into_iter().map(|((source, target), mass)| Flow { source, target, mass }).collect()
    }
}
