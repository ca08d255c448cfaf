//! Keeps track of where each value is. When the registers run out, the one that is needed last gives way (Belady).

use std::collections::HashMap;
use std::ops::Range;

use fparith::LANES;
use fparith::tape::{Id, Kind, Operation, Place};

use super::assembler::{Assembler, Memory, Operand, Vector, slot};
use super::{COUNTER_SLOT, SPILLS};

/// A value that is in memory anyway gives way as if it were needed this many times later.
const CHEAP_TO_DROP: u32 = 4;
/// One that is needed again within so many operations is worth a register, if one is free.
const SOON: u32 = 64;
/// With more values to hand on, a loop has enough to do while it waits for one.
const MOST_CARRIED: usize = 8;
const NEVER: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Value {
    register: Option<Vector>,
    memory: Option<Memory>,
    /// Whether that register is one of those that are [carried](Registers::carry).
    is_carried: bool,
    width: u8,
    /// The number of the next operation that reads it, after the one at hand.
    next_use: u32,
}

pub(super) struct Registers {
    pub assembler: Assembler,
    values: Vec<Value>,
    contents: Vec<Option<Id>>,
    /// Those that the operation at hand reads or writes, as bits.
    pinned: u32,
    /// The number of that operation.
    now: u32,
    /// For each operation and operand, the `next_use` that follows it; and for each result, the first.
    later_uses: Vec<[u32; 5]>,
    /// The value that each place in the buffers had at the start.
    loaded_from: HashMap<Place, Vec<Id>>,
    /// The places whose values the last registers carry, from the top down. Nothing else goes there.
    carried: Vec<Place>,
    free_slots: Vec<Place>,
    pub slots: usize,
}

impl Registers {
    pub fn new(assembler: Assembler, operations: &[Operation], widths: &[u8], order: &[Id]) -> Self {
        let value = |(operation, &width): (&Operation, &u8)| {
            let memory = match operation.kind {
                Kind::Load(place, count) => Some(Memory::Row(place, count)),
                Kind::Splat(place) => Some(Memory::Splat(place)),
                _ => None,
            };
            Value { register: None, memory, is_carried: false, width, next_use: NEVER }
        };
        let mut values: Vec<Value> = operations.iter().zip(widths).map(value).collect();
        let (mut later_uses, mut loaded_from) = (vec![[NEVER; 5]; order.len()], HashMap::new());
        for (now, &id) in order.iter().enumerate().rev() {
            let operation = &operations[id as usize];
            let operands = operation.operands();
            operands.iter().zip(&mut later_uses[now]).for_each(|(&id, later)| *later = values[id as usize].next_use);
            operands.iter().for_each(|&id| values[id as usize].next_use = now as u32);
            if let Kind::Store(place, _) = operation.kind {
                loaded_from.insert(place, Vec::new());
            }
        }
        for (id, value) in values.iter().enumerate().filter(|(_, value)| value.next_use != NEVER) {
            if let Some(Memory::Row(place, _) | Memory::Splat(place)) = value.memory.filter(|_| !loaded_from.is_empty())
            {
                loaded_from.entry(place).and_modify(|loaded| loaded.push(id as Id));
            }
        }
        let contents = vec![None; assembler.vectors().into()];
        Self {
            assembler,
            values,
            contents,
            pinned: 0,
            now: 0,
            later_uses,
            loaded_from,
            free_slots: Vec::new(),
            slots: COUNTER_SLOT + 1,
            carried: Vec::new(),
        }
    }

    /// The number of registers that are not carried.
    fn ordinary(&self) -> Vector {
        self.assembler.vectors() - self.carried.len() as Vector
    }

    /// Loads these `lanes` of the first buffer, if they are few, into registers of their own. A store then also puts
    /// its value there, so that a loop need not wait for the memory.
    pub fn carry(&mut self, lanes: &Range<usize>) {
        let width = if self.assembler.has_masks() { LANES } else { LANES / 2 };
        let places = (LANES * lanes.start..LANES * lanes.end)
            .step_by(width)
            .map(|index| Place { buffer: 1, index: index as u32 });
        let is_whole = |id: &Id| {
            self.values[*id as usize]
                .memory
                .is_some_and(|memory| matches!(memory, Memory::Row(_, count) if usize::from(count) == width))
        };
        let is_carried =
            |place: &Place| self.loaded_from.get(place).is_some_and(|ids| ids.len() == 1 && ids.iter().all(is_whole));
        let carried: Vec<Place> = places.filter(is_carried).collect();
        if carried.len() > MOST_CARRIED.min(usize::from(self.assembler.vectors()) * 3 / 8) {
            return;
        }
        for place in carried {
            self.carried.push(place);
            let (register, value) = (self.ordinary(), &mut self.values[self.loaded_from[&place][0] as usize]);
            (value.register, value.is_carried) = (Some(register), true);
            self.assembler.load(register, Operand::Memory(Memory::Row(place, width as u8)), width as u8);
        }
    }

    /// Turns to the operation number `now`, which has these operands.
    pub fn begin(&mut self, now: usize, operands: &[Id]) {
        (self.now, self.pinned) = (now as u32, 0);
        for (&id, &later) in operands.iter().zip(&self.later_uses[now]) {
            let value = &mut self.values[id as usize];
            value.next_use = later;
            self.pinned |= value.register.map_or(0, |register| 1 << register);
        }
    }

