//! Working memory for functions that are generic over the number type.

use std::any::Any;
use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

use crate::Real;

thread_local! {
    static POOL: RefCell<Vec<Box<dyn Any>>> = const { RefCell::new(Vec::new()) };
}

/// A buffer borrowed from a pool of this thread, so that equations can have temporaries without allocating.
pub struct Scratch<R: Real> {
    // Boxed because the pool holds buffers of every type; `None` only while dropping.
    #[allow(clippy::box_collection)]
    buffer: Option<Box<Vec<R>>>,
    len: usize,
}

impl<R: Real> Scratch<R> {
    /// A buffer of `len` numbers. They hold whatever an earlier user left: write before reading.
    pub fn new(len: usize) -> Self {
        let pooled = POOL.with_borrow_mut(|pool| {
            let found = pool.iter().rposition(|buffer| buffer.is::<Vec<R>>())?;
            pool.swap_remove(found).downcast::<Vec<R>>().ok()
        });
        let mut buffer = pooled.unwrap_or_default();
        if buffer.len() < len {
            buffer.resize(len, R::zero());
        }
        Self { buffer: Some(buffer), len }
    }
}

impl<R: Real> Deref for Scratch<R> {
    type Target = [R];
    #[inline(always)]
    fn deref(&self) -> &[R] {
        self.buffer.as_ref().map_or(&[], |buffer| &buffer[..self.len])
    }
}

impl<R: Real> DerefMut for Scratch<R> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [R] {
        self.buffer.as_mut().map_or(&mut [], |buffer| &mut buffer[..self.len])
    }
}

impl<R: Real> Drop for Scratch<R> {
    fn drop(&mut self) {
        if let Some(buffer) = self.buffer.take() {
            // While the thread ends there is no pool, and the buffer is simply freed.
            let _ = POOL.try_with(|pool| pool.borrow_mut().push(buffer));
        }
    }
}
