//! A start for a small assignment that is optimal already: shortest augmenting paths, as Jonker and
//! Volgenant (1987) find them. The simplex then only confirms it.

use std::num::Wrapping;

use multiversion::multiversion;

use super::basis::{Basis, Forest};
use super::scale::{Narrow, Scaled};
use crate::problem::plan::Entry;

const NOBODY: usize = usize::MAX;
/// The next target is that with the least key: its distance, then whether it is taken, then its place.
/// Distances stay below eight times the largest cost, which is below 2^50.
const KEY_BITS: u32 = 8;
const TAKEN: i64 = 1 << (KEY_BITS - 1);
const PLACE: i64 = TAKEN - 1;
pub const MAX_COUNT: usize = TAKEN as usize;
/// The distance of a target that is yet to be reached, and what the key gains once it is done.
const FAR: i64 = 1 << 62;

/// For as many sources as targets, each with this `mass`. `None` if a pair is forbidden.
pub fn assign(mass: i64, costs: &Scaled<Narrow>) -> Option<Basis<Narrow>> {
    let count = costs.costs.shape().0;
    let (mut matrix, mut buffer) = (Vec::with_capacity(count * count), Vec::new());
    for source in 0..count {
        let row = costs.costs.row(source, 0..count, &mut buffer);
        row.iter().fold(true, |all, cost| all & cost.is_finite()).then_some(())?;
        matrix.extend(row.iter().map(|&cost| costs.convert(cost).0));
    }
    let (owners, v) = augment(&matrix, count);
    let mut potentials = vec![Wrapping(0); 2 * count];
    for (target, &source) in owners.iter().enumerate() {
        potentials[source] = Wrapping(matrix[source * count + target] - v[target]);
    }
    let plan = owners.iter().enumerate().map(|(target, &source)| Entry::new(source, target, mass));
    Some(Basis::new(
        &Forest { plan: plan.collect(), left: vec![0; 2 * count] },
        costs,
        Some(&potentials),
    ))
}

/// The source of each target, and the targets' potentials.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn augment(matrix: &[i64], count: usize) -> (Vec<usize>, Vec<i64>) {
    let (mut owners, mut partners) = (vec![NOBODY; count], vec![NOBODY; count]);
    let (mut v, mut distances) = (vec![FAR; count], vec![0; count]);
    let mut marks: Vec<i64> = (0..count as i64).collect();
    let (mut before, mut done) = (vec![0; count], Vec::new());
    // Each target begins at its least cost, and with that source if it is free.
    for (source, row) in matrix.chunks(count).enumerate() {
        for k in 0..count {
            before[k] = if row[k] < v[k] { source } else { before[k] };
            v[k] = v[k].min(row[k]);
        }
    }
    for (target, &source) in before.iter().enumerate() {
        if partners[source] == NOBODY {
            partners[source] = target;
            owners[target] = source;
            marks[target] |= TAKEN;
        }
    }
    for first in 0..count {
        if partners[first] != NOBODY {
            continue;
        }
        distances.fill(FAR);
        let (mut source, mut base) = (first, 0);
        let (mut target, reach) = loop {
            let (row, mut least) = (&matrix[source * count..][..count], i64::MAX);
            let targets = distances.iter_mut().zip(&mut before).zip(&marks);
            for ((cost, v), ((distance, before), mark)) in row.iter().zip(&v).zip(targets) {
                let new = base + cost - v;
                *before = std::hint::select_unpredictable(new < *distance, source, *before);
                *distance = new.min(*distance);
                least = least.min((*distance << KEY_BITS) + mark);
            }
            let (nearest, reach) = ((least & PLACE) as usize, least >> KEY_BITS);
            if owners[nearest] == NOBODY {
                break (nearest, reach);
            }
            marks[nearest] |= FAR;
            done.push(nearest);
            source = owners[nearest];
            base = reach - (matrix[source * count + nearest] - v[nearest]);
        };
        for k in done.drain(..) {
            v[k] -= reach - distances[k];
            marks[k] &= !FAR;
        }
        marks[target] |= TAKEN;
        while target != NOBODY {
            owners[target] = before[target];
            target = std::mem::replace(&mut partners[before[target]], target);
        }
    }
    (owners, v)
}
