//! Sensitivities and state-transition matrices. Where no closed form or difference quotient is named, the values are from
//! heyoka 7.13 in quadruple precision.

use std::f64::consts::TAU;

use fparith::{DoubleDouble, Scalar};
use methods::insight::interpreted;
use methods::{Direction, Event, Integrator, Method, Outputs, Parametric, Real, Steps, Switched, System, Tangent};
use rayon::prelude::*;
use runs::{Precision, Report, Run, Spec};

use crate::support::{method, model, named, near, near_relative, report, start, trace, with_files};

const KEPLER: &str = "name,gm,x,y,z,vx,vy,vz\nSun,1,0,0,0,0,0,0\np,0,1,0,0,0.1,1.1,0.3";
const BODIES: &str = "name,gm,x,y,z,vx,vy,vz,j2,j4,r_eq,lunar,beta,a1,a2,a3,tau_a,tau_e,tau_i
    S,1,0,0,0,0,0,0,0.01,0.001,0.3,0,0,0,0,0,,,
    a,0.001,1,0,0,0.1,1,0.2,0,0,0,0.01,0,0,0,0,100,50,70
    b,0,-2.5,0,0.1,0,-0.64,0.01,0,0,0,0,0.1,0.01,0.02,0.03,,,";
const BALL: &str = "x'' = -g; g = 10; h = 5; e = 0.8; x(0) = h; x'(0) = 0; when x < 0: x' = -e*x'";

fn by(mut spec: Spec, names: &str) -> Spec {
    spec.derivatives.sensitivity = names.split_whitespace().map(String::from).collect();
    spec
}

fn with_matrix(mut spec: Spec) -> Spec {
    spec.derivatives.stm = true;
    spec
}

fn with_method(mut spec: Spec, name: &str) -> Spec {
    spec.method.name = Some(name.into());
    spec
}

fn unverified(mut spec: Spec) -> Spec {
    spec.outputs.no_verify = true;
    spec
}

#[track_caller]
fn failure(spec: &Spec) -> String {
    Run::new(spec).and_then(|mut run| run.finish(&mut ())).map(|report| report.sensitivities).unwrap_err().to_string()
}

fn wide(text: &str) -> DoubleDouble {
    equations::evaluate(text).unwrap()
}

/// The cells of a table after its heading and its first column.
fn cells(table: &str) -> Vec<Vec<&str>> {
    table.lines().filter(|line| !line.starts_with('#')).skip(1).map(|line| line.split(',').skip(1).collect()).collect()
}

/// Holds the derivatives by some parameters, given as `name=value`, to central difference quotients in `dd`; beside the
/// largest of each.
#[track_caller]
fn check_against_quotients(spec: &Spec, parameters: &str, tolerance: f64) {
    let parameters: Vec<(&str, &str)> = parameters.split(' ').filter_map(|pair| pair.split_once('=')).collect();
    let spec = unverified(parameters.iter().fold(spec.clone(), |spec, (name, value)| spec.set(name, value)));
    let own = report(&by(spec.clone(), &parameters.iter().map(|pair| pair.0).collect::<Vec<_>>().join(" ")));
    for (&(name, value), sensitivity) in parameters.iter().zip(&own.sensitivities) {
        let nudge = wide(value).abs().max(wide("1e-3")) * 1e-10;
        let [above, below] = [nudge, -nudge].map(|nudge| {
            let mut spec = spec.clone().set(name, (wide(value) + nudge).to_decimal());
            spec.precision = Precision::Dd;
            let Report { state, outputs, t, .. } = report(&spec);
            state.into_iter().chain(outputs).map(|y| wide(&y.number.text)).chain([wide(&t.text)]).collect::<Vec<_>>()
        });
        let quotients: Vec<f64> = above.iter().zip(below).map(|(&a, b)| ((a - b) / (nudge * 2.0)).to_f64()).collect();
        let size = quotients.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
        assert!(size > 0.0, "{name} changes nothing in {}", spec.title());
        for (got, wanted) in sensitivity.of.iter().zip(quotients) {
            near(
                got.number.value,
                wanted,
                tolerance * size,
                (spec.title(), &own.method.name, &own.forces, name, &got.name),
            );
        }
    }
}

