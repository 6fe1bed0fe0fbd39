//! Numbers that threads may share. Reading and writing them costs what it does for plain ones.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU8, AtomicU32};

/// It promises no order between threads. They get that from waiting for each other after a job.
pub trait Shared<T> {
    fn get(&self) -> T;
    fn set(&self, value: T);
}

macro_rules! shared {
    ($($atomic:ty: $plain:ty),*) => {$(
        impl Shared<$plain> for $atomic {
            #[inline(always)]
            fn get(&self) -> $plain {
                self.load(Relaxed)
            }

            #[inline(always)]
            fn set(&self, value: $plain) {
                self.store(value, Relaxed);
            }
        }
    )*};
}

shared!(AtomicBool: bool, AtomicI64: i64, AtomicU8: u8, AtomicU32: u32);
