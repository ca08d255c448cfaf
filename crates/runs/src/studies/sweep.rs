//! A parameter that runs through a range.

use analysis::Axis;
use fparith::{DoubleDouble, Real, Scalar};

use crate::{Error, Result};

/// Up to here, every whole number is an `f64`.
const MAX_COUNT: f64 = 9e15;

/// Equally spaced values of a parameter, parsed from `NAME=FROM:TO:COUNT`.
#[derive(Clone, Debug, PartialEq)]
pub struct Sweep {
    pub(super) name: String,
    from: DoubleDouble,
    to: DoubleDouble,
    pub(super) count: u64,
    /// The values, if they are given one by one.
    listed: Vec<f64>,
}

impl std::str::FromStr for Sweep {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, range) = text.split_once('=').unwrap_or_default();
        let [from, to, count] = range.split(':').collect::<Vec<_>>()[..] else {
            return Err(Error::invalid("write it like e=0:0.9:10"));
        };
        let end = |text| equations::evaluate(text).map_err(Error::invalid);
        let count = count.parse::<f64>().ok().filter(|count| count.fract() == 0.0 && (1.0..MAX_COUNT).contains(count));
        let count = count.ok_or_else(|| Error::invalid("give a positive whole number"))? as u64;
        Ok(Self { name: name.trim().into(), from: end(from)?, to: end(to)?, count, listed: Vec::new() })
    }
}

impl std::fmt::Display for Sweep {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}={}:{}:{}", self.name, self.value(0), self.value(self.count - 1), self.count)?;
        let bytes: Vec<u8> = self.listed.iter().flat_map(|value| value.to_le_bytes()).collect();
        if bytes.is_empty() { Ok(()) } else { write!(f, " with the checksum {:08x}", crc32fast::hash(&bytes)) }
    }
}

impl Sweep {
    /// One through any values; `None` if there is none, or one is not finite.
    #[doc(hidden)]
    pub fn through(name: &str, listed: Vec<f64>) -> Option<Self> {
        let [from, to] = [*listed.first()?, *listed.last()?].map(Real::of);
        let is_finite = listed.iter().all(|value| value.is_finite());
        is_finite.then(|| Self { name: name.into(), from, to, count: listed.len() as u64, listed })
    }

    pub(super) fn axis(&self) -> Axis {
        Axis::new(&self.name, (0..self.count).map(|number| self.number(number)).collect())
    }

    fn number(&self, number: u64) -> f64 {
        let spaced = || (self.from + (self.to - self.from) * number as f64 / (self.count - 1).max(1) as f64).to_f64();
        self.listed.get(number as usize).copied().unwrap_or_else(spaced)
    }

    /// The value with this number, as text.
    pub(super) fn value(&self, number: u64) -> String {
        self.number(number).to_decimal()
    }
}
