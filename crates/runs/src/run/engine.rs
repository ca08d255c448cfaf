//! The part of a run that has a precision.

use analysis::{Drift, distance};
use fparith::Scalar;
use methods::insight::{Polynomials, readable};
use methods::{Checkpoint, Method, Notice, Outputs, Sample, Statistics, Stop};
use problems::population::{COLLISION, Collisions, Plan, Population, Rules};
use problems::{Problem, Quantity, sky};

use super::columns::{Columns, display_order};
use super::curve::Curve;
use super::embedded::Probe;
use super::mover::Mover;
use super::record::{Keeper, Keeping, Record, Rows};
use super::sampling::Sampling;
use super::verification::{SHORT_RUN, Subject};
use super::watcher::{FreeRows, Listeners, Watcher, show};
use crate::derivatives::Derivatives;
use crate::report::derivatives::{sensitivities, transition};
use crate::report::{Component, KnownError, Number, Units};
use crate::source::Loader;
use crate::spec::time_unit;
use crate::storage::{Saved, Stored};
use crate::{
    Detail, Error, Note, Observer, OutputSpec, PointKind, Report, Result, Spec, Status, TimeUnit, Verification,
};

/// An integration in any precision. Times are decimal text, unless they are `encoded`, which is exact.
pub(crate) trait Engine: Send {
    fn is_resumed(&self) -> bool;
    fn names(&self) -> Vec<String>;
    fn has_invariant(&self) -> bool;
    fn has_events(&self) -> bool;
    fn units(&self, spec: &Spec) -> Units;
    fn exact(&self, t: f64) -> Option<Vec<f64>>;
    /// Whether an event of this name stops the run.
    fn is_terminal(&self, event: &str) -> bool;
    fn time(&self) -> String;
    fn end(&self) -> String;
    fn encoded_end(&self) -> String;
    fn save_ends(&self, saved: &mut Saved);

    /// The names of the columns of the rows.
    fn headings(&self) -> Vec<String>;
    /// Refuses columns that the problem does not have, or that would not be written.
    fn check_columns(&self, outputs: &OutputSpec, has_rows: bool) -> Result;
    fn notes_at_start(&self) -> Vec<Note>;
    /// What has come up since the start, or since the last call. Some of it counts only if the run `has_ended`.
    fn new_notes(&mut self, has_ended: bool) -> Vec<Note>;

    fn show_start(&self, observer: &mut dyn Observer);
    /// Integrates towards the end, until one of the listeners has had enough.
    fn advance(&mut self, listeners: &mut Listeners) -> Result<Stop>;
    /// The errors against other runs. `None` if that is interrupted; or is not asked for, and would take long.
    fn verify(&self, saved: &Saved, observer: &mut dyn Observer) -> Result<Option<Verification>>;

    /// Of each invariant, so far.
    fn largest_errors(&self) -> Vec<f64>;
    fn checkpoint(&mut self) -> Checkpoint;
    /// All of the report that does not depend on how the run has ended.
    fn report(&self, saved: &Saved) -> Report;

    /// The rest serves the methods of the same names in `embedded.rs`.
    fn keeping(self: Box<Self>, keeping: Keeping) -> Result<Box<dyn Engine>>;
    fn take_record(&mut self) -> Record;
    fn polynomials(&self) -> Result<Option<Polynomials>>;
    fn probe(&self, probe: Probe, t: f64, y: &[f64]) -> Result<Vec<f64>>;
    fn now(&self) -> Vec<f64>;
    fn statistics(&self) -> Statistics;
    fn method(&self) -> &Method;
    fn aim_at(&mut self, end: f64);
}

/// The engine for a problem of the caller's own, with the method and the steps of a specification.
pub(super) fn build_for(spec: &Spec, problem: Problem) -> Result<Box<dyn Engine>> {
    let method = spec.method.method()?;
    let derivatives = Derivatives::new(&spec.derivatives, &problem, &Loader::new(spec), &method)?;
    Ok(Box::new(Typed { is_given: true, ..Typed::new(spec, problem, method, derivatives, None)? }))
}

