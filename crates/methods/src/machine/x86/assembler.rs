//! Instructions to bytes.

use fparith::LANES;
use fparith::tape::{Function, Place};
use iced_x86::{Code, Encoder, IcedError, Instruction, MemoryOperand, Register};

use super::call::call_function;
use super::forms::{self, Forms};
use super::{BUFFERS, COUNTER_SLOT, SPILLS};
use crate::machine::Target;

/// The registers that hold the addresses of the buffers. The last brings the list of them, and so is loaded last.
const BASES: [Register; BUFFERS] = [
    Register::RSI,
    Register::RDX,
    Register::RCX,
    Register::R8,
    Register::R9,
    Register::R10,
    Register::R11,
    Register::RDI,
];
/// The predicates of a comparison.
pub(super) const LESS: u8 = 0x11;
pub(super) const NOT_LESS: u8 = 0x15;
const BYTES: i64 = size_of::<f64>() as i64;

/// A vector register, by its number.
pub(super) type Vector = u8;

/// A value in memory.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Memory {
    /// So many numbers.
    Row(Place, u8),
    /// One, for every lane.
    Splat(Place),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Operand {
    Register(Vector),
    Memory(Memory),
}

/// One of the slots for spilled registers.
pub(super) fn slot(n: usize) -> Place {
    Place { buffer: SPILLS, index: (LANES * n) as u32 }
}

fn at(base: Register, bytes: i64) -> MemoryOperand {
    // Size 1 is the shortest that fits.
    MemoryOperand::with_base_displ_size(base, bytes, 1)
}

fn address(place: Place) -> MemoryOperand {
    at(BASES[usize::from(place.buffer)], BYTES * i64::from(place.index))
}

fn register(vector: Vector, width: u8) -> Register {
    let first = match width {
        ..=2 => Register::XMM0,
        4 => Register::YMM0,
        _ => Register::ZMM0,
    };
    first + u32::from(vector)
}

pub(super) struct Assembler {
    pub target: Target,
    encoder: Encoder,
    len: usize,
    has_failed: bool,
    /// Where each jump forwards ends, and where it leads.
    jumps: Vec<[usize; 2]>,
}

impl Assembler {
    pub fn new(target: Target) -> Self {
        Self { target, encoder: Encoder::new(64), len: 0, has_failed: false, jumps: Vec::new() }
    }

    pub fn position(&self) -> usize {
        self.len
    }

    pub fn finish(mut self) -> Option<Vec<u8>> {
        let mut bytes = self.encoder.take_buffer();
        for [end, to] in self.jumps {
            bytes.get_mut(end - 4..end)?.copy_from_slice(&((to - end) as u32).to_le_bytes());
        }
        (!self.has_failed).then_some(bytes)
    }

    fn add(&mut self, instruction: Result<Instruction, IcedError>) {
        match instruction.and_then(|instruction| self.encoder.encode(&instruction, self.len as u64)) {
            Ok(len) => self.len += len,
            Err(error) => {
                debug_assert!(false, "{error}");
                self.has_failed = true;
            }
        }
    }

    pub fn has_masks(&self) -> bool {
        self.target == Target::Avx512
    }

    pub fn vectors(&self) -> Vector {
        if self.has_masks() { 32 } else { 16 }
    }

    fn form(&self, forms: Forms, width: u8) -> Code {
        match self.target {
            Target::Scalar => forms[0],
            Target::Avx2 => forms[1],
            Target::Avx512 => forms[if width < 8 { 2 } else { 3 }],
        }
    }

    /// Whether an instruction on so many lanes can read it directly.
    pub fn can_read(&self, memory: Memory, width: u8) -> bool {
        match memory {
            Memory::Row(_, count) => count >= width,
            Memory::Splat(_) => self.has_masks() || width == 1,
        }
    }

    fn memory_operand(&self, memory: Memory) -> MemoryOperand {
        match memory {
            Memory::Row(place, _) => address(place),
            Memory::Splat(place) => MemoryOperand { is_broadcast: self.has_masks(), ..address(place) },
        }
    }

