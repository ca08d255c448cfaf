//! Indicators of chaos: what is asked for, how a run keeps them, and what they show.

use fparith::Scalar;

use super::bundle::{Bundle, Factors};
use super::follower::Follower;
use super::megno::{Integrals, Quadrature, Stretch};
use crate::Error;
use crate::archive::Archive;
use crate::driver::solver::Solver;
use crate::insight::MEGNO_LIMIT;
use crate::state::{largest, uneven};
use crate::stepper::Span;
use crate::tangent::Seed;

/// Growth counts as exponential if its rate is so many standard errors, and its logarithm in the second half of the run
/// is the next. That of regular motion is ln 2.
const SIGNIFICANT: f64 = 3.0;
const LATE_GROWTH: f64 = 3.0;
/// A mean MEGNO above this also stands for the first. Growth like the square of the time gives 4.
const CHAOTIC_MEGNO: f64 = 5.0;
/// Velocities that are further than this factor from the positions are taken for an accident of the start.
const MOST_PACE: f64 = 1e12;

/// Which indicators of chaos to measure: see [`Integrator::with_indicators`](crate::Integrator::with_indicators).
///
/// Lengths are Euclidean, in all components as they stand. The tangents start in fixed directions that have nothing to do
/// with any problem, but for the size of its velocities beside its positions; those of a whole spectrum start along the axes.
#[derive(Clone, Debug)]
pub struct Indicators<S = f64> {
    has_megno: bool,
    exponents: usize,
    direction: Option<Vec<S>>,
    limit: Option<f64>,
    constants: Vec<usize>,
}

impl<S> Default for Indicators<S> {
    fn default() -> Self {
        Self { has_megno: false, exponents: 0, direction: None, limit: None, constants: Vec::new() }
    }
}

impl<S: Scalar> Indicators<S> {
    /// Adds the mean MEGNO.
    pub fn with_megno(self) -> Self {
        Self { has_megno: true, ..self }
    }

    /// Adds so many of the largest Lyapunov exponents.
    pub fn with_exponents(self, count: usize) -> Self {
        Self { exponents: count, ..self }
    }

    /// Starts the tangent of MEGNO, and the first of the exponents, in this direction.
    pub fn along(self, direction: impl IntoIterator<Item = S>) -> Self {
        Self { direction: Some(direction.into_iter().collect()), ..self }
    }

    /// Adds the mean MEGNO, and stops the run after the step in which that first passes `limit`, with a
    /// [`Stop::Event`](crate::Stop::Event) such as `MEGNO > 10`.
    pub fn stopping_above(self, limit: f64) -> Self {
        Self { has_megno: true, limit: Some(limit), ..self }
    }

    /// Says that these components are parameters, and no part of the motion.
    #[doc(hidden)]
    pub fn without(self, constants: impl IntoIterator<Item = usize>) -> Self {
        Self { constants: constants.into_iter().collect(), ..self }
    }

    /// Of the tangents.
    pub(super) fn count(&self) -> usize {
        self.exponents.saturating_add(usize::from(self.has_megno))
    }

    /// For a state `y` that begins with so many `positions`, and of which the algebraic equations leave some components `free`.
    pub(super) fn seeds(&self, y: &[S], positions: usize, free: usize) -> Result<Vec<Seed<S>>, Error> {
        let (d, [reach, speed]) =
            (y.len(), [&y[..positions], &y[positions..]].map(|half| largest(half.iter().copied())));
        // So the direction does not depend on the unit of time.
        let pace = Some(speed / reach).filter(|pace| (1.0 / MOST_PACE..MOST_PACE).contains(pace)).unwrap_or(1.0);
        let moving: Vec<usize> = (0..d).filter(|k| !self.constants.contains(k)).collect();
        let most = free - (d - moving.len()).min(free);
        let is_sound = |direction: &Vec<S>| direction.len() == d && direction.iter().all(|x| x.is_finite());
        if self.exponents > most {
            return Err(Error::invalid("the Lyapunov exponents", format!("this system has {most}; ask for no more")));
        } else if !self.direction.iter().all(is_sound) {
            return Err(Error::invalid("the direction of the tangent", format!("it must be {d} finite numbers")));
        } else if self.limit.is_some_and(|limit| !(limit > 0.0 && limit.is_finite())) {
            return Err(Error::invalid("the limit on MEGNO", "it must be positive and finite, such as 10"));
        }
        let start = |i: usize, is_axis: bool| {
            let mut start = vec![S::zero(); d];
            for (n, &k) in moving.iter().enumerate() {
                start[k] = S::of(if is_axis {
                    f64::from(n == i)
                } else {
                    uneven(n, i as u64 + 1) * if k < positions { 1.0 } else { pace }
                });
            }
            let start = self.direction.clone().filter(|_| i == 0).unwrap_or(start);
            Seed { name: "the start".into(), start, variation: None, is_indicator: true }
        };
        let are_axes = self.exponents == moving.len() && self.direction.is_none();
        Ok(self
            .has_megno
            .then(|| start(0, false))
            .into_iter()
            .chain((0..self.exponents).map(|i| start(i, are_axes)))
            .collect())
    }
}