#[test]
fn keplers_matrix_is_right_in_every_precision() {
    let table = cells(include_str!("../data/kepler_stm.csv"));
    let precisions = [
        (Precision::F32, 5e-3),
        (Precision::F64, 1e-12),
        (Precision::Dd, 1e-18),
        (Precision::Quad, 1e-18),
        (Precision::Mp256, 1e-18),
    ];
    precisions.into_par_iter().for_each(|(precision, tolerance)| {
        let mut spec = unverified(with_matrix(by(with_files("k.csv", &[("k.csv", KEPLER)]).until(10), "Sun.gm")));
        spec.precision = precision;
        spec.steps.rtol.extend((precision == Precision::Mp256).then(|| "1e-24".into()));
        let report = report(&spec);
        for (i, row) in table.iter().enumerate() {
            let got = report.transition[6 + i][6..].iter().chain([&report.sensitivities[0].of[6 + i].number]);
            got.zip(&row[1..]).for_each(|(got, wanted)| {
                near((wide(&got.text) - wide(wanted)).to_f64(), 0.0, tolerance, (precision, wanted))
            });
        }
    });
}

#[test]
fn after_whole_periods_keplers_matrix_has_a_closed_form() {
    let text = "r3 = (x^2 + y^2)^1.5; x'' = -x/r3; y'' = -y/r3; x(0) = 0.5; y(0) = 0; x'(0) = 0; y'(0) = sqrt(3)";
    let report = report(&with_matrix(Spec::model(text).until("6*pi")));
    // In the order x, x', y, y': the slopes, and the gradient of the energy.
    let (slopes, gradient) = ([0.0, -4.0, 3f64.sqrt(), 0.0], [4.0, 0.0, 0.0, 3f64.sqrt()]);
    for (i, j) in (0..16).map(|n| (n / 4, n % 4)) {
        near(report.transition[i][j].value, f64::from(i == j) - 9.0 * TAU * slopes[i] * gradient[j], 1e-10, (i, j));
    }
    assert!(matches!(report.right_digits_of_derivatives(), Some(11..=14)), "{:?}", report.verification);
}

#[test]
fn arenstorfs_orbit_has_its_monodromy() {
    let matrix = report(&with_matrix(Spec::named("arenstorf"))).transition;
    for (row, wanted) in matrix.iter().zip(cells(include_str!("../data/arenstorf_monodromy.csv"))) {
        row.iter()
            .zip(wanted)
            .for_each(|(got, wanted)| near(got.value, wanted.parse().unwrap(), 1e-10 * 2.2e6, wanted));
    }
    let matrix = nalgebra::Matrix4::from_fn(|i, j| matrix[i][j].value);
    near(matrix.trace(), 287.407215557648, 2e-6, "the trace");
    // The two other multipliers are 1.
    let half = (matrix.trace() - 2.0) / 2.0;
    near(half + (half * half - 1.0).sqrt(), 285.403711748977, 2e-6, "the multiplier");
    near(matrix.determinant(), 1.0, 1e-5, "the determinant");
}

#[test]
fn the_matrix_of_the_outer_planets_is_right_and_symplectic() {
    let matrix = report(&unverified(with_matrix(Spec::named("outer-solar-system").until(1e6)))).transition;
    near(matrix[6][6].value, -623.1083726, 1e-7, "Jupiter");
    near(matrix[12][6].value, -110.5499889, 1e-7, "Saturn");
    let masses: Vec<f64> =
        named("outer-solar-system", &[]).bodies.unwrap().bodies().iter().map(|body| body.gm).collect();
    let form = |j: usize, l: usize| {
        let term = |k: usize| {
            masses[k / 6] * (matrix[k][j].value * matrix[k + 3][l].value - matrix[k + 3][j].value * matrix[k][l].value)
        };
        (0..36).filter(|k| k % 6 < 3).map(term).sum::<f64>()
    };
    near_relative(form(6, 9), masses[1], 1e-7, "a position with its velocity");
    near(form(6, 16), 0.0, 1e-7 * masses[1], "with another");
}

