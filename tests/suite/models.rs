//! The model language.

use equations::{Model, evaluate};
use methods::{Steps, Structure};
use problems::Settings;
use proptest::prelude::*;

use crate::support::*;

#[test]
fn every_test_problem_as_a_model_matches_its_reference() {
    let files: Vec<_> = std::fs::read_dir("models").unwrap().map(|entry| entry.unwrap().path()).collect();
    assert_eq!(files.len(), 20);
    for path in files {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let (text, compiled) = (model::<f64>(&problems::read_text(&path).unwrap()), named(name, &[]));
        let (end, atol) = (compiled.end.unwrap(), 1e-10 * if name == "b5ode" { 1e-10 } else { compiled.atol_ratio });
        let state =
            solve(&text, "radau9", Steps::tolerance(1e-10, if name == "e5" { 1e-34 } else { atol }), end).state();
        let value = |wanted: &String| match text.system.names().iter().position(|name| name == wanted) {
            Some(k) => state[k],
            None => text.quantities.iter().find(|quantity| quantity.name() == wanted).unwrap().evaluate(end, &state),
        };
        let error = compiled.reference.unwrap().error(&compiled.system.names().iter().map(value).collect::<Vec<_>>());
        assert!(error < if name == "e5" { 1e-3 } else { 1e-6 }, "{name}: {error:e}");
    }
}

#[test]
fn the_structure_is_found() {
    for (text, structure, chosen) in [
        ("x'' = -sin(x); x(0) = 3; x'(0) = 0", Structure::Newtonian, "gauss16"),
        ("v' = f; f = -x; x' = v; x(0) = 1; v(0) = 0", Structure::Newtonian, "gauss16"),
        ("x'' = -x - d; d = x'; x(0) = 1; x'(0) = 0", Structure::SecondOrder, "gauss16"),
        ("x'' = -x; y' = x'' + x'; x(0) = 1; x'(0) = 0; y(0) = 0", Structure::FirstOrder, "gauss16"),
        ("hamiltonian(q: p) = p^2/2 - cos(q)*t; q(0) = 1; p(0) = 0", Structure::Separable, "gauss16"),
        ("hamiltonian(q: p) = p^2*(1 + q^2); q(0) = 1; p(0) = 0", Structure::Hamiltonian, "gauss16"),
        ("x' = -z; 0 = z - x; x(0) = 1; z(0) = 1", Structure::MassMatrix, "radau9"),
    ] {
        let problem = model::<f64>(text);
        assert_eq!(
            (problem.system.structure(), start(&problem, "automatic", Steps::automatic()).method().name()),
            (structure, chosen),
            "{text}"
        );
    }
}

#[test]
fn expressions_mean_what_they_say() {
    for (text, wanted) in [
        ("-2^2", -4.0),
        ("2**3**2", 512.0),
        ("2^-1*4", 2.0),
        ("1 - 2 - 3", -4.0),
        ("8/4/2", 1.0),
        ("1.5D2 + .5e1", 155.0),
        ("−3 × 2", -6.0),
        ("if(1 <= 1, 5, 6) + if(1 > 1, 10, 20) + if(1 >= 2, 100, 200)", 225.0),
        ("max(1, min(2, 3))*sign(-4)", -2.0),
        ("4*atan2(1, 1) - pi", 0.0),
    ] {
        assert_eq!(evaluate::<f64>(text).unwrap(), wanted, "{text}");
    }
}

#[test]
fn hamiltonians_are_differentiated_rightly() {
    let functions = "sin(q)*cos(p) tan(q*p) asin(q)+acos(p) atan(q/p) atan2(q,p) sinh(q)*cosh(p) tanh(q-p) exp(-q)*ln(p) sqrt(q+p) q^p q^3*p^-2 abs(q-p) min(q,p)*max(q,2*p) if(q<0,sqrt(-q),q*p)";
    for energy in functions.split(' ') {
        let slope = model::<f64>(&format!("hamiltonian(q: p) = {energy}; q(0) = 0; p(0) = 0"))
            .system
            .derivative(0.0, &[0.3, 0.7])
            .unwrap();
        let by_duals = model::<f64>(&format!("q' = {energy}; p' = 0; q(0) = 0; p(0) = 0"))
            .system
            .jacobian(0.0, &[0.3, 0.7])
            .unwrap();
        near(analysis::distance(&slope, &[by_duals[0][1], -by_duals[0][0]]), 0.0, 1e-14, energy);
    }
}

