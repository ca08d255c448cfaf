//! Many runs of one problem, from perturbed starts or over a parameter.

mod moments;
mod result;
mod trend;

use std::ops::{ControlFlow, Range};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use fparith::{Real, Scalar};
use methods::{Indicators, Integrator, Method, Observer, Outputs, Sample, Statistics, Steps, Stop, Structure};
use problems::Problem;
use rayon::prelude::*;

use crate::accuracy::in_wide_type;
use crate::{Drift, Error, norm};
pub use moments::Moments;
pub use result::{Axis, EnsembleResult, Member, Snapshot};
pub use trend::DriftVerdict;

const MAX_SAMPLES: usize = 1_000_000;
const MAX_MEMBERS: u64 = 10_000_000;

/// The arithmetic in which the members run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Arithmetic {
    /// The problem's own.
    #[default]
    Plain,
    /// The wide type for all but the equations: the least round-off that any implementation could have.
    Ideal,
    /// The wide type for everything.
    Wide,
}

/// A member's problem, method and steps.
pub type Setup<S> = (Problem<S>, Method, Steps<S>);

/// The plan of an ensemble. A member depends only on its number and the seed.
///
/// ```
/// use methods::{Method, Steps};
///
/// let orbit = problems::named::<f64>("kepler", &mut problems::Settings::new())?;
/// let setup = |_member| Ok((orbit.clone(), Method::named("gauss16").unwrap(), Steps::fixed(0.125)));
/// let ensemble = analysis::Ensemble::new(100.0, 10).with_perturbation(1e-6);
/// let halves = ensemble.run(0..8, &setup, &|| ())?.merge(ensemble.run(8..16, &setup, &|| ())?)?;
/// assert_eq!(halves, ensemble.run(0..16, &setup, &|| ())?);
/// assert!(halves.jumps().deviation() < 1e-14);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Ensemble<S = f64> {
    end: S,
    samples: usize,
    label: String,
    specification: Option<String>,
    seed: u64,
    perturbation: f64,
    arithmetic: Arithmetic,
    roundoff: bool,
    reference: bool,
    fates: Option<Fates<S>>,
    interruption: Interruption,
}

/// Stops every member at its next step, once it is set.
#[derive(Clone, Debug, Default)]
struct Interruption(Arc<AtomicBool>);

impl Interruption {
    fn has_come(&self) -> bool {
        self.0.load(Relaxed)
    }
}

