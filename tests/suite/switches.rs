//! Equations that jump or bend: in a model's text, declared in Rust, and undeclared.

use std::f64::consts::PI;

use methods::{Cause, Checkpoint, Direction, Error, Event, Integrator, Outputs, Real, Steps, Switched, System};
use problems::{Problem, Settings};

use crate::support::*;

const FRICTION: &str = "x'' = -x - 0.3*sign(x'); x(0) = 2; x'(0) = 0";
const BILINEAR: &str = "x'' = if(x > 0, -x, -4*x); x(0) = 1; x'(0) = 0";

fn automatic(text: &str, end: f64) -> Vec<f64> {
    solve(&model(text), "automatic", Steps::automatic(), end).state()
}

#[test]
fn every_method_that_adapts_switches_and_slides() {
    for (text, end, right) in [
        (FRICTION, 20.0, -0.2),
        (BILINEAR, 3.0 * PI, 1.0),
        (BILINEAR, -3.0 * PI, 1.0),
        // It sticks from t = 2 - √2 until t = 2.
        ("x' = t/2 - sign(x); x(0) = 0.5", 4.0, 1.0),
        ("hamiltonian(q: p) = abs(p) + abs(q); q(0) = 1; p(0) = 0.5", 6.0, 1.0),
    ] {
        for (card, mut run) in adaptive_runs(&model(text), Steps::tolerance(1e-10, 1e-12)) {
            let trajectory = trace(&mut run, end, Outputs::none());
            near(run.state()[0], right, if card.order > 4 { 1e-8 } else { 1e-6 }, (text, &run));
            assert!(trajectory.events.is_empty());
        }
    }
}

#[test]
fn a_fixed_step_takes_the_equations_as_they_are() {
    // Euler's own recursion: 0.25, -0.25, 0.25, -0.25.
    assert_eq!(solve(&model("x' = -sign(x); x(0) = 0.25"), "euler", Steps::fixed(0.5), 1.5).state(), [-0.25]);
}

#[test]
fn a_level_that_rests_on_its_knot_has_the_value_there() {
    assert_eq!(
        automatic("m' = 0; x' = if(m > 0, 1, 2) + if(m >= 0, 10, 20) + sign(m); m(0) = 0; x(0) = 0", 1.0)[1],
        12.0
    );
    assert_eq!(automatic("x'' = -sign(x); x(0) = 0; x'(0) = 0", 10.0), [0.0, 0.0]);
    near(automatic("x' = sign(max(1 - t, 0)); x(0) = 0", 3.0)[0], 1.0, 1e-14, "a level made by a switch");
    near(automatic("x' = if(sqrt(1 - t) < 2, 1, 5); x(0) = 0", 3.0)[0], 11.0, 1e-13, "a level that turns NaN");
}

#[test]
fn separate_surfaces_are_slid_along_together() {
    // Each room is held at its level, and the second heater makes up for what flows to the first room.
    let rooms =
        "a' = -(a - 10) + (b - a) + if(a < 18, 30, 0); heat = if(b < 20, 40, 0); b' = -(b - 10) + (a - b) + heat
                 E' = heat; a(0) = 18; b(0) = 20; E(0) = 0";
    let y = automatic(rooms, 10.0);
    [18.0, 20.0, 120.0].into_iter().zip(y).for_each(|(wanted, got)| near(got, wanted, 1e-7, "the rooms"));
    near(automatic("x' = -2*sign(x) + z; 0 = z - cos(t); x(0) = 1; z(0) = 1", 5.0)[0], 0.0, 1e-12, "with a constraint");
}

#[test]
fn a_ball_bounces_beside_a_slide() {
    let text = "x'' = -1.4; x(0) = 0; x'(0) = 1; when x = 0 falling: x' = -0.992*x'
                y' = t/9.62 - if(y > 0, 1, -3); y(0) = 9.62/4";
    // Flight n starts with the speed 0.992^n, and lasts for that over 0.7.
    let last_bounce: f64 = (0..9).map(|n| 0.992f64.powi(n) / 0.7).sum();
    let flown = 13.0 - last_bounce;
    near(automatic(text, 13.0)[0], flown * (0.992f64.powi(9) - 0.7 * flown), 1e-12, "the height");
}

