//! The order of the leaves of a k-d tree, which keeps neighbours together.

use crate::{Control, Stopped, greater, lesser, rank};

/// Arranges `order`, a list of points, so that each aligned run of 2, 4, 8 … of them is compact.
/// `axes` holds the coordinates of all points, axis by axis.
pub fn spatial_order(axes: &[&[f64]], order: &mut [u32], control: &Control) -> Result<(), Stopped> {
    halve(axes, order, &mut Vec::with_capacity(order.len()), control)
}

/// The points of a line by increasing place.
pub fn sorted_order(places: &[f64], control: &Control) -> Result<Vec<u32>, Stopped> {
    /// So many are sorted in one go, which takes some milliseconds.
    const RUN: usize = 1 << 17;
    fn sort(keys: &mut [(u64, u32)], control: &Control) -> Result<(), Stopped> {
        control.spend(keys.len())?;
        if keys.len() <= RUN {
            keys.sort_unstable_by_key(|key| key.0);
            return Ok(());
        }
        let (before, _, after) = keys.select_nth_unstable_by_key(keys.len() / 2, |key| key.0);
        sort(before, control)?;
        sort(after, control)
    }
    let mut keys: Vec<_> = places.iter().map(|&place| rank(place)).zip(0..).collect();
    sort(&mut keys, control)?;
    Ok(keys.iter().map(|key| key.1).collect())
}

fn halve(
    axes: &[&[f64]],
    order: &mut [u32],
    keys: &mut Vec<u128>,
    control: &Control,
) -> Result<(), Stopped> {
    if order.len() <= 2 {
        return Ok(());
    }
    control.spend(order.len() * (axes.len() + 2))?;
    let spread = |axis: &[f64]| {
        let values = order.iter().map(|&k| axis[k as usize]);
        let (low, high) =
            values.fold((f64::MAX, f64::MIN), |(low, high), x| (lesser(low, x), greater(high, x)));
        high - low
    };
    let spreads = axes.iter().map(|axis| spread(axis)).enumerate();
    let Some((widest, _)) = spreads.max_by(|a, b| a.1.total_cmp(&b.1)) else { return Ok(()) };
    // Points on a lattice tie on one axis, and the next one then keeps each half together.
    let (axis, next) = (axes[widest], axes[(widest + 1) % axes.len()]);
    let origin = next[order[0] as usize];
    let key = |&k: &u32| {
        let [own, next] = [axis[k as usize], next[k as usize] - origin].map(rank);
        u128::from(own) << 64 | u128::from(next >> 32 << 32 | u64::from(k))
    };
    keys.clear();
    keys.extend(order.iter().map(key));
    let half = order.len().next_power_of_two() / 2;
    keys.select_nth_unstable(half);
    order.iter_mut().zip(&*keys).for_each(|(k, &key)| *k = key as u32);
    let (first, second) = order.split_at_mut(half);
    halve(axes, first, keys, control)?;
    halve(axes, second, keys, control)
}