    pub fn load(&mut self, to: Vector, from: Operand, width: u8) {
        let (wide, loads) = (register(to, width), forms::LOAD[usize::from(self.has_masks())]);
        self.add(match from {
            Operand::Register(from) => Instruction::with2(self.form(forms::COPY, width), wide, register(from, width)),
            Operand::Memory(Memory::Splat(at)) => Instruction::with2(self.form(forms::SPLAT, width), wide, address(at)),
            Operand::Memory(Memory::Row(at, count)) => {
                let count = count.min(width);
                Instruction::with2(loads[count.ilog2() as usize], register(to, count), address(at))
            }
        });
    }

    pub fn store(&mut self, to: Place, from: Vector, count: u8) {
        self.store_at(address(to), from, count);
    }

    fn store_at(&mut self, to: MemoryOperand, from: Vector, count: u8) {
        let code = forms::STORE[usize::from(self.has_masks())][count.ilog2() as usize];
        self.add(Instruction::with2(code, to, register(from, count)));
    }

    fn three(&self, code: Code, to: Register, a: Register, b: Operand, width: u8) -> Result<Instruction, IcedError> {
        match b {
            Operand::Register(b) => Instruction::with3(code, to, a, register(b, width)),
            Operand::Memory(b) => Instruction::with3(code, to, a, self.memory_operand(b)),
        }
    }

    fn with_pattern(&mut self, code: Code, [to, a]: [Register; 2], b: Operand, width: u8, pattern: u8) {
        self.add(match b {
            Operand::Register(b) => Instruction::with4(code, to, a, register(b, width), u32::from(pattern)),
            Operand::Memory(b) => Instruction::with4(code, to, a, self.memory_operand(b), u32::from(pattern)),
        });
    }

    pub fn binary(&mut self, forms: Forms, width: u8, [to, a]: [Vector; 2], b: Operand) {
        self.add(self.three(self.form(forms, width), register(to, width), register(a, width), b, width));
    }

    pub fn sqrt(&mut self, width: u8, to: Vector, a: Vector) {
        match self.target {
            Target::Scalar => self.binary(forms::SQRT, width, [to, a], Operand::Register(a)),
            _ => self.add(Instruction::with2(self.form(forms::SQRT, width), register(to, width), register(a, width))),
        }
    }

    pub fn shift(&mut self, forms: Forms, width: u8, [to, a]: [Vector; 2], by: u8) {
        self.add(Instruction::with3(self.form(forms, width), register(to, width), register(a, width), u32::from(by)));
    }

    pub fn shuffle(&mut self, forms: Forms, width: u8, registers: [Vector; 2], b: Operand, pattern: u8) {
        self.with_pattern(self.form(forms, width), registers.map(|n| register(n, width)), b, width, pattern);
    }

    /// Leaves the outcome in the mask register; or in `mask`, on a processor that has none.
    pub fn compare(&mut self, predicate: u8, width: u8, [mask, a]: [Vector; 2], b: Operand) {
        let mask = if self.has_masks() { Register::K1 } else { register(mask, width) };
        self.with_pattern(self.form(forms::COMPARE, width), [mask, register(a, width)], b, width, predicate);
    }

    /// By the last comparison, whose `mask` was `to`.
    pub fn blend(&mut self, width: u8, to: Vector, then: Vector, otherwise: Vector) {
        let (code, [to, then, otherwise]) =
            (self.form(forms::BLEND, width), [to, then, otherwise].map(|n| register(n, width)));
        self.add(match self.has_masks() {
            true => Instruction::with3(code, to, otherwise, then).map(|mut instruction| {
                instruction.set_op_mask(Register::K1);
                instruction
            }),
            false => Instruction::with4(code, to, otherwise, then, to),
        });
    }

    /// Makes the lanes in which the last comparison has held the function's result.
    pub fn answer(&mut self, mask: Vector) {
        self.add(match self.target {
            Target::Avx512 => Instruction::with2(Code::VEX_Kmovb_r32_kr, Register::EAX, Register::K1),
            Target::Avx2 => Instruction::with2(Code::VEX_Vmovmskpd_r32_ymm, Register::EAX, register(mask, 4)),
            Target::Scalar => Instruction::with2(Code::VEX_Vmovd_rm32_xmm, Register::EAX, register(mask, 1)),
        });
    }