/// A mean rate of growth since the start.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Exponent {
    /// In the inverse unit of time. It is minus infinity if the motion has lost that direction, as a slide does.
    pub value: f64,
    /// From the scatter of 32 to 64 stretches of the run; infinite at first. It leaves out the bias of a short run.
    pub standard_error: f64,
}

/// What the [`Indicators`] show.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Chaos {
    /// The mean MEGNO, if it was asked for. It tends to 2 for regular motion whose periods depend on its amplitude, and
    /// to 0 for harmonic motion. In chaos it grows as half the largest exponent times the time.
    pub megno: Option<f64>,
    /// Those that were asked for, from the largest down.
    pub exponents: Vec<Exponent>,
    /// The first of them, or else that of MEGNO's tangent.
    pub largest: Exponent,
    /// Its inverse, if the growth is clearly exponential. That of regular motion is not, and measures no such time.
    pub lyapunov_time: Option<f64>,
}

/// How far the indicators have come.
#[derive(Clone, Copy)]
pub(super) struct Progress {
    elapsed: f64,
    integrals: Integrals,
}

/// The indicators of a run. Its tangents are that of MEGNO, if it has that, and then those of the exponents.
pub(super) struct Growth<S: Scalar> {
    origin: S,
    progress: Progress,
    bundles: Vec<Bundle<S>>,
    /// For MEGNO.
    quadrature: Option<Quadrature<S>>,
    limit: Option<f64>,
    has_passed_limit: bool,
}

impl<S: Scalar> Growth<S> {
    pub fn new(indicators: &Indicators<S>, origin: S, tangents: &[Vec<S>]) -> Result<Self, Error> {
        let (of_megno, of_exponents) = tangents.split_at(usize::from(indicators.has_megno));
        let bundles: Vec<_> =
            [of_megno, of_exponents].into_iter().filter(|some| !some.is_empty()).map(Bundle::new).collect();
        if !bundles.iter().all(Bundle::is_independent) {
            return Err(Error::invalid("the direction of the tangent", "it moves nothing that is free; give another"));
        }
        let quadrature = indicators.has_megno.then(|| Quadrature::new(tangents[0].len())).transpose()?;
        let progress = Progress { elapsed: 0.0, integrals: Integrals::zero() };
        Ok(Self { origin, progress, bundles, quadrature, limit: indicators.limit, has_passed_limit: false })
    }

    pub fn progress(&self) -> Progress {
        self.progress
    }

    fn factors_of(&self, mut tangents: &[Vec<S>]) -> Vec<Factors<S>> {
        self.bundles
            .iter()
            .map(|bundle| Factors::of(tangents.split_off(..bundle.count()).unwrap_or_default()))
            .collect()
    }

    /// At a fraction of a step from the run's state, at whose start and there MEGNO's tangent has had these squared lengths.
    #[inline]
    fn advanced(
        &mut self,
        follower: &mut Follower<S>,
        run: &Solver<S>,
        span: &Span<S>,
        theta: S,
        squares: [f64; 2],
    ) -> Progress {
        let mut integrals = self.progress.integrals;
        let before = -run.until(self.origin) * run.direction;
        if let Some(quadrature) = self.quadrature.as_mut().filter(|_| !run.trial.is_straight) {
            let (elapsed, base) = (before.to_f64().abs(), self.bundles[0].base(0));
            quadrature
                .add(&mut Stretch { follower, span, theta: theta.to_f64(), elapsed, base, squares }, &mut integrals);
        }
        Progress { elapsed: (before + theta * span.h.abs()).to_f64().abs(), integrals }
    }