/// The engine for a specification, and the specification with its input files. It goes on from the `stored` run, if
/// that is the same one.
pub(crate) fn build(spec: &Spec, stored: Option<&Stored>) -> Result<(Box<dyn Engine>, Spec)> {
    fn boxed<S: Scalar>(spec: &Spec, stored: Option<&Stored>) -> Result<(Box<dyn Engine>, Spec)> {
        let mut spec = spec.clone();
        // The same command again must find the same problem as the release did that it began with.
        let is_like = |old: &Spec| {
            old.source == spec.source && old.settings == spec.settings && spec.bodies.any_option().is_none()
        };
        spec.bodies.is_of_first_release =
            stored.is_some_and(|stored| stored.saved.spec.bodies.is_of_first_release && is_like(&stored.saved.spec));
        let (spec, method, mut loader) = (&spec, spec.method.method()?, Loader::new(&spec));
        let mut problem: Problem<S> = loader.problem_for(&method)?;
        let derivatives = Derivatives::new(&spec.derivatives, &problem, &loader, &method)?;
        if spec.method.is_ideal() && !spec.derivatives.is_empty() {
            return Err(Error::invalid("--variant ideal follows no derivatives; leave one out"));
        } else if spec.method.is_ideal() {
            problem.system = loader.problem::<f64>()?.system.widened();
        }
        loader.check_derived(spec)?;
        let spec = loader.with_inputs(spec);
        let stored = stored.filter(|stored| stored.saved.spec.is_same_run(&spec));
        if spec.bodies.is_of_first_release && stored.is_none() {
            return boxed::<S>(&spec, None);
        }
        Ok((Box::new(Typed::new(&spec, problem, method, derivatives, stored)?), spec))
    }
    in_precision!(spec.working_precision(), boxed(spec, stored))
}

struct Typed<S: Scalar> {
    problem: Problem<S>,
    /// Whether that is the caller's, and not the specification's.
    is_given: bool,
    /// As it was asked for, which may be `automatic`.
    method: Method,
    rules: Rules<S>,
    derivatives: Derivatives<S>,
    mover: Mover<S>,
    /// Whether its test particles would have taken steps of their own, but for the derivatives.
    is_kept_together: bool,
    end: S,
    /// The end that the run was started with, from which its steps may have been worked out.
    first_end: S,
    is_resumed: bool,
    /// The times of the rows, if they are given.
    times: Option<Outputs<S>>,
    has_interval: bool,
    columns: Columns<S>,
    keeper: Option<Keeper>,
    drift: Drift<S>,
    sampling: Sampling,
    curve: Curve<S>,
    notices_told: Vec<Notice>,
    is_known_slow: bool,
}

