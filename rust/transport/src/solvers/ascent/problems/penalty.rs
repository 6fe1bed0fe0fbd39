//! A penalty that is no whole number of quanta.
//!
//! Any way of matching one more unit costs a whole number of quanta. So all penalties between two
//! whole numbers have the same optimal plans, and the solver is given the one half-way. In its
//! potentials, each half then stands for the true fraction.

use crate::ground::Dummies;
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
