//! Other processors than x86-64 have no back end.

use fparith::tape::Operation;

use super::{Buffer, Target};

pub(super) fn has_all_of_avx512() -> bool {
    false
}

pub(super) fn copies_of_constants(_: Target) -> usize {
    1
}

pub(super) enum Code {}

impl Code {
    pub fn new(_: Target, _: &[Operation]) -> Option<Self> {
        None
    }

    pub fn repeat<const N: usize>(&self, _: &[f64], buffers: [Buffer; N], _: &mut u32, _: u32) -> bool {
        let _ = buffers.map(|Buffer { start, len, is_writable, .. }| (start, len, is_writable));
        match *self {}
    }
}
