//! The threads of one solve, beside the caller's.
//!
//! A sleeping thread takes some 100 µs to wake, which is longer than many of the jobs here. So after
//! a job as many helpers stay awake for a moment, and so does a caller who waits. Meanwhile
//! they offer their cores to any other thread. On a busy machine a helper may then be away for
//! milliseconds, so a caller never waits for a job to begin.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder, Yield};

use crate::loan::lend;

const MOMENT: Duration = Duration::from_micros(1000);

thread_local! {
    static IS_AWAKE: Cell<bool> = const { Cell::new(false) };
}

pub struct Helpers {
    pool: ThreadPool,
    watch: Arc<Watch>,
}

/// How many helpers stay awake, and until how many microseconds after the start.
struct Watch {
    started: Instant,
    until: AtomicU64,
    awake: AtomicUsize,
}

impl Helpers {
    /// `None` if the system grants no threads.
    pub fn new(count: usize) -> Option<Self> {
        let pool = ThreadPoolBuilder::new().num_threads(count).build().ok()?;
        let watch = Watch { started: Instant::now(), until: 0.into(), awake: 0.into() };
        Some(Self { pool, watch: watch.into() })
    }

    /// Offers the `jobs` to the helpers, and meanwhile runs the caller's `own`. The caller then does
    /// those that no helper has begun.
    pub fn beside<T>(
        &self,
        jobs: impl ExactSizeIterator<Item = impl FnOnce()> + Send,
        own: impl FnOnce() -> T,
    ) -> T {
        let count = jobs.len().min(self.pool.current_num_threads());
        let waiting = Mutex::new(jobs);
        let take = || waiting.lock().unwrap_or_else(PoisonError::into_inner).next();
        let work = || std::iter::from_fn(take).for_each(|job| job());
        let result = lend(&work, |loan| {
            for _ in 0..count {
                let loan = loan.clone();
                self.pool.spawn(move || loan.call());
            }
            let result = own();
            work();
            let since = Instant::now();
            while loan.is_in_use() && since.elapsed() < 4 * MOMENT {
                std::thread::yield_now();
            }
            result
        });
        self.keep_awake(count);
        result
    }

    fn keep_awake(&self, count: usize) {
        self.watch.until.store(self.watch.now() + MOMENT.as_micros() as u64, Relaxed);
        for _ in self.watch.awake.load(Relaxed)..count {
            self.watch.awake.fetch_add(1, Relaxed);
            let watch = Arc::clone(&self.watch);
            self.pool.spawn(move || watch.keep());
        }
    }
}

impl Drop for Helpers {
    fn drop(&mut self) {
        self.watch.until.store(0, Relaxed);
    }
}

impl Watch {
    fn now(&self) -> u64 {
        self.started.elapsed().as_micros() as u64
    }

    /// Takes jobs until the time is up. One of those may be this again.
    fn keep(&self) {
        if !IS_AWAKE.replace(true) {
            while self.now() < self.until.load(Relaxed) {
                if rayon::yield_now() != Some(Yield::Executed) {
                    std::thread::yield_now();
                }
            }
            IS_AWAKE.set(false);
        }
        self.awake.fetch_sub(1, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind};
    use std::sync::mpsc::channel;

    use super::*;

    #[test]
    fn the_caller_does_the_jobs_of_a_helper_that_is_away() {
        let helpers = Helpers::new(1).unwrap();
        let (come_back, away) = channel::<()>();
        helpers.pool.spawn(move || _ = away.recv_timeout(Duration::from_secs(10)));
        let mut workers = [None; 3];
        let jobs = workers.iter_mut().map(|own| move || *own = Some(std::thread::current().id()));
        let caller = helpers.beside(jobs, || std::thread::current().id());
        assert_eq!(workers, [Some(caller); 3]);
        drop(come_back);
    }

    #[test]
    fn a_helper_s_panic_reaches_the_caller() {
        let helpers = Helpers::new(1).unwrap();
        let (begin, begun) = channel();
        let job = move || {
            begin.send(()).unwrap();
            panic!("in a job");
        };
        let run = || helpers.beside([job].into_iter(), || begun.recv());
        let payload = catch_unwind(AssertUnwindSafe(run)).unwrap_err();
        assert_eq!(payload.downcast_ref(), Some(&"in a job"));
    }
}
