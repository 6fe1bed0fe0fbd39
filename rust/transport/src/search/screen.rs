//! Points in many dimensions: lower bounds rule out nearly all pairs, and only the others get their
//! exact cost.
//!
//! The first search keeps each source's least `bound - v` in each stripe of targets. Later searches
//! begin with the likeliest stripes, and pass over those that stay ruled out, as other clusters do.

use std::sync::OnceLock;

use dotmark_common::{greater, lesser, rank};
use multiversion::multiversion;

use super::best::{Best, Found, Room};
use super::rows::{CHUNK, next_below, places};
use super::tiles::{Tiles, WIDTH};
use crate::ground::Points;

/// A chunk with more candidates than this is computed as a whole, with vector instructions.
const FEW: u32 = 6;

pub struct Screen<'a> {
    pub tiles: Tiles<'a>,
    /// The potentials of the first search, raised; and for each packet, stripe by stripe, the minima.
    first: OnceLock<Vec<f32>>,
    minima: Vec<OnceLock<Vec<f32>>>,
}

/// Raised potentials, and for each stripe the most by which one is above the first.
pub struct Raised {
    v: Vec<f32>,
    rises: Vec<f32>,
}

impl<'a> Screen<'a> {
    pub fn new(points: &'a Points) -> Option<Self> {
        let tiles = Tiles::new(points)?;
        let minima =
            (0..points.sources.len()).step_by(tiles.packet()).map(|_| OnceLock::new()).collect();
        Some(Self { tiles, first: OnceLock::new(), minima })
    }

    pub fn raised(&self, v: &[f64]) -> Raised {
        let v = self.tiles.raised(v);
        let first = self.first.get_or_init(|| v.clone());
        let rises =
            v.chunks(WIDTH).zip(first.chunks(WIDTH)).map(|(now, old)| rise(now, old)).collect();
        Raised { v, rises }
    }

    /// If it `is_rough`, the bounds are taken for the costs.
    pub fn search(&self, Raised { v, rises }: &Raised, best: &mut Best, is_rough: bool) {
        let (tiles, lanes) = (&self.tiles, best.limits.len());
        let (mut room, mut row, mut candidates) =
            (std::mem::take(&mut best.room), Vec::new(), Vec::new());
        let own = &self.minima[best.first / tiles.packet()];
        let mut minima = own.get().cloned().unwrap_or_else(|| vec![f32::MIN; lanes * rises.len()]);
        let mut stripes: Vec<usize> = (0..rises.len()).collect();
        let mean = |stripe: usize| {
            minima[stripe * lanes..][..lanes].iter().map(|&x| f64::from(x)).sum::<f64>()
        };
        stripes.sort_by_cached_key(|&stripe| {
            rank(mean(stripe) - lanes as f64 * f64::from(rises[stripe]))
        });
        for stripe in stripes {
            let (left, minima) = (stripe * WIDTH, &mut minima[stripe * lanes..][..lanes]);
            let may_hold = |(least, &limit): (&f32, &f64)| {
                let bound = (least - rises[stripe]).next_down();
                own.get().is_none() || bound.is_nan() || bound < tiles.raise(limit)
            };
            let wanted: Vec<bool> = minima.iter().zip(&best.limits).map(may_hold).collect();
            tiles.each_row([best.first, stripe], &wanted, &mut room, |lane, bounds| {
                if let (None, Some(first)) = (own.get(), self.first.get()) {
                    minima[lane] = -rise(&first[left..], bounds);
                }
                let both = (bounds, &v[left..left + bounds.len()]);
                match is_rough || tiles.points.are_long() || best.limits[lane] == f64::INFINITY {
                    true => self.scan_long(lane, left, both, best, &mut candidates, is_rough),
                    false => self.scan(lane, left, both, best, &mut row),
                }
            });
        }
        own.get_or_init(|| minima);
        best.room = room;
    }

    /// For each target of a stripe, about the `count` sources with the least `bound - u`. It has to
    /// follow a search.
    pub fn best_sources(&self, stripe: usize, u: &[f32], count: usize) -> Vec<Found> {
        let (left, packet, mut room) = (stripe * WIDTH, self.tiles.packet(), Room::default());
        let first = self
            .first
            .get()
            .expect("a search came first")
            .chunks(WIDTH)
            .nth(stripe)
            .unwrap_or_default();
        // Each target's list is sorted, and the last value in it is its limit.
        let (mut lists, mut limits) =
            (vec![(f32::MAX, 0); first.len() * count], vec![f32::MAX; first.len()]);
        let gaps = |(minima, u): (&OnceLock<Vec<f32>>, &[f32])| -> Vec<f32> {
            let minima = &minima.get().expect("a search came first")[stripe * u.len()..];
            minima.iter().zip(u).map(|(least, u)| least - u).collect()
        };
        let mut packets: Vec<_> =
            self.minima.iter().zip(u.chunks(packet)).map(gaps).zip((0..).step_by(packet)).collect();
        packets.sort_by_cached_key(|(gaps, _)| {
            rank(f64::from(gaps.iter().sum::<f32>()) / gaps.len() as f64)
        });
        for (gaps, top) in packets {
            let most = rise(&limits, first);
            let wanted: Vec<bool> = gaps.iter().map(|&gap| gap < most).collect();
            self.tiles.each_row([top, stripe], &wanted, &mut room, |lane, bounds| {
                let (u, mut done) = (u[top + lane], 0);
                while let Some((start, marks)) = next_below(&bounds[done..], &limits[done..], u) {
                    for k in places(marks).map(|k| done + start + k) {
                        let (list, mut place) = (&mut lists[k * count..][..count], count - 1);
                        while place > 0 && list[place - 1].0 > bounds[k] - u {
                            list[place] = list[place - 1];
                            place -= 1;
                        }
                        list[place] = (bounds[k] - u, (top + lane) as u32);
                        limits[k] = list[count - 1].0;
                    }
                    done = bounds.len().min(done + start + CHUNK);
                }
            });
        }
        let found = lists.iter().enumerate().filter(|own| own.1.0 < f32::MAX).map(
            |(k, &(value, source))| {
                let cost = (f64::from(value) + f64::from(u[source as usize])) * self.tiles.unit;
                Found { source, target: (left + k / count) as u32, cost }
            },
        );
        found.collect()
    }

