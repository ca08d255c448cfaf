//! Reads lines `problem method rtol atol`, and answers each with the best time in seconds and the last state.

use std::time::Instant;

use methods::{Method, Steps};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for line in std::io::stdin().lines() {
        let line = line?;
        let [name, method, rtol, atol] = line.split_whitespace().collect::<Vec<_>>()[..] else {
            return Err("four words a line".into());
        };
        let problem = problems::named::<f64>(name, &mut problems::Settings::new())?;
        let (method, steps) = (Method::named(method)?, Steps::tolerance(rtol.parse()?, atol.parse()?));
        let (mut best, mut state) = (f64::INFINITY, Vec::new());
        for _ in 0..7 {
            let (mut run, clock) = (problem.integrator(&method, steps.clone())?, Instant::now());
            if run.advance_to(problem.end.unwrap_or(0.0)).is_ok() {
                (best, state) = (best.min(clock.elapsed().as_secs_f64()), run.state());
            }
        }
        println!("{best:e}{}", state.iter().map(|y| format!(" {y:e}")).collect::<String>());
    }
    Ok(())
}
