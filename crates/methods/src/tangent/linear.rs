//! The equations of tangents under Gauss. They are linear, and the run's converged stages are their
//! [surroundings](Surrounded), so no stage of the state is solved for twice.
//!
//! Where there is machine code, all that depends on those stages alone is worked out once a step, for all tangents.

use std::sync::{Arc, Mutex, PoisonError};

use fparith::tape::{Staged, Traced};
use fparith::{Dual, LANES, Lanes, Real, Scalar, Scratch, Vector};

use super::Slopes;
use super::slopes::Varied;
use crate::machine::{Buffer, Kernel, MOST_OPERATIONS, TracedBuffer, places};
use crate::stepper::Stepper;
use crate::system::{Code, Equations, Failure, Function, Nesting, Surrounded, Use};

/// What the tangents of a run share.
pub(crate) struct Linear<S: Scalar> {
    dimension: usize,
    /// The two functions of a nested iteration, if the run has those.
    nested: Option<[Change<S>; 2]>,
    /// Of those, one after the other, or else of the main function; and the code of its first stage.
    staged: Option<(Arc<Staged>, Kernel)>,
    /// What that has given, for each block of eight stages.
    prepared: Vec<Lanes<S>>,
    /// The state at the start of the step, where the round-off of the slopes is measured.
    start: Arc<Mutex<Vec<S>>>,
}

/// That of a function along a tangent, from the tangent followed by the state.
type Change<S> = Arc<dyn Function<S>>;

/// One by dual numbers, of a function that reads the first `len` components of each.
struct ByDuals<S: Scalar> {
    varied: Varied<S>,
    dimension: usize,
    len: usize,
}

impl<S: Scalar> ByDuals<S> {
    fn of(varied: &Varied<S>, dimension: usize, len: usize) -> Change<S> {
        Arc::new(Self { varied: varied.without_parameter(), dimension, len })
    }

    #[inline(always)]
    fn along<R: Real, T>(&self, x: &[R], out: &mut [R], evaluate: impl FnOnce(&[Dual<R>], &mut [Dual<R>]) -> T) -> T {
        let mut duals = Scratch::new(self.len + out.len());
        let (point, slopes) = duals.split_at_mut(self.len);
        (0..self.len).for_each(|k| point[k] = Dual::new(x[self.dimension + k], x[k]));
        let outcome = evaluate(point, slopes);
        out.iter_mut().zip(slopes).for_each(|(out, slope)| *out = slope.derivative());
        outcome
    }
}

impl<S: Scalar> Function<S> for ByDuals<S> {
    fn scalar(&self, _: S, _: &[S], _: &mut [S]) -> Result<(), Failure> {
        Err("this function takes lanes only".into())
    }

    fn lanes(&self, t: &Lanes<S>, x: &[Lanes<S>], out: &mut [Lanes<S>], active: usize) -> Result<(), Failure> {
        self.along(x, out, |point, slopes| self.varied.lanes(t, point, slopes, active));
        Ok(())
    }

    fn traced(&self, t: Traced, x: &[Traced], out: &mut [Traced]) -> bool {
        self.along(x, out, |point, slopes| self.varied.traced(t, point, slopes))
    }
}

/// How a function is recorded for machine code.
enum Tracing {
    Not,
    Directly,
    /// Its results begin at this one of the second stage's.
    InStages(Arc<Staged>, usize),
}

/// One function of a tangent. It finds its surroundings after the tangent: the stages, what is prepared of them, and the
/// slopes' derivatives by the parameter if there is one.
struct OnStages<S: Scalar> {
    change: Change<S>,
    tracing: Tracing,
    dimension: usize,
    /// The first component that the function writes.
    writes_from: usize,
    is_forced: bool,
}

impl<S: Scalar> OnStages<S> {
    fn add_forcing<R: Real>(&self, x: &[R], out: &mut [R]) {
        if self.is_forced {
            out.iter_mut()
                .zip(&x[x.len() - self.dimension + self.writes_from..])
                .for_each(|(out, &forcing)| *out += forcing);
        }
    }
}

impl<S: Scalar> Function<S> for OnStages<S> {
    fn scalar(&self, _: S, _: &[S], _: &mut [S]) -> Result<(), Failure> {
        Err("this function takes lanes only".into())
    }

    fn lanes(&self, t: &Lanes<S>, x: &[Lanes<S>], out: &mut [Lanes<S>], active: usize) -> Result<(), Failure> {
        self.change.lanes(t, x, out, active)?;
        self.add_forcing(x, out);
        Ok(())
    }

