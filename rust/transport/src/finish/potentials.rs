//! Potentials for the bins that a solver did not see, and where their zero lies.

use dotmark_common::Control;

use crate::error::Result;
use crate::ground::Ground;
use crate::problem::Problem;
use crate::search::c_transform::c_transform;

/// Replaces each NaN by the greatest potential that is feasible, first in `u` and then in `v`; but the
/// other way round if nothing is known of `v`.
pub fn complete_potentials(
    ground: &Ground,
    potentials: &mut [Vec<f64>; 2],
    control: &Control,
) -> Result<()> {
    let first = usize::from(potentials[1].iter().all(|v| v.is_nan()));
    for side in [first, 1 - first] {
        let [own, others] = potentials.get_disjoint_mut([side, 1 - side]).expect("two sides");
        let missing: Vec<u32> =
            (0..).zip(&*own).filter(|bin| bin.1.is_nan()).map(|bin| bin.0).collect();
        for (&bin, (least, _)) in
            missing.iter().zip(c_transform(ground, side, &missing, others, control)?)
        {
            // A bin that may exchange with no other is free to have any potential.
            own[bin as usize] = if least.is_finite() { least } else { 0.0 };
        }
    }
    Ok(())
}

/// Replaces each NaN by a potential that is feasible if no cost is negative.
pub fn fill_low(potentials: &mut [Vec<f64>; 2]) {
    for side in 0..2 {
        let low = -potentials[1 - side].iter().copied().fold(f64::MIN, f64::max);
        potentials[side].iter_mut().filter(|own| own.is_nan()).for_each(|own| *own = low);
    }
}

/// With a number for each bin that has any mass, and zero at the heaviest source. Only sums of
/// potentials matter, and so most of them are small.
pub fn settled(
    problem: &Problem,
    mut potentials: [Vec<f64>; 2],
    control: &Control,
) -> Result<[Vec<f64>; 2]> {
    let masses = problem.masses;
    let lacks = |side: usize| {
        let mut bins = masses.counts.side(side).iter().zip(&potentials[side]);
        !masses.remainders[side].is_empty()
            || bins.any(|(&mass, potential)| mass > 0 && potential.is_nan())
    };
    if lacks(0) || lacks(1) {
        complete_potentials(problem.ground, &mut potentials, control)?;
    }
    let [u, v] = &mut potentials;
    let offset = u[masses.counts.heaviest(0)];
    if offset != 0.0 {
        u.iter_mut().for_each(|u| *u -= offset);
        v.iter_mut().for_each(|v| *v += offset);
    }
    Ok(potentials)
}