#[test]
fn a_level_that_starts_at_rest_on_its_knot_leaves_at_once() {
    for w in [0.1, 0.7, 1.0, 2.3, 8.8, 43.0] {
        let text = format!("x' = v; v' = u; u' = if(x > 0, 2, 9) + cos({w}*t); x(0) = 0; v(0) = 0; u(0) = 0");
        let t = 7.0 / w;
        near_relative(automatic(&text, t)[0], t * t * t / 3.0 + (t - 7f64.sin() / w) / (w * w), 1e-11, text);
    }
}

#[test]
fn switches_that_nearly_coincide_need_no_short_step() {
    let problem = model("x' = sign(t - 1) + sign(t - 1.000001); x(0) = 0");
    let run = solve(&problem, "dop853", Steps::tolerance(1e-9, 1e-9).with_first(0.1).with_smallest(1e-3), 3.0);
    near(run.state()[0], 2.0 - 2e-6, 1e-12, "the integral");
}

#[test]
fn a_motion_that_is_caught_is_refused_by_name() {
    for (text, message) in [
        (
            "x' = -sign(x); y' = -sign(y); z' = sign(x)*sign(y); x(0) = 1; y(0) = 1.5; z(0) = 0",
            "column 7 and the `sign` in line 1, column 22",
        ),
        ("x'' = -sign(x) + 0.5*sin(t); x(0) = 0; x'(0) = 0", "switches ever faster"),
        ("x'' = -sign(x) + 0.73*cos(0.63*t); x(0) = 0; x'(0) = 0", "column 8: it switches ever faster"),
        ("x'' = -1000*sign(x - 1) - 500*sign(x'); x(0) = 3; x'(0) = 0", "chatters, last at the `sign` in line 1"),
        // Both switches have their zero there. Gauss and Radau meet the outer one first.
        ("x'' = -x - 0.3*sign(x'*abs(x')); x(0) = 2; x'(0) = 0", "the `sign` in line 1, column 16"),
    ] {
        let outcome = start(&model(text), "automatic", Steps::automatic()).advance_to(20.0);
        assert!(
            matches!(&outcome, Err(Error::Step { cause: Cause::Unresolved(why), .. }) if why.contains(message)),
            "{outcome:?}"
        );
    }
}

#[test]
fn a_motion_may_end_in_a_finite_time() {
    for (name, friction) in
        ["dop853", "gauss16", "radau9"].into_iter().flat_map(|name| [0.15, 0.5, 0.9].map(|c| (name, c)))
    {
        let spiral = model(&format!("x'' = -sign(x) - {friction}*sign(x'); x(0) = 3; x'(0) = 1"));
        let steps = if name == "gauss16" { Steps::automatic() } else { Steps::relative(1e-9) };
        assert_eq!(solve(&spiral, name, steps.with_limit(2000), 100.0).state(), [0.0, 0.0], "{name} {friction}");
    }
    // The tank is empty from t = 2 on, and from t = 3 on it holds (t - 3)².
    near(automatic("h' = 3*max(t - 3, 0) - sqrt(max(h, 0)); h(0) = 1", 5.0)[0], 4.0, 1e-8, "the tank");
}

#[test]
fn coming_to_rest_takes_no_digits_from_what_has_only_decayed() {
    let y = automatic("x'' = -sign(x) - 0.5*sign(x'); z' = -10*z; x(0) = 3; x'(0) = 1; z(0) = 1", 20.0);
    assert_eq!(y[..2], [0.0, 0.0]);
    near_relative(y[2], (-200f64).exp(), 1e-7, "the decay");
}

