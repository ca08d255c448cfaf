//! One step: where it ends, whether it is good, and what is reported on the way.

use std::ops::ControlFlow;

use fparith::{Compensated, Scalar};

use super::{Cursor, Integrator, Observer, Outputs, Stop};
use crate::control::{Mode, Verdict};
use crate::stepper::{Span, Step};
use crate::{Cause, Error};

/// The pace of a run is checked after each so many steps.
const PACE_INTERVAL: u64 = 1 << 17;
/// Attempts at one step: enough to halve it through the whole range of `f64`.
const MAX_FAILURES: u64 = 1000;

/// Where the step must end at the latest.
#[derive(Clone, Copy)]
pub(super) struct Target<S> {
    pub t: S,
    /// Whether it is a break or a timed event, not just the end of the run.
    pub is_stop: bool,
}

/// An attempt that the controller has accepted.
#[derive(Clone, Copy)]
pub(super) struct Accepted<S> {
    pub error: f64,
    /// The target, if the step was cut to meet it.
    pub reached: Option<Target<S>>,
}

/// Times this close count as one.
pub(super) fn fuzz<S: Scalar>(t: S) -> S {
    t.abs() * S::epsilon() * 2.0
}

impl<S: Scalar> Integrator<S> {
    /// The signed time from now to `t`.
    #[inline]
    pub(super) fn until(&self, t: S) -> S {
        Compensated::new(t).minus(self.t)
    }

