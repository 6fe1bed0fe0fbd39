//! The network simplex method: one basis, several starts and several pricing rules.

pub mod assignment;
pub mod basis;
pub mod large;
pub mod listed;
pub mod pricing;
pub mod rows;
pub mod scale;
pub mod shielding;
pub mod shortlist;
pub mod start;
pub mod table;

#[cfg(test)]
mod tests;

use dotmark_common::Control;

use self::basis::Basis;
use self::pricing::{Arc, Block, Blocks, optimise};
use self::rows::Rows;
use self::scale::{Narrow, Scaled};
use self::shortlist::Shortlists;
use crate::error::Result;
use crate::ground::Costs;

/// The transportation simplex.
pub fn by_rows(
    mut basis: Basis<Narrow>,
    costs: &Scaled<Narrow>,
    control: &Control,
) -> Result<Basis<Narrow>> {
    optimise(&mut basis, Rows::row_minimum(costs), control)?;
    Ok(basis)
}

/// The shortlist method: the lists first, and then all rows.
pub fn by_shortlists(
    mut basis: Basis<Narrow>,
    lists: Shortlists,
    costs: &Scaled<Narrow>,
    control: &Control,
) -> Result<Basis<Narrow>> {
    optimise(&mut basis, lists, control)?;
    by_rows(basis, costs, control)
}

/// The network simplex with block pricing. Of a sparse matrix it prices only the stored arcs.
pub fn by_blocks(
    mut basis: Basis<Narrow>,
    costs: &Scaled<Narrow>,
    control: &Control,
) -> Result<Basis<Narrow>> {
    if let Costs::Sparse(sparse) = costs.costs {
        let row = |i| sparse.arcs(i).map(move |(j, cost)| Arc::new(i, j, costs.convert(cost)));
        let arcs: Vec<_> = (0..costs.costs.shape().0).flat_map(row).collect();
        optimise(&mut basis, Blocks::new(&arcs, Block::for_arcs(arcs.len())), control)?;
    } else {
        optimise(&mut basis, Rows::blocks(costs), control)?;
    }
    Ok(basis)
}