impl<S: Scalar> Observer<S> for &Interruption {
    fn step(&mut self, _: &Integrator<S>) -> ControlFlow<()> {
        if self.has_come() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

/// What an ensemble of fates has.
#[derive(Clone, Debug)]
struct Fates<S> {
    axes: Vec<Axis>,
    indicators: Option<Indicators<S>>,
}

/// SplitMix64, by Steele, Lea and Flood.
fn mix(state: u64) -> u64 {
    let z = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// Not generic, so that the thread pool's code is compiled once.
fn run_all(
    members: Range<u64>,
    one: &(dyn Fn(u64) -> EnsembleResult + Sync),
    empty: &(dyn Fn() -> EnsembleResult + Sync),
    interruption: &Interruption,
) -> EnsembleResult {
    let numbers: Vec<u64> = members.collect();
    let members = numbers.into_par_iter().with_max_len(1).take_any_while(|_| !interruption.has_come());
    members.map(one).reduce(empty, EnsembleResult::absorb)
}

/// A run in any precision, as the statistics see it.
trait Runner<W> {
    /// The state and its estimated round-off at a time.
    fn reach(&mut self, t: W, interruption: &Interruption) -> Result<(Vec<W>, Vec<f64>), String>;
    fn last(&self) -> (f64, Vec<f64>, Statistics);
}

impl<T: Scalar, W: Scalar> Runner<W> for Integrator<T> {
    fn reach(&mut self, t: W, mut interruption: &Interruption) -> Result<(Vec<W>, Vec<f64>), String> {
        match self.run(T::of(t), &Outputs::none(), &mut interruption).map_err(|error| error.to_string())? {
            Stop::Event(name) => return Err(format!("the event `{name}` stopped it at t = {}", self.time())),
            Stop::Cancelled => return Err("it was interrupted".into()),
            _ => {}
        }
        let sample = self.sample();
        Ok((sample.wide().into_iter().map(W::of).collect(), sample.roundoff.iter().map(|x| x.to_f64()).collect()))
    }

    fn last(&self) -> (f64, Vec<f64>, Statistics) {
        (self.time().to_f64(), self.state().iter().map(|y| y.to_f64()).collect(), self.statistics())
    }
}

impl<S: Scalar> Fates<S> {
    fn find(
        &self,
        (problem, method, steps): &Setup<S>,
        end: S,
        mut interruption: &Interruption,
        result: &mut EnsembleResult,
        member: &mut Member,
    ) -> Result<(), methods::Error> {
        let mut run = self
            .indicators
            .iter()
            .cloned()
            .try_fold(problem.integrator(method, steps.clone())?, Integrator::with_indicators)?;
        let outcome = run.run(end, &Outputs::none(), &mut interruption);
        let (Sample { t, y, chaos, .. }, work) = (run.sample(), run.statistics());
        (member.t, member.state) = (Some(t.to_f64()), y.iter().map(|y| y.to_f64()).collect());
        result.work = [work.steps, work.iterations, work.fixed_points];
        member.stop = if let Stop::Event(name) = outcome? { Some(problem.name_of_stop(name, t, &y)) } else { None };
        member.survived = Some((t - problem.t0).to_f64().abs());
        member.megno = chaos.as_ref().and_then(|chaos| chaos.megno).filter(|megno| megno.is_finite());
        member.lyapunov = chaos.and_then(|chaos| Some(chaos.exponents.first()?.value)).filter(|rate| rate.is_finite());
        Ok(())
    }
}

impl<S: Scalar> Ensemble<S> {
    /// Runs to `end`, sampled at so many equally spaced times.
    pub fn new(end: S, samples: usize) -> Self {
        Self {
            end,
            samples,
            label: String::new(),
            specification: None,
            seed: 0,
            perturbation: 0.0,
            arithmetic: Arithmetic::Plain,
            roundoff: false,
            reference: false,
            fates: None,
            interruption: Interruption::default(),
        }
    }

    /// Describes the members' setup, so that results with another description are not merged with these.
    pub fn with_label(self, label: &str) -> Self {
        Self { label: label.into(), ..self }
    }

    /// Adds to the label. Two results that both have such a text are merged only if it is the same.
    pub fn with_specification(self, text: &str) -> Self {
        Self { specification: Some(text.into()), ..self }
    }

    /// Seeds the perturbations.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Multiplies each component of each start by `1 + size x`, with `x` uniform in [-1, 1].
    pub fn with_perturbation(self, size: f64) -> Self {
        Self { perturbation: size, ..self }
    }

    /// Chooses the arithmetic of the members.
    pub fn with_arithmetic(self, arithmetic: Arithmetic) -> Self {
        Self { arithmetic, ..self }
    }

    /// Also estimates each member's round-off.
    pub fn with_roundoff(self) -> Self {
        Self { roundoff: true, ..self }
    }

    /// Also runs each member in the wide type, with the same method and steps. At a fixed step, the global error
    /// against that run is the true round-off error.
    pub fn with_reference(self) -> Self {
        Self { reference: true, ..self }
    }

    /// Asks what becomes of each member, and takes no statistics of errors: an event that stops one is its result, and so
    /// are its `indicators`. The members run through the values of these `axes`, the first fastest; two make a map.
    pub fn of_fates(self, axes: Vec<Axis>, indicators: Option<Indicators<S>>) -> Self {
        Self { fates: Some(Fates { axes, indicators }), ..self }
    }

    /// Once this flag is set, the members that have not ended are left out of the result.
    #[doc(hidden)]
    pub fn interrupted_by(self, flag: Arc<AtomicBool>) -> Self {
        Self { interruption: Interruption(flag), ..self }
    }

    /// Runs the members with these numbers on all cores, and calls `progress` after each. One that fails is noted in
    /// the result, and the others go on.
    ///
    /// # Errors
    /// There are no members or samples, or more than 10⁷ or 10⁶; or the perturbation is not finite.
    pub fn run(
        &self,
        members: Range<u64>,
        setup: &(dyn Fn(u64) -> Result<Setup<S>, String> + Sync),
        progress: &(dyn Fn() + Sync),
    ) -> Result<EnsembleResult, Error> {
        if !(1..=MAX_MEMBERS).contains(&members.end.saturating_sub(members.start))
            || !(1..=MAX_SAMPLES).contains(&self.samples)
            || !self.perturbation.is_finite()
        {
            return Err(Error::invalid(
                "the ensemble",
                format!("it needs 1 to {MAX_MEMBERS} members, 1 to {MAX_SAMPLES} samples and a finite perturbation"),
            ));
        }
        let Self {
            end, samples, label, specification, seed, perturbation, arithmetic, roundoff, reference, fates, ..
        } = self;
        let identity = format!(
            "{label}; {} bits; until {}; {samples} samples; seed {seed}; perturbation {perturbation:e}; {arithmetic:?}; round-off {roundoff}; reference {reference}",
            S::BITS,
            end.to_decimal()
        );
        let identity = if fates.is_some() { identity + "; fates" } else { identity };
        let empty = || EnsembleResult::new(identity.clone(), specification.clone());
        let one = |number: u64| {
            let (mut result, mut member) = (empty(), Member::default());
            if let Err(failure) = setup(number).and_then(|setup| self.follow(number, setup, &mut result, &mut member)) {
                (result, member.failure) = (EnsembleResult { names: result.names, ..empty() }, Some(failure));
            }
            if self.interruption.has_come() {
                return empty();
            }
            result.members.insert(number, member);
            progress();
            result
        };
        let result = run_all(members, &one, &empty, &self.interruption);
        Ok(EnsembleResult { axes: fates.as_ref().map(|fates| fates.axes.clone()), ..result })
    }

    fn start(
        &self,
        (problem, method, steps): &Setup<S>,
        arithmetic: Arithmetic,
        roundoff: bool,
    ) -> Result<Box<dyn Runner<S::Wide>>, String> {
        fn boxed<T: Scalar, W: Scalar>(
            run: Result<Integrator<T>, methods::Error>,
            roundoff: bool,
        ) -> Result<Box<dyn Runner<W>>, String> {
            Ok(Box::new(
                if roundoff { run.and_then(Integrator::with_roundoff) } else { run }
                    .map_err(|error| error.to_string())?,
            ))
        }
        let system = match arithmetic {
            Arithmetic::Plain => return boxed(problem.integrator(method, steps.clone()), roundoff),
            Arithmetic::Ideal => Some(problem.system.widened()),
            Arithmetic::Wide => problem.system.promoted(),
        };
        let system = system.filter(|_| problem.events.is_empty() && S::Wide::BITS > S::BITS);
        let system =
            system.ok_or("a run in the wide type needs a precision other than dd, generic equations, and no events")?;
        boxed(in_wide_type(problem, system).integrator(method, steps.cast()), roundoff)
    }

    fn follow(
        &self,
        number: u64,
        mut setup: Setup<S>,
        result: &mut EnsembleResult,
        member: &mut Member,
    ) -> Result<(), String> {
        let Problem { y0, parameters, .. } = &mut setup.0;
        for (k, y) in y0.iter_mut().enumerate().filter(|(k, _)| parameters.binary_search(k).is_err()) {
            let uniform = (mix(mix(mix(self.seed) ^ number) ^ k as u64) >> 11) as f64 / (1u64 << 52) as f64 - 1.0;
            *y += *y * (self.perturbation * uniform);
        }
        let (problem, d) = (&setup.0, setup.0.y0.len());
        result.names = problem.system.names();
        if let Some(fates) = &self.fates {
            return fates.find(&setup, self.end, &self.interruption, result, member).map_err(|error| error.to_string());
        }
        let positions =
            if matches!(problem.system.structure(), Structure::FirstOrder | Structure::MassMatrix) { d } else { d / 2 };
        let mut run = self.start(&setup, self.arithmetic, self.roundoff)?;
        let mut reference = self.reference.then(|| self.start(&setup, Arithmetic::Wide, false)).transpose()?;
        let (mut drift, mut last_error) = (Drift::new(problem), 0.0);
        let outcome = (1..=self.samples).try_for_each(|sample| {
            let t = if sample == self.samples {
                self.end
            } else {
                problem.t0 + (self.end - problem.t0) * sample as f64 / self.samples as f64
            };
            let mut snapshot = Snapshot { elapsed: (t - problem.t0).to_f64().abs(), ..Snapshot::default() };
            let (y, roundoff) = run.reach(Real::of(t), &self.interruption)?;
            drift.record_wide(Real::of(t), &y);
            if let Some(energy) = drift.first_signed_error() {
                snapshot.energy_error.push(energy);
                result.push_jump(energy - std::mem::replace(&mut last_error, energy));
            }
            let estimate = roundoff.get(..positions).map_or(f64::NAN, |roundoff| norm(roundoff.iter().copied()));
            snapshot.estimate.push(estimate);
            if let Some(reference) = &mut reference {
                let error = norm(
                    reference
                        .reach(Real::of(t), &self.interruption)?
                        .0
                        .iter()
                        .zip(&y)
                        .take(positions)
                        .map(|(&a, &b)| (a - b).to_f64()),
                );
                snapshot.global_error.push(error);
                snapshot.quality.push(libm::log10(estimate / error));
            }
            result.snapshots.push(snapshot);
            Ok(())
        });
        let (t, state, work) = run.last();
        (member.t, member.state, result.work) = (Some(t), state, [work.steps, work.iterations, work.fixed_points]);
        outcome
    }
}
