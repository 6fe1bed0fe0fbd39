//! The greatest violation for any points, skipping boxes of targets that cannot matter.
//!
//! A box is skipped if it is too far for its greatest potential. In few dimensions it is also skipped
//! if a plane above its potentials stays below a tangent plane of the cost, if that is convex.

use dotmark_common::Control;

use crate::Result;
use crate::cost::{Cost, Metric};

const SMALLEST_BOX: usize = 8;
const MOST_AXES: usize = 3;
/// The share of its terms that is added to a bound by planes, far beyond their rounding.
const MARGIN: f64 = 1e-13;

/// Some targets, their bounds on each axis, and their greatest potential.
struct Region {
    bounds: Vec<(f64, f64)>,
    greatest: f64,
    roof: Option<Roof>,
    content: Content,
}

/// No potential in a region is above `height + slope · (y - lower corner)`.
struct Roof {
    height: f64,
    slope: [f64; MOST_AXES],
    slab: Option<Slab>,
}

/// On a sphere a region is thin: `normal · (y - centre of the box)` lies within `range`.
struct Slab {
    normal: [f64; MOST_AXES],
    range: (f64, f64),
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
        let is_convex = self.cost.power.p >= 1.0;
        let roof = (bounds.len() <= MOST_AXES && is_convex).then(|| self.roof(&members, &bounds));
        // Bounds take memory and time in proportion to the dimension, and then prune little.
        if members.len() <= SMALLEST_BOX * bounds.len() {
            return Region { bounds, greatest, roof, content: Content::Targets(members) };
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
            roof,
            content: Content::Halves(Box::new([self.divide(members), self.divide(upper)])),
        }
    }

    /// Any slope is sound. This one is fitted by least squares, one axis after the other.
    fn roof(&self, members: &[usize], bounds: &[(f64, f64)]) -> Roof {
        let counted = || members.iter().filter(|&&j| self.v[j] > f64::NEG_INFINITY);
        let (mut rest, mut slope): (Vec<f64>, _) =
            (counted().map(|&j| self.v[j]).collect(), [0.0; MOST_AXES]);
        let mut terms = rest.iter().fold(0.0, |most: f64, v| most.max(v.abs()));
        for axis in (0..3 * bounds.len()).map(|turn| turn % bounds.len()) {
            let along = || counted().map(|&j| self.places[j][axis] - bounds[axis].0);
            let mean = along().sum::<f64>() / rest.len() as f64;
            let moments =
                along().zip(&rest).map(|(y, v)| ((y - mean) * (v - rest[0]), (y - mean).powi(2)));
            let (cross, square) =
                moments.fold((0.0, 0.0), |sum, term| (sum.0 + term.0, sum.1 + term.1));
            let change = Some(cross / square).filter(|change| change.is_finite()).unwrap_or(0.0);
            along().zip(&mut rest).for_each(|(y, v)| *v -= change * y);
            slope[axis] += change;
            terms += change.abs() * (bounds[axis].1 - bounds[axis].0);
        }
        let height = rest.into_iter().fold(f64::NEG_INFINITY, f64::max) + MARGIN * terms;
        let is_sphere = matches!(self.cost.power.metric, Metric::GreatCircle(_));
        Roof { height, slope, slab: is_sphere.then(|| self.slab(members, bounds)) }
    }

    fn slab(&self, members: &[usize], bounds: &[(f64, f64)]) -> Slab {
        let halves: [f64; 3] = std::array::from_fn(|k| (bounds[k].1 - bounds[k].0) / 2.0);
        let centre: [f64; 3] = std::array::from_fn(|k| bounds[k].0 + halves[k]);
        let length = centre.iter().map(|x| x * x).sum::<f64>().sqrt().max(1e-3);
        let normal = centre.map(|x| x / length);
        let depth = |&j: &usize| -> f64 {
            (0..3).map(|k| normal[k] * (self.places[j][k] - bounds[k].0 - halves[k])).sum()
        };
        let widen = |(low, high): (f64, f64), depth: f64| (low.min(depth), high.max(depth));
        Slab { normal, range: members.iter().map(depth).fold((f64::MAX, f64::MIN), widen) }
    }

    /// At least the greatest `v - cost` in a region; or NaN, if planes do not tell.
    fn under_planes(&self, region: &Region, place: &[f64]) -> f64 {
        let Some(Roof { height, slope, slab }) = &region.roof else { return f64::NAN };
        let (mut to_centre, mut halves) = ([0.0; MOST_AXES], [0.0; MOST_AXES]);
        for (axis, (&(low, high), &period)) in region.bounds.iter().zip(self.periods).enumerate() {
            halves[axis] = (high - low) / 2.0;
            to_centre[axis] = low - place[axis] + halves[axis];
            if to_centre[axis].abs() + halves[axis] > period / 2.0 {
                // All of the box must be nearer the other way round, and clearly so.
                if to_centre[axis].abs() - halves[axis] < period / 2.0
                    || period - to_centre[axis].abs() < period / 16.0
                {
                    return f64::NAN;
                }
                to_centre[axis] -= period.copysign(to_centre[axis]);
            }
        }
        let (cost, gradient) = self.cost.tangent(to_centre);
        let (mut bound, mut terms) = (height - cost, cost);
        let mut rise: [f64; MOST_AXES] = std::array::from_fn(|axis| slope[axis] - gradient[axis]);
        if let Some(Slab { normal, range }) = slab {
            let outwards: f64 = rise.iter().zip(normal).map(|(rise, x)| rise * x).sum();
            rise = std::array::from_fn(|axis| rise[axis] - outwards * normal[axis]);
            bound += (outwards * range.0).max(outwards * range.1);
            terms += outwards.abs() * halves.iter().sum::<f64>();
        }
        for axis in 0..MOST_AXES {
            bound += (slope[axis] + rise[axis].abs()) * halves[axis];
            terms += gradient[axis].abs() * halves[axis];
        }
        bound + MARGIN * self.cost.power.p * terms
    }

    /// Raises `worst` to the violations in `region`. Returns how many costs that took.
    fn inspect(&self, region: &Region, place: &[f64], u: f64, worst: &mut f64) -> usize {
        let outside =
            place.iter().zip(&region.bounds).zip(self.periods).map(|((x, (low, high)), period)| {
                let (nearest, furthest) = ((low - x).max(x - high), (high - x).max(x - low));
                nearest.min(period - furthest).max(0.0)
            });
        // The bound rounds as the costs within do, since every step is monotone.
        if u + self.under_planes(region, place) <= *worst
            || u + region.greatest - self.cost.of(outside) <= *worst
        {
            return 1;
        }
        match &region.content {
            Content::Halves(halves) => {
                halves.iter().map(|half| self.inspect(half, place, u, worst)).sum()
            }
            Content::Targets(members) => {
                for &j in members {
                    let apart = place.iter().zip(self.places[j]).map(|(x, y)| (x - y).abs());
                    let cost = self.cost.on_sphere(place, self.places[j]).unwrap_or_else(|| {
                        match self.wraps {
                            true => self
                                .cost
                                .of(apart.zip(self.periods).map(|(d, period)| d.min(period - d))),
                            false => self.cost.of(apart),
                        }
                    });
                    *worst = worst.max(u + self.v[j] - cost);
                }
                members.len()
            }
        }
    }
}
