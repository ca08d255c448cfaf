//! When a model's events fire: at lists and periods of times, on inequalities, and under guards; and actions on
//! parameters.

use std::f64::consts::PI;

use fparith::DoubleDouble;
use methods::{Checkpoint, Direction, Event, Outputs, Steps, Structure};

use crate::support::*;

/// The name and the time of each.
fn events(text: &str, name: &str, end: f64) -> Vec<(String, f64)> {
    let trajectory = trace(&mut start(&model::<f64>(text), name, Steps::automatic()), end, Outputs::none());
    trajectory.events.into_iter().map(|(name, sample)| (name, sample.t)).collect()
}

#[test]
fn events_fire_when_they_should() {
    let (clock, wave) = ("x' = 1; x(0) = 0", "x'' = -x; x(0) = 1; x'(0) = 0");
    for (motion, event, end, wanted) in [
        (clock, "t = 6, 12, 30", 20.0, vec![6.0, 12.0]),
        (clock, "t = 6 every 8", 22.0, vec![6.0, 14.0, 22.0]),
        (clock, "t = 0, 1 every 10", 15.0, vec![0.0, 1.0, 10.0, 11.0]),
        // Three times the nearest number to 0.7 is below 2.1.
        (clock, "t = 0 every 0.7 and t < 2.1", 9.0, vec![0.0, 0.7, 1.4]),
        (clock, "t = -5 every 2", -9.0, vec![-1.0, -3.0, -5.0]),
        (clock, "mod(t, 8) = 0", 20.0, vec![0.0, 8.0, 16.0]),
        (clock, "mod(x + 1, 8) = 4", 20.0, vec![3.0, 11.0, 19.0]),
        (clock, "mod(t, 8) > 7", 20.0, vec![7.0, 15.0]),
        (clock, "floor(x) = 3", 20.0, vec![3.0]),
        (clock, "sign(mod(x + 1, 8) - 4) = 0 and x > 4", 12.0, vec![7.0, 11.0]),
        (wave, "floor(2*x) = 0 rising", 7.0, vec![1.5 * PI]),
        (clock, "1 < x < 1.000001", 9.0, vec![1.0]),
        (clock, "x > 0", 9.0, vec![0.0]),
        (clock, "x >= 0", 9.0, vec![]),
        (clock, "x < -2", -9.0, vec![-2.0]),
        (clock, "x > 1 and log(x - 1) > 0", 9.0, vec![2.0]),
        (wave, "x = 0 and x' > 0", 12.0, vec![1.5 * PI, 3.5 * PI]),
        (wave, "x > 0.5 and x' > 0", 12.0, vec![5.0 * PI / 3.0, 11.0 * PI / 3.0]),
        (wave, "x' > 0.5 or not x > -0.5", 7.0, vec![2.0 * PI / 3.0]),
        ("x' = 0; x(0) = 0; next = 0", "t = next: next = 2*next + 1", 9.0, vec![0.0, 1.0, 3.0, 7.0]),
    ] {
        for name in ["automatic", "dop853", "radau5"] {
            let times: Vec<f64> =
                events(&format!("{motion}; when {event}"), name, end).iter().map(|event| event.1).collect();
            assert!(
                times.len() == wanted.len() && analysis::distance(&times, &wanted) < 1e-7,
                "{name}, {event}: {times:?}"
            );
        }
    }
}

/// The motion is `x = sinh(t + 1)`, on which no interpolant is exact. So it reaches a level at `asinh(level) - 1`.
#[test]
fn a_condition_that_jumps_fires_once_at_each_jump() {
    let multiples = |first: f64, step: f64| (0..).map(move |n| first + step * f64::from(n)).take_while(|&x| x < 27.0);
    for (event, levels) in [
        ("mod(x, 2) < 1", multiples(2.0, 2.0)),
        ("mod(floor(x), 2) = 1", multiples(3.0, 2.0)),
        ("mod(x + 1000 - cosh(t + 1) + hypot(x, 1), 3) - 1 = 0 falling", multiples(2.0, 3.0)),
        ("sign(sin(x)) = 0", multiples(PI, PI)),
        ("if(sin(x) > 0, 1, -0.001) = 0", multiples(PI, PI)),
        ("atan2(sin(x), cos(x)) = 0", multiples(PI, PI)),
    ] {
        let wanted: Vec<f64> = levels.map(|level| level.asinh() - 1.0).collect();
        for (name, bound) in [("automatic", 1e-12), ("dop853", 1e-7), ("radau5", 1e-7)] {
            // The last has switches at the same levels, after which the steps are tiny.
            for action in ["", ": n = n + 1", ": n = n + 1; z' = floor(x) + sign(sin(x)); z(0) = 0"] {
                let text = format!("x' = hypot(x, 1); x(0) = sinh(1); n = 0; when {event}{action}");
                let times: Vec<f64> = events(&text, name, 27f64.asinh() - 1.0 - 1e-3).iter().map(|e| e.1).collect();
                let is_right = times.len() == wanted.len() && analysis::distance(&times, &wanted) < bound;
                assert!(is_right, "{name}, {event}{action}: {times:?}");
            }
        }
    }
}