    /// At a fraction of the accepted step, where these are the `tangents`.
    pub fn progress_at(
        &mut self,
        followers: &mut [Follower<S>],
        tangents: &[Vec<S>],
        run: &Solver<S>,
        theta: S,
    ) -> Progress {
        let squares = [&self.bundles[0].factors, &Factors::of(&tangents[..1])].map(Factors::square_of_first);
        // A run that ends here takes the same shorter step, and so has the same bits.
        match followers[0].aside {
            Some(span) => followers[0].on_the_side(|follower| self.advanced(follower, run, &span, S::one(), squares)),
            None => self.advanced(&mut followers[0], run, &run.trial.span, theta, squares),
        }
    }

    /// Takes the tangents as they now are.
    pub fn measure(&mut self, tangents: &[Vec<S>]) {
        let factors = self.factors_of(tangents);
        self.bundles.iter_mut().zip(factors).for_each(|(bundle, factors)| bundle.factors = factors);
    }

    /// Moves on to a fraction of the accepted step, where these are the `tangents`.
    pub fn end_step_at(&mut self, followers: &mut [Follower<S>], tangents: &[Vec<S>], run: &Solver<S>, theta: S) {
        self.progress = self.progress_at(followers, tangents, run, theta);
        self.measure(tangents);
        self.bundles.iter_mut().for_each(|bundle| bundle.mark(self.progress.elapsed));
    }

    /// The same for its end, with no allocation.
    #[inline]
    pub fn end_step(&mut self, followers: &mut [Follower<S>], run: &Solver<S>) {
        let (before, mut rest) = (self.bundles[0].factors.square_of_first(), followers.iter());
        for bundle in &mut self.bundles {
            for (part, follower) in bundle.factors.parts.chunks_exact_mut(run.equations.dimension).zip(&mut rest) {
                follower.leave(run.trial.span.last, &run.trial.end, &follower.next, part);
            }
            bundle.factors.orthogonalize(bundle.count());
        }
        self.progress = self.advanced(
            &mut followers[0],
            run,
            &run.trial.span,
            S::one(),
            [before, self.bundles[0].factors.square_of_first()],
        );
        self.bundles.iter_mut().for_each(|bundle| bundle.mark(self.progress.elapsed));
    }

    #[inline]
    pub fn renew(&mut self, mut followers: &mut [Follower<S>]) {
        for bundle in &mut self.bundles {
            bundle.renew(followers.split_off_mut(..bundle.count()).unwrap_or_default());
        }
    }

    #[inline]
    pub fn passed_limit(&mut self) -> Option<String> {
        let Progress { elapsed, integrals } = &self.progress;
        let limit = self.limit.filter(|&limit| !self.has_passed_limit && integrals.megno(*elapsed) > limit)?;
        self.has_passed_limit = true;
        Some(format!("{MEGNO_LIMIT}{limit}"))
    }

    #[inline(never)]
    pub fn chaos(&self, tangents: &[Vec<S>], Progress { elapsed, integrals }: Progress) -> Chaos {
        let (last, has_megno) = (self.bundles.len() - 1, self.quadrature.is_some());
        let (bundle, factors) = (&self.bundles[last], &self.factors_of(tangents)[last]);
        let mut found: Vec<(Exponent, f64)> =
            (0..bundle.count()).map(|i| bundle.exponent(factors, i, elapsed)).collect();
        sort_down(&mut found);
        let (largest, late_growth) = found[0];
        let megno = has_megno.then(|| integrals.megno(elapsed));
        let is_clear = largest.value > SIGNIFICANT * largest.standard_error
            || (megno > Some(CHAOTIC_MEGNO) && largest.value > 0.0);
        let is_exponential = is_clear && late_growth > LATE_GROWTH;
        Chaos {
            megno,
            exponents: found.into_iter().filter(|_| last > 0 || !has_megno).map(|(exponent, _)| exponent).collect(),
            largest,
            lyapunov_time: is_exponential.then(|| largest.value.recip()),
        }
    }

    pub fn persist(&mut self, archive: &mut Archive<S>) {
        archive.real("growth_origin", &mut self.origin);
        archive.float("elapsed", &mut self.progress.elapsed);
        self.progress.integrals.persist(archive);
        archive.flag("passed_limit", &mut self.has_passed_limit);
        self.bundles.iter_mut().for_each(|bundle| bundle.persist(archive));
    }
}

/// Not generic, since a sort is much code.
fn sort_down(exponents: &mut [(Exponent, f64)]) {
    exponents.sort_by(|a, b| b.0.value.total_cmp(&a.0.value));
}