#[test]
fn robertsons_rates_have_their_sensitivities() {
    let wanted = [
        [-0.1699023508682, -0.06865065266717, 0.1373080797345],
        [1.836478499702e-6, -3.414178528050e-6, -2.357192113846e-6],
        [0.1699005143897, 0.06865406684570, -0.1373057225423],
    ];
    for (name, method) in ["rober", "rober_dae"]
        .into_iter()
        .flat_map(|name| ["automatic", "radau5", "radau9"].map(|method| (name, method)))
    {
        let report = report(&unverified(with_method(by(Spec::named(name).until(40), "k1 k2 k3"), method)));
        for (i, j) in (0..9).map(|n| (n / 3, n % 3)) {
            near_relative(
                report.sensitivities[j].of[i].number.value * [0.04, 3e7, 1e4][j],
                wanted[i][j],
                1e-7,
                (name, method, i, j),
            );
        }
        let plain = crate::support::report(&unverified(with_method(Spec::named(name).until(40), method)));
        assert!(report.statistics.steps < 3 * plain.statistics.steps, "{name}, {method}: {:?}", report.statistics);
    }
}

#[test]
fn a_bouncing_ball_has_the_derivatives_of_its_closed_form() {
    let (height, speed, time) = ([-0.368, 0.36, 1.6], [3.24, -1.38, 36.0], [0.26, -0.13, 2.0]);
    for name in ["automatic", "dop853", "radau5", "verlet"] {
        let spec = |text: &str| with_method(by(Spec::model(text).until(3), "h g e"), name);
        let (flight, landing) =
            (report(&spec(BALL)), report(&spec(&format!("{BALL}; when x < 1e-300 and t > 2: stop"))));
        for (n, by) in ["h", "g", "e"].into_iter().enumerate() {
            near(flight.sensitivity(by, "x").unwrap(), height[n], 1e-10, (name, by));
            near(flight.sensitivity(by, "x'").unwrap(), speed[n], 1e-10, (name, by));
            near(landing.sensitivity(by, "t").unwrap(), time[n], 1e-10, (name, by));
        }
    }
}

#[test]
fn tangents_choose_the_steps_where_the_state_does_not_move() {
    for (name, tolerance) in [("automatic", 1e-13), ("dop853", 1e-6), ("radau9", 1e-6)] {
        let report =
            report(&with_matrix(with_method(Spec::model("x'' = -sin(x); x(0) = 0; x'(0) = 0").until(100), name)));
        let (sin, cos) = 100f64.sin_cos();
        report
            .transition
            .concat()
            .iter()
            .zip([cos, sin, -sin, cos])
            .for_each(|(got, wanted)| near(got.value, wanted, tolerance, name));
        assert!(report.notes.iter().any(|note| note.text.contains("need shorter steps")), "{name}");
    }
    for amplitude in ["0", "1e-12"] {
        let report =
            report(&by(Spec::model("x' = -x + A*sin(100*t); A = 0; x(0) = 1").until(2).set("A", amplitude), "A"));
        let wanted = (200f64.sin() - 100.0 * 200f64.cos() + 100.0 * (-2f64).exp()) / 10_001.0;
        near_relative(report.sensitivity("A", "x").unwrap(), wanted, 1e-9, amplitude);
    }
}

#[test]
fn every_method_differentiates_its_own_steps() {
    let pendulum = Spec::model("x'' = -k*sin(x) + cos(t)/10; k = 2; a = 1; x(0) = a; x'(0) = 0.3");
    let subjects = [
        (pendulum, "k=2 a=1"),
        (with_files("b.csv", &[("b.csv", BODIES)]), "a.gm=0.001 b.a=2.5"),
        (Spec::named("vibration"), "b=0.3 mass=2"),
    ];
    Method::all().into_par_iter().for_each(|method| {
        let mut count = 0;
        for (spec, parameters) in &subjects {
            let mut spec = with_method(spec.clone().until(0.25), &method.card().name);
            spec.steps.step = Some("1/32".into());
            if Run::new(&if parameters.starts_with('b') { spec.clone().set("b", 0.3) } else { spec.clone() }).is_ok() {
                check_against_quotients(&spec, parameters, 1e-13);
                count += 1;
            }
        }
        assert!(count > 0, "{method:?}");
    });
}

