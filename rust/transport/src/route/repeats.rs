//! Points that lie in the same place are solved as one.

use dotmark_common::Groups;

use crate::error::Result;
use crate::ground::Cloud;
use crate::problem::plan::split;
use crate::problem::{Masses, Pass, Start, WarmStart};
use crate::solvers::Answer;

pub struct Repeats {
    /// For each bin with mass, the first such bin in its place. For any other, that bin itself.
    firsts: [Vec<u32>; 2],
    /// With all mass of a place in that first bin.
    masses: Masses,
    start: Start,
    warm: Option<WarmStart>,
}

impl Repeats {
    /// `None` unless the bins are points, and some with mass coincide.
    pub fn of(pass: &Pass) -> Option<Self> {
        let (points, masses) = (pass.ground.points()?, pass.masses);
        let firsts =
            [firsts(&points.sources, &masses.source), firsts(&points.targets, &masses.target)];
        if firsts.iter().all(|side| side.iter().copied().eq(0..side.len() as u32)) {
            return None;
        }
        let [source, target] = [0, 1].map(|side| {
            let mut merged = vec![0; firsts[side].len()];
            firsts[side]
                .iter()
                .zip(masses.side(side))
                .for_each(|(&first, mass)| merged[first as usize] += mass);
            merged
        });
        let start = match pass.start {
            Start::Support(pairs) => {
                let merged = |&(i, j): &(u32, u32)| {
                    Some((*firsts[0].get(i as usize)?, *firsts[1].get(j as usize)?))
                };
                let mut pairs: Vec<_> = pairs.iter().filter_map(merged).collect();
                pairs.sort_unstable();
                pairs.dedup();
                Start::Support(pairs)
            }
            other => other.clone(),
        };
        let counts = firsts.each_ref().map(Vec::len);
        let first = |side: usize, bin: usize| Some(firsts[side][bin] as usize);
        let warm = pass.warm.map(|warm| warm.renumbered(counts, first));
        Some(Self { firsts, masses: Masses { source, target, ..*masses }, start, warm })
    }

    /// The answer to `pass`, given a solver for the pass without repeats.
    pub fn solve<R>(
        &self,
        pass: &Pass,
        solve: impl FnOnce(&Pass) -> Result<(Answer, R)>,
    ) -> Result<(Answer, R)> {
        let (masses, start, warm) = (&self.masses, &self.start, self.warm.as_ref());
        let (mut answer, rest) = solve(&Pass { masses, start, warm, ..*pass })?;
        let places = self.firsts.each_ref().map(|firsts| {
            Groups::new(firsts.len(), firsts.iter().map(|&first| first as usize).zip(0..))
        });
        let members = |side: usize, first: usize| {
            places[side]
                .of(first)
                .iter()
                .map(move |&bin: &usize| (bin, pass.masses.side(side)[bin]))
        };
        answer.plan = split(&answer.plan, self.firsts.each_ref().map(Vec::len), members);
        for (potentials, firsts) in answer.potentials.iter_mut().zip(&self.firsts) {
            *potentials = firsts.iter().map(|&first| potentials[first as usize]).collect();
        }
        Ok((answer, rest))
    }
}

fn firsts(cloud: &Cloud, masses: &[i64]) -> Vec<u32> {
    let digest = |bin: usize| match cloud.single(bin) {
        Some(place) => digest_of(place),
        None => digest_of(cloud.place(bin)),
    };
    let occupied = (0..cloud.len()).filter(|&bin| masses[bin] > 0);
    let (mut own, mut other) = (Vec::new(), Vec::new());
    let mut bins: Vec<_> = occupied.map(|bin| (digest(bin), bin)).collect();
    bins.sort_unstable();
    let mut firsts: Vec<u32> = (0..masses.len() as u32).collect();
    for same in
        bins.chunk_by(|a, b| a.0 == b.0 && cloud.read(a.1, &mut own) == cloud.read(b.1, &mut other))
    {
        same.iter().for_each(|&(_, bin)| firsts[bin] = same[0].1 as u32);
    }
    firsts
}

/// Equal places have equal digests, and others hardly ever. Of a long one, some parts will do.
fn digest_of<F: Copy + Into<f64>>(place: &[F]) -> u64 {
    let mix = |digest: u64, &x: &F| {
        (digest.rotate_left(29) ^ x.into().to_bits()).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    };
    place.chunks(8).step_by(1 + place.len() / 128).flatten().fold(0, mix)
}
