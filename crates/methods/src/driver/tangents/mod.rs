//! The tangents of a run. They repeat each step that the run has taken, and have a say in its size only if they need it.
//!
//! Wherever the method starts afresh they are *parked*: each is then the derivative of the state at a time that may itself
//! move with the parameter, by its `delay`. Events and switches work on that form, and the next step resumes from it.

mod bundle;
mod follower;
mod graze;
mod indicators;
mod local;
mod megno;
mod setup;
mod through_events;
mod through_switches;

use fparith::{Compensated, Scalar};

use super::Sample;
use super::dense::DenseOutput;
use super::solver::Solver;
use crate::archive::Archive;
use crate::control::Accuracy;
use crate::state::{State, largest};
use crate::stepper::Span;
use crate::tangent::Linear;
use crate::{Cause, Error, Notice};
use follower::{Follower, Lead};
pub use indicators::{Chaos, Exponent, Indicators};
use indicators::{Growth, Progress};
use local::Local;
pub(super) use through_events::{Firing, Occasion};

/// Until a tangent once needs more, its estimated error may be so many times what the state is allowed, so that the
/// trajectory keeps its bits: under a tolerance, and at round-off accuracy, where the estimate is far too large.
const SLACK: f64 = 30.0;
const SLACK_AT_ROUND_OFF: f64 = 1e4;
/// The same for bodies, whose tangents have no time scale that the motion lacks; and for indicators, which need few digits.
/// Those of planets reach 2e4, and keep ten digits.
const WIDE_SLACK: f64 = 1e6;

pub(super) struct Tangents<S: Scalar> {
    /// Those that were asked for, and then those of the indicators.
    followers: Vec<Follower<S>>,
    asked: usize,
    growth: Option<Growth<S>>,
    linear: Option<Linear<S>>,
    is_parked: bool,
    /// Whether an event has stopped the run where they are parked.
    has_halted: bool,
    /// When they first shortened a step.
    shortened_at: Option<f64>,
}

impl<S: Scalar> Tangents<S> {
    #[inline]
    fn attempt(&mut self, run: &Solver<S>) -> Result<f64, Cause> {
        let (mut gauge, mut worst) = (run.controller.gauge.without_components(), 0.0);
        gauge.allowance *= self.slack(run);
        self.linear.iter_mut().for_each(|linear| linear.prepare(&*run.stepper, &run.state.y));
        let lead =
            Lead { stepper: &*run.stepper, span: run.trial.span, from: &run.state, linear: self.linear.as_ref() };
        for follower in &mut self.followers {
            let error = follower.attempt(&lead, &mut gauge).map_err(|cause| overflow(follower).unwrap_or(cause))?;
            worst = if error > worst { error } else { worst };
        }
        Ok(worst)
    }

    fn slack(&self, run: &Solver<S>) -> f64 {
        match run.accuracy {
            _ if self.shortened_at.is_some() => 1.0,
            Accuracy::RoundOff if run.equations.is_of_bodies || self.asked == 0 => WIDE_SLACK,
            Accuracy::RoundOff => SLACK_AT_ROUND_OFF,
            _ => SLACK,
        }
    }

    /// All of them at the end of `span`, a first part of the accepted step; in the user's coordinates.
    #[inline(never)]
    fn inside(&mut self, run: &mut Solver<S>, dense: &mut DenseOutput<S>, span: Span<S>) -> Vec<Vec<S>> {
        let (theta, is_straight) = (span.h / run.trial.span.h, run.trial.is_straight);
        let is_inside = !is_straight && S::zero() < theta && theta < S::one();
        let goes_aside =
            is_inside && run.accurate_degree().is_none() && (self.linear.is_none() || dense.step_to(run, span));
        let stepper = dense.side_stepper().filter(|_| goes_aside).unwrap_or(&*run.stepper);
        self.linear.iter_mut().filter(|_| goes_aside).for_each(|linear| linear.prepare(stepper, &run.state.y));
        let lead = Lead { stepper, span, from: &run.state, linear: self.linear.as_ref() };
        let at_end = |follower: &mut Follower<S>| {
            let mut tangent = goes_aside.then(|| follower.step_aside(&lead)).flatten().unwrap_or_default();
            follower.aside = (!tangent.is_empty()).then_some(span);
            if tangent.is_empty() && !(is_inside && follower.interpolate(&run.trial.span, theta, &mut tangent)) {
                tangent = follower.state.y.clone();
                match is_straight || theta <= S::zero() {
                    true => follower.leave(run.t.value, &run.state, &follower.state, &mut tangent),
                    false => follower.leave(run.trial.span.last, &run.trial.end, &follower.next, &mut tangent),
                }
            }
            tangent
        };
        self.followers.iter_mut().map(at_end).collect()
    }

