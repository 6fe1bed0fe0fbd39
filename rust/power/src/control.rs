//! Threads, and the caller's right to stop the work.

use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use crate::{Error, Result};

/// Units of work, each a few nanoseconds, between two looks at the clock.
const WORK_PER_LOOK: usize = 1 << 16;
const OBSERVER_INTERVAL: Duration = Duration::from_millis(50);
/// Items in one task. It is fixed, so that results do not depend on the number of threads.
const CHUNK: usize = 256;

pub struct Control<'a> {
    threads: usize,
    go_on: &'a dyn Fn() -> bool,
    work: Cell<usize>,
    asked: Cell<Instant>,
}

impl<'a> Control<'a> {
    /// Work continues while `go_on`, which is called from this thread only, returns true.
    pub fn new(threads: usize, go_on: &'a dyn Fn() -> bool) -> Self {
        Self { threads, go_on, work: Cell::new(0), asked: Cell::new(Instant::now()) }
    }

    #[inline]
    pub(crate) fn spend(&self, work: usize) -> Result<()> {
        self.work.update(|spent| spent + work);
        if self.work.get() < WORK_PER_LOOK { Ok(()) } else { self.look() }
    }

    fn look(&self) -> Result<()> {
        self.work.set(0);
        if self.asked.get().elapsed() >= OBSERVER_INTERVAL {
            (self.go_on)().then_some(()).ok_or(Error::Stopped)?;
            self.asked.set(Instant::now());
        }
        Ok(())
    }

    /// The results of `task` on consecutive parts of `0..count`, in order.
    pub(crate) fn map_chunks<T: Send>(
        &self,
        count: usize,
        task: impl Fn(Range<usize>) -> T + Sync,
    ) -> Result<Vec<T>> {
        let next = AtomicUsize::new(0);
        let take = || {
            let start = next.fetch_add(CHUNK, Relaxed);
            (start < count).then(|| (start, task(start..count.min(start + CHUNK))))
        };
        let mut done = thread::scope(|scope| {
            let drain = || std::iter::from_fn(take).collect::<Vec<_>>();
            // A thread that the system refuses leaves its share to the others.
            let workers: Vec<_> = (1..self.threads.min(count / (2 * CHUNK)))
                .filter_map(|_| thread::Builder::new().spawn_scoped(scope, drain).ok())
                .collect();
            let mut done = Vec::new();
            while let Some(part) = take() {
                done.push(part);
                self.look().inspect_err(|_| next.store(count, Relaxed))?;
            }
            for worker in workers {
                done.extend(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
            Ok(done)
        })?;
        done.sort_unstable_by_key(|&(start, _)| start);
        Ok(done.into_iter().map(|(_, part)| part).collect())
    }
}

/// One thread, never stopped.
impl Default for Control<'_> {
    fn default() -> Self {
        Self::new(1, &|| true)
    }
}