/// Each method that adapts, with its own automatic steps.
fn by_all_methods(text: &str, end: f64) -> [Vec<f64>; 4] {
    ["dop853", "gauss16", "radau5", "radau9"].map(|name| solve(&model(text), name, Steps::automatic(), end).state())
}

#[test]
fn a_motion_along_its_switching_curve_stays_on_it() {
    // The fastest way to the origin, which it reaches at t = 2.
    for y in by_all_methods("x'' = -sign(x + 0.5*x'*abs(x')); x(0) = 1; x'(0) = 0", 5.0) {
        assert!(y.iter().all(|y| y.abs() < 1e-6), "{y:?}");
    }
}

#[test]
fn a_start_from_rest_may_lie_on_a_switch() {
    let (sin, cos) = 2f64.sin_cos();
    for start in [0.0, 1.0, 100.0] {
        for (force, wanted) in [("1", 1.0 - cos), ("s", 2.0 - sin), ("sin(s)", (sin - 2.0 * cos) / 2.0)] {
            let text =
                format!("s = t - {start}; x'' = -if(x > 0, 1, 4)*x + if(s > 0, {force}, 0); x(0) = 0; x'(0) = 0");
            by_all_methods(&text, start + 2.0).iter().for_each(|y| near(y[0], wanted, 1e-8, &text));
        }
    }
}

#[test]
fn a_slide_outlasts_many_events() {
    let clocked = "T' = -0.1*(T - 10) + if(T < 20, 3, 0); c' = 1; T(0) = 15; c(0) = 0; when c = 1: c = 0";
    by_all_methods(clocked, 1000.5).iter().for_each(|y| near(y[0], 20.0, 1e-10, "the level"));
}

#[test]
fn a_root_or_an_arc_sine_may_hide_a_kink() {
    // Parabolas with the period 4√2, and a triangular wave.
    let (fall, rise) = (20.0 - 14.0 * 2f64.sqrt(), 101.0 - 32.0 * PI);
    let bounces = automatic("x'' = -x/sqrt(x^2); x(0) = 1; x'(0) = 0", 20.0);
    near(bounces[0], fall * fall / 2.0 - 1.0, 1e-9, "the bounces");
    let wave = solve(&model("x' = asin(sin(t)); x(0) = 0"), "gauss16", Steps::automatic(), 101.0);
    near(wave.state()[0], rise * rise / 2.0, 1e-9, "the wave");
}

#[test]
fn a_pulse_may_be_written_with_roots_or_powers() {
    for (text, area) in [
        ("y' = sqrt(max(0, 1e-4 - (x - 500)^2)); x' = 1; y(0) = 0; x(0) = 0", PI / 2.0 * 1e-4),
        ("y' = sqrt((t - 499.9)^2) - 2*sqrt((t - 500)^2) + sqrt((t - 500.1)^2); y(0) = 1", 1.02),
        // 1 + 1000 4ⁿ B(n + 1, n + 1)
        ("y' = (4*t*(1000 - t)/1e6)^100000; y(0) = 1", 3.802485098),
    ] {
        near_relative(automatic(text, 1000.0)[0], area, 1e-6, text);
    }
}

#[test]
fn a_late_and_brief_contact_is_resolved() {
    // Hertz's time of contact is 4/5 B(2/5, 1/2) times the greatest depth over the speed.
    let contact = 2.943275184 * 1.25e-9f64.powf(0.4);
    let y = automatic("x'' = 1e9*max(0, 500 - x)^1.5; x(0) = 1000; x'(0) = -1", 1000.0);
    near(y[0], 1000.0 - contact, 1e-7, "the place");
    near(y[1], 1.0, 1e-9, "the speed");
}

#[test]
fn a_level_may_change_its_sign_at_a_pole() {
    for (level, time_above) in [("1/(x - 5)", 1.0), ("tan(x)", 8.0 * PI)] {
        let text = format!("y' = if({level} > 1, 1, 0); x' = 1; y(0) = 0; x(0) = 0");
        by_all_methods(&text, 100.0).iter().for_each(|y| near(y[0], time_above, 1e-9, &text));
    }
}

