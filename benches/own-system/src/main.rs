//! The double pendulum to t = 4096: `own-system [STEP [THETA1 THETA2 P1 P2]]` prints the seconds and the last state.

use methods::{FirstOrder, Integrator, Method, Real, Steps, System};

struct DoublePendulum;

impl FirstOrder for DoublePendulum {
    fn dimension(&self) -> usize {
        4
    }

    #[inline(always)]
    fn derivative<R: Real>(&self, _t: R, y: &[R], dy: &mut [R]) {
        let ((sin1, cos1), (sin2, cos2)) = (y[0].sin_cos(), y[1].sin_cos());
        let (sin, cos) = (sin1 * cos2 - cos1 * sin2, cos1 * cos2 + sin1 * sin2);
        let inverse = (sin * sin + 1.0).recip();
        let (speed1, speed2) = ((y[2] - y[3] * cos) * inverse, (y[3] * 2.0 - y[2] * cos) * inverse);
        let torque = speed1 * speed2 * sin;
        dy.copy_from_slice(&[speed1, speed2, -torque - sin1 * 19.6, torque - sin2 * 9.8]);
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let numbers = std::env::args().skip(1).map(|text| text.parse()).collect::<Result<Vec<f64>, _>>()?;
    let steps = numbers.first().map_or(Steps::automatic(), |&h| Steps::fixed(h));
    let start = numbers.get(1..5).unwrap_or(&[1.1, 0.0, 0.0, 2.7746]);
    let mut run = Integrator::new(&System::first_order(DoublePendulum), &Method::gauss(16), steps, 0.0, start)?;
    let clock = std::time::Instant::now();
    run.advance_to(4096.0)?;
    println!(
        "{:e}{}",
        clock.elapsed().as_secs_f64(),
        run.state().iter().map(|y| format!(" {y:e}")).collect::<String>()
    );
    eprintln!("instruction set: {}", methods::fparith::simd_level());
    Ok(())
}
