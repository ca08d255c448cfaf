//! The model language beyond plain equations: functions, indices, other left sides, Lagrangians and logic.

use std::f64::consts::{E, PI};

use equations::{Model, evaluate};
use fparith::{DoubleDouble, F32, Mp256, Real, Scalar};
use methods::{Steps, Structure};
use problems::{Problem, Settings};
use proptest::prelude::*;

use crate::support::*;

/// The slopes at the start.
fn slopes(text: &str) -> Vec<f64> {
    let problem = model::<f64>(text);
    problem.system.derivative(problem.t0, &problem.y0).unwrap()
}

#[test]
fn new_expressions_mean_what_they_say() {
    for (text, wanted) in [
        ("floor(-2.5) + 10*ceil(-2.5) + 100*floor(3)", 277.0),
        ("round(2.5) + 10*round(-0.5) + 100*round(0.49999999999999994)", -7.0),
        ("mod(-1, 8) + 10*mod(7, -2) + 100*mod(21, 7)", -3.0),
        ("pow(2, 10) + log10(1000) + log2(0.25) + cbrt(-27)", 1022.0),
        ("hypot(3, 4, 12) + hypot(0, 0) + hypot(3e200, 4e200)/1e200", 18.0),
        ("heaviside(-1) + 2*heaviside(0) + 4*heaviside(1)", 6.0),
        ("min(3, 1, 2) + 10*max(3, 5, 4, 1)", 51.0),
        ("e", E),
        ("π - 180°", 0.0),
        ("3² + 2⁻¹ + √16 + √(2 + 7)*2 + 6 ÷ 3", 21.5),
        ("(1 < 2 < 3) + 2*(1 < 3 < 2) + 4*(2 == 2) + 8*(2 != 2) + 16*(2 ≤ 2) + 32*(3 ≥ 4)", 21.0),
        ("(1 or 0 and 0) + 2*(not 1 < 0) + 4*(not 0 and 0) + 8*(5 and -2)", 11.0),
        ("sum(i in 1..4, j in 1..i if i != j: i*j) + sum(i in 1..0: 1/0)", 35.0),
        ("max(i in -2..1: i^2) + min(i in 1..3: sum(j in i..3: j))", 7.0),
    ] {
        near(evaluate::<f64>(text).unwrap(), wanted, 4e-16 * wanted.abs(), text);
    }
}

/// Integrals from 0 to 1, in closed forms that have none of the functions under test but `erf`.
#[test]
fn every_new_function_integrates_in_every_precision() {
    fn check<S: Scalar>(name: &str, steps: Steps<S>, tolerance: f64) {
        for (integrand, integral) in [
            ("log10(1 + t) + log2(1 + t)", "(2*ln(2) - 1)*(1/ln(10) + 1/ln(2))"),
            ("log1p(t) + expm1(t) + e^t", "2*ln(2) - 1 + 2*exp(1) - 3"),
            ("cbrt(1 + 7*t)", "45/28"),
            ("hypot(1, t) + asinh(t)", "(sqrt(2) + 3*ln(1 + sqrt(2)))/2 + 1 - sqrt(2)"),
            ("acosh(2 + t)", "3*ln(3 + sqrt(8)) - sqrt(8) - 2*ln(2 + sqrt(3)) + sqrt(3)"),
            ("atanh(t/2)", "ln(3)/2 + ln(3/4)"),
            ("erf(4*t)", "erf(4) + (exp(-16) - 1)/(4*sqrt(pi))"),
            ("floor(3*t) + ceil(3*t) + round(4*t) + mod(5*t, 2) + heaviside(t - 1/4)", "5 + 9/10 + 3/4"),
        ] {
            let problem = model::<S>(&format!("y' = {integrand}; y(0) = 0"));
            let error =
                solve(&problem, name, steps.clone(), S::one()).state()[0] / evaluate::<S>(integral).unwrap() - 1.0;
            near(error.to_f64(), 0.0, tolerance, (name, S::BITS, integrand));
        }
    }
    check::<F32>("automatic", Steps::automatic(), 2e-6);
    check::<f64>("automatic", Steps::automatic(), 4e-15);
    check::<f64>("dop853", Steps::relative(1e-12), 1e-10);
    check::<f64>("radau9", Steps::relative(1e-12), 1e-10);
    check::<DoubleDouble>("automatic", Steps::automatic(), 1e-28);
    check::<Mp256>("automatic", Steps::relative(1e-40), 1e-38);
}

