//! Derivatives by a parameter that is built into a problem, from the same problem at neighbouring values of it.
//!
//! Those are in the wide type, so the differences have all digits of a run that has a wider one. Only the dependence on
//! the parameter is differenced, and only within one evaluation; never a solution.

use std::sync::Arc;

use fparith::{Dual, Lanes, Real, Scalar, Scratch};

use super::{Formula, Partial, Variation};
use crate::insight::{Branches, Switching};
use crate::system::{Failure, Function};
use crate::{Damping, Event, System};

/// A problem at another value of the parameter, with its weight in the derivative. The weights add up to zero.
pub struct Neighbor<S: Scalar> {
    /// See above.
    pub weight: S::Wide,
    /// Its equations.
    pub system: System<S::Wide>,
    /// Its events.
    pub events: Vec<Event<S::Wide>>,
    /// When it starts.
    pub start_time: S::Wide,
}

/// The [`Variation`] that some neighbours give.
pub struct Neighbors<S: Scalar> {
    /// That of the parameter, between theirs.
    pub value: S,
    /// At least two.
    pub all: Vec<Neighbor<S>>,
    /// The derivative of the main part's slopes, where it is known in closed form.
    pub main: Option<Partial<S>>,
}

/// `Σ weight (value - first value)`, so that what does not change gives exactly zero.
pub(super) fn combine<W: Scalar, R: Real>(
    weights: impl Iterator<Item = W>,
    out: &mut [R],
    mut evaluate: impl FnMut(usize, &mut [R]),
) {
    let mut room = Scratch::<R>::new(2 * out.len());
    let (first, values) = room.split_at_mut(out.len());
    evaluate(0, first);
    out.fill(R::zero());
    for (n, weight) in weights.enumerate().skip(1) {
        evaluate(n, values);
        (0..out.len()).for_each(|k| out[k] += R::of(weight) * (values[k] - first[k]));
    }
}

struct Differenced<S: Scalar> {
    weights: Vec<S::Wide>,
    functions: Vec<Arc<dyn Function<S::Wide>>>,
}

impl<S: Scalar> Differenced<S> {
    fn in_wide<R: Real, W: Real>(
        &self,
        widen: fn(R) -> W,
        narrow: fn(W) -> R,
        (t, x): (R, &[R]),
        out: &mut [R],
        call: impl Fn(&dyn Function<S::Wide>, W, &[W], &mut [W]),
    ) {
        let mut room = Scratch::<W>::new(x.len() + out.len());
        let (point, sum) = room.split_at_mut(x.len());
        point.iter_mut().zip(x).for_each(|(wide, &x)| *wide = widen(x));
        combine(self.weights.iter().copied(), sum, |n, values| call(&*self.functions[n], widen(t), point, values));
        out.iter_mut().zip(sum).for_each(|(out, sum)| *out = narrow(*sum));
    }
}

fn recast_lanes<A: Scalar, B: Scalar>(x: Lanes<A>) -> Lanes<B> {
    Lanes::from_fn(|i| B::of(x.lane(i)))
}

fn recast_dual<A: Scalar, B: Scalar>(x: Dual<A>) -> Dual<B> {
    Dual::new(B::of(x.value()), B::of(x.derivative()))
}

// Only closures can fail, and no problem that has neighbours is made of them.
impl<S: Scalar> Function<S> for Differenced<S> {
    fn scalar(&self, t: S, x: &[S], out: &mut [S]) -> Result<(), Failure> {
        self.in_wide(S::Wide::of, S::of, (t, x), out, |f, t, x, out| _ = f.scalar(t, x, out));
        Ok(())
    }

    fn lanes(&self, t: &Lanes<S>, x: &[Lanes<S>], out: &mut [Lanes<S>], active: usize) -> Result<(), Failure> {
        self.in_wide(recast_lanes, recast_lanes, (*t, x), out, |f, t, x, out| _ = f.lanes(&t, x, out, active));
        Ok(())
    }

    fn dual(&self, t: Dual<S>, x: &[Dual<S>], out: &mut [Dual<S>]) -> bool {
        self.in_wide(recast_dual, recast_dual, (t, x), out, |f, t, x, out| _ = f.dual(t, x, out));
        true
    }
}

