//! The structure that methods keep. Expected values of Chin and Chen's method are from an independent implementation.

use std::f64::consts::{PI, TAU};

use analysis::distance;
use fparith::{DoubleDouble as Dd, Real, Scalar};
use methods::{Cause, Error, Hamiltonian, Method, Poincare, Rule, Steps, System, TimeScale};
use problems::{Problem, Settings};
use xtask::reproduce::chin_chen;

use crate::support::*;

/// Unequal masses, so that momenta and velocities differ.
const TRIPLE: &str =
    "name,gm,x,y,z,vx,vy,vz\na,1,0,0,0,0,0,0.01\nb,0.125,1,0.1,0,0.1,1,0.1\nc,0.25,-0.3,2.5,0.2,-0.6,0,0";

fn triple(coordinates: &str) -> Problem<Dd> {
    Problem::from_bodies(TRIPLE, &Settings::new().with("coordinates", coordinates)).unwrap()
}

/// How far one step is from keeping the symplectic form, on one pair of directions.
fn symplectic_defect(problem: &Problem<Dd>, name: &str) -> f64 {
    let directions =
        [1.0, 2.3].map(|rate: f64| (0..18).map(|k| Dd::of((rate * f64::from(k * k + 1)).sin())).collect::<Vec<_>>());
    let pushed = directions.clone().map(|direction| {
        let [ahead, behind] = [1e-10, -1e-10].map(|delta| {
            let mut moved = problem.clone();
            moved.y0.iter_mut().zip(&direction).for_each(|(y, &along)| *y += along * delta);
            solve(&moved, name, Steps::fixed(Dd::of(0.4)), Dd::of(0.4)).state()
        });
        ahead.iter().zip(behind).map(|(&ahead, behind)| (ahead - behind) / 2e-10).collect::<Vec<_>>()
    });
    let form = |[u, w]: &[Vec<Dd>; 2]| {
        (0..9).fold(Dd::zero(), |sum, k| sum + (u[k] * w[9 + k] - w[k] * u[9 + k]) * [1.0, 0.125, 0.25][k / 3])
    };
    (form(&pushed) - form(&directions)).to_f64().abs()
}

#[test]
fn cards_are_right_about_symplecticity_and_symmetry() {
    for problem in ["jacobi", "heliocentric"].map(triple) {
        for card in Method::all()
            .iter()
            .filter(|method| problem.integrator(*method, Steps::fixed(Dd::one())).is_ok())
            .map(Method::card)
        {
            let defect = symplectic_defect(&problem, &card.name);
            assert_eq!(defect < 1e-17, card.symplectic, "{}: {defect:e}", card.name);
            let mut run = solve(&problem, &card.name, Steps::fixed(Dd::of(0.125)), Dd::one());
            run.advance_to(Dd::zero()).unwrap();
            let miss = distance(&run.state(), &problem.y0);
            assert_eq!(miss < 1e-27, card.symmetric, "{}: {miss:e}", card.name);
        }
    }
}

#[test]
fn planetary_methods_have_their_orders_in_both_coordinates() {
    for (coordinates, name, order) in [
        ("jacobi", "wisdom-holman", 2.0),
        ("jacobi", "sabac4", 4.0),
        ("jacobi", "chin-chen", 4.0),
        ("heliocentric", "wisdom-holman", 2.0),
        ("heliocentric", "aba1064", 2.0),
        ("heliocentric", "abah1064", 4.0),
        ("heliocentric", "gauss4-kepler", 4.0),
    ] {
        let problem = triple(coordinates);
        let wanted = solve(&problem, "gauss32", Steps::automatic(), Dd::one()).state();
        let error =
            |steps: f64| distance(&solve(&problem, name, Steps::fixed(Dd::one() / steps), Dd::one()).state(), &wanted);
        near((error(128.0) / error(256.0)).log2(), order, 0.1, (coordinates, name));
    }
}

#[test]
fn momenta_need_not_be_velocities() {
    let problem = model("hamiltonian(q: p) = p^2/8 + q^2/2; q(0) = 1; p(0) = 0");
    let cards = suitable(&problem);
    assert!(
        cards.iter().any(|card| card.name == "co1035")
            && !cards.iter().any(|card| ["chin-chen", "rkn8", "centered"].contains(&card.name.as_str()))
    );
    for card in cards {
        let run = solve(&problem, &card.name, Steps::fixed(PI / 64.0), PI);
        near(distance(&run.state(), &[0.0, -2.0]), 0.0, allowance(&card, &run) / 10.0, &run);
    }
}

#[test]
fn fixed_steps_have_the_values_of_the_oscillator_setting() {
    for (name, energy, shift, x, v) in [
        ("chin-chen", 3.608931e-8, 3.608592e-7, 0.999999999743, 2.2673453e-5),
        ("verlet", -9.869604e-4, f64::NAN, 0.511383945182, -0.858928171437),
        ("rk4", -8.5411e-5, 1.296957e-5, 0.99995696157, 8.14867308e-4),
    ] {
        let outcome = chin_chen::run(name, Steps::fixed(0.001), false, 1000).unwrap();
        near_relative(outcome.energy, energy, 1e-4, name);
        near(distance(&outcome.state, &[x, v]), 0.0, 1e-9, name);
        let frequency = analysis::oscillator_error(&method(name), 0.02 * PI).unwrap().frequency;
        near_relative(
            100.0 * (1.0 / (1.0 + frequency) - 1.0),
            if shift.is_nan() { -1.645394e-2 } else { shift },
            1e-4,
            name,
        );
    }
    near(analysis::oscillator_limit(&method("chin-chen")).unwrap().unwrap(), 3.46, 0.01, "limit");
}

