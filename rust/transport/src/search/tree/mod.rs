//! A k-d tree over the targets that finds the pairs with a low reduced cost.

mod boxes;
mod sphere;
mod walk;

use self::boxes::Boxes;
pub use self::boxes::MAX_DIMENSION;
use self::sphere::Patches;
pub use self::walk::PACKET;
use super::best::Best;
use crate::ground::Points;

pub enum Tree<'a> {
    Flat(Boxes<'a>),
    Spherical(Patches<'a>),
}

impl<'a> Tree<'a> {
    pub fn new(points: &'a Points, v: &[f64]) -> Self {
        match points.are_on_sphere() {
            true => Self::Spherical(Patches::new(points, v)),
            false => Self::Flat(Boxes::new(points, v)),
        }
    }

    pub fn search(&self, best: &mut Best) {
        match self {
            Self::Flat(boxes) => boxes.search(best),
            Self::Spherical(patches) => patches.search(best),
        }
    }
}