    /// All of them now, in the user's coordinates. Those that were asked for follow the time of an event that has
    /// stopped the run.
    fn now(&self, run: &Solver<S>) -> Vec<Vec<S>> {
        let mut local = self.is_parked.then(|| Local::of_settled(run));
        let view = |(n, follower): (usize, &Follower<S>)| {
            let mut tangent = follower.state.y.clone();
            match &mut local {
                Some(local) => local.resolve(follower, self.has_halted && n < self.asked, &mut tangent),
                None => follower.leave(run.t.value, &run.state, &follower.state, &mut tangent),
            }
            tangent
        };
        self.followers.iter().enumerate().map(view).collect()
    }

    /// With these values, in the user's coordinates.
    fn park(&mut self, all: Vec<Vec<S>>) {
        self.followers.iter_mut().zip(all).for_each(|(follower, tangent)| follower.state = State::new(&tangent));
        self.is_parked = true;
    }

    fn fill(&self, mut all: Vec<Vec<S>>, progress: Option<Progress>, sample: &mut Sample<S>) {
        sample.chaos =
            self.growth.as_ref().zip(progress).map(|(growth, progress)| growth.chaos(&all[self.asked..], progress));
        all.truncate(self.asked);
        let delay = |follower: &Follower<S>| follower.delay;
        sample.time_tangents = self.followers[..self.asked].iter().filter(|_| self.has_halted).map(delay).collect();
        sample.tangents = all;
    }

    pub fn notice(&self) -> Option<Notice> {
        self.shortened_at.map(Notice::ShorterSteps)
    }

    pub fn is_parked(&self) -> bool {
        self.is_parked
    }

    /// The name of the limit that MEGNO has just passed, if it has.
    #[inline]
    pub fn passed_limit(&mut self) -> Option<String> {
        self.growth.as_mut()?.passed_limit()
    }

    pub fn persist(&mut self, archive: &mut Archive<S>) {
        let mut shortened_at = self.shortened_at.unwrap_or(f64::NAN);
        archive.flag("parked", &mut self.is_parked);
        archive.flag("halted", &mut self.has_halted);
        archive.float("shortened_at", &mut shortened_at);
        self.shortened_at = shortened_at.is_finite().then_some(shortened_at);
        self.followers.iter_mut().for_each(|follower| follower.persist(archive));
        self.growth.iter_mut().for_each(|growth| growth.persist(archive));
    }
}

/// No shorter step helps a tangent that has outgrown its type.
#[cold]
fn overflow<S: Scalar>(follower: &Follower<S>) -> Option<Cause> {
    let too_large = if S::BITS < 53 { 1e30 } else { 1e280 };
    (largest(follower.state.y.iter().copied()) > too_large).then(|| {
        let remedy = "end the run sooner, or ask for Lyapunov exponents, whose tangents are rescaled";
        Cause::NoDerivative(format!("that by {} has grown past {too_large:e}; {remedy}", follower.name))
    })
}

impl<S: Scalar> Solver<S> {
    /// Does some work with the tangents, if there are any, and the rest of the solver.
    #[inline(always)]
    fn with_tangents<T>(&mut self, work: impl FnOnce(&mut Tangents<S>, &mut Self) -> T) -> Option<T> {
        let mut tangents = self.tangents.take()?;
        let outcome = work(&mut tangents, self);
        self.tangents = Some(tangents);
        Some(outcome)
    }

    /// Lets the tangents repeat an attempt that has this `error`, and gives the one by which to judge it.
    #[inline(never)]
    pub(super) fn attempt_tangents(&mut self, error: f64) -> Result<f64, Cause> {
        let judge = |tangents: &mut Tangents<S>, run: &mut Self| {
            let (outcome, controller) = (tangents.attempt(run), &run.controller);
            let allowed = controller.gauge.allowance * tangents.slack(run);
            // What only a brief step can pass, no tangent can resolve either.
            let is_harmless = |&own: &f64| own <= allowed || controller.gauge.is_brief(run.trial.span.h);
            if !controller.adapts() || matches!(outcome, Err(Cause::NoDerivative(_))) {
                return outcome.map(|_| error);
            } else if tangents.shortened_at.is_none() && outcome.as_ref().is_ok_and(is_harmless) {
                return Ok(error);
            }
            tangents.shortened_at.get_or_insert(run.t.value.to_f64());
            outcome.map(|own| if controller.gauge.is_brief(run.trial.span.h) { error } else { own.max(error) })
        };
        self.with_tangents(judge).unwrap_or(Ok(error))
    }