#[test]
fn variable_steps_have_their_values_and_reversible_ones_do_not_drift() {
    use rayon::prelude::*;
    [
        (Rule::Explicit, false, [4.523e-6, 4.509e-4], -4.539e-7, 191470.0),
        (Rule::Symmetric, false, [1.897e-8, 1.897e-8], -4.539e-7, 191470.0),
        (Rule::Reciprocal, false, [1.903e-8, 1.903e-8], -4.638e-7, 191235.0),
        (Rule::Explicit, true, [2.847e-6, 2.837e-4], -3.204e-7, 234380.0),
        (Rule::Symmetric, true, [1.238e-8, 1.238e-8], -3.204e-7, 234380.0),
        (Rule::Integrating, true, [1.242e-8, 1.242e-8], -3.216e-7, 234321.0),
    ]
    .into_par_iter()
    .for_each(|(rule, smooth, energies, shift, steps)| {
        let [short, long] = [1000, 100_000]
            .map(|periods| chin_chen::run("chin-chen", Steps::scaled(0.001, rule), smooth, periods).unwrap());
        for (got, wanted) in [
            (short.energy.abs(), energies[0]),
            (long.energy.abs(), energies[1]),
            (short.shift, shift),
            (short.steps as f64, steps),
        ] {
            near_relative(got, wanted, 1e-2, (rule, smooth));
        }
    });
    let kinked = start(
        &named("oscillator", &[("omega", &(20.0 * PI).to_string())]),
        "chin-chen",
        Steps::scaled(0.001, Rule::Integrating),
    )
    .advance_to(100.0);
    assert!(
        matches!(kinked, Err(Error::Step { cause: Cause::BadTimeScale | Cause::StepTooSmall(_), .. })),
        "{kinked:?}"
    );
}

#[test]
fn the_symmetric_rule_retraces_its_steps() {
    let mut run = start(
        &named("oscillator", &[("omega", &(20.0 * PI).to_string())]),
        "chin-chen",
        Steps::scaled(0.001, Rule::Symmetric),
    );
    for _ in 0..2 {
        (0..1000).for_each(|_| assert_eq!(run.step(1e3).unwrap(), None));
        run.set_state([run.state()[0], -run.state()[1]]).unwrap();
    }
    near(run.state()[0], 1.0, 1e-11, "x");
    let mut pendulum = model::<f64>("x'' = -sin(x); x(0) = 2; x'(0) = 0; invariant E = x'^2/2 - cos(x)");
    pendulum.system = pendulum.system.with_time_scale(|_, y| y[0].abs() / 2.0 + 0.1);
    for (rule, wanted) in [(Rule::Explicit, 4.63e-5), (Rule::Symmetric, 2.222e-7)] {
        near_relative(
            energy_error(&pendulum, &mut start(&pendulum, "chin-chen", Steps::scaled(0.1, rule)), 1e4) * -2f64.cos(),
            wanted,
            1e-2,
            rule,
        );
    }
}

struct Kepler;

impl Hamiltonian for Kepler {
    fn positions(&self) -> usize {
        2
    }

    fn energy<R: Real>(&self, _: R, q: &[R], p: &[R]) -> R {
        (p[0] * p[0] + p[1] * p[1]) * 0.5 - (q[0] * q[0] + q[1] * q[1]).sqrt().recip()
    }
}

impl TimeScale for Kepler {
    fn time_scale<R: Real>(&self, q: &[R], _: &[R]) -> R {
        (q[0] * q[0] + q[1] * q[1]).powf(R::of(0.75))
    }
}

#[test]
fn gauss_with_variable_steps_keeps_the_energy() {
    let orbit = named("kepler", &[("e", "0.9")]);
    let growth = |rule| {
        let error =
            |orbits: f64| energy_error(&orbit, &mut start(&orbit, "gauss4", Steps::scaled(0.06, rule)), orbits * TAU);
        error(60.0) / error(6.0)
    };
    assert!(growth(Rule::Symmetric) < 1.05 && growth(Rule::Explicit) > 5.0);

    let transformed = Poincare::new(Kepler);
    let y0 = transformed.start(0.0, &orbit.y0[..2], &orbit.y0[2..]);
    let mut run = start(&Problem::new(System::hamiltonian(transformed), 0.0, y0), "gauss4", Steps::fixed(0.06));
    let samples = trace(&mut run, 500.0, methods::Outputs::steps(1)).samples;
    for tenth in [&samples[..800], &samples[samples.len() - 800..]] {
        let error = tenth
            .iter()
            .map(|sample| (Kepler.energy(0.0, &sample.y[..2], &sample.y[3..5]) / -0.5 - 1.0).abs())
            .fold(0.0, f64::max);
        near_relative(error, 4.6e-7, 0.05, "Poincaré");
    }
    near(distance(&run.state()[..2], &orbit.exact(run.state()[2]).unwrap()[..2]), 0.0, 1e-2, "the time");
}
