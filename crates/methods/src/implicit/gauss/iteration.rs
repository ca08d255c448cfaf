//! The iteration for the stages, and when it stops.

use fparith::{LANES, Lanes, Scalar};

use super::query::{Answers, Query};
use super::routine::Ends;
use super::workspace::{Number, Part, Shape};
use super::{Gauss, Iteration, Routines, Variant};
use crate::control::Place;
use crate::state::{State, largest, loose_tolerance};
use crate::stepper::Span;
use crate::{Cause, Statistics};

/// Records cost half as much as a sweep, and an iteration that ends at a fixed point needs none. So they are kept only
/// after so many rounds in `f64`, and more in wider types.
const ROUNDS_WITHOUT_RECORDS: u32 = 7;
/// With more than a few components, only positions that are iterated alone mostly come to a fixed point. The rule
/// ends the others sooner if its records start early.
const FEW: usize = 8;
const ROUNDS_WITHOUT_RECORDS_IF_MANY: u32 = 3;
/// A nested iteration has so many inner rounds after its second outer one.
const LATER_INNER_ROUNDS: u32 = 2;

/// The published rule stops after so many rounds in a row that break no record.
pub(super) const STALLS: u32 = 2;

/// The rounds after which there is more to do than to look for a fixed point.
#[derive(Clone, Copy)]
pub(super) struct Pauses {
    /// The one that shows the phase, or 0; and the first of those that keep records.
    pub phase: u32,
    pub records: u32,
}

impl Pauses {
    pub fn new<S: Scalar>(shape: &Shape, phase: u32) -> Self {
        let without_records = if shape.variant != Variant::Published || shape.is_newton() {
            0
        } else if shape.iteration == Iteration::Positions || shape.dimension <= FEW {
            ROUNDS_WITHOUT_RECORDS
        } else {
            ROUNDS_WITHOUT_RECORDS_IF_MANY
        };
        // The parity decides on which side an iteration ends that flips between two values. With an odd start, the
        // energy of the Hénon-Heiles system drifts by 1e-20 a step.
        let records = if without_records == 0 { 1 } else { (without_records * S::BITS / 53 + 1).next_multiple_of(2) };
        Self { phase, records }
    }

    /// Only a step that `is_like_the_last` in size shows the phase.
    #[inline(always)]
    pub fn for_step(self, is_like_the_last: bool) -> Self {
        Self { phase: if is_like_the_last { self.phase } else { 0 }, ..self }
    }

    /// The next, after so many rounds.
    #[inline(always)]
    pub fn after(&self, rounds: u32) -> u32 {
        if rounds < self.phase { self.phase.min(self.records) } else { self.records }
    }
}

/// What the rules for stopping remember.
struct Progress {
    /// Rounds in a row in which no record was broken.
    stalls: u32,
    last_change: f64,
}

impl<S: Scalar> Gauss<S> {
    /// All slopes, from the stages in one part to another.
    pub(super) fn evaluate(&mut self, from: Part, to: Part) {
        let mut frame = self.space.frame();
        if frame.shape.positions > frame.shape.offset() {
            Answers::evaluate(&self.equations, Query::Velocities, frame.lend(), from, to);
        }
        Answers::evaluate(&self.equations, Query::Main, frame, from, to);
    }

    pub(super) fn iterate(&mut self, span: &Span<S>, from: &State<S>, work: &mut Statistics) -> Result<(), Cause> {
        let mut pauses = self.pauses.for_step(span.h == self.last_h);
        let (mut round, mut progress) = (0, Progress { stalls: 0, last_change: f64::INFINITY });
        let mut has_changed = true;
        if self.routines.inner.is_some() {
            has_changed = self.start_nested(from, &mut round, std::mem::take(&mut pauses.phase) > 0);
        }
        let outcome = loop {
            if self.newton.is_some() {
                self.improve_increments();
            }
            let pause = pauses.after(round);
            if !(has_changed && self.routines.round.repeat(&mut self.space, from, &self.equations, &mut round, pause)) {
                work.fixed_points += 1;
                break Ok(());
            } else if round == pauses.phase {
                self.routines.phase.run(&mut self.space, Ends::none(), &self.equations);
            }
            if round >= pauses.records
                && let Some(outcome) = self.stop(round, span, from, &mut progress)
            {
                break outcome;
            }
        };
        self.count(round, work);
        outcome
    }

    #[inline(always)]
    pub(super) fn count(&self, rounds: u32, work: &mut Statistics) {
        let evaluations = u64::from(rounds) * self.space.shape.s as u64;
        (work.iterations, work.evaluations) = (work.iterations + u64::from(rounds), work.evaluations + evaluations);
        if self.has_equations_in_code() {
            self.equations.calls.count(evaluations as usize);
        }
    }

    #[inline(always)]
    pub(super) fn has_equations_in_code(&self) -> bool {
        self.routines.round.is_compiled() && self.newton.is_none()
    }

