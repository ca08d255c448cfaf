//! Makes the bytes callable, and calls them.
#![allow(unsafe_code, reason = "it calls generated code")]

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::sync::Arc;

use fparith::tape::Function;
use fparith::{LANES, Lanes, Scratch};
use memmap2::{Mmap, MmapMut};

use super::select::Selected;
use super::{BUFFERS, COUNTER_SLOT, SPILLS, Signature};
use crate::machine::Buffer;

/// So many registers are spilled to the stack. More would make the compiler probe it in each call.
const SPILLS_ON_STACK: usize = 48;

type Entry = unsafe extern "sysv64" fn(buffers: *const *mut f64) -> u32;

/// What the code calls for a [`Function`]. The result takes the place of the first argument.
pub(super) unsafe extern "sysv64" fn call_function(arguments: *mut f64, function: usize, lanes: usize) {
    // SAFETY: the code has stored so many numbers in each of its first two slots for spills.
    let (a, b) = unsafe {
        (std::slice::from_raw_parts_mut(arguments, lanes), std::slice::from_raw_parts(arguments.add(LANES), lanes))
    };
    a.iter_mut().zip(b).for_each(|(a, &b)| *a = Function::ALL[function].apply(*a, b));
}

pub(in crate::machine) struct Code {
    entry: Entry,
    signature: Signature,
    memory: Mmap,
}

impl Code {
    /// The instructions must be such as this processor has, and touch no memory but what the signature says.
    pub(super) fn load(selected: &Selected, signature: Signature) -> Option<Self> {
        // The memory is writable until it is executable, and never both.
        let mut memory = MmapMut::map_anon(selected.bytes.len()).ok()?;
        memory.copy_from_slice(&selected.bytes);
        let memory = memory.make_exec().ok()?;
        // SAFETY: a function with this convention starts there, and the memory lives as long as the pointer.
        let entry = unsafe { std::mem::transmute::<*const u8, Entry>(memory[selected.entry..].as_ptr()) };
        Some(Self { entry, signature, memory })
    }
}

/// The addresses of some buffers that fit a [`Signature`], as the code takes them.
struct Addresses<'a> {
    all: [MaybeUninit<*mut f64>; BUFFERS],
    borrow: PhantomData<Buffer<'a>>,
}

impl<'a> Addresses<'a> {
    /// # Panics
    /// If they do not fit.
    #[inline(always)]
    fn new<const N: usize>(signature: &Signature, buffers: [Buffer<'a>; N]) -> Self {
        const MISFIT: &str = "a kernel got other buffers than it was made for";
        let (mut all, mut writable) = ([MaybeUninit::uninit(); BUFFERS], 0);
        for (n, buffer) in buffers.iter().enumerate() {
            assert!(buffer.len >= signature.reach[n + 1], "{MISFIT}");
            writable |= u32::from(buffer.is_writable) << (n + 1);
            all[n + 1].write(buffer.start);
        }
        assert!(signature.written & !writable | signature.reached >> (N + 1) == 0, "{MISFIT}");
        Self { all, borrow: PhantomData }
    }

    /// # Safety
    /// The signature must be the kernel's own or a wider one, and `spills` must have room for its slots.
    #[inline(always)]
    unsafe fn call(&mut self, kernel: &Kernel, spills: *mut Lanes<f64>, runs_left: &mut u32) -> bool {
        self.all[0].write(kernel.constants.as_ptr().cast_mut());
        self.all[usize::from(SPILLS)].write(spills.cast());
        // SAFETY: the code reads only the addresses of buffers that it reaches into, and stays within its signature.
        // Every kernel has the slot of the counter.
        unsafe {
            let counter = spills.add(COUNTER_SLOT).cast::<u32>();
            counter.write(*runs_left);
            let answer = (kernel.entry)(self.all.as_ptr().cast()) != 0;
            *runs_left = counter.read();
            answer
        }
    }
}

/// A compiled formula, with the values of its parameters.
#[derive(Clone)]
pub(crate) struct Kernel {
    entry: Entry,
    constants: Vec<f64>,
    code: Arc<Code>,
}

impl Kernel {
    pub(in crate::machine) fn of(code: Arc<Code>, constants: Vec<f64>) -> Option<Self> {
        (constants.len() >= code.signature.reach[0]).then(|| Self { entry: code.entry, constants, code })
    }

    /// The size of its code.
    pub fn bytes(&self) -> usize {
        self.code.memory.len()
    }

    /// Runs it once, and gives its [answer](fparith::tape::Traced::answer).
    ///
    /// # Panics
    /// If the buffers are not like those that it was traced with.
    #[inline(always)]
    pub fn run<const N: usize>(&self, buffers: [Buffer; N]) -> bool {
        let mut addresses = Addresses::new(&self.code.signature, buffers);
        if self.code.signature.spills > SPILLS_ON_STACK {
            return self.run_with_many_spills(&mut addresses);
        }
        let mut spills = MaybeUninit::<[Lanes<f64>; SPILLS_ON_STACK]>::uninit();
        // SAFETY: the signature is its own, and the room is enough.
        unsafe { addresses.call(self, spills.as_mut_ptr().cast(), &mut 1) }
    }

    #[inline(never)]
    fn run_with_many_spills(&self, addresses: &mut Addresses) -> bool {
        let mut spills = Scratch::new(self.code.signature.spills);
        // SAFETY: only `run` calls this, with addresses that fit; and there is a slot for each spill.
        unsafe { addresses.call(self, spills.as_mut_ptr(), &mut 1) }
    }
}

/// Kernels that take the same buffers, which then are checked once for many runs.
pub(crate) struct Kernels {
    all: Vec<Kernel>,
    signature: Signature,
    spills: Vec<Lanes<f64>>,
}

impl Kernels {
    pub fn new(all: Vec<Kernel>) -> Self {
        let signature = all.iter().fold(Signature::default(), |widest, kernel| widest.with(&kernel.code.signature));
        Self { spills: vec![fparith::Real::zero(); signature.spills], all, signature }
    }

    /// # Panics
    /// As for [`Kernel::run`].
    #[inline(always)]
    pub fn with<'a, const N: usize>(&'a mut self, buffers: [Buffer<'a>; N]) -> Ready<'a> {
        Ready { addresses: Addresses::new(&self.signature, buffers), kernels: &self.all, spills: &mut self.spills }
    }
}

/// [`Kernels`] with their buffers.
pub(crate) struct Ready<'a> {
    addresses: Addresses<'a>,
    kernels: &'a [Kernel],
    spills: &'a mut [Lanes<f64>],
}

impl Ready<'_> {
    #[inline(always)]
    pub fn run(&mut self, number: usize) -> bool {
        self.repeat(number, &mut 0, 1)
    }

    /// For a kernel that repeats itself: runs it once, and then while it answers yes and the `count` of its runs is
    /// below the `limit`.
    #[inline(always)]
    pub fn repeat(&mut self, number: usize, count: &mut u32, limit: u32) -> bool {
        let allowed = limit.saturating_sub(*count).max(1);
        let mut left = allowed;
        // SAFETY: the addresses and the room for spills fit the widest signature of all.
        let answer = unsafe { self.addresses.call(&self.kernels[number], self.spills.as_mut_ptr(), &mut left) };
        *count += allowed - left;
        answer
    }
}