/// The levels of some equations; or the condition or the action of an event.
enum Other<W: Scalar> {
    Levels(Arc<dyn Switching<W>>, Branches),
    Condition(Event<W>),
    Action(Event<W>),
}

impl<W: Scalar> Function<W> for Other<W> {
    fn scalar(&self, t: W, y: &[W], out: &mut [W]) -> Result<(), Failure> {
        match self {
            Self::Levels(switching, branches) => switching.levels(t, y, branches, out),
            Self::Condition(event) => out[0] = event.condition(t, y),
            Self::Action(event) => out.copy_from_slice(&event.after_action(t, y)),
        }
        Ok(())
    }

    fn dual(&self, t: Dual<W>, y: &[Dual<W>], out: &mut [Dual<W>]) -> bool {
        let Self::Levels(switching, branches) = self else { return false };
        switching.dual_levels(t, y, branches, out);
        true
    }
}

impl<S: Scalar> Neighbor<S> {
    fn function(&self, of: Formula, branches: Option<&Branches>) -> Option<Arc<dyn Function<S::Wide>>> {
        let given = &self.system.equations;
        let held = given.switching.clone().zip(branches).map(|(switching, branches)| switching.held(branches.clone()));
        let equations = held.as_ref().map_or(given, |held| &held.equations);
        Some(match of {
            Formula::Main => equations.main.clone(),
            Formula::Velocity => equations.velocity.clone()?,
            Formula::Canonical => given.canonical.as_ref()?.equations.main.clone(),
            Formula::Momenta => given.canonical.as_ref()?.momenta.main.clone(),
            Formula::Levels => Arc::new(Other::Levels(given.switching.clone()?, branches?.clone())),
            Formula::Condition(event) => Arc::new(Other::Condition(self.events.get(event)?.clone())),
            Formula::Action(event) => Arc::new(Other::Action(self.events.get(event)?.clone())),
        })
    }
}

impl<S: Scalar> Neighbors<S> {
    /// The derivative of some numbers that each neighbour has.
    pub fn slopes(&self, count: usize, numbers: &dyn Fn(usize, &mut [S::Wide])) -> Vec<S> {
        let mut slopes = vec![S::Wide::zero(); count];
        combine(self.all.iter().map(|neighbor| neighbor.weight), &mut slopes, numbers);
        slopes.into_iter().map(S::of).collect()
    }

    fn slope(&self, number: &dyn Fn(&Neighbor<S>) -> Option<S::Wide>) -> S {
        self.slopes(1, &|n, value| value[0] = number(&self.all[n]).unwrap_or(Real::zero()))[0]
    }
}

impl<S: Scalar> Variation<S> for Neighbors<S> {
    fn value(&self) -> S {
        self.value
    }

    fn partial(&self, of: Formula, branches: Option<&Branches>) -> Option<Partial<S>> {
        if let (Formula::Main, Some(known)) = (of, &self.main) {
            return Some(Partial(known.0.clone()));
        }
        let functions = self.all.iter().map(|neighbor| neighbor.function(of, branches)).collect::<Option<_>>()?;
        Some(Partial(Arc::new(Differenced { weights: self.all.iter().map(|one| one.weight).collect(), functions })))
    }

    fn delay(&self, event: usize, _: S) -> S {
        self.slope(&|neighbor| neighbor.events.get(event)?.time())
    }

    fn delay_of_start(&self) -> S {
        self.slope(&|neighbor| Some(neighbor.start_time))
    }

    fn mass(&self) -> Vec<(usize, usize, S)> {
        let entries = self.all[0].system.equations.mass.iter().flat_map(|mass| mass.iter()).enumerate();
        let slope = |n: usize| self.slope(&|neighbor| Some(neighbor.system.equations.mass.as_ref()?.get(n)?.2));
        entries.map(|(n, &(i, j, _))| (i, j, slope(n))).collect()
    }

    fn damping(&self) -> S {
        self.slope(&|neighbor| neighbor.system.equations.damping.map(|(Damping::Linear(c) | Damping::Quadratic(c))| c))
    }

    fn neighbors(&self) -> &[Neighbor<S>] {
        &self.all
    }
}
