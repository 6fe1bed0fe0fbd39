//! Separable costs on grids, solved by dual ascent in whole numbers.

mod engines;
mod problems;
mod weights;

pub use self::problems::image::Window;
pub use self::problems::penalty::Spare;
pub use self::problems::steps::Neighbours;
pub use self::weights::{MAX_QUANTA, Weights};
use super::{Answer, Arithmetic};
use crate::ground::Grids;
use crate::problem::plan::Entry;

/// The most cells that a network can have.
pub const MAX_CELLS: usize = engines::stencil::MAX_NODES / 2;
/// Longer axes make long paths and many rounds, and are better served as points.
pub const MAX_EXTENT: usize = 1 << 13;

/// Two grids whose costs the weights stand for.
#[derive(Clone, Copy)]
pub struct Weighted {
    pub grids: Grids,
    pub weights: Weights,
}

impl Weighted {
    /// Given potentials in quanta.
    fn answer(&self, plan: Vec<Entry>, mut potentials: [Vec<f64>; 2]) -> Answer {
        let Weights { quantum, exact, .. } = self.weights;
        if quantum != 1.0 {
            potentials.iter_mut().flatten().for_each(|potential| *potential *= quantum);
        }
        let (hull, steps) = (self.grids.hull(), self.grids.steps);
        let largest = self.grids.power.cost([0, 1, 2].map(|k| (hull[k] - 1) as f64 * steps[k]));
        // A step such as √34 has a whole square, but its multiples do not.
        let are_whole = steps.iter().all(|step| step.fract() == 0.0);
        let small = exact && are_whole && quantum.fract() == 0.0 && largest <= MAX_QUANTA;
        let arithmetic = if small { Arithmetic::Small } else { Arithmetic::Rounded };
        Answer { plan, potentials, arithmetic, ..Answer::default() }
    }
}
