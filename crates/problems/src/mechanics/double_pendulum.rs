//! The planar double pendulum.

use fparith::{Real, Scalar};
use methods::{Hamiltonian, System};

use crate::settings::{Parameters, numbers};
use crate::{Error, Problem};

/// Two masses on massless rods. The positions are the rods' angles from the vertical.
///
/// With `δ = θ₁ - θ₂`, `H = (c₁ p₁² + c₂ p₂² + c₃ p₁ p₂ cos δ) / (c₄ + c₅ sin² δ) - c₆ cos θ₁ - c₇ cos θ₂ + k δ² / 2`.
#[derive(Clone, Copy, Debug)]
pub struct DoublePendulum<S = f64> {
    c: [S; 7],
    k: S,
}

/// The kinetic energy at a point, and its first derivatives.
struct Kinetic<R> {
    sin: R,
    cos: R,
    inverse: R,
    energy: R,
    velocities: [R; 2],
    /// With respect to δ.
    slope: R,
}

impl<S: Scalar> DoublePendulum<S> {
    /// A pendulum in the gravity `g`, with a torsion spring `k` (or 0) between its rods.
    pub fn new(g: S, [l1, l2]: [S; 2], [m1, m2]: [S; 2], k: S) -> Self {
        let area = l1 * l1 * l2 * l2 * m2 * 2.0;
        Self {
            c: [
                l2 * l2 * m2,
                l1 * l1 * (m1 + m2),
                l1 * l2 * m2 * -2.0,
                area * m1,
                area * m2,
                g * l1 * (m1 + m2),
                g * l2 * m2,
            ],
            k,
        }
    }

    #[inline(always)]
    fn kinetic<R: Real>(&self, q: &[R], p: &[R]) -> Kinetic<R> {
        let c = |n: usize| R::of(self.c[n - 1]);
        let (sin, cos) = (q[0] - q[1]).sin_cos();
        let (inverse, coupling) = ((c(4) + c(5) * sin * sin).recip(), c(3) * cos);
        let energy = (c(1) * p[0] * p[0] + c(2) * p[1] * p[1] + coupling * p[0] * p[1]) * inverse;
        let velocities =
            [(c(1) * 2.0 * p[0] + coupling * p[1]) * inverse, (c(2) * 2.0 * p[1] + coupling * p[0]) * inverse];
        Kinetic {
            sin,
            cos,
            inverse,
            energy,
            velocities,
            slope: -(c(3) * p[0] * p[1] + c(5) * 2.0 * cos * energy) * sin * inverse,
        }
    }

    fn jacobian(&self, y: &[S], out: &mut [S]) {
        let (c, p) = (|n: usize| self.c[n - 1], &y[2..]);
        let Kinetic { sin, cos, inverse, energy, velocities, slope } = self.kinetic(y, p);
        let (growth, bend) = (c(5) * 2.0 * sin * cos, c(5) * 2.0 * (cos * cos - sin * sin));
        let [u1, u2] = [0, 1].map(|i| -(c(3) * sin * p[1 - i] + velocities[i] * growth) * inverse);
        let stiffness = self.k - (c(3) * p[0] * p[1] * cos + slope * growth * 2.0 + energy * bend) * inverse;
        let coupling = c(3) * cos * inverse;
        out.copy_from_slice(
            [
                [u1, -u1, c(1) * 2.0 * inverse, coupling],
                [u2, -u2, coupling, c(2) * 2.0 * inverse],
                [-stiffness - c(6) * y[0].cos(), stiffness, -u1, -u2],
                [stiffness, -stiffness - c(7) * y[1].cos(), u1, u2],
            ]
            .as_flattened(),
        );
    }

    /// The problem from the state `[θ₁, θ₂, p₁, p₂]` at t = 0.
    pub fn problem(self, start: [S; 4]) -> Problem<S> {
        let system = System::hamiltonian(self)
            .with_names(["theta1", "theta2", "p1", "p2"])
            .with_jacobian(move |_, y, out| self.jacobian(y, out));
        Problem::new(system, S::zero(), start.to_vec())
            .conserving("energy", move |y| self.energy(Real::zero(), &y[..2], &y[2..]))
    }
}

impl<S: Scalar> Hamiltonian for DoublePendulum<S> {
    fn positions(&self) -> usize {
        2
    }

    fn energy<R: Real>(&self, _: R, q: &[R], p: &[R]) -> R {
        let spring = R::of(self.k) * (q[0] - q[1]).powi(2) * 0.5;
        self.kinetic(q, p).energy - R::of(self.c[5]) * q[0].cos() - R::of(self.c[6]) * q[1].cos() + spring
    }

    #[inline(always)]
    fn derivative<R: Real>(&self, _: R, q: &[R], p: &[R], dq: &mut [R], dp: &mut [R]) {
        let kinetic = self.kinetic(q, p);
        let torque = kinetic.slope + R::of(self.k) * (q[0] - q[1]);
        [dq[0], dq[1]] = kinetic.velocities;
        dp[0] = -torque - R::of(self.c[5]) * q[0].sin();
        dp[1] = torque - R::of(self.c[6]) * q[1].sin();
    }
}

pub(super) fn problem<S: Scalar>(parameters: &Parameters) -> Result<Problem<S>, Error> {
    let starts = [
        ("regular", ("1.1 0 0 2.7746", 4096.0)),
        ("chaotic", ("0 0 0 3.873", 256.0)),
        ("stiff", ("1.1 1.098 2.7746 2.7746", 256.0)),
    ];
    let (start, end) = parameters.choice("start", &starts)?;
    let (start, positive) = (numbers::<S>(start)?, |name| parameters.positive(name));
    let pendulum = DoublePendulum::new(
        parameters.number("g")?,
        [positive("l1")?, positive("l2")?],
        [positive("m1")?, positive("m2")?],
        parameters.not_negative("k")?,
    );
    Ok(pendulum.problem([start[0], start[1], start[2], start[3]]).until(S::of(end)))
}
