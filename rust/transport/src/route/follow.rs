//! Following a route: from a pass to what its solver takes, and from the answer back.

use dotmark_common::Control;

use super::{FEW_PAIRS, Network, Pivots, Route, Seed, Solver, common_mass, hidden, warm};
use crate::error::Result;
use crate::ground::{Costs, Dense};
use crate::problem::plan::Entry;
use crate::problem::{Bins, Masses, Pass, Problem, Start, WarmStart};
use crate::search::{MAX_TREE_DIMENSION, Search};
use crate::solvers::ascent::Weighted;
use crate::solvers::generation::precision::{Proof, Sharpening};
use crate::solvers::generation::{Begin, Level, Outcome};
use crate::solvers::simplex::assignment::assign;
use crate::solvers::simplex::basis::Basis;
use crate::solvers::simplex::scale::{Narrow, Scaled};
use crate::solvers::simplex::shielding::Shields;
use crate::solvers::simplex::shortlist::Shortlists;
use crate::solvers::simplex::start::{Greedy, row_minimum};
use crate::solvers::simplex::table;
use crate::solvers::{Answer, Arithmetic, generation, line, simplex};

impl Route {
    pub(super) fn follow(&self, pass: &Pass, control: &Control) -> Result<Answer> {
        match self.keeps_common_mass {
            true => common_mass::left_in_place(pass, |moving| self.solve(moving, control), control),
            false => self.solve(pass, control),
        }
    }

    fn solve(&self, pass: &Pass, control: &Control) -> Result<Answer> {
        let pivots = match self.solver {
            Solver::Ascent(mut weighted, Network::Corners([first, second])) if self.swaps_sides => {
                weighted.grids.shapes.reverse();
                let Masses { source, target, total } = pass.masses.clone();
                let (masses, mut warm) =
                    (Masses { source: target, target: source, total }, pass.warm.cloned());
                warm.iter_mut().for_each(WarmStart::swap_sides);
                let swapped = Pass { masses: &masses, warm: warm.as_ref(), ..*pass };
                let answer = weighted.solve_plane(&swapped, [second, first], control)?;
                return Ok(with_arithmetic(swap_sides(answer), &weighted, pass));
            }
            Solver::Ascent(weighted, network) => return ascend(&weighted, network, pass, control),
            Solver::Line => None,
            Solver::Tree(pivots) => Some(pivots),
        };
        let in_spatial_order = match pivots {
            None => pass.ground.dimension() == Some(1),
            // Long points are slow to move, and gain from an order only on coarse levels.
            Some(Pivots::Generation(Seed::Cheapest)) => pass.ground.long_points().is_none(),
            Some(pivots) => matches!(pivots, Pivots::Generation(_)),
        };
        let mut occupied = Occupied::new(pass, in_spatial_order, control)?;
        control.spend(occupied.masses.source.len())?;
        if self.swaps_sides {
            occupied.swap_sides();
        }
        let mut answer = match (pivots, &occupied.costs) {
            (Some(pivots), _) => occupied.pivot(pivots, pass, control)?,
            (None, Costs::Points(points)) => {
                line::solve(&occupied.masses, points, occupied.anchor, control)?
            }
            (None, _) => unreachable!("only points take that route"),
        };
        if self.swaps_sides {
            answer = swap_sides(answer);
        }
        control.spend(answer.plan.len())?;
        occupied.bins.renumber(&mut answer.plan);
        control.spend(answer.plan.len())?;
        answer.potentials = occupied.bins.scatter(&answer.potentials, pass.masses);
        control.spend(answer.plan.len())?;
        Ok(answer)
    }
}

fn ascend(weighted: &Weighted, network: Network, pass: &Pass, control: &Control) -> Result<Answer> {
    let answer = match network {
        Network::Holes => {
            let graph = pass.ground.graph().expect("the route has one");
            return weighted.solve_graph(graph, pass, control);
        }
        Network::Corners(windows) => weighted.solve_plane(pass, windows, control),
        Network::CornersIn(window) => weighted.solve_plane_in(pass, window, control),
        Network::TightArcs(window) => weighted.solve_squared(pass, window, control),
        Network::Lattice(neighbours) => weighted.solve_lattice(pass, neighbours, control),
        Network::TightSteps(neighbours) => weighted.solve_steps(pass, neighbours, control),
    }?;
    Ok(with_arithmetic(answer, weighted, pass))
}

fn swap_sides(mut answer: Answer) -> Answer {
    answer.plan.iter_mut().for_each(|entry| std::mem::swap(&mut entry.source, &mut entry.target));
    answer.potentials.reverse();
    answer
}