#[test]
fn an_action_can_turn_back_at_a_jump() {
    let walls = "x'' = 0; x(0) = 0.5; x'(0) = 1; when sign(x - 1) = 0: x' = -x'; when sign(x) = 0: x' = -x'";
    let times: Vec<f64> = events(walls, "automatic", 4.0).iter().map(|event| event.1).collect();
    assert!(times.len() == 4 && analysis::distance(&times, &[0.5, 1.5, 2.5, 3.5]) < 1e-13, "{times:?}");
    let ball = model::<f64>("y'' = -2; y(0) = 1; y'(0) = 0; when sign(y) = 0 falling: y' = -y'/2");
    let mut run = start(&ball, "automatic", Steps::automatic());
    assert!(run.advance_to(4.0).unwrap_err().to_string().contains("accumulate") && (run.time() - 3.0).abs() < 1e-6);
}

#[test]
fn an_event_on_an_algebraic_unknown_acts_once() {
    for level in (1..=12).map(|n| 0.37 * f64::from(n)) {
        for event in [format!("w = {level}"), format!("w > {level}"), format!("sign(w - {level}) = 0")] {
            let text = format!("x' = 1; x(0) = 0; 0 = w + w^3 - x - x^3; w(0) = 0; n = 0; when {event}: n = n + 1");
            let fired = events(&text, "automatic", 5.0);
            assert!(fired.len() == 1 && (fired[0].1 - level).abs() < 1e-8, "{fired:?}");
        }
    }
}

#[test]
fn a_sawtooth_in_rust_fires_at_its_jumps() {
    let mut problem = model::<f64>("x' = hypot(x, 1); x(0) = sinh(1)");
    problem.events.push(Event::when("tooth", Direction::Falling, |_, y: &[f64]| y[0].rem_euclid(2.0) - 1.0));
    let fired = trace(&mut start(&problem, "automatic", Steps::automatic()), 1.7, Outputs::none()).events;
    let levels: Vec<f64> = fired.iter().map(|(_, sample)| (sample.t + 1.0).sinh()).collect();
    assert!(levels.len() == 3 && analysis::distance(&levels, &[2.0, 4.0, 6.0]) < 1e-13, "{levels:?}");
}

#[test]
fn a_jump_fires_an_inequality_but_no_equation() {
    let text = "A' = -A; A(0) = 0; n = 0; when t = 1: A = 200; when A > 150: n = n + 1; when A = 150 rising; when n >= 1: stop";
    let fired = events(text, "automatic", 9.0);
    assert_eq!(fired, [("t = 1".into(), 1.0), ("A > 150".into(), 1.0), ("n >= 1".into(), 1.0)]);
    let network = "for i in 1..2: v[i]' = i; for i in 1..2: v[i](0) = 0
                   for i in 1..2: when v[i] > 1: v[i] = 0, for j in 1..2 if j != i: v[j] = v[j] + 0.6";
    let names: Vec<String> = events(network, "automatic", 0.6).into_iter().map(|event| event.0).collect();
    assert_eq!(names, ["v[2] > 1", "v[1] > 1"]);
}