#[test]
fn compiled_code_has_the_bits_of_the_interpreter() {
    let compiled = model::<f64>(
        "x' = erf(y) - cbrt(2 + x^2) + round(3*y) + k; y' = hypot(x, y, 1)*log1p(x^2) - floor(x) - asinh(y)*expm1(y/9)
         x(0) = 0.3; y(0) = 0.1; k = 1; when mod(t, 0.7) > 0.5 and x < 9: k = -k",
    );
    let mut interpreted = compiled.clone();
    interpreted.system = methods::insight::interpreted(interpreted.system);
    for name in ["gauss16", "dop853", "radau5"] {
        let [a, b] = [&compiled, &interpreted].map(|problem| solve(problem, name, Steps::automatic(), 3.0).sample());
        assert_eq!(a, b, "{name}");
    }
}

#[test]
fn what_jumps_is_a_switch() {
    for (text, end, wanted) in [
        ("A' = if(mod(t, 8) < 1 and t < 96, 4, 0); A(0) = 0", 200.0, 48.0),
        ("A' = 1e4*(mod(t, 1) > 0.9999); A(0) = 0", 10.5, 10.0),
        ("A' = 4*(2 < t < 3) + (not t < 5 or t < 1); A(0) = 0", 10.0, 10.0),
        ("A' = mod(floor(t), 2) == 0; A(0) = 0", 10.5, 5.5),
        ("A' = floor(t) + ceil(t) + round(t); A(0) = 0", -10.0, 150.0),
        // It slides along a stair.
        ("A' = 2.5 - floor(A); A(0) = 0", 10.0, 3.0),
    ] {
        for name in ["automatic", "dop853", "radau5"] {
            near(solve(&model::<f64>(text), name, Steps::automatic(), end).state()[0], wanted, 1e-9, (name, text));
        }
    }
}

#[test]
fn all_spellings_of_an_oscillator_are_newtonian() {
    for equation in [
        "m*x'' + k*x = 0",
        "-k*x = m*x''",
        "d^2x/dt^2 = -k/m*x",
        "m*d²x/dt² + k*x = 0",
        "d2x/dt2 = -k*x/m",
        "d/dt(m*dx/dt) = -k*x",
        "(m*x')' = -k*x",
        "m*x''(t) = -k*x(t)",
        "force(s) = -k*s; m*d^2/dt^2(x) = force(x)",
        "x'' = x''/2 - k*x/(2*m)",
        "lagrangian(x) = (m*x'^2 - k*x^2)/2",
    ] {
        let problem = model::<f64>(&format!("m = 2; k = 8; {equation}; x(0) = 1; dx/dt(0) = 0"));
        assert_eq!(
            (problem.system.structure(), problem.system.names()),
            (Structure::Newtonian, vec!["x".into(), "x'".into()]),
            "{equation}"
        );
        near(solve(&problem, "automatic", Steps::automatic(), 1.0).state()[0], 2f64.cos(), 1e-15, equation);
    }
}

