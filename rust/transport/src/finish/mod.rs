//! The one way out of every solver: dust, the potentials of all bins, the lightest bins, the cost.

mod cost;
mod dust;
mod magnified;
mod pairing;
mod potentials;
mod remainders;

use dotmark_common::Control;

pub use self::cost::ExactSum;
use self::cost::Means;
use self::magnified::Magnified;
pub use self::pairing::pair_off;
pub use self::potentials::complete_potentials;
use self::remainders::Remainders;
use crate::error::Result;
use crate::problem::plan::Flow;
use crate::problem::{Goal, Pass, Problem, Start};
use crate::solvers::{Answer, Arithmetic};

/// Placing the remainders may leave a gap of this share of the mean absolute cost.
const ACCURACY: f64 = 1.0 / (1u64 << 36) as f64;

/// A pass over a plan can be stopped after so many entries.
const PART: usize = 1 << 16;

/// A plan, with potentials that prove it optimal or nearly so: `u[i] + v[j] <= cost(i, j)` for all pairs.
#[derive(Debug, Clone, Default)]
pub struct Solution {
    /// Positive entries, each pair at most once, in the units of the problem's integer masses.
    pub plan: Vec<Flow>,
    /// On a graph at the power 1, the mass along each edge, without the remainders.
    pub flow: Vec<Flow>,
    /// `u` and `v`. The heaviest source has zero. An empty bin may have NaN, which spares a search
    /// until [`complete_potentials`] is asked for it.
    pub potentials: [Vec<f64>; 2],
    /// The solver stopped at the problem's `rtol`, or was stopped.
    pub approximate: bool,
    /// The cost per unit of mass.
    pub mean_cost: f64,
    /// The sum of mass times cost, if all were whole numbers and none was rounded.
    pub exact_cost: Option<ExactSum>,
    /// The name of the solver.
    pub route: &'static str,
    /// The number of arcs in each shielding neighbourhood.
    pub neighbourhood_sizes: Vec<usize>,
}

/// Solves one more pass.
type Again<'a> = &'a dyn Fn(&Pass) -> Result<Answer>;

/// `answer` is that of the problem's first pass.
pub(crate) fn finish(
    problem: &Problem,
    answer: Answer,
    again: Again,
    control: &Control,
) -> Result<Solution> {
    let (mut solution, exact) = read(Magnified::first(problem), answer, again, control)?;
    let mut remainders = Remainders::of(problem);
    if remainders.len() == 0 {
        let total = problem.masses.counts.total as f64;
        solution.mean_cost = match exact {
            Some(sum) => sum.to_f64() / total,
            None => cost::means(problem, &solution.plan, control)?.cost,
        };
        return Ok(solution);
    }
    let is_free = |size: f64| size == 0.0 && problem.ground.is_never_negative();
    solution.mean_cost = loop {
        if remainders.len() == 0 {
            break cost::means(problem, &solution.plan, control)?.cost;
        }
        if problem.goal != Goal::Tight
            && let Some(placed) =
                remainders.placed(&solution.plan, &solution.potentials, control)?
        {
            let Means { cost, size } = cost::means(problem, &placed.plan, control)?;
            if is_free(size) || placed.gap <= ACCURACY * size {
                solution.plan = placed.plan;
                break cost;
            }
        }
        let level = Magnified::finer(problem, &solution.plan, &mut remainders);
        let start = Start::Support(solution.plan.iter().map(|f| (f.source, f.target)).collect());
        let answer = again(&level.pass(&start))?;
        solution = Solution { flow: solution.flow, ..read(level, answer, again, control)?.0 };
    };
    if is_free(solution.mean_cost) {
        solution.potentials.iter_mut().for_each(|side| side.fill(0.0));
    }
    Ok(solution)
}

/// For an answer that is only near the optimum, and so has no need of the finest amounts. `None` if
/// forbidden pairs leave the lightest bins no quick way.
pub(crate) fn finish_near(
    problem: &Problem,
    answer: Answer,
    control: &Control,
) -> Result<Option<Solution>> {
    let mut potentials = potentials::settled(problem, answer.potentials, control)?;
    // The bound is read at once, so no potential can wait. Empty bins add nothing to it.
    match problem.ground.dimension() {
        Some(_) => potentials::fill_low(&mut potentials),
        None => complete_potentials(problem.ground, &mut potentials, control)?,
    }
    let (mut plan, remainders) =
        (Magnified::first(problem).flows(answer.plan), Remainders::of(problem));
    if remainders.len() > 0 {
        let Some(placed) = remainders.placed(&plan, &potentials, control)? else { return Ok(None) };
        plan = placed.plan;
    }
    let mean_cost = cost::means(problem, &plan, control)?.cost;
    Ok(Some(Solution { plan, potentials, approximate: true, mean_cost, ..Solution::default() }))
}

/// The solution that an answer on one level stands for, but for its mean cost; and the sum of mass
/// times cost, if the costs are whole and the masses have no remainders.
fn read(
    level: Magnified,
    answer: Answer,
    again: Again,
    control: &Control,
) -> Result<(Solution, Option<ExactSum>)> {
    let problem = level.problem;
    let (answer, level, all_sent) = dust::settle(level, answer, again)?;
    control.spend(answer.plan.len())?;
    let potentials = potentials::settled(problem, answer.potentials, control)?;
    control.spend(answer.plan.len())?;

    let is_all = problem.masses.remainders.iter().all(Vec::is_empty);
    let whole = answer.arithmetic != Arithmetic::Rounded && is_all;
    let tight = (answer.arithmetic == Arithmetic::Small).then_some(&potentials);
    let sum = whole.then(|| ExactSum::of(&answer.plan, problem.ground, tight));
    control.spend(answer.plan.len())?;
    let flow = answer.flow.iter().map(|entry| level.flow(entry)).collect();
    let plan = level.flows(answer.plan);
    let exact_cost = sum.filter(|_| all_sent && problem.masses.exact);
    Ok((Solution { plan, flow, potentials, exact_cost, ..Solution::default() }, sum))
}