    /// Turns the run towards `end`.
    pub(super) fn aim<'a>(&mut self, end: S, outputs: &'a Outputs<S>) -> Result<Cursor<'a, S>, Error> {
        self.check(end, outputs)?;
        let goes_on = Compensated::new(end).minus(self.reported) * self.direction > S::zero();
        if goes_on && self.anchor.as_ref().is_some_and(|anchor| anchor.0 != end) {
            self.return_to_anchor()?;
        }
        let direction = self.until(end).signum();
        if direction != S::zero() && direction != self.direction {
            (self.direction, self.reported) = (direction, self.t);
            self.restart();
        }
        Ok(Cursor::new(outputs, self.origin, self.direction, end, self.reported.value))
    }

    pub(super) fn advance(
        &mut self,
        end: S,
        cursor: &mut Cursor<S>,
        observer: &mut dyn Observer<S>,
    ) -> Result<Option<Stop>, Error> {
        if !std::mem::replace(&mut self.started, true) {
            let stop = self.fire_timed(observer)?;
            let wanted = cursor.outputs.includes_start(self.t.value);
            let cancelled = wanted && observer.output(&self.sample()).is_break();
            if stop.is_some() || cancelled {
                return Ok(stop.or(Some(Stop::Cancelled)));
            }
        }
        if self.until(end) == S::zero() {
            return Ok(Some(Stop::Done));
        }
        self.check_pace(end)?;
        let accepted = self.find_step(end)?;
        if let Some(shadow) = &mut self.shadow {
            shadow.attempt(self.span, &*self.stepper, &self.state, &self.next);
        }
        self.interior.is_known = false;
        let last_reported = self.reported.value;
        let mut stop = match self.report_and_commit(accepted, cursor, observer)? {
            ControlFlow::Continue(stop) => stop,
            ControlFlow::Break(()) => return Ok(Some(Stop::Cancelled)),
        };
        if self.stepper.is_stiff() && self.stiff_since.is_nan() {
            self.meet_stiffness()?;
        }
        if stop.is_none() && self.until(end) == S::zero() {
            stop = Some(Stop::Done);
        }

        let is_new =
            self.t == self.reported && self.t.value != last_reported && self.interior.last_output != Some(self.t.value);
        let is_due = cursor.outputs.includes_step(self.work.steps) || (stop.is_some() && cursor.outputs.includes_end());
        let cancelled = is_new && is_due && self.output_current(observer).is_break();
        let cancelled = observer.step(self).is_break() || cancelled;
        Ok(stop.or(cancelled.then_some(Stop::Cancelled)))
    }

    fn next_target(&self, end: S) -> Target<S> {
        let (t, margin) = (self.t.value, fuzz(self.t.value));
        let stop = if self.direction > S::zero() {
            self.stops.get(self.stops.partition_point(|stop| stop.0 <= t + margin))
        } else {
            self.stops[..self.stops.partition_point(|stop| stop.0 < t - margin)].last()
        };
        match stop {
            Some(&(stop, _)) if (stop - end).abs() <= fuzz(end) => Target { t: end, is_stop: true },
            Some(&(stop, _)) if (end - stop) * self.direction > S::zero() => Target { t: stop, is_stop: true },
            _ => Target { t: end, is_stop: false },
        }
    }

    /// The stops at the current time.
    pub(super) fn current_stops(&self) -> &[(S, Option<usize>)] {
        let (t, margin) = (self.t.value, fuzz(self.t.value));
        &self.stops[self.stops.partition_point(|stop| stop.0 < t - margin)
            ..self.stops.partition_point(|stop| stop.0 <= t + margin)]
    }

    /// A step from now. Its ends keep clear of the discontinuities that they lie on.
    #[inline]
    pub(super) fn span_to(&self, h: S, target: Option<Target<S>>) -> Span<S> {
        let inset = |t: S| (fuzz(t) * 2.0 + 1e-37).min(h.abs() * 0.5) * self.direction;
        let mut span = Span::new(self.t, h);
        if !self.stops.is_empty() && !self.current_stops().is_empty() {
            span.first += inset(span.first);
        }
        if let Some(Target { t, is_stop }) = target {
            span.last = if is_stop { t - inset(t) } else { t };
        }
        span
    }

    /// Tries steps until one is good.
    fn find_step(&mut self, end: S) -> Result<Accepted<S>, Error> {
        let target = self.next_target(end);
        let room = self.until(target.t);
        if self.controller.size == S::zero() {
            let (span, y) = (self.span_to(room, Some(target)), &mut self.interior.current);
            self.stepper.leave(self.t.value, &self.state, y);
            self.controller
                .choose(&self.equations, &self.accuracy, &span, &y.y, &mut self.work)
                .map_err(|cause| self.failure(cause))?;
        }
        let mut last_cause = None;
        loop {
            let size = self.controller.size;
            self.check_size(size, room.abs(), last_cause.take())?;
            // What rounding leaves over is no step of its own.
            let sliver = (fuzz(self.origin.abs().max(target.t.abs())) * 2.0).min(size * 0.0625);
            let reached = (room.abs() <= size + sliver).then_some(target);
            if reached.is_some() && !target.is_stop && self.anchor.is_none() {
                self.drop_anchor(end);
            }
            self.span = self.span_to(if reached.is_some() { room } else { size * self.direction }, reached);
            let h = self.span.h.abs();
            match self.attempt() {
                Ok(error) => match self.judge(error, reached.is_some())? {
                    Verdict::Accept => return Ok(Accepted { error, reached }),
                    Verdict::Repeat => continue,
                    Verdict::Reject => {}
                },
                Err(cause) if self.controller.adapts() => {
                    self.controller.fail(h);
                    last_cause = Some(cause);
                }
                Err(cause) => return Err(self.failure(self.unresolved(h * 5.0).unwrap_or(cause))),
            }
            self.work.rejected += 1;
        }
    }

    #[inline]
    fn attempt(&mut self) -> Result<f64, Cause> {
        let h = self.span.h;
        if self.unguarded < h.abs() {
            self.unguarded = self.stepper.guard(&self.equations, &self.state, h).map_err(Cause::Unresolved)?;
        }
        self.work_before = self.work;
        let error = self.stepper.attempt(Step {
            span: self.span,
            from: &self.state,
            to: &mut self.next,
            work: &mut self.work,
        })?;
        if !self.next.y.iter().fold(true, |finite, y| finite & y.is_finite()) {
            let k = self.next.y.iter().position(|y| !y.is_finite()).unwrap_or(0);
            return Err(Cause::NotFinite(self.equations.name(k)));
        }
        if error.is_nan() { Err(Cause::NotFinite("the derivative".into())) } else { Ok(error) }
    }

    #[inline]
    fn judge(&mut self, error: f64, cut: bool) -> Result<Verdict, Error> {
        let h = self.span.h.abs();
        let (true, Some(time_scale)) = (self.controller.is_implicit(), &self.equations.time_scale) else {
            return Ok(self.controller.judge(h, error));
        };
        self.stepper.leave(self.span.last, &self.next, &mut self.interior.current);
        let scale = time_scale(self.span.last, &self.interior.current.y);
        self.controller.judge_trial(h, cut, scale).map_err(|cause| self.failure(cause))
    }

    /// Fails if a variable step has become too small to go on with.
    #[inline]
    fn check_size(&self, size: S, room: S, last_cause: Option<Cause>) -> Result<(), Error> {
        if matches!(self.controller.steps.mode, Mode::Fixed(_)) {
            return Ok(());
        }
        // Time has two words, so that single precision can pass a close encounter; but more than the digits of `f64`
        // are not spent on closing in on a singularity.
        let resolution = S::of(f64::EPSILON * 4.0) * self.until(self.origin).abs();
        let floor = self.controller.steps.smallest.map_or(resolution, |smallest| smallest.max(resolution));
        if (size >= floor || size >= room) && size > S::zero() && self.controller.failures < MAX_FAILURES {
            return Ok(());
        }
        let cause = self.unresolved(size * 1e6).or(last_cause.filter(|cause| *cause != Cause::Diverged));
        Err(self.failure(cause.unwrap_or(Cause::StepTooSmall(size.to_f64()))))
    }

    /// A longer step shows the guard what the failing ones are closing in on.
    fn unresolved(&self, size: S) -> Option<Cause> {
        self.stepper.guard(&self.equations, &self.state, size * self.direction).err().map(Cause::Unresolved)
    }

    /// Fails if the run has too many steps behind or ahead of it.
    #[inline]
    fn check_pace(&mut self, end: S) -> Result<(), Error> {
        let (steps, settings) = (self.work.steps, &self.controller.steps);
        if let Some(limit) = settings.limit {
            return if steps < limit { Ok(()) } else { Err(self.failure(Cause::TooManySteps(limit))) };
        }
        if !steps.is_multiple_of(PACE_INTERVAL) || settings.fixed_size().is_some() || self.milestone == self.t.value {
            return Ok(());
        }
        let pace = self.until(self.milestone).to_f64().abs() / PACE_INTERVAL as f64;
        let limit = if self.accuracy.tolerance().is_some() && !self.method.is_gauss() { 1e9 } else { 1e13 };
        let ahead = self.until(end).to_f64().abs() / pace;
        if self.stepper.is_stiff() && ahead > 1e7 {
            return Err(self.failure(Cause::Stiff));
        } else if ahead > limit {
            return Err(self.failure(Cause::TooManySteps(limit as u64)));
        }
        self.milestone = self.t.value;
        Ok(())
    }

    /// Reports the outputs up to the time `t`.
    pub(super) fn report_outputs(
        &mut self,
        t: Compensated<S>,
        cursor: &mut Cursor<S>,
        observer: &mut dyn Observer<S>,
    ) -> ControlFlow<()> {
        while let Some(time) = cursor.next.filter(|&time| (time - t.value) * self.direction <= S::zero()) {
            let flow = self.output_at(time, observer);
            self.reported = Compensated::new(time);
            cursor.pass(time);
            flow?;
        }
        ControlFlow::Continue(())
    }

    /// The time at which the accepted step ends.
    pub(super) fn end_of(&self, accepted: Accepted<S>) -> Compensated<S> {
        accepted.reached.map_or_else(|| self.span.after(S::one()), |target| Compensated::new(target.t))
    }

    /// Makes the accepted attempt part of the course, as far as the time `t`. It is `cut` if a stop or an
    /// event ends it.
    #[inline]
    pub(super) fn commit(&mut self, error: f64, cut: bool, t: Compensated<S>) {
        let h = self.span.h.abs();
        self.controller.accept(h, cut, error, |factor| self.stepper.amend_factor(factor));
        self.stepper.accept();
        std::mem::swap(&mut self.state, &mut self.next);
        if let Some(shadow) = &mut self.shadow {
            shadow.accept();
        }
        self.t = t;
        self.unguarded -= h;
        self.work.steps += 1;
        self.work.largest_error = self.work.largest_error.max(error);
        if t.minus(self.reported) * self.direction >= S::zero() {
            self.reported = t;
        }
    }
}