impl<S: Scalar> Typed<S> {
    fn new(
        spec: &Spec,
        problem: Problem<S>,
        method: Method,
        derivatives: Derivatives<S>,
        stored: Option<&Stored>,
    ) -> Result<Self> {
        let decoded =
            |text: &str| S::decode(text).ok_or_else(|| Error::invalid("the checkpoint's end time is damaged"));
        let saved = stored.map(|stored| &stored.saved);
        let end = match saved {
            Some(saved) if saved.spec.until == spec.until => decoded(&saved.end)?,
            _ => spec.end(&problem)?,
        };
        let first_end = saved.map_or(Ok(end), |saved| decoded(&saved.first_end))?;
        let rules = spec.rules(&problem)?;
        if let Some(option) = spec.bodies.any_rule().filter(|_| spec.method.is_ideal()) {
            return Err(Error::invalid(format!("{option} cannot be had with --variant ideal; leave one out")));
        }
        let steps = spec.steps.resolve(&problem, &method, first_end)?;
        let plan = Plan { method: method.clone(), steps, rules, estimates_roundoff: spec.outputs.estimates_roundoff() };
        // A run of an earlier release goes on as it has begun.
        let may_divide =
            stored.map_or(!spec.method.is_ideal(), |stored| Population::<S>::has_written(&stored.checkpoint));
        let is_kept_together = !spec.derivatives.is_empty() && Population::is_needed(&problem, &plan);
        let mut mover = Mover::new(&problem, plan, may_divide && !is_kept_together)?.following(&derivatives)?;
        if let Some(stored) = stored {
            mover = mover.restored(&stored.checkpoint)?;
            let t = mover.time();
            if (end - t) * (t - problem.t0) < S::zero() {
                return Err(Error::invalid(format!("the run is already at t = {t}; give an --until beyond that")));
            }
        }
        let times = spec.outputs.times(&problem, end)?;
        mover.check(end, times.as_ref().unwrap_or(&Outputs::none()), rules.collisions)?;
        let mut drift = Drift::new(&problem);
        mover.population().into_iter().for_each(|population| drift.follow(&population.invariants()));
        let mut columns = Columns::new(&problem, spec, &drift, &derivatives);
        mover.population().into_iter().for_each(|population| columns.follow_bodies(population.bodies()));
        Ok(Self {
            columns,
            curve: Curve::new(&problem, mover.lead(), &drift, end),
            drift: drift.with_largest(&saved.map(Saved::errors).unwrap_or_default()),
            sampling: Sampling::new(&problem),
            notices_told: mover.lead().notices(),
            is_known_slow: false,
            is_given: false,
            keeper: None,
            is_resumed: stored.is_some(),
            problem,
            method,
            rules,
            derivatives,
            mover,
            is_kept_together,
            has_interval: spec.outputs.every.is_some(),
            end,
            first_end,
            times,
        })
    }

    fn outputs(&self, listeners: &Listeners) -> Outputs<S> {
        match (&self.times, &self.keeper) {
            (Some(times), _) => times.clone(),
            _ if listeners.writes_rows() => Outputs::steps(1),
            (_, Some(keeper)) => keeper.keeping.rows.outputs(&self.problem, self.end),
            _ if listeners.detail() == Detail::Curve => self.curve.outputs(),
            _ => Outputs::none(),
        }
    }

    fn stability_warning(&self) -> Option<Note> {
        let run = self.mover.lead();
        let (h, now) = (run.steps().fixed_size()?.to_f64(), self.mover.sample());
        let signed = h.copysign((self.end - now.t).to_f64());
        let limit = analysis::step_limit(&self.problem.system, run.method(), signed, now.t, &now.y)?;
        Some(Note::warning(format!(
            "the step {h:?} is past the stability limit of {} for this problem, which is {} at the start; the \
             solution will grow without bound",
            run.method().name(),
            readable(limit, 5)
        )))
    }

    fn unresolved_pair(&self) -> Option<Note> {
        let (card, h) = (self.mover.lead().method().card(), self.mover.lead().steps().fixed_size()?.to_f64());
        self.problem.bodies.as_ref().filter(|_| card.follows_flow)?.unresolved_pair(h, card.order).map(Note::warning)
    }

    /// How fast each component changes now. Zeros for a stiff run, whose equations would magnify its error.
    fn rates(&self, Sample { t, y, .. }: &Sample<S>) -> Vec<f64> {
        let slopes = self.problem.system.derivative(*t, y).ok().filter(|_| self.mover.statistics().jacobians == 0);
        let size = |slope: &S| if slope.is_finite() { slope.to_f64().abs() } else { 0.0 };
        slopes.map_or(vec![0.0; y.len()], |slopes| slopes.iter().map(size).collect())
    }

    /// Among several masses, a test particle conserves nothing.
    fn unmeasured_particles(&self) -> Option<Note> {
        let bodies = self.problem.bodies.as_ref()?.bodies();
        let massive = bodies.iter().filter(|body| body.gm > S::zero()).count();
        (massive > 1 && massive < bodies.len()).then(|| {
            Note::remark("the errors of the invariants leave out the bodies without mass; --verify measures theirs too")
        })
    }

