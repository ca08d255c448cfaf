//! The Kepler flow and orbital elements.

use std::f64::consts::{FRAC_PI_2, PI};

use analysis::distance;
use fparith::{DoubleDouble as Dd, F32, Lanes, Mp, Real, Scalar};
use problems::{Elements, KeplerFlow};
use proptest::prelude::*;

use crate::support::{near, seeded};

fn flown<S: Scalar>(mu: f64, t: f64, q: [f64; 3], v: [f64; 3]) -> [S; 6] {
    let (q, v) = (q.map(S::of), v.map(S::of));
    let (dq, dv) = KeplerFlow::<S>::new().change(S::of(mu), S::of(t), q, v);
    std::array::from_fn(|k| if k < 3 { q[k] + dq[k] } else { v[k - 3] + dv[k - 3] })
}

#[test]
fn a_fast_hyperbola_does_not_overflow() {
    for sign in [1.0, -1.0] {
        let got = flown::<f64>(1.0, sign * 110.15435016683895, [1.0, 0.0, 0.0], [0.0, 100.0, 0.0]);
        near(distance(&got[..2], &[-0.1014435807264776, sign * 11014.334363216895]), 0.0, 2e-11, sign);
    }
}

#[test]
fn the_iteration_ends_on_ellipses_and_parabolas() {
    let ellipse = flown::<f64>(1.0, FRAC_PI_2 - 0.25, [0.75, 0.0, 0.0], [0.0, (1.25f64 / 0.75).sqrt(), 0.0]);
    near(distance(&ellipse[..2], &[-0.25, 0.9375f64.sqrt()]), 0.0, 1e-15, "E = π/2");
    for (scale, tolerance) in [(1.0, 1e-15), (1.0 + 1e-12, 1e-11), (1.0 - 1e-12, 1e-11)] {
        near(
            distance(
                &flown::<f64>(2.0, 4.0 / 3.0, [1.0, 0.0, 0.0], [0.0, 2.0 * scale, 0.0]),
                &[0.0, 2.0, 0.0, -1.0, 1.0, 0.0],
            ),
            0.0,
            tolerance,
            scale,
        );
    }
    assert_eq!(flown::<f64>(1.0, 0.0, [1.0, 2.0, 3.0], [0.1, 0.0, 0.2]), [1.0, 2.0, 3.0, 0.1, 0.0, 0.2]);
}

type Exact = Mp<320>;