    /// Ends their accepted step at the time of an event or a switch.
    #[inline(never)]
    pub(super) fn cut_tangents(&mut self, dense: &mut DenseOutput<S>, t: Compensated<S>) {
        self.with_tangents(|tangents, run| {
            let h = if t == run.trial.end_time { run.trial.span.h } else { t.minus(run.t) };
            let at_cut = tangents.inside(run, dense, run.trial.start.span(h, None));
            let (own, indicators) = tangents.followers.split_at_mut(tangents.asked);
            if let Some(growth) = &mut tangents.growth {
                growth.end_step_at(indicators, &at_cut[own.len()..], run, h / run.trial.span.h);
            }
            tangents.park(at_cut);
        });
    }

    /// Moves them to the end of the accepted step, unless it has been cut; before the state moves there.
    #[inline(never)]
    pub(super) fn commit_tangents(&mut self) {
        self.with_tangents(|tangents, run| {
            if tangents.is_parked || run.trial.is_straight {
                return;
            }
            tangents
                .growth
                .iter_mut()
                .for_each(|growth| growth.end_step(&mut tangents.followers[tangents.asked..], run));
            for follower in &mut tangents.followers {
                follower.accept();
                std::mem::swap(&mut follower.state, &mut follower.next);
            }
            tangents.growth.iter_mut().for_each(|growth| growth.renew(&mut tangents.followers[tangents.asked..]));
        });
    }

    /// Before the state jumps, or the method starts afresh.
    #[inline(never)]
    pub(super) fn park_tangents(&mut self) {
        self.with_tangents(|tangents, run| {
            if !tangents.is_parked {
                let now = tangents.now(run);
                tangents.park(now);
            }
        });
    }

    /// Notes that an event has stopped the run.
    pub(super) fn halt_tangents(&mut self) {
        self.tangents.iter_mut().for_each(|tangents| tangents.has_halted = true);
    }

    /// Before a step, once the switches have settled.
    #[inline(never)]
    pub(super) fn resume_tangents(&mut self) -> Result<(), Error> {
        let resume = |tangents: &mut Tangents<S>, run: &mut Self| {
            tangents.has_halted = false;
            let (now, outer) = (tangents.now(run), run.to_outer(&run.state));
            if let Some(n) = now.iter().position(|tangent| !crate::state::all_finite(tangent)) {
                let problem = format!(
                    "that by {} is not finite here; see that the equations are smooth",
                    tangents.followers[n].name
                );
                return Err(run.failure(Cause::NoDerivative(problem)));
            }
            tangents.growth.iter_mut().for_each(|growth| growth.measure(&now[tangents.asked..]));
            for (follower, tangent) in tangents.followers.iter_mut().zip(now) {
                (follower.state, follower.delay) = (State::new(&tangent), S::zero());
                follower.enter(&outer);
                follower.forget();
            }
            tangents.growth.iter_mut().for_each(|growth| growth.renew(&mut tangents.followers[tangents.asked..]));
            tangents.is_parked = false;
            Ok(())
        };
        self.with_tangents(resume).unwrap_or(Ok(()))
    }

    /// Adds the tangents and the indicators to a sample of the solver's own state.
    #[inline(never)]
    pub(super) fn add_tangents(&self, sample: &mut Sample<S>) {
        if let Some(tangents) = &self.tangents {
            tangents.fill(tangents.now(self), tangents.growth.as_ref().map(Growth::progress), sample);
        }
    }

    /// The same for one inside the accepted step.
    #[inline(never)]
    pub(super) fn add_tangents_inside(&mut self, dense: &mut DenseOutput<S>, t: S) {
        self.with_tangents(|tangents, run| {
            let span = run.trial.start.span_to(t);
            let (all, theta) = (tangents.inside(run, dense, span), (span.h / run.trial.span.h).min(S::one()));
            let (own, indicators) = tangents.followers.split_at_mut(tangents.asked);
            let progress =
                tangents.growth.as_mut().map(|growth| growth.progress_at(indicators, &all[own.len()..], run, theta));
            tangents.fill(all, progress, dense.sample_mut());
        });
    }
}
