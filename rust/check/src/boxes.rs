//! The greatest violation for any points, skipping boxes of targets that are too far to matter.

use dotmark_common::Control;

use crate::Result;
use crate::cost::Cost;

const SMALLEST_BOX: usize = 8;

/// Some targets, their bounds on each axis, and their greatest potential.
struct Region {
    bounds: Vec<(f64, f64)>,
    greatest: f64,
    content: Content,
}

enum Content {
    Targets(Vec<usize>),
    Halves(Box<[Region; 2]>),
}

struct Targets<'a> {
    places: Vec<&'a [f64]>,
    periods: &'a [f64],
    wraps: bool,
    v: &'a [f64],
    cost: Cost,
}

pub fn violation(
    [x, y]: [&[f64]; 2],
    periods: &[f64],
    cost: Cost,
    [u, v]: [&[f64]; 2],
    control: &Control,
) -> Result<f64> {
    let dimension = periods.len();
    let wraps = periods.iter().any(|period| period.is_finite());
    let targets = Targets { places: y.chunks(dimension).collect(), periods, wraps, v, cost };
    let all = targets.divide((0..v.len()).collect());
    let mut worst = 0.0;
    for (place, &u) in x.chunks(dimension).zip(u) {
        let looked_at = targets.inspect(&all, place, u, &mut worst);
        control.spend(looked_at * dimension)?;
    }
    Ok(worst)
}

impl Targets<'_> {
    fn divide(&self, mut members: Vec<usize>) -> Region {
        let mut bounds = vec![(f64::INFINITY, f64::NEG_INFINITY); self.places[0].len()];
        for &j in &members {
            bounds
                .iter_mut()
                .zip(self.places[j])
                .for_each(|(bound, &y)| *bound = (bound.0.min(y), bound.1.max(y)));
        }
        let greatest = members.iter().map(|&j| self.v[j]).fold(f64::NEG_INFINITY, f64::max);
        // Bounds take memory and time in proportion to the dimension, and then prune little.
        if members.len() <= SMALLEST_BOX * bounds.len() {
            return Region { bounds, greatest, content: Content::Targets(members) };
        }
        let length = |axis: usize| bounds[axis].1 - bounds[axis].0;
        let axis = (0..bounds.len())
            .fold(0, |longest, axis| if length(axis) > length(longest) { axis } else { longest });
        let middle = members.len() / 2;
        members.select_nth_unstable_by(middle, |&a, &b| {
            self.places[a][axis].total_cmp(&self.places[b][axis])
        });
        let upper = members.split_off(middle);
        members.shrink_to_fit();
        Region {
            bounds,
            greatest,
            content: Content::Halves(Box::new([self.divide(members), self.divide(upper)])),
        }
    }

    /// Raises `worst` to the violations in `region`. Returns how many costs that took.
    fn inspect(&self, region: &Region, place: &[f64], u: f64, worst: &mut f64) -> usize {
        let outside =
            place.iter().zip(&region.bounds).zip(self.periods).map(|((x, (low, high)), period)| {
                let (nearest, furthest) = ((low - x).max(x - high), (high - x).max(x - low));
                nearest.min(period - furthest).max(0.0)
            });
        // The bound rounds as the costs within do, since every step is monotone.
        if u + region.greatest - self.cost.of(outside) <= *worst {
            return 1;
        }
        match &region.content {
            Content::Halves(halves) => {
                halves.iter().map(|half| self.inspect(half, place, u, worst)).sum()
            }
            Content::Targets(members) => {
                for &j in members {
                    let apart = place.iter().zip(self.places[j]).map(|(x, y)| (x - y).abs());
                    let cost = match self.wraps {
                        true => self
                            .cost
                            .of(apart.zip(self.periods).map(|(d, period)| d.min(period - d))),
                        false => self.cost.of(apart),
                    };
                    *worst = worst.max(u + self.v[j] - cost);
                }
                members.len()
            }
        }
    }
}
