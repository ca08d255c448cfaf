//! Counts the right digits of a run, by other runs that do not share its blind spots: they have another method, other
//! step boundaries, no absolute tolerance, and steps shorter than its mean one.

use std::ops::ControlFlow;

use fparith::{Real, Scalar};
use methods::{Integrator, Method, Outputs, Sample, Steps, Stop};
use problems::Problem;
use problems::population::{self, Population, Slab};

use super::effort::Effort;
use super::mover::{Mover, Onlooker, whole_work};
use super::watcher::{Pacer, show_progress, stop_if};
use crate::derivatives::Derivatives;
use crate::source::Loader;
use crate::{Error, Observer, Result, Spec, Verification};

/// In seconds of [`Effort`]: a run up to this is verified unasked, and each rerun may take the next.
pub(super) const SHORT_RUN: f64 = 0.1;
const SHORT_RERUN: f64 = 1.0;
/// When it is asked for, a rerun may take so many times the run, and these seconds more.
const RERUN_FACTOR: f64 = 30.0;
const RERUN_SECONDS: f64 = 10.0;
/// A rerun in the wide type takes about so many times the run. It is tried if that comes to no more than the next.
const WIDE_FACTOR: f64 = 150.0;
const WIDE_RERUN: f64 = 0.3;
/// Reruns in the run's own type may be no better than the run, and agree with it by chance. Where all errors are noise,
/// two would hide a digit of it once in about 10,000 times; three do so 60 times less often.
const RERUNS: usize = 3;
/// The tolerances of reruns, in units of the run's epsilon: in the wide type; and in its own, where that is no Gauss.
const WIDE_TOLERANCE: f64 = 1e-4;
const FINE_TOLERANCES: [f64; RERUNS] = [500.0, 2000.0, 1000.0];
/// The longest steps of the reruns, as shares of the run's mean one. They have no simple ratio to it.
const STEP_SHARES: [f64; RERUNS] = [0.786, 0.618, 0.707];
/// The rates at the end are differences over this share of that step.
const RATE_SHARE: f64 = 0.1;
/// A component that ends within so many rounding errors of its largest value may well be zero.
const PEAK_ROUNDINGS: f64 = 1e3;
/// Its size then counts as that value with half its digits, times this: a run under a tolerance comes no closer to zero.
const ZERO_FACTOR: f64 = 10.0;
/// The error of a body that the run has, and a rerun has lost.
const LOST: f64 = 1e100;
/// The error may be this many times the distance from a single rerun.
const ONE_RERUN: f64 = 4.0;

/// A finished run.
pub(super) struct Subject<'a, S: Scalar> {
    pub spec: &'a Spec,
    pub problem: &'a Problem<S>,
    /// As it was asked for.
    pub method: &'a Method,
    pub derivatives: &'a Derivatives<S>,
    pub run: &'a Mover<S>,
    pub end: S,
    /// Whether that is not the end of the specification.
    pub is_cut: bool,
    pub events: u64,
    /// Whether the problem is the caller's, so that the specification cannot build it again.
    pub is_given: bool,
}

/// Where a rerun has ended, as its distance from the run.
struct Rerun {
    offsets: Vec<f64>,
    time_offset: f64,
    rates: Vec<f64>,
    sizes: Vec<f64>,
    events: u64,
    method: String,
}

/// Follows a rerun: shows its progress, counts its events, and cancels it when it is interrupted or has had its time.
struct Follower<'a, S> {
    observer: &'a mut dyn Observer,
    pacer: Pacer,
    span: [S; 2],
    effort: Effort,
    seconds: f64,
    events: u64,
    near_end: Vec<S>,
    peaks: Vec<f64>,
}

impl<'a, S: Scalar> Follower<'a, S> {
    fn new(observer: &'a mut dyn Observer, problem: &Problem<S>, end: S, effort: Effort, seconds: f64) -> Self {
        let peaks = problem.y0.iter().map(|y| y.to_f64().abs()).collect();
        Self {
            observer,
            pacer: Pacer::new(),
            span: [problem.t0, end],
            effort,
            seconds,
            events: 0,
            near_end: Vec::new(),
            peaks,
        }
    }
}