#[test]
fn a_condition_fires_where_it_jumps_but_not_at_a_pole() {
    for (condition, count, first) in [("tan(x) = 1", 32, PI / 4.0), ("if(abs(x - 50) < 1e-3, 1, -1) = 0", 2, 49.999)] {
        let mut run = start(&model(&format!("x' = 1; x(0) = 0; when {condition}")), "automatic", Steps::automatic());
        let events = trace(&mut run, 100.0, Outputs::none()).events;
        assert_eq!(events.len(), count, "{condition}");
        near(events[0].1.t, first, 1e-12, condition);
    }
}

#[test]
fn a_slide_ends_when_its_surface_jumps() {
    // The last change of the set point, to 18, is at t = 1590π.
    let text = "T' = -0.1*(T - 10) + if(T < 20 + 2*sign(sin(t/10)), 3, 0); T(0) = 15";
    by_all_methods(text, 5000.0).iter().for_each(|y| near(y[0], 18.0, 1e-9, "the level"));
}

#[test]
fn a_surface_may_be_nested_or_spelled_in_two_ways() {
    let heating = 10.0 * 1.25f64.ln();
    for (text, end, right) in [
        ("y' = 0.5 - max(sign(y), 0); y(0) = 1", 10.0, 0.0),
        ("x'' = -x - if(abs(x') > 0, 0.3*sign(x'), 0); x(0) = 2; x'(0) = 0", 20.0, -0.2),
        (
            "E' = if(T + 273 < 293, 3, 0); T' = -0.1*(T - 10) + if(T < 20, 3, 0); E(0) = 0; T(0) = 15",
            100.0,
            3.0 * heating + (100.0 - heating),
        ),
    ] {
        by_all_methods(text, end).iter().for_each(|y| near(y[0], right, 1e-7, text));
    }
}

#[test]
fn the_rows_of_a_table_are_switches() {
    let mut settings = Settings::new().with_file("f.csv", "x,f\n0,1\n1,1\n1.001,2\n1.002,1\n3,1\n");
    let text = "F = table(\"f.csv\"); x' = 1; y' = F(x) + F(2*t - 4); x(0) = -50; y(0) = 0";
    let problem: Problem = equations::Model::parse(text).unwrap().problem(&mut settings).unwrap();
    near(solve(&problem, "automatic", Steps::automatic(), 100.0).state()[1], 200.0015, 1e-11, "two narrow spikes");
}

#[test]
fn thousands_of_switches_take_no_more_steps_than_one() {
    let work = |count: usize| {
        let text: String =
            (0..count).map(|i| format!("x{i}'' = if(x{i} > 0, -x{i}, -4*x{i}); x{i}(0) = 1; x{i}'(0) = 0\n")).collect();
        let run = solve(&model(&text), "automatic", Steps::automatic(), 3.0 * PI);
        near(run.state()[count - 1], 1.0, 1e-13, count);
        run.evaluations()
    };
    assert!(work(3000) <= 2 * work(1));
}

#[test]
fn switches_survive_a_checkpoint_and_serve_the_solution() {
    for (text, name) in [(FRICTION, "dop853"), (FRICTION, "radau5"), (FRICTION, "gauss16"), (BILINEAR, "gauss16")] {
        let problem = model::<f64>(text);
        let mut unbroken = start(&problem, name, Steps::automatic()).with_solution();
        unbroken.advance_to(12.0).unwrap();
        for pause in [1.0, PI / 2.0, PI, 4.0, 11.0] {
            let (mut first, mut second) =
                (solve(&problem, name, Steps::automatic(), pause), start(&problem, name, Steps::automatic()));
            near(unbroken.solution().unwrap().at(pause).unwrap()[0], first.state()[0], 1e-8, (text, name, pause));
            second.restore(&Checkpoint::from_text(&first.checkpoint().to_text()).unwrap()).unwrap();
            second.advance_to(12.0).unwrap();
            assert_eq!(second.sample(), unbroken.sample(), "{text} {name} {pause}");
        }
    }
}

