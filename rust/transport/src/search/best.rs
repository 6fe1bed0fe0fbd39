//! The best pairs so far of a *packet*: a few consecutive sources that are searched together.

/// Ties are not worth looking for, and there can be a great many. So once a source has enough
/// pairs, another must be better by this share of its terms.
const TIE: f64 = 16.0 * f64::EPSILON;

#[derive(Debug, Clone, Copy, Default)]
pub struct Found {
    pub source: u32,
    pub target: u32,
    pub cost: f64,
}

pub struct Best<'a> {
    pub v: &'a [f64],
    admit: &'a dyn Fn(&Found) -> bool,
    /// The source in the first lane.
    pub first: usize,
    /// For each lane: only a `cost - v` below this is of interest.
    pub limits: Vec<f64>,
    /// For each lane: how many pairs to keep.
    pub counts: Vec<usize>,
    kept: Vec<Vec<(f64, Found)>>,
    pub room: Room,
}

/// For a row of costs, and for a tile of bounds.
#[derive(Default)]
pub struct Room {
    pub row: Vec<f64>,
    pub tile: Vec<f32>,
}

impl<'a> Best<'a> {
    pub fn new(v: &'a [f64], admit: &'a dyn Fn(&Found) -> bool) -> Self {
        let (limits, counts, kept, room) = Default::default();
        Self { v, admit, first: 0, limits, counts, kept, room }
    }

    /// Given the count and the limit of each lane.
    pub fn begin(&mut self, first: usize, lanes: impl Iterator<Item = (usize, f64)>) {
        self.first = first;
        self.limits.clear();
        self.counts.clear();
        for (count, limit) in lanes {
            self.counts.push(count);
            self.limits.push(limit);
        }
        self.kept.resize_with(self.limits.len(), Vec::new);
    }

    #[inline]
    pub fn offer(&mut self, lane: usize, target: usize, cost: f64) {
        let value = cost - self.v[target];
        let found = Found { source: (self.first + lane) as u32, target: target as u32, cost };
        if !(value < self.limits[lane] && (self.admit)(&found)) {
            return;
        }
        // A heap, with the worst on top.
        let heap = &mut self.kept[lane];
        let mut place = heap.len();
        if place < self.counts[lane] {
            heap.push((value, found));
            while place > 0 && heap[(place - 1) / 2].0 < value {
                heap[place] = heap[(place - 1) / 2];
                place = (place - 1) / 2;
            }
        } else {
            place = 0;
            while let Some(left) = heap.get(2 * place + 1) {
                let right = heap.get(2 * place + 2).unwrap_or(left);
                let child = 2 * place + 1 + usize::from(right.0 > left.0);
                if heap[child].0 <= value {
                    break;
                }
                heap[place] = heap[child];
                place = child;
            }
        }
        heap[place] = (value, found);
        if heap.len() == self.counts[lane] {
            let (value, worst) = heap[0];
            self.limits[lane] =
                value - TIE * (worst.cost.abs() + self.v[worst.target as usize].abs());
        }
    }

    pub fn finish(&mut self, found: &mut Vec<Found>) {
        for kept in &mut self.kept {
            kept.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            found.extend(kept.drain(..).map(|pair| pair.1));
        }
    }
}
