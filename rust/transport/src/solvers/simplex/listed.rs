//! A list of arcs for a large tree.

use super::basis::{Basis, Cut, Piece};
use super::pricing::Arc;
use super::scale::Integer;

/// Whether most pivots will move mass. If not, they are cheap, and mend the potentials nearby.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pivots {
    Moving,
    Degenerate,
}

impl Pivots {
    pub fn of<T: Integer>(basis: &Basis<T>) -> Self {
        let flowing = basis.arcs().filter(|arc| arc.mass > 0).count();
        if 4 * flowing < 3 * basis.len() { Self::Degenerate } else { Self::Moving }
    }

    /// All numbers below `count`, in runs that follow one another by bit reversal. Short runs make
    /// a block of arcs a fair sample of all; long ones stay in the cache.
    fn scattered(self, count: usize) -> impl Iterator<Item = usize> {
        let run = if self == Self::Degenerate { 256 } else { 1 };
        let runs = count.div_ceil(run).next_power_of_two().max(2);
        let starts =
            (0..runs).map(move |k| (k.reverse_bits() >> (usize::BITS - runs.ilog2())) * run);
        starts.flat_map(move |start| start..count.min(start + run))
    }
}

/// Arcs by source, with the sources scattered.
pub struct Listed<T> {
    pub arcs: Vec<Arc<T>>,
    pub pivots: Pivots,
    /// Where each source's arcs begin and end.
    rows: Vec<[usize; 2]>,
}

impl<T: Integer> Listed<T> {
    pub fn new(arcs: impl Iterator<Item = Arc<T>> + Clone, basis: &Basis<T>) -> Self {
        let (sources, pivots) = (basis.potentials().0.len(), Pivots::of(basis));
        let (mut rows, mut total) = (vec![[0; 2]; sources], 0);
        arcs.clone().for_each(|arc| rows[arc.source as usize][1] += 1);
        for source in pivots.scattered(sources) {
            total += std::mem::replace(&mut rows[source], [total; 2])[1];
        }
        let mut listed = vec![Arc::default(); total];
        arcs.for_each(|arc| {
            let end = &mut rows[arc.source as usize][1];
            listed[*end] = arc;
            *end += 1;
        });
        Self { arcs: listed, pivots, rows }
    }

    /// Those that lie in the piece with this `number`, as it numbers its nodes.
    pub fn within(&self, cut: &Cut<T>, number: usize, piece: &Piece<T>) -> Self {
        let sources = piece.sources();
        let (mut arcs, mut rows) = (Vec::new(), vec![[0; 2]; sources.len()]);
        for source in self.pivots.scattered(sources.len()) {
            let (first, [start, end]) = (arcs.len(), self.rows[sources[source] as usize]);
            arcs.extend(self.arcs[start..end].iter().filter_map(|arc| {
                Some(Arc {
                    source: source as u32,
                    target: cut.target_in(number, arc.target)?,
                    cost: arc.cost,
                })
            }));
            rows[source] = [first, arcs.len()];
        }
        Self { arcs, rows, ..*self }
    }
}
