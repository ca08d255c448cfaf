//! The solution inside a step that is accepted but not yet committed.

use std::ops::ControlFlow;

use fparith::Scalar;

use super::advance::Target;
use super::{Integrator, Observer, Sample, shadow};
use crate::Statistics;
use crate::archive::{Archive, Snapshot};
use crate::stepper::{Span, State, Step, Stepper};

pub(super) struct Interior<S: Scalar> {
    /// The point last looked at.
    pub current: State<S>,
    /// The ends of the step in the user's coordinates, if `is_known`, and their slopes, if `has_slopes`.
    ends: [State<S>; 2],
    slopes: [Vec<S>; 2],
    pub is_known: bool,
    has_slopes: bool,
    /// A second stepper for steps on the side, the history on its way there, and its result.
    pub probe: Option<Box<dyn Stepper<S>>>,
    history: Snapshot<S>,
    probed: State<S>,
    sample: Sample<S>,
    pub last_output: Option<S>,
}

impl<S: Scalar> Interior<S> {
    pub fn new(dimension: usize) -> Self {
        let (state, zeros) = (|| State::zeros(dimension), || vec![S::zero(); dimension]);
        Self {
            current: state(),
            ends: [state(), state()],
            slopes: [zeros(), zeros()],
            is_known: false,
            has_slopes: false,
            probe: None,
            history: Vec::new(),
            probed: state(),
            sample: Sample { t: S::zero(), y: zeros(), compensation: zeros(), roundoff: Vec::new() },
            last_output: None,
        }
    }
}

impl<S: Scalar> Integrator<S> {
    fn find_ends(&mut self) {
        let interior = &mut self.interior;
        if !std::mem::replace(&mut interior.is_known, true) {
            interior.has_slopes = false;
            self.stepper.leave(self.span.first, &self.state, &mut interior.ends[0]);
            self.stepper.leave(self.span.last, &self.next, &mut interior.ends[1]);
        }
    }

    /// Sets `current` from the method's dense output, or else from Hermite's cubic.
    pub(super) fn interpolate(&mut self, theta: S) {
        self.find_ends();
        let Interior { current, ends, slopes, has_slopes, .. } = &mut self.interior;
        if theta == S::zero() || theta == S::one() {
            return current.assign(&ends[usize::from(theta == S::one())]);
        }
        current.e.fill(S::zero());
        if self.stepper.interpolate(&self.span, &self.state, &self.next, theta, &mut current.y) {
            return;
        }
        if !std::mem::replace(has_slopes, true) {
            self.equations.derivative(self.span.first, &ends[0].y, &mut slopes[0]);
            self.equations.derivative(self.span.last, &ends[1].y, &mut slopes[1]);
        }
        let (h, rest) = (self.span.h, S::one() - theta);
        for (k, y) in current.y.iter_mut().enumerate() {
            let change = ends[1].minus(&ends[0], k);
            let bend = rest * (h * slopes[0][k] - change) + theta * (change - h * slopes[1][k]);
            *y = ends[0].y[k] + theta * (change + if bend.is_finite() { rest * bend } else { S::zero() });
        }
    }

    /// Sets `current` by a shorter step on the side, if the method is one that needs it and the step succeeds.
    pub(super) fn step_aside(&mut self, span: Span<S>) -> bool {
        if self.stepper.interpolates_accurately() || span.h * self.direction <= S::zero() {
            return false;
        }
        let Some(mut probe) = self.interior.probe.take().or_else(|| self.spare_stepper().ok()) else { return false };
        let Interior { history, probed, current, .. } = &mut self.interior;
        Archive::save(history, |archive| self.stepper.persist(archive));
        Archive::load(history, |archive| probe.persist(archive));
        probed.assign(&self.state);
        let done =
            probe.attempt(Step { span, from: &self.state, to: probed, work: &mut Statistics::default() }).is_ok();
        let done = done && probed.y.iter().all(|y| y.is_finite());
        if done {
            probe.leave(span.last, probed, current);
        }
        self.interior.probe = Some(probe);
        done
    }

    /// How far the round-off run is from the main one at the end of the step.
    pub(super) fn estimate_roundoff(&mut self) {
        if self.shadow.is_some() {
            self.find_ends();
        }
        let (Some(shadow), interior) = (&self.shadow, &mut self.interior) else { return };
        self.stepper.leave(self.span.last, &shadow.next, &mut interior.probed);
        shadow::estimate(&interior.ends[1], &interior.probed, &mut interior.sample.roundoff);
    }

    /// `current` as a sample.
    pub(super) fn current_sample(&mut self, t: S) -> &Sample<S> {
        let Interior { sample, current, .. } = &mut self.interior;
        sample.t = t;
        sample.y.clone_from(&current.y);
        sample.compensation.clone_from(&current.e);
        sample
    }

    pub(super) fn output_at(&mut self, t: S, observer: &mut dyn Observer<S>) -> ControlFlow<()> {
        let h = self.until(t);
        if h == self.span.h || !self.step_aside(self.span_to(h, Some(Target { t, is_stop: false }))) {
            self.interpolate((h / self.span.h).min(S::one()));
        }
        self.estimate_roundoff();
        self.interior.last_output = Some(t);
        observer.output(self.current_sample(t))
    }

    /// Reports the committed state.
    pub(super) fn output_current(&mut self, observer: &mut dyn Observer<S>) -> ControlFlow<()> {
        let (t, interior) = (self.t.value, &mut self.interior);
        self.stepper.leave(t, &self.state, &mut interior.current);
        if let Some(shadow) = &self.shadow {
            self.stepper.leave(t, &shadow.state, &mut interior.probed);
            shadow::estimate(&interior.current, &interior.probed, &mut interior.sample.roundoff);
        }
        interior.last_output = Some(t);
        observer.output(self.current_sample(t))
    }
}
