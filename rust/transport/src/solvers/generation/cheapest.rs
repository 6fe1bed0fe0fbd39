//! A start from each source's cheapest arcs, where there is no coarser level to learn from.

use dotmark_common::{Control, lesser};

use crate::error::Result;
use crate::ground::Costs;
use crate::problem::Masses;
use crate::solvers::simplex::basis::Basis;
use crate::solvers::simplex::pricing::Arc;
use crate::solvers::simplex::scale::{Narrow, Scaled};
use crate::solvers::simplex::start::Greedy;

/// A row of a sparse matrix that is this many times as long as the mean has all its arcs listed.
const LONG_ROW: usize = 16;

/// Each source in turn ships what it can along its `arcs`, which must be in order of preference.
pub fn first_basis(
    masses: &Masses,
    costs: &Scaled<Narrow>,
    arcs: &mut Vec<Arc<Narrow>>,
) -> Basis<Narrow> {
    let mut greedy = Greedy::new(masses);
    arcs.iter().for_each(|arc| greedy.ship(arc.source as usize, arc.target as usize));
    if let Costs::Sparse(sparse) = costs.costs {
        let long = LONG_ROW * sparse.values.len() / masses.source.len();
        for i in
            (0..masses.source.len()).filter(|&i| sparse.starts[i + 1] - sparse.starts[i] > long)
        {
            arcs.extend(sparse.arcs(i).map(|(j, _)| Arc::new(i, j, costs.get(i, j))));
        }
    }
    Basis::new(&greedy.finish(), costs, None)
}

/// Target potentials under which every row and every column has a reduced cost of zero.
pub fn reduce_columns(costs: &Costs, control: &Control) -> Result<Vec<f64>> {
    let (sources, targets) = costs.shape();
    let (mut v, mut buffer) = (vec![f64::INFINITY; targets], Vec::new());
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