    fn scan(
        &self,
        lane: usize,
        first: usize,
        (bounds, v): (&[f32], &[f32]),
        best: &mut Best,
        row: &mut Vec<f64>,
    ) {
        let (source, mut done) = (best.first + lane, 0);
        while let Some((start, marks)) =
            next_below(&bounds[done..], &v[done..], self.tiles.raise(best.limits[lane]))
        {
            let start = done + start;
            done = bounds.len().min(start + CHUNK);
            if marks.count_ones() > FEW {
                let costs = self.tiles.points.row(source, first + start..first + done, row);
                places(marks).for_each(|k| best.offer(lane, first + start + k, costs[k]));
            } else {
                for k in places(marks).map(|k| start + k) {
                    if bounds[k] - v[k] < self.tiles.raise(best.limits[lane]) {
                        best.offer(lane, first + k, self.tiles.points.get(source, first + k));
                    }
                }
            }
        }
    }

    /// Exact costs are dear here, so the likeliest pairs go first, and rule out most others.
    fn scan_long(
        &self,
        lane: usize,
        first: usize,
        (bounds, v): (&[f32], &[f32]),
        best: &mut Best,
        candidates: &mut Vec<(f32, u32)>,
        is_rough: bool,
    ) {
        let count = best.counts[lane];
        let has_room =
            best.limits[lane] == f64::INFINITY && count <= CHUNK && bounds.len() >= 2 * CHUNK;
        let middle = if has_room { enough_below(bounds, v, count) } else { f32::NEG_INFINITY };
        for [low, high] in [[f32::NEG_INFINITY, middle], [middle, f32::INFINITY]] {
            let (mut limit, mut done) = (self.tiles.raise(best.limits[lane]), 0);
            candidates.clear();
            while low < high.min(limit)
                && let Some((start, marks)) =
                    next_below(&bounds[done..], &v[done..], high.min(limit))
            {
                for k in
                    places(marks).map(|k| done + start + k).filter(|&k| bounds[k] - v[k] >= low)
                {
                    candidates.push((bounds[k] - v[k], k as u32));
                }
                done = bounds.len().min(done + start + CHUNK);
            }
            if candidates.len() > 2 * count {
                candidates.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0));
            }
            for &(bound, k) in candidates.iter() {
                if bound < limit {
                    let cost = match is_rough {
                        true => f64::from(bounds[k as usize]) * self.tiles.unit,
                        false => self.tiles.points.get(best.first + lane, first + k as usize),
                    };
                    best.offer(lane, first + k as usize, cost);
                    limit = self.tiles.raise(best.limits[lane]);
                }
            }
        }
    }
}

/// A value that at least `count` of the `bound - v` are below, and not many more.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn enough_below(bounds: &[f32], v: &[f32], count: usize) -> f32 {
    let mut least = [f32::MAX; CHUNK];
    for (bounds, v) in bounds.as_chunks::<CHUNK>().0.iter().zip(v.as_chunks::<CHUNK>().0) {
        (0..CHUNK).for_each(|k| least[k] = lesser(least[k], bounds[k] - v[k]));
    }
    let mut ranks = [0u32; CHUNK];
    for other in least {
        (0..CHUNK).for_each(|k| ranks[k] += u32::from(other < least[k]));
    }
    let early = (0..CHUNK).map(|k| if ranks[k] < count as u32 { least[k] } else { f32::MIN });
    early.fold(f32::MIN, greater).next_up()
}

/// The greatest `now - old`, rounded up.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn rise(now: &[f32], old: &[f32]) -> f32 {
    let length = now.len().min(old.len());
    let [now, old] = [now, old].map(|own| own[..length].as_chunks::<CHUNK>());
    let mut most = [f32::MIN; CHUNK];
    for (now, old) in now.0.iter().zip(old.0) {
        (0..CHUNK).for_each(|k| most[k] = greater(most[k], now[k] - old[k]));
    }
    for width in [16, 8, 4, 2, 1] {
        (0..width).for_each(|k| most[k] = greater(most[k], most[k + width]));
    }
    let most = now.1.iter().zip(old.1).map(|(now, old)| now - old).fold(most[0], greater);
    most.next_up()
}
