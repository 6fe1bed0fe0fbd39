//! Products of rows of 16-bit integers, a block at a time. One instruction multiplies and adds two
//! of them in each lane, so it takes half the time of floats. No compiler finds that by itself.

use std::ops::Range;

/// The sources and the targets of a block, whose sums fit the registers.
pub const HEIGHT: usize = 8;
pub const WIDTH: usize = 32;

/// Two coordinates that follow one another.
pub type Pair = [i16; 2];
type Block = [[i32; WIDTH]; HEIGHT];

/// The same two coordinates of `N` points.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
struct Line<const N: usize>([Pair; N]);

/// Points in panels of `N`.
pub struct Panels<const N: usize> {
    lines: Vec<Line<N>>,
    depth: usize,
}

impl<const N: usize> Panels<N> {
    /// For so many `points` of `depth` pairs.
    pub fn with_room(points: usize, depth: usize) -> Self {
        Self { lines: Vec::with_capacity(points.div_ceil(N) * depth), depth }
    }

    /// Takes `N` points, one after the other.
    pub fn push(&mut self, points: &[Pair]) {
        let rows: [_; N] = std::array::from_fn(|k| &points[k * self.depth..][..self.depth]);
        self.lines.extend((0..self.depth).map(|axis| {
            let mut line = Line([Pair::default(); N]);
            line.0.iter_mut().zip(&rows).for_each(|(pair, row)| *pair = row[axis]);
            line
        }));
    }

    fn starting_at(&self, point: usize) -> &[Line<N>] {
        debug_assert!(point.is_multiple_of(N));
        &self.lines[point / N * self.depth..][..self.depth]
    }
}

type Part<'a, const N: usize> = (&'a Panels<N>, Range<usize>);

/// Gives `visit` the first source and target of each block, and its products.
#[inline(always)]
pub fn each_block(x: Part<HEIGHT>, y: Part<WIDTH>, visit: impl FnMut([usize; 2], &Block)) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: each function is called only if the processor has what it needs.
    unsafe {
        if is_x86_feature_detected!("avx512vnni") {
            return x86::by_vnni(x, y, visit);
        } else if is_x86_feature_detected!("avx2") {
            return x86::by_avx2(x, y, visit);
        }
    }
    sweep(x, y, visit, portable);
}

#[inline(always)]
fn sweep(
    (x, sources): Part<HEIGHT>,
    (y, targets): Part<WIDTH>,
    mut visit: impl FnMut([usize; 2], &Block),
    multiply: impl Fn(&[Line<HEIGHT>], &[Line<WIDTH>]) -> Block,
) {
    for left in targets.step_by(WIDTH) {
        for top in sources.clone().step_by(HEIGHT) {
            visit([top, left], &multiply(x.starting_at(top), y.starting_at(left)));
        }
    }
}

#[inline(always)]
fn portable(x: &[Line<HEIGHT>], y: &[Line<WIDTH>]) -> Block {
    std::array::from_fn(|row| {
        x.iter().zip(y).fold([0; WIDTH], |sums, (x, y)| {
            let term = |k: usize, axis: usize| i32::from(x.0[row][axis]) * i32::from(y.0[k][axis]);
            std::array::from_fn(|k| sums[k] + term(k, 0) + term(k, 1))
        })
    })
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::{Block, HEIGHT, Part, WIDTH, sweep};

    #[target_feature(enable = "avx512f,avx512vnni")]
    pub fn by_vnni(x: Part<HEIGHT>, y: Part<WIDTH>, visit: impl FnMut([usize; 2], &Block)) {
        sweep(x, y, visit, |x, y| {
            let mut sums = [[_mm512_setzero_si512(); 2]; HEIGHT];
            for (x, y) in x.iter().zip(y) {
                let y: [__m512i; 2] = cast(y.0);
                for (sums, &x) in sums.iter_mut().zip(&x.0) {
                    let x = _mm512_set1_epi32(cast(x));
                    *sums = [
                        _mm512_dpwssd_epi32(sums[0], x, y[0]),
                        _mm512_dpwssd_epi32(sums[1], x, y[1]),
                    ];
                }
            }
            cast(sums)
        });
    }

    #[target_feature(enable = "avx2")]
    pub fn by_avx2(x: Part<HEIGHT>, y: Part<WIDTH>, visit: impl FnMut([usize; 2], &Block)) {
        sweep(x, y, visit, |x, y| {
            let two_rows = |top: usize| {
                let mut sums = [[_mm256_setzero_si256(); 4]; 2];
                for (x, y) in x.iter().zip(y) {
                    let y: [__m256i; 4] = cast(y.0);
                    for (sums, &x) in sums.iter_mut().zip(&x.0[top..top + 2]) {
                        let x = _mm256_set1_epi32(cast(x));
                        for (sum, y) in sums.iter_mut().zip(y) {
                            *sum = _mm256_add_epi32(*sum, _mm256_madd_epi16(x, y));
                        }
                    }
                }
                sums
            };
            cast([two_rows(0), two_rows(2), two_rows(4), two_rows(6)])
        });
    }
}

#[cfg(test)]
mod tests {
    use dotmark_common::scramble;

    use super::*;

    fn panels<const N: usize>(seed: u64) -> (Vec<Pair>, Panels<N>) {
        let number = |k| (scramble(seed + k) % 20_001) as i16 - 10_000;
        let rows: Vec<Pair> =
            (0..5 * N as u64).map(|k| [number(2 * k), number(2 * k + 1)]).collect();
        let mut panels = Panels::with_room(N, 5);
        panels.push(&rows);
        (rows, panels)
    }

    #[test]
    fn all_kernels_give_the_products() {
        let ((first, x), (second, y)) = (panels::<HEIGHT>(0), panels::<WIDTH>(1000));
        let product = |i: usize, j: usize| {
            let [x, y] = [&first[5 * i..][..5], &second[5 * j..][..5]].map(<[Pair]>::as_flattened);
            x.iter().zip(y).map(|(&x, &y)| i32::from(x) * i32::from(y)).sum()
        };
        let expected: Block = std::array::from_fn(|i| std::array::from_fn(|j| product(i, j)));
        let mut blocks = vec![portable(&x.lines, &y.lines)];
        each_block((&x, 0..HEIGHT), (&y, 0..WIDTH), |_, block| blocks.push(*block));
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the processor has it.
            unsafe {
                x86::by_avx2((&x, 0..HEIGHT), (&y, 0..WIDTH), |_, block| blocks.push(*block))
            };
        }
        assert!(blocks.len() > 1 && blocks.iter().all(|block| *block == expected));
    }
}