#[test]
fn an_event_on_a_switch_fires_once() {
    for (_, mut run) in adaptive_runs(&model(&format!("{BILINEAR}; when x = 0")), Steps::automatic()) {
        let times: Vec<f64> =
            trace(&mut run, 3.0 * PI, Outputs::none()).events.iter().map(|event| event.1.t / PI).collect();
        assert_eq!(times.len(), 4, "{run:?}");
        times.iter().zip([0.5, 1.0, 2.0, 2.5]).for_each(|(&got, wanted)| near(got, wanted, 1e-6, &run));
    }
}

/// A heater that a fast clock turns on for a tenth of the time.
struct Heater;

impl Switched for Heater {
    fn dimension(&self) -> usize {
        1
    }

    fn switches(&self) -> usize {
        1
    }

    fn levels<R: Real>(&self, t: R, _: &[R], levels: &mut [R]) {
        levels[0] = (t * 2.0 * PI).cos() - (0.1 * PI).cos();
    }

    fn derivative<R: Real>(&self, _: R, _: &[R], sides: &[R], dy: &mut [R]) {
        dy[0] = (sides[0] + 1.0) * 0.5;
    }
}

#[test]
fn rust_equations_can_declare_a_switch() {
    let problem = Problem::new(System::switched(Heater), 0.0, vec![0.0]);
    for (_, mut run) in adaptive_runs(&problem, Steps::automatic()) {
        run.advance_to(300.0).unwrap();
        near(run.state()[0], 30.0, 1e-9, &run);
    }
}

#[test]
fn an_undeclared_kink_or_jump_is_resolved() {
    let spring = |force: fn(f64) -> f64, x: f64| {
        Problem::new(System::newtonian_from_fn(1, move |_, q: &[f64], a| a[0] = force(q[0])), 0.0, vec![x, 0.0])
    };
    for (problem, end, right) in [
        (spring(|x| if x > 0.0 { -x } else { -4.0 * x }, 1.0), 150.0 * PI, 1.0),
        (spring(|x| -x.signum(), 0.5), 100.5, 0.375),
        (spring(|x| -9.81 + 1e5 * (-x).max(0.0), 1.0), 20.0, 0.963235377739447),
    ] {
        near(solve(&problem, "automatic", Steps::automatic(), end).state()[0], right, 1e-9, "gauss16");
        near(solve(&problem, "dop853", Steps::automatic(), end).state()[0], right, 1e-4, "dop853");
    }
}

#[test]
fn undeclared_sliding_is_reported() {
    let problem = Problem::new(
        System::from_fn(1, |_, y: &[f64], dy| dy[0] = if y[0] < 20.0 { 2.0 } else { -1.0 }),
        0.0,
        vec![15.0],
    );
    for name in ["dop853", "gauss16", "radau5"] {
        let outcome = start(&problem, name, Steps::automatic()).advance_to(1e4);
        assert!(outcome.as_ref().is_err_and(|error| error.to_string().contains("discontinu")), "{name}: {outcome:?}");
    }
}

#[test]
fn a_condition_without_a_text_may_vary_faster_than_the_state() {
    let slow = System::from_fn(1, |_, y: &[f64], dy| dy[0] = -0.001 * y[0]);
    for (steps, rate) in [(Steps::automatic(), 1.0), (Steps::automatic(), 7.0), (Steps::fixed(100.0), 1.0)] {
        let daily = Event::when("dawn", Direction::Rising, move |t: f64, _: &[f64]| (2.0 * PI * rate * t).sin());
        let mut run =
            Integrator::new(&slow, &method("dop853"), steps, 0.0, [100.0]).unwrap().with_events([daily]).unwrap();
        assert_eq!(trace(&mut run, 365.1, Outputs::none()).events.len() as f64, 365.0 * rate);
    }
}
