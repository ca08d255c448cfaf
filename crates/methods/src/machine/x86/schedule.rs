//! The order of the operations.
//!
//! A processor looks ahead by some dozens of instructions, which is less than one sine. So long chains that do not
//! depend on each other are interleaved here, but no more than it takes to keep its units busy: each needs registers.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fparith::tape::{Id, Kind, Operation};

use crate::machine::Target;

const ISSUED_IN_A_CYCLE: usize = 3;
const LOOK_AHEAD: usize = 200;
/// So many registers may hold results that come early.
const EARLY_OF_32_REGISTERS: usize = 16;
const EARLY_OF_16_REGISTERS: usize = 6;
/// When the registers are full, so many operations are looked at for one that needs no more.
const MOST_PASSED_OVER: usize = 8;

/// In cycles, about as on the processors of the last ten years.
fn latency(kind: Kind) -> u32 {
    match kind {
        Kind::Sqrt => 20,
        Kind::Divide => 13,
        Kind::MulAdd { .. } | Kind::IfLess | Kind::OfPairs(_) => 4,
        Kind::Add | Kind::Subtract | Kind::Multiply | Kind::OfHalves(_) => 3,
        Kind::Smaller | Kind::Larger => 2,
        _ => 1,
    }
}

/// For how many cycles eight lanes keep the divider busy.
fn divider_time(kind: Kind) -> u32 {
    match kind {
        Kind::Sqrt => 16,
        Kind::Divide => 10,
        _ => 0,
    }
}

/// For each operation, those that use its result.
struct Users {
    starts: Vec<u32>,
    all: Vec<Id>,
}

impl Users {
    fn new(operations: &[Operation], is_live: impl Fn(Id) -> bool) -> Self {
        let uses = || {
            let live = (0..operations.len() as Id).filter(|&id| is_live(id));
            live.flat_map(|id| operations[id as usize].operands().iter().map(move |&operand| (operand as usize, id)))
        };
        let mut starts = vec![0; operations.len() + 1];
        uses().for_each(|(operand, _)| starts[operand] += 1);
        (1..starts.len()).for_each(|n| starts[n] += starts[n - 1]);
        let mut all = vec![0; starts[operations.len()] as usize];
        for (operand, user) in uses() {
            starts[operand] -= 1;
            all[starts[operand] as usize] = user;
        }
        Self { starts, all }
    }

    fn of(&self, id: Id) -> &[Id] {
        &self.all[self.starts[id as usize] as usize..self.starts[id as usize + 1] as usize]
    }
}

fn is_computed(kind: Kind) -> bool {
    !matches!(kind, Kind::Load(..) | Kind::Splat(_) | Kind::Store(..) | Kind::Answer)
}

/// What is known of an operation.
#[derive(Clone, Copy, Default)]
struct Progress {
    /// Its operands that are not yet issued, with one more until it comes into view; and when they are ready.
    missing: u8,
    ready_at: u32,
    is_issued: bool,
    /// The uses of its result that are not yet issued.
    uses: u32,
    /// Whether that result takes a register which it would not yet in the order of the tape.
    is_early: bool,
}

/// A processor that is simulated cycle by cycle. Of the operations that are ready, it takes the first on the tape.
struct Scheduler<'a> {
    operations: &'a [Operation],
    widths: &'a [u8],
    users: Users,
    progress: Vec<Progress>,
    /// By the cycle at which they are ready; those that are; and those that also need the divider.
    waiting: BinaryHeap<Reverse<(u32, Id)>>,
    ready: BinaryHeap<Reverse<Id>>,
    dividing: BinaryHeap<Reverse<Id>>,
    passed_over: Vec<Reverse<Id>>,
    cycle: u32,
    divider_free_at: u32,
    early: usize,
    order: Vec<Id>,
}