/// Steps that are not whole may still give whole costs between the cells that have mass.
fn with_arithmetic(mut answer: Answer, weighted: &Weighted, pass: &Pass) -> Answer {
    if answer.arithmetic == Arithmetic::Rounded
        && (weighted.weights.exact || weighted.grids.dimension() == 2)
    {
        answer.arithmetic =
            Arithmetic::whole_if(Bins::occupied(pass.masses).costs(pass.ground).extent().whole);
    }
    answer
}

/// A pass among the bins that have mass.
struct Occupied<'a> {
    bins: Bins,
    masses: Masses,
    costs: Costs<'a>,
    /// The heaviest source, whose potential is zero.
    anchor: usize,
    start: &'a Start,
    /// That of the start, if it has one.
    support: Vec<(usize, usize)>,
    warm: Option<WarmStart>,
}

impl<'a> Occupied<'a> {
    fn new(pass: &Pass<'a>, in_spatial_order: bool, control: &Control) -> Result<Self> {
        let mut bins = Bins::occupied(pass.masses);
        control.enter_level(bins.sources.len() + bins.targets.len());
        let costs = match in_spatial_order || *pass.start == Start::Coarse {
            true => bins.arrange(pass.ground, control)?,
            false => bins.costs(pass.ground),
        };
        let mut support = match pass.start {
            Start::Support(pairs) => {
                let number = bins.numbers(pass.masses);
                let pair = |&(i, j): &(u32, u32)| number(0, i as usize).zip(number(1, j as usize));
                pairs.iter().filter_map(pair).collect()
            }
            _ => Vec::new(),
        };
        support.retain(|&(i, j)| costs.get(i, j).is_finite());
        let counts = [bins.sources.len(), bins.targets.len()];
        let warm = pass.warm.map(|own| own.renumbered(counts, bins.numbers(pass.masses)));
        let heaviest = pass.masses.heaviest(0) as u32;
        let anchor = bins.sources.iter().position(|&bin| bin == heaviest).unwrap_or(0);
        Ok(Self {
            masses: bins.masses(pass.masses),
            bins,
            costs,
            anchor,
            start: pass.start,
            support,
            warm,
        })
    }

    /// For points. `bins` stays as the caller sees it.
    fn swap_sides(&mut self) {
        self.costs.transpose();
        std::mem::swap(&mut self.masses.source, &mut self.masses.target);
        self.anchor = self.masses.heaviest(0);
        self.support.iter_mut().for_each(|pair| *pair = (pair.1, pair.0));
        self.warm.iter_mut().for_each(WarmStart::swap_sides);
    }

    fn pivot(&self, pivots: Pivots, pass: &Pass, control: &Control) -> Result<Answer> {
        let (masses, extent) = (&self.masses, self.costs.extent());
        // Blocks read each cost many times, so a few that are slow to compute are worth a table.
        let (sources, targets) = self.costs.shape();
        let is_worth_a_table =
            matches!(pivots, Pivots::Blocks | Pivots::Table | Pivots::Assignment(_))
                && *self.start != Start::Coarse
                && sources * targets <= FEW_PAIRS
                && self.costs.effort() > MAX_TREE_DIMENSION;
        let values = is_worth_a_table.then(|| self.costs.table());
        let table = values.as_ref().map(|values| Costs::Dense(Dense::new(values, None, targets)));
        let priced = table.as_ref().unwrap_or(&self.costs);
        let costs = &Scaled::new(priced, extent.largest, extent.whole);
        let anchor = self.anchor;
        let search = &match pivots {
            Pivots::Generation(_) => Search::repeated(&self.costs),
            _ => Search::once(priced),
        };
        let level = Level { masses, costs, search, anchor, rtol: pass.rtol, control };
        let (mut proof, mut neighbourhood_sizes) = (Proof::AllPairs, Vec::new());
        let basis = match pivots {
            Pivots::Rows => {
                simplex::by_rows(self.first_basis(costs, None, control)?, costs, control)?
            }
            Pivots::Blocks => {
                simplex::by_blocks(self.block_start(costs, control)?, costs, control)?
            }
            Pivots::Table => {
                let is_cold = *self.start == Start::Cold && self.warm.is_none();
                let basis = is_cold.then(|| table::start(masses, costs)).flatten();
                simplex::by_blocks(
                    basis.map_or_else(|| self.block_start(costs, control), Ok)?,
                    costs,
                    control,
                )?
            }
            Pivots::Assignment(mass) => {
                let basis =
                    assign(mass, costs).map_or_else(|| self.block_start(costs, control), Ok)?;
                simplex::by_blocks(basis, costs, control)?
            }
            Pivots::Shortlist(settings) => {
                let lists = Shortlists::new(costs, settings, control)?;
                let basis = self.first_basis(costs, Some(&lists), control)?;
                simplex::by_shortlists(basis, lists, costs, control)?
            }
            Pivots::Shielding(grids, inner, max_arcs) => {
                let shields = Shields::new(grids.shapes, &self.bins.sources, &self.bins.targets);
                let mut basis = self.first_basis(costs, None, control)?;
                neighbourhood_sizes =
                    shields.optimise(&mut basis, costs, (inner, max_arcs), control)?;
                proof = Proof::IfExact;
                basis
            }
            Pivots::Generation(Seed::Start) => {
                level.polish(self.first_basis(costs, None, control)?)?
            }
            Pivots::Generation(seed) => match self.generate(&level, seed)? {
                Outcome::Optimal(basis) => {
                    control.begin_finishing();
                    basis
                }
                Outcome::Near(plan, potentials) => {
                    return Ok(Answer { plan, potentials, approximate: true, ..Answer::default() });
                }
            },
        };
        let sharpening = Sharpening { masses, search, extent, precision: pass.precision, anchor };
        Ok(Answer { neighbourhood_sizes, ..sharpening.run(&basis, costs, proof, control)? })
    }

