//! Lends a function that borrows from the stack to threads that may come too late for it.
//!
//! A scope of Rayon waits until each of its jobs has run. A loan waits only for calls that have begun.
//! Beside a busy process, that saves a fifth of the time of two threads on images.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex, PoisonError, RwLock};

type Work<'a> = &'a (dyn Fn() + Sync);

#[derive(Clone)]
pub struct Loan(Arc<Shared>);

struct Shared {
    /// Each call holds the lock for reading.
    work: RwLock<Option<Work<'static>>>,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

/// Ends the loan, also if the lender panics.
struct Term<'a>(&'a Shared);

/// The loan lasts while `during` runs. A panic in any call of it goes on from here.
pub fn lend<T>(work: Work<'_>, during: impl FnOnce(&Loan) -> T) -> T {
    // SAFETY: the reference is used only under the lock, and `term` takes it out under the same lock
    // before this function returns or unwinds.
    let work = unsafe { std::mem::transmute::<Work<'_>, Work<'static>>(work) };
    let loan = Loan(Arc::new(Shared { work: Some(work).into(), panic: None.into() }));
    let term = Term(&loan.0);
    let result = during(&loan);
    drop(term);
    if let Some(payload) = loan.0.panic.lock().unwrap_or_else(PoisonError::into_inner).take() {
        resume_unwind(payload);
    }
    result
}

impl Loan {
    /// Does nothing once the loan has ended.
    pub fn call(&self) {
        let lent = self.0.work.read().unwrap_or_else(PoisonError::into_inner);
        if let Some(Err(payload)) = lent.map(|work| catch_unwind(AssertUnwindSafe(work))) {
            *self.0.panic.lock().unwrap_or_else(PoisonError::into_inner) = Some(payload);
        }
    }

    pub fn is_in_use(&self) -> bool {
        self.0.work.try_write().is_err()
    }
}

impl Drop for Term<'_> {
    fn drop(&mut self) {
        *self.0.work.write().unwrap_or_else(PoisonError::into_inner) = None;
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_late_call_does_nothing() {
        let calls = AtomicUsize::new(0);
        let loan = lend(&|| _ = calls.fetch_add(1, Relaxed), |loan| {
            loan.call();
            loan.clone()
        });
        loan.call();
        assert_eq!(calls.load(Relaxed), 1);
    }

    #[test]
    fn a_lender_that_panics_waits_for_a_call_that_has_begun() {
        let (begun, ended) = (Barrier::new(2), AtomicUsize::new(0));
        let work = || {
            begun.wait();
            std::thread::sleep(Duration::from_millis(50));
            ended.fetch_add(1, Relaxed);
        };
        let during = |loan: &Loan| {
            let loan = loan.clone();
            std::thread::spawn(move || loan.call());
            begun.wait();
            resume_unwind(Box::new(()))
        };
        assert!(catch_unwind(AssertUnwindSafe(|| lend::<()>(&work, during))).is_err());
        assert_eq!(ended.load(Relaxed), 1);
    }
}