    /// Outside its rows a table is a constant, which is seldom meant for a whole run.
    fn idle_tables(&self) -> impl Iterator<Item = Note> {
        let (t0, end) = (self.problem.t0, self.end);
        let is_outside = move |[first, last]: [S; 2]| t0 != end && (t0.max(end) <= first || t0.min(end) >= last);
        self.problem.tables.iter().filter(move |(_, span)| is_outside(*span)).map(move |(path, [first, last])| {
            let [t0, end, first, last] = [t0, end, *first, *last].map(|t| readable(t.to_f64(), 10));
            Note::warning(format!(
                "the run from t = {t0} to {end} lies outside {path}, whose rows go from {first} to {last}, so the table is a \
                 constant; shift its argument, or the start"
            ))
        })
    }

    fn is_gone(&self, body: usize) -> bool {
        self.mover.population().is_some_and(|population| population.is_gone(body))
    }

    /// The components that a report has, in its order.
    fn reported(&self) -> Vec<usize> {
        let (mut order, half) = (display_order(&self.problem), self.problem.y0.len() / 2);
        order.retain(|&k| self.mover.population().is_none() || !self.is_gone(k % half / 3));
        order
    }

    fn known_error(&self, sample: &Sample<S>) -> Option<KnownError> {
        let reference = self.problem.reference.as_ref().filter(|_| self.problem.end == Some(sample.t));
        let exact = self.problem.exact(sample.t).map(|exact| KnownError::Exact(distance(&exact, &sample.y)));
        exact.or(reference.map(|reference| KnownError::Reference(reference.error(&sample.y))))
    }
}

impl<S: Scalar> Engine for Typed<S> {
    fn is_resumed(&self) -> bool {
        self.is_resumed
    }

    fn names(&self) -> Vec<String> {
        let quantities = self.problem.quantities.iter().map(|quantity| quantity.name().into());
        self.problem.system.names().into_iter().chain(quantities).collect()
    }

    fn has_invariant(&self) -> bool {
        !self.problem.invariants.is_empty()
    }

    fn has_events(&self) -> bool {
        !self.problem.events.is_empty()
    }

    fn units(&self, spec: &Spec) -> Units {
        let problem = &self.problem;
        let own = problem.time_unit.map(|unit| TimeUnit { name: unit.to_string(), size: 1.0 });
        Units {
            length: problem.length_unit.map(|unit| unit.to_string()),
            time_asked: spec.until.as_deref().and_then(|until| time_unit(until, problem)).or(own),
            description: problem.units.clone(),
            axes: problem.axes.clone(),
        }
    }

    fn exact(&self, t: f64) -> Option<Vec<f64>> {
        Some(self.problem.exact(S::of(t))?.into_iter().map(S::to_f64).collect())
    }

    fn is_terminal(&self, name: &str) -> bool {
        self.problem.events.iter().any(|event| event.is_terminal() && self.problem.is_name_of(name, event))
            || (self.rules.collisions == Some(Collisions::Stop) && name.starts_with(COLLISION))
    }

    fn time(&self) -> String {
        self.mover.time().to_decimal()
    }

    fn end(&self) -> String {
        self.end.to_decimal()
    }

    fn encoded_end(&self) -> String {
        self.end.encode()
    }

    fn save_ends(&self, saved: &mut Saved) {
        (saved.end, saved.first_end) = (self.end.encode(), self.first_end.encode());
    }

    fn headings(&self) -> Vec<String> {
        self.columns.headings(&self.problem)
    }

    fn check_columns(&self, outputs: &OutputSpec, has_rows: bool) -> Result {
        if outputs.elements && self.problem.bodies.is_none() {
            Err(Error::invalid("--elements needs a problem of bodies"))
        } else if (outputs.elements || outputs.invariants) && !(has_rows || self.keeper.is_some() || self.is_resumed) {
            Err(Error::invalid(
                "--elements and --invariants add columns to the trajectory; ask for one with --every or --output",
            ))
        } else {
            Ok(())
        }
    }

