//! The cityblock or Chebyshev distance, where axes wrap, cells are blocked or mass may be left.
//!
//! Each cell is both a source and a target, with arcs to its neighbours. The arc from a cell to
//! itself begins with more flow than there is mass. So it stays tight, and mass can pass through.

use dotmark_common::{Control, Groups};

use crate::error::Result;
use crate::ground::shape::{index, positions, stepped};
use crate::problem::WarmStart;
use crate::problem::plan::Entry;
use crate::solvers::ascent::engines::listed::graph::{Graph, Pair};
use crate::solvers::ascent::engines::listed::hops::Labels;
use crate::solvers::ascent::engines::listed::near::{Near, Potentials};
use crate::solvers::ascent::engines::listed::{Ascent, Duals};
use crate::solvers::ascent::problems::resolution::Resolution;
use crate::solvers::ascent::problems::warm::heights;

const PASSAGE: i64 = 1 << 61;

/// Steps to the neighbours.
type Moves<'a> = &'a [[isize; 3]];

/// An optimal flow. The dummy nodes are numbered after the cells.
pub struct Flow {
    /// For each cell: the mass that leaves it for a neighbour, and that neighbour.
    pub outflows: Groups<(i64, usize)>,
    /// The entries with a dummy node in them.
    pub left: Vec<Entry>,
    /// For a dummy node without mass, NaN.
    pub potentials: Potentials,
}

struct Listed {
    arcs: Near,
    potentials: Potentials,
}

impl Duals for Listed {
    fn step(
        &mut self,
        graph: &mut Graph,
        labels: (&[Labels; 2], usize),
        wanted: &[u32],
        control: &Control,
    ) {
        let moved = self.arcs.steps(&mut self.potentials, graph, labels, wanted, control);
        assert!(moved, "dual ascent found no step");
    }

    #[cfg(debug_assertions)]
    fn tight_arcs(&mut self) -> Vec<Pair> {
        self.arcs.tight_arcs(&self.potentials)
    }
}

pub fn solve(
    level: &Resolution,
    moves: Moves,
    warm: Option<WarmStart>,
    control: &Control,
) -> Result<Flow> {
    let (potentials, graph) = solve_level(level, moves, warm, control)?;
    let cells = level.cells();
    let flows = graph.arcs().filter(|arc| arc.1 > 0);
    let (left, mut moving): (Vec<_>, Vec<_>) = flows
        .map(|([source, target], mass)| Entry { source, target, mass })
        .partition(|entry| entry.source.max(entry.target) as usize == cells);
    moving.retain(|entry| entry.source != entry.target);
    let outflows = moving.iter().map(|e| (e.source as usize, (e.mass, e.target as usize)));
    Ok(Flow { outflows: Groups::new(cells, outflows), left, potentials })
}

fn solve_level(
    level: &Resolution,
    moves: Moves,
    warm: Option<WarmStart>,
    control: &Control,
) -> Result<(Potentials, Graph)> {
    let cells = level.cells();
    let resumed = warm.and_then(|warm| {
        let dummy = level.with_dummy_potentials(&warm).map(|side| side.get(cells).copied());
        Some((
            heights(&warm, cells)?,
            dummy.map(|own| own.filter(|own| !own.is_nan()).unwrap_or(0.0)),
        ))
    });
    let (heights, dummy) = match (resumed, level.coarser()) {
        (Some(resumed), _) => resumed,
        (None, Some(coarse)) => {
            let ([mut u, mut v], _) = solve_level(&coarse, moves, None, control)?;
            u.iter_mut().chain(&mut v).for_each(|potential| *potential *= coarse.unit);
            let dummy = [&mut u, &mut v].map(|side| side.split_off(coarse.cells()).pop());
            flood_shores(&coarse, &mut v, moves);
            (level.interpolated(v, &coarse), dummy.map(|dummy| dummy.unwrap_or(0.0)))
        }
        (None, None) => (vec![0.0; cells], [0.0; 2]),
    };
    let counts = level.masses.each_ref().map(Vec::len);
    control.enter_level(counts[0] + counts[1]);
    let mut arcs = steps(level, moves);
    let potentials = start(level, heights, dummy, &arcs, control)?;
    arcs.extend((0..cells as u32).map(|cell| ([cell, cell], 0.0)));
    arcs.extend(dummy_arcs(level));
    let mut duals = Listed { arcs: Near::new(&arcs, counts, f64::INFINITY), potentials };
    drop(arcs);

    let masses = [0, 1].map(|side| {
        let others = level.masses[1 - side][..cells].iter().chain([&0]);
        level.masses[side].iter().zip(others).map(|(own, other)| (own - other).max(0))
    });
    let tight = duals.arcs.tight_arcs(&duals.potentials);
    let mut graph = Graph::new(masses, &tight, control);
    for (arc, &[source, target]) in (0..).zip(&tight) {
        if source == target && (source as usize) < cells {
            graph.flows.add(arc, PASSAGE);
        }
    }
    Ascent::new(&mut duals, &mut graph).balance(control)?;
    Ok((duals.potentials, graph))
}

