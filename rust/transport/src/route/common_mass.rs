//! Under a metric, mass that both sides have in one place may as well stay.

use dotmark_common::Control;

use crate::error::Result;
use crate::problem::plan::Entry;
use crate::problem::{Bins, Masses, Pass, Precision};
use crate::search::c_transform::c_transform;
use crate::solvers::{Answer, Arithmetic};

/// The answer to `pass`, given a solver for the difference of its two sides.
pub fn left_in_place(
    pass: &Pass,
    solve: impl FnOnce(&Pass) -> Result<Answer>,
    control: &Control,
) -> Result<Answer> {
    let Masses { source, target, total } = pass.masses;
    let surplus =
        |a: &[i64], b: &[i64]| a.iter().zip(b).map(|(a, b)| (a - b).max(0)).collect::<Vec<_>>();
    let (more, less) = (surplus(source, target), surplus(target, source));
    let moving = Masses { total: more.iter().sum(), source: more, target: less };
    let mut answer = if moving.total > 0 {
        // The potentials have to prove the small cost per unit of all mass, not only of this.
        let precision = if moving.total < total / 32 { Precision::Wide } else { pass.precision };
        let mut answer = solve(&Pass { masses: &moving, precision, ..*pass })?;
        extend(&mut answer.potentials, pass, control)?;
        answer
    } else {
        let whole = Bins::occupied(pass.masses).costs(pass.ground).extent().whole;
        let potentials = [vec![0.0; source.len()], vec![0.0; target.len()]];
        Answer { potentials, arithmetic: Arithmetic::whole_if(whole), ..Answer::default() }
    };
    let staying =
        source.iter().zip(target).enumerate().map(|(k, (&a, &b))| Entry::new(k, k, a.min(b)));
    answer.plan.extend(staying.filter(|entry| entry.mass > 0));
    Ok(answer)
}

/// Makes `u` a function on the places with mass that no step changes by more than its cost, and `v` its negative.
fn extend([u, v]: &mut [Vec<f64>; 2], pass: &Pass, control: &Control) -> Result<()> {
    u.iter_mut().zip(&*v).filter(|(u, _)| u.is_nan()).for_each(|(u, v)| *u = -v);
    // Cutting such a function off keeps it one, and keeps it small at a far outlier.
    let greatest = u.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let has_mass = |bin: usize| pass.masses.source[bin] + pass.masses.target[bin] > 0;
    let neutral = (0..u.len()).filter(|&bin| u[bin].is_nan() && has_mass(bin));
    let neutral: Vec<u32> = neutral.map(|bin| bin as u32).collect();
    for (&bin, (least, _)) in neutral.iter().zip(c_transform(pass.ground, 0, &neutral, v, control)?)
    {
        u[bin as usize] = least.min(greatest);
    }
    v.iter_mut().zip(&*u).for_each(|(v, u)| *v = -u);
    Ok(())
}