    /// Jumps if the last comparison has held in any lane, to where the [position](Self::position) after it will be
    /// [landed](Self::land).
    pub fn jump_if_any(&mut self, mask: Vector) {
        if self.has_masks() {
            self.add(Instruction::with2(Code::VEX_Kortestb_kr_kr, Register::K1, Register::K1));
        } else {
            self.answer(mask);
            self.add(Instruction::with2(Code::Test_rm32_r32, Register::EAX, Register::EAX));
        }
        self.add(Instruction::with_branch(Code::Jne_rel32_64, 0));
    }

    pub fn land(&mut self, from: usize) {
        self.jumps.push([from, self.len]);
    }

    pub fn jump_back(&mut self, to: usize) {
        self.add(Instruction::with_branch(Code::Jmp_rel32_64, to as u64));
    }

    /// Counts a run, and goes back to the position `top` if any are left and the answer is yes.
    pub fn repeat_from(&mut self, top: usize) {
        self.add(Instruction::with1(Code::Dec_rm32, address(slot(COUNTER_SLOT))));
        self.add(Instruction::with_branch(Code::Je_rel32_64, 0));
        let from = self.position();
        self.add(Instruction::with2(Code::Test_rm32_r32, Register::EAX, Register::EAX));
        self.add(Instruction::with_branch(Code::Jne_rel32_64, top as u64));
        self.land(from);
    }

    /// The start of the code, which loads the addresses of the buffers that are `used`.
    pub fn enter(&mut self, used: [bool; BUFFERS]) {
        for (n, base) in BASES.into_iter().enumerate().filter(|&(n, _)| used[n] || n == usize::from(SPILLS)) {
            self.add(Instruction::with2(Code::Mov_r64_rm64, base, at(Register::RDI, BYTES * n as i64)));
        }
    }

    pub fn leave(&mut self, has_answer: bool) {
        if !has_answer {
            self.add(Instruction::with2(Code::Xor_r32_rm32, Register::EAX, Register::EAX));
        }
        if self.target != Target::Scalar {
            self.add(Ok(Instruction::with(Code::VEX_Vzeroupper)));
        }
        self.add(Ok(Instruction::with(Code::Retnq)));
    }

    /// Applies a function to the first two [slots](slot), through the [gateway](Self::gateway).
    pub fn call(&mut self, function: Function, width: u8) {
        self.add(Instruction::with2(Code::Mov_r32_imm32, Register::EAX, function.number() | u32::from(width) << 8));
        self.add(Instruction::with_branch(Code::Call_rel32_64, 0));
    }

    /// A subroutine that calls back into Rust, and keeps all registers. It must be at position 0.
    pub fn gateway(&mut self) {
        let width = match self.target {
            Target::Scalar => 1,
            Target::Avx2 => 4,
            Target::Avx512 => 8,
        };
        let saved = |n: Vector| at(Register::RSP, BYTES * i64::from(width) * i64::from(n));
        // With the two return addresses and the bases, the stack is aligned again.
        let frame = BYTES as i32 * i32::from(width) * i32::from(self.vectors());
        BASES.into_iter().for_each(|base| self.add(Instruction::with1(Code::Push_r64, base)));
        self.add(Instruction::with2(Code::Sub_rm64_imm32, Register::RSP, frame));
        (0..self.vectors()).for_each(|n| self.store_at(saved(n), n, width));
        self.add(Instruction::with2(Code::Movzx_r32_rm8, Register::ESI, Register::AL));
        self.add(Instruction::with2(Code::Movzx_r32_rm8, Register::EDX, Register::AH));
        self.add(Instruction::with2(Code::Mov_r64_imm64, Register::RAX, call_function as *const () as u64));
        self.add(Ok(Instruction::with(Code::VEX_Vzeroupper)));
        self.add(Instruction::with1(Code::Call_rm64, Register::RAX));
        let load = forms::LOAD[usize::from(self.has_masks())][width.ilog2() as usize];
        (0..self.vectors()).for_each(|n| self.add(Instruction::with2(load, register(n, width), saved(n))));
        self.add(Instruction::with2(Code::Add_rm64_imm32, Register::RSP, frame));
        BASES.into_iter().rev().for_each(|base| self.add(Instruction::with1(Code::Pop_r64, base)));
        self.add(Ok(Instruction::with(Code::Retnq)));
    }
}
