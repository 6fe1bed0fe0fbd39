//! The methods for general costs, each as a start and a pricing rule.

use crate::bins::Bins;
use crate::costs::Costs;
use crate::finish::{Finish, Proof};
use crate::grid::Shape;
use crate::plan::{Entry, ExactSum};
use crate::simplex::basis::Basis;
use crate::simplex::pricing::{Arc, Block, Blocks, optimise};
use crate::simplex::rows::Rows;
use crate::simplex::scale::{Narrow, Scaled};
use crate::simplex::shielding::{InnerSolver, Shields};
use crate::simplex::shortlist::{ShortlistSettings, Shortlists};
use crate::simplex::start::{Greedy, on_support, row_minimum};
use crate::sparse::coarse::refined_basis;
use crate::sparse::generate::{Goal, optimise_all};
use crate::{Control, Error, Masses, Result, Solution, line, sparse};

/// Up to this many pairs, pricing them all is quicker than choosing among them.
const FEW_PAIRS: usize = 20_000;

#[derive(Debug, Clone)]
pub enum Method {
    /// Sparse and, for points, coarse to fine.
    Multiscale,
    Simplex,
    Shortlist(ShortlistSettings),
    Network,
    /// For points that are the cells of two grids, at squared Euclidean cost.
    Shielding {
        shapes: [Shape; 2],
        inner: InnerSolver,
        max_arcs: usize,
    },
    /// Makes another solver's answer exact, given the pairs that carry its mass.
    Polish(Vec<(usize, usize)>),
}

/// Where the simplex, shortlist, network and shielding methods begin.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FirstPlan {
    Greedy,
    /// Coarsen, solve and refine; for points only.
    Coarse,
}

pub struct Problem<'a> {
    pub masses: &'a Masses,
    pub costs: &'a Costs<'a>,
    /// The share of the mass that is uncertain from the rounding of the caller's numbers. So much
    /// may stay behind if forbidden pairs leave it no way.
    pub slack: f64,
}

pub fn solve(
    problem: &Problem,
    method: &Method,
    first: FirstPlan,
    control: &Control,
) -> Result<Solution> {
    match (method, problem.costs) {
        (Method::Multiscale, Costs::Points(points))
            if points.p == 1.0 && points.sources == points.targets =>
        {
            solve_difference(problem, control)
        }
        // A search finds a few arcs for each source, so the sources should be the many.
        (Method::Multiscale, Costs::Points(points))
            if 2 * points.sources.len() < points.targets.len() =>
        {
            let Masses { source, target, .. } = problem.masses.clone();
            let masses = &Masses { source: target, target: source, ..*problem.masses };
            let costs = &Costs::Points(points.transposed());
            solve_occupied(&Problem { masses, costs, ..*problem }, method, first, control)
                .map(Solution::transposed)
        }
        _ => solve_occupied(problem, method, first, control),
    }
}

/// Under a metric, mass that both sides have in one place may as well stay.
fn solve_difference(problem: &Problem, control: &Control) -> Result<Solution> {
    let Masses { source, target, total, .. } = problem.masses;
    let surplus =
        |a: &[i64], b: &[i64]| a.iter().zip(b).map(|(a, b)| (a - b).max(0)).collect::<Vec<_>>();
    let (more, less) = (surplus(source, target), surplus(target, source));
    let moving = Masses { total: more.iter().sum(), source: more, target: less, ..*problem.masses };
    let mut solution = if moving.total > 0 {
        solve_occupied(
            &Problem { masses: &moving, ..*problem },
            &Method::Multiscale,
            FirstPlan::Coarse,
            control,
        )?
    } else {
        let (zeros, exact_cost) =
            (vec![0.0; source.len()], problem.costs.extent().whole.then(ExactSum::default));
        Solution { u: zeros.clone(), v: zeros, exact_cost, ..Solution::default() }
    };
    solution.mean_cost *= moving.total as f64 / *total as f64;
    let staying =
        source.iter().zip(target).enumerate().map(|(k, (&a, &b))| Entry::new(k, k, a.min(b)));
    solution.plan.extend(staying.filter(|entry| entry.mass > 0));
    Ok(solution)
}

fn solve_occupied(
    problem: &Problem,
    method: &Method,
    first: FirstPlan,
    control: &Control,
) -> Result<Solution> {
    let mut bins = Bins::occupied(problem.masses);
    if first == FirstPlan::Coarse || matches!(method, Method::Multiscale | Method::Polish(_)) {
        bins.arrange(problem.costs);
    }
    let (masses, costs) =
        (&bins.masses(problem.masses), &problem.costs.select(&bins.sources, &bins.targets));
    let extent = costs.extent();
    control.enter_level(bins.sources.len() + bins.targets.len());
    let solution = match (method, costs) {
        (Method::Multiscale, Costs::Points(points)) if points.sources.dimension() == 1 => {
            line::solve(masses, points, extent.whole)
        }
        _ => {
            let anchor = (0..masses.source.len()).max_by_key(|&i| masses.source[i]).unwrap_or(0);
            let costs = &Scaled::new(costs, extent.largest, extent.whole);
            let pass = Pass { masses, costs, bins: &bins, first, anchor, control };
            let (basis, neighbourhood_sizes) = pass.run(method)?;
            let proof =
                if neighbourhood_sizes.is_empty() { Proof::AllPairs } else { Proof::IfExact };
            let finished = Finish { masses, extent, slack: problem.slack, anchor }
                .run(&basis, costs, proof, control);
            let solution = finished.map_err(|error| match error {
                Error::Infeasible { share, at } => {
                    Error::Infeasible { share, at: bins.sources[at] as usize }
                }
                other => other,
            })?;
            Solution { neighbourhood_sizes, ..solution }
        }
    };
    bins.restore(solution, problem.costs, control)
}

