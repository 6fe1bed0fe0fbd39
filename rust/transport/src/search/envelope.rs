//! The distance transform: the lower envelope of equal parabolas, in linear time.
//!
//! The method is that of Meijster, Roerdink and Hesselink (2000). It is exact for whole numbers
//! and halves below 2^52. An infinite value marks a cell that takes no part.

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
