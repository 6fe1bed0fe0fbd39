//! The points of one side in a tree of boxes, each with bounds on their potentials.

pub const MOST_AXES: usize = 3;
/// The share of its terms that is added to a bound by planes, far beyond their rounding.
pub const MARGIN: f64 = 1e-13;
/// For each axis. Bounds take memory and time in proportion to the dimension, and then prune little.
const SMALLEST_BOX: usize = 8;

/// Points and their potentials.
pub struct Side<'a> {
    pub places: Vec<&'a [f64]>,
    pub potentials: &'a [f64],
    pub has_roofs: bool,
    pub is_on_sphere: bool,
}

pub struct Region {
    low: Vec<f64>,
    high: Vec<f64>,
    greatest: f64,
    roof: Option<Roof>,
    pub content: Content,
}

pub enum Content {
    Points(Vec<usize>),
    Halves(Box<[Region; 2]>),
}

/// What is known of a region, or of one point, from outside.
#[derive(Clone, Copy)]
pub struct Outline<'a> {
    pub low: &'a [f64],
    pub high: &'a [f64],
    pub greatest: f64,
    /// A point needs none.
    pub roof: Option<&'a Roof>,
}

/// No potential in a region is above `height + slope · (place - lower corner)`.
pub struct Roof {
    pub height: f64,
    slope: [f64; MOST_AXES],
    slab: Option<Slab>,
}

/// On a sphere a region is thin: `normal · (place - centre of the box)` lies within `range`.
struct Slab {
    normal: [f64; MOST_AXES],
    range: (f64, f64),
}

impl Region {
    pub fn outline(&self) -> Outline<'_> {
        Outline {
            low: &self.low,
            high: &self.high,
            greatest: self.greatest,
            roof: self.roof.as_ref(),
        }
    }

    pub fn width(&self) -> f64 {
        self.low.iter().zip(&self.high).map(|(low, high)| high - low).sum()
    }
}

impl Roof {
    /// How far the potentials, less `gradient · (place - centre of the box)`, may be above `height`;
    /// and the size of the terms of that. The box reaches `halves` from its centre.
    pub fn beyond(&self, gradient: [f64; MOST_AXES], halves: [f64; MOST_AXES]) -> (f64, f64) {
        let mut rise: [f64; MOST_AXES] = std::array::from_fn(|k| self.slope[k] - gradient[k]);
        let (mut bound, mut terms) = (0.0, 0.0);
        if let Some(Slab { normal, range }) = &self.slab {
            let outwards: f64 = rise.iter().zip(normal).map(|(rise, x)| rise * x).sum();
            rise = std::array::from_fn(|axis| rise[axis] - outwards * normal[axis]);
            bound += (outwards * range.0).max(outwards * range.1);
            terms += outwards.abs() * halves.iter().sum::<f64>();
        }
        for axis in 0..MOST_AXES {
            bound += (self.slope[axis] + rise[axis].abs()) * halves[axis];
            terms += gradient[axis].abs() * halves[axis];
        }
        (bound, terms)
    }
}

impl Side<'_> {
    pub fn point(&self, k: usize) -> Outline<'_> {
        Outline {
            low: self.places[k],
            high: self.places[k],
            greatest: self.potentials[k],
            roof: None,
        }
    }

    /// Of the points that take part in the check, if there are any.
    pub fn tree(&self) -> Option<Region> {
        let counts = |&k: &usize| self.potentials[k] > f64::NEG_INFINITY;
        let members: Vec<usize> = (0..self.potentials.len()).filter(counts).collect();
        (!members.is_empty()).then(|| self.divide(members))
    }

    fn divide(&self, mut members: Vec<usize>) -> Region {
        let (mut low, mut high) =
            (self.places[members[0]].to_vec(), self.places[members[0]].to_vec());
        for &k in &members {
            for ((low, high), &x) in low.iter_mut().zip(&mut high).zip(self.places[k]) {
                (*low, *high) = (low.min(x), high.max(x));
            }
        }
        let greatest = members.iter().map(|&k| self.potentials[k]).fold(f64::MIN, f64::max);
        let roof = self.has_roofs.then(|| self.roof(&members, &low, &high));
        if members.len() <= SMALLEST_BOX * low.len() {
            return Region { low, high, greatest, roof, content: Content::Points(members) };
        }
        let length = |axis: usize| high[axis] - low[axis];
        let axis = (0..low.len())
            .fold(0, |longest, axis| if length(axis) > length(longest) { axis } else { longest });
        let middle = members.len() / 2;
        members.select_nth_unstable_by(middle, |&a, &b| {
            self.places[a][axis].total_cmp(&self.places[b][axis])
        });
        let upper = members.split_off(middle);
        members.shrink_to_fit();
        let content = Content::Halves(Box::new([self.divide(members), self.divide(upper)]));
        Region { low, high, greatest, roof, content }
    }

    /// Any slope is sound. This one is fitted to a sample by least squares, one axis after the other.
    fn roof(&self, members: &[usize], low: &[f64], high: &[f64]) -> Roof {
        const SAMPLE: usize = 32;
        let sample = || members.iter().step_by(members.len().div_ceil(SAMPLE) | 1);
        let (mut rest, mut slope): (Vec<f64>, _) =
            (sample().map(|&k| self.potentials[k]).collect(), [0.0; MOST_AXES]);
        for axis in (0..3 * low.len()).map(|turn| turn % low.len()) {
            let along = || sample().map(|&k| self.places[k][axis] - low[axis]);
            let mean = along().sum::<f64>() / rest.len() as f64;
            let moments =
                along().zip(&rest).map(|(y, v)| ((y - mean) * (v - rest[0]), (y - mean).powi(2)));
            let (cross, square) =
                moments.fold((0.0, 0.0), |sum, term| (sum.0 + term.0, sum.1 + term.1));
            let change = Some(cross / square).filter(|change| change.is_finite()).unwrap_or(0.0);
            along().zip(&mut rest).for_each(|(y, v)| *v -= change * y);
            slope[axis] += change;
        }
        let span: f64 =
            (0..low.len()).map(|axis| slope[axis].abs() * (high[axis] - low[axis])).sum();
        let height = |&k: &usize| {
            let rise: f64 =
                (0..low.len()).map(|axis| slope[axis] * (self.places[k][axis] - low[axis])).sum();
            self.potentials[k] - rise + MARGIN * (self.potentials[k].abs() + span)
        };
        // A slope that overflows leaves no bound.
        let height = if span.is_finite() {
            members.iter().map(height).fold(f64::MIN, f64::max)
        } else {
            f64::NAN
        };
        Roof { height, slope, slab: self.is_on_sphere.then(|| self.slab(members, low, high)) }
    }

    fn slab(&self, members: &[usize], low: &[f64], high: &[f64]) -> Slab {
        let halves: [f64; 3] = std::array::from_fn(|k| (high[k] - low[k]) / 2.0);
        let centre: [f64; 3] = std::array::from_fn(|k| low[k] + halves[k]);
        let length = centre.iter().map(|x| x * x).sum::<f64>().sqrt().max(1e-3);
        let normal = centre.map(|x| x / length);
        let depth = |&j: &usize| -> f64 {
            (0..3).map(|k| normal[k] * (self.places[j][k] - low[k] - halves[k])).sum()
        };
        let widen = |(low, high): (f64, f64), depth: f64| (low.min(depth), high.max(depth));
        Slab { normal, range: members.iter().map(depth).fold((f64::MAX, f64::MIN), widen) }
    }
}
