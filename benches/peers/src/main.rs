//! diffsol's BDF and ode_solvers' DOP853, with the protocol of `race/timed.rs`.

use std::time::Instant;

use diffsol::{NalgebraLU, NalgebraMat, OdeBuilder, OdeSolverMethod, OdeSolverStopReason};
use ode_solvers::{Dop853, OutputType, SVector};

/// A problem as the race generates it.
#[derive(Clone, Copy)]
struct Problem {
    name: &'static str,
    start: &'static [f64],
    end: f64,
    derivative: fn(&[f64], &mut [f64]),
    /// `(y, v, out)`: the Jacobian times `v`.
    jacobian_times: fn(&[f64], &[f64], &mut [f64]),
}

include!(env!("PEER_PROBLEMS"));

type Outcome = Option<(f64, Vec<f64>)>;

fn bdf(problem: Problem, rtol: f64, atol: f64) -> Outcome {
    let equations = OdeBuilder::<NalgebraMat<f64>>::new()
        .rtol(rtol)
        .atol(vec![atol; problem.start.len()])
        .rhs_implicit(
            move |y: &[f64], _: &[f64], _, dy: &mut [f64]| (problem.derivative)(y, dy),
            move |y: &[f64], _: &[f64], _, v: &[f64], out: &mut [f64]| (problem.jacobian_times)(y, v, out),
        )
        .init(move |_: &[f64], _, y: &mut [f64]| y.copy_from_slice(problem.start), problem.start.len())
        .build()
        .ok()?;
    let mut solver = equations.bdf::<NalgebraLU<f64>>().ok()?;
    let clock = Instant::now();
    solver.set_stop_time(problem.end).ok()?;
    while !matches!(solver.step().ok()?, OdeSolverStopReason::TstopReached) {
        if solver.state().h < 1e-30 {
            return None;
        }
    }
    Some((clock.elapsed().as_secs_f64(), solver.state().y.batch_as_slice(0).to_vec()))
}

impl<const N: usize> ode_solvers::System<f64, SVector<f64, N>> for Problem {
    fn system(&self, _: f64, y: &SVector<f64, N>, dy: &mut SVector<f64, N>) {
        (self.derivative)(y.as_slice(), dy.as_mut_slice());
    }
}

fn dop853<const N: usize>(problem: Problem, rtol: f64, atol: f64) -> Outcome {
    // Its defaults, but without dense output.
    let (start, end) = (SVector::<f64, N>::from_column_slice(problem.start), problem.end);
    let mut solver = Dop853::from_param(
        problem,
        0.0,
        end,
        end,
        start,
        rtol,
        atol,
        0.9,
        0.0,
        0.333,
        6.0,
        end,
        0.0,
        100_000,
        1000,
        OutputType::Sparse,
    );
    let clock = Instant::now();
    solver.integrate().ok()?;
    Some((clock.elapsed().as_secs_f64(), solver.y_out().last()?.as_slice().to_vec()))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for line in std::io::stdin().lines() {
        let line = line?;
        let [name, method, rtol, atol] = line.split_whitespace().collect::<Vec<_>>()[..] else {
            return Err("four words a line".into());
        };
        let problem = *PROBLEMS.iter().find(|problem| problem.name == name).ok_or("no such problem")?;
        let solve = match (method, problem.start.len()) {
            ("bdf", _) => bdf,
            (_, 4) => dop853::<4>,
            _ => dop853::<28>,
        };
        let (rtol, atol) = (rtol.parse()?, atol.parse()?);
        let best = (0..7).map_while(|_| solve(problem, rtol, atol)).min_by(|a, b| a.0.total_cmp(&b.0));
        let (seconds, state) = best.unwrap_or((f64::INFINITY, Vec::new()));
        println!("{seconds:e}{}", state.iter().map(|y| format!(" {y:e}")).collect::<String>());
    }
    Ok(())
}
