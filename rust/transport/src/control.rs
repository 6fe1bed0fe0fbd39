//! How a caller watches and stops a solve.
//!
//! Solvers report their work to [`Control::spend`] from the calling thread. Now and then that
//! asks the caller's observer whether to go on, so a time limit or Ctrl-C needs no extra thread.

use std::cell::{Cell, OnceCell};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{Error, Result};

/// Units of work, each a few nanoseconds, between two looks at the clock.
const WORK_PER_LOOK: usize = 1 << 16;
/// The observer may be slow (it takes Python's lock), so it is asked no more often than this.
const OBSERVER_INTERVAL: Duration = Duration::from_millis(50);

/// Where a solve stands.
#[derive(Debug, Clone, Copy, Default)]
pub struct Progress {
    /// Sources and targets of the level being solved.
    pub nodes: usize,
    /// Pivots or dual steps so far, over all levels.
    pub iterations: u64,
}

/// The thread count and the observer of one solve.
pub struct Control<'a> {
    threads: usize,
    /// Started on first use. Rayon's global pool would hang in a forked child.
    helpers: OnceCell<Option<ThreadPool>>,
    observer: &'a dyn Fn(Progress) -> bool,
    progress: Cell<Progress>,
    work: Cell<usize>,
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
            last_asked: Cell::new(Instant::now()),
        }
    }

    pub fn progress(&self) -> Progress {
        self.progress.get()
    }

    pub(crate) fn threads(&self) -> usize {
        self.threads
    }

    /// Applies `work` to each part, in parallel if threads can be had. The caller takes the first.
    pub(crate) fn map<P: Send, T: Send>(
        &self,
        parts: Vec<P>,
        work: impl Fn(P) -> T + Sync,
    ) -> Vec<T> {
        let start = || ThreadPoolBuilder::new().num_threads(self.threads - 1).build().ok();
        let parallel = parts.len() > 1 && self.threads > 1;
        let Some(pool) = parallel.then(|| self.helpers.get_or_init(start).as_ref()).flatten()
        else {
            return parts.into_iter().map(work).collect();
        };
        let mut results: Vec<Option<T>> = parts.iter().map(|_| None).collect();
        pool.in_place_scope(|scope| {
            let work = &work;
            for (index, (part, result)) in parts.into_iter().zip(&mut results).enumerate().rev() {
                match index {
                    0 => *result = Some(work(part)),
                    _ => scope.spawn(move |_| *result = Some(work(part))),
                }
            }
        });
        results.into_iter().flatten().collect()
    }

    pub(crate) fn enter_level(&self, nodes: usize) {
        self.progress.update(|p| Progress { nodes, ..p });
    }

    pub(crate) fn count_iterations(&self, count: u64) {
        self.progress.update(|p| Progress { iterations: p.iterations + count, ..p });
    }

    #[inline]
    pub(crate) fn spend(&self, work: usize) -> Result<()> {
        self.work.update(|spent| spent + work);
        if self.work.get() < WORK_PER_LOOK { Ok(()) } else { self.look() }
    }

    #[cold]
    fn look(&self) -> Result<()> {
        self.work.set(0);
        if self.last_asked.get().elapsed() < OBSERVER_INTERVAL {
            return Ok(());
        }
        let go_on = (self.observer)(self.progress.get());
        self.last_asked.set(Instant::now());
        if go_on { Ok(()) } else { Err(Error::Stopped) }
    }
}

/// One thread, never stopped.
impl Default for Control<'_> {
    fn default() -> Self {
        Self::new(1, &|_| true)
    }
}