    fn generate(&self, level: &Level, seed: Seed) -> Result<Outcome> {
        if let Some(outcome) = self.warm_if_near().map_or(Ok(None), |warm| level.resume(warm))? {
            return Ok(outcome);
        }
        match seed {
            Seed::Factor => hidden::solve(level),
            Seed::Coarse => level.solve(Begin::Coarse(None)),
            Seed::Cheapest | Seed::Start => level.solve(Begin::Cheapest),
        }
    }

    /// Points have coarse levels to fall back on.
    fn warm_if_near(&self) -> Option<&WarmStart> {
        self.warm.as_ref().filter(|warm| {
            self.costs.points().is_none_or(|points| {
                let counts = [points.sources.len(), points.targets.len()];
                warm::is_near_among_points(warm, &self.masses, counts, points.sources.dimension())
            })
        })
    }

    /// What still fits of the earlier plan, if there is one.
    fn first_plan(&self) -> Greedy {
        let support = self.warm.as_ref().map(WarmStart::support).unwrap_or_default();
        Greedy::on_support(&self.masses, &support)
    }

    fn block_start(&self, costs: &Scaled<Narrow>, control: &Control) -> Result<Basis<Narrow>> {
        match (&self.costs, self.start) {
            // The row-minimum rule would read every row in full.
            (Costs::Sparse(_), Start::Cold) => {
                Ok(Basis::new(&self.first_plan().finish(), costs, None))
            }
            _ => self.first_basis(costs, None, control),
        }
    }

    fn first_basis(
        &self,
        costs: &Scaled<Narrow>,
        lists: Option<&Shortlists>,
        control: &Control,
    ) -> Result<Basis<Narrow>> {
        if *self.start == Start::Coarse
            && self.warm_if_near().is_none()
            && let Some(forest) = generation::refined_plan(&self.masses, costs, control)?
        {
            return Ok(Basis::new(&forest, costs, None));
        }
        let preferred = |source| {
            lists.into_iter().flat_map(move |lists| lists.of(source)).map(|arc| arc.target as usize)
        };
        let forest = match self.start {
            Start::Support(_) => Greedy::on_support(&self.masses, &self.support).finish(),
            _ => row_minimum(self.first_plan(), costs, preferred, control)?,
        };
        let guess = self
            .warm
            .as_ref()
            .map(|WarmStart { potentials: [u, v], .. }| costs.potentials([u, v], u[self.anchor]));
        Ok(Basis::new(&forest, costs, guess.as_deref()))
    }
}

/// The pairs of the first plan, for a caller that runs the shielding method with its own solver.
pub fn first_support(problem: &Problem, control: &Control) -> Result<Vec<(usize, usize)>> {
    let occupied = Occupied::new(&problem.first_pass(), false, control)?;
    let costs = Scaled::new(&occupied.costs, occupied.costs.extent().largest, false);
    let mut plan = occupied.first_basis(&costs, None, control)?.plan();
    occupied.bins.renumber(&mut plan);
    Ok(plan.iter().map(Entry::pair).collect())
}