    fn notes_at_start(&self) -> Vec<Note> {
        let notices = self
            .mover
            .lead()
            .notices()
            .into_iter()
            .map(Note::warning)
            .chain(self.problem.warnings.iter().map(Note::warning));
        let remarks = self.problem.remarks.iter().map(Note::remark).chain(self.unmeasured_particles());
        let together = "for the derivatives, the test particles take the same steps as all other bodies, whose last digits thus differ";
        let remarks = remarks.chain(self.is_kept_together.then(|| Note::remark(together)));
        remarks
            .chain(notices)
            .chain(self.stability_warning())
            .chain(self.unresolved_pair())
            .chain(self.idle_tables())
            .collect()
    }

    fn new_notes(&mut self, has_ended: bool) -> Vec<Note> {
        let mut new = self.mover.lead().notices();
        new.retain(|notice| {
            !self.notices_told.contains(notice) && (has_ended || !matches!(notice, Notice::BelowTolerance { .. }))
        });
        self.notices_told.extend_from_slice(&new);
        let is_warning = |notice: &Notice| {
            matches!(notice, Notice::Slow { .. } | Notice::BelowTolerance { .. } | Notice::AbsoluteTolerance { .. })
        };
        new.iter().map(|notice| if is_warning(notice) { Note::warning(notice) } else { Note::remark(notice) }).collect()
    }

    fn show_start(&self, observer: &mut dyn Observer) {
        if observer.detail() == Detail::Curve {
            let now = self.mover.sample();
            observer.point(&show(&self.problem, PointKind::Start, now.t, &now.y, &mut Vec::new()));
        }
    }

    fn advance(&mut self, listeners: &mut Listeners) -> Result<Stop> {
        let outputs = self.outputs(listeners);
        // A step that was given up for a pause comes again.
        self.curve.end_step();
        let is_spread = self.keeper.as_ref().is_some_and(|keeper| matches!(keeper.keeping.rows, Rows::Spread(_)));
        let rows = FreeRows {
            at_each_step: self.times.is_none() && (listeners.writes_rows() || (is_spread && !self.end.is_finite())),
            at_the_end: self.has_interval || (is_spread && self.times.is_none()),
        };
        let Self { problem, mover, end, columns, keeper, drift, sampling, curve, is_known_slow, .. } = self;
        let (end, last_time, values) = (*end, mover.time(), Vec::new());
        let mut watcher = Watcher {
            listeners,
            problem,
            end,
            rows,
            columns,
            keeper: keeper.as_mut(),
            drift,
            sampling,
            curve,
            last_time,
            values,
            is_known_slow,
        };
        Ok(match mover.run(end, &outputs, &mut watcher)? {
            Stop::Event(name) => Stop::Event(problem.name_of_stop(name, mover.time(), &mover.sample().y)),
            stop => stop,
        })
    }

    fn verify(&self, saved: &Saved, observer: &mut dyn Observer) -> Result<Option<Verification>> {
        let (Self { problem, method, mover: run, end, .. }, spec) = (self, &saved.spec);
        // No other run has the indicator that has stopped this one.
        let is_cut = saved.stopped_by.as_ref().is_some_and(|name| !self.is_terminal(name));
        let (end, events) = (if is_cut { run.time() } else { *end }, saved.events.count());
        let (derivatives, is_given) = (&self.derivatives, self.is_given);
        let subject = Subject { spec, problem, method, derivatives, run, end, is_cut, events, is_given };
        if !spec.outputs.verify && subject.seconds() > SHORT_RUN {
            return Ok(None);
        }
        let order = self.reported();
        let reordered = |values: &[f64]| order.iter().map(|&k| values[k]).collect();
        Ok(subject.verify(spec.outputs.verify, observer)?.map(|found| Verification {
            errors: reordered(&found.errors),
            sizes: reordered(&found.sizes),
            ..found
        }))
    }

    fn largest_errors(&self) -> Vec<f64> {
        self.drift.errors().iter().map(|error| error.largest).collect()
    }

    fn checkpoint(&mut self) -> Checkpoint {
        self.mover.checkpoint()
    }

