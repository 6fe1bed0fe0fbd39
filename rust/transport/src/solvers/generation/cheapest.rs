//! A start from each source's cheapest arcs, where there is no coarser level to learn from.

use dotmark_common::Control;

use super::generate::{Seed, best_arcs};
use crate::error::Result;
use crate::ground::Costs;
use crate::problem::Masses;
use crate::search::lesser;
use crate::solvers::simplex::basis::Basis;
use crate::solvers::simplex::scale::{Narrow, Scaled};
use crate::solvers::simplex::start::Greedy;

const FIRST_ARCS: usize = 8;

pub fn cheapest_seed(masses: &Masses, costs: &Scaled<Narrow>, control: &Control) -> Result<Seed> {
    control.enter_level(masses.source.len() + masses.target.len());
    let v = reduce_columns(costs.costs, control)?;
    let arcs = best_arcs(costs, &v, FIRST_ARCS, |_| f64::INFINITY, |_| true, control)?;
    let mut greedy = Greedy::new(masses);
    for row in arcs.chunk_by(|a, b| a.source == b.source) {
        let mut row = row.to_vec();
        row.sort_unstable_by_key(|arc| arc.cost - costs.convert(v[arc.target as usize]));
        row.iter().for_each(|arc| greedy.ship(arc.source as usize, arc.target as usize));
    }
    Ok((Basis::new(&greedy.finish(), costs, None), arcs))
}

/// Target potentials under which every row and every column has a reduced cost of zero.
fn reduce_columns(costs: &Costs, control: &Control) -> Result<Vec<f64>> {
    let (sources, targets) = costs.shape();
    let (mut v, mut buffer) = (vec![f64::INFINITY; targets], Vec::new());
    for source in 0..sources {
        lower_to_row(&mut v, costs.row(source, 0..targets, &mut buffer));
        control.spend(targets * costs.effort())?;
    }
    Ok(v.into_iter().map(|v| if v.is_finite() { v } else { 0.0 }).collect())
}

#[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn lower_to_row(v: &mut [f64], row: &[f64]) {
    const LANES: usize = 16;
    let (chunks, rest) = row.as_chunks::<LANES>();
    let lanes = chunks.iter().fold([f64::MAX; LANES], |least, chunk| {
        std::array::from_fn(|k| lesser(least[k], chunk[k]))
    });
    let least = lanes.iter().chain(rest).copied().fold(f64::MAX, lesser);
    v.iter_mut().zip(row).for_each(|(v, cost)| *v = lesser(*v, cost - least));
}
