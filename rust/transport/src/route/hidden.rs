//! A dense matrix may hide points. Their problem is far quicker to solve, and its answer is a start.

use super::{Method, take};
use crate::error::{Error, Result};
use crate::ground::{Costs, Geometry, Ground};
use crate::problem::plan::{Entry, Flow};
use crate::problem::{Pass, Precision, Start, WarmStart};
use crate::solvers::generation::{Begin, Factor, Level, Outcome};

pub fn solve(level: &Level) -> Result<Outcome> {
    let costs = level.costs.costs;
    let Some(factor) = Factor::of(costs, level.masses, level.control)? else {
        return level.solve(Begin::Cheapest);
    };
    // Beside a dummy node, what a bin adds to all its costs does change the plan.
    if let (Some(points), None) = (factor.points(), costs.padding()) {
        let mut warm = solved(Costs::Points(points), level)?;
        for (side, own) in warm.potentials.iter_mut().enumerate() {
            own.iter_mut().enumerate().for_each(|(bin, own)| *own += factor.surcharge(side, bin));
        }
        warm.plan.retain(|flow| costs.get(flow.end(0), flow.end(1)) <= factor.usual()[1]);
        if let Some(outcome) = level.resume(&warm)? {
            return Ok(outcome);
        }
    }
    level.solve(Begin::Coarse(Some(&factor)))
}

fn solved(costs: Costs, &Level { masses, control, .. }: &Level) -> Result<WarmStart> {
    let geometry = Geometry::Listed(costs);
    let (ground, start) = (&Ground::new(&geometry), &Start::Cold);
    let pass = Pass { masses, ground, start, warm: None, precision: Precision::Rough, rtol: 0.0 };
    let (answer, _) = control.aside(|| take(&pass, Method::Auto, &|_| true, control))?;
    if answer.approximate {
        return Err(Error::Stopped);
    }
    let flow = |&Entry { source, target, mass }: &Entry| Flow { source, target, mass: mass as f64 };
    Ok(WarmStart { plan: answer.plan.iter().map(flow).collect(), potentials: answer.potentials })
}