#[test]
fn every_force_is_in_the_tangents() {
    let forces = [
        ("eih", "c=30", false),
        ("1pn", "c=30", false),
        ("gr-potential", "c=30", true),
        ("oblateness", "S.j2=0.01 S.r_eq=0.3", true),
        ("lunar", "a.lunar=0.01", true),
        ("radiation", "c=30 b.beta=0.1", false),
        ("comet", "b.a2=0.02", false),
        ("migration", "a.tau_a=100", false),
        ("softening", "softening=0.1", true),
        ("potential = k*z^2/2; k = 0.1", "k=0.1", true),
        // Its parameter is named like an element.
        ("ax = -node*vx; node = 0", "b.node=0.1", false),
    ];
    forces.into_par_iter().for_each(|(force, own, can_be_split)| {
        for name in ["gauss16", "dop853", "abah1064"].into_iter().take(2 + usize::from(can_be_split)) {
            let mut spec = with_method(with_files("b.csv", &[("b.csv", BODIES)]).until(1), name);
            (spec.bodies.forces, spec.steps.step) = (vec![force.into()], Some("1/4".into()));
            check_against_quotients(&spec, &format!("{own} S.gm=1 a.gm=0.001 a.e=0.1 b.i=20"), 1e-13);
        }
    });
}

#[test]
fn a_parameter_acts_on_the_way_from_another_epoch_too() {
    let table = "name,gm,x,y,vx,vy,beta,epoch\nS,1,0,0,0,0,0,2451545\na,0.001,1,0,0,1,0,2451545\nb,0,2,0,0,0.7,0.1,2451545\nc,0,3,0,0,0.5,0.1,2451547";
    let mut spec = with_files("e.csv", &[("e.csv", table)]).until(1).set("c", 30);
    (spec.bodies.forces, spec.bodies.from) = (vec!["radiation".into()], Some("JD2451547".into()));
    check_against_quotients(&spec, "a.gm=0.001 b.beta=0.1 c.beta=0.1", 1e-12);
}

#[test]
fn a_forces_parameter_hides_the_element_of_its_name() {
    let [named_so, otherwise] = ["a", "drag"].map(|name| {
        let mut spec = unverified(with_files("k.csv", &[("k.csv", KEPLER)]).until(1).set(&format!("p.{name}"), 0.1));
        spec.bodies.forces = vec![format!("ax = -{name}*vx; {name} = 0")];
        report(&spec).state
    });
    assert_eq!(named_so, otherwise);
}

#[test]
fn tangents_pass_events_and_switches() {
    let models = [
        (
            "x'' = -g; x(0) = 5; x'(0) = 0; when x < w*sin(t): x' = w*cos(t) - e*(x' - w*cos(t))",
            3.0,
            "g=10 e=0.8 w=0.3",
        ),
        ("x'' = -g - c*x'; x(0) = 5; x'(0) = 0; E = x'^2/2 + g*x; output E; when x < 0: stop", 3.0, "g=10 c=0.1"),
        ("v' = (I - v)/2; v(0) = 0; when v > top: v = 0", 10.0, "I=1.5 top=1"),
        ("x' = -k*x; x(0) = 0; when t = T every P: x = x + dose", 7.0, "k=1 P=2.2 T=0.5 dose=3"),
        ("x'' = -k*sign(x - a) - x'/10; x(0) = 1; x'(0) = 0", 10.0, "k=1 a=0.1"),
        // It sticks for ever, and the next sticks and slips.
        ("x'' = -k*x - mu*sign(x'); x(0) = 1; x'(0) = 0.2", 20.0, "k=1 mu=0.15"),
        ("x'' = -k*x - mu*sign(x' - v) - x'/10; x(0) = 0; x'(0) = 0", 6.0, "k=1 mu=0.5 v=0.3"),
        ("x' = -x + if(t < T, r, 0); x(0) = 0", 5.0, "T=2 r=3"),
        // The jump of one switch changes the branch of another.
        ("x' = -x + if(mod(t, P) < width, 3, 0); x(0) = 0", 7.2, "P=2.2 width=1"),
        ("x'' = -sign(x') + if(t < T, 0, F); x(0) = 0; x'(0) = 1", 4.0, "T=2 F=3"),
        ("x'' = -k*abs(x)*x - max(x, a); x(0) = 1; x'(0) = 0", 8.0, "k=1 a=0.2"),
        ("x' = t^n/(K^n + t^n) - x; x(0) = 0", 5.0, "n=2.5 K=1.5"),
        ("m*x'' + c*x' + x = 1; x(0) = 0; x'(0) = 0", -3.0, "m=2 c=0.1"),
    ];
    models.into_par_iter().for_each(|(equations, end, parameters)| {
        let spec = Spec::model(format!("{equations}; {}", parameters.replace(' ', "; "))).until(end);
        check_against_quotients(&spec, parameters, 1e-12);
        let exact = report(&unverified(by(
            spec.clone(),
            &parameters.split(['=', ' ']).step_by(2).collect::<Vec<_>>().join(" "),
        )));
        for name in ["dop853", "radau5"] {
            let mut spec = unverified(with_method(spec.clone(), name));
            (spec.steps.rtol, spec.derivatives.sensitivity) =
                (vec!["1e-10".into()], exact.sensitivities.iter().map(|one| one.by.clone()).collect());
            let all = |report: &Report| {
                report.sensitivities.iter().flat_map(|one| &one.of).map(|y| y.number.value).collect::<Vec<_>>()
            };
            all(&report(&spec))
                .into_iter()
                .zip(all(&exact))
                .for_each(|(got, wanted)| near(got, wanted, 1e-7, (equations, name)));
        }
    });
}

