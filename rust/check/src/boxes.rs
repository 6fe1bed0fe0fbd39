//! The greatest violation for any points, skipping pairs of boxes that cannot matter.
//!
//! Two boxes are skipped if they are too far apart for their greatest potentials. In few dimensions
//! they are also skipped if planes above their potentials stay below a tangent plane of the cost, if
//! that is convex.

use dotmark_common::Control;

use crate::Result;
use crate::cost::{Cost, Metric};
use crate::region::{Content, MARGIN, MOST_AXES, Outline, Region, Side};

/// The most points in a smallest box, in up to three dimensions.
const LANES: usize = 24;

struct Pairs<'a> {
    sources: Side<'a>,
    targets: Side<'a>,
    periods: &'a [f64],
    wraps: bool,
    cost: Cost,
    worst: f64,
}

pub fn violation(
    [x, y]: [&[f64]; 2],
    periods: &[f64],
    cost: Cost,
    [u, v]: [&[f64]; 2],
    control: &Control,
) -> Result<f64> {
    let (dimension, wraps) = (periods.len(), periods.iter().any(|period| period.is_finite()));
    let has_roofs = dimension <= MOST_AXES && cost.power.p >= 1.0;
    let is_on_sphere = matches!(cost.power.metric, Metric::GreatCircle(_));
    let [sources, targets] = [(x, u), (y, v)].map(|(places, potentials)| Side {
        places: places.chunks(dimension).collect(),
        potentials,
        has_roofs,
        is_on_sphere,
    });
    let mut pairs = Pairs { sources, targets, periods, wraps, cost, worst: 0.0 };
    if let (Some(sources), Some(targets)) = (pairs.sources.tree(), pairs.targets.tree()) {
        pairs.inspect_all(&sources, &targets, control)?;
    }
    Ok(pairs.worst)
}

impl Pairs<'_> {
    /// Raises `worst` to the violations between two regions.
    fn inspect_all(&mut self, sources: &Region, targets: &Region, control: &Control) -> Result<()> {
        if self.are_harmless(sources.outline(), targets.outline()) {
            return Ok(());
        }
        let is_plain = self.sources.has_roofs && !self.wraps && self.cost.is_plain_distance();
        match (&sources.content, &targets.content) {
            (_, Content::Halves(halves))
                if self.sources.has_roofs && targets.width() > sources.width() =>
            {
                halves.iter().try_for_each(|half| self.inspect_all(sources, half, control))
            }
            (Content::Halves(halves), _) => {
                halves.iter().try_for_each(|half| self.inspect_all(half, targets, control))
            }
            (_, Content::Halves(halves)) if is_plain => {
                halves.iter().try_for_each(|half| self.inspect_all(sources, half, control))
            }
            (Content::Points(own), Content::Points(others)) if is_plain => {
                self.inspect_by_squares(own, others);
                control.spend(own.len() * others.len())
            }
            (Content::Points(own), _) => own
                .iter()
                .try_for_each(|&i| control.spend(self.inspect(i, targets) * self.periods.len())),
        }
    }

    /// The same for one source. Returns how many costs that took.
    fn inspect(&mut self, i: usize, targets: &Region) -> usize {
        if self.are_harmless(self.sources.point(i), targets.outline()) {
            return 1;
        }
        match &targets.content {
            Content::Halves(halves) => halves.iter().map(|half| self.inspect(i, half)).sum(),
            Content::Points(members) => {
                self.weigh(i, members);
                members.len()
            }
        }
    }

    /// Along the lines of travel of the plain distance, a great many pairs are nearly tight. Their
    /// squares show without a root which of them may matter.
    fn inspect_by_squares(&mut self, sources: &[usize], targets: &[usize]) {
        let (mut y, mut v) = ([[0.0; LANES]; MOST_AXES], [0.0; LANES]);
        for (lane, &j) in targets.iter().enumerate() {
            y.iter_mut().zip(self.targets.places[j]).for_each(|(axis, &own)| axis[lane] = own);
            v[lane] = self.targets.potentials[j];
        }
        for &i in sources {
            let (place, u) = (self.sources.places[i], self.sources.potentials[i]);
            let x: [f64; MOST_AXES] = std::array::from_fn(|k| place.get(k).copied().unwrap_or(0.0));
            let mut may_matter = false;
            for lane in 0..targets.len() {
                let reach = (u + v[lane]) * (1.0 + MARGIN) - self.worst;
                let square: f64 = (0..MOST_AXES).map(|k| (x[k] - y[k][lane]).powi(2)).sum();
                may_matter |= (reach > 0.0) & (reach * reach + f64::MIN_POSITIVE >= square);
            }
            if may_matter {
                self.weigh(i, targets);
            }
        }
    }

    fn weigh(&mut self, i: usize, targets: &[usize]) {
        let (place, u) = (self.sources.places[i], self.sources.potentials[i]);
        for &j in targets {
            let apart = place.iter().zip(self.targets.places[j]).map(|(x, y)| (x - y).abs());
            let cost = self.cost.on_sphere(place, self.targets.places[j]).unwrap_or_else(|| {
                match self.wraps {
                    true => {
                        self.cost.of(apart.zip(self.periods).map(|(d, period)| d.min(period - d)))
                    }
                    false => self.cost.of(apart),
                }
            });
            self.worst = self.worst.max(u + self.targets.potentials[j] - cost);
        }
    }

    fn are_harmless(&self, a: Outline, b: Outline) -> bool {
        let outside = self.periods.iter().enumerate().map(|(k, period)| {
            let nearest = (b.low[k] - a.high[k]).max(a.low[k] - b.high[k]);
            let furthest = (b.high[k] - a.low[k]).max(a.high[k] - b.low[k]);
            nearest.min(period - furthest).max(0.0)
        });
        // The second bound rounds as the costs within do, since every step is monotone.
        self.under_planes(a, b) <= self.worst
            || a.greatest + b.greatest - self.cost.of(outside) <= self.worst
    }

    /// At least the greatest violation between sources and targets; or NaN, if planes do not tell.
    fn under_planes(&self, a: Outline, b: Outline) -> f64 {
        let Some(roof) = b.roof else { return f64::NAN };
        let (mut between, mut own, mut other) =
            ([0.0; MOST_AXES], [0.0; MOST_AXES], [0.0; MOST_AXES]);
        for (axis, &period) in self.periods.iter().enumerate() {
            (own[axis], other[axis]) =
                ((a.high[axis] - a.low[axis]) / 2.0, (b.high[axis] - b.low[axis]) / 2.0);
            between[axis] = b.low[axis] - a.low[axis] + (other[axis] - own[axis]);
            let (apart, halves) = (between[axis].abs(), own[axis] + other[axis]);
            if apart + halves > period / 2.0 {
                // All of both boxes must be nearer the other way round, and clearly so.
                if apart - halves < period / 2.0 || period - apart < period / 16.0 {
                    return f64::NAN;
                }
                between[axis] -= period.copysign(between[axis]);
            }
        }
        let (cost, gradient) = self.cost.tangent(between);
        let at_targets = roof.beyond(gradient, other);
        let at_sources = a.roof.map_or((0.0, 0.0), |roof| roof.beyond(gradient.map(|x| -x), own));
        let margin = MARGIN * self.cost.power.p * (cost + at_targets.1 + at_sources.1);
        let bound = roof.height - cost + at_targets.0 + at_sources.0 + margin;
        a.roof.map_or(a.greatest, |roof| roof.height) + bound
    }
}
