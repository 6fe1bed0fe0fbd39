//! How a caller watches and stops a solve.
//!
//! Solvers report their work to [`Control::spend`] from the calling thread. Now and then that
//! asks the caller's observer whether to go on, so a time limit or Ctrl-C needs no extra thread.

use std::cell::Cell;
use std::time::{Duration, Instant};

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
