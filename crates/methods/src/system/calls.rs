//! The calls that one run makes to its equations: how many there were, and whether one has failed.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use crate::Error;

/// An error of the caller's own.
pub(crate) type Failure = Box<dyn std::error::Error + Send + Sync>;

mod sealed {
    pub trait Sealed {
        fn into_result(self) -> Result<(), super::Failure>;
    }
}

/// What a closure for the equations may return: `()`, or a `Result<(), E>` with an error of its own.
///
/// The first error ends the run with [`Error::Equations`], which holds it. The closure is not called again until the
/// run is continued, from the last good state.
pub trait Outcome: sealed::Sealed {}

impl Outcome for () {}

impl sealed::Sealed for () {
    #[inline(always)]
    fn into_result(self) -> Result<(), Failure> {
        Ok(())
    }
}

impl<E: Into<Failure>> Outcome for Result<(), E> {}

impl<E: Into<Failure>> sealed::Sealed for Result<(), E> {
    #[inline(always)]
    fn into_result(self) -> Result<(), Failure> {
        self.map_err(Into::into)
    }
}

/// Shared by the steppers of a run. They take turns, so the atomics need no ordering and no locked instruction.
#[derive(Default)]
pub(crate) struct Calls {
    evaluations: AtomicU64,
    has_failed: AtomicBool,
    error: Mutex<Option<Error>>,
}

impl Calls {
    #[inline(always)]
    pub fn count(&self, evaluations: usize) {
        self.evaluations.store(self.evaluations() + evaluations as u64, Relaxed);
    }

    #[inline(always)]
    pub fn evaluations(&self) -> u64 {
        self.evaluations.load(Relaxed)
    }

    #[inline(always)]
    pub fn has_failed(&self) -> bool {
        self.has_failed.load(Relaxed)
    }

    #[cold]
    pub fn fail(&self, t: f64, source: Failure) {
        *self.error.lock().unwrap_or_else(PoisonError::into_inner) = Some(Error::Equations { t, source });
        self.has_failed.store(true, Relaxed);
    }

    /// The error, after which the equations may be called again.
    #[cold]
    pub fn take_error(&self) -> Option<Error> {
        self.has_failed.store(false, Relaxed);
        self.error.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}