#[test]
fn errors_point_at_their_place() {
    for (text, wanted) in [
        (
            "omega = 2\nx' = -omgea*x\nx(0) = 1",
            "line 2, column 7: the name `omgea` is unknown; the nearest known one is `omega`",
        ),
        ("x' = sine(x); x(0) = 1", "line 1, column 6: the function `sine` is unknown; the nearest known one is `sin`"),
        ("x(0) = 1\n  x'' = -x", "line 2, column 3: `x'` has no initial value"),
        ("x' = a; a = b; b = 2*a; x(0) = 1", "line 1, column 22: the definition is circular (a -> b -> a)"),
        ("x' = 1\nx' = 2\nx(0) = 1", "line 2, column 1: `x'` is already defined, in line 1"),
        ("x' = 2x; x(0) = 1", "line 1, column 7: `x` stands where an operator"),
        ("x' = (1 + x\nx(0) = 1", "line 1, column 6: this bracket is not closed"),
        ("x' = 1; x(0) = 1/0", "line 1, column 17: the initial value of x comes out as inf"),
        ("x'' = 1; x(0) = 1; x'(1) = 1", "line 1, column 20: this start time differs"),
        ("x' = 1; x(0) = 0,5", "line 1, column 17: a comma cannot stand here"),
        ("x' = 1; x(0) = 0; k = x; when x = 1: k = 2", "line 1, column 38: `k` follows from t or the state"),
        ("x' = 1; x(0) = 0; when x = 1: x' = 2", "line 1, column 31: `x'` is not part of the state"),
        ("t' = 1; t(0) = 0", "line 1, column 1: `t` is reserved"),
        ("", "line 1, column 1: the model has no equation"),
    ] {
        assert!(refusal(text).starts_with(wanted), "{text}: {}", refusal(text));
    }
}

#[test]
fn long_models_load_and_deep_ones_are_refused() {
    assert!(refusal(&format!("x' = {}x{}", "(".repeat(100_000), ")".repeat(100_000))).contains("limit of 200"));
    assert!(refusal(&format!("x' = {}x", "-".repeat(100_000))).contains("limit of 200"));
    let chain: String = (0..50_000).map(|n| format!("a{n} = a{} + 1\n", n + 1)).collect();
    let problem = model::<f64>(&format!("x' = a0{}; x(0) = 0\n{chain}a50000 = x", " + x".repeat(50_000)));
    assert_eq!(problem.system.derivative(0.0, &[2.0]).unwrap(), [150_002.0]);
}

#[test]
fn a_table_drives_a_model_on_lanes_too() {
    let mut settings = Settings::new().with_file("f.csv", "time;force\n0;0\n1;2,5\n1,3;-1\n4;-1");
    let problem =
        Model::parse("F = table(\"f.csv\"); y' = F(t); y(-1) = 0").unwrap().problem::<f64>(&mut settings).unwrap();
    for name in ["gauss16", "dop853", "radau5"] {
        near(solve(&problem, name, Steps::automatic(), 5.0).state()[0], 1.25 + 0.225 - 3.7, 1e-13, name);
    }
    let table = problems::Table::new(vec![0.0, 1.0, 2.0, 4.0], vec![0.0, 2.0, -2.0, -1.0]).unwrap();
    let values = table.evaluate(fparith::Lanes::from_fn(|i| [3.0, -1.0, 0.5, 1.0, 9.0, 1.75, 2.0, 0.25][i]));
    assert_eq!(std::array::from_fn(|i| values.lane(i)), [-1.5, 0.0, 1.0, 2.0, -1.0, -1.0, -2.0, 0.5]);
}

const WORDS: &str = "x x' x'' y y' z a t pi = = = ( ( ) ) , ; ; \n : + - * / ^ < 0 1 2.5 1e999 sin if min when stop rising break at hamiltonian invariant exact output table \"f\" # x(0)=1 x'=-x x'(0)=0 é";

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn no_text_panics_the_parser(noise in "\\PC{0,30}", words in prop::collection::vec(prop::sample::select(WORDS.split(' ').collect::<Vec<_>>()), 0..14), cut in 0..120usize, gap in 0..4usize) {
        let sound = "k = 2; x'' = -k*sin(x) + if(t < 1, x', 0); x(0) = 1; x'(0) = 0; invariant E = x^2; when x = 0: x' = -x'; break at 0.5; exact x = t";
        let mutated = format!("{}{}{}", &sound[..cut], words.iter().take(2).copied().collect::<String>(), &sound[cut + gap..]);
        for text in [noise, words.join(" "), mutated] {
            runs_or_is_refused(&text);
        }
    }
}

#[test]
fn powers_by_halves_are_powers() {
    for power in [-2.5, -1.5, -0.5, 0.5, 1.5, 2.5, 3.5] {
        let system = model::<f64>(&format!("y' = y^({power}); y(0) = 1")).system;
        for y in [0.0f64, 1e-30, 0.3, 7.0, 1e100] {
            let (got, wanted) = (system.derivative(0.0, &[y]).unwrap()[0], y.powf(power));
            assert!(got == wanted || (got / wanted - 1.0).abs() < 5e-16, "{y}^{power} is not {got}");
        }
    }
}
