//! The box around the sites, and the order of their insertion.

use dotmark_common::scramble;

use crate::Point;

/// The lowest and the highest corner of the box around `points`.
pub(crate) fn bounds(points: impl Iterator<Item = Point>) -> [Point; 2] {
    points.fold([[f64::INFINITY; 2], [f64::NEG_INFINITY; 2]], |[low, high], [x, y]| {
        [[low[0].min(x), low[1].min(y)], [high[0].max(x), high[1].max(y)]]
    })
}

/// `0..count` in rounds, each an ascending random sample four times larger than the one before.
///
/// This is the biased randomised insertion order of Amenta, Choi and Rote: the samples bound the
/// expected size of cavities, and the order within a round keeps the walks short.
pub(crate) fn insertion_order(count: u32) -> impl Iterator<Item = u32> {
    let mut rounds = vec![Vec::new(); 33];
    for index in 0..count {
        rounds[scramble(index.into()).leading_zeros() as usize / 2].push(index);
    }
    rounds.into_iter().rev().flatten()
}
