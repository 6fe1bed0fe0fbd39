//! How a caller watches and stops a solve.
//!
//! Solvers report their work to [`Control::spend`] from the calling thread. Now and then that
//! asks the caller's observer whether to go on, so a time limit or Ctrl-C needs no extra thread.

use std::cell::{Cell, OnceCell};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::helpers::Helpers;

/// Units of work, each a few nanoseconds, between two looks at the clock.
const WORK_PER_LOOK: usize = 1 << 16;
/// The observer may be slow (it takes Python's lock), so it is asked no more often than this.
const OBSERVER_INTERVAL: Duration = Duration::from_millis(50);
/// Items in one task of [`Control::map_chunks`]. It is fixed, so that results do not depend on the
/// number of threads.
const CHUNK: usize = 256;

/// The observer asked for the work to end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stopped;

/// Where a solve stands.
#[derive(Debug, Clone, Copy, Default)]
pub struct Progress {
    /// Sources and targets of the level being solved.
    pub nodes: usize,
    /// Pivots or dual steps so far, over all levels.
    pub iterations: u64,
    /// A proven lower bound on the optimum, and the cost of a plan, once there are both.
    pub bracket: Option<[f64; 2]>,
}

/// The thread count and the observer of one solve.
pub struct Control<'a> {
    threads: usize,
    /// Started on first use. Rayon's global pool would hang in a forked child.
    helpers: OnceCell<Option<Helpers>>,
    observer: &'a dyn Fn(Progress) -> bool,
    progress: Cell<Progress>,
    work: Cell<usize>,
    is_finishing: Cell<bool>,
    is_aside: Cell<bool>,
    last_asked: Cell<Instant>,
}

impl<'a> Control<'a> {
    /// The solve goes on while `observer` returns true.
    pub fn new(threads: usize, observer: &'a dyn Fn(Progress) -> bool) -> Self {
        Self {
            threads: threads.max(1),
            helpers: OnceCell::new(),
            observer,
            progress: Cell::default(),
            work: Cell::new(0),
            is_finishing: Cell::new(false),
            is_aside: Cell::new(false),
            last_asked: Cell::new(Instant::now()),
        }
    }

    pub fn progress(&self) -> Progress {
        self.progress.get()
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    /// How many of so many items each thread should take, if one is worth waking for the `least`.
    pub fn share(&self, count: usize, least: usize) -> usize {
        count.div_ceil(self.threads.min(count / least.max(1)).max(1)).max(1)
    }

    /// Applies `work` to each part, in parallel if threads can be had. The caller takes the first.
    pub fn map<P: Send, T: Send>(
        &self,
        parts: impl IntoIterator<Item = P>,
        work: impl Fn(P) -> T + Sync,
    ) -> Vec<T> {
        if self.threads == 1 {
            return parts.into_iter().map(work).collect();
        }
        let parts: Vec<P> = parts.into_iter().collect();
        let Some(helpers) = self.helpers(parts.len()) else {
            return parts.into_iter().map(work).collect();
        };
        let mut results: Vec<Option<T>> = parts.iter().map(|_| None).collect();
        let work = &work;
        let mut jobs = parts
            .into_iter()
            .zip(&mut results)
            .map(|(part, result)| move || *result = Some(work(part)));
        let own = jobs.next().expect("there are several");
        helpers.beside(jobs, own);
        results.into_iter().flatten().collect()
    }

    /// The results of `task` on consecutive parts of `0..count`, in order. Threads take a part
    /// whenever they are free.
    pub fn map_chunks<T: Send>(
        &self,
        count: usize,
        task: impl Fn(Range<usize>) -> T + Sync,
    ) -> Result<Vec<T>, Stopped> {
        self.share_out(count, CHUNK, count / (2 * CHUNK), task)
    }

    /// The same with parts of `size` items, each of which is work enough for a thread.
    pub fn map_shares<T: Send>(
        &self,
        count: usize,
        size: usize,
        task: impl Fn(Range<usize>) -> T + Sync,
    ) -> Result<Vec<T>, Stopped> {
        self.share_out(count, size, count / size, task)
    }

    fn share_out<T: Send>(
        &self,
        count: usize,
        size: usize,
        most_workers: usize,
        task: impl Fn(Range<usize>) -> T + Sync,
    ) -> Result<Vec<T>, Stopped> {
        let next = AtomicUsize::new(0);
        let take = || {
            let start = next.fetch_add(size, Relaxed);
            (start < count).then(|| (start, task(start..count.min(start + size))))
        };
        let mut done = Vec::new();
        let mut lead = || {
            while let Some(part) = take() {
                done.push(part);
                self.look().inspect_err(|_| next.store(count, Relaxed))?;
            }
            Ok(())
        };
        let workers = self.threads.min(most_workers);
        let mut shares: Vec<Vec<_>> = (1..workers).map(|_| Vec::new()).collect();
        match self.helpers(workers) {
            Some(helpers) => {
                let jobs =
                    shares.iter_mut().map(|own| move || own.extend(std::iter::from_fn(take)));
                helpers.beside(jobs, lead)
            }
            None => lead(),
        }?;
        done.extend(shares.into_iter().flatten());
        done.sort_unstable_by_key(|&(start, _)| start);
        Ok(done.into_iter().map(|(_, part)| part).collect())
    }

    /// The other threads, if there is work for more than one and the system grants them.
    fn helpers(&self, workers: usize) -> Option<&Helpers> {
        let start = || Helpers::new(self.threads - 1);
        (workers.min(self.threads) > 1).then(|| self.helpers.get_or_init(start).as_ref()).flatten()
    }

    /// The optimum is found. From now on an observer that says no is asked again, and may allow the
    /// time to finish.
    pub fn begin_finishing(&self) {
        self.is_finishing.set(!self.is_aside.get());
    }

    /// For work on another problem than the caller's, whose bracket and optimum tell nothing.
    pub fn aside<T>(&self, work: impl FnOnce() -> T) -> T {
        let before = self.is_aside.replace(true);
        let result = work();
        self.is_aside.set(before);
        result
    }

    pub fn enter_level(&self, nodes: usize) {
        self.progress.update(|p| Progress { nodes, ..p });
    }

    pub fn report_bracket(&self, bracket: [f64; 2]) {
        if !self.is_aside.get() {
            self.progress.update(|p| Progress { bracket: Some(bracket), ..p });
        }
    }

    pub fn count_iterations(&self, count: u64) {
        self.progress.update(|p| Progress { iterations: p.iterations + count, ..p });
    }

    #[inline]
    pub fn spend(&self, work: usize) -> Result<(), Stopped> {
        self.work.update(|spent| spent + work);
        if self.work.get() < WORK_PER_LOOK { Ok(()) } else { self.look() }
    }

    #[cold]
    fn look(&self) -> Result<(), Stopped> {
        self.work.set(0);
        if self.last_asked.get().elapsed() < OBSERVER_INTERVAL {
            return Ok(());
        }
        let ask = || (self.observer)(self.progress.get());
        let go_on = ask() || (self.is_finishing.get() && ask());
        self.last_asked.set(Instant::now());
        if go_on { Ok(()) } else { Err(Stopped) }
    }
}

/// One thread, never stopped.
impl Default for Control<'_> {
    fn default() -> Self {
        Self::new(1, &|_| true)
    }
}
