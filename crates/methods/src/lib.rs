//! Integrators for ordinary differential equations.
//!
//! Write the equations once, wrap them in a [`System`], choose a [`Method`] and its [`Steps`], and let an
//! [`Integrator`] run.
//!
//! ```
//! use methods::{Integrator, Method, Newtonian, Real, Steps, System};
//!
//! struct Pendulum;
//!
//! impl Newtonian for Pendulum {
//!     fn positions(&self) -> usize {
//!         1
//!     }
//!
//!     #[inline(always)]
//!     fn acceleration<R: Real>(&self, _t: R, q: &[R], a: &mut [R]) {
//!         a[0] = -q[0].sin();
//!     }
//! }
//!
//! let system = System::newtonian(Pendulum);
//! let mut run = Integrator::new(&system, &Method::gauss(16), Steps::automatic(), 0.0, [3.0, 0.0])?;
//! run.advance_to(1000.0)?;
//! let y = run.state();
//! assert!((y[1] * y[1] / 2.0 - y[0].cos() + 3f64.cos()).abs() < 1e-13);
//! # Ok::<(), methods::Error>(())
//! ```
//!
//! A closure will do too, and the run can be watched:
//!
//! ```
//! use methods::{Integrator, Method, Outputs, Steps, System, Trajectory};
//!
//! let decay = System::from_fn(1, |_t, y: &[f64], dy| dy[0] = -y[0]);
//! let mut run = Integrator::new(&decay, &Method::automatic(), Steps::tolerance(1e-10, 1e-12), 0.0, [1.0])?;
//! let mut trajectory = Trajectory::default();
//! run.run(1.0, &Outputs::every(0.25), &mut trajectory)?;
//! for sample in &trajectory.samples {
//!     assert!((sample.y[0] - (-sample.t).exp()).abs() < 1e-9);
//! }
//! # Ok::<(), methods::Error>(())
//! ```

mod archive;
mod checkpoint;
mod control;
mod driver;
mod error;
mod explicit;
mod implicit;
#[doc(hidden)]
pub mod insight;
mod knots;
mod linear;
mod machine;
mod method;
mod state;
mod statistics;
mod stepper;
mod symplectic;
mod system;
mod tangent;
mod wording;

pub use checkpoint::Checkpoint;
pub use control::{Rule, Steps};
pub use driver::{
    Chaos, Direction, Event, Exponent, Indicators, Integrator, Observer, Outputs, Sample, Solution, Stop, Trajectory,
};
pub use error::{Cause, Error, Notice};
#[doc(no_inline)]
pub use fparith::{Real, Scalar};
pub use implicit::gauss::{Iteration, Start, Variant};
pub use method::{Card, Method};
pub use statistics::Statistics;
pub use system::{
    Damping, FirstOrder, Hamiltonian, Newtonian, Outcome, Poincare, SecondOrder, Separable, Split, Structure, Switched,
    System, TimeScale, kind,
};
pub use tangent::{Parametric, Tangent};
pub use {fparith, tableaux};