#[test]
fn left_sides_are_solved_for_their_highest_derivatives() {
    for (text, end, wanted) in [
        ("z''' = -z'; z(0) = 0; z'(0) = 1; z''(0) = 0", 2.0, 2f64.sin()),
        ("z'''' = z; z(0) = 1; z'(0) = 1; z''(0) = 1; z'''(0) = 1", 1.0, E),
        ("m = 2 - t; d/dt(m*v) = 0; v(0) = 1", 1.0, 2.0),
        ("x'' = -y''/2 - x; y'' = -x''/2 - y; x(0) = 1; y(0) = 1; x'(0) = 0; y'(0) = 0", 1.0, (2f64 / 3.0).sqrt().cos()),
        // Each coefficient passes zero, and the determinant does not.
        ("cos(t)*x' + sin(t)*y' = 1; cos(t)*y' - sin(t)*x' = 0; x(0) = 0; y(0) = 0", 10.0, 10f64.sin()),
        (
            "c = cos(t); s = sin(t); c*x' + s*y' + s*z' = 1 + s; c*y' - s*x' + c*z' = c; c*x' + s*y' + (2 + s)*z' = 3 + s
             x(0) = 0; y(0) = 0; z(0) = 0",
            10.0,
            10f64.sin(),
        ),
        // One that is settled may be used in any way.
        ("2*y' = abs(x')^3; 3*x' = -6; y(0) = 0; x(0) = 0", 1.0, 4.0),
        // A capacitor between two resistors: the mass matrix is singular.
        ("2*(a' - b') = -a; 2*(b' - a') = 1 - b; a(0) = 1; b(0) = 0", 1.0, (-0.25f64).exp()),
        ("q' = i; 2*i = 2 - q; q(0) = 0; i(0) = 1", 1.0, 2.0 - 2.0 * (-0.5f64).exp()),
    ] {
        let problem = model::<f64>(text);
        let tolerance = if problem.system.structure() == Structure::MassMatrix { 1e-10 } else { 1e-13 };
        near(solve(&problem, "automatic", Steps::automatic(), end).state()[0], wanted, tolerance, text);
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    /// The right sides are made from known rates.
    #[test]
    fn coupled_rates_are_found(n in 2..7usize, entries in prop::collection::vec(-3..4i32, 36), shift in 0..6usize, varies: bool) {
        let entry = |i: usize, j: usize| if j == (i + shift) % n { 25 } else { entries[6 * i + j] };
        let factor = if varies { "cos(t)*" } else { "" };
        let row = |i: usize| {
            let terms: Vec<String> = (0..n).filter(|&j| entry(i, j) != 0).map(|j| format!("{factor}{}*x[{j}]'", entry(i, j))).collect();
            format!("{} = {}\n", terms.join(" + "), (0..n).map(|j| entry(i, j) * (j as i32 + 1)).sum::<i32>())
        };
        let text = format!("{}for j in 0..{n}-1: x[j](0) = 0", (0..n).map(row).collect::<String>());
        let problem = model::<f64>(&text);
        for (name, slope) in problem.system.names().iter().zip(slopes(&text)) {
            near(slope, name[2..3].parse::<f64>().unwrap() + 1.0, 1e-12, &text);
        }
    }

    /// Against Rust's own logic, at a time when some sides are equal.
    #[test]
    fn logic_is_that_of_rust(parts in prop::collection::vec((0..6usize, 0..3i32, any::<bool>(), any::<bool>()), 1..7)) {
        let (mut text, mut any, mut all) = (String::new(), false, true);
        for (n, &(comparison, side, is_negated, is_or)) in parts.iter().enumerate() {
            let (sign, holds) = [("<", 1 < side), ("<=", 1 <= side), (">", 1 > side), (">=", 1 >= side), ("==", 1 == side), ("!=", 1 != side)][comparison];
            if n > 0 {
                text += if is_or { " or " } else { " and " };
                (any, all) = if is_or { (any || all, true) } else { (any, all) };
            }
            text += &format!("{}t {sign} {side}", if is_negated { "not " } else { "" });
            all &= holds != is_negated;
        }
        let wanted = if any || all { [1.0, 5.0] } else { [0.0, 7.0] };
        prop_assert_eq!(slopes(&format!("x' = {text}; y' = if({text}, 5, 7); x(1) = 0; y(1) = 0")), wanted, "{}", text);
    }
}

#[test]
fn derivatives_in_time_are_those_of_dual_numbers() {
    let functions = "log10(q*p) log2(q)*log1p(p) expm1(q*p) cbrt(q-p) erf(q/p) asinh(q)*acosh(1+p) atanh(q*p) hypot(q,p,2) \
                     max(q,p,0.1)*abs(q-p) q^p*e^q tan(q)^3 atan2(q,p)";
    for function in functions.split(' ') {
        let start = "q(0) = 0.3; p(0) = 0.7; y(0) = 0";
        let forwards = slopes(&format!("q' = 2; p' = -3; y' = d/dt({function}); {start}"))[2];
        let problem = model::<f64>(&format!("q' = 2; p' = -3; y' = {function}; {start}"));
        let by_duals = &problem.system.jacobian(0.0, &problem.y0).unwrap()[2];
        near(forwards, 2.0 * by_duals[0] - 3.0 * by_duals[1], 1e-14, function);
        let backwards = slopes(&format!("hamiltonian(q: p) = {function}; q(0) = 0.3; p(0) = 0.7"));
        near(analysis::distance(&backwards, &[by_duals[1], -by_duals[0]]), 0.0, 1e-14, function);
    }
}

#[test]
fn a_lagrangian_gives_its_motion_and_its_energy() {
    // An ellipse with a = 1/0.56, after one period.
    let orbit =
        model::<f64>("lagrangian(r, a) = (r'^2 + r^2*a'^2)/2 + 1/r; r(0) = 1; r'(0) = 0; a(0) = 0; a'(0) = 1.2");
    near(
        orbit.invariants[0].evaluate(Real::zero(), &[1.0, 0.0, 0.0, 1.2].map(Real::of))[0].to_f64(),
        -0.28,
        1e-15,
        "energy",
    );
    for (name, steps) in
        [("automatic", Steps::automatic()), ("gauss16", Steps::fixed(0.1)), ("verlet", Steps::fixed(1e-4))]
    {
        let state = solve(&orbit, name, steps, 2.0 * PI * 0.56f64.powf(-1.5)).state();
        near(
            analysis::distance(&state, &[1.0, 2.0 * PI, 0.0, 1.2]),
            0.0,
            if name == "verlet" { 1e-6 } else { 1e-13 },
            name,
        );
    }
    // Hyperbolic motion, whose momentum is not linear in the velocity.
    let fast = model::<f64>("lagrangian(x) = x - sqrt(1 - x'^2); x(0) = 0; x'(0) = 0");
    near(solve(&fast, "gauss16", Steps::fixed(0.1), 2.0).state()[0], 5f64.sqrt() - 1.0, 1e-14, "relativity");
    assert!(model::<f64>("lagrangian(x) = x'^2/2 - x*sin(t); x(0) = 0; x'(0) = 0").invariants.is_empty());
}

/// No reversal of time maps this motion to itself, so a method that is only symmetric drifts: Gauss in the velocities
/// ends at 6e-3.
#[test]
fn a_lagrangian_keeps_its_energy_at_long_steps() {
    let problem = model::<f64>(
        "lagrangian(x, y) = (1 + x^2/2)*(x'^2 + y'^2)/2 + (x + 0.3*x^2*y)*y' - x^4/4 - y^2/2 - 0.2*x*y - 0.3*y^3/(1 + y^2)
         x(0) = 1.5; y(0) = 0.5; x'(0) = 1; y'(0) = 1",
    );
    let [early, late] =
        [300.0, 10_000.0].map(|end| energy_error(&problem, &mut start(&problem, "gauss4", Steps::fixed(0.1)), end));
    assert!(early > 1e-7 && late < 2.0 * early, "{early:e} then {late:e}");
}

fn heat(left_side: &str, points: &str) -> Problem {
    let text = format!(
        "N = 5; dx = 1/(N + 1); u[0] = 0; u[N+1] = 0
         for i in 1..N: {left_side} = (u[i-1] - 2*u[i] + u[i+1])/dx^2
         for i in 1..N: u[i](0) = sin(pi*i*dx)"
    );
    Model::parse(&text).unwrap().problem(&mut Settings::new().with("N", points)).unwrap()
}

/// A dense matrix of this size would be refused. The sine is an eigenvector of the differences and of the elements.
#[test]
fn a_grid_gets_its_sparsity_and_starts_with_radau() {
    let (dx, wave) = (1.0f64 / 6000.0, (PI / 12_000.0).sin().powi(2));
    for (left_side, mass) in [("u[i]'", 1.0), ("(u[i-1]' + 4*u[i]' + u[i+1]')/6", 1.0 - 2.0 * wave / 3.0)] {
        let run = solve(&heat(left_side, "5999"), "automatic", Steps::automatic(), 0.1);
        near_relative(run.state()[2999], (-0.4 * wave / (dx * dx * mass)).exp(), 1e-8, left_side);
        assert!(run.method().name() == "radau9" && run.statistics().steps < 20, "{run:?}");
    }
    let waves = "N = 1500; u[0] = 0; u[N+1] = 0; for i in 1..N: u[i]'' = 1e6*(u[i-1] - 2*u[i] + u[i+1]) - u[i]'
                 for i in 1..N: u[i](0) = sin(i); for i in 1..N: u[i]'(0) = 0";
    let mut run = start(&model::<f64>(waves), "automatic", Steps::automatic());
    run.step(1e3).unwrap();
    assert_eq!(run.method().name(), "gauss16");
}

#[test]
fn indices_name_the_state() {
    let text = "for i in 1..2, j in i..2: u[i, j]'' = k[i]*sum(l in 1..j: l); for i in 1..2: k[i] = 10*i
                for i in 1..2: for j in i..2: u[i][j](0) = i; for i in 1..2, j in 1..2 if j >= i: u'[i, j](0) = 0; output k";
    let mut settings = Settings::new().with("k[2]", "7").with("u[1, 2](0)", "5");
    let problem = Model::parse(text).unwrap().problem::<f64>(&mut settings).unwrap();
    assert_eq!(problem.system.names(), ["u[1,1]", "u[1,2]", "u[2,2]", "u[1,1]'", "u[1,2]'", "u[2,2]'"]);
    assert_eq!(problem.y0[..3], [1.0, 5.0, 2.0]);
    assert_eq!(problem.system.derivative(0.0, &problem.y0).unwrap()[3..], [10.0, 30.0, 21.0]);
    assert_eq!(problem.quantities.iter().map(|output| output.name()).collect::<Vec<_>>(), ["k[1]", "k[2]"]);
    let ends =
        "for i in 1..3: x[i]' = if(i > 1 and x[i-1] > 0, x[i-1], 0) + x[mod(i, 3) + 1]; for i in 1..3: x[i](0) = 10^i";
    assert_eq!(slopes(ends), [100.0, 1010.0, 110.0]);
    let chain = "N = 50000; for i in 1..N: s[i] = if(i < N, s[i+1], x) + 1; x' = s[1]; x(0) = 2";
    assert_eq!(slopes(chain), [50_002.0]);
}

/// Each of these was valid before the words were in the language.
#[test]
fn a_model_keeps_its_own_names() {
    for (text, wanted) in [
        ("e = 0.5; mod = 2; sum = 3; in = 4; d = 1; π = 3; y' = e^2 + mod + sum + in + d + π; y(0) = 0", 13.25),
        ("not = 2; and = 3; or = 4; for = 5; every = 6; y' = not - and*or + for - every; y(0) = 0", -11.0),
        ("dx = 2; dt = 4; d = 8; y' = dx/dt + d/dt + d^2/dt^2 + 1/dx/dt; y(0) = 0", 6.625),
        ("e' = -e; e(0) = 3; when e = 1 falling: e = 2", -3.0),
        ("max' = max; max(0) = 2", 2.0),
        ("lagrangian' = 2; t0 = 0; lagrangian(t0) = 1", 2.0),
        ("t0 = 1; y' = z; 0 = z - 2; y(t0) = 0; z(t0) = 2", 2.0),
        (
            "mod = table(\"f.csv\"); sum = table(\"f.csv\"); floor = table(\"f.csv\"); y' = mod(1) + sum(2) + floor(0.5); y(0) = 0",
            35.0,
        ),
        ("d = 6; dt = table(\"f.csv\"); not = table(\"f.csv\"); y' = d/dt(2) + not(1); y(0) = 0", 10.3),
        // And these are new.
        ("d = 2; dx = 0.1; dx/dt = -d*x; x(0) = 1", -2.0),
        ("hypot(a, b) = a + b; k = 5; f(k) = k^2; y' = hypot(f(2), k); y(0) = 0", 9.0),
    ] {
        let mut settings = Settings::new().with_file("f.csv", "x,y\n0,0\n4,40");
        let problem =
            Model::parse(text).unwrap().problem::<f64>(&mut settings).unwrap_or_else(|error| panic!("{text}: {error}"));
        near(problem.system.derivative(problem.t0, &problem.y0).unwrap()[0], wanted, 1e-14, text);
    }
}

#[test]
fn errors_name_the_line_and_the_index() {
    let start = "\nfor i in 1..3: x[i](0) = 1";
    for (text, wanted) in [
        (
            "for i in 1..3: x[i]' = x[i+1]",
            "line 1, column 24: for i = 3, the name `x[4]` is unknown; there is x[1] to x[3]",
        ),
        (
            "f(j) = x[j/2]\nfor i in 1..3: x[i]' = f(i)",
            "line 1, column 8: in `f` as line 2 calls it, for i = 1, the index comes out as 0.5",
        ),
        ("for i in 1..3: x[i]' = x", "line 1, column 24: for i = 1, `x` needs an index"),
        ("for i in 1..3: x[i]' = x[x[1]]", "line 1, column 24: for i = 1, the index can change during the run"),
        (
            "for i in 1..3: x[i]' = 1; y = i",
            "line 1, column 31: the name `i` is unknown here; a `for` covers one statement",
        ),
        ("for i in 1..4: x[i]' = 1", "line 1, column 16: for i = 4, `x[4]` has no initial value"),
        ("for i in 1..3: x[i]'^2 = 1", "line 1, column 21: for i = 1, the equations must be linear"),
        ("for i in 1..3: 2*x[i]'' = 1", "line 1, column 18: for i = 1, `x[1]'` has no initial value"),
        ("N = 3; for i in 1..N: x[i]' = 1; when t = 1: N = 2", "line 1, column 46: `N` fixes a range or an index"),
        ("f(u) = g(u); g(u) = if(u > 1, f(u - 1), 0)", "line 1, column 31: `f` is recursive (f -> g -> f)"),
        ("f(u) = u; for i in 1..3: x[i]' = f(1, 2)", "line 1, column 34: for i = 1, `f` takes one argument, not 2"),
        ("for i in 1..3: x[i]' = x[i](t - 1)", "line 1, column 24: for i = 1, `x[1]` is not a function"),
        (
            "r(t) = x[1]; for i in 1..3: x[i]' = r(t - 1)",
            "line 1, column 8: in `r` as line 1 calls it, for i = 1, `x[1]` is known only at the present",
        ),
        (
            "for i in 1..3: d/dt(if(t < 1, 1, 2)*x[i]) = 0",
            "line 1, column 16: for i = 1, this needs the derivative in time of something that may jump",
        ),
        ("for i in 1..3: x[i]' = 1; when x[1] == 2", "line 1, column 27: what changes by degrees is equal"),
        (
            "for i in 1..3: x[i]' = 5 % 2",
            "line 1, column 26: the character '%' has no meaning here; a remainder is mod(a, b)",
        ),
        (
            "for i in 1..3: x[i]' = arcsin(1)",
            "line 1, column 24: for i = 1, the function `arcsin` is unknown; write asin(x)",
        ),
    ] {
        let refusal = refusal(&format!("{text}{start}"));
        assert!(refusal.starts_with(wanted), "{text}: {refusal}");
    }
    assert_eq!(refusal("x' = q; x(0) = 0"), "line 1, column 6: the name `q` is unknown");
    let failing = model::<f64>(&format!("for i in 1..3: x[i]' = -i - sqrt(x[i]){start}"));
    let error =
        crate::support::start(&failing, "automatic", Steps::automatic()).advance_to(1.0).unwrap_err().to_string();
    assert!(error.contains("in line 1, column 29, for i = 3"), "{error}");
}

#[test]
fn expansion_has_a_limit() {
    let doubling: String = (1..60).map(|n| format!("f{n}(u) = f{0}(u) + f{0}(u)\n", n - 1)).collect();
    for text in [
        "for i in 1..1e9: x[i]' = 1".into(),
        "x' = sum(i in 1..1e5, j in 1..1e5: i*j); x(0) = 0".into(),
        format!("f0(u) = u\n{doubling}x' = f59(x); x(0) = 0"),
    ] {
        assert!(refusal(&text).contains("the limit of 20 million"), "{}", refusal(&text));
    }
    assert!(refusal("for i in 1..200001: x[i]' = 1").contains("the limit of 200000 unknowns"));
    assert!(refusal(&format!("x{} = 1", "'".repeat(100_000))).contains("the limit of 100"));
    for nest in ["not ", "d/dt(", "x[", "sum(i in 1..1: ", "√"] {
        let closing = if nest.contains('(') {
            ")"
        } else if nest.contains('[') {
            "]"
        } else {
            ""
        };
        assert!(
            refusal(&format!("x' = {}x{}", nest.repeat(50_000), closing.repeat(50_000))).contains("limit of 200"),
            "{nest}"
        );
    }
    assert!(refusal(&format!("{}x' = 1", "for i in 1..1: ".repeat(50_000))).contains("limit of 200"));
}

const WORDS: &str = "x x' x'' x[i] x[1]' u i j N k f f(u) t e = = == ( ( ) ) [ ] ' , ; ; \n : .. + - * / ^ < >= 0 1 2 2.5 ² √ ° \
                     for in if sum max and or not every when stop lagrangian hamiltonian output d dt dx d2x dt2 mod floor";
const SOUND: [&str; 4] = [
    "N = 2; for i in 1..N: k*x[i]'' + x[3-i]''/3 = f(x[i]); f(u) = -u^3; k = 2; for i in 1..N: x[i](0) = i; for i in 1..N: x[i]'(0) = 0; output x",
    "k = 1; dx/dt = if(mod(t, 1) < 0.5 and not x > 2, k, -floor(x)); x(0) = 0; when t = 0.1, 0.2 every 0.5 and x < 3: k = 2; when x > 1: x = 0",
    "u = sin(x); lagrangian(x, j) = (u'^2 + x'^2 + 2*j'^2)/2 + x*j' - sum(i in 1..2 if i != 3: i*j^2); x(0) = 1; x'(0) = 0; j(0) = 0; j'(0) = 1",
    "d/dt((2 + t)*u) + x'' = -x; d2x/dt2 - u' = j; 0 = j + max(i in 1..2: i*x); x(0) = 1; u(0) = 0; x'(0) = 0; j(0) = -2; when mod(x, 2) = 0: stop",
];

#[test]
fn the_models_that_are_mutated_are_sound() {
    SOUND.iter().for_each(|text| drop(solve(&model::<f64>(text), "automatic", Steps::automatic(), 1.0)));
}

proptest! {
    #![proptest_config(seeded(12_000))]

    #[test]
    fn no_new_form_panics(words in prop::collection::vec(prop::sample::select(WORDS.split(' ').collect::<Vec<_>>()), 0..12), sound in prop::sample::select(&SOUND[..]), cut in 0..130usize, gap in 0..5usize, kept in 0..3usize) {
        let mutated = format!("{}{}{}", &sound[..cut], words.iter().take(kept).copied().collect::<Vec<_>>().join(" "), &sound[cut + gap..]);
        for text in [words.join(" "), format!("{sound}; {}", words.join(" ")), mutated] {
            runs_or_is_refused(&text);
        }
    }
}
