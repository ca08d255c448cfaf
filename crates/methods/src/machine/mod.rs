//! Machine code for generic formulas on `f64`, made while the program runs.
//!
//! A formula is run once on [`Traced`] values, which write its operations on a tape. The code does just these, so it
//! has the formula's bits. Wherever there is no code, the caller runs the formula itself.

#[cfg(target_arch = "x86_64")]
mod x86;
#[cfg(not(target_arch = "x86_64"))]
#[path = "elsewhere.rs"]
mod x86;

use std::any::TypeId;
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use fparith::tape::{self, Operation, Place, Traced};
use fparith::{LANES, Lanes, Real, Scalar, Vector};

use x86::Code;
pub(crate) use x86::{Kernel, Kernels};

/// No formula is compiled that has more operations. The code takes some 10 bytes for each, and 20 times that to make.
pub(crate) const MOST_OPERATIONS: usize = 1 << 20;
/// The codes that were used last are kept: so many, with no more than so many operations in all.
const KEPT_CODES: usize = 64;
const KEPT_OPERATIONS: usize = 1 << 21;

/// The instructions to use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Target {
    /// For a formula on single numbers.
    Scalar,
    Avx2,
    Avx512,
}

impl Target {
    /// For lanes of `S` on this processor, if there is one.
    pub fn for_lanes<S: Scalar>() -> Option<Self> {
        match fparith::simd_level() {
            _ if !is_f64::<S>() => None,
            "avx512" if x86::has_all_of_avx512() => Some(Self::Avx512),
            "avx512" | "avx2" => Some(Self::Avx2),
            _ => None,
        }
    }
}

#[inline(always)]
pub(crate) fn is_f64<R: Real>() -> bool {
    TypeId::of::<R>() == TypeId::of::<f64>()
}

/// Numbers that a kernel reads, or also writes. Of any other type than `f64`, it has none.
pub(crate) struct Buffer<'a> {
    start: *mut f64,
    len: usize,
    is_writable: bool,
    borrow: PhantomData<&'a mut [f64]>,
}

/// How many `f64` some values are.
#[inline(always)]
fn numbers<R: Real>(values: &[R]) -> usize {
    if TypeId::of::<R>() == TypeId::of::<Lanes<f64>>() {
        LANES * values.len()
    } else {
        usize::from(is_f64::<R>()) * values.len()
    }
}

impl<'a> Buffer<'a> {
    #[inline(always)]
    pub fn input<R: Real>(values: &'a [R]) -> Self {
        let start = values.as_ptr().cast_mut().cast();
        Self { start, len: numbers(values), is_writable: false, borrow: PhantomData }
    }

    #[inline(always)]
    pub fn output<R: Real>(values: &'a mut [R]) -> Self {
        Self { len: numbers(values), start: values.as_mut_ptr().cast(), is_writable: true, borrow: PhantomData }
    }
}

/// The places of the first numbers in one of a kernel's buffers, which count from 0.
pub(crate) fn places(buffer: u8, len: usize) -> Vec<Place> {
    (0..len as u32).map(|index| Place { buffer: buffer + 1, index }).collect()
}

/// A buffer that is read and written, as a formula that is being traced sees it.
pub(crate) struct TracedBuffer {
    pub values: Vec<Traced>,
    at_start: Vec<Traced>,
    places: Vec<Place>,
    /// The numbers in each value.
    width: usize,
}

impl TracedBuffer {
    pub fn of_lanes(buffer: u8, len: usize) -> Self {
        Self::new(buffer, len, LANES, Traced::load)
    }

    pub fn of_numbers(buffer: u8, len: usize) -> Self {
        Self::new(buffer, len, 1, |place| Traced::splat(&place[0]))
    }

    fn new(buffer: u8, len: usize, width: usize, read: fn(&[Place]) -> Traced) -> Self {
        let places = places(buffer, len * width);
        let values: Vec<Traced> = places.chunks(width).map(read).collect();
        Self { at_start: values.clone(), values, places, width }
    }

    /// Writes the values that have changed.
    pub fn write(mut self) {
        for ((value, before), row) in self.values.into_iter().zip(self.at_start).zip(self.places.chunks_mut(self.width))
        {
            if !value.is(before) {
                value.store(row);
            }
        }
    }
}

/// How a kernel is made.
#[derive(Clone, PartialEq)]
pub(crate) struct Form {
    pub target: Target,
    /// For a kernel that repeats itself: the lanes of its first buffer which each run hands to the next. If they are
    /// few, they stay in registers.
    pub carried: Option<Range<usize>>,
}

impl From<Target> for Form {
    fn from(target: Target) -> Self {
        Self { target, carried: None }
    }
}

impl Kernel {
    /// `None` if the formula cannot be [traced](tape::record) within the `limit`, or the system allows no new code.
    pub fn new(form: impl Into<Form>, limit: usize, formula: &mut dyn FnMut() -> Option<()>) -> Option<Self> {
        let form = form.into();
        let (tape, copies) = (tape::record(limit, formula)?, x86::copies_of_constants(form.target));
        let constants = tape.constants.into_iter().flat_map(|constant| std::iter::repeat_n(constant, copies)).collect();
        Self::of(code_for(form, tape.operations)?, constants)
    }
}

struct Kept {
    form: Form,
    operations: Vec<Operation>,
    code: Arc<Code>,
}

/// Runs that differ only in their parameters have the same operations, and share one code.
fn code_for(form: Form, operations: Vec<Operation>) -> Option<Arc<Code>> {
    static KEPT: Mutex<Vec<Kept>> = Mutex::new(Vec::new());
    static FIRST_PROCESS: OnceLock<u32> = OnceLock::new();
    let first_process = *FIRST_PROCESS.get_or_init(std::process::id);
    // Held throughout: the members of an ensemble all come at once, and only the first need compile.
    let mut kept = match KEPT.try_lock() {
        Ok(kept) => kept,
        // In a forked process, the thread that has the lock may be gone.
        Err(_) if std::process::id() != first_process => return x86::compile(&form, &operations).map(Arc::new),
        Err(_) => KEPT.lock().unwrap_or_else(PoisonError::into_inner),
    };
    let found = match kept.iter().position(|kept| kept.form == form && kept.operations == operations) {
        Some(at) => kept.remove(at),
        None => Kept { code: Arc::new(x86::compile(&form, &operations)?), form, operations },
    };
    let (code, mut total) = (found.code.clone(), 0);
    kept.insert(0, found);
    kept.truncate(KEPT_CODES);
    kept.retain(|kept| {
        total += kept.operations.len();
        total <= KEPT_OPERATIONS
    });
    Some(code)
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests;
