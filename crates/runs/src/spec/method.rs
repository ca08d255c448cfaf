//! The method and its options.

use methods::{Iteration, Method, Start, Variant};
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

const ITERATIONS: [(&str, Iteration); 5] = [
    ("fixed-point", Iteration::FixedPoint),
    ("partitioned", Iteration::Partitioned),
    ("positions", Iteration::Positions),
    ("newton", Iteration::Newton),
    ("refined-newton", Iteration::RefinedNewton),
];
const STARTS: [(&str, Start); 3] =
    [("extrapolation", Start::Extrapolation), ("last-value", Start::LastValue), ("kepler", Start::Flow)];
/// The published variant, in a wider type than its equations.
const IDEAL: &str = "ideal";
const VARIANTS: [(&str, Variant); 5] = [
    ("published", Variant::Published),
    ("thesis", Variant::Thesis),
    ("hairer", Variant::Hairer),
    ("classic", Variant::Classic),
    (IDEAL, Variant::Published),
];

/// The method of a [`Spec`](crate::Spec).
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct MethodSpec {
    /// As for [`Method::named`]; by default it is chosen from the problem's structure. The [studies](crate::studies)
    /// that compare methods take several, with commas.
    pub name: Option<String>,
    /// For Gauss: `fixed-point`, `partitioned`, `positions`, `newton` or `refined-newton`.
    pub iteration: Option<String>,
    /// For Gauss, where the iteration starts: `extrapolation`, `last-value` or `kepler`.
    pub start: Option<String>,
    /// For Gauss, the implementation: `published`, `thesis`, `hairer`, `classic` or `ideal`.
    pub variant: Option<String>,
    /// For `theta`: its parameter.
    pub theta: Option<String>,
    /// For `sdirk3`: its diagonal.
    pub gamma: Option<String>,
    /// For `sdirk3`: the first-order error estimate of its paper.
    pub literal_estimate: bool,
}

/// The value that an option names, if it is given.
pub(super) fn choice<T: Copy>(option: &str, name: Option<&str>, choices: &[(&str, T)]) -> Result<Option<T>> {
    let Some(name) = name else { return Ok(None) };
    match choices.iter().find(|(known, _)| *known == name) {
        Some(&(_, value)) => Ok(Some(value)),
        None => {
            let known: Vec<&str> = choices.iter().map(|(known, _)| *known).collect();
            Err(Error::invalid(format!("{option} {name}: it must be one of {}", known.join(", "))))
        }
    }
}

impl MethodSpec {
    /// The methods that `name` lists, each with the options.
    ///
    /// # Errors
    /// There is no name, or a name or an option is wrong.
    pub fn methods(&self) -> Result<Vec<Method>> {
        let missing = || Error::invalid("no method is given; name one with --method, or several with commas");
        self.name.as_deref().ok_or_else(missing)?.split(',').map(|name| self.with_options(name)).collect()
    }

    pub(crate) fn method(&self) -> Result<Method> {
        self.with_options(self.name.as_deref().unwrap_or("automatic"))
    }

    pub(crate) fn is_ideal(&self) -> bool {
        self.variant.as_deref() == Some(IDEAL)
    }

    /// All that is given, as words.
    pub(crate) fn describe(&self) -> String {
        let Self { name, iteration, start, variant, theta, gamma, literal_estimate } = self;
        let given = [name, iteration, start, variant, theta, gamma].into_iter().filter_map(Option::as_deref);
        given.chain(literal_estimate.then_some("literal-estimate")).collect::<Vec<_>>().join(" ")
    }

    fn with_options(&self, name: &str) -> Result<Method> {
        let mut method = Method::named(name.trim())
            .map_err(|error| Error::invalid(format!("{error} (see `brouwer list methods`)")))?;
        if let Some(iteration) = choice("--iteration", self.iteration.as_deref(), &ITERATIONS)? {
            method = method.with_iteration(iteration);
        }
        if let Some(start) = choice("--start", self.start.as_deref(), &STARTS)? {
            method = method.with_start(start);
        }
        if let Some(variant) = choice("--variant", self.variant.as_deref(), &VARIANTS)? {
            method = method.with_variant(variant);
        }
        for (parameter, value) in [("theta", &self.theta), ("gamma", &self.gamma)] {
            let Some(value) = value else { continue };
            let takes_it = |method: &Method| method.card().parameter == Some(parameter);
            if !takes_it(&method) {
                let taker = Method::all().into_iter().find(takes_it).map_or(String::new(), |taker| taker.name().into());
                return Err(Error::invalid(format!("--{parameter} is for --method {taker} only; leave it out")));
            }
            method = method.with_parameter(value);
        }
        Ok(if self.literal_estimate { method.with_literal_estimate() } else { method })
    }
}