    fn traced(&self, t: Traced, x: &[Traced], out: &mut [Traced]) -> bool {
        let d = self.dimension;
        match &self.tracing {
            Tracing::InStages(staged, first) => {
                let mut results = vec![Traced::zero(); first + out.len()];
                staged.second(&x[2 * d..], &x[..d], &mut results);
                out.copy_from_slice(&results[*first..]);
            }
            Tracing::Directly if self.change.traced(t, x, out) => {}
            _ => return false,
        }
        self.add_forcing(x, out);
        true
    }
}

/// The main function at the start of the step.
struct AtStart<S: Scalar> {
    slopes: Slopes<S>,
    start: Arc<Mutex<Vec<S>>>,
}

impl<S: Scalar> Function<S> for AtStart<S> {
    fn scalar(&self, t: S, x: &[S], out: &mut [S]) -> Result<(), Failure> {
        let slopes = self.slopes.along(t, S::zero(), &self.start.lock().unwrap_or_else(PoisonError::into_inner), x);
        out.copy_from_slice(&slopes[x.len() - out.len()..]);
        Ok(())
    }
}

/// The velocities on stages; where the round-off is measured, they count for nothing.
struct Velocities<S: Scalar>(OnStages<S>);

impl<S: Scalar> Function<S> for Velocities<S> {
    fn scalar(&self, _: S, _: &[S], out: &mut [S]) -> Result<(), Failure> {
        out.fill(S::zero());
        Ok(())
    }

    fn lanes(&self, t: &Lanes<S>, x: &[Lanes<S>], out: &mut [Lanes<S>], active: usize) -> Result<(), Failure> {
        self.0.lanes(t, x, out, active)
    }

    fn traced(&self, t: Traced, x: &[Traced], out: &mut [Traced]) -> bool {
        self.0.traced(t, x, out)
    }
}

/// A function that is zero.
struct Nothing;

impl<S: Scalar> Function<S> for Nothing {
    fn scalar(&self, _: S, _: &[S], out: &mut [S]) -> Result<(), Failure> {
        out.fill(S::zero());
        Ok(())
    }
}

impl<S: Scalar> Linear<S> {
    #[inline(never)]
    pub fn new(run: &Equations<S>) -> Self {
        let nested = run.nesting.as_ref().and_then(|nesting| nesting.changes.clone());
        let main = [ByDuals::of(&Slopes::new(run, None).main, run.dimension, run.dimension)];
        let functions = nested.as_ref().map_or(&main[..], |parts| parts);
        let staged = if const { S::BITS == 53 } { Self::in_stages(run, functions) } else { None };
        Self { dimension: run.dimension, nested, staged, prepared: Vec::new(), start: Arc::default() }
    }

    fn in_stages(run: &Equations<S>, functions: &[Change<S>]) -> Option<(Arc<Staged>, Kernel)> {
        let (d, width, target) = (run.dimension, run.main_part().len(), run.target.filter(|_| run.is_pure)?);
        (d <= crate::implicit::gauss::MOST_COMPILED).then_some(())?;
        let formula = |fixed: &[Traced], tangent: &[Traced], out: &mut [Traced]| {
            let x = [tangent, &fixed[1..]].concat();
            functions.iter().zip(out.chunks_mut(width)).all(|(function, out)| function.traced(fixed[0], &x, out))
        };
        let staged = Staged::new(MOST_OPERATIONS, [1 + d, d, functions.len() * width], &formula)?;
        let kernel = Kernel::new(target, MOST_OPERATIONS, &mut || {
            let fixed = [TracedBuffer::of_lanes(0, 1).values, TracedBuffer::of_lanes(1, d).values].concat();
            let mut rows = places(2, LANES * staged.count());
            rows.chunks_mut(LANES).zip(staged.first(&fixed)).for_each(|(row, value)| value.store(row));
            Some(())
        })?;
        Some((Arc::new(staged), kernel))
    }

    fn count_prepared(&self) -> usize {
        self.staged.as_ref().map_or(0, |(staged, _)| staged.count())
    }

