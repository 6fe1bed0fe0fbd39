//! Placing a little mass without upsetting potentials that are nearly right.
//!
//! At their full cost, artificial arcs make every arc towards a deficit look like a gain, and most
//! pivots only undo earlier ones. So they begin at a small margin above what the potentials say, and
//! the margin grows while mass is left. The cheapest ways are then taken first, as in Dijkstra's rule.

use dotmark_common::Control;

use crate::error::Result;
use crate::solvers::simplex::basis::Basis;
use crate::solvers::simplex::large::optimise_listed;
use crate::solvers::simplex::listed::Listed;
use crate::solvers::simplex::pricing::Arc;
use crate::solvers::simplex::scale::Integer;

/// As multiples of the median reduced cost of the first arcs that are not tight: the first margin, and the one from
/// which other arcs have to be sought.
const FIRST: f64 = 0.2;
const COVERED: f64 = 6.0;
/// The margin grows by this factor until then, and ever faster afterwards.
const GROWTH: f64 = 3.0;
/// A guess at the arcs that enter for each source with mass left.
const ENTERING: usize = 4;

/// What the artificial arcs out of the root cost, in quanta.
pub struct Margin {
    cost: f64,
    covered: f64,
    growth: f64,
}

impl Margin {
    /// For a basis whose artificial arcs have their full cost. `None` if it has placed all mass.
    pub fn lowered<T: Integer>(basis: &mut Basis<T>, arcs: &[Arc<T>]) -> Option<Self> {
        basis.unplaced().next().filter(|_| !arcs.is_empty())?;
        basis.raise_artificial_cost(-Basis::<T>::artificial_cost());
        let reduced = |arc: &Arc<T>| arc.reduced_cost(basis.potentials());
        let mut loose: Vec<T> =
            arcs.iter().map(reduced).filter(|&own| own > T::default()).collect();
        loose.push(T::round(1.0));
        let middle = loose.len() / 2;
        let usual = loose.select_nth_unstable(middle).1.to_f64();
        let mut margin = Self { cost: 0.0, covered: COVERED * usual, growth: GROWTH };
        margin.set(FIRST * usual, basis);
        Some(margin)
    }

    /// Widens the margin and pivots, while mass is left and the `listed` arcs are likely to do.
    /// Returns whether it has widened since the last pivots.
    pub fn place_on<T: Integer>(
        &mut self,
        listed: &Listed<T>,
        basis: &mut Basis<T>,
        control: &Control,
    ) -> Result<bool> {
        while let unplaced @ 1.. = basis.unplaced().count() {
            let before = self.cost;
            if before > self.covered {
                self.growth *= self.growth;
            }
            self.set(before * self.growth, basis);
            if self.cost > self.covered || self.cost == before {
                return Ok(self.cost > before);
            }
            optimise_listed(basis, listed, ENTERING * unplaced, control)?;
        }
        Ok(false)
    }

    fn set<T: Integer>(&mut self, cost: f64, basis: &mut Basis<T>) {
        let cost = cost.ceil().min(Basis::<T>::artificial_cost().to_f64());
        basis.raise_artificial_cost(T::truncate(cost) - T::truncate(self.cost));
        self.cost = cost;
    }
}
