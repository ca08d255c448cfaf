//! The arithmetic of a run, as a value.

use serde::{Deserialize, Serialize};

/// The type in which a run computes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Precision {
    /// 7 digits.
    F32,
    /// 16 digits.
    #[default]
    F64,
    /// Double-double: 31 digits.
    Dd,
    /// 34 digits; needs the feature `mpfr`.
    Quad,
    /// 77 digits; needs the feature `mpfr`.
    Mp256,
}

impl std::fmt::Display for Precision {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl std::str::FromStr for Precision {
    type Err = crate::Error;

    fn from_str(name: &str) -> crate::Result<Self> {
        let all = [Self::F32, Self::F64, Self::Dd, Self::Quad, Self::Mp256];
        all.into_iter().find(|precision| precision.to_string() == name).ok_or_else(|| {
            crate::Error::invalid(format!("there is no precision `{name}`; use f32, f64, dd, quad or mp256"))
        })
    }
}

/// Calls a function that is generic over the scalar, with the type that a precision names.
macro_rules! in_precision {
    ($precision:expr, $function:ident($($argument:expr),*)) => {
        match $precision {
            crate::Precision::F32 => $function::<fparith::F32>($($argument),*),
            crate::Precision::F64 => $function::<f64>($($argument),*),
            crate::Precision::Dd => $function::<fparith::DoubleDouble>($($argument),*),
            #[cfg(feature = "mpfr")]
            crate::Precision::Quad => $function::<fparith::Quad>($($argument),*),
            #[cfg(feature = "mpfr")]
            crate::Precision::Mp256 => $function::<fparith::Mp256>($($argument),*),
            #[cfg(not(feature = "mpfr"))]
            missing => Err(crate::Error::invalid(format!(
                "the precision {missing} needs MPFR, which this build leaves out; build with `--features mpfr` (it \
                 takes a C compiler and make), or use --precision dd for 31 digits"
            ))),
        }
    };
}
