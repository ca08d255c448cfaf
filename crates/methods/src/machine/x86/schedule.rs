//! The order of the operations.
//!
//! A processor looks ahead by some dozens of instructions, which is less than one sine. So long chains that do not
//! depend on each other are interleaved here, but no more than it takes to keep its units busy: each needs registers.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fparith::tape::{Id, Kind, Operation};

use crate::machine::Target;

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

fn tune(name: &str, default: u32) -> u32 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap())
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

/// All that have a width, but for the loads: those are made where they are needed. A store follows its value at once.
pub(super) fn order(operations: &[Operation], widths: &[u8], target: Target) -> Vec<Id> {
    let (per_cycle, look_ahead) = match target {
        Target::Avx512 => (tune("PC", 2), tune("LA", 160)),
        _ => (tune("PC", 3), tune("LA", 120)),
    };
    let kind = |id: Id| operations[id as usize].kind;
    let is_live = |id: Id| widths[id as usize] > 0;
    let is_computed = |id: Id| is_live(id) && !matches!(kind(id), Kind::Load(..) | Kind::Splat(_) | Kind::Store(..) | Kind::Answer);
    let users = Users::new(operations, is_live);
    let stores = |id: Id| users.of(id).iter().copied().filter(|&user| matches!(kind(user), Kind::Store(..)));
    let ids = || 0..operations.len() as Id;

    let mut order: Vec<Id> = ids().filter(|&id| !is_computed(id)).flat_map(stores).collect();
    let computed: Vec<Id> = ids().filter(|&id| is_computed(id)).collect();
    // For each: its operands that are not yet issued, with one more until it comes into view; and when they are ready.
    let unissued = |operation: &Operation| operation.operands().iter().filter(|&&id| is_computed(id)).count() as u8 + 1;
    let mut missing: Vec<u8> = operations.iter().map(unissued).collect();
    let (mut ready_at, mut is_issued) = (vec![0; operations.len()], vec![false; operations.len()]);
    let (mut waiting, mut ready, mut dividing) = (BinaryHeap::new(), BinaryHeap::new(), BinaryHeap::new());
    let (mut oldest, mut in_view, mut cycle, mut divider_free_at) = (0, 0, 0, 0);
    while oldest < computed.len() {
        let mut release = |id: Id, at: u32, waiting: &mut BinaryHeap<Reverse<(u32, Id)>>| {
            (missing[id as usize], ready_at[id as usize]) = (missing[id as usize] - 1, at.max(ready_at[id as usize]));
            waiting.extend((missing[id as usize] == 0).then_some(Reverse((ready_at[id as usize], id))));
        };
        while in_view < computed.len().min(oldest + look_ahead as usize) {
            release(computed[in_view], 0, &mut waiting);
            in_view += 1;
        }
        while let Some(&Reverse((_, id))) = waiting.peek().filter(|first| first.0.0 <= cycle) {
            waiting.pop();
            if divider_time(kind(id)) > 0 { &mut dividing } else { &mut ready }.push(Reverse(id));
        }
        for _ in 0..per_cycle {
            let division = if divider_free_at <= cycle { dividing.pop() } else { None };
            let Some(Reverse(id)) = division.or_else(|| ready.pop()) else { break };
            divider_free_at = divider_free_at.max(cycle + divider_time(kind(id)) * u32::from(widths[id as usize].max(4)) / 8);
            is_issued[id as usize] = true;
            order.push(id);
            order.extend(stores(id));
            for &user in users.of(id).iter().filter(|&&user| is_computed(user)) {
                release(user, cycle + latency(kind(id)), &mut waiting);
            }
        }
        oldest += computed[oldest..].iter().take_while(|&&id| is_issued[id as usize]).count();
        cycle += 1;
    }
    order.extend(ids().filter(|&id| kind(id) == Kind::Answer));
    order
}
