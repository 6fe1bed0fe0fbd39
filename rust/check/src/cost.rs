//! The cost of a displacement.

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Metric {
    Euclidean,
    Cityblock,
    Chebyshev,
    /// Between unit vectors in space, on a sphere of this radius.
    GreatCircle(f64),
}

/// `metric ^ p`.
#[derive(Debug, Clone, Copy)]
pub struct Power {
    pub metric: Metric,
    pub p: f64,
}

impl Power {
    pub(crate) fn is_sum_over_axes(self) -> bool {
        matches!((self.metric, self.p), (Metric::Euclidean, 2.0) | (Metric::Cityblock, 1.0))
    }
}

#[derive(Clone, Copy)]
pub struct Cost {
    pub power: Power,
    /// A power of two that keeps the squares of lengths in range, and its inverse.
    zoom: [f64; 2],
}

impl Cost {
    /// For displacements of up to `extent` along an axis.
    pub fn new(power: Power, extent: f64) -> Self {
        let exponent = match extent {
            1e100.. => -600,
            ..1e-100 => 600,
            _ => 0,
        };
        Self { power, zoom: [2f64.powi(exponent), 2f64.powi(-exponent)] }
    }

    /// The Euclidean distance, with squares that are in range.
    pub fn is_plain_distance(self) -> bool {
        (self.power.metric, self.power.p, self.zoom[0]) == (Metric::Euclidean, 1.0, 1.0)
    }

    /// Given the lengths along the axes. It is exact where all is whole and below 2^53. On a sphere
    /// it is only a lower bound.
    pub fn of(self, lengths: impl Iterator<Item = f64>) -> f64 {
        let (p, [zoom, back]) = (self.power.p, self.zoom);
        match self.power.metric {
            Metric::Euclidean if p >= 2.0 && zoom == 1.0 && (p / 2.0).fract() == 0.0 => {
                raise(lengths.map(|length| length * length).sum(), p / 2.0)
            }
            Metric::Euclidean => {
                let squares: f64 = lengths.map(|length| (length * zoom).powi(2)).sum();
                self.along(squares.sqrt() * back)
            }
            Metric::GreatCircle(radius) => {
                let chord = lengths.map(|length| length * length).sum::<f64>().sqrt();
                self.along(2.0 * radius * (chord * (0.5 - 1e-15)).min(1.0).asin())
            }
            Metric::Cityblock => self.along(lengths.sum()),
            Metric::Chebyshev => self.along(lengths.fold(0.0, f64::max)),
        }
    }

    /// The cost of a displacement, and a subgradient there. That is NaN for no displacement.
    pub fn tangent(self, step: [f64; 3]) -> (f64, [f64; 3]) {
        if let Metric::GreatCircle(radius) = self.power.metric {
            // The arc is convex in the chord. Near the antipode its slope has no digits.
            let chord = step.iter().map(|x| x * x).sum::<f64>().sqrt();
            let angle = if chord < 1.9999 { 2.0 * (chord / 2.0).asin() } else { f64::NAN };
            let cost = self.along(radius * angle);
            let rate = self.power.p * cost / angle / (1.0 - chord * chord / 4.0).sqrt();
            return (cost, step.map(|x| rate * x / chord));
        }
        let lengths = step.map(f64::abs);
        let distance =
            Self { power: Power { p: 1.0, ..self.power }, ..self }.of(lengths.into_iter());
        let cost = self.along(distance);
        let longest = lengths.iter().position(|&length| length == distance);
        let direction = |axis: usize| match self.power.metric {
            Metric::Euclidean => step[axis] / distance,
            Metric::Chebyshev if Some(axis) != longest => 0.0,
            _ => step[axis].signum(),
        };
        (cost, [0, 1, 2].map(|axis| self.power.p * (cost / distance) * direction(axis)))
    }

    /// The cost between two unit vectors, if this is one on a sphere.
    pub fn on_sphere(self, x: &[f64], y: &[f64]) -> Option<f64> {
        let Metric::GreatCircle(radius) = self.power.metric else { return None };
        let add = |(apart, together): (f64, f64), (x, y): (&f64, &f64)| {
            (apart + (x - y) * (x - y), together + (x + y) * (x + y))
        };
        let (apart, together) = x.iter().zip(y).fold((0.0, 0.0), add);
        Some(self.along(2.0 * radius * apart.sqrt().atan2(together.sqrt())))
    }

    /// Given the distance.
    pub fn along(self, distance: f64) -> f64 {
        raise(distance, self.power.p)
    }
}

fn raise(base: f64, exponent: f64) -> f64 {
    match exponent {
        1.0 => base,
        2.0 => base * base,
        _ if f64::from(exponent as u8) == exponent => base.powi(exponent as i32),
        _ => base.powf(exponent),
    }
}
