//! A parameter that runs through a range.

use fparith::{DoubleDouble, Scalar};

#[derive(Clone, Debug)]
pub struct Sweep {
    pub name: String,
    ends: [DoubleDouble; 2],
    pub count: u64,
}

impl Sweep {
    pub fn parse(text: &str) -> Result<Self, String> {
        let parts = text.split_once('=').map(|(name, range)| (name, range.split(':').collect::<Vec<_>>()));
        let Some((name, &[from, to, count])) = parts.as_ref().map(|(name, range)| (name, &range[..])) else {
            return Err("write it like e=0:0.9:10".into());
        };
        let end = |text| equations::evaluate(text).map_err(|error| error.to_string());
        Ok(Self { name: name.trim().into(), ends: [end(from)?, end(to)?], count: super::count(count)? })
    }

    /// The value with this number, as text.
    pub fn value(&self, number: u64) -> String {
        let [from, to] = self.ends;
        (from + (to - from) * number as f64 / (self.count - 1).max(1) as f64).to_f64().to_decimal()
    }
}