/// From each cell to each of its neighbours, once. A move along several axes has their greatest weight.
fn steps(level: &Resolution, moves: Moves) -> Vec<(Pair, f64)> {
    let mut arcs: Vec<(Pair, f64)> = Vec::with_capacity((moves.len() + 3) * level.cells());
    let open = positions(level.shape).enumerate().filter(|&(cell, _)| !level.is_blocked(cell));
    for (cell, at) in open {
        let first = arcs.len();
        for to in around(level, at, moves) {
            let pair = [cell as u32, index(level.shape, to) as u32];
            let weights = (0..3).filter(|&k| to[k] != at[k]).map(|k| level.axes[k].weight);
            if !level.is_blocked(pair[1] as usize) && arcs[first..].iter().all(|arc| arc.0 != pair)
            {
                arcs.push((pair, weights.fold(0.0, f64::max)));
            }
        }
    }
    arcs
}

fn around(level: &Resolution, at: [usize; 3], moves: Moves) -> impl Iterator<Item = [usize; 3]> {
    let wraps = level.axes.map(|axis| axis.wraps);
    moves.iter().filter_map(move |&step| stepped(level.shape, wraps, at, step))
}

/// The height of a blocked cell means nothing. For interpolating, it gets that of its shore.
fn flood_shores(level: &Resolution, heights: &mut [f64], moves: Moves) {
    let mut unknown = level.blocked.clone();
    for _ in level.long_axes().filter(|_| !level.blocked.is_empty()) {
        let before = unknown.clone();
        for (cell, at) in positions(level.shape).enumerate().filter(|&(cell, _)| before[cell]) {
            let shore = around(level, at, moves).map(|to| index(level.shape, to));
            let known = shore.filter(|&next| !before[next]);
            let (sum, count) =
                known.fold((0.0, 0.0), |(sum, n), next| (sum + heights[next], n + 1.0));
            if count > 0.0 {
                heights[cell] = sum / count;
                unknown[cell] = false;
            }
        }
    }
}

fn has_dummy(level: &Resolution) -> [bool; 2] {
    level.masses.each_ref().map(|masses| masses.get(level.cells()).is_some_and(|&mass| mass > 0))
}

fn dummy_arcs(level: &Resolution) -> impl Iterator<Item = (Pair, f64)> {
    let (last, has) = (level.cells() as u32, has_dummy(level));
    let pairs = (0..last).flat_map(move |cell| [[cell, last], [last, cell]]).chain([[last; 2]]);
    pairs.filter_map(move |pair| {
        let is_dummy = pair.map(|bin| bin == last);
        let present = (0..2).all(|side| has[side] || !is_dummy[side]);
        Some((pair, level.dummy?.cost(is_dummy)?)).filter(|arc| present && arc.1.is_finite())
    })
}

/// Feasible potentials near the given ones: `heights` for the targets, and those of the dummy nodes.
fn start(
    level: &Resolution,
    mut heights: Vec<f64>,
    dummy_potentials: [f64; 2],
    steps: &[(Pair, f64)],
    control: &Control,
) -> Result<Potentials> {
    heights.iter_mut().for_each(|height| *height = (*height + 0.25).floor());
    // No step may climb by more than its cost. A pass each way mends nearly all that do.
    loop {
        let mut changed = false;
        for &([from, to], cost) in steps.iter().chain(steps.iter().rev()) {
            let most = heights[from as usize] + cost;
            changed |= heights[to as usize] > most;
            heights[to as usize] = heights[to as usize].min(most);
        }
        control.spend(2 * steps.len())?;
        if !changed {
            break;
        }
    }
    let mut ends = [Vec::new(), Vec::new()];
    if let Some(dummy) = level.dummy {
        // The dummy target is a floor for the heights, and the dummy source a ceiling.
        let has = has_dummy(level);
        let [mut u, v] =
            [0, 1].map(|side| if has[side] { dummy_potentials[side].round() } else { f64::NAN });
        if has == [true; 2] {
            u = u.min(dummy.between.min(dummy.leaving[0] + dummy.leaving[1]) - v);
        }
        let (floor, ceiling) = (v - dummy.leaving[0], dummy.leaving[1] - u);
        heights.iter_mut().for_each(|height| *height = height.max(floor).min(ceiling));
        ends = [vec![u], vec![v]];
    }
    let [u, v] = ends;
    Ok([heights.iter().map(|height| -height).chain(u).collect(), [heights, v].concat()])
}
