//! Unequal mass as a balanced problem: each side gets a dummy node, which is not in any place.
//!
//! What a source leaves goes to the dummy target, what a target lacks comes from the dummy source,
//! and the dummy nodes exchange the rest.

use super::Extent;

/// None of these costs is negative. Infinity forbids.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Dummies {
    /// Of leaving a unit at a source, and at a target.
    pub leaving: [f64; 2],
    /// Between the two dummy nodes.
    pub between: f64,
}

impl Dummies {
    /// Given whether the source and the target are the dummy ones; `None` if neither is.
    #[inline]
    pub(crate) fn cost(&self, is_dummy: [bool; 2]) -> Option<f64> {
        match is_dummy {
            [false, false] => None,
            [false, true] => Some(self.leaving[0]),
            [true, false] => Some(self.leaving[1]),
            [true, true] => Some(self.between),
        }
    }
}

/// The dummy nodes that a list of costs has.
#[derive(Debug, Clone, Copy)]
pub struct Padding {
    pub dummy: Dummies,
    pub has: [bool; 2],
}

impl Padding {
    pub(super) fn extent(&self) -> Extent {
        let cases = [[false, true], [true, false], [true, true]].into_iter();
        let present = cases.filter(|case| (0..2).all(|side| self.has[side] || !case[side]));
        Extent::of(&present.filter_map(|case| self.dummy.cost(case)).collect::<Vec<_>>())
    }

    pub(super) fn transpose(&mut self) {
        self.dummy.leaving.reverse();
        self.has.reverse();
    }
}
