//! Other processors than x86-64 have no back end, and so no kernel ever exists.

use std::sync::Arc;

use fparith::tape::Operation;

use super::{Buffer, Form, Target};

pub(super) fn has_all_of_avx512() -> bool {
    false
}

pub(super) fn copies_of_constants(_: Target) -> usize {
    1
}

pub(super) fn compile(_: &Form, _: &[Operation]) -> Option<Code> {
    None
}

pub(super) enum Code {}

#[derive(Clone)]
pub(crate) enum Kernel {}

impl Kernel {
    pub(super) fn of(_: Arc<Code>, _: Vec<f64>) -> Option<Self> {
        None
    }

    pub fn bytes(&self) -> usize {
        match *self {}
    }

    pub fn run<const N: usize>(&self, buffers: [Buffer; N]) -> bool {
        let _ = buffers.map(|Buffer { start, len, is_writable, .. }| (start, len, is_writable));
        match *self {}
    }
}

pub(crate) struct Kernels(Vec<Kernel>);

impl Kernels {
    pub fn new(all: Vec<Kernel>) -> Self {
        Self(all)
    }

    pub fn with<const N: usize>(&mut self, _: [Buffer; N]) -> Self {
        Self(self.0.clone())
    }

    pub fn run(&mut self, number: usize) -> bool {
        self.0[number].run([])
    }

    pub fn repeat(&mut self, number: usize, _: &mut u32, _: u32) -> bool {
        self.run(number)
    }
}
