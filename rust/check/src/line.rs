//! The greatest gain `v[j] - cost(|x[i] - y[j]|)` of each source on a line, in near-linear time.

use dotmark_common::Control;

use crate::Result;

/// Two gains that differ by less than this share of their terms may be in either order.
const DOUBT: f64 = 8.0 * f64::EPSILON;

/// A place and its finite potential.
pub type Target = (f64, f64);

/// On a circle, each target also stands a period before and a period after its place.
pub fn unroll(targets: &mut Vec<Target>, period: f64) {
    if period.is_finite() {
        let copy = |shift: f64| targets.iter().map(move |&(y, v)| (y + shift, v));
        *targets = [-period, 0.0, period].into_iter().flat_map(copy).collect();
    }
}

/// Places increase on both sides. `cost` is convex, and proportional to the distance if `linear`.
pub fn best_gains(
    best: &mut [f64],
    sources: &[f64],
    targets: &[Target],
    linear: bool,
    cost: &impl Fn(f64) -> f64,
    control: &Control,
) -> Result<()> {
    best.fill(f64::NEG_INFINITY);
    if !linear {
        return bisect(best, sources, targets, cost, control);
    }
    sweep(best.iter_mut().zip(sources), targets.iter(), 1.0, cost);
    sweep(best.iter_mut().zip(sources).rev(), targets.iter().rev(), -1.0, cost);
    control.spend(4 * (sources.len() + targets.len()))
}

/// With a convex cost, the best target never moves left as the source moves right. So the middle
/// source's best target splits the search. Targets that rounding cannot tell from it go to both halves.
fn bisect(
    best: &mut [f64],
    sources: &[f64],
    targets: &[Target],
    cost: &impl Fn(f64) -> f64,
    control: &Control,
) -> Result<()> {
    let middle = best.len() / 2;
    let (before, rest) = best.split_at_mut(middle);
    let Some((here, after)) = rest.split_first_mut().filter(|_| !targets.is_empty()) else {
        return Ok(());
    };
    control.spend(2 * targets.len())?;
    let (mut first, mut last, mut certain) = (0, 0, f64::NEG_INFINITY);
    let mut rival = f64::NEG_INFINITY;
    for (j, &(y, v)) in targets.iter().enumerate() {
        let cost = cost((sources[middle] - y).abs());
        let (gain, doubt) = (v - cost, DOUBT * v.abs() + DOUBT * cost);
        if gain - doubt > rival {
            first = j;
        }
        if gain + doubt >= certain {
            last = j;
        }
        certain = certain.max(gain - doubt);
        rival = rival.max(gain + doubt);
        *here = here.max(gain);
    }
    bisect(before, &sources[..middle], &targets[..=last], cost, control)?;
    bisect(after, &sources[middle + 1..], &targets[first..], cost, control)
}

/// Goes along the line in the direction of `sign`, with the best of the targets passed so far.
fn sweep<'a>(
    sources: impl Iterator<Item = (&'a mut f64, &'a f64)>,
    targets: impl Iterator<Item = &'a Target>,
    sign: f64,
    cost: &impl Fn(f64) -> f64,
) {
    let gain = |leader: Option<Target>, x: f64| {
        leader.map_or(f64::NEG_INFINITY, |(y, v)| v - cost((x - y).abs()))
    };
    let (mut targets, mut leader) = (targets.peekable(), None);
    for (best, &x) in sources {
        while let Some(&(y, v)) = targets.next_if(|target| sign * target.0 <= sign * x) {
            if v > gain(leader, y) {
                leader = Some((y, v));
            }
        }
        *best = best.max(gain(leader, x));
    }
}
