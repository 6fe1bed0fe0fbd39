//! Masses in whole units.

use super::plan::Entry;

/// Non-negative integers with the same positive total, at most 2^60, on both sides.
#[derive(Debug, Clone)]
pub struct Masses {
    pub source: Vec<i64>,
    pub target: Vec<i64>,
    pub total: i64,
}

impl Masses {
    /// Those that `plan` moves, in the same bins.
    pub(crate) fn moved_by(&self, plan: &[Entry]) -> Self {
        let [source, target] = [0, 1].map(|side| vec![0; self.side(side).len()]);
        let mut masses = Self { source, target, total: 0 };
        for entry in plan {
            masses.source[entry.source as usize] += entry.mass;
            masses.target[entry.target as usize] += entry.mass;
            masses.total += entry.mass;
        }
        masses
    }

    /// The sources are side 0 and the targets side 1.
    pub fn side(&self, side: usize) -> &[i64] {
        [&self.source, &self.target][side]
    }

    /// The mass of every bin that has any, if that is the same for all.
    pub(crate) fn uniform(&self) -> Option<i64> {
        let mut masses = self.source.iter().chain(&self.target).filter(|&&mass| mass > 0);
        masses.next().copied().filter(|first| masses.all(|mass| mass == first))
    }

    /// So many bins of one side, at even steps of mass.
    pub(crate) fn sample(&self, side: usize, count: usize) -> impl Iterator<Item = usize> {
        let (mut bins, mut bin, mut passed) = (self.side(side).iter().enumerate(), 0, 0);
        (0..count).map(move |k| {
            let middle = (self.total as f64 * (k as f64 + 0.5) / count as f64) as i64;
            while passed <= middle
                && let Some((next, mass)) = bins.next()
            {
                (bin, passed) = (next, passed + mass);
            }
            bin
        })
    }

    /// The first bin with the most mass on one side.
    pub(crate) fn heaviest(&self, side: usize) -> usize {
        let masses = self.side(side);
        let most = masses.iter().max();
        masses.iter().position(|mass| Some(mass) == most).unwrap_or(0)
    }
}
