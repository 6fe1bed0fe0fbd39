//! Looking through all pairs for those with a low reduced cost, in floating point.

mod best;
pub mod c_transform;
pub mod envelope;
pub mod lanes;
mod product;
mod rows;
mod screen;
mod sweeps;
mod tiles;
pub mod transform;
mod tree;

#[cfg(test)]
mod tests;

use dotmark_common::Control;

use self::best::Best;
pub use self::best::Found;
use self::rows::Minima;
use self::screen::Screen;
pub use self::tree::MAX_DIMENSION as MAX_TREE_DIMENSION;
use self::tree::Tree;
use crate::error::Result;
use crate::ground::Costs;

/// Units of work in the share that one thread takes between two looks at the control.
const WORK_PER_SHARE: usize = 1 << 20;
/// A guess at the work of one walk down the tree, were it a stretch of a row.
const WORK_PER_DESCENT: usize = 1 << 12;

/// Pairs with a dummy node in them are passed over, except in a sparse matrix. Points of few
/// dimensions should be in spatial order; otherwise the search is right, but slow.
pub struct Search<'a> {
    costs: &'a Costs<'a>,
    screen: Option<Screen<'a>>,
    minima: Option<Minima>,
}

impl<'a> Search<'a> {
    /// For one search.
    pub fn once(costs: &'a Costs<'a>) -> Self {
        let costs = costs.unpadded();
        let points = costs.points().filter(|p| p.targets.dimension() > MAX_TREE_DIMENSION);
        Self { costs, screen: points.and_then(Screen::new), minima: None }
    }

    /// For many, with other potentials each time. It may hold up to [`Search::bytes`].
    pub fn repeated(costs: &'a Costs<'a>) -> Self {
        let mut search = Self::once(costs);
        search.screen.iter_mut().for_each(|screen| screen.tiles.keep());
        search.minima =
            Minima::new(search.costs.shape()).filter(|_| matches!(search.costs, Costs::Dense(_)));
        search
    }

    /// Beyond what is linear in the bins.
    pub fn bytes(dimension: usize, [sources, targets]: [usize; 2]) -> usize {
        if dimension > MAX_TREE_DIMENSION {
            tiles::kept_bytes(dimension, sources * targets)
        } else {
            0
        }
    }

    /// For each source in turn, its `count` admitted pairs with the least `cost - v` below its
    /// `limit`, in that order. Values that differ only by rounding may be taken for equal.
    pub fn best(
        &self,
        v: &[f64],
        count: impl Fn(usize) -> usize + Sync,
        limit: impl Fn(usize) -> f64 + Sync,
        admit: impl Fn(&Found) -> bool + Sync,
        control: &Control,
    ) -> Result<Vec<Found>> {
        self.find(v, (count, limit, admit), false, control)
    }

    /// Whether the points have many dimensions, and bounds stand in for most costs.
    pub fn has_estimates(&self) -> bool {
        self.screen.is_some()
    }

    /// As `best`, without limits. Where exact costs are dear, it gives estimates.
    pub fn roughly_best(
        &self,
        v: &[f64],
        count: impl Fn(usize) -> usize + Sync,
        control: &Control,
    ) -> Result<Vec<Found>> {
        self.find(v, (count, |_| f64::INFINITY, |_: &Found| true), true, control)
    }

    /// As that, for each target. It needs estimates, and has to follow another search.
    pub fn roughly_best_sources(
        &self,
        u: &[f64],
        count: usize,
        control: &Control,
    ) -> Result<Vec<Found>> {
        let Some(screen) = &self.screen else { return Ok(Vec::new()) };
        let (u, stripes) = (screen.tiles.raised(u), screen.tiles.stripes());
        Ok(control
            .map_shares(stripes, 1, |stripe| screen.best_sources(stripe.start, &u, count))?
            .concat())
    }

    fn find(
        &self,
        v: &[f64],
        (count, limit, admit): (
            impl Fn(usize) -> usize + Sync,
            impl Fn(usize) -> f64 + Sync,
            impl Fn(&Found) -> bool + Sync,
        ),
        is_rough: bool,
        control: &Control,
    ) -> Result<Vec<Found>> {
        let (sources, targets) = self.costs.shape();
        let v = &v[..targets];
        let each = |packet: usize, work: usize, search: &(dyn Fn(&mut Best) + Sync)| {
            let share = WORK_PER_SHARE.div_ceil(work).next_multiple_of(packet);
            let parts = control.map_shares(sources, share, |share| {
                let (mut best, mut found) = (Best::new(v, &admit), Vec::new());
                for first in share.clone().step_by(packet) {
                    let lanes = first..share.end.min(first + packet);
                    best.begin(first, lanes.map(|source| (count(source), limit(source))));
                    search(&mut best);
                    best.finish(&mut found);
                }
                found
            })?;
            Ok(parts.concat())
        };
        match (self.costs, &self.screen, &self.minima) {
            (_, Some(screen), _) => {
                let raised = screen.raised(v);
                each(screen.tiles.packet(), targets, &|best| screen.search(&raised, best, is_rough))
            }
            (Costs::Sparse(sparse), ..) => {
                each(1, 8 + 8 * sparse.values.len() / sources, &|best| rows::listed(sparse, best))
            }
            (Costs::Points(points), ..) if points.targets.dimension() <= MAX_TREE_DIMENSION => {
                let tree = Tree::new(points, v);
                each(tree::PACKET, targets.min(WORK_PER_DESCENT), &|best| tree.search(best))
            }
            (costs, _, Some(minima)) => {
                let rises = minima.rises(v);
                each(1, targets, &|best| minima.search(costs, &rises, best))
            }
            (costs, ..) => each(1, targets * costs.effort(), &|best| rows::whole(costs, best)),
        }
    }

    /// The least `cost - v[j]` of each source, and that `j`. It is infinite if all pairs of the
    /// source are forbidden.
    pub fn least(&self, v: &[f64], control: &Control) -> Result<Vec<(f64, u32)>> {
        let mut least = vec![(f64::INFINITY, 0); self.costs.shape().0];
        for found in self.best(v, |_| 1, |_| f64::INFINITY, |_| true, control)? {
            least[found.source as usize] = (found.cost - v[found.target as usize], found.target);
        }
        Ok(least)
    }
}