impl Scheduler<'_> {
    fn kind(&self, id: Id) -> Kind {
        self.operations[id as usize].kind
    }

    /// One thing that an operation waits for is there, from a cycle on.
    fn supply(&mut self, id: Id, at: u32) {
        let progress = &mut self.progress[id as usize];
        (progress.missing, progress.ready_at) = (progress.missing - 1, progress.ready_at.max(at));
        self.waiting.extend((progress.missing == 0).then_some(Reverse((progress.ready_at, id))));
    }

    fn start_cycle(&mut self) {
        while let Some(&Reverse((_, id))) = self.waiting.peek().filter(|first| first.0.0 <= self.cycle) {
            self.waiting.pop();
            if divider_time(self.kind(id)) > 0 { &mut self.dividing } else { &mut self.ready }.push(Reverse(id));
        }
    }

    /// Whether it is the last to need a result that is early.
    fn frees_a_register(&self, id: Id) -> bool {
        let is_last = |progress: Progress| progress.is_early && progress.uses == 1;
        self.operations[id as usize].operands().iter().any(|&operand| is_last(self.progress[operand as usize]))
    }

    /// The next to issue, if any may be. The `oldest` always may.
    fn pick(&mut self, oldest: Id, spare_registers: usize) -> Option<Id> {
        if self.divider_free_at <= self.cycle
            && let Some(Reverse(id)) = self.dividing.pop()
        {
            return Some(id);
        }
        let mut picked = None;
        while picked.is_none() && self.passed_over.len() < MOST_PASSED_OVER {
            let Some(Reverse(id)) = self.ready.pop() else { break };
            if id == oldest || self.early < spare_registers || self.frees_a_register(id) {
                picked = Some(id);
            } else {
                self.passed_over.push(Reverse(id));
            }
        }
        self.ready.extend(self.passed_over.drain(..));
        picked
    }

    fn catch_up(&mut self, id: Id) {
        self.early -= usize::from(std::mem::take(&mut self.progress[id as usize].is_early));
    }

    fn issue(&mut self, id: Id) {
        let (kind, half_lanes) = (self.kind(id), u32::from(self.widths[id as usize].max(4)));
        self.divider_free_at = self.divider_free_at.max(self.cycle + divider_time(kind) * half_lanes / 8);
        for &operand in
            self.operations[id as usize].operands().iter().filter(|&&id| is_computed(self.operations[id as usize].kind))
        {
            self.progress[operand as usize].uses = self.progress[operand as usize].uses.saturating_sub(1);
            if self.progress[operand as usize].uses == 0 {
                self.catch_up(operand);
            }
        }
        self.order.push(id);
        let mut uses = 0;
        for n in 0..self.users.of(id).len() {
            let user = self.users.of(id)[n];
            match self.kind(user) {
                Kind::Store(..) => self.order.push(user),
                Kind::Answer => {}
                _ => {
                    uses += 1;
                    self.supply(user, self.cycle + latency(kind));
                }
            }
        }
        let progress = &mut self.progress[id as usize];
        (progress.is_issued, progress.uses, progress.is_early) = (true, uses, uses > 0);
        self.early += usize::from(uses > 0);
    }
}

/// All that have a width, but for the loads: those are made where they are needed. A store follows its value at once.
pub(super) fn order(operations: &[Operation], widths: &[u8], target: Target) -> Vec<Id> {
    let spare_registers = if target == Target::Avx512 { EARLY_OF_32_REGISTERS } else { EARLY_OF_16_REGISTERS };
    let kind = |id: Id| operations[id as usize].kind;
    let live = || (0..operations.len() as Id).filter(|&id| widths[id as usize] > 0);
    let is_work = |id: Id| widths[id as usize] > 0 && is_computed(kind(id));
    let is_copy = |&id: &Id| matches!(kind(id), Kind::Store(..)) && !is_work(operations[id as usize].operands()[0]);
    let progress = |operation: &Operation| Progress {
        missing: operation.operands().iter().filter(|&&id| is_work(id)).count() as u8 + 1,
        ..Progress::default()
    };
    let mut scheduler = Scheduler {
        operations,
        widths,
        users: Users::new(operations, |id| widths[id as usize] > 0),
        progress: operations.iter().map(progress).collect(),
        waiting: BinaryHeap::new(),
        ready: BinaryHeap::new(),
        dividing: BinaryHeap::new(),
        passed_over: Vec::new(),
        cycle: 0,
        divider_free_at: 0,
        early: 0,
        order: live().filter(is_copy).collect(),
    };
    let work: Vec<Id> = live().filter(|&id| is_work(id)).collect();
    let (mut oldest, mut in_view) = (0, 0);
    while oldest < work.len() {
        while in_view < work.len().min(oldest + LOOK_AHEAD) {
            scheduler.supply(work[in_view], 0);
            in_view += 1;
        }
        scheduler.start_cycle();
        for _ in 0..ISSUED_IN_A_CYCLE {
            let Some(id) = work.get(oldest).and_then(|&oldest| scheduler.pick(oldest, spare_registers)) else { break };
            scheduler.issue(id);
            while let Some(&id) = work.get(oldest).filter(|&&id| scheduler.progress[id as usize].is_issued) {
                scheduler.catch_up(id);
                oldest += 1;
            }
        }
        scheduler.cycle += 1;
    }
    scheduler.order.extend(live().filter(|&id| kind(id) == Kind::Answer));
    scheduler.order
}