    /// The first rounds of a nested iteration; it says whether the last has changed the stages. The strong part decides
    /// how fast the stages converge, so most rounds evaluate only that; they are not counted. The iteration ends on
    /// whole rounds, at the same kind of fixed point as any other. Its plan is the same for all data, or a test
    /// particle would change the last bits of the planets.
    #[inline(never)]
    fn start_nested(&mut self, from: &State<S>, round: &mut u32, shows_phase: bool) -> bool {
        let (Routines { round: outer, inner: Some(inner), phase, .. }, space) = (&self.routines, &mut self.space)
        else {
            return true;
        };
        for inner_rounds in [phase.routine.round - 1, LATER_INNER_ROUNDS] {
            if !outer.repeat(space, from, &self.equations, round, 0) {
                return false;
            }
            if inner.repeat(space, from, &self.equations, &mut 0, inner_rounds) && shows_phase && *round == 1 {
                phase.run(space, Ends::none(), &self.equations);
            }
        }
        true
    }

    /// How the iteration ends, if it does so after these `rounds`, of which the last has changed the stages.
    #[inline(never)]
    fn stop(
        &mut self,
        rounds: u32,
        span: &Span<S>,
        from: &State<S>,
        progress: &mut Progress,
    ) -> Option<Result<(), Cause>> {
        let (epsilon, shape) = (self.equations.epsilon, self.shape());
        // The refinement that follows doubles the digits twice.
        if shape.iteration == Iteration::RefinedNewton && self.has_settled(epsilon.sqrt(), span, &from.y) {
            return Some(Ok(()));
        }
        let is_stalled = match shape.variant {
            Variant::Published => self.count_stalls(progress) >= STALLS,
            Variant::Thesis => self.count_stalls(progress) >= 1,
            Variant::Hairer | Variant::Classic => {
                let change = self.largest_change();
                change >= std::mem::replace(&mut progress.last_change, change)
                    || (shape.variant == Variant::Classic && change <= epsilon * self.stage_size())
            }
        };
        if is_stalled && self.largest_change().is_finite() && self.has_settled(loose_tolerance(epsilon), span, &from.y)
        {
            return Some(Ok(()));
        }
        let is_hopeless = is_stalled && (shape.variant == Variant::Published || !self.largest_change().is_finite());
        (is_hopeless || rounds >= 100.max(2 * S::BITS)).then_some(Err(Cause::Diverged))
    }

    fn count_stalls(&mut self, progress: &mut Progress) -> u32 {
        let has_improved = self.routines.records.run(&mut self.space, Ends::none(), &self.equations);
        progress.stalls = if has_improved { 0 } else { progress.stalls + 1 };
        progress.stalls
    }

    fn largest_change(&self) -> f64 {
        largest((0..LANES).map(|lane| self.space.at_stage(Part::LargestChange, lane, 0)))
    }

    fn stage_size(&self) -> f64 {
        let outer = |k: usize| [0, self.shape().s - 1].map(|stage| self.space.at_stage(Part::Stages, stage, k));
        largest(self.shape().unknowns().flat_map(outer))
    }

    /// Whether the last round has changed no component by more than a `share` of its size, or of its noise.
    fn has_settled(&mut self, share: f64, span: &Span<S>, y: &[S]) -> bool {
        self.space.set(Number::Share, S::of(share));
        if !self.routines.moves.run(&mut self.space, Ends::none(), &self.equations) {
            return true;
        }
        let is_settled = |this: &Self| {
            let (shape, at) = (this.shape(), |part, i, k| this.space.at_stage(part, i, k));
            let overall = if this.monitor.is_none() { this.stage_size() } else { 0.0 };
            shape.unknowns().all(|k| {
                let change = largest((0..shape.s).map(|i| at(Part::Stages, i, k) - at(Part::OldStages, i, k)));
                let size = || largest((0..shape.s).map(|i| at(Part::Stages, i, k)));
                // One that leaves zero may be all round-off, which the start cannot show. A step that adapts is
                // shortened then; a fixed one goes by the others.
                let is_excused = change == 0.0 || (y[k] == S::zero() && change <= share * overall);
                is_excused || this.noise.relative(k, S::of(change), S::of(size()), y[k]) <= share
            })
        };
        // The terms cost an evaluation, and mostly are not needed.
        self.noise.reach.fill(0.0);
        is_settled(self) || {
            // At the start: stages that have run wild have terms that would excuse anything.
            self.noise.measure(Place::iterate(span.first, y, span.h));
            is_settled(self)
        }
    }

    /// Whether the equations themselves give the slopes that their code has given in the last round. Those of a Rust
    /// type may read anything, and may have changed since they were traced.
    #[inline(never)]
    pub(super) fn is_code_faithful(&mut self) -> bool {
        let shape = self.shape();
        for block in (0..shape.blocks).filter(|_| shape.iteration == Iteration::Partitioned) {
            let mut frame = self.space.frame();
            let (new, old) = frame.rows(Part::Stages, Part::OldStages, block);
            old[..shape.positions].copy_from_slice(&new[..shape.positions]);
        }
        self.evaluate(Part::OldStages, Part::Increments);
        let is_same =
            |a: &Lanes<S>, b: &Lanes<S>| (0..LANES).fold(true, |is_same, i| is_same & (a.lane(i) == b.lane(i)));
        let is_nan_too = |a: &Lanes<S>, b: &Lanes<S>| {
            (0..LANES).all(|i| a.lane(i) == b.lane(i) || (a.lane(i).to_f64().is_nan() && b.lane(i).to_f64().is_nan()))
        };
        (0..shape.blocks).all(|block| {
            let [coded, own] =
                [Part::Slopes, Part::Increments].map(|part| &self.space.row(part, block)[shape.offset()..]);
            coded.iter().zip(own).all(|(a, b)| is_same(a, b) || is_nan_too(a, b))
        })
    }
}
