//! From an optimal basis in 64 bits to an answer, by way of 128 bits where that is too coarse.
//!
//! The first pass sizes its quantum by the largest cost. If the plan then turns out to cost far less
//! per unit, as beside a penalty of 1e18, it is solved on with a quantum sized by its own cost.

use dotmark_common::Control;

use super::generate::{Generator, NOISE_QUANTA, float_potentials};
use crate::error::Result;
use crate::ground::Extent;
use crate::problem::plan::weighted_mean;
use crate::problem::{Masses, Precision};
use crate::search::Search;
use crate::solvers::simplex::basis::{Basis, Forest};
use crate::solvers::simplex::scale::{Integer, Narrow, Scaled, Wide};
use crate::solvers::{Answer, Arithmetic};

/// Rounding the costs may raise the result by at most this share of the mean absolute cost.
const ACCURACY: f64 = 1.0 / (1u64 << 40) as f64;
/// Totals are at most 2^60, so one unit of mass at this multiple of the mean costs more than the plan.
const NEVER_USED: f64 = (1u64 << 62) as f64;
/// Whole costs up to this fit 128 bits with room for any path.
const MAX_WHOLE: f64 = (1u128 << 96) as f64;
/// Potentials up to this multiple of the mean cost, and one more for each bin, keep enough digits as
/// floats to prove the plan. Larger ones may come from dear arcs that the tree has but does not use.
const SMALL_POTENTIAL: usize = 1 << 12;

/// What the first pass established.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Proof {
    /// No pair has a negative reduced cost.
    AllPairs,
    /// The plan is optimal by an argument that needs the costs unrounded.
    IfExact,
}

pub struct Sharpening<'a> {
    pub masses: &'a Masses,
    pub search: &'a Search<'a>,
    pub extent: Extent,
    pub precision: Precision,
    /// The source whose potential is zero.
    pub anchor: usize,
}

struct Reading {
    answer: Answer,
    /// The mean absolute cost of its plan.
    size: f64,
    /// That, or the size of the most negative cost if it is greater.
    reference: f64,
}

impl Sharpening<'_> {
    pub fn run(
        &self,
        basis: &Basis<Narrow>,
        narrow: &Scaled<Narrow>,
        proof: Proof,
        control: &Control,
    ) -> Result<Answer> {
        if basis.unplaced().next().is_some() {
            return Ok(Answer { plan: basis.plan(), ..Answer::default() });
        }
        let must_be_exact = self.extent.whole && self.extent.largest <= MAX_WHOLE;
        let mut reading = self.read(basis, narrow);
        let fine_enough = narrow.exact
            || (proof == Proof::AllPairs
                && !must_be_exact
                && self.precision == Precision::Ordinary
                && is_fine(narrow, reading.size));
        let is_done = reading.reference == 0.0 || self.precision == Precision::Rough;
        if is_done || (fine_enough && self.has_small_potentials(&reading)) {
            return Ok(reading.answer);
        }
        let mut tree = Some(basis);
        loop {
            let cap = match must_be_exact {
                true => self.extent.largest,
                false => self.extent.largest.min(NEVER_USED * reading.reference),
            };
            let wide = Scaled::<Wide>::new(narrow.costs, cap, must_be_exact);
            let kept_potentials = self.has_small_potentials(&reading);
            let mut basis = widen(reading.answer, tree.take(), kept_potentials, &wide);
            let generator =
                Generator { masses: self.masses, costs: &wide, search: self.search, control };
            generator.optimise(&mut basis, Vec::new(), None, |_, _, _| false)?;
            let before = reading.reference;
            reading = self.read(&basis, &wide);
            let finest = wide.cap <= 2.0 * NEVER_USED * reading.reference;
            let fine_enough = wide.exact || finest || is_fine(&wide, reading.reference);
            // Potentials that were made for a much dearer plan may be larger than they need be.
            let settled = self.has_small_potentials(&reading)
                || (!kept_potentials && 2.0 * reading.reference > before);
            if reading.reference == 0.0 || (fine_enough && settled) {
                return Ok(reading.answer);
            }
        }
    }

    fn read<T: Integer>(&self, basis: &Basis<T>, costs: &Scaled<T>) -> Reading {
        let plan = basis.plan();
        let sizes = plan.iter().map(|entry| {
            let (i, j) = entry.pair();
            (entry.mass as f64, costs.costs.get(i, j).abs())
        });
        let size = weighted_mean(sizes, self.masses.total);
        let reference = size.max(-self.extent.least);
        let mut potentials = float_potentials(basis, costs, self.anchor);
        let mut arithmetic = Arithmetic::whole_if(costs.exact);
        if reference == 0.0 {
            // Nothing is negative and the plan is free, which zeros prove.
            potentials.iter_mut().for_each(|side| side.fill(0.0));
            arithmetic = Arithmetic::whole_if(self.extent.whole);
        }
        Reading {
            answer: Answer { plan, potentials, arithmetic, ..Answer::default() },
            size,
            reference,
        }
    }

    fn has_small_potentials(&self, Reading { answer, reference, .. }: &Reading) -> bool {
        let [u, v] = &answer.potentials;
        let limit = (SMALL_POTENTIAL + u.len() + v.len()) as f64 * reference;
        u.iter().all(|u| u.abs() <= limit)
    }
}

fn is_fine<T: Integer>(costs: &Scaled<T>, reference: f64) -> bool {
    costs.to_cost(1.0 + NOISE_QUANTA) <= ACCURACY * reference
}

/// The basis of `answer` under 128-bit costs. Unless its potentials are kept, each part of the plan
/// begins anew from zero.
fn widen(
    answer: Answer,
    tree: Option<&Basis<Narrow>>,
    keep_potentials: bool,
    wide: &Scaled<Wide>,
) -> Basis<Wide> {
    let [u, v] = &answer.potentials;
    let guess = wide.potentials([u, v], 0.0);
    match tree {
        Some(tree) if keep_potentials => tree.recost(wide, &guess),
        _ => {
            let forest = Forest { plan: answer.plan, left: vec![0; guess.len()] };
            Basis::new(&forest, wide, keep_potentials.then_some(&guess))
        }
    }
}
