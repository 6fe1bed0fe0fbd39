//! The order of the leaves of a k-d tree, which keeps neighbours together.

use crate::{Control, Stopped};

/// Arranges `order`, a list of points, so that each aligned run of 2, 4, 8 … of them is compact.
/// `axes` holds the coordinates of all points, axis by axis.
pub fn spatial_order(axes: &[&[f64]], order: &mut [u32], control: &Control) -> Result<(), Stopped> {
    if order.len() <= 2 {
        return Ok(());
    }
    control.spend(order.len() * (axes.len() + 2))?;
    let spread = |axis: &[f64]| {
        let values = order.iter().map(|&k| axis[k as usize]);
        let (low, high) =
            values.fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
        high - low
    };
    let spreads = axes.iter().map(|axis| spread(axis)).enumerate();
    let Some((widest, _)) = spreads.max_by(|a, b| a.1.total_cmp(&b.1)) else { return Ok(()) };
    // Points on a lattice tie on one axis, and the next one then keeps each half together.
    let (axis, next) = (axes[widest], axes[(widest + 1) % axes.len()]);
    let half = order.len().next_power_of_two() / 2;
    order.select_nth_unstable_by(half, |&a, &b| {
        let (a, b) = (a as usize, b as usize);
        axis[a].total_cmp(&axis[b]).then_with(|| next[a].total_cmp(&next[b]).then(a.cmp(&b)))
    });
    let (first, second) = order.split_at_mut(half);
    spatial_order(axes, first, control)?;
    spatial_order(axes, second, control)
}
