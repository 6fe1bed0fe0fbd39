//! How far Newton's method is taken on a level, and how carefully. All figures were found by timing.

use crate::solvers::ascent::problems::plane::network::Corners;

/// Smaller levels may have to move their potentials any distance.
const MIN_CORNERS_FOR_REACH: usize = 1000;

#[derive(Clone, Copy)]
pub struct Goal {
    pub least_steps: usize,
    /// After those, it ends with a step of less than this spread, in units of the lighter weight.
    pub spread: f32,
    /// Even before, a step with less than this spread shows that steeper ramps would change nothing.
    pub still: f32,
    /// The ramps begin this many times as wide as the coarser level left them.
    pub widening: f32,
    pub narrowest: f32,
    /// The floor of the conductances, for each unit that is out of balance.
    pub floor: f32,
    /// Of the linear solves, after the first few.
    pub tolerance: f32,
    /// The most that a step changes a potential, in units of the greater weight.
    pub reach: f64,
}

impl Goal {
    /// For a level at a `depth` below the finest. On small levels the rounds of the ascent are cheap
    /// beside Newton's steps, and the smallest are better off without any.
    pub fn of(corners: &Corners, depth: usize, is_speckled: bool) -> Option<Self> {
        let count = corners.height * corners.width;
        let (least_steps, spread) = match (count, depth) {
            // The edges of what is left, and seams, move only a little in a step.
            (17..=4096, 1..) if corners.is_bounded() => (6, 0.1),
            (4097.., 1..) if corners.is_bounded() => (4, 0.2),
            (17..=4096, 1..) if !corners.is_plain() => (6, 0.3),
            (4097.., 1..) if !corners.is_plain() => (4, 0.6),
            (..=64, _) => return None,
            (..=4096, 1..) => (1, 0.5),
            (..=4096, 0) | (_, 1..) => (2, 0.3),
            (_, 0) => (5, 0.15),
        };
        let mut goal = Self {
            least_steps,
            spread,
            still: 0.02,
            widening: 3.0,
            narrowest: 0.05,
            floor: 0.003,
            tolerance: 0.01,
            reach: f64::INFINITY,
        };
        // Among faint and heavy pixels a step is easily far too long, and what is left wrong takes hundreds of rounds.
        if is_speckled && count > MIN_CORNERS_FOR_REACH {
            let spread = 0.3 * spread;
            goal = Self {
                spread,
                widening: 6.0,
                floor: 0.0006,
                tolerance: 0.001,
                reach: 16.0,
                ..goal
            };
        }
        // The true stairs have no ties to hide an error in.
        if corners.has_fine_weights() && count > 4096 && depth == 0 {
            goal = Self { least_steps: 12, still: 0.0, narrowest: 0.003, ..goal };
        }
        Some(goal)
    }
}
