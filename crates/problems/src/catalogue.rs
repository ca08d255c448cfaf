//! The problems that have names.

use fparith::Scalar;
use methods::insight::none_of_that_name;

use crate::settings::Parameters;
use crate::{Error, Problem, Settings, celestial, mechanics, stiff};

/// A problem of the catalogue.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Entry {
    /// Its name.
    pub name: &'static str,
    /// What it is.
    pub title: &'static str,
    /// Its parameters with their defaults.
    pub parameters: Vec<(&'static str, &'static str)>,
    /// Where it comes from.
    pub source: &'static str,
}

impl Entry {
    /// An entry whose parameters are written as `name=default`, with spaces between them.
    pub fn new(name: &'static str, title: &'static str, parameters: &'static str, source: &'static str) -> Self {
        let parameters = parameters.split_whitespace().filter_map(|parameter| parameter.split_once('=')).collect();
        Self { name, title, parameters, source }
    }
}

/// All named problems.
pub fn catalogue() -> Vec<Entry> {
    [celestial::entries(), mechanics::entries(), stiff::entries()].concat()
}

/// A problem of the [`catalogue`].
///
/// # Errors
/// There is none of that name, or a parameter is unknown or out of its range.
#[inline(never)]
pub fn named<S: Scalar>(name: &str, settings: &mut Settings) -> Result<Problem<S>, Error> {
    let all = catalogue();
    let unknown =
        || Error::invalid(format!("the problem `{name}`"), none_of_that_name(name, all.iter().map(|entry| entry.name)));
    let entry = all.iter().find(|entry| entry.name == name).ok_or_else(unknown)?;
    let parameters = &mut match celestial::default_forces(name) {
        Some(forces) => Parameters::of_bodies(settings, &entry.parameters, forces)?,
        None => Parameters::new(settings, &entry.parameters)?,
    };
    let families = [celestial::build, mechanics::build, stiff::build];
    let mut problem = families.iter().find_map(|build| build(name, parameters).transpose()).ok_or_else(unknown)??;
    problem.system = methods::insight::pure(problem.system);
    Ok(problem)
}
