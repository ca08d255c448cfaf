//! The shortest way through a step that starts from the last one, for a method that is compiled as a whole.
//!
//! It runs the same routines as `iteration.rs` would, and so has the same bits. But it gives them their buffers only
//! once, and knows no variants. Where it meets anything unusual, the step is taken again in the general way.

use fparith::Scalar;

use super::iteration::{Pauses, STALLS};
use super::workspace::{Shape, Workspace};
use super::{Routines, Variant};
use crate::machine::{Buffer, Kernels};
use crate::state::State;

/// The kernels, by their numbers.
const GUESS: usize = 0;
const ROUND: usize = 1;
const RECORDS: usize = 2;
const MOVES: usize = 3;
const UPDATE: usize = 4;
const PHASE: usize = 5;

/// An iteration that takes so many rounds is unusual.
const MOST_ROUNDS: u32 = 40;

pub(super) struct Steady {
    kernels: Kernels,
}

/// A step that is taken.
pub(super) struct Stride {
    pub rounds: u32,
    pub is_fixed_point: bool,
    /// The answer of the update.
    pub has_doubt: bool,
}

impl Steady {
    pub fn new(routines: &Routines, shape: &Shape, shows_phase: bool) -> Option<Self> {
        if shape.variant != Variant::Published || routines.inner.is_some() {
            return None;
        }
        let Routines { guess, round, records, moves, update, phase, .. } = routines;
        let mut kernels = vec![guess.kernel()?, round.kernel()?, records.kernel()?, moves.kernel()?, update.kernel()?];
        if shows_phase {
            kernels.push(phase.kernel()?);
        }
        Some(Self { kernels: Kernels::new(kernels) })
    }

    #[inline(always)]
    pub fn step<S: Scalar>(
        &mut self,
        space: &mut Workspace<S>,
        from: &State<S>,
        to: &mut State<S>,
        pauses: Pauses,
    ) -> Option<Stride> {
        let mut kernels = self.kernels.with([
            Buffer::output(&mut space.lanes),
            Buffer::input(&space.numbers),
            Buffer::input(&from.y),
            Buffer::input(&from.e),
            Buffer::output(&mut to.y),
            Buffer::output(&mut to.e),
        ]);
        kernels.run(GUESS);
        let (mut rounds, mut stalls) = (0, 0);
        let is_fixed_point = loop {
            let pause = pauses.after(rounds);
            if !kernels.repeat(ROUND, &mut rounds, pause) {
                break true;
            } else if rounds == pauses.phase {
                kernels.run(PHASE);
            }
            if rounds >= pauses.records {
                stalls = if kernels.run(RECORDS) { 0 } else { stalls + 1 };
                if stalls >= STALLS || rounds >= MOST_ROUNDS {
                    (stalls >= STALLS && !kernels.run(MOVES)).then_some(())?;
                    break false;
                }
            }
        };
        Some(Stride { rounds, is_fixed_point, has_doubt: kernels.run(UPDATE) })
    }
}
