//! No constant has a unit, and each component is controlled by its own size.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use fparith::{DoubleDouble, Real, Scalar};
use methods::{Steps, System};
use problems::Problem;
use proptest::prelude::*;

use crate::support::*;

/// Each has the unknowns `x` and `y`, written in `u`, `v` and the time `s`: their order, slopes, start, and the end.
const MODELS: [(usize, [&str; 2], [f64; 2], f64); 9] = [
    (1, ["u - u*v", "u*v - v"], [50.0, 1.0], 60.0),
    (1, ["-0.04*u + 1e4*v*(1 - u - v)", "0.04*u - 1e4*v*(1 - u - v) - 3e7*v^2"], [1.0, 0.0], 1e3),
    (1, ["v", "1000*(1 - u^2)*v - u"], [2.0, 0.0], 900.0),
    (1, ["v", "-u - 0.3*sign(v) + if(s > 12, 0.2, 0)"], [2.0, 0.0], 20.0),
    (1, ["-u + exp(-(s - 5)^2)", "u - v"], [1.0, 0.0], 10.0),
    (1, ["sin(s)^6", "u"], [0.0, 0.0], 10.0),
    (2, ["-u/(u^2 + v^2)^1.5", "-v/(u^2 + v^2)^1.5 + 0.1"], [1.0, 0.3], 1.0),
    (2, ["-u - 2*u*v", "-v - u^2 + v^2"], [0.3, 0.1], 300.0),
    (2, ["-sin(u) + max(v, 0)", "-400*v"], [2.0, 1e-6], 10.0),
];

/// The last state, without its units, where `x`, `y` and `t` have these powers of two as theirs.
fn in_units(number: usize, powers: [i32; 3], beside: &str) -> Vec<f64> {
    let ((order, [du, dv], [u, v], end), [a, b, c]) = (MODELS[number], powers);
    let (primes, rest) = ("'".repeat(order), if order == 2 { "x'(0) = 0; y'(0) = 0" } else { "" });
    let text = format!(
        "X = 2^({a}); Y = 2^({b}); T = 2^({c}); u = x/X; v = y/Y; s = t/T; x{primes} = X/T^{order}*({du})
         y{primes} = Y/T^{order}*({dv}); x(0) = {u}*X; y(0) = {v}*Y; {rest}\n{beside}"
    );
    let y = solve(&model(&text), "automatic", Steps::automatic(), end * 2f64.powi(c)).state();
    vec![y[0] / 2f64.powi(a), y[1] / 2f64.powi(b)]
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_power_of_two_in_a_unit_changes_no_digit(
        number in 0..MODELS.len(),
        powers in prop::array::uniform3(-60..60i32),
    ) {
        prop_assert_eq!(in_units(number, powers, ""), in_units(number, [0; 3], ""));
    }
}

#[test]
fn a_huge_constant_beside_the_rest_changes_no_digit() {
    for (number, (order, ..)) in MODELS.iter().enumerate() {
        let beside = if *order == 1 { "n' = 0; n(0) = 2.5e19" } else { "n'' = 0; n(0) = 2.5e19; n'(0) = 0" };
        assert_eq!(in_units(number, [0; 3], beside), in_units(number, [0; 3], ""), "model {number}");
    }
}

#[test]
fn no_iteration_is_fooled_by_a_huge_component() {
    let (alone, beside) = ("y'' = -y^3 - y'^3; y(0) = 1; y'(0) = 0", "n'' = 0; n(0) = 2.5e19; n'(0) = 1e19");
    let (alone, both) = (model::<f64>(alone), model::<f64>(&format!("{alone}; {beside}")));
    for card in suitable(&alone) {
        let [plain, crowded] =
            [&alone, &both].map(|problem| solve(problem, &card.name, Steps::fixed(0.125), 2.0).state()[0]);
        near(crowded, plain, 1e-14, &card.name);
    }
    let constrained = model("n' = 0; x' = -z; 0 = z^3 - 1e-30*x; n(0) = 2.5e19; x(0) = 8; z(0) = 1e-10");
    near_relative(solve(&constrained, "automatic", Steps::automatic(), 0.0).state()[2], 2e-10, 1e-14, "its start");
}

#[test]
fn a_closure_at_rest_starts_well() {
    type Force = fn(f64) -> f64;
    let forces: [(Force, f64); 3] = [
        (|t| 1.0 - t.cos(), 49.0 + 10f64.cos()),
        (f64::sqrt, 4.0 / 15.0 * 10f64.powf(2.5)),
        (|t| t.powi(8), 1e10 / 90.0),
    ];
    for (force, right) in forces {
        let problem = Problem::new(System::newtonian_from_fn(1, move |t, _, a| a[0] = force(t)), 0.0, vec![0.0, 0.0]);
        for (name, allowed) in [("gauss16", 1e-13), ("dop853", 1e-8), ("radau9", 1e-8)] {
            let run = solve(&problem, name, Steps::automatic(), 10.0);
            near_relative(run.state()[0], right, allowed, &run);
            assert!(run.statistics().steps < 3000, "{run:?}: {:?}", run.statistics());
        }
    }
}

