//! A graph that is a lattice with holes, which may cut it into regions that exchange nothing.

use dotmark_common::Control;

use crate::error::Result;
use crate::ground::{Graph, Metric};
use crate::problem::Pass;
use crate::problem::plan::Entry;
use crate::solvers::ascent::Weighted;
use crate::solvers::{Answer, Arithmetic};

impl Weighted {
    /// There must be a plan.
    pub(crate) fn solve_graph(
        &self,
        graph: &Graph,
        pass: &Pass,
        control: &Control,
    ) -> Result<Answer> {
        let most_axes = if self.grids.power.metric == Metric::Chebyshev { 3 } else { 1 };
        let is_move = |step: &[isize; 3]| {
            (1..=most_axes).contains(&step.iter().filter(|&&x| x != 0).count())
                && (0..3).all(|k| step[k] == 0 || self.grids.shapes[0][k] > 1)
        };
        let steps = (0..27).map(|k| [k / 9 - 1, k / 3 % 3 - 1, k % 3 - 1]);
        let moves: Vec<_> = steps.filter(is_move).collect();
        let cells = graph.edges.nodes();
        let blocked = (0..cells).map(|cell| graph.edges.steps(0, cell).is_empty()).collect();
        let mut answer = self.step_around(blocked, pass, &moves, control)?;

        let ([u, v], quantum) = (&answer.potentials, self.weights.quantum);
        let moving = answer.plan.iter().filter(|own| own.source.max(own.target) < cells as u32);
        graph.found().costs.extend(moving.map(|&Entry { source, target, .. }| {
            let quanta = ((u[source as usize] + v[target as usize]) / quantum).round();
            ((source, target), quanta * quantum)
        }));
        if !self.weights.exact {
            answer.arithmetic = Arithmetic::Rounded;
        }
        Ok(answer)
    }
}
