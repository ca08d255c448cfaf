//! The tape that this thread is recording.

use std::cell::RefCell;
use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::{Id, Kind, Operation, Place, Tape};

thread_local! {
    static RECORDER: RefCell<Option<Recorder>> = const { RefCell::new(None) };
}

/// The result of an operation on some tape. A formula may keep one for too long, or hand it to another thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Recorded {
    tape: u32,
    id: Id,
}

/// The keys are small numbers of our own making, and the standard hash would take most of the time of a recording.
#[derive(Default)]
struct QuickHash(u64);

impl Hasher for QuickHash {
    #[inline(always)]
    fn write(&mut self, bytes: &[u8]) {
        let (words, rest) = bytes.as_chunks();
        words.iter().for_each(|&word| self.write_u64(u32::from_ne_bytes(word).into()));
        rest.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    #[inline(always)]
    fn write_u64(&mut self, word: u64) {
        self.0 = (self.0 ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(26);
    }

    #[inline(always)]
    fn write_usize(&mut self, word: usize) {
        self.write_u64(word as u64);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

type Known<K> = HashMap<K, Id, BuildHasherDefault<QuickHash>>;

pub(super) struct Recorder {
    number: u32,
    tape: Tape,
    limit: usize,
    /// Whether the tape does not stand for the formula.
    pub is_spoiled: bool,
    literals: Known<u64>,
    /// Equal operations are done once.
    known: Known<Operation>,
}

impl Recorder {
    /// `None` if this thread records nothing.
    pub fn with<T>(work: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        RECORDER.with_borrow_mut(|recorder| recorder.as_mut().filter(|recorder| !recorder.is_spoiled).and_then(work))
    }

    fn push(&mut self, operation: Operation) -> Id {
        self.is_spoiled |= self.tape.operations.len() >= self.limit;
        self.tape.operations.push(operation);
        self.tape.operations.len() as Id - 1
    }

    pub fn add(&mut self, operation: Operation) -> Id {
        if let Kind::Load(..) | Kind::Store(..) = operation.kind {
            return self.push(operation);
        }
        let next = self.tape.operations.len() as Id;
        let id = *self.known.entry(operation).or_insert(next);
        if id == next { self.push(operation) } else { id }
    }

    /// Each use of a parameter gets a place of its own, so that the tape is the same where two happen to be equal.
    pub fn parameter(&mut self, value: f64) -> Id {
        let place = Place { buffer: 0, index: self.tape.constants.len() as u32 };
        self.tape.constants.push(value);
        self.push(Operation::new(Kind::Splat(place), []))
    }

    pub fn literal(&mut self, value: f64) -> Id {
        if let Some(&id) = self.literals.get(&value.to_bits()) {
            return id;
        }
        let id = self.parameter(value);
        self.literals.insert(value.to_bits(), id);
        id
    }

    pub fn recorded(&self, id: Id) -> Recorded {
        Recorded { tape: self.number, id }
    }

    pub fn own(&self, recorded: Recorded) -> Option<Id> {
        (recorded.tape == self.number).then_some(recorded.id)
    }
}

/// Puts back the recorder of an outer formula, also after a panic.
struct Outer(Option<Recorder>);

impl Drop for Outer {
    fn drop(&mut self) {
        RECORDER.set(self.0.take());
    }
}

/// The tape of what `formula` does with [`Traced`](super::Traced) values. `None` if it returns that, takes more
/// operations than `limit`, branches on a value, or does some of its work on another thread.
pub fn record(limit: usize, formula: &mut dyn FnMut() -> Option<()>) -> Option<Tape> {
    static TAPES: AtomicU32 = AtomicU32::new(0);
    let _outer = Outer(RECORDER.replace(Some(Recorder {
        number: TAPES.fetch_add(1, Relaxed),
        tape: Tape::default(),
        limit,
        is_spoiled: false,
        literals: Known::default(),
        known: Known::with_capacity_and_hasher(800, Default::default()),
    })));
    formula()?;
    RECORDER.take().filter(|recorder| !recorder.is_spoiled).map(|recorder| recorder.tape)
}
