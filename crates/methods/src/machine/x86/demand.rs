//! Which lanes of each result are ever used.

use fparith::tape::{Kind, Operation};

use crate::machine::Target;

/// The lanes of its operand `n` that an operation needs for the lanes `wanted` of its result, as bits.
fn needed(kind: Kind, n: usize, wanted: u8) -> u8 {
    let source = |lane: u8| match kind {
        Kind::WithinPairs(picks) => (usize::from(lane % 2), lane - lane % 2 + picks[usize::from(lane % 2)]),
        Kind::OfPairs(picks) => (usize::from(lane / 4), 2 * picks[usize::from(lane / 2)] + lane % 2),
        Kind::OfHalves(picks) => {
            let pair = picks[usize::from(lane / 2 % 2)];
            (usize::from(pair / 2), 2 * (pair % 2) + lane % 2)
        }
        _ => (n, lane),
    };
    if !matches!(kind, Kind::WithinPairs(_) | Kind::OfPairs(_) | Kind::OfHalves(_)) {
        return wanted;
    }
    let sources = (0..8).filter(|lane| wanted >> lane & 1 == 1).map(source);
    sources.filter(|&(operand, _)| operand == n).fold(0, |lanes, (_, lane)| lanes | 1 << lane)
}

/// The number of lanes to compute for each operation; 0 if it can be left out.
pub(super) fn widths(operations: &[Operation], target: Target) -> Vec<u8> {
    let mut wanted = vec![0u8; operations.len()];
    for (id, operation) in operations.iter().enumerate().rev() {
        match operation.kind {
            Kind::Store(_, count) => wanted[id] = u8::MAX >> (8 - count),
            Kind::Answer => wanted[id] = if target == Target::Avx512 { 0xff } else { 0x0f },
            _ => {}
        }
        for (n, &operand) in operation.operands().iter().enumerate() {
            wanted[operand as usize] |= needed(operation.kind, n, wanted[id]);
        }
    }
    let width = |lanes: u8| match lanes {
        0 => 0,
        _ if target == Target::Scalar => 1,
        1..=0x0f => 4,
        _ => 8,
    };
    wanted.into_iter().map(width).collect()
}
