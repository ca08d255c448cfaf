//! One body in a plane, round a unit mass at the origin.

use fparith::{Real, Scalar};
use methods::{Newtonian, System};

use super::KeplerFlow;
use crate::Problem;

struct Kepler;

impl Newtonian for Kepler {
    fn positions(&self) -> usize {
        2
    }

    #[inline(always)]
    fn acceleration<R: Real>(&self, _: R, q: &[R], a: &mut [R]) {
        let square = q[0] * q[0] + q[1] * q[1];
        let pull = -(square * square.sqrt()).recip();
        (a[0], a[1]) = (pull * q[0], pull * q[1]);
    }
}

pub(super) fn problem<S: Scalar>(e: S) -> Problem<S> {
    let (zero, near) = (S::zero(), S::one() - e);
    let speed = ((e + 1.0) / near).sqrt();
    let system = System::newtonian(Kepler).with_names(["x", "y", "x'", "y'"]).with_time_scale(|_, y: &[S]| {
        let r = (y[0] * y[0] + y[1] * y[1]).sqrt();
        r * r.sqrt()
    });
    let flow = KeplerFlow::<S>::new();
    let exact = move |t: S| {
        let (q, v) = ([near, zero, zero].map(S::Wide::of), [zero, speed, zero].map(S::Wide::of));
        let (dq, dv) = flow.change(Real::one(), Real::of(t), q, v);
        [q[0] + dq[0], dq[1], dv[0], v[1] + dv[1]].map(S::of).to_vec()
    };
    Problem::new(system, zero, vec![near, zero, zero, speed])
        .until(S::pi() * 20.0)
        .with_exact(exact)
        .conserving("energy", |y| (y[2] * y[2] + y[3] * y[3]) * 0.5 - (y[0] * y[0] + y[1] * y[1]).sqrt().recip())
        .conserving("angular momentum", |y| y[0] * y[3] - y[1] * y[2])
}