#[test]
fn algebraic_unknowns_follow_their_constraints() {
    // y = a x, so that x = b exp((a - k) t).
    let spec = Spec::model("x' = y - k*x; 0 = y^3 - (a*x)^3; k = 1; a = 1.5; b = 2; x(0) = b; y(0) = 3").until(2);
    let (report, x) = (report(&by(spec, "k a b")), 2.0 * 1f64.exp());
    for (by, of_x, of_y) in [("k", -2.0 * x, -3.0 * x), ("a", 2.0 * x, 4.0 * x), ("b", x / 2.0, 0.75 * x)] {
        near_relative(report.sensitivity(by, "x").unwrap(), of_x, 1e-8, by);
        near_relative(report.sensitivity(by, "y").unwrap(), of_y, 1e-8, by);
    }
}

#[test]
fn where_there_is_no_derivative_the_run_says_so() {
    let cases = [
        ("x'' = -g; g = 10; x(0) = 0; x'(0) = 10; when x > 5: x' = -x'", "grazes the event `x > 5`"),
        ("x'' = -x; g = 1; x(0) = 0; x'(0) = g; y' = if(x > 1, 1, 0); y(0) = 0", "grazes the `if`"),
        ("x' = sign(x); g = 0; x(0) = g", "starts right on"),
        ("x' = 400*x; g = 1e-300; x(0) = g", "has grown past"),
    ];
    for (text, message) in cases {
        let failure = failure(&by(Spec::model(text).until(3), "g"));
        assert!(failure.contains("there is no derivative") && failure.contains(message), "{text}: {failure}");
    }
    // A near miss and a slight hit have theirs.
    for speed in ["9.9999", "10.0001"] {
        check_against_quotients(
            &Spec::model(cases[0].0.replace("x'(0) = 10", &format!("x'(0) = {speed}"))).until(3),
            "g=10",
            1e-9,
        );
    }
}

#[test]
fn what_would_be_wrong_is_refused() {
    let mut fixed = by(Spec::model("x'' = -sign(x); x(0) = 1; x'(0) = 0").until(3), "x(0)");
    fixed.steps.step = Some("0.01".into());
    let mut merging = with_matrix(Spec::named("solar-system").until(1));
    merging.bodies.collisions = Some("merge".into());
    let refusals = [
        (fixed, "would miss their jump"),
        (merging, "end at an encounter"),
        (with_matrix(Spec::named("index2")), "index 1"),
        (by(Spec::named("rober"), "k4"), "the nearest is k"),
        (by(Spec::named("rober"), "k1 k1"), "it stands twice"),
        (by(Spec::named("brussode"), "n"), "changes its form"),
        (with_matrix(Spec::named("brussode").set("n", 5000)), "the limit for these 10000 components"),
    ];
    for (spec, message) in refusals {
        assert!(failure(&spec).contains(message), "{}", failure(&spec));
    }
}

