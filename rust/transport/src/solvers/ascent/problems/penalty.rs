//! Dummy nodes as the ascents take them, and a penalty that is no whole number of quanta.
//!
//! Any way of matching one more unit costs a whole number of quanta. So all penalties between two
//! whole numbers have the same optimal plans, and the solver is given the one half-way. In its
//! potentials, each half then stands for the true fraction.

use dotmark_common::greater;

use crate::ground::Dummies;
use crate::problem::plan::{Entry, Flow};
use crate::problem::{Masses, WarmStart};
use crate::solvers::ascent::MAX_QUANTA;
use crate::solvers::ascent::engines::stencil::Limits;
use crate::solvers::{Answer, Arithmetic};

#[derive(Clone, Copy)]
pub struct Penalty {
    dummy: Dummies,
    /// What leaving a unit on both sides costs: so many quanta, and a rest in units of cost.
    quanta: f64,
    rest: f64,
}

impl Penalty {
    pub fn new(dummy: Dummies, quantum: f64) -> Self {
        let both = dummy.leaving[0] + dummy.leaving[1];
        let rest = both % quantum;
        Self { dummy, quanta: ((both - rest) / quantum).round(), rest }
    }

    /// With all of the cost on the side of the targets.
    pub fn in_quanta(&self) -> Dummies {
        Dummies {
            leaving: [0.0, self.quanta + if self.rest > 0.0 { 0.5 } else { 0.0 }],
            ..self.dummy
        }
    }

    /// The answer for the true penalty. `scale` makes one from potentials in whole quanta.
    pub fn restore(
        &self,
        [mut u, mut v]: [Vec<f64>; 2],
        scale: impl FnOnce([Vec<f64>; 2]) -> Answer,
    ) -> Answer {
        let offset = u.last().copied().filter(|u| !u.is_nan()).unwrap_or(0.0);
        let mut halves = [Vec::new(), Vec::new()];
        for (side, (potentials, sign)) in [(&mut u, -1.0), (&mut v, 1.0)].into_iter().enumerate() {
            for (bin, potential) in potentials.iter_mut().enumerate() {
                let height = sign * *potential + offset;
                halves[side].extend((height > height.floor()).then_some(bin));
                *potential = sign * height.floor();
            }
        }
        let mut answer = scale([u, v]);
        for ((potentials, halves), sign) in
            answer.potentials.iter_mut().zip(halves).zip([-1.0, 1.0])
        {
            halves.into_iter().for_each(|bin| potentials[bin] += sign * self.rest);
            potentials
                .last_mut()
                .into_iter()
                .for_each(|dummy| *dummy += sign * self.dummy.leaving[0]);
        }
        if self.dummy.leaving.iter().any(|cost| cost.fract() != 0.0) {
            answer.arithmetic = Arithmetic::Rounded;
        }
        answer
    }
}

/// Dummy nodes that a stencil's outlets can stand for.
#[derive(Clone, Copy, Default)]
pub struct Spare {
    masses: [i64; 2],
    /// What a unit costs that comes from the dummy source, in quanta.
    charge: f64,
    /// If both must place all their mass in the cells: the ceiling so far, which the ascent moves.
    moving: Option<f64>,
}

impl Spare {
    /// Of masses whose last bins are dummy nodes: whether just one has any; or both have enough to
    /// take all and may exchange the rest; or they may exchange nothing, and leaving is free.
    pub fn suits(dummy: Dummies, Masses { source, target, total }: &Masses) -> bool {
        let [first, second] = [source, target].map(|side| side[side.len() - 1]);
        first.min(second) == 0
            || (dummy.between == 0.0 && first + second >= *total)
            || (dummy.between == f64::INFINITY
                && dummy.leaving == [0.0; 2]
                && first + second <= *total)
    }

    /// `dummy` is in quanta.
    pub fn new(dummy: Option<Dummies>, masses: [&[i64]; 2]) -> Self {
        let masses = masses.map(|side| side[side.len() - 1]);
        dummy.map_or(Self::default(), |dummy| {
            let is_fixed = !masses.contains(&0) && dummy.between == f64::INFINITY;
            Self { masses, charge: dummy.leaving[1], moving: is_fixed.then_some(0.0) }
        })
    }

    /// The potential at which a target is filled. A source drains at zero.
    fn ceiling(&self) -> Option<f64> {
        let fixed = if self.masses[1] > 0 { self.charge } else { 0.0 };
        (self.masses[0] > 0).then_some(self.moving.unwrap_or(fixed))
    }

    /// With the `ceiling` that the ascent has left, in so many `parts` of a quantum.
    pub fn settled(self, ceiling: Option<i64>, parts: i64) -> Self {
        Self { moving: self.moving.and(ceiling).map(|own| own as f64 / parts as f64), ..self }
    }

    /// The parts of a quantum that have to be told apart: none without mass, and else 1 or 2.
    pub fn parts(&self) -> Option<i64> {
        (self.masses != [0; 2])
            .then(|| 1 + i64::from(self.ceiling().is_some_and(|own| own.fract() != 0.0)))
    }

    /// In so many `parts` of a quantum.
    pub fn limits(&self, parts: i64) -> Limits {
        Limits {
            has_floor: self.masses[1] > 0,
            ceiling: self.ceiling().map(|own| (own * parts as f64) as i64),
            supply: self.moving.map(|_| self.masses[0]),
        }
    }

    /// With its potentials in so many `parts` of a quantum, and moved to meet the floor if its plan
    /// drains any mass, and else the ceiling. A ceiling that moves begins where that leaves it.
    pub fn levelled(&mut self, mut warm: WarmStart, parts: i64) -> WarmStart {
        let [u, v] = &mut warm.potentials;
        let top = |side: &[f64]| side.iter().copied().fold(f64::NAN, f64::max);
        let drains = |flow: &Flow| flow.end(0) + 1 < u.len() && flow.end(1) + 1 == v.len();
        let shift = match self.ceiling() {
            Some(ceiling) if self.moving.is_none() && !warm.plan.iter().any(drains) => {
                ceiling - top(v)
            }
            _ if self.masses[1] > 0 => top(u),
            _ => 0.0,
        };
        self.moving = self.moving.map(|_| greater(0.0, top(v) + shift).min(MAX_QUANTA).round());
        u.iter_mut().for_each(|u| *u = (*u - shift) * parts as f64);
        v.iter_mut().for_each(|v| *v = (*v + shift) * parts as f64);
        warm
    }

    /// Adds the dummy nodes to potentials in quanta, and to a plan that has their other entries.
    pub fn complete(&self, plan: &mut Vec<Entry>, [u, v]: &mut [Vec<f64>; 2]) {
        let drained = plan.iter().filter(|entry| entry.target as usize == v.len());
        let between = self.masses[1] - drained.map(|entry| entry.mass).sum::<i64>();
        plan.extend((between > 0).then(|| Entry::new(u.len(), v.len(), between)));
        u.push(self.ceiling().map_or(f64::NAN, |ceiling| self.charge - ceiling));
        v.push(if self.masses[1] > 0 { 0.0 } else { f64::NAN });
    }
}
