//! Explicit methods for any system.

mod adams;
mod runge_kutta;

pub(crate) use adams::AdamsBashforth;
pub(crate) use runge_kutta::RungeKutta;
