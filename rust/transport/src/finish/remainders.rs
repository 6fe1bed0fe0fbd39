//! Placing what rounding took from the lightest bins, so that none of them is missing from the plan.

use std::collections::HashMap;

use dotmark_common::Control;

use crate::error::Result;
use crate::problem::plan::Flow;
use crate::problem::{LIGHT, Problem, Remainder};
use crate::search::tightest::{Tightest, tightest};

/// The share of a potential that counts as in doubt.
const POTENTIAL_ROUNDING: f64 = 1.0 / (1u64 << 42) as f64;

pub struct Remainders<'a> {
    problem: &'a Problem<'a>,
    /// What is still to place on each side, by increasing bin, and the whole mass of that bin.
    sides: [Vec<(Remainder, f64)>; 2],
}

/// A plan with the remainders in it.
pub struct Placed {
    pub plan: Vec<Flow>,
    /// What they cost beyond the value of the potentials, per unit of all mass.
    pub gap: f64,
}

impl<'a> Remainders<'a> {
    pub fn of(problem: &'a Problem<'a>) -> Self {
        let masses = problem.masses;
        let sides = [0, 1].map(|side| {
            let whole = |rest: &Remainder| masses.counts.side(side)[rest.bin as usize] as f64;
            masses.remainders[side].iter().map(|rest| (*rest, whole(rest) + rest.mass)).collect()
        });
        Self { problem, sides }
    }

    pub fn len(&self) -> usize {
        self.sides.iter().map(Vec::len).sum()
    }

    pub fn total(&self) -> f64 {
        self.sides.iter().flatten().map(|(rest, _)| rest.mass).sum()
    }

    /// Adds the whole multiples of `unit` to `counts`, and keeps what still matters to its bin.
    pub fn take_whole(&mut self, unit: f64, counts: &mut [&mut Vec<i64>; 2]) {
        for (side, counts) in self.sides.iter_mut().zip(counts) {
            side.retain_mut(|(rest, whole)| {
                let count = (rest.mass / unit) as i64;
                counts[rest.bin as usize] += count;
                rest.mass -= count as f64 * unit;
                rest.mass * LIGHT as f64 > *whole
            });
        }
    }

    /// A quick placement: along the plan's own pairs, then in place, and else to or from the heavy
    /// bin that the potentials favour, which does not notice. `None` if forbidden pairs prevent it.
    pub fn placed(
        &self,
        plan: &[Flow],
        [u, v]: &[Vec<f64>; 2],
        control: &Control,
    ) -> Result<Option<Placed>> {
        let (ground, counts) = (self.problem.ground, &self.problem.masses.counts);
        let mut left = [vec![0.0; u.len()], vec![0.0; v.len()]];
        for (side, left) in self.sides.iter().zip(&mut left) {
            side.iter().for_each(|(rest, _)| left[rest.bin as usize] = rest.mass);
        }
        let share = |left: &mut [Vec<f64>; 2], i: u32, j: u32| {
            let mass = left[0][i as usize].min(left[1][j as usize]);
            left[0][i as usize] -= mass;
            left[1][j as usize] -= mass;
            mass
        };
        let mut plan = plan.to_vec();
        plan.iter_mut().for_each(|flow| flow.mass += share(&mut left, flow.source, flow.target));

        let partners = [self.partners(0, v, control)?, self.partners(1, u, control)?];
        let mut added = Vec::new();
        for (&(Remainder { bin, .. }, _), &(out, _)) in self.sides[0].iter().zip(&partners[0]) {
            let twin = self.sides[1].binary_search_by_key(&bin, |(rest, _)| rest.bin);
            let cost = || ground.cost(bin as usize, bin as usize);
            if twin.is_ok_and(|twin| cost().is_finite() && cost() <= out + partners[1][twin].0) {
                added.push(Flow { source: bin, target: bin, mass: share(&mut left, bin, bin) });
            }
        }
        for side in 0..2 {
            for ((rest, _), &(value, partner)) in self.sides[side].iter().zip(&partners[side]) {
                let mass = left[side][rest.bin as usize];
                if mass > 0.0 && value.is_infinite() {
                    return Ok(None);
                }
                let (source, target) = [(rest.bin, partner), (partner, rest.bin)][side];
                added.push(Flow { source, target, mass });
            }
        }
        added.retain(|flow| flow.mass > 0.0);

        let reduced = |flow: &Flow| {
            let (u, v) = (u[flow.source as usize], v[flow.target as usize]);
            flow.cost(ground) - u - v + POTENTIAL_ROUNDING * (u.abs() + v.abs())
        };
        let gap = added.iter().map(|flow| flow.mass / counts.total as f64 * reduced(flow)).sum();
        self.merge(&mut plan, added);
        Ok(Some(Placed { plan, gap }))
    }

    /// For each remainder of `side`, the heavy bin that it reaches most cheaply.
    fn partners(&self, side: usize, others: &[f64], control: &Control) -> Result<Vec<Tightest>> {
        let bins: Vec<u32> = self.sides[side].iter().map(|(rest, _)| rest.bin).collect();
        if bins.is_empty() {
            return Ok(Vec::new());
        }
        let masses = self.problem.masses.counts.side(1 - side);
        let if_heavy = |(&mass, &other): (&i64, &f64)| if mass >= LIGHT { other } else { f64::NAN };
        let heavy: Vec<f64> = masses.iter().zip(others).map(if_heavy).collect();
        tightest(self.problem.ground, side, &bins, &heavy, control)
    }

    /// Joins flows between the same pair. Only those with a light end can be.
    fn merge(&self, plan: &mut Vec<Flow>, added: Vec<Flow>) {
        let counts = &self.problem.masses.counts;
        let is_light = |flow: &Flow| {
            counts.source[flow.source as usize].min(counts.target[flow.target as usize]) < LIGHT
        };
        let light = plan.iter().enumerate().filter(|(_, flow)| is_light(flow));
        let places: HashMap<_, _> =
            light.map(|(k, flow)| ((flow.source, flow.target), k)).collect();
        for flow in added {
            match places.get(&(flow.source, flow.target)) {
                Some(&place) => plan[place].mass += flow.mass,
                None => plan.push(flow),
            }
        }
    }
}
