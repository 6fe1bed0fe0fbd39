//! A start from each source's cheapest arcs, where there is no coarser level to learn from.

use dotmark_common::{Control, lesser};

use crate::error::Result;
use crate::ground::{Costs, Padding};
use crate::problem::Masses;
use crate::search::Search;
use crate::solvers::simplex::basis::Basis;
use crate::solvers::simplex::pricing::Arc;
use crate::solvers::simplex::scale::{Integer, Narrow, Scaled};
use crate::solvers::simplex::start::Greedy;

/// A row of a sparse matrix that is this many times as long as the mean has all its arcs listed.
const LONG_ROW: usize = 16;

/// Each source in turn ships what it can along its `arcs`, which must be in order of preference.
/// Beside a dummy node not all have to, so the best arcs of all go first.
pub fn first_basis(
    masses: &Masses,
    costs: &Scaled<Narrow>,
    arcs: &mut Vec<Arc<Narrow>>,
    guess: &[Narrow],
) -> Basis<Narrow> {
    let mut greedy = Greedy::new(masses);
    let mut most = Narrow::round(f64::INFINITY);
    if let Some(Padding { dummy, has }) = costs.costs.padding() {
        arcs.sort_by_cached_key(|arc| arc.reduced_cost(guess.split_at(masses.source.len())));
        if has == [true; 2] && dummy.between.is_finite() {
            most = costs.convert(dummy.leaving[0] + dummy.leaving[1] - dummy.between);
        }
    }
    let worthwhile = arcs.iter().filter(|arc| arc.cost <= most);
    worthwhile.for_each(|arc| greedy.ship(arc.source as usize, arc.target as usize));
    let allowed = costs.costs.dummy_pairs().filter(|&(i, j)| costs.costs.get(i, j).is_finite());
    allowed.for_each(|(i, j)| greedy.ship(i, j));
    if let Costs::Sparse(sparse) = costs.costs {
        let long = LONG_ROW * sparse.values.len() / masses.source.len();
        for i in
            (0..masses.source.len()).filter(|&i| sparse.starts[i + 1] - sparse.starts[i] > long)
        {
            arcs.extend(sparse.arcs(i).map(|(j, _)| Arc::new(i, j, costs.get(i, j))));
        }
    }
    Basis::new(&greedy.finish(), costs, Some(guess))
}

/// Target potentials under which every row and every column has a reduced cost of zero.
pub fn reduce_columns(costs: &Costs, search: &Search, control: &Control) -> Result<Vec<f64>> {
    let (sources, targets) = costs.shape();
    if costs.padding().is_some_and(|own| own.has == [true, false]) {
        return Ok(vec![0.0; targets]);
    }
    let (mut v, mut buffer) = (vec![f64::INFINITY; targets], Vec::new());
    if search.has_estimates() && costs.padding().is_none() {
        let nearest = search.roughly_best(&vec![0.0; targets], |_| 1, control)?;
        let u: Vec<f64> = nearest.iter().map(|arc| arc.cost).collect();
        let mut v = vec![0.0; targets];
        for arc in search.roughly_best_sources(&u, 1, control)? {
            v[arc.target as usize] = arc.cost - u[arc.source as usize];
        }
        return Ok(v);
    }
    for source in 0..sources {
        if let Costs::Sparse(sparse) = costs {
            let least = sparse.arcs(source).map(|arc| arc.1).fold(f64::MAX, lesser);
            sparse.arcs(source).for_each(|(j, cost)| v[j] = lesser(v[j], cost - least));
        } else {
            lower_to_row(&mut v, costs.row(source, 0..targets, &mut buffer));
            control.spend(targets * costs.effort())?;
        }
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
