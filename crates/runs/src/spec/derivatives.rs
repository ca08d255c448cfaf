//! The derivatives that a run follows.

use serde::{Deserialize, Serialize};

/// The derivatives and the indicators of chaos of a [`Spec`](crate::Spec).
///
/// ```
/// let mut spec = runs::Spec::model("x' = -k*x; k = 0.5; x(0) = 1").until(4);
/// spec.derivatives.sensitivity = vec!["k".into(), "x(0)".into()];
/// let report = runs::Run::new(&spec)?.finish(&mut ())?;
/// assert!(report.sensitivity("k", "x").is_some_and(|slope| (slope + 4.0 * (-2f64).exp()).abs() < 1e-14));
/// # Ok::<(), runs::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct DerivativeSpec {
    /// The parameters to differentiate by, such as `k` or `Jupiter.gm`; and the initial values, such as `x(0)`.
    pub sensitivity: Vec<String>,
    /// Follow the state-transition matrix.
    pub stm: bool,
    /// Measure the mean MEGNO.
    pub megno: bool,
    /// Do that, and stop once it passes this number.
    pub megno_limit: Option<String>,
    /// Measure so many of the largest Lyapunov exponents.
    pub lyapunov: usize,
    /// The start of the tangent of MEGNO and of the first exponent, as `NAME=VALUE` for the components that are not 0.
    pub tangent: Vec<String>,
}

impl DerivativeSpec {
    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Whether it asks for derivatives of the state.
    pub(crate) fn has_tangents(&self) -> bool {
        self.stm || !self.sensitivity.is_empty()
    }

    pub(crate) fn has_megno(&self) -> bool {
        self.megno || self.megno_limit.is_some()
    }

    pub(crate) fn has_indicators(&self) -> bool {
        self.has_megno() || self.lyapunov > 0
    }
}
