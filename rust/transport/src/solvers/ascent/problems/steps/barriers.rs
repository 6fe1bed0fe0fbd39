//! Paths around barriers, which may cut the grid into regions that exchange nothing.

use dotmark_common::Control;

use crate::error::Result;
use crate::ground::{Dummies, Graph, Ground};
use crate::problem::plan::{Entry, Groups, split};
use crate::problem::{Masses, Pass, Start};
use crate::solvers::ascent::{MAX_QUANTA, Weighted};
use crate::solvers::{Answer, Arithmetic};

impl Weighted {
    pub(crate) fn solve_graph(
        &self,
        graph: &Graph,
        pass: &Pass,
        control: &Control,
    ) -> Result<Answer> {
        let (masses, dummy) = (pass.masses, pass.ground.dummy);
        if let Some(mut plan) = stranding(graph, masses, dummy) {
            // Of a first pass only the sums are kept. A later one mends a plan, so its pairs count.
            if matches!(pass.start, Start::Support(_)) && !plan.is_empty() {
                let masses = &masses.moved_by(&plan);
                plan = self.solve_graph(graph, &Pass { masses, ..*pass }, control)?.plan;
            }
            return Ok(Answer { plan, ..Answer::default() });
        }
        let most = MAX_QUANTA * self.weights.quantum;
        if let Some(dummy) = dummy.filter(|dummy| dummy.leaving[0] + dummy.leaving[1] > most) {
            let leaving = dummy.leaving.map(|cost| cost.min(most));
            let ground = &Ground { dummy: Some(Dummies { leaving, ..dummy }), ..*pass.ground };
            let mut answer =
                self.solve_graph(graph, &Pass { ground, warm: None, ..*pass }, control)?;
            raise_penalty(&mut answer, graph, dummy, most);
            return Ok(answer);
        }
        let mut answer = self.step_around(&graph.blocked, pass, &graph.moves, control)?;
        let ([u, v], quantum) = (&answer.potentials, self.weights.quantum);
        let cells = graph.blocked.len() as u32;
        let moving = answer.plan.iter().filter(|entry| entry.source.max(entry.target) < cells);
        graph.remember(moving.map(|&Entry { source, target, .. }| {
            let quanta = ((u[source as usize] + v[target as usize]) / quantum).round();
            ((source, target), quanta * quantum)
        }));
        if !self.weights.exact {
            answer.arithmetic = Arithmetic::Rounded;
        }
        Ok(answer)
    }
}

/// From an answer under a penalty `before` that no path reaches, to one under a greater. The plan
/// stays. A region that pays cannot also leave mass for free, so its potentials rise as a whole.
fn raise_penalty(answer: &mut Answer, graph: &Graph, dummy: Dummies, before: f64) {
    let (cells, charged) = (graph.regions.len(), usize::from(dummy.leaving[1] > 0.0));
    let mut pays = vec![false; cells];
    for ends in answer.plan.iter().map(|entry| <[usize; 2]>::from(entry.pair())) {
        if ends[charged] < cells && ends[1 - charged] == cells {
            pays[graph.regions[ends[charged]] as usize] = true;
        }
    }
    for cell in (0..cells).filter(|&cell| pays[graph.regions[cell] as usize]) {
        answer.potentials[charged][cell] += dummy.leaving[charged] - before;
        answer.potentials[1 - charged][cell] -= dummy.leaving[charged] - before;
    }
    let is_whole =
        answer.arithmetic != Arithmetic::Rounded && dummy.leaving[charged].fract() == 0.0;
    answer.arithmetic = Arithmetic::whole_if(is_whole);
}

/// If no plan places all mass: one that places as much as can be.
fn stranding(graph: &Graph, masses: &Masses, dummy: Option<Dummies>) -> Option<Vec<Entry>> {
    if dummy.is_some_and(|dummy| dummy.between.is_finite()) {
        return None;
    }
    // The dummy nodes are a region of their own, which trades with all others but not with itself.
    let (cells, bins) = (graph.regions.len(), masses.source.len());
    let region = |bin: usize| graph.regions.get(bin).map_or(cells, |&region| region as usize);
    let mut left = [0, 1].map(|side| {
        let mut sums = vec![0; cells + 1];
        masses.side(side).iter().enumerate().for_each(|(bin, mass)| sums[region(bin)] += mass);
        sums
    });
    let within = (0..cells).map(|region| (region, region));
    let leaving = (0..cells).flat_map(|region| [(region, cells), (cells, region)]);
    let mut between_regions = Vec::new();
    for (i, j) in within.chain(leaving) {
        let mass = left[0][i].min(left[1][j]);
        left[0][i] -= mass;
        left[1][j] -= mass;
        between_regions.extend((mass > 0).then(|| Entry::new(i, j, mass)));
    }
    if left[0][..cells].iter().all(|&mass| mass == 0) {
        return None;
    }
    // What is stranded stays in the heaviest bins, which notice it least.
    let members = Groups::new(cells + 1, (0..bins).map(|bin| (region(bin), bin)));
    let mut placed = [masses.source.clone(), masses.target.clone()];
    for (placed, left) in placed.iter_mut().zip(left) {
        for (region, mut rest) in left.into_iter().enumerate().filter(|region| region.1 > 0) {
            let mut bins = members.of(region).to_vec();
            bins.sort_unstable_by_key(|&bin| -placed[bin]);
            for bin in bins {
                let kept = rest.min(placed[bin]);
                placed[bin] -= kept;
                rest -= kept;
            }
        }
    }
    let (members, placed) = (&members, &placed);
    let of =
        |side: usize, region| members.of(region).iter().map(move |&bin| (bin, placed[side][bin]));
    Some(split(&between_regions, [cells + 1; 2], of))
}
