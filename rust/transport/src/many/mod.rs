//! Collections: many lists of masses on one ground.

mod pairs;
mod sketch;

pub use self::pairs::{Moved, Pairs, Record};
pub use self::sketch::{Frame, bound, sketch};

/// Item `k` has the entries from `starts[k]` to `starts[k + 1]`, by increasing bin.
#[derive(Default)]
pub struct Items {
    pub starts: Vec<usize>,
    pub bins: Vec<u32>,
    /// All are positive and finite.
    pub weights: Vec<f64>,
    /// For each item, the sum of its weights, and the mass that they stand for.
    pub sums: Vec<f64>,
    pub totals: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Item<'a> {
    bins: &'a [u32],
    weights: &'a [f64],
    sum: f64,
    total: f64,
}

impl Items {
    pub fn count(&self) -> usize {
        self.totals.len()
    }

    fn get(&self, k: usize) -> Item<'_> {
        let entries = self.starts[k]..self.starts[k + 1];
        let (bins, weights) = (&self.bins[entries.clone()], &self.weights[entries]);
        Item { bins, weights, sum: self.sums[k], total: self.totals[k] }
    }
}
