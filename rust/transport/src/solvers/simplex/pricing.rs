//! The pivot loop, and block pricing on a list of arcs.

use super::basis::Basis;
use super::scale::Integer;
use crate::error::Result;
use dotmark_common::Control;

/// An arc with its cost, or, as the answer of a pricing rule, with its reduced cost.
#[derive(Debug, Clone, Copy, Default)]
pub struct Arc<T> {
    pub source: u32,
    pub target: u32,
    pub cost: T,
}

impl<T: Integer> Arc<T> {
    pub fn new(source: usize, target: usize, cost: T) -> Self {
        Self { source: source as u32, target: target as u32, cost }
    }

    #[inline(always)]
    pub fn reduced_cost(&self, (sources, targets): (&[T], &[T])) -> T {
        self.cost - sources[self.source as usize] + targets[self.target as usize]
    }
}

/// Whatever has the potentials.
pub trait Prices<T> {
    /// The least reduced cost of the first `count` arcs, or zero if that is less; and its place.
    fn least(&self, arcs: &[Arc<T>], count: usize) -> (T, usize);
}

impl<T: Integer> Prices<T> for (&[T], &[T]) {
    #[inline(always)]
    fn least(&self, arcs: &[Arc<T>], count: usize) -> (T, usize) {
        let (mut least, mut best) = (T::default(), 0);
        for (index, arc) in arcs[..count].iter().enumerate() {
            let reduced = arc.reduced_cost(*self);
            (least, best) =
                std::hint::select_unpredictable(reduced < least, (reduced, index), (least, best));
        }
        (least, best)
    }
}

/// A rule for choosing the entering arc.
pub trait Pricing<T> {
    /// An arc with a negative reduced cost, or `None` if there is none among those the rule knows.
    fn find_entering(&mut self, basis: &Basis<T>, control: &Control) -> Result<Option<Arc<T>>>;
}

pub fn optimise<T: Integer>(
    basis: &mut Basis<T>,
    mut pricing: impl Pricing<T>,
    control: &Control,
) -> Result<()> {
    while let Some(arc) = pricing.find_entering(basis, control)? {
        let work = basis.pivot(arc.source as usize, arc.target as usize, arc.cost);
        control.count_iterations(1);
        control.spend(work)?;
    }
    Ok(())
}

/// Goes round a list of arcs and takes the best of the first block that has any to offer.
pub struct Blocks<'a, T> {
    arcs: &'a [Arc<T>],
    pub block: Block,
    position: usize,
}

#[derive(Clone, Copy)]
pub enum Block {
    /// This many arcs.
    Length(usize),
    /// A run of arcs with the same source: row-minimum pricing.
    Row,
}

impl Block {
    /// Balances the time spent on pricing against the number of pivots.
    pub fn for_arcs(count: usize) -> Self {
        Self::Length((count.isqrt() / 2).max(16))
    }
}

impl<'a, T: Integer> Blocks<'a, T> {
    pub fn new(arcs: &'a [Arc<T>], block: Block) -> Self {
        Self { arcs, block, position: 0 }
    }

    /// The next entering arc, unless `patience` arcs in a row have none; and how many it looked at.
    #[inline]
    pub fn next(&mut self, prices: &impl Prices<T>, patience: usize) -> (Option<Arc<T>>, usize) {
        let mut searched = 0;
        while searched < patience {
            let rest = &self.arcs[self.position..];
            let length = match self.block {
                Block::Length(length) => length.min(rest.len()),
                Block::Row => rest.iter().take_while(|arc| arc.source == rest[0].source).count(),
            };
            let (least, best) = prices.least(rest, length);
            self.position = if length == rest.len() { 0 } else { self.position + length };
            searched += length;
            if least < T::default() {
                return (Some(Arc { cost: least, ..rest[best] }), searched);
            }
        }
        (None, searched)
    }
}

impl<T: Integer> Pricing<T> for Blocks<'_, T> {
    fn find_entering(&mut self, basis: &Basis<T>, control: &Control) -> Result<Option<Arc<T>>> {
        let (arc, searched) = self.next(&basis.potentials(), self.arcs.len());
        control.spend(searched)?;
        Ok(arc)
    }
}
