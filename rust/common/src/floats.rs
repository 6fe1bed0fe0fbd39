//! Quick comparisons of floats.

/// Unlike `min`, this is a single instruction. If `b` is not a number, it gives `a`.
#[inline(always)]
pub fn lesser<T: PartialOrd>(a: T, b: T) -> T {
    if b < a { b } else { a }
}

/// The same for `max`.
#[inline(always)]
pub fn greater<T: PartialOrd>(a: T, b: T) -> T {
    if b > a { b } else { a }
}

/// Whole numbers in the order of the floats. They compare more quickly.
#[inline]
pub fn rank(x: f64) -> u64 {
    let bits = x.to_bits();
    bits ^ ((bits as i64 >> 63) as u64 | 1 << 63)
}
