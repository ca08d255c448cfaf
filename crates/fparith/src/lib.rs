//! Numbers for long integrations.
//!
//! Write a formula once, generic over [`Real`]. It then runs on `f64`, [`F32`], [`DoubleDouble`] and (with the
//! feature `mpfr`) `Mp`; on eight [`Lanes`] at once; and on [`Dual`] numbers, which differentiate it. Every
//! operation gives the same bits on every processor.
//!
//! ```
//! use fparith::{DoubleDouble, Dual, Lanes, Real, Scalar};
//!
//! fn bump<R: Real>(x: R) -> R {
//!     (x * x * -0.5).exp()
//! }
//!
//! assert_eq!(bump(Lanes::from_fn(|i| i as f64)).lane(1), bump(1.0));
//! assert_eq!(bump(Dual::new(1.0, 1.0)).derivative(), -bump(1.0));
//! let wide = bump(DoubleDouble::from_decimal("1")?);
//! assert!(wide.to_decimal().starts_with("0.606530659712633423603799534991"));
//! # Ok::<(), fparith::Error>(())
//! ```

#[macro_use]
mod operators;

mod decimal;
mod dispatch;
mod double_double;
mod dual;
mod elementary;
mod exact;
mod hardware;
mod lanes;
#[cfg(feature = "mpfr")]
mod mpfr;
mod real;
mod rounded;
mod scratch;
mod special;
#[doc(hidden)]
pub mod tape;
mod vector;

pub use decimal::Error;
pub use dispatch::{simd_level, vectorized, with_fma};
pub use double_double::DoubleDouble;
pub use dual::Dual;
pub use exact::{Compensated, float_r, two_product, two_sum};
pub use hardware::F32;
pub use lanes::{LANES, Lanes};
#[cfg(feature = "mpfr")]
pub use mpfr::{Mp, Mp256, Quad};
pub use real::{Real, Scalar};
#[doc(hidden)]
pub use rounded::Rounded;
pub use scratch::Scratch;
#[doc(hidden)]
pub use special::Special;
#[doc(hidden)]
pub use vector::Vector;
