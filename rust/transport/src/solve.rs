//! The one way through: problem, route, solver, finish.

use dotmark_common::Control;

use crate::error::{Error, Result};
use crate::finish::{Solution, finish, finish_near};
use crate::problem::{Pass, Problem};
use crate::route::{self, Method};

/// `claim` is told the bytes that a solver is about to take, and says whether it may.
pub fn solve(
    problem: &Problem,
    method: Method,
    claim: &dyn Fn(usize) -> bool,
    control: &Control,
) -> Result<Solution> {
    let run = |pass: &Pass, method| route::take(pass, method, claim, control);
    // Without an `rtol`, an answer is only near if the solver was stopped.
    let exactly = |pass: &Pass, method| match run(&Pass { rtol: 0.0, ..*pass }, method)? {
        (answer, _) if answer.approximate => Err(Error::Stopped),
        found => Ok(found),
    };
    let (masses, ground) = (&problem.masses.counts, problem.ground);
    let warm = problem.warm.map(|warm| warm.fitted(masses, ground));
    let first = Pass { warm: warm.as_ref(), ..problem.first_pass() };
    let (mut answer, mut route) = run(&first, method)?;
    if answer.approximate {
        if let Some(solution) = finish_near(problem, answer, control)? {
            return Ok(Solution { route, ..solution });
        }
        (answer, route) = exactly(&first, method)?;
    }
    let neighbourhood_sizes = std::mem::take(&mut answer.neighbourhood_sizes);
    // Further passes only mend the rounding of masses, and start from the plan before.
    let mending = if matches!(method, Method::Auto) { method } else { Method::Polish };
    let solution = finish(problem, answer, &|pass| Ok(exactly(pass, mending)?.0), control)?;
    Ok(Solution { route, neighbourhood_sizes, ..solution })
}
