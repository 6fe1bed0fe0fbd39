//! The distance transform: the lower envelope of equal parabolas, in linear time.
//!
//! The method is that of Meijster, Roerdink and Hesselink (2000). It is exact for whole numbers
//! below 2^53. An infinite value marks a cell that takes no part.

use crate::ground::Shape;

/// A parabola `value + weight * (y - x)²`, and the first place `y` at which it is the lowest.
#[derive(Clone, Copy)]
struct Piece {
    x: f64,
    value: f64,
    first: f64,
}

/// Reusable space for [`Envelope::transform`].
#[derive(Default)]
pub struct Envelope {
    pieces: Vec<Piece>,
}

impl Envelope {
    /// For each `y` in 0, 1, 2 …, the least `value + weight * (y - x)²` over the pairs `(x, value)`,
    /// and the least `x` that gives it. The `x` must increase.
    #[inline]
    pub fn transform(
        &mut self,
        weight: f64,
        pairs: impl Iterator<Item = (i32, f64)>,
    ) -> impl Iterator<Item = (f64, i32)> {
        let pieces = &mut self.pieces;
        pieces.clear();
        let at =
            move |piece: &Piece, y: f64| piece.value + weight * ((y - piece.x) * (y - piece.x));
        for (x, value) in pairs.filter(|pair| pair.1 < f64::INFINITY) {
            let mut new = Piece { x: f64::from(x), value, first: 0.0 };
            while pieces.pop_if(|last| at(&new, last.first) < at(last, last.first)).is_some() {}
            if let Some(last) = pieces.last() {
                let apart = weight * (new.x - last.x);
                let tie = (new.value - last.value + apart * (new.x - last.x)) / (2.0 * apart);
                // Truncation is quick, and rounds down from `last.first`, which `tie` is not before.
                let beyond = (tie - (last.first - last.x)) as i32;
                new.first = last.first + f64::from(beyond.max(0)) + 1.0;
            }
            pieces.push(new);
        }
        if pieces.is_empty() {
            pieces.push(Piece { x: 0.0, value: f64::INFINITY, first: 0.0 });
        }
        let mut rest = &pieces[..];
        (0..).map(move |y: i32| {
            let y = f64::from(y);
            if rest.get(1).is_some_and(|next| next.first <= y) {
                rest = &rest[1..];
            }
            (at(&rest[0], y), rest[0].x as i32)
        })
    }
}

/// From `values` on a grid of `from` cells, the least `value + weighted squared distance` on a grid
/// of `to` cells, one axis at a time. A tag goes along with each value, to tell where it came from.
pub fn transform_grid<T: Copy + Default>(
    mut values: Vec<(f64, T)>,
    mut from: Shape,
    to: Shape,
    weights: [f64; 3],
) -> Vec<(f64, T)> {
    let mut envelope = Envelope::default();
    // Shrinking axes go first, so that no array in between outgrows both grids.
    let mut axes = [2, 1, 0];
    axes.sort_by_key(|&axis| to[axis] > from[axis]);
    for axis in axes {
        if (from[axis], to[axis]) == (1, 1) {
            continue;
        }
        let inner: usize = from[axis + 1..].iter().product();
        let mut next = vec![(0.0, T::default()); values.len() / from[axis] * to[axis]];
        for (old, new) in values.chunks(from[axis] * inner).zip(next.chunks_mut(to[axis] * inner)) {
            for line in 0..inner {
                let pairs = (0..).zip(old[line..].iter().step_by(inner).map(|cell| cell.0));
                let slots = new[line..].iter_mut().step_by(inner);
                for (slot, (value, x)) in slots.zip(envelope.transform(weights[axis], pairs)) {
                    *slot = (value, old[line + x as usize * inner].1);
                }
            }
        }
        values = next;
        from[axis] = to[axis];
    }
    values
}
