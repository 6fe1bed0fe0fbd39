//! A graph at any power but 1, as the matrix of costs between its nodes with mass.

use dotmark_common::Control;

use crate::error::{Error, Result};
use crate::ground::{Costs, Dense, Geometry, Graph, Ground};
use crate::problem::plan::Entry;
use crate::problem::{Bins, Pass, Start};
use crate::solvers::{Answer, Arithmetic};

/// So many searches are shared among the threads at a time.
const BATCH: usize = 64;
/// A sum or a power of whole numbers below this is not rounded.
const WHOLE_BELOW: f64 = (1u64 << 52) as f64;

/// `solve` is for the matrix, and `claim` is as for [`crate::solve`].
pub fn solve(
    graph: &Graph,
    pass: &Pass,
    claim: &dyn Fn(usize) -> bool,
    solve: impl FnOnce(&Pass) -> Result<Answer>,
    control: &Control,
) -> Result<Answer> {
    let (nodes, mut bins) = (graph.edges.nodes() as u32, Bins::occupied(pass.masses));
    // A matrix needs a row and a column, and has both dummy nodes or neither.
    for side in [&mut bins.sources, &mut bins.targets] {
        side.retain(|&bin| bin < nodes);
        side.extend(side.is_empty().then_some(0));
    }
    let (height, width) = (bins.sources.len(), bins.targets.len());
    claim(size_of::<f64>() * height * width).then_some(()).ok_or(Error::Stopped)?;
    let values = costs(graph, [&bins.sources, &bins.targets], control)?;
    for side in [&mut bins.sources, &mut bins.targets] {
        side.extend(pass.ground.dummy.map(|_| nodes));
    }

    let geometry = &Geometry::Listed(Costs::Dense(Dense::new(&values, None, width)));
    let (ground, number) = (&Ground { geometry, ..*pass.ground }, bins.numbers(pass.masses));
    let masses = &bins.masses(pass.masses);
    let pair =
        |&(i, j): &(u32, u32)| Some((number(0, i as usize)? as u32, number(1, j as usize)? as u32));
    let start = &match pass.start {
        Start::Support(pairs) => Start::Support(pairs.iter().filter_map(pair).collect()),
        _ => Start::Cold,
    };
    let counts = [bins.sources.len(), bins.targets.len()];
    let warm = pass.warm.map(|warm| warm.renumbered(counts, &number).fitted(masses, ground));
    let mut answer = solve(&Pass { masses, ground, start, warm: warm.as_ref(), ..*pass })?;

    let mut is_whole = graph.edges.whole && graph.p.fract() == 0.0;
    for (i, j) in answer.plan.iter().map(Entry::pair) {
        if i < height && j < width {
            graph.found().costs.insert((bins.sources[i], bins.targets[j]), values[i * width + j]);
            is_whole &= values[i * width + j] < WHOLE_BELOW;
        }
    }
    bins.renumber(&mut answer.plan);
    answer.potentials = bins.scatter(&answer.potentials, pass.masses);
    answer.arithmetic = if is_whole { answer.arithmetic } else { Arithmetic::Rounded };
    Ok(answer)
}

/// By rows, from a search for each node of the side that has fewer.
fn costs(graph: &Graph, ends: [&[u32]; 2], control: &Control) -> Result<Vec<f64>> {
    let side = usize::from(ends[1].len() < ends[0].len());
    let (others, mut is_wanted) = (ends[1 - side], vec![false; graph.edges.nodes()]);
    others.iter().for_each(|&node| is_wanted[node as usize] = true);
    let line = |first: u32| {
        let (mut reached, mut missing) = (vec![f64::INFINITY; is_wanted.len()], others.len());
        graph.edges.search(side, first as usize, &mut reached, |node, _| {
            missing -= usize::from(is_wanted[node]);
            missing > 0
        });
        others.iter().map(|&node| graph.cost_of(reached[node as usize])).collect::<Vec<_>>()
    };
    let mut values = vec![0.0; ends[0].len() * ends[1].len()];
    let strides = [ends[1].len(), 1];
    for (batch, firsts) in ends[side].chunks(BATCH).enumerate() {
        let lines = control.map_shares(firsts.len(), 1, |own| line(firsts[own.start]))?;
        for (number, line) in (batch * BATCH..).zip(lines) {
            let places = values[number * strides[side]..].iter_mut().step_by(strides[1 - side]);
            places.zip(line).for_each(|(place, cost)| *place = cost);
        }
    }
    Ok(values)
}