impl<S: Scalar> methods::Observer<S> for Follower<'_, S> {
    fn output(&mut self, sample: &Sample<S>) -> ControlFlow<()> {
        self.near_end.clone_from(&sample.y);
        ControlFlow::Continue(())
    }

    fn event(&mut self, _: &str, _: &Sample<S>) {
        self.events += 1;
    }

    fn step(&mut self, run: &Integrator<S>) -> ControlFlow<()> {
        self.peaks.iter_mut().zip(run.state()).for_each(|(peak, y)| *peak = peak.max(y.to_f64().abs()));
        if self.pacer.tick().is_some() {
            show_progress(self.observer, self.span[0], run.time(), self.span[1]);
        }
        let is_over =
            self.observer.is_interrupted() || self.effort.seconds(&run.statistics(), self.events) > self.seconds;
        if is_over { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

impl<S: Scalar> Onlooker<S> for Follower<'_, S> {
    fn pulse(&mut self) -> ControlFlow<()> {
        stop_if(self.observer.is_interrupted())
    }

    fn slab(&mut self, population: &Population<S>, slab: &Slab<S>) -> ControlFlow<()> {
        let now = population.sample();
        self.peaks.iter_mut().zip(&now.y).for_each(|(peak, y)| *peak = peak.max(y.to_f64().abs()));
        slab.rows.last().into_iter().for_each(|row| self.near_end.clone_from(&row.y));
        self.events += slab.encounters.len() as u64;
        // Bodies that merge may come to rest, and have been at rest at the start too.
        for encounter in &slab.encounters {
            for (first, size) in [(0, encounter.distance), (now.y.len() / 2, encounter.speed)] {
                let components = encounter.bodies.into_iter().flat_map(|body| first + 3 * body..first + 3 * body + 3);
                components.for_each(|k| self.peaks[k] = self.peaks[k].max(size.to_f64()));
            }
        }
        show_progress(self.observer, self.span[0], now.t, self.span[1]);
        stop_if(self.observer.is_interrupted() || self.effort.seconds(&whole_work(population), 0) > self.seconds)
    }
}

/// One way to run a problem again.
struct Plan<T> {
    method: Method,
    steps: Steps<T>,
    is_shaken: bool,
    /// The [`Effort`] that it may take.
    seconds: f64,
}

fn gauss(order: u32) -> Method {
    Method::gauss(order).erased()
}

/// The distance from the run to the furthest rerun, and that between the outermost two.
fn spread(offsets: impl Iterator<Item = f64> + Clone) -> f64 {
    let (least, most) = (offsets.clone().fold(f64::INFINITY, f64::min), offsets.fold(f64::NEG_INFINITY, f64::max));
    least.abs().max(most.abs()) + (most - least)
}

fn list_methods(reruns: &[Rerun]) -> String {
    let mut names: Vec<&str> = reruns.iter().map(|rerun| rerun.method.as_str()).collect();
    names.dedup();
    let last = names.pop().unwrap_or_default();
    if names.is_empty() { last.into() } else { format!("{} and {last}", names.join(", ")) }
}

fn largest<S: Scalar>(values: &[S]) -> f64 {
    values.iter().map(|value| value.to_f64().abs()).fold(0.0, f64::max)
}

/// Beside its largest component. One that is zero but for round-off counts against its `natural_size`, which is that of the
/// state over the variable.
fn error_of_tangent<S: Scalar>(tangent: &[S], other: &[S], natural_size: f64) -> f64 {
    let apart = largest(&tangent.iter().zip(other).map(|(&own, &other)| own - other).collect::<Vec<S>>());
    let size = largest(tangent).max(largest(other));
    let is_zero = natural_size.is_finite()
        && size < PEAK_ROUNDINGS * S::epsilon().to_f64() * natural_size
        && ZERO_FACTOR * apart > size;
    ONE_RERUN * apart / if is_zero { natural_size } else { size }
}

impl<S: Scalar> Subject<'_, S> {
    pub fn seconds(&self) -> f64 {
        let events = if self.run.population().is_some() { 0 } else { self.events };
        Effort::new(self.problem, self.run.lead().method()).seconds(&self.run.whole_work(), events)
    }

    fn is_stiff(&self) -> bool {
        self.run.statistics().jacobians > 0
    }

    /// `None` if the reruns were interrupted or would take too long, which they may only unless it `is_asked_for`.
    /// The components are in the order of the system.
    pub fn verify(&self, is_asked_for: bool, observer: &mut dyn Observer) -> Result<Option<Verification>> {
        let Some(verification) = self.verify_state(is_asked_for, observer)? else { return Ok(None) };
        Ok(Some(Verification { derivative_error: self.error_of_derivatives(is_asked_for, observer)?, ..verification }))
    }

    /// Against one rerun, in the run's own type.
    fn error_of_derivatives(&self, is_asked_for: bool, observer: &mut dyn Observer) -> Result<Option<f64>> {
        let count = self.derivatives.count() as f64;
        if count == 0.0 || !(is_asked_for || self.seconds() * count <= SHORT_RUN) {
            return Ok(None);
        }
        let seconds = if is_asked_for { RERUN_FACTOR * self.seconds() + RERUN_SECONDS } else { SHORT_RERUN / count };
        let Plan { method, steps, .. } = self.plan(0, seconds);
        let mut rerun = self.derivatives.with_tangents(self.problem.integrator(&method, steps)?)?;
        let mut follower = Follower::new(observer, self.problem, self.end, Effort::new(self.problem, &method), seconds);
        if rerun.run(self.end, &Outputs::none(), &mut follower)? == Stop::Cancelled {
            return Ok(None);
        }
        let values = self.derivatives.variables.iter().map(|variable| variable.value);
        let values = values.chain(self.derivatives.columns.iter().map(|&k| self.problem.y0[k]));
        let own = self.run.sample();
        let size = largest(&own.y);
        let errors = own.tangents.iter().zip(rerun.sample().tangents).zip(values);
        let errors =
            errors.map(|((tangent, other), value)| error_of_tangent(tangent, &other, size / value.to_f64().abs()));
        Ok(Some(errors.fold(S::epsilon().to_f64(), f64::max)))
    }

    fn verify_state(&self, is_asked_for: bool, observer: &mut dyn Observer) -> Result<Option<Verification>> {
        let wide_seconds = if is_asked_for { RERUN_SECONDS } else { WIDE_RERUN };
        let can_be_built = !(self.is_given || self.problem.is_brought);
        if const { S::BITS <= 53 } && can_be_built && self.seconds() * WIDE_FACTOR <= wide_seconds {
            // If that fails, the reruns in the run's own type have the say.
            if let Ok(Some(verification)) = self.against_wide_type(wide_seconds, observer) {
                return Ok(Some(verification));
            }
        }
        let seconds = if is_asked_for { RERUN_FACTOR * self.seconds() + RERUN_SECONDS } else { SHORT_RERUN };
        match self.against_own_type(seconds, observer) {
            Ok(None) | Err(_) if is_asked_for && !observer.is_interrupted() => self.against_finer_steps(observer),
            outcome => outcome,
        }
    }

    /// `None` if it is cancelled.
    #[inline(never)]
    fn rerun<T: Scalar>(
        &self,
        problem: &Problem<T>,
        end: T,
        plan: Plan<T>,
        observer: &mut dyn Observer,
    ) -> Result<Option<Rerun>> {
        let (Plan { method, steps, is_shaken, seconds }, rules) = (plan, self.spec.rules(problem)?);
        let mut rerun = match Mover::new(
            problem,
            population::Plan { method, steps, rules, estimates_roundoff: false },
            self.spec.derivatives.is_empty(),
        )? {
            Mover::Whole(run) if is_shaken => Mover::Whole(Box::new(methods::insight::shaken(*run))),
            rerun => rerun,
        };
        let effort = Effort::new(problem, rerun.lead().method());
        let mut follower = Follower::new(observer, problem, end, effort, seconds);
        // The equations of a stiff problem would not tell the rates: they magnify the error.
        let shortly = self.mean_step() * RATE_SHARE;
        let near_end = T::of(self.run.time()) - (end - problem.t0).signum() * shortly;
        if rerun.run(end, &Outputs::at(shortly.is_normal().then_some(near_end)), &mut follower)? == Stop::Cancelled {
            return Ok(None);
        }
        let (end_state, epsilon) = (rerun.sample().y, S::epsilon().to_f64());
        let rate =
            |k: usize| follower.near_end.get(k).map_or(0.0, |&before| (end_state[k] - before).to_f64().abs() / shortly);
        let size = |k: usize| {
            let (value, peak) = (end_state[k].to_f64().abs(), follower.peaks[k]);
            let least =
                if value <= PEAK_ROUNDINGS * epsilon * peak { ZERO_FACTOR * epsilon.sqrt() * peak } else { 0.0 };
            value + (shortly / RATE_SHARE * rate(k)).max(least)
        };
        // A body that is gone is right if it is gone in both.
        let offset = |own: S, other: T| match (own.is_finite(), other.is_finite()) {
            (true, true) => (other - T::of(own)).to_f64(),
            (true, false) => LOST,
            (false, _) => 0.0,
        };
        Ok(Some(Rerun {
            offsets: self
                .run
                .sample()
                .y
                .into_iter()
                .zip(end_state.iter().copied())
                .map(|(own, other)| offset(own, other))
                .collect(),
            time_offset: offset(self.run.time(), rerun.time()),
            rates: (0..end_state.len()).map(rate).collect(),
            sizes: (0..end_state.len()).map(size).collect(),
            events: follower.events,
            method: rerun.lead().method().name().into(),
        }))
    }

    fn mean_step(&self) -> f64 {
        (self.run.time() - self.problem.t0).to_f64().abs() / self.run.whole_work().steps as f64
    }

    fn shortened<T: Scalar>(&self, steps: Steps<T>, share: f64) -> Steps<T> {
        let mean = self.mean_step();
        if mean.is_normal() { steps.with_largest(T::of(mean * share)) } else { steps }
    }

    /// The problem is read anew, so this also shows what the rounding of its numbers has done.
    fn against_wide_type(&self, seconds: f64, observer: &mut dyn Observer) -> Result<Option<Verification>> {
        let problem = Loader::new(self.spec).problem_for::<S::Wide>(self.method)?;
        let (epsilon, is_stiff) = (S::epsilon().to_f64(), self.is_stiff());
        let method = if is_stiff { Method::radau(13) } else { gauss(16) };
        // Radau is far better than its estimate.
        let steps = Steps::relative(if is_stiff { FINE_TOLERANCES[0] } else { WIDE_TOLERANCE } * epsilon);
        let plan = Plan { method, steps: self.shortened(steps, STEP_SHARES[0]), is_shaken: false, seconds };
        let rerun = self.rerun(
            &problem,
            if self.is_cut { Real::of(self.end) } else { self.spec.end(&problem)? },
            plan,
            observer,
        )?;
        Ok(rerun.map(|Rerun { offsets, time_offset, rates, sizes, events, method }| {
            let share_in_doubt = if is_stiff { FINE_TOLERANCES[0] * epsilon } else { 0.0 };
            // In any type, an event where the equations end is timed only to the digits of `f64`.
            let elapsed = (self.run.time() - self.problem.t0).to_f64().abs();
            let time_in_doubt = if events > 0 { f64::EPSILON * elapsed } else { 0.0 };
            let error = |(k, y): (usize, S)| match offsets[k].abs() {
                0.0 => 0.0,
                offset => offset + share_in_doubt * y.to_f64().abs() + time_in_doubt * rates[k],
            };
            let errors = self.run.sample().y.into_iter().enumerate().map(error).collect();
            Verification {
                errors,
                time_error: time_offset.abs(),
                sizes,
                events,
                reference: format!("{method} in a wider type"),
                derivative_error: None,
            }
        }))
    }

    /// One of the reruns in the run's own type.
    fn plan(&self, which: usize, seconds: f64) -> Plan<S> {
        // Radau's order is too low for the last digits of wide types.
        let epsilon = S::epsilon().to_f64();
        let fine = Steps::relative(
            FINE_TOLERANCES[which] * if S::BITS < 53 { epsilon / 100.0 } else { (epsilon.sqrt() * 1e-8).max(epsilon) },
        );
        let orders = match S::BITS {
            ..53 => [8, 12, 6, 10],
            53 => [16, 14, 12, 18],
            _ => [32, 28, 24, 30],
        };
        let others: Vec<Method> =
            orders.map(gauss).into_iter().filter(|other| other.name() != self.run.lead().method().name()).collect();
        let (method, steps) =
            if self.is_stiff() { (Method::radau(13), fine) } else { (others[which].clone(), Steps::automatic()) };
        Plan { method, steps: self.shortened(steps, STEP_SHARES[which]), is_shaken: which == 1, seconds }
    }

    fn against_own_type(&self, seconds: f64, observer: &mut dyn Observer) -> Result<Option<Verification>> {
        // A shaken rerun shows what the rounding of the start, and of the times of events and switches, has done.
        let mut moved = self.problem.clone();
        let free = moved.y0.iter_mut().enumerate().filter(|(k, _)| self.problem.parameters.binary_search(k).is_err());
        free.for_each(|(k, y)| *y += *y * S::epsilon() * [0.5, -0.5, -0.75][k % 3]);
        let mut reruns = Vec::new();
        for plan in (0..RERUNS).map(|which| self.plan(which, seconds)) {
            let problem = if plan.is_shaken { &moved } else { self.problem };
            let Some(rerun) = self.rerun(problem, self.end, plan, observer)? else { return Ok(None) };
            reruns.push(rerun);
        }
        let first = &reruns[0];
        // All share the rounding of the rates in the equations, which is like one of the time.
        let time_noise =
            (self.run.time() * S::epsilon()).to_f64().abs().max((self.problem.t0 * S::epsilon()).to_f64().abs());
        let error = |(k, y): (usize, S)| match spread(reruns.iter().map(|rerun| rerun.offsets[k])) {
            0.0 if y == S::zero() => 0.0,
            spread => spread + time_noise * first.rates[k] + (y * S::epsilon()).to_f64().abs(),
        };
        Ok(Some(Verification {
            errors: self.run.sample().y.into_iter().enumerate().map(error).collect(),
            time_error: spread(reruns.iter().map(|rerun| rerun.time_offset)),
            sizes: first.sizes.clone(),
            events: first.events,
            reference: list_methods(&reruns),
            derivative_error: None,
        }))
    }

    /// The last resort, where no other method can do the run.
    fn against_finer_steps(&self, observer: &mut dyn Observer) -> Result<Option<Verification>> {
        let (steps, finer) = (self.run.lead().steps(), self.run.lead().steps().refined());
        if finer.to_string() == steps.to_string() && !self.run.lead().method().card().symplectic {
            return Err(Error::invalid("no other method can do it, and its own tolerance can be no finer"));
        }
        let plan = Plan { method: self.method.clone(), steps: finer, is_shaken: false, seconds: f64::INFINITY };
        // At half the step, this share of the error is left in the rerun too.
        let left = steps.fixed_size().map_or(0.0, |_| (-f64::from(self.run.lead().method().card().order)).exp2());
        Ok(self.rerun(self.problem, self.end, plan, observer)?.map(|rerun| Verification {
            errors: rerun.offsets.iter().map(|offset| offset.abs() / (1.0 - left)).collect(),
            time_error: rerun.time_offset.abs() / (1.0 - left),
            sizes: rerun.sizes,
            events: rerun.events,
            reference: "the same method with shorter steps".into(),
            derivative_error: None,
        }))
    }
}
