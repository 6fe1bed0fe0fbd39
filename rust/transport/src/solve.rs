//! The one way through: problem, route, solver, finish.

use dotmark_common::Control;

use crate::error::{Error, Result};
use crate::finish::{Solution, finish};
use crate::problem::{Pass, Problem};
use crate::route::{Method, Route};

/// `claim` is told the bytes that a solver is about to take, and says whether it may.
pub fn solve(
    problem: &Problem,
    method: Method,
    claim: &dyn Fn(usize) -> bool,
    control: &Control,
) -> Result<Solution> {
    let run = |pass: &Pass, method: Method| -> Result<_> {
        let route = Route::choose(pass, method)?;
        claim(route.bytes(pass.masses)).then_some(()).ok_or(Error::Stopped)?;
        Ok((route.follow(pass, control)?, route.name()))
    };
    let (mut answer, route) = run(&problem.first_pass(), method)?;
    let neighbourhood_sizes = std::mem::take(&mut answer.neighbourhood_sizes);
    // Further passes only mend the rounding of masses, and start from the plan before.
    let mending = if matches!(method, Method::Auto) { method } else { Method::Polish };
    let solution = finish(problem, answer, &|pass| Ok(run(pass, mending)?.0), control)?;
    Ok(Solution { route, neighbourhood_sizes, ..solution })
}
