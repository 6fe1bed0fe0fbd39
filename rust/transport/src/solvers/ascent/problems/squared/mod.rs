//! Squared costs on any grid, by dual ascent on the tight arcs themselves, coarse to fine.
//!
//! Two tight arcs never have the same midpoint, so there are at most `2^d` per cell. A distance
//! transform finds them all, and finds how far the potentials can move before another becomes tight.

mod entropic;
mod fit;
mod potentials;
mod soft;
mod start;
mod step;

use dotmark_common::Control;

use self::potentials::Prices;
use self::step::Stepper;
use super::image::Window;
use super::resolution::Resolution;
use crate::error::Result;
use crate::problem::Pass;
use crate::problem::WarmStart;
use crate::problem::plan::Entry;
use crate::solvers::Answer;
use crate::solvers::ascent::Weighted;
use crate::solvers::ascent::engines::listed::Ascent;
use crate::solvers::ascent::engines::listed::graph::{Graph, Node};
use crate::solvers::ascent::problems::warm::is_mostly_placed;

struct Solved {
    prices: Prices,
    graph: Graph,
}

impl Weighted {
    /// The squared Euclidean cost in general, within a `window` that holds the mass of both sides.
    pub fn solve_squared(&self, pass: &Pass, window: Window, control: &Control) -> Result<Answer> {
        self.within(pass, window, |level, warm| solve(&level, warm, control))
    }
}

/// An optimal plan, and the potentials of the bins with mass; NaN for the others.
fn solve(
    level: &Resolution,
    warm: Option<WarmStart>,
    control: &Control,
) -> Result<(Vec<Entry>, [Vec<f64>; 2])> {
    let Solved { prices, graph } = solve_level(level, warm, control)?;
    let entry = |([i, j], mass): ([u32; 2], i64)| {
        Entry::new(prices.bin(0, i as usize), prices.bin(1, j as usize), mass)
    };
    let plan = graph.arcs().filter(|arc| arc.1 > 0).map(entry).collect();
    let potentials = [0, 1].map(|side| {
        let mut all = vec![f64::NAN; level.masses[side].len()];
        for (node, &potential) in prices.potentials[side].iter().enumerate() {
            all[prices.bin(side, node)] = potential;
        }
        all
    });
    Ok((plan, potentials))
}

fn solve_level(level: &Resolution, warm: Option<WarmStart>, control: &Control) -> Result<Solved> {
    let resumed = warm.map(|warm| resumed(level, &warm, control)).transpose()?.flatten();
    let Solved { mut prices, mut graph } = match (resumed, level.coarser()) {
        (Some(resumed), _) => resumed,
        (None, Some(coarse)) => {
            let solved = solve_level(&coarse, None, control)?;
            without_flow(level, start::refined(solved, &coarse, level, control)?, control)?
        }
        (None, None) => without_flow(level, vec![0.0; level.masses[1].len()], control)?,
    };
    control.enter_level(prices.count(0) + prices.count(1));
    Ascent::new(&mut Stepper::new(&mut prices, level), &mut graph).balance(control)?;
    Ok(Solved { prices, graph })
}

/// Feasible potentials near the `guess` for the targets, and their tight arcs.
fn without_flow(level: &Resolution, guess: Vec<f64>, control: &Control) -> Result<Solved> {
    let mut prices = Prices::new(level, guess);
    for side in [0, 1] {
        prices.tighten(side, control);
        control.spend(8 * level.cells())?;
    }
    let masses = level.masses.each_ref().map(|side| side.iter().copied().filter(|&mass| mass > 0));
    let graph = Graph::new(masses, &prices.tight_arcs(control), control);
    Ok(Solved { prices, graph })
}

/// With as much of the earlier plan as is still tight. `None` if that is too little.
fn resumed(level: &Resolution, warm: &WarmStart, control: &Control) -> Result<Option<Solved>> {
    let [_, v] = level.with_dummy_potentials(warm);
    let mut occupied = v.iter().zip(&level.masses[1]).filter(|bin| *bin.1 > 0);
    if occupied.any(|bin| !bin.0.is_finite()) {
        return Ok(None);
    }
    let Solved { prices, mut graph } = without_flow(level, v, control)?;
    let node = |side: usize, bin: usize| match bin < level.cells() {
        true => prices.node(side, bin),
        false => Some(prices.cells[side].len()).filter(|&dummy| dummy < prices.count(side)),
    };
    for Entry { source, target, mass } in warm.within(level.masses.each_ref().map(|side| &side[..]))
    {
        if let Some((source, target)) = node(0, source as usize).zip(node(1, target as usize)) {
            graph.ship([source as u32, target as u32], mass);
        }
    }
    let left = graph.sides[0].nodes.iter().map(Node::left);
    Ok(is_mostly_placed(left, level.masses[0].iter().sum()).then_some(Solved { prices, graph }))
}