/// The position by the classical Kepler equation and bisection, which share nothing with the code under test.
fn classical(t: f64, q: [f64; 3], v: [f64; 3]) -> [Exact; 3] {
    let (t, q, v) = (Exact::of(t), q.map(Exact::of), v.map(Exact::of));
    let dot = |a: [Exact; 3], b: [Exact; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    let r = dot(q, q).sqrt();
    let a = (r.recip() * 2.0 - dot(v, v)).recip();
    let (sign, n) = (a.signum(), a.abs().powi(-3).sqrt());
    let waves = |x: Exact| if a > Exact::zero() { x.sin_cos() } else { (x.sinh(), x.cosh()) };
    let mean = |x: Exact| sign * (x - (-r / a + 1.0) * waves(x).0 - dot(q, v) / a.abs().sqrt() * (waves(x).1 - 1.0));
    let reach = if a > Exact::zero() { (n * t).abs() + 3.0 } else { Exact::of(200.0) };
    let (mut low, mut high) = (-reach, reach);
    for _ in 0..200 {
        let middle = (low + high) * 0.5;
        *if mean(middle) < n * t { &mut low } else { &mut high } = middle;
    }
    let (sin, cos) = waves(low);
    [0, 1, 2].map(|k| q[k] * ((cos - 1.0) * a / r + 1.0) + v[k] * (t + sign * (sin - low) / n))
}

fn eccentricity() -> impl Strategy<Value = f64> {
    prop_oneof![
        Just(0.0),
        0.0..1.0,
        (-9.0..0.0f64).prop_map(|x| 1.0 - 10f64.powf(x)),
        (-9.0..4.0f64).prop_map(|x| 1.0 + 10f64.powf(x))
    ]
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn the_flow_matches_mpfr(e in eccentricity(), mean in -1.0..1.0f64, far in 0..4, angles in prop::array::uniform3(0.0..3.0f64), time in -1.0..1.0f64, decade in -4..4) {
        let gap = (1.0 - e).abs();
        let (q, v) = Elements::with_mean_anomaly(1.0, e, angles, mean * 10f64.powi(far) * gap * gap.sqrt()).unwrap().to_state(1.0).unwrap();
        let t = time * 10f64.powi(decade);
        let (wanted, size) = (classical(t, q, v), distance(&q, &[0.0; 3]));
        // No method can beat the effect of rounding its inputs; that is measured here.
        let moved = |q, v| distance(&classical(t, q, v), &wanted) / 1e-10;
        let sensitivity = size + moved(q.map(|x| x * (1.0 + 1e-10)), v) + moved(q, v.map(|x| x * (1.0 + 1e-10))) + moved([q[0] + 1e-10 * size, q[1] - 1e-10 * size, q[2]], v);
        let scalar = flown::<f64>(1.0, t, q, v);
        near(distance(&scalar.map(Exact::of)[..3], &wanted), 0.0, 30.0 * f64::EPSILON * sensitivity, ("f64", e));
        near(distance(&flown::<Dd>(1.0, t, q, v).map(Exact::of)[..3], &wanted), 0.0, 30.0 * Dd::epsilon().to_f64() * sensitivity, ("dd", e));
        prop_assert!(flown::<F32>(1.0, t, q, v).iter().all(|x| x.is_finite()));

        let times = Lanes::from_fn(|i| t * [1.0, 0.0, -1.0, 1e-3, 30.0, 0.5, -7.0, 2.0][i]);
        let (dq, _) = KeplerFlow::<f64>::new().change(Lanes::one(), times, q.map(Lanes::of), v.map(Lanes::of));
        prop_assert_eq!([0, 1, 2].map(|k| q[k] + dq[k].lane(0)), [scalar[0], scalar[1], scalar[2]]);
    }

    #[test]
    fn elements_and_states_are_inverses(e in prop_oneof![0.01..0.99, 1.01..50.0], angles in prop::array::uniform3(0.1..3.0f64), mean in 0.1..6.0f64) {
        let given = Elements::with_mean_anomaly(0.7, e, angles, mean).unwrap();
        let (q, v) = given.to_state(2.0).unwrap();
        let found = Elements::from_state(2.0, q, v).unwrap();
        let numbers = [found.pericenter, found.eccentricity, found.inclination, found.node, found.argument, found.mean_anomaly()];
        near(distance(&numbers, &[0.7, e, angles[0], angles[1], angles[2], mean]), 0.0, 1e-9, given);
    }
}

#[test]
fn degenerate_orbits_follow_the_conventions() {
    let angles = |q, v| {
        Elements::from_state(1.0, q, v).map(|found| [found.inclination, found.node, found.argument, found.true_anomaly])
    };
    assert_eq!(angles([0.0, 1.0, 0.0], [-1.0, 0.0, 0.0]).unwrap(), [0.0, 0.0, 0.0, FRAC_PI_2]);
    assert_eq!(angles([0.0, 1.0, 0.0], [1.0, 0.0, 0.0]).unwrap(), [PI, 0.0, 0.0, -FRAC_PI_2]);
    assert_eq!(angles([0.0, 1.0, 0.0], [0.0, 0.0, 1.2]).unwrap(), [FRAC_PI_2, FRAC_PI_2, 0.0, 0.0]);
    assert!(angles([1.0, 0.0, 0.0], [2.0, 0.0, 0.0]).is_err());
}
