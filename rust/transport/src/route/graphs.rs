//! The routes on a graph.

use dotmark_common::Control;

use super::{Method, Network, Solver, fits_penalty, shortest_paths, take};
use crate::error::{Error, Result};
use crate::ground::Graph;
use crate::problem::Pass;
use crate::solvers::ascent::{Weighted, Weights};
use crate::solvers::{Answer, graph};

// Peak bytes, measured and rounded up: per node, and per direction of an edge.
const NODE_BYTES: usize = 500;
const ARC_BYTES: usize = 70;

/// For any graph. The arguments and the result are those of [`take`].
pub fn solve(
    graph: &Graph,
    pass: &Pass,
    method: Method,
    claim: &dyn Fn(usize) -> bool,
    control: &Control,
) -> Result<(Answer, &'static str)> {
    if !matches!(method, Method::Auto) {
        return Err(Error::Unsuited("only method='multiscale' takes a graph"));
    }
    if graph.p != 1.0 {
        let on_matrix = |pass: &Pass| Ok(take(pass, method, claim, control)?.0);
        let answer = shortest_paths::solve(graph, pass, claim, on_matrix, control)?;
        return Ok((answer, "shortest-paths"));
    }
    let bytes = NODE_BYTES * graph.edges.nodes() + ARC_BYTES * graph.edges.arcs();
    claim(bytes).then_some(()).ok_or(Error::Stopped)?;
    Ok((graph::solve(graph, pass, control)?, "graph"))
}

/// A lattice has coarse levels, and many paths of one length, which suit a dual ascent better.
pub fn ascent(pass: &Pass) -> Option<Solver> {
    let graph = pass.ground.graph()?;
    let grids = graph.lattice?;
    let (mut is_met, mut region) = (vec![false; graph.edges.nodes()], Vec::new());
    let (mut movable, mut deepest) = (0, 0);
    for first in 0..is_met.len() {
        region.clear();
        region.extend((!std::mem::replace(&mut is_met[first], true)).then_some((first, 0)));
        let (mut done, mut sums) = (0, [0, 0]);
        while let Some(&(node, depth)) = region.get(done) {
            let around = graph.edges.steps(0, node).iter().map(|step| step.0 as usize);
            let new = around.filter(|&next| !std::mem::replace(&mut is_met[next], true));
            region.extend(new.map(|next| (next, depth + 1)));
            sums = [0, 1].map(|side| sums[side] + pass.masses.side(side)[node]);
            (done, deepest) = (done + 1, deepest.max(depth));
        }
        movable += sums[0].min(sums[1]);
    }
    let spare = [0, 1].map(|side| pass.masses.side(side).get(is_met.len()).unwrap_or(&0));
    let has_plan = pass.ground.dummy.is_some_and(|dummy| dummy.between.is_finite())
        || movable + spare[0] + spare[1] >= pass.masses.total;
    let spans = grids.hull().map(|extent| if extent > 1 { extent.max(2 * deepest) } else { 0 });
    let weights = Weights::new(grids.steps, spans.map(|span| span as f64))?;
    (has_plan && fits_penalty(pass, &weights))
        .then_some(Solver::Ascent(Weighted { grids, weights }, Network::Holes))
}