    fn report(&self, saved: &Saved) -> Report {
        let (run, sample, names) = (self.mover.lead(), self.mover.sample(), self.problem.system.names());
        // On a copy: the end is no part of the way that a longer run would take.
        let mut drift = self.drift.clone();
        drift.record(&sample);
        let component = |k: usize| Component { name: names[k].clone(), number: Number::new(sample.y[k]) };
        let output = |quantity: &Quantity<S>| Component {
            name: quantity.name().into(),
            number: Number::new(quantity.evaluate(sample.t, &sample.y)),
        };
        let bodies = self.problem.bodies.iter().flat_map(|bodies| bodies.bodies()).enumerate();
        let (order, rates) = (self.reported(), self.rates(&sample));
        let date = |t: S| sky::date_text(self.problem.julian_date(t)?);
        let step = self.mover.step_size().min((sample.t - self.problem.t0).abs()).to_f64();
        Report {
            status: Status::Interrupted,
            t: Number::new(sample.t),
            date: date(sample.t),
            start_date: date(self.problem.t0),
            time_unit: self.problem.time_unit.map(|unit| unit.to_string()),
            units: self.units(&saved.spec),
            state: order.iter().copied().map(component).collect(),
            outputs: self.problem.quantities.iter().map(output).collect(),
            sensitivities: sensitivities(&self.derivatives, &self.problem, &order, &sample),
            transition: transition(&self.derivatives, &sample),
            chaos: sample.chaos.clone(),
            bodies: bodies.filter(|&(n, _)| !self.is_gone(n)).map(|(_, body)| body.name.clone()).collect(),
            forces: self.problem.bodies.iter().flat_map(|bodies| bodies.force_names()).collect(),
            on_own_steps: self.mover.population().map_or(0, Population::on_own_steps),
            method: run.method().card(),
            is_conservative: self.problem.is_conservative(),
            precision: saved.spec.working_precision(),
            steps: run.steps().to_string(),
            step_size: run.steps().fixed_size().is_none().then(|| self.mover.step_size().to_f64()),
            statistics: self.mover.statistics(),
            seconds: saved.seconds,
            invariants: drift.errors().to_vec(),
            known_error: self.known_error(&sample),
            roundoff: super::columns::largest_roundoff(&sample),
            truncation: None,
            verification: None,
            sizes: order.iter().map(|&k| sample.y[k].to_f64().abs() + step * rates[k]).collect(),
            roundoffs: order.iter().filter_map(|&k| sample.roundoff.get(k)).map(|error| error.to_f64()).collect(),
            notes: Vec::new(),
            events: saved.events.clone(),
            epsilon: S::epsilon().to_f64(),
            bits: S::BITS,
        }
    }

    fn keeping(mut self: Box<Self>, keeping: Keeping) -> Result<Box<dyn Engine>> {
        self.mover.check(self.end, &keeping.rows.outputs(&self.problem, self.end), self.rules.collisions)?;
        if keeping.solution {
            self.mover = self.mover.with_solution();
        }
        self.keeper = Some(Keeper::new(keeping));
        Ok(self)
    }

    fn take_record(&mut self) -> Record {
        self.keeper.as_mut().map(Keeper::take).unwrap_or_default()
    }

    fn polynomials(&self) -> Result<Option<Polynomials>> {
        Ok(self.mover.lead().solution().map(methods::insight::polynomials).transpose()?)
    }

    fn probe(&self, probe: Probe, t: f64, y: &[f64]) -> Result<Vec<f64>> {
        probe.of(&self.problem, S::of(t), &y.iter().map(|&y| S::of(y)).collect::<Vec<S>>())
    }

    fn now(&self) -> Vec<f64> {
        let Sample { t, y, .. } = self.mover.sample();
        [t].into_iter().chain(y).map(S::to_f64).collect()
    }

    fn statistics(&self) -> Statistics {
        self.mover.statistics()
    }

    fn method(&self) -> &Method {
        self.mover.lead().method()
    }

    fn aim_at(&mut self, end: f64) {
        self.end = S::of(end);
    }
}
