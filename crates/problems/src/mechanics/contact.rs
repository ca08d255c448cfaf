//! Models whose forces switch at events, and are smooth between them.

use fparith::{Real, Scalar};
use methods::{Direction, Event, Newtonian, System};

use crate::settings::Parameters;
use crate::{Error, Problem};

/// Its second position is the way that it slides: 1, -1, or 0 once it sticks.
#[derive(Clone, Copy)]
struct SlidingBox<S> {
    stiffness: S,
    softening: S,
    friction: S,
}

impl<S: Scalar> SlidingBox<S> {
    #[inline(always)]
    fn spring<R: Real>(&self, u: R) -> R {
        let alpha = R::of(self.softening);
        -R::of(self.stiffness) * if self.softening == S::zero() { u } else { (alpha * u).tanh() / alpha }
    }

    fn way_from_rest(&self, u: S) -> S {
        if self.spring(u).abs() > self.friction { self.spring(u).signum() } else { S::zero() }
    }
}

impl<S: Scalar> Newtonian for SlidingBox<S> {
    fn positions(&self) -> usize {
        2
    }

    #[inline(always)]
    fn acceleration<R: Real>(&self, _: R, q: &[R], a: &mut [R]) {
        (a[0], a[1]) = (q[1].abs() * self.spring(q[0]) - q[1] * R::of(self.friction), R::zero());
    }
}

pub(super) fn sliding_box<S: Scalar>(parameters: &Parameters) -> Result<Problem<S>, Error> {
    let stiffness = parameters.positive::<S>("k")? / parameters.positive::<S>("mass")?;
    let friction = parameters.not_negative::<S>("mu")? * parameters.positive::<S>("g")?;
    let slider = SlidingBox { stiffness, softening: parameters.not_negative("alpha")?, friction };
    let (u, v): (S, S) = (parameters.number("u0")?, parameters.number("v0")?);
    let start = vec![u, if v == S::zero() { slider.way_from_rest(u) } else { v.signum() }, v, S::zero()];
    let mut problem = Problem::new(System::newtonian(slider).with_names(["u", "way", "u'", "way'"]), S::zero(), start)
        .until(S::of(60.0) / stiffness.sqrt());
    let halt = move |_, y: &mut [S]| (y[1], y[2]) = (slider.way_from_rest(y[0]), S::zero());
    problem.events.push(Event::when("halt", Direction::Falling, |_, y: &[S]| y[2] * y[1]).with_action(halt));
    Ok(problem)
}

/// Its second position is 1 in flight and 0 at rest.
struct Ball<S>(S);

impl<S: Scalar> Newtonian for Ball<S> {
    fn positions(&self) -> usize {
        2
    }

    #[inline(always)]
    fn acceleration<R: Real>(&self, _: R, q: &[R], a: &mut [R]) {
        (a[0], a[1]) = (-R::of(self.0) * q[1], R::zero());
    }
}

pub(super) fn bouncing_ball<S: Scalar>(parameters: &Parameters) -> Result<Problem<S>, Error> {
    let (g, slowest): (S, S) = (parameters.positive("g")?, parameters.positive("rest_speed")?);
    let restitution: S =
        parameters.number_where("restitution", "from 0 to 1", |share| share >= S::zero() && share <= S::one())?;
    let bounce = move |_, y: &mut [S]| {
        let rebound = -restitution * y[2];
        y[..3].copy_from_slice(&if rebound < slowest { [S::zero(); 3] } else { [S::zero(), S::one(), rebound] });
    };
    let mut start = vec![parameters.not_negative("h0")?, S::one(), parameters.number("v0")?, S::zero()];
    if start[0] == S::zero() && start[2] <= S::zero() {
        bounce(S::zero(), &mut start);
    }
    let mut problem =
        Problem::new(System::newtonian(Ball(g)).with_names(["h", "flying", "h'", "flying'"]), S::zero(), start)
            .until(S::of(5.0));
    problem.events.push(Event::when("bounce", Direction::Falling, |_, y: &[S]| y[0]).with_action(bounce));
    Ok(problem)
}
