//! Placing what rounding took from the lightest bins, so that none of them is missing from the plan.

use dotmark_common::Control;

use super::PART;
use crate::error::Result;
use crate::problem::plan::Flow;
use crate::problem::{LIGHT, Problem, Remainder};
use crate::search::c_transform::c_transform;

/// The share of a potential that counts as in doubt.
const POTENTIAL_ROUNDING: f64 = 1.0 / (1u64 << 42) as f64;

const NONE: u32 = u32::MAX;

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
        let mut left = Left([vec![0.0; u.len()], vec![0.0; v.len()]]);
        for (side, left) in self.sides.iter().zip(&mut left.0) {
            side.iter().for_each(|(rest, _)| left[rest.bin as usize] = rest.mass);
        }
        let mut placed = Vec::with_capacity(plan.len() + self.len());
        for part in plan.chunks(PART) {
            control.spend(part.len())?;
            let topped_up = |flow: &Flow| Flow {
                mass: flow.mass + left.share(flow.source, flow.target),
                ..*flow
            };
            placed.extend(part.iter().map(topped_up));
        }

        let ways = [self.ways(0, &left, v, control)?, self.ways(1, &left, u, control)?];
        let mut gap = 0.0;
        let mut charge = |flow: Flow, cost: f64| {
            let (u, v) = (u[flow.source as usize], v[flow.target as usize]);
            gap += flow.mass * (cost - u - v + POTENTIAL_ROUNDING * (u.abs() + v.abs()));
            flow
        };
        for (out, back) in twins(&ways) {
            let (bin, cost) =
                (out.bin, self.problem.ground.cost(out.bin as usize, out.bin as usize));
            if cost.is_finite() && cost <= out.value + back.value {
                let flow = Flow { source: bin, target: bin, mass: left.share(bin, bin) };
                placed.push(charge(flow, cost));
            }
        }
        for (side, (ways, left)) in ways.iter().zip(&left.0).enumerate() {
            control.spend(plan.len())?;
            // Where the plan has the pair already, the remainder joins it.
            let (mut partners, mut places) = (vec![NONE; left.len()], vec![NONE; left.len()]);
            ways.iter().for_each(|way| partners[way.bin as usize] = way.partner);
            for (place, flow) in (0..).zip(plan) {
                if partners[flow.end(side)] == flow.end(1 - side) as u32 {
                    places[flow.end(side)] = place;
                }
            }
            for &Way { bin, partner, value } in ways {
                let (source, target) = [(bin, partner), (partner, bin)][side];
                let flow = match left[bin as usize] {
                    0.0 => continue,
                    _ if value.is_infinite() => return Ok(None),
                    mass => Flow { source, target, mass },
                };
                charge(flow, value + [v, u][side][partner as usize]);
                match places[bin as usize] {
                    NONE => placed.push(flow),
                    place => placed[place as usize].mass += flow.mass,
                }
            }
        }
        Ok(Some(Placed { plan: placed, gap: gap / self.problem.masses.counts.total as f64 }))
    }

    /// For each bin of `side` that has mass `left`, by increasing bin.
    fn ways(
        &self,
        side: usize,
        left: &Left,
        others: &[f64],
        control: &Control,
    ) -> Result<Vec<Way>> {
        let bins = self.sides[side].iter().map(|(rest, _)| rest.bin);
        let bins: Vec<u32> = bins.filter(|&bin| left.0[side][bin as usize] > 0.0).collect();
        if bins.is_empty() {
            return Ok(Vec::new());
        }
        let masses = self.problem.masses.counts.side(1 - side);
        let if_heavy = |(&mass, &other): (&i64, &f64)| if mass >= LIGHT { other } else { f64::NAN };
        let heavy: Vec<f64> = masses.iter().zip(others).map(if_heavy).collect();
        let found = c_transform(self.problem.ground, side, &bins, &heavy, control)?;
        let way = |(bin, (value, partner))| Way { bin, partner, value };
        Ok(bins.into_iter().zip(found).map(way).collect())
    }
}

/// From a light bin to the heavy one that it reaches most cheaply.
struct Way {
    bin: u32,
    partner: u32,
    /// The cost less the partner's potential. It is infinite if there is no way.
    value: f64,
}

/// The ways of the sources and the targets that have the same number.
fn twins([out, back]: &[Vec<Way>; 2]) -> impl Iterator<Item = (&Way, &Way)> {
    let mut back = back.iter().peekable();
    out.iter().filter_map(move |out| {
        while back.next_if(|back| back.bin < out.bin).is_some() {}
        back.next_if(|back| back.bin == out.bin).map(|back| (out, back))
    })
}

/// The mass that each source and each target has yet to place.
struct Left([Vec<f64>; 2]);

impl Left {
    /// Takes as much from both as they have.
    fn share(&mut self, source: u32, target: u32) -> f64 {
        let [sources, targets] = &mut self.0;
        let (source, target) = (&mut sources[source as usize], &mut targets[target as usize]);
        let mass = source.min(*target);
        *source -= mass;
        *target -= mass;
        mass
    }
}
