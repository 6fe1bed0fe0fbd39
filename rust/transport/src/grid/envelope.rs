//! The lower envelope of equal parabolas, in linear time and exact integers.

/// Marks a cell that takes no part.
pub(super) const ABSENT: i64 = i64::MAX;

/// Reusable space for [`Envelope::transform`].
#[derive(Default)]
pub(super) struct Envelope {
    /// The lower convex hull of the points `(x, value + x²)`.
    hull: Vec<(i64, i64)>,
}

impl Envelope {
    /// For each `y` in `places`, the minimum of `value + (x - y)²` over the pairs `(x, value)`.
    /// The `x` and the `y` must both increase.
    pub fn transform(
        &mut self,
        pairs: impl Iterator<Item = (i64, i64)>,
        places: impl Iterator<Item = i64>,
    ) -> impl Iterator<Item = i64> {
        let hull = &mut self.hull;
        hull.clear();
        for (x, value) in pairs.filter(|pair| pair.1 != ABSENT) {
            let lifted = value + x * x;
            while let [.., (x0, y0), (x1, y1)] = hull[..]
                && i128::from(y1 - y0) * i128::from(x - x1)
                    >= i128::from(lifted - y1) * i128::from(x1 - x0)
            {
                hull.pop();
            }
            hull.push((x, lifted));
        }
        let mut rest = &hull[..];
        places.map(move |y| {
            let at = |(x, lifted): (i64, i64)| lifted + y * (y - 2 * x);
            while rest.len() > 1 && at(rest[1]) <= at(rest[0]) {
                rest = &rest[1..];
            }
            rest.first().map_or(ABSENT, |&point| at(point))
        })
    }

    /// Replaces `values` on a grid of `from` cells by the minimum of `value + squared distance` on a
    /// grid of `to` cells, one axis at a time. The first grid starts at `corner` within the second.
    pub fn transform_grid(
        &mut self,
        mut values: Vec<i64>,
        mut from: super::Shape,
        corner: [i64; 3],
        to: super::Shape,
    ) -> Vec<i64> {
        // Shrinking axes go first, so that no array in between outgrows both grids.
        let mut axes = [2, 1, 0];
        axes.sort_by_key(|&axis| to[axis] > from[axis]);
        for axis in axes {
            if (from[axis], to[axis], corner[axis]) == (1, 1, 0) {
                continue;
            }
            let inner: usize = from[axis + 1..].iter().product();
            let mut next = vec![0; values.len() / from[axis] * to[axis]];
            for (old, new) in
                values.chunks(from[axis] * inner).zip(next.chunks_mut(to[axis] * inner))
            {
                for line in 0..inner {
                    let pairs = (corner[axis]..).zip(old[line..].iter().step_by(inner).copied());
                    let slots = new[line..].iter_mut().step_by(inner);
                    slots.zip(self.transform(pairs, 0..)).for_each(|(slot, value)| *slot = value);
                }
            }
            (values, from[axis]) = (next, to[axis]);
        }
        values
    }
}
