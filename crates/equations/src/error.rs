//! What can be wrong with a model.

use std::num::NonZeroU32;

/// A model that cannot be run.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A fault at a place in the text.
    #[error("line {line}, column {column}: {problem}")]
    #[non_exhaustive]
    Text {
        /// The line, counted from 1.
        line: u32,
        /// The character in it, counted from 1.
        column: u32,
        /// What is wrong, and what would be right.
        problem: String,
    },
    /// A fault in the value given for a parameter.
    #[error("the value of {name}, column {column}: {problem}")]
    #[non_exhaustive]
    Setting {
        /// The parameter.
        name: String,
        /// The character in its value, counted from 1.
        column: u32,
        /// What is wrong, and what would be right.
        problem: String,
    },
    /// A parameter is unknown.
    #[error(transparent)]
    Problem(#[from] problems::Error),
}

/// A place in the model's text, or in the value of a setting.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Place {
    pub line: u32,
    pub column: u32,
    /// The setting's number, counted from 1, if it lies in one.
    setting: Option<NonZeroU32>,
}

impl Place {
    pub const START: Self = Self { line: 1, column: 1, setting: None };

    /// The start of the model, or of the setting with this index.
    pub fn start_of(setting: Option<u32>) -> Self {
        Self { setting: setting.and_then(|index| NonZeroU32::new(index + 1)), ..Self::START }
    }

    /// As a message names it. `settings` are the names of those.
    pub fn describe(self, settings: &[String]) -> String {
        match self.setting.and_then(|number| settings.get(number.get() as usize - 1)) {
            Some(name) => format!("column {} of the value of {name}", self.column),
            None => format!("line {}, column {}", self.line, self.column),
        }
    }

    pub fn fault(self, problem: impl Into<String>) -> Fault {
        Fault { place: self, problem: problem.into() }
    }
}

#[derive(Debug)]
pub(crate) struct Fault {
    place: Place,
    problem: String,
}

impl Fault {
    pub fn into_error(self, settings: &[String]) -> Error {
        let Self { place: Place { line, column, setting }, problem } = self;
        match setting.and_then(|number| settings.get(number.get() as usize - 1)) {
            Some(name) => Error::Setting { name: name.clone(), column, problem },
            None => Error::Text { line, column, problem },
        }
    }
}

/// A hint at the known name that is most like `name`.
pub(crate) fn did_you_mean<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let short = |text: &str| text.to_lowercase().chars().take(40).collect::<String>();
    let nearest =
        known.into_iter().min_by_key(|known| (strsim::damerau_levenshtein(&short(known), &short(name)), *known));
    nearest.map_or(String::new(), |nearest| format!("; the nearest known one is `{nearest}`"))
}
