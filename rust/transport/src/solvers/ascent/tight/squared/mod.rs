//! Squared costs on any grid, by dual ascent on the tight arcs themselves, coarse to fine.
//!
//! Two tight arcs never have the same midpoint, so there are at most `2^d` per cell. A distance
//! transform finds them all, and finds how far the potentials can move before another becomes tight.

mod prices;
mod smooth;
mod start;
mod step;

use dotmark_common::Control;

use self::prices::Prices;
use self::step::Stepper;
use super::ascent::Ascent;
use super::graph::Graph;
use super::level::Level;
use crate::error::Result;
use crate::problem::plan::Entry;

struct Solved {
    prices: Prices,
    graph: Graph,
}

/// An optimal plan, and the potentials of the bins with mass; NaN for the others.
pub fn solve(level: &Level, control: &Control) -> Result<(Vec<Entry>, [Vec<f64>; 2])> {
    let Solved { prices, graph } = solve_level(level, control)?;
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

fn solve_level(level: &Level, control: &Control) -> Result<Solved> {
    let guess = match level.coarser() {
        Some(coarse) => start::refined(solve_level(&coarse, control)?, &coarse, level, control)?,
        None => vec![0.0; level.masses[1].len()],
    };
    let mut prices = Prices::new(level, guess);
    control.enter_level(prices.count(0) + prices.count(1));
    for side in [0, 1] {
        prices.tighten(side);
        control.spend(8 * level.cells())?;
    }
    let masses = level.masses.each_ref().map(|side| side.iter().copied().filter(|&mass| mass > 0));
    let mut graph = Graph::new(masses, &prices.tight_arcs());
    Ascent::new(&mut Stepper::new(&mut prices, level), &mut graph).balance(control)?;
    Ok(Solved { prices, graph })
}
