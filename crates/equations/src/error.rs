//! What can be wrong with a model.

use std::num::NonZeroU32;

use crate::context::{Context, Contexts};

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
    /// The turn of a loop or the call of a function in which it is read.
    pub context: Context,
}

impl Place {
    pub const START: Self = Self { line: 1, column: 1, setting: None, context: Context::TOP };

    /// The start of the model, or of the setting with this index.
    pub fn start_of(setting: Option<u32>) -> Self {
        Self { setting: setting.and_then(|index| NonZeroU32::new(index + 1)), ..Self::START }
    }

    pub fn within(self, context: Context) -> Self {
        Self { context, ..self }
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

/// What places refer to.
#[derive(Default)]
pub(crate) struct Origins {
    /// The names of the settings.
    pub settings: Vec<String>,
    pub contexts: Contexts,
}

impl Origins {
    fn setting(&self, place: Place) -> Option<&String> {
        place.setting.and_then(|number| self.settings.get(number.get() as usize - 1))
    }

    /// As a message names it.
    pub fn describe(&self, place: Place) -> String {
        let context = self.contexts.describe(place.context).map_or(String::new(), |context| format!(", {context}"));
        match self.setting(place) {
            Some(name) => format!("column {} of the value of {name}{context}", place.column),
            None => format!("line {}, column {}{context}", place.line, place.column),
        }
    }

    pub fn error(&self, Fault { place, problem }: Fault) -> Error {
        let problem = match self.contexts.describe(place.context) {
            Some(context) => format!("{context}, {problem}"),
            None => problem,
        };
        match self.setting(place) {
            Some(name) => Error::Setting { name: name.clone(), column: place.column, problem },
            None => Error::Text { line: place.line, column: place.column, problem },
        }
    }
}

/// A hint at the known name that is most like `name`, if one is near.
pub(crate) fn did_you_mean<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let nearest = methods::insight::nearest(name, known);
    nearest.map_or(String::new(), |nearest| format!("; the nearest known one is `{nearest}`"))
}
