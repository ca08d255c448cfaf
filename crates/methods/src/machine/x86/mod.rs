//! The back end for x86-64. A tape goes through `halves` (for AVX2 only), `demand`, `schedule` and `select`, which takes
//! its registers from `registers` and hands instructions to `assembler`. This file makes the bytes callable.
#![allow(unsafe_code, reason = "it calls generated code")]

mod assembler;
mod demand;
mod forms;
mod halves;
mod registers;
mod schedule;
mod select;

use std::mem::MaybeUninit;

use fparith::tape::{Function, Kind, Operation};
use fparith::{LANES, Lanes, Scratch};
use memmap2::{Mmap, MmapMut};

use super::{Buffer, Target};

/// The code gets the addresses of so many buffers: the constants, those of the caller, and last the spilled registers.
const BUFFERS: usize = 8;
const SPILLS: u8 = BUFFERS as u8 - 1;
/// So many registers are spilled to the stack. More would make the compiler probe it in each call.
const SPILLS_ON_STACK: usize = 48;

type Addresses = [MaybeUninit<*mut f64>; BUFFERS];
type Entry = unsafe extern "sysv64" fn(buffers: *const *mut f64) -> u32;

pub(super) fn has_all_of_avx512() -> bool {
    is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq") && is_x86_feature_detected!("avx512vl")
}

/// How often each constant must stand in a row. Only AVX-512 can broadcast an operand as it reads it.
pub(super) fn copies_of_constants(target: Target) -> usize {
    if target == Target::Avx2 { halves::HALF.into() } else { 1 }
}

/// What the code calls for a [`Function`]. The result takes the place of the first argument.
unsafe extern "sysv64" fn call_function(arguments: *mut f64, function: usize, lanes: usize) {
    // SAFETY: the code has stored so many numbers in each of its first two slots for spills.
    let (a, b) = unsafe {
        (std::slice::from_raw_parts_mut(arguments, lanes), std::slice::from_raw_parts(arguments.add(LANES), lanes))
    };
    a.iter_mut().zip(b).for_each(|(a, &b)| *a = Function::ALL[function].apply(*a, b));
}

pub(super) struct Code {
    entry: Entry,
    /// How far it reaches into each buffer, and a bit for each that it reaches into, and for each that it writes.
    reach: [usize; BUFFERS],
    reached: u32,
    written: u32,
    spills: usize,
    _memory: Mmap,
}

impl Code {
    pub fn new(target: Target, operations: &[Operation]) -> Option<Self> {
        let has_avx2 = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
        if !has_avx2 || (target == Target::Avx512 && !has_all_of_avx512()) {
            return None;
        }
        let halved = (target == Target::Avx2).then(|| halves::split(operations));
        let operations = halved.as_deref().unwrap_or(operations);
        let widths = demand::widths(operations, target);
        let (mut reach, mut reached, mut written) = ([0; BUFFERS], 0, 0);
        for (operation, _) in operations.iter().zip(&widths).filter(|(_, width)| **width > 0) {
            let (place, count) = match operation.kind {
                Kind::Load(place, count) | Kind::Store(place, count) => (place, count),
                Kind::Splat(place) => (place, 1),
                _ => continue,
            };
            let reach = reach[..SPILLS.into()].get_mut(usize::from(place.buffer))?;
            *reach = (place.index as usize + usize::from(count)).max(*reach);
            reached |= 1 << place.buffer;
            written |= u32::from(matches!(operation.kind, Kind::Store(..))) << place.buffer;
        }
        let order = schedule::order(operations, &widths, target);
        let selected = select::instructions(target, operations, &widths, &order, reach.map(|reach| reach > 0))?;

        if let Ok(dir) = std::env::var("DUMP") {
            std::fs::write(format!("{dir}/{}.bin", operations.len()), &selected.bytes[selected.entry..]).unwrap();
        } // TEMP
        // The memory is writable until it is executable, and never both.
        let mut memory = MmapMut::map_anon(selected.bytes.len()).ok()?;
        memory.copy_from_slice(&selected.bytes);
        let memory = memory.make_exec().ok()?;
        // SAFETY: a function with this convention starts there, and the memory lives as long as the pointer.
        let entry = unsafe { std::mem::transmute::<*const u8, Entry>(memory[selected.entry..].as_ptr()) };
        Some(Self { entry, reach, reached, written, spills: selected.spills, _memory: memory })
    }

    /// At least once.
    #[inline(always)]
    pub fn repeat<const N: usize>(&self, constants: &[f64], buffers: [Buffer; N], count: &mut u32, limit: u32) -> bool {
        const MISFIT: &str = "a kernel got other buffers than it was made for";
        let (mut addresses, mut writable) = ([MaybeUninit::<*mut f64>::uninit(); BUFFERS], 0);
        assert!(constants.len() >= self.reach[0], "{MISFIT}");
        addresses[0].write(constants.as_ptr().cast_mut());
        for (n, buffer) in buffers.iter().enumerate() {
            assert!(buffer.len >= self.reach[n + 1], "{MISFIT}");
            writable |= u32::from(buffer.is_writable) << (n + 1);
            addresses[n + 1].write(buffer.start);
        }
        assert!(self.written & !writable | self.reached >> (N + 1) == 0, "{MISFIT}");

        let mut on_stack = MaybeUninit::<[Lanes<f64>; SPILLS_ON_STACK]>::uninit();
        // SAFETY: the buffers are as long and as writable as the code needs, and so is the room for spills.
        unsafe {
            match self.spills <= SPILLS_ON_STACK {
                true => self.enter(&mut addresses, on_stack.as_mut_ptr().cast(), count, limit),
                false => self.enter_with_heap(&mut addresses, count, limit),
            }
        }
    }

    /// # Safety
    /// As for [`Code::enter`], but for the spills.
    #[inline(never)]
    unsafe fn enter_with_heap(&self, addresses: &mut Addresses, count: &mut u32, limit: u32) -> bool {
        let mut spills = Scratch::<Lanes<f64>>::new(self.spills);
        // SAFETY: the caller's promise, and a slot for each spill.
        unsafe { self.enter(addresses, spills.as_mut_ptr().cast(), count, limit) }
    }

    /// # Safety
    /// Each buffer that the code reaches into must have an address that is valid for that reach, and for writing if it
    /// is written. `spills` must have room for its slots.
    #[inline(always)]
    unsafe fn enter(&self, addresses: &mut Addresses, spills: *mut f64, count: &mut u32, limit: u32) -> bool {
        addresses[usize::from(SPILLS)].write(spills);
        loop {
            // SAFETY: `new` saw that the processor has the instructions, and the code touches no other memory.
            let answer = unsafe { (self.entry)(addresses.as_ptr().cast()) != 0 };
            *count += 1;
            if !answer || *count >= limit {
                return answer;
            }
        }
    }
}
