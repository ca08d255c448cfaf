//! The back end for x86-64. A tape goes through `halves` (for AVX2 only), `demand`, `schedule` and `select`, which
//! takes its registers from `registers` and hands instructions to `assembler`. Only `call` is unsafe.

mod assembler;
mod call;
mod demand;
mod forms;
mod halves;
mod registers;
mod schedule;
mod select;

use fparith::tape::{Kind, Operation};

use super::{Form, Target};
pub(super) use call::Code;
pub(crate) use call::{Kernel, Kernels};

/// The code gets the addresses of so many buffers: the constants, those of the caller, and last the spilled registers.
const BUFFERS: usize = 8;
const SPILLS: u8 = BUFFERS as u8 - 1;
/// The first two slots for spills are for the arguments of a call. The next has the runs that are left of a kernel
/// that repeats itself.
const COUNTER_SLOT: usize = 2;

/// The memory that some code touches.
#[derive(Clone, Copy, Default)]
struct Signature {
    /// How far it reaches into each buffer; a bit for each that it reaches into, and for each that it writes.
    reach: [usize; BUFFERS],
    reached: u32,
    written: u32,
    /// The slots that it needs for spilled registers.
    spills: usize,
}

impl Signature {
    /// Without the spills. `None` if there are too many buffers.
    fn of<'a>(operations: impl Iterator<Item = &'a Operation>) -> Option<Self> {
        let mut signature = Self::default();
        for operation in operations {
            let (place, count) = match operation.kind {
                Kind::Load(place, count) | Kind::Store(place, count) => (place, count),
                Kind::Splat(place) => (place, 1),
                _ => continue,
            };
            let reach = signature.reach[..usize::from(SPILLS)].get_mut(usize::from(place.buffer))?;
            *reach = (place.index as usize + usize::from(count)).max(*reach);
            signature.reached |= 1 << place.buffer;
            signature.written |= u32::from(matches!(operation.kind, Kind::Store(..))) << place.buffer;
        }
        Some(signature)
    }

    /// One that covers both.
    fn with(self, other: &Self) -> Self {
        Self {
            reach: std::array::from_fn(|n| self.reach[n].max(other.reach[n])),
            reached: self.reached | other.reached,
            written: self.written | other.written,
            spills: self.spills.max(other.spills),
        }
    }
}

pub(super) fn has_all_of_avx512() -> bool {
    is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq") && is_x86_feature_detected!("avx512vl")
}

/// How often each constant must stand in a row. Only AVX-512 can broadcast an operand as it reads it.
pub(super) fn copies_of_constants(target: Target) -> usize {
    if target == Target::Avx2 { halves::HALF.into() } else { 1 }
}

pub(super) fn compile(form: &Form, operations: &[Operation]) -> Option<Code> {
    let target = form.target;
    let has_avx2 = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
    if !has_avx2 || (target == Target::Avx512 && !has_all_of_avx512()) {
        return None;
    }
    let halved = (target == Target::Avx2).then(|| halves::split(operations));
    let operations = halved.as_deref().unwrap_or(operations);
    let widths = demand::widths(operations, target);
    let signature = Signature::of(operations.iter().zip(&widths).filter(|(_, width)| **width > 0).map(|live| live.0))?;
    let order = schedule::order(operations, &widths, target);
    let selected = select::instructions(form, operations, &widths, &order, signature.reach.map(|reach| reach > 0))?;
    Code::load(&selected, Signature { spills: selected.spills, ..signature })
}