/// The solve in 64-bit integers, among the bins with mass.
struct Pass<'a> {
    masses: &'a Masses,
    costs: &'a Scaled<'a, Narrow>,
    bins: &'a Bins,
    first: FirstPlan,
    anchor: usize,
    control: &'a Control<'a>,
}

impl Pass<'_> {
    /// The optimal basis, and the sizes of the shielding neighbourhoods if there were any.
    fn run(&self, method: &Method) -> Result<(Basis<Narrow>, Vec<usize>)> {
        let (sources, targets) = self.costs.costs.shape();
        let few = sources * targets <= FEW_PAIRS;
        let basis = match method {
            Method::Multiscale if few || matches!(self.costs.costs, Costs::Sparse(_)) => {
                self.network(FirstPlan::Greedy)?
            }
            Method::Multiscale => {
                let (basis, arcs) = sparse::seed(self.masses, self.costs, self.control)?;
                self.generate(basis, arcs)?
            }
            Method::Simplex => self.by_rows(self.start(self.first, None)?)?,
            Method::Shortlist(settings) => self.shortlist(*settings)?,
            Method::Network => self.network(self.first)?,
            Method::Polish(support) => self.polish(support)?,
            &Method::Shielding { shapes, inner, max_arcs } => {
                let shields = Shields::new(shapes, &self.bins.sources, &self.bins.targets);
                let mut basis = self.start(self.first, None)?;
                let sizes =
                    shields.optimise(&mut basis, self.costs, (inner, max_arcs), self.control)?;
                return Ok((basis, sizes));
            }
        };
        Ok((basis, Vec::new()))
    }

    fn start(&self, first: FirstPlan, lists: Option<&Shortlists>) -> Result<Basis<Narrow>> {
        if let (FirstPlan::Coarse, Costs::Points(points)) = (first, self.costs.costs)
            && let Some((basis, _)) = refined_basis(self.masses, points, self.costs, self.control)?
        {
            return Ok(basis);
        }
        let preferred = |source| {
            lists.into_iter().flat_map(move |lists| lists.of(source)).map(|arc| arc.target as usize)
        };
        Ok(Basis::new(
            &row_minimum(self.masses, self.costs, preferred, self.control)?,
            self.costs,
            None,
        ))
    }

    fn by_rows(&self, mut basis: Basis<Narrow>) -> Result<Basis<Narrow>> {
        optimise(&mut basis, Rows::row_minimum(self.costs), self.control)?;
        Ok(basis)
    }

    fn shortlist(&self, settings: ShortlistSettings) -> Result<Basis<Narrow>> {
        let lists = Shortlists::new(self.costs, settings, self.control)?;
        let mut basis = self.start(self.first, Some(&lists))?;
        optimise(&mut basis, lists, self.control)?;
        self.by_rows(basis)
    }

    fn network(&self, first: FirstPlan) -> Result<Basis<Narrow>> {
        let Costs::Sparse(sparse) = self.costs.costs else {
            let mut basis = self.start(first, None)?;
            optimise(&mut basis, Rows::blocks(self.costs), self.control)?;
            return Ok(basis);
        };
        let row = |i| sparse.arcs(i).map(move |(j, cost)| Arc::new(i, j, self.costs.convert(cost)));
        let arcs: Vec<_> = (0..self.masses.source.len()).flat_map(row).collect();
        let mut basis = Basis::new(&Greedy::new(self.masses).finish(), self.costs, None);
        optimise(&mut basis, Blocks::new(&arcs, Block::for_arcs(arcs.len())), self.control)?;
        Ok(basis)
    }

    fn polish(&self, support: &[(usize, usize)]) -> Result<Basis<Narrow>> {
        let renumber =
            |bins: &[u32]| (0..).zip(bins).map(|(new, &old)| (old as usize, new)).collect();
        let [sources, targets]: [std::collections::HashMap<usize, usize>; 2] =
            [renumber(&self.bins.sources), renumber(&self.bins.targets)];
        let known = support.iter().filter_map(|(i, j)| Some((*sources.get(i)?, *targets.get(j)?)));
        let support: Vec<_> =
            known.filter(|&(i, j)| self.costs.costs.get(i, j).is_finite()).collect();
        self.generate(Basis::new(&on_support(self.masses, &support), self.costs, None), Vec::new())
    }

    fn generate(&self, mut basis: Basis<Narrow>, arcs: Vec<Arc<Narrow>>) -> Result<Basis<Narrow>> {
        optimise_all(&mut basis, arcs, self.costs, self.anchor, Goal::Optimal, self.control)?;
        Ok(basis)
    }
}

/// The pairs of the first plan, for a caller that runs the shielding method with its own solver.
pub fn first_support(
    masses: &Masses,
    costs: &Costs,
    first: FirstPlan,
    control: &Control,
) -> Result<Vec<(usize, usize)>> {
    let mut bins = Bins::occupied(masses);
    if first == FirstPlan::Coarse {
        bins.arrange(costs);
    }
    let (masses, costs) = (&bins.masses(masses), costs.select(&bins.sources, &bins.targets));
    let costs = &Scaled::new(&costs, costs.extent().largest, false);
    let plan =
        Pass { masses, costs, bins: &bins, first, anchor: 0, control }.start(first, None)?.plan();
    Ok(plan
        .iter()
        .map(Entry::pair)
        .map(|(i, j)| (bins.sources[i] as usize, bins.targets[j] as usize))
        .collect())
}
