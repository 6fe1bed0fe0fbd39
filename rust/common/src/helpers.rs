//! The threads of one solve, beside the caller's.
//!
//! A sleeping thread takes some 100 µs to wake, which is longer than many of the jobs here. So after
//! a job as many helpers stay awake for a moment, and so does a caller who waits. Meanwhile
//! they offer their cores to any other thread.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder, Yield};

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

    /// Runs the `jobs` on the helpers, and meanwhile the caller's `own`.
    pub fn beside<T>(
        &self,
        jobs: impl Iterator<Item = impl FnOnce() + Send>,
        own: impl FnOnce() -> T,
    ) -> T {
        let (running, mut count) = (&AtomicUsize::new(0), 0);
        let result = self.pool.in_place_scope(|scope| {
            for job in jobs {
                count += 1;
                running.fetch_add(1, Relaxed);
                scope.spawn(move |_| {
                    job();
                    running.fetch_sub(1, Relaxed);
                });
            }
            let (result, since) = (own(), Instant::now());
            while running.load(Relaxed) > 0 && since.elapsed() < 4 * MOMENT {
                std::thread::yield_now();
            }
            // A job counts as done a little before Rayon knows, which would put this thread to sleep.
            std::thread::yield_now();
            result
        });
        self.keep_awake(count);
        result
    }

    fn keep_awake(&self, count: usize) {
        self.watch.until.store(self.watch.now() + MOMENT.as_micros() as u64, Relaxed);
        for _ in self.watch.awake.load(Relaxed)..count.min(self.pool.current_num_threads()) {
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
