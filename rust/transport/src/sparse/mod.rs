//! The network simplex on a small, growing set of arcs, exact over all pairs in linear memory.

pub mod coarse;
pub mod generate;
pub mod search;
pub mod tree;

use self::generate::best_arcs;
use crate::costs::Costs;
use crate::simplex::basis::Basis;
use crate::simplex::pricing::Arc;
use crate::simplex::scale::{Narrow, Scaled};
use crate::simplex::start::Greedy;
use crate::{Control, Masses, Result};

/// Arcs per source to begin with, where there is no coarser level to learn from.
const FIRST_ARCS: usize = 8;

/// A first basis and first arcs.
pub type Seed = (Basis<Narrow>, Vec<Arc<Narrow>>);

/// From a coarser level if the geometry allows, else the cheap ones.
pub fn seed(masses: &Masses, costs: &Scaled<Narrow>, control: &Control) -> Result<Seed> {
    if let Costs::Points(points) = costs.costs
        && points.sources.dimension() <= tree::MAX_DIMENSION
        && let Some(refined) = coarse::refined_basis(masses, points, costs, control)?
    {
        return Ok(refined);
    }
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
    let lower = |a: f64, b: f64| if b < a { b } else { a };
    let (chunks, rest) = row.as_chunks::<LANES>();
    let lanes = chunks
        .iter()
        .fold([f64::MAX; LANES], |least, chunk| std::array::from_fn(|k| lower(least[k], chunk[k])));
    let least = lanes.iter().chain(rest).copied().fold(f64::MAX, lower);
    v.iter_mut().zip(row).for_each(|(v, cost)| *v = lower(*v, cost - least));
}
