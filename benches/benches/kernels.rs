//! `cargo bench -p benches`: the inner loops, and pairs of runs whose ratio is promised.

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use equations::Model;
use fparith::{LANES, Lanes, Real};
use methods::{Integrator, Method, Newtonian, Steps, System};
use problems::{Problem, Settings};

fn named(name: &str) -> Problem {
    problems::named(name, &mut Settings::new()).unwrap()
}

fn thousand_steps(criterion: &mut Criterion, label: &str, h: f64, mut run: Integrator) {
    criterion.bench_function(label, |bencher| bencher.iter(|| run.advance_to(run.time() + 1000.0 * h).unwrap()));
}

fn pair_kernel(criterion: &mut Criterion) {
    let problem = named("solar-system");
    let q: Vec<Lanes<f64>> = problem.y0[..30].iter().map(|&x| Lanes::of(x)).collect();
    let (bodies, mut a) = (problem.bodies.unwrap(), q.clone());
    let mut group = criterion.benchmark_group("gravity");
    group.throughput(Throughput::Elements(45 * LANES as u64));
    group.bench_function("pairs and stages", |bencher| {
        bencher.iter(|| {
            fparith::vectorized(
                #[inline(always)]
                || bodies.acceleration(Lanes::zero(), black_box(&q), &mut a),
            )
        });
    });
    // The floor: nothing but as many square roots and divisions.
    let mut squares = [Lanes::<f64>::of(2.0); 45];
    group.bench_function("roots and divisions alone", |bencher| {
        bencher.iter(|| {
            fparith::vectorized(
                #[inline(always)]
                || {
                    for square in black_box(&mut squares) {
                        *square = Lanes::of(2.0) / square.sqrt();
                    }
                },
            );
        });
    });
}

macro_rules! duffing {
    ($name:ident $(#[$inline:meta])?) => {
        struct $name;

        impl Newtonian for $name {
            fn positions(&self) -> usize {
                2
            }

            $(#[$inline])?
            fn acceleration<R: Real>(&self, _: R, q: &[R], a: &mut [R]) {
                let coupling = (q[0] - q[1]).sin();
                (a[0], a[1]) = (-q[0] - q[0].powi(3) - coupling, -q[1] / (q[1] * q[1] + 1.0).sqrt() + coupling);
            }
        }
    };
}
duffing!(Inlined #[inline(always)]);
duffing!(NotInlined #[inline(never)]);

fn steps(criterion: &mut Criterion) {
    let start = |problem: &Problem, method: &str, h: f64| {
        problem.integrator(&Method::named(method).unwrap(), Steps::fixed(h)).unwrap()
    };
    let (planets, pendulum) = (named("solar-system"), named("double-pendulum"));
    thousand_steps(criterion, "ten bodies/gauss16", 6.0, start(&planets, "gauss16", 6.0));
    thousand_steps(
        criterion,
        "ten bodies/gauss16 with round-off estimate",
        6.0,
        start(&planets, "gauss16", 6.0).with_roundoff().unwrap(),
    );
    thousand_steps(criterion, "ten bodies/wisdom-holman", 2.0, start(&planets, "wisdom-holman", 2.0));
    let text = Model::parse(include_str!("../../docs/examples/double-pendulum.ode"))
        .unwrap()
        .problem(&mut Settings::new())
        .unwrap();
    thousand_steps(criterion, "double pendulum/compiled", 0.03, start(&pendulum, "gauss16", 0.03));
    thousand_steps(criterion, "double pendulum/text", 0.03, start(&text, "gauss16", 0.03));
    for (label, system) in [("inlined", System::newtonian(Inlined)), ("not inlined", System::newtonian(NotInlined))] {
        let problem = Problem::new(system, 0.0, vec![1.0, 0.5, 0.0, 0.0]);
        thousand_steps(criterion, &format!("own system/{label}"), 0.25, start(&problem, "gauss16", 0.25));
    }
}

fn scaling(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("scaling");
    group.sample_size(10);
    for n in [1000, 10_000] {
        let equation = |i: usize| {
            format!("u{i}' = k*(u{} - 2*u{i} + u{}) + sin(u{i}); u{i}(0) = {i}/{n}\n", (i + n - 1) % n, (i + 1) % n)
        };
        let text = (0..n).map(equation).collect::<String>() + "k = 100";
        group.bench_function(format!("load {n} equations"), |bencher| {
            bencher.iter(|| Model::parse(&text).unwrap().problem::<f64>(&mut Settings::new()).unwrap())
        });
        let problem = problems::named::<f64>("brussode", &mut Settings::new().with("n", &n.to_string())).unwrap();
        let solve =
            || problem.integrator(&Method::radau(5), Steps::tolerance(1e-6, 1e-6)).unwrap().advance_to(10.0).unwrap();
        group.bench_function(format!("Brusselator with {} unknowns", 2 * n), |bencher| bencher.iter(solve));
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    [pair_kernel, steps, scaling].iter().for_each(|benchmarks| benchmarks(&mut criterion));
    criterion.final_summary();
}
