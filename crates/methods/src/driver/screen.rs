//! Tells whether a step is [calm](crate::system::doubt), for a stepper that does not know: by the cubic through four
//! points of it, which is also what the interval test would look at.

use fparith::tape::Traced;
use fparith::{LANES, Lanes, Real, Scalar, Vector};

use crate::machine::{Buffer, Kernel, TracedBuffer, places};
use crate::state::{State, on_lanes};
use crate::stepper::{Span, Stepper};
use crate::system::{Arguments, Equations, doubt};

/// For larger equations, code would save little of a step.
const MOST_OPERATIONS: usize = 20_000;

pub(super) struct Screen<S: Scalar> {
    arguments: Arguments<S>,
    kernel: Option<Kernel>,
    /// The weights of the four points in the cubic; then room for the state and the arguments.
    lanes: Vec<Lanes<S>>,
    /// For each point: the time, and then the state.
    points: Vec<S>,
}

const POINTS: usize = 4;

#[inline(always)]
fn screen<V: Vector>(
    lanes: &mut [V],
    points: &[V::Number],
    factors: usize,
    arguments: impl FnOnce(V, &[V], &mut [V]),
) -> V {
    let (len, (weights, room)) = (points.len() / POINTS, lanes.split_at_mut(POINTS));
    let (cubic, values) = room.split_at_mut(len);
    for (k, value) in cubic.iter_mut().enumerate() {
        *value = weights[0] * V::splat(&points[k]);
        for n in 1..POINTS {
            *value = weights[n].mul_add(V::splat(&points[n * len + k]), *value);
        }
    }
    arguments(cubic[0], &cubic[1..], values);
    doubt(values, factors)
}

impl<S: Scalar> Screen<S> {
    pub fn new(equations: &Equations<S>) -> Option<Self> {
        let (arguments, len) = (equations.arguments.clone()?, 1 + equations.dimension);
        let lagrange = |n: usize, lane: usize| {
            let place = (lane * (POINTS - 1)) as f64 / (LANES - 1) as f64;
            (0..POINTS).filter(|&m| m != n).map(|m| (place - m as f64) / (n as f64 - m as f64)).product::<f64>()
        };
        let mut lanes: Vec<_> = (0..POINTS).map(|n| Lanes::from_fn(|lane| S::of(lagrange(n, lane)))).collect();
        lanes.resize(POINTS + len + arguments.count, Lanes::zero());
        let mut formula = || {
            let (mut lanes, mut is_traced) = (TracedBuffer::of_lanes(0, lanes.len()).values, false);
            let trace = |t, y: &[Traced], out: &mut [Traced]| is_traced = arguments.function.traced(t, y, out);
            screen(&mut lanes, &places(1, POINTS * len), arguments.factors, trace).answer();
            is_traced.then_some(())
        };
        let kernel = equations.target.and_then(|target| Kernel::new(target, MOST_OPERATIONS, &mut formula));
        Some(Self { arguments, kernel, lanes, points: vec![S::zero(); POINTS * len] })
    }

    #[inline(never)]
    pub fn is_calm(&mut self, stepper: &mut dyn Stepper<S>, span: &Span<S>, from: &State<S>, to: &State<S>) -> bool {
        for (n, point) in self.points.chunks_exact_mut(1 + from.y.len()).enumerate() {
            let theta = S::of(n as f64 / (POINTS - 1) as f64);
            point[0] = span.at(theta);
            if n == 0 || n == POINTS - 1 {
                point[1..].copy_from_slice(if n == 0 { &from.y } else { &to.y });
            } else if !stepper.sketch(span, from, to, theta, &mut point[1..]) {
                return false;
            }
        }
        if let Some(kernel) = &self.kernel {
            return !kernel.run([Buffer::input(&self.lanes), Buffer::input(&self.points)]);
        }
        // Only closures can fail, and they have no arguments.
        let evaluate = |t, y: &[Lanes<S>], out: &mut [Lanes<S>]| _ = self.arguments.function.lanes(&t, y, out, LANES);
        on_lanes::<S, _>(
            #[inline(always)]
            || !Lanes::zero().any_less(screen(&mut self.lanes, &self.points, self.arguments.factors, evaluate)),
        )
    }
}
