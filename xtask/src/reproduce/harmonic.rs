//! The error constants of Zaiats's harmonic-mean schemes.

use methods::{Integrator, Method, Steps, System};

use super::head;
use crate::Result;

/// The schemes, from the trapezoid rule to the limit.
pub const SCHEMES: [&str; 7] = ["trapezoid", "harmonic", "c1k", "c2k", "c3k", "c4k", "harmonic-limit"];

/// `y(1)` for `y' = -y^power` from `y(0) = 1`, in so many steps.
///
/// # Errors
/// The method is unknown, or fails.
pub fn decayed(method: &str, power: i32, steps: u32) -> Result<f64> {
    let system = System::from_fn(1, move |_, y: &[f64], dy| dy[0] = -y[0].powi(power));
    let mut run = Integrator::new(&system, &Method::named(method)?, Steps::fixed(1.0 / f64::from(steps)), 0.0, [1.0])?;
    run.advance_to(1.0)?;
    Ok(run.state()[0])
}

/// The error of [`decayed`] over `h^order`.
///
/// # Errors
/// As for [`decayed`].
pub fn constant(method: &str, power: i32, steps: u32, order: i32) -> Result<f64> {
    Ok((decayed(method, power, steps)? - if power == 1 { (-1f64).exp() } else { 0.5 }) * f64::from(steps).powi(order))
}

pub(super) fn table(_quick: bool) -> Result {
    head("The error at t = 1 over that of the trapezoid rule, h = 1/160", "scheme | the paper | y' = -y | y' = -y²");
    for (scheme, printed) in SCHEMES.into_iter().zip(["1", "-1/2", "-1/4", "1/8", "-1/16", "1/32", "0"]) {
        let ratio = |power| {
            Ok::<_, Box<dyn std::error::Error + Send + Sync>>(
                constant(scheme, power, 160, 2)? / constant("trapezoid", power, 160, 2)?,
            )
        };
        println!("| {scheme} | {printed} | {:.4} | {:.4} |", ratio(1)?, ratio(2)?);
    }
    Ok(())
}