struct Logistic;

impl Parametric for Logistic {
    fn dimension(&self) -> usize {
        1
    }

    fn derivative<R: Real>(&self, _: R, y: &[R], p: &[R], dy: &mut [R]) {
        dy[0] = p[0] * y[0] * (R::one() - y[0] / p[1]);
    }
}

#[test]
fn rows_of_a_system_in_rust_have_their_tangents() {
    for (name, steps, tolerance) in [
        ("gauss16", Steps::automatic(), 1e-14),
        ("dop853", Steps::relative(1e-11), 1e-8),
        ("radau9", Steps::relative(1e-11), 1e-8),
        ("rk4", Steps::fixed(0.007), 1e-8),
    ] {
        let run =
            Integrator::new(&System::parametric(Logistic, [1.5, 2.0]), &method(name), steps, 0.0, [0.25]).unwrap();
        let mut run = run.with_tangents([Tangent::parameter(0), Tangent::parameter(1), Tangent::along([2.0])]).unwrap();
        let samples = trace(&mut run, 4.0, Outputs::every(0.3)).samples;
        assert_eq!(samples.len(), 15);
        for sample in samples {
            let decay = (-1.5 * sample.t).exp();
            let square = (1.0 + 7.0 * decay).powi(-2);
            let wanted = [14.0 * sample.t * decay * square, (1.0 - decay) * square, 128.0 * decay * square];
            (0..3).for_each(|n| near(sample.tangents[n][0], wanted[n], tolerance, (name, sample.t, n)));
        }
    }
}

/// It grows at the rate 1 up to 1, and then at the rate 3.
struct Ramp;

impl Switched for Ramp {
    fn dimension(&self) -> usize {
        1
    }

    fn switches(&self) -> usize {
        1
    }

    fn levels<R: Real>(&self, _: R, y: &[R], levels: &mut [R]) {
        levels[0] = y[0] - 1.0;
    }

    fn derivative<R: Real>(&self, _: R, _: &[R], sides: &[R], dy: &mut [R]) {
        dy[0] = sides[0] + 2.0;
    }
}

#[test]
fn closures_and_switches_in_rust_have_their_jumps() {
    let ball = System::newtonian_from_fn(1, |_, _: &[f64], a| a[0] = -10.0);
    let bounce = Event::when("bounce", Direction::Falling, |_, y: &[f64]| y[0]).with_action(|_, y| y[1] *= -0.8);
    let run = Integrator::new(&ball, &method("gauss16"), Steps::automatic(), 0.0, [5.0, 0.0]).unwrap();
    let mut run = run.with_events([bounce]).unwrap().with_tangents([Tangent::start(0)]).unwrap();
    run.advance_to(3.0).unwrap();
    run.sample().tangents[0].iter().zip([-0.368, 3.24]).for_each(|(&got, wanted)| near(got, wanted, 1e-10, "the ball"));

    let run = Integrator::new(&System::switched(Ramp), &method("automatic"), Steps::automatic(), 0.0, [0.0]).unwrap();
    let mut run = run.with_tangents([Tangent::start(0)]).unwrap();
    run.advance_to(2.0).unwrap();
    near(run.sample().tangents[0][0], 3.0, 1e-14, "the ramp");
    assert!(run.with_tangents([Tangent::start(1)]).unwrap_err().to_string().contains("no component 1"));
}

#[test]
fn compiled_tangents_have_the_bits_of_interpreted_ones() {
    for (problem, end) in [
        (named("outer-solar-system", &[]), 2e4),
        (model("x'' = -sin(x) - x'*abs(x')/9; x(0) = 2; x'(0) = 0"), 9.0),
        (named("double-pendulum", &[]), 1.0),
    ] {
        let mut slow = problem.clone();
        slow.system = interpreted(slow.system);
        for name in ["gauss16", "dop853"] {
            let [compiled, interpreted] = [&problem, &slow].map(|problem| {
                let mut run = start(problem, name, Steps::automatic()).with_tangents([Tangent::start(1)]).unwrap();
                run.advance_to(end).unwrap();
                run.sample().tangents
            });
            assert_eq!(compiled, interpreted, "{name}");
        }
    }
}