#[test]
fn a_component_that_is_all_round_off_does_not_hold_a_run_back() {
    let text = "x' = cos(t); y' = (x + 0.1)*3 - 3*x - 0.3; z' = y; w' = z; x(0) = 0; y(0) = 0; z(0) = 0; w(0) = 0";
    for name in ["dop853", "gauss16", "radau9"] {
        let run = solve(&model(text), name, Steps::automatic(), 30.0);
        near(run.state()[0], 30f64.sin(), 1e-8, &run);
        assert!(run.statistics().steps < 1000, "{run:?}: {:?}", run.statistics());
    }
}

fn chain(count: usize, equation: impl Fn(usize, [String; 3]) -> String) -> String {
    let name = |i: usize| if (1..=count).contains(&i) { format!("x{i}") } else { "0".into() };
    (1..=count).map(|i| equation(i, [name(i - 1), name(i), name(i + 1)]) + "\n").collect()
}

#[test]
fn a_small_fast_mode_is_followed_to_round_off() {
    for count in [8, 16] {
        let text = chain(count, |i, [left, x, right]| {
            let shape = |mode: usize| format!("sin({}*pi/{})", mode * i, count + 1);
            format!("{x}'' = {left} - 2*{x} + {right}; {x}(0) = {} + 1e-6*{}; {x}'(0) = 0", shape(1), shape(count))
        });
        let angle = |n: usize| DoubleDouble::pi() * n as f64 / (count + 1) as f64;
        let mode = |mode: usize, i: usize| angle(mode * i).sin() * ((angle(mode) * 0.5).sin() * 2e4).cos();
        let error = |steps| {
            let y = solve(&model(&text), "gauss16", steps, 1e4).state();
            (1..=count).map(|i| (mode(1, i) + mode(count, i) / 1e6 - y[i - 1]).to_f64().abs()).fold(0.0, f64::max)
        };
        // At this fixed step only round-off is left.
        let (automatic, round_off) = (error(Steps::automatic()), error(Steps::fixed(0.5)));
        assert!(automatic < 10.0 * round_off && round_off < 1e-14, "{count}: {automatic:e} against {round_off:e}");
    }
}

fn rod(count: usize, start: impl Fn(usize) -> String) -> String {
    chain(count, |i, [left, x, right]| format!("{x}' = 1e4*({left} - 2*{x} + {right}); {x}(0) = {}", start(i)))
}

#[test]
fn the_far_tails_of_a_field_are_not_followed() {
    let run = solve(&model(&rod(1001, |i| u8::from(i == 501).to_string())), "automatic", Steps::automatic(), 0.5);
    // exp(-x) I₀(x) at x = 10⁴, by its asymptotic series. The ends are too far to matter.
    near_relative(
        run.state()[500],
        (1.0 + 1.25e-5 + 7.03e-10) / (2e4 * std::f64::consts::PI).sqrt(),
        1e-8,
        "the middle",
    );
    assert!(run.statistics().steps < 1500, "{:?}", run.statistics());
}

#[test]
fn a_running_total_costs_a_sparse_system_little() {
    const COUNT: usize = 2000;
    let plain = rod(COUNT, |i| format!("sin({i}*pi/{})", COUNT + 1));
    let total =
        format!("{plain}S' = {}; S(0) = 0", (1..=COUNT).map(|i| format!("x{i}")).collect::<Vec<_>>().join(" + "));
    let [plain, total] = [plain, total].map(|text| solve(&model(&text), "radau9", Steps::automatic(), 100.0));
    let half_angle = std::f64::consts::FRAC_PI_2 / (COUNT + 1) as f64;
    let rate = 4e4 * half_angle.sin().powi(2);
    near_relative(total.state()[COUNT], -(-100.0 * rate).exp_m1() / rate / half_angle.tan(), 1e-9, "the total");
    assert!(total.evaluations() < 2 * plain.evaluations(), "{} against {}", total.evaluations(), plain.evaluations());
}

#[test]
fn a_supplied_jacobian_serves_a_sparse_system_too() {
    const COUNT: usize = 100;
    let calls = Arc::new(AtomicU64::new(0));
    let counter = calls.clone();
    let system = System::from_fn(COUNT, |_, y: &[f64], dy| {
        (0..COUNT).for_each(|k| dy[k] = 1e6 * (y[k.max(1) - 1] - y[k]) - y[k])
    })
    .with_sparsity((0..COUNT).flat_map(|k| [(k, k.max(1) - 1), (k, k)]))
    .with_jacobian(move |_, _, jacobian| {
        counter.fetch_add(1, Relaxed);
        for k in 0..COUNT {
            jacobian[k * COUNT + k.max(1) - 1] += 1e6;
            jacobian[k * COUNT + k] -= 1e6 + 1.0;
        }
    });
    let run = solve(&Problem::new(system, 0.0, vec![1.0; COUNT]), "radau5", Steps::tolerance(1e-8, 1e-10), 1.0);
    near(run.state()[COUNT - 1], (-1f64).exp(), 1e-8, "the last");
    assert!(calls.load(Relaxed) == run.statistics().jacobians && run.statistics().steps < 100);
}
