//! A mass on a spring that hangs from (0, 1). Lengths are in units of the spring at rest under load.

use fparith::{Real, Scalar};
use methods::{Newtonian, SecondOrder, System};

use crate::settings::Parameters;
use crate::{Error, Problem, Quantity};

#[derive(Clone, Copy)]
struct ElasticPendulum<S> {
    beta: S,
    stiffness: S,
    drag: S,
}

#[inline(always)]
fn length<R: Real>(q: &[R]) -> R {
    (q[0] * q[0] + (q[1] - 1.0).powi(2)).sqrt()
}

impl<S: Scalar> Newtonian for ElasticPendulum<S> {
    fn positions(&self) -> usize {
        2
    }

    #[inline(always)]
    fn acceleration<R: Real>(&self, _: R, q: &[R], a: &mut [R]) {
        let pull = R::of(self.stiffness) * (R::of(self.beta) / length(q) - 1.0);
        (a[0], a[1]) = (pull * q[0], pull * (q[1] - 1.0) - R::of(self.beta));
    }
}

impl<S: Scalar> SecondOrder for ElasticPendulum<S> {
    fn positions(&self) -> usize {
        2
    }

    #[inline(always)]
    fn acceleration<R: Real>(&self, t: R, q: &[R], v: &[R], a: &mut [R]) {
        Newtonian::acceleration(self, t, q, a);
        let drag = R::of(self.drag) * (v[0] * v[0] + v[1] * v[1]).sqrt();
        (a[0], a[1]) = (a[0] - drag * v[0], a[1] - drag * v[1]);
    }
}

pub(super) fn problem<S: Scalar>(parameters: &Parameters) -> Result<Problem<S>, Error> {
    let beta: S = parameters.number_where("beta", "between 0 and 1", |beta| beta > S::zero() && beta < S::one())?;
    let pendulum =
        ElasticPendulum { beta, stiffness: beta / (S::one() - beta), drag: parameters.not_negative("drag")? };
    let reach = parameters.number_where("stretch", "above -1", |stretch: S| stretch > -S::one())? + 1.0;
    let (sin, cos) = parameters.number::<S>("theta0")?.sin_cos();
    let is_free = pendulum.drag == S::zero();
    let system = if is_free { System::newtonian(pendulum).erased() } else { System::second_order(pendulum).erased() };
    let start = vec![reach * sin, S::one() - reach * cos, S::zero(), S::zero()];
    let mut problem = Problem::new(system.with_names(["x", "y", "x'", "y'"]), S::zero(), start).until(S::of(40.0));
    problem.quantities.push(Quantity::new("theta", |_, y: &[S]| y[0].atan2(S::one() - y[1])));
    let (beta, stiffness) = (S::Wide::of(beta), S::Wide::of(pendulum.stiffness));
    let energy =
        move |y: &[S::Wide]| (y[2] * y[2] + y[3] * y[3] + stiffness * (length(y) - beta).powi(2)) * 0.5 + beta * y[1];
    Ok(if is_free { problem.conserving("energy", energy) } else { problem })
}
