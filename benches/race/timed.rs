//! With a model's file as its argument, prints the seconds from that text to the end of the first step.
//!
//! Otherwise it reads lines `problem method rtol atol end`, and answers each with the best time in seconds and the last
//! state. The problem is a name, or a model's file.

use std::time::Instant;

use equations::Model;
use methods::{Method, Steps};
use problems::{Problem, Settings};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const REPEATS: usize = 7;

fn load(text: &str) -> Result<f64> {
    let clock = Instant::now();
    let problem = Model::parse(text)?.problem::<f64>(&mut Settings::new())?;
    problem.integrator(&Method::automatic(), Steps::automatic())?.step(1.0)?;
    Ok(clock.elapsed().as_secs_f64())
}

fn problem(source: &str) -> Result<Problem> {
    Ok(match source.ends_with(".ode") {
        true => Model::parse(&std::fs::read_to_string(source)?)?.problem(&mut Settings::new())?,
        false => problems::named(source, &mut Settings::new())?,
    })
}

fn main() -> Result<()> {
    if let Some(file) = std::env::args().nth(1) {
        println!("{:e}", load(&std::fs::read_to_string(file)?)?);
        return Ok(());
    }
    for line in std::io::stdin().lines() {
        let line = line?;
        let [source, method, rtol, atol, end] = line.split_whitespace().collect::<Vec<_>>()[..] else {
            return Err("five words a line".into());
        };
        let (problem, method) = (problem(source)?, Method::named(method)?);
        let (steps, end) = (Steps::tolerance(rtol.parse()?, atol.parse()?), end.parse()?);
        let (mut best, mut state) = (f64::INFINITY, Vec::new());
        for _ in 0..REPEATS {
            let (mut run, clock) = (problem.integrator(&method, steps.clone())?, Instant::now());
            if run.advance_to(end).is_ok() {
                (best, state) = (best.min(clock.elapsed().as_secs_f64()), run.state());
            }
        }
        println!("{best:e}{}", state.iter().map(|y| format!(" {y:e}")).collect::<String>());
    }
    Ok(())
}
