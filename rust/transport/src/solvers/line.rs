//! Points on a line: the monotone plan is optimal for every convex cost.

use dotmark_common::Control;

use super::{Answer, Arithmetic};
use crate::error::Result;
use crate::ground::Points;
use crate::problem::Masses;
use crate::problem::plan::{Entry, match_in_order};

/// No bin may be empty. Both sides must be sorted, unless one has just one bin.
/// The source `anchor` gets the potential zero.
pub fn solve(masses: &Masses, points: &Points, anchor: usize, control: &Control) -> Result<Answer> {
    let mut plan = Vec::with_capacity(masses.source.len() + masses.target.len());
    let (source, target) = (masses.source.iter().copied(), masses.target.iter().copied());
    match_in_order(source.enumerate(), target.enumerate(), |i, j, mass| {
        plan.push(Entry::new(i, j, mass))
    });

    control.spend(plan.len())?;

    // From the anchor outwards, so that a far outlier does not make all potentials large.
    let mut potentials = [vec![0.0; masses.source.len()], vec![0.0; masses.target.len()]];
    let middle = plan.partition_point(|entry| (entry.source as usize) < anchor);
    let first = plan[middle].target as usize;
    potentials[1][first] = points.get(anchor, first);
    for step in plan[middle..].windows(2) {
        control.spend(1)?;
        extend(&mut potentials, points, step[0], step[1]);
    }
    for step in plan[..=middle].windows(2).rev() {
        control.spend(1)?;
        extend(&mut potentials, points, step[1], step[0]);
    }
    let arithmetic = Arithmetic::whole_if(points.extent().whole);
    Ok(Answer { plan, potentials, arithmetic, ..Answer::default() })
}

/// Makes `next` tight, given the potentials of the entry beside it.
#[inline]
fn extend([u, v]: &mut [Vec<f64>; 2], points: &Points, known: Entry, next: Entry) {
    let ((i0, j0), (i, j)) = (known.pair(), next.pair());
    let cost = points.get(i, j);
    if i != i0 && j != j0 {
        // The plan falls apart here, which leaves a choice. Small potentials keep their digits.
        let least = u[i0] + (cost - points.get(i0, j));
        let greatest = points.get(i, j0) - v[j0];
        u[i] = least.max(greatest.min(0.0));
    } else if i != i0 {
        u[i] = cost - v[j];
    }
    if j != j0 {
        v[j] = cost - u[i];
    }
}
