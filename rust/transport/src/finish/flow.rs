//! An entry of the finished plan.

use crate::ground::Ground;

/// Mass moved from one source to one target. It need not be a whole number of units.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Flow {
    pub source: u32,
    pub target: u32,
    pub mass: f64,
}

impl Flow {
    pub(super) fn cost(&self, ground: &Ground) -> f64 {
        ground.cost(self.source as usize, self.target as usize)
    }
}