#[test]
fn events_that_never_let_time_go_on_are_an_error() {
    for events in [
        "when t = 1: a = 1; when a > 0.5: a = 0, b = 1; when b > 0.5: b = 0, a = 1",
        "when x > 1: k = -1; when x < 1: k = 1",
    ] {
        let problem = model::<f64>(&format!("x' = k; x(0) = 0; k = 1; a = 0; b = 0; {events}"));
        let error = start(&problem, "automatic", Steps::automatic()).advance_to(2.0).unwrap_err().to_string();
        assert!(error.contains("at t = 1.0") && error.contains("accumulate"), "{error}");
    }
    let problem = model::<f64>("x' = 1; x(0) = 0; when t = 0 every 1e-20");
    assert!(
        start(&problem, "automatic", Steps::automatic()).advance_to(1.0).unwrap_err().to_string().contains("period")
    );
    assert!(refusal("x' = 1; x(0) = 0; when t = 0 every 0").contains("it must be positive"));
}

#[test]
fn an_inequality_that_holds_at_the_start_is_remarked_on() {
    assert!(model::<f64>("x' = 1; x(0) = 5; when x > 2: stop").remarks[0].starts_with("`x > 2` is true at the start"));
    assert!(model::<f64>("x' = 1; x(0) = 2; when x > 2: stop").remarks.is_empty());
}

/// The frequency doubles at t = 1. The initial value and `w` follow the parameter.
#[test]
fn a_parameter_keeps_the_structure_and_its_every_bit() {
    let wanted = 0.1 * (1f64.cos() * 2f64.cos() - 1f64.sin() * 2f64.sin() / 2.0);
    for (equations, structure) in [
        ("x'' = -w*x; x'(0) = 0", Structure::Newtonian),
        ("hamiltonian(x: p) = (p^2 + w*x^2)/2; p(0) = 0", Structure::Separable),
        ("x' = v; v' = -z; 0 = z - w*x; v(0) = 0; z(0) = 0.1", Structure::MassMatrix),
    ] {
        let problem =
            model::<f64>(&format!("{equations}; x(0) = k; k = 0.1; w = 10*k; when t = 1: k = 0.4; when x < 0: k = k"));
        assert_eq!(problem.system.structure(), structure);
        let place = problem.system.names().iter().position(|name| name == "k").unwrap();
        for (card, mut run) in every_run(&problem, 0.01) {
            run.advance_to(2.0).unwrap();
            near(run.state()[0], wanted, allowance(&card, &run), (&card.name, equations));
            assert_eq!(run.state()[place], 0.4, "{}: {equations}", card.name);
        }
    }
}

#[test]
fn doses_add_up_as_a_geometric_series() {
    let problem = model::<DoubleDouble>("A' = -A/10; A(0) = 0; when t = 0.1 every 0.3: A = A + 5");
    let got = solve(&problem, "automatic", Steps::automatic(), equations::evaluate("30").unwrap()).state()[0];
    let wanted = equations::evaluate::<DoubleDouble>("5*exp(-0.02)*(1 - exp(-3))/(1 - exp(-0.03))").unwrap();
    near(fparith::Scalar::to_f64(got / wanted - 1.0), 0.0, 1e-28, "the sum");
}

#[test]
fn the_new_forms_resume_exactly() {
    let hybrid = "x' = k + floor(3*sin(t)) + (mod(t, 0.9) < 0.2); x(0) = 0; k = 1
                  when x > 2: k = -1; when x < -1: k = 1; when t = 0.3 every 1.7: x = 1.5*x";
    let orbit = "lagrangian(r, a) = (r'^2 + r^2*a'^2)/2 + 1/r; r(0) = 1; r'(0) = 0; a(0) = 0; a'(0) = 1.2; when r > 2: r' = -r'";
    for (text, name, steps) in [
        (hybrid, "automatic", Steps::automatic()),
        (hybrid, "radau5", Steps::automatic()),
        (orbit, "gauss8", Steps::fixed(0.07)),
    ] {
        let problem = model::<f64>(text);
        let unbroken = solve(&problem, name, steps.clone(), 20.0);
        for pause in [2.0, 3.3, 7.77, 12.2] {
            let saved = solve(&problem, name, steps.clone(), pause).checkpoint().to_text();
            let mut resumed = start(&problem, name, steps.clone());
            resumed.restore(&Checkpoint::from_text(&saved).unwrap()).unwrap();
            resumed.advance_to(20.0).unwrap();
            assert_eq!(resumed.sample(), unbroken.sample(), "{name} from {pause}");
        }
    }
}
