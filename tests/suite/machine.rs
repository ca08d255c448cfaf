//! Compiled steps against interpreted ones, and the short ways through a step against the general one.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use methods::insight::interpreted;
use methods::{FirstOrder, Integrator, Newtonian, Outputs, Real, Steps, System};
use problems::Problem;
use proptest::prelude::*;

use crate::support::{method, model, named, near, seeded, solve, start};

/// Of two unknowns and the time, with every operation of the language; not all of them finite.
fn expression() -> impl Strategy<Value = String> {
    let leaf = prop::sample::select(&["x", "y", "x", "y", "t", "0.7", "-2"]).prop_map(String::from);
    let forms = "A + B; A - B; A*B; -A*B; A/(2 + B^2); A/B; A^3; (1 + A^2)^(-1.5); (1 + A^2)^0.3; 2^A; sin(A)*cos(A); \
                 cos(1e8*B + A)*1e-30; exp(-A^2); exp(A - 800); tanh(A); ln(1 + A^2); sqrt(A^2 + 0.1); tan(A/9); atan(A); \
                 asin(sin(A)/2); acos(tanh(A)); sinh(A/5); cosh(A/5); atan2(A, 3 + B); abs(A); sign(A); min(A, B); \
                 max(A, B); if(A < 0.3, B, -A)";
    let forms: Vec<&str> = forms.split("; ").collect();
    leaf.prop_recursive(4, 16, 2, move |inner| {
        (prop::sample::select(forms.clone()), inner.clone(), inner)
            .prop_map(|(form, a, b)| form.replace('A', &format!("({a})")).replace('B', &format!("({b})")))
    })
}

/// All that a run to `end` gives, or its error.
fn outcome(mut run: Integrator, end: f64) -> String {
    let stop = run.advance_to(end).map_err(|error| error.to_string());
    format!("{stop:?} {:?} {:?}", run.sample(), run.statistics())
}

fn without_code(problem: &Problem) -> Problem {
    let mut problem = problem.clone();
    problem.system = interpreted(problem.system);
    problem
}

proptest! {
    #![proptest_config(seeded(250))]

    #[test]
    fn random_models_have_the_same_bits_compiled_and_interpreted(f in expression(), g in expression(), form in 0..3usize) {
        let equations = [
            format!("x' = {f}; y' = {g}"),
            format!("x'' = {f}; y'' = {g}; x'(0) = 0.2; y'(0) = 0"),
            format!("x'' = {f} - x'/3; y'' = {g}; x'(0) = 0.2; y'(0) = 0"),
        ];
        let compiled = model::<f64>(&format!("{}; x(0) = 0.5; y(0) = -0.4", equations[form]));
        let (fixed, tolerance) = (Steps::fixed(0.05), Steps::tolerance(1e-6, 1e-9));
        for (name, steps) in [
            ("automatic", &Steps::automatic()),
            ("gauss16", &fixed),
            ("gauss10", &tolerance),
            ("gauss24", &fixed),
            ("dop853", &tolerance),
            ("rk4", &fixed),
            ("radau9", &tolerance),
            ("sdirk3", &fixed),
        ] {
            let run = |problem: &Problem| outcome(start(problem, name, steps.clone().with_limit(100)), 3.0);
            prop_assert_eq!(run(&compiled), run(&without_code(&compiled)), "{}", name);
        }
    }
}

#[test]
fn problems_in_rust_have_the_same_bits_compiled_and_interpreted() {
    for (problem, name, end) in [
        ("outer-solar-system", "gauss16", 3e5),
        ("double-pendulum", "gauss16", 20.0),
        ("arenstorf", "dop853", 17.0),
        ("pollu", "radau9", 60.0),
        ("transamp", "radau5", 0.01),
    ] {
        let compiled = named(problem, &[]);
        let run = |problem: &Problem| outcome(start(problem, name, Steps::automatic()), end);
        assert_eq!(run(&compiled), run(&without_code(&compiled)), "{problem}");
    }
}

/// `step` never takes the lean path.
#[test]
fn plain_steps_are_those_of_the_general_path() {
    let forced = model::<f64>("x'' = -x'/9 - x/(1 + x^2) + cos(t); x(0) = 1; x'(0) = 0; when t = 50: x = 2");
    let cases = [(forced, 300.0), (named("kepler", &[("e", "0.8")]), 300.0), (named("vdpol", &[]), 900.0)];
    for (problem, end) in &cases {
        for (name, steps) in [("automatic", Steps::automatic()), ("radau9", Steps::tolerance(1e-5, 1e-8))] {
            let (mut whole, mut single) = (solve(problem, name, steps.clone(), *end), start(problem, name, steps));
            while single.step(*end).unwrap().is_none() {}
            assert_eq!(whole.checkpoint(), single.checkpoint(), "{name}");
        }
    }
}

/// A spring whose stiffness can be set from outside.
struct Tunable(Arc<AtomicU64>);

impl Newtonian for Tunable {
    fn positions(&self) -> usize {
        1
    }

    fn acceleration<R: Real>(&self, _: R, q: &[R], a: &mut [R]) {
        a[0] = -q[0] * self.0.load(Relaxed) as f64;
    }
}

#[test]
fn a_rust_system_may_change_after_it_was_compiled() {
    let stiffness = Arc::new(AtomicU64::new(1));
    let system = System::newtonian(Tunable(stiffness.clone()));
    let mut run = Integrator::new(&system, &method("gauss16"), Steps::fixed(0.125), 0.0, [1.0, 0.0]).unwrap();
    let mut retune = |sample: &methods::Sample| stiffness.store(if sample.t < 5.0 { 1 } else { 4 }, Relaxed);
    run.run(8.0, &Outputs::steps(1), &mut retune).unwrap();
    near(run.state()[0], 5f64.cos() * 6f64.cos() - 5f64.sin() / 2.0 * 6f64.sin(), 1e-14, "x");
}

/// `y' = sqrt(y)`, by Heron's iteration.
struct Heron;

impl FirstOrder for Heron {
    fn dimension(&self) -> usize {
        1
    }

    fn derivative<R: Real>(&self, _: R, y: &[R], dy: &mut [R]) {
        dy[0] = y[0] + 1.0;
        while (dy[0] * 1e-9).any_less((dy[0] - y[0] / dy[0]).abs()) {
            dy[0] = (dy[0] + y[0] / dy[0]) * 0.5;
        }
        dy[0] = (dy[0] + y[0] / dy[0]) * 0.5;
    }
}

#[test]
fn a_rust_system_may_loop_until_it_converges() {
    let system = System::first_order(Heron);
    let mut run = Integrator::new(&system, &method("gauss16"), Steps::fixed(1.0), 0.0, [4.0]).unwrap();
    run.advance_to(96.0).unwrap();
    near(run.state()[0], 2500.0, 1e-11, "(2 + t/2)^2");
}