    /// Frees the places of those `operands` that are not needed again. What is not yet encoded may still read them.
    pub fn release(&mut self, operands: &[Id]) {
        for &id in operands.iter().filter(|&&id| self.values[id as usize].next_use == NEVER).collect::<Vec<_>>() {
            let value = &mut self.values[id as usize];
            if let Some(register) = value.register.take() {
                self.contents[usize::from(register)] = None;
                self.pinned &= !(1 << register);
            }
            if let Some(Memory::Row(place @ Place { buffer: SPILLS, .. }, _)) = value.memory.take() {
                self.free_slots.push(place);
            }
        }
    }

    pub fn is_in_register(&self, id: Id) -> bool {
        self.values[id as usize].register.is_some()
    }

    /// Whether it is in a register that may be overwritten.
    pub fn is_spent(&self, id: Id) -> bool {
        let Value { register, is_carried, next_use, .. } = self.values[id as usize];
        register.is_some() && !is_carried && next_use == NEVER
    }

    /// Where it is now. A value none of whose lanes matter is nowhere, and any register will do.
    pub fn location(&self, id: Id) -> Operand {
        let Value { register, memory, .. } = self.values[id as usize];
        register.map(Operand::Register).or(memory.map(Operand::Memory)).unwrap_or(Operand::Register(0))
    }

    fn free_register(&self) -> Option<Vector> {
        (0..self.ordinary()).find(|&n| self.contents[usize::from(n)].is_none() && self.pinned >> n & 1 == 0)
    }

    /// A register for the operation at hand.
    pub fn spare(&mut self) -> Vector {
        let register = self.free_register().unwrap_or_else(|| self.evict());
        self.pinned |= 1 << register;
        register
    }

    fn evict(&mut self) -> Vector {
        let idleness = |&n: &Vector| {
            self.contents[usize::from(n)].filter(|_| self.pinned >> n & 1 == 0).map(|id| {
                let Value { memory, next_use, .. } = self.values[id as usize];
                (next_use - self.now).saturating_mul(if memory.is_some() { CHEAP_TO_DROP } else { 1 })
            })
        };
        let register = (0..self.ordinary()).max_by_key(idleness).unwrap_or(0);
        let Some(id) = self.contents[usize::from(register)].take() else { return register };
        let value = &mut self.values[id as usize];
        value.register = None;
        if value.memory.is_none() {
            let place = self.free_slots.pop().unwrap_or_else(|| {
                self.slots += 1;
                slot(self.slots - 1)
            });
            self.assembler.store(place, register, value.width);
            value.memory = Some(Memory::Row(place, value.width));
        }
        register
    }

    pub fn assign(&mut self, id: Id, register: Vector) {
        (self.values[id as usize].register, self.contents[usize::from(register)]) = (Some(register), Some(id));
    }

    /// Brings it into a register.
    pub fn register(&mut self, id: Id) -> Vector {
        match self.location(id) {
            Operand::Register(register) => register,
            _ if self.values[id as usize].width == 0 => 0,
            memory => {
                let register = self.spare();
                self.assembler.load(register, memory, self.values[id as usize].width);
                self.assign(id, register);
                register
            }
        }
    }

    /// The same for an instruction on so many lanes that can also read memory.
    pub fn operand(&mut self, id: Id, width: u8) -> Operand {
        let is_needed_soon = self.values[id as usize].next_use - self.now <= SOON;
        match self.location(id) {
            Operand::Memory(memory)
                if self.assembler.can_read(memory, width) && !(is_needed_soon && self.free_register().is_some()) =>
            {
                Operand::Memory(memory)
            }
            _ => Operand::Register(self.register(id)),
        }
    }

    /// A register with its value that may be overwritten.
    pub fn copy(&mut self, id: Id, width: u8) -> Vector {
        match self.location(id) {
            Operand::Register(register) if self.is_spent(id) => register,
            from => {
                let register = self.spare();
                self.assembler.load(register, from, width);
                register
            }
        }
    }

    /// Brings a value that is still needed into an ordinary register, since its place is about to be written.
    fn rescue(&mut self, id: Id) {
        match self.values[id as usize] {
            Value { width: 0, .. } => self.values[id as usize].register = None,
            Value { is_carried: true, width, .. } => {
                let register = self.copy(id, width.max(4));
                self.assign(id, register);
            }
            _ => _ = self.register(id),
        }
        (self.values[id as usize].memory, self.values[id as usize].is_carried) = (None, false);
    }

    pub fn store(&mut self, id: Id, place: Place, count: u8) {
        let register = self.register(id);
        for former in self.loaded_from.remove(&place).unwrap_or_default() {
            if self.values[former as usize].next_use != NEVER {
                self.rescue(former);
            }
        }
        if let Some(from_top) = self.carried.iter().position(|&carried| carried == place) {
            self.assembler.load(self.assembler.vectors() - 1 - from_top as Vector, Operand::Register(register), count);
        }
        self.assembler.store(place, register, count);
        let value = &mut self.values[id as usize];
        if value.memory.is_none() && count >= value.width {
            value.memory = Some(Memory::Row(place, count));
        }
    }
}
