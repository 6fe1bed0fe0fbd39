//! The entries of plans, and ways to make them.

use dotmark_common::Groups;

use crate::ground::Ground;

/// Mass moved from one source to one target. It need not be a whole number of units.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Flow {
    pub source: u32,
    pub target: u32,
    pub mass: f64,
}

impl Flow {
    pub(crate) fn cost(&self, ground: &Ground) -> f64 {
        ground.cost(self.source as usize, self.target as usize)
    }

    /// The source is on side 0.
    pub(crate) fn end(&self, side: usize) -> usize {
        [self.source, self.target][side] as usize
    }
}

/// The same in whole units.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Entry {
    pub source: u32,
    pub target: u32,
    pub mass: i64,
}

impl Entry {
    pub(crate) fn new(source: usize, target: usize, mass: i64) -> Self {
        Self { source: source as u32, target: target as u32, mass }
    }

    pub(crate) fn pair(&self) -> (usize, usize) {
        (self.source as usize, self.target as usize)
    }
}

/// The monotone plan between two lists of `(name, mass)`: the north-west corner rule.
/// It ends with the shorter side.
pub(crate) fn match_in_order<A: Copy, B: Copy>(
    sources: impl IntoIterator<Item = (A, i64)>,
    targets: impl IntoIterator<Item = (B, i64)>,
    mut emit: impl FnMut(A, B, i64),
) {
    let mut targets = targets.into_iter().filter(|target| target.1 > 0);
    let Some((mut target, mut room)) = targets.next() else { return };
    for (source, mut left) in sources {
        while left > 0 {
            let mass = left.min(room);
            emit(source, target, mass);
            left -= mass;
            room -= mass;
            if room == 0 {
                let Some(next) = targets.next() else { return };
                (target, room) = next;
            }
        }
    }
}

/// A plan between so many `groups` of bins on each side, as one between the `members` of a side's
/// group, which are given with their masses.
///
/// It deals each group's members out over its entries, and pairs the shares off within each entry.
/// Both steps match in order, which makes no cycle.
pub(crate) fn split<I: Iterator<Item = (usize, i64)>>(
    plan: &[Entry],
    groups: [usize; 2],
    members: impl Fn(usize, usize) -> I,
) -> Vec<Entry> {
    let [from, to] = [0, 1].map(|side| {
        let owned = |(number, entry): (usize, &Entry)| {
            ([entry.source, entry.target][side] as usize, (number, entry.mass))
        };
        let (entries, mut shares) =
            (Groups::new(groups[side], plan.iter().enumerate().map(owned)), Vec::new());
        for group in 0..groups[side] {
            match_in_order(
                members(side, group),
                entries.of(group).iter().copied(),
                |member, number, mass| shares.push((number, (member, mass))),
            );
        }
        Groups::new(plan.len(), shares.into_iter())
    });
    let mut entries = Vec::new();
    for number in 0..plan.len() {
        let (from, to) = (from.of(number).iter().copied(), to.of(number).iter().copied());
        match_in_order(from, to, |i, j, mass| entries.push(Entry::new(i, j, mass)));
    }
    entries
}

/// Takes so much from the entries between places, and gives it to those of their ends with the `dummies`.
pub(crate) fn leave_common(plan: &mut Vec<Entry>, mut amount: i64, dummies: [usize; 2]) {
    if amount == 0 {
        return;
    }
    for k in 0..plan.len() {
        let (source, target) = plan[k].pair();
        if source < dummies[0] && target < dummies[1] {
            let taken = plan[k].mass.min(amount);
            (plan[k].mass, amount) = (plan[k].mass - taken, amount - taken);
            plan.extend([
                Entry::new(source, dummies[1], taken),
                Entry::new(dummies[0], target, taken),
            ]);
        }
    }
    *plan = merged(std::mem::take(plan));
}

/// The sum of mass times cost, with compensation, over the `total` mass.
pub(crate) fn weighted_mean(terms: impl Iterator<Item = (f64, f64)>, total: i64) -> f64 {
    // Dividing by a power of two first is exact, and keeps the sum in range.
    let unit = 1.0 / (total as u64).next_power_of_two() as f64;
    let (mut sum, mut lost) = (0.0, 0.0);
    for (mass, cost) in terms {
        let term = mass * unit * cost;
        let next = sum + term;
        let taken = next - sum;
        lost += (sum - (next - taken)) + (term - taken);
        sum = next;
    }
    (sum + lost) / (total as f64 * unit)
}

/// With each pair once, and none without mass.
pub fn merged(mut plan: Vec<Entry>) -> Vec<Entry> {
    plan.sort_unstable_by_key(Entry::pair);
    let sum = |same: &[Entry]| Entry { mass: same.iter().map(|entry| entry.mass).sum(), ..same[0] };
    plan.chunk_by(|a, b| a.pair() == b.pair()).map(sum).filter(|entry| entry.mass > 0).collect()
}
