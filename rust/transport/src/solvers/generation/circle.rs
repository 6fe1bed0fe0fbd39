//! A start for points on a circle, which is optimal but for rounding.
//!
//! At a convex cost the best plan keeps the order of the mass round the circle. That leaves one
//! number free, how far the targets are *turned* against the sources, and the cost is convex in it
//! (Delon, Salomon and Sobolevski, 2010).

use dotmark_common::Control;

use crate::error::Result;
use crate::ground::Costs;
use crate::problem::Masses;
use crate::problem::plan::match_in_order;
use crate::solvers::simplex::basis::Forest;
use crate::solvers::simplex::start::Greedy;

/// A plan, and potentials for the targets. `None` unless the bins are points on one axis that wraps.
/// They must be sorted.
pub fn start(
    masses: &Masses,
    costs: &Costs,
    control: &Control,
) -> Result<Option<(Forest, Vec<f64>)>> {
    let Costs::Points(points) = costs else { return Ok(None) };
    let (&[period], true) = (&points.periods[..], points.power.is_convex()) else {
        return Ok(None);
    };
    if period.is_infinite() {
        return Ok(None);
    }
    let [x, y] = [&points.sources, &points.targets].map(|cloud| cloud.along(0).collect::<Vec<_>>());
    // The targets from the one that has the unit `turn`, round and round: each with its place on
    // the unrolled line, and its mass from that unit on.
    let from = |turn: i64| {
        let laps = (turn.div_euclid(masses.total)..).map(|lap| lap as f64 * period);
        let (y, mut skipped) = (&y, turn.rem_euclid(masses.total));
        let all = laps.flat_map(move |lap| (0..y.len()).map(move |j| (j, y[j] + lap)));
        all.map(move |target| {
            let passed = skipped.min(masses.target[target.0]);
            skipped -= passed;
            (target, masses.target[target.0] - passed)
        })
    };
    // From each source's potential to the next one's, if they share the unit that follows it.
    let rises = |turn: i64| -> Vec<f64> {
        let (mut targets, (mut place, mut room)) = (from(turn), (0.0, 0));
        let rise = |(i, mass): (usize, &i64)| {
            room -= mass;
            while room <= 0 {
                let ((_, own), more) = targets.next().expect("they have no end");
                (place, room) = (own, room + more);
            }
            let next = x.get(i + 1).copied().unwrap_or(x[0] + period);
            points.power.cost([place - next]) - points.power.cost([place - x[i]])
        };
        masses.source.iter().enumerate().map(rise).collect()
    };
    // Turning on pays while they add up to more than zero.
    let (mut short, mut enough) = (-2 * masses.total, 2 * masses.total);
    while enough - short > 1 {
        control.spend(4 * (x.len() + y.len()))?;
        let turn = short + (enough - short) / 2;
        *(if rises(turn).iter().sum::<f64>() > 0.0 { &mut short } else { &mut enough }) = turn;
    }
    // Between these two, the potentials come back to where they began.
    let [high, low] = [short, enough].map(rises);
    let [above, below] = [&high, &low].map(|own| own.iter().sum::<f64>());
    let share = Some(above / (above - below)).filter(|share| share.is_finite()).unwrap_or(0.5);
    let mut u = vec![0.0; x.len()];
    (1..u.len()).for_each(|i| u[i] = u[i - 1] + high[i - 1] + share * (low[i - 1] - high[i - 1]));
    let (mut pairs, mut v) = (Vec::new(), vec![0.0; y.len()]);
    match_in_order(masses.source.iter().copied().enumerate(), from(enough), |i, (j, _), _| {
        pairs.push((i, j));
        v[j] = points.get(i, j) - u[i];
    });
    Ok(Some((Greedy::on_support(masses, &pairs).finish(), v)))
}