    /// The equations of a tangent with these slopes; and those that give its forcing, if it has one. Its stages
    /// are iterated until they are [`near_enough`](Surrounded::near_enough).
    #[inline(never)]
    pub fn equations(
        &self,
        run: &Equations<S>,
        slopes: Slopes<S>,
        near_enough: f64,
    ) -> (Equations<S>, Option<Equations<S>>) {
        let (dimension, n, is_forced) = (run.dimension, run.main_part().start, slopes.is_forced());
        let on_stages = |change: Change<S>, first_result: Option<usize>| {
            let tracing = match (&self.staged, first_result) {
                (Some((staged, _)), Some(first)) => Tracing::InStages(staged.clone(), first),
                (Some(_), None) => Tracing::Directly,
                (None, _) => Tracing::Not,
            };
            OnStages { change, tracing, dimension, writes_from: n, is_forced }
        };
        let like_run = |main: Arc<dyn Function<S>>, velocity| Equations {
            velocity,
            is_pure: run.is_pure,
            target: run.target,
            epsilon: slopes.epsilon,
            ..Equations::new(run.structure, dimension, main)
        };
        let partial = |varied: &Varied<S>| varied.by_parameter.clone().unwrap_or(Arc::new(Nothing));
        let forcing = is_forced.then(|| {
            let mut forcing =
                like_run(partial(&slopes.main), Some(slopes.velocity.as_ref().map_or(Arc::new(Nothing), partial)));
            forcing.code = Code::of_main(&forcing, run.text.as_ref().map_or(0, |text| text.operations()));
            forcing.prepare(Use::Lanes);
            forcing
        });
        let count = dimension + self.count_prepared() + if is_forced { dimension } else { 0 };
        let velocities =
            |velocity| Velocities(OnStages { writes_from: 0, ..on_stages(ByDuals::of(velocity, dimension, n), None) });
        let velocity = slopes.velocity.as_ref().map(|velocity| Arc::new(velocities(velocity)) as _);
        let function =
            Arc::new(on_stages(ByDuals::of(&slopes.main, dimension, dimension), self.nested.is_none().then_some(0)));
        let equations = Equations {
            surrounded: Some(Surrounded { count, source: None, function, near_enough }),
            nesting: self.nested.clone().map(|[weak, with_strong]| Nesting {
                weak: Arc::new(on_stages(weak, Some(0))),
                with_strong: Arc::new(OnStages { is_forced: false, ..on_stages(with_strong, Some(n)) }),
                changes: None,
            }),
            // The error of each component counts against the largest.
            kin: [0..n, n..dimension].into_iter().filter(|half| !half.is_empty()).map(Vec::from_iter).collect(),
            calls: run.calls.clone(),
            ..like_run(Arc::new(AtStart { slopes: slopes.clone(), start: self.start.clone() }), velocity)
        };
        (equations, forcing)
    }

    /// Turns to the step that the run's stepper has just taken from `start`.
    #[inline]
    pub fn prepare(&mut self, run: &dyn Stepper<S>, start: &[S]) {
        start.clone_into(&mut self.start.lock().unwrap_or_else(PoisonError::into_inner));
        let (times, count) = (run.stage_times(), self.count_prepared());
        let Some((_, kernel)) = self.staged.as_ref().filter(|_| const { S::BITS == 53 } && count > 0) else { return };
        self.prepared.resize(times.len() * count, Lanes::zero());
        let rows = run.stages().chunks_exact(run.stages().len() / times.len());
        for ((t, stages), prepared) in times.chunks(1).zip(rows).zip(self.prepared.chunks_exact_mut(count)) {
            kernel.run([Buffer::input(t), Buffer::input(stages), Buffer::output(prepared)]);
        }
    }

    /// Gives the stepper of a tangent its surroundings in that step.
    #[inline]
    pub fn surround(&self, run: &dyn Stepper<S>, forcing: Option<&Equations<S>>, tangent: &mut dyn Stepper<S>) {
        let (d, times, count) = (self.dimension, run.stage_times(), self.count_prepared());
        for (block, stages) in run.stages().chunks_exact(run.stages().len() / times.len()).enumerate() {
            let (own_stages, rest) = tangent.surroundings(block).split_at_mut(d);
            own_stages.copy_from_slice(&stages[..d]);
            rest[..count].copy_from_slice(&self.prepared[block * count..][..count]);
            if let Some(forcing) = forcing {
                let (of_positions, of_rest) = rest[count..].split_at_mut(forcing.main_part().start);
                if !of_positions.is_empty() {
                    forcing.velocity_lanes(&times[block], &stages[of_positions.len()..d], of_positions, LANES);
                }
                forcing.evaluate_lanes(&times[block], &stages[..d], of_rest, LANES);
            }
        }
    }
}
