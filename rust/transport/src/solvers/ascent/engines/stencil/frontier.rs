//! The arcs into the labelled nodes, by the step at which they open.
//!
//! With small weights, nearly all open at the present step or the next one. The others wait in a
//! radix heap, where most are never looked at again.

/// An arc from a node without a label to one that got its label when the step was `since`. The one
/// numbered `D` leads to the dummy node.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub outside: u32,
    pub arc: u32,
    pub since: i64,
}

pub struct Frontier {
    pub step: i64,
    pub all: Vec<Crossing>,
    now: Vec<Crossing>,
    next: Vec<Crossing>,
    /// By the highest bit in which their step differs from `base`; each with its least step.
    later: [(i64, Vec<(i64, Crossing)>); 64],
    /// A bit for each of those that is not empty.
    in_use: u64,
    base: i64,
}

impl Frontier {
    /// With room for a border of so many arcs.
    pub fn new(arcs: usize) -> Self {
        let [all, next] = [2, 1].map(|times| Vec::with_capacity(times * arcs));
        let later = std::array::from_fn(|_| (i64::MAX, Vec::new()));
        Self { step: 0, all, now: Vec::new(), next, later, in_use: 0, base: 0 }
    }

    #[inline(always)]
    pub fn insert(&mut self, crossing: Crossing, gap: Option<i64>) {
        self.all.push(crossing);
        match gap {
            Some(0) => self.now.push(crossing),
            Some(1) => self.next.push(crossing),
            Some(gap) => self.put_off(self.step + gap, crossing),
            None => {}
        }
    }

    /// Until a `step` beyond the present one.
    #[inline(always)]
    pub fn put_off(&mut self, step: i64, crossing: Crossing) {
        let bit = (step ^ self.base).ilog2();
        let (least, crossings) = &mut self.later[bit as usize];
        *least = step.min(*least);
        crossings.push((step, crossing));
        self.in_use |= 1 << bit;
    }

    fn least_of_later(&self) -> i64 {
        self.later.get(self.in_use.trailing_zeros() as usize).map_or(i64::MAX, |own| own.0)
    }

    /// The step at which the next crossing opens.
    pub fn soonest(&self) -> i64 {
        match (self.now.is_empty(), self.next.is_empty()) {
            (false, _) => self.step,
            (_, false) => self.step + 1,
            _ => self.least_of_later(),
        }
    }

    /// Gives the crossings that open soonest; none if nothing will ever open.
    pub fn advance(&mut self, opened: &mut Vec<Crossing>) {
        if self.now.is_empty() {
            let soonest = self.soonest();
            self.step = if soonest == i64::MAX { self.step + 1 } else { soonest };
            std::mem::swap(&mut self.now, &mut self.next);
            if self.least_of_later() == self.step {
                self.spill();
            }
        }
        opened.clear();
        std::mem::swap(opened, &mut self.now);
    }

    /// Makes the present step the base. That empties the lowest bucket into those below it.
    fn spill(&mut self) {
        let bit = self.in_use.trailing_zeros() as usize;
        let (_, mut crossings) = std::mem::replace(&mut self.later[bit], (i64::MAX, Vec::new()));
        (self.base, self.in_use) = (self.step, self.in_use & (self.in_use - 1));
        for (step, crossing) in crossings.drain(..) {
            if step == self.step { self.now.push(crossing) } else { self.put_off(step, crossing) }
        }
        self.later[bit].1 = crossings;
    }
}
