//! The threads of one solve, beside the caller's.
//!
//! A sleeping thread takes some 100 µs to wake, which is longer than many of the jobs here. So after
//! a job the helpers stay awake for a moment, and so does a caller who waits for them. Meanwhile
//! they offer their cores to any other thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder, Yield};

const MOMENT: Duration = Duration::from_micros(1000);

pub struct Helpers {
    pool: ThreadPool,
    started: Instant,
    /// In microseconds since the start.
    awake_until: Arc<AtomicU64>,
}

impl Helpers {
    /// `None` if the system grants no threads.
    pub fn new(count: usize) -> Option<Self> {
        let pool = ThreadPoolBuilder::new().num_threads(count).build().ok()?;
        Some(Self { pool, started: Instant::now(), awake_until: Arc::default() })
    }

    /// Runs the `jobs` on the helpers, and meanwhile the caller's `own`.
    pub fn beside<T>(
        &self,
        jobs: impl Iterator<Item = impl FnOnce() + Send>,
        own: impl FnOnce() -> T,
    ) -> T {
        let running = &AtomicUsize::new(0);
        let result = self.pool.in_place_scope(|scope| {
            for job in jobs {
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
        self.keep_awake();
        result
    }

    fn keep_awake(&self) {
        let (started, until) = (self.started, Arc::clone(&self.awake_until));
        let now = move || started.elapsed().as_micros() as u64;
        if until.swap(now() + MOMENT.as_micros() as u64, Relaxed) <= now() {
            self.pool.spawn_broadcast(move |_| {
                while now() < until.load(Relaxed) {
                    if rayon::yield_now() != Some(Yield::Executed) {
                        std::thread::yield_now();
                    }
                }
            });
        }
    }
}

impl Drop for Helpers {
    fn drop(&mut self) {
        self.awake_until.store(0, Relaxed);
    }
}
