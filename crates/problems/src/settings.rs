//! The parameters and files that a problem is built from.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use fparith::Scalar;
use methods::insight::none_of_that_name;

use crate::files::{Selection, read_selected};
use crate::sky::{self, Request};
use crate::units::Dimension;
use crate::{Error, Unit, read_text};

/// Parameters as text, so that they keep all digits in every precision; and the files that they refer to.
///
/// Each file is read once and kept. So the same problem can be built again, in another precision or from a
/// checkpoint, whatever has become of the file.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    values: BTreeMap<String, String>,
    files: BTreeMap<String, String>,
    /// What else is asked of a problem of bodies.
    #[doc(hidden)]
    pub request: Request,
    /// The parameters by which a model is to be differentiated.
    #[doc(hidden)]
    pub varied: Vec<String>,
}

impl Settings {
    /// No parameters: all take their defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets a parameter.
    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.values.insert(name.into(), value.into());
        self
    }

    /// Supplies the text of a file, which is then not read.
    pub fn with_file(mut self, path: &str, text: &str) -> Self {
        self.files.insert(path.into(), text.into());
        self
    }

    /// The names and values of the parameters.
    pub fn values(&self) -> impl Iterator<Item = (&str, &str)> {
        self.values.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// The paths and texts of the files so far.
    pub fn files(&self) -> impl Iterator<Item = (&str, &str)> {
        self.files.iter().map(|(path, text)| (path.as_str(), text.as_str()))
    }

    /// The text of a file, by [`read_text`] if it is not yet known.
    ///
    /// # Errors
    /// As for [`read_text`].
    pub fn file(&mut self, path: impl AsRef<Path>) -> Result<&str, Error> {
        let key = path.as_ref().to_string_lossy().into_owned();
        if !self.files.contains_key(&key) {
            self.files.insert(key.clone(), read_text(PathBuf::from(&key))?);
        }
        Ok(&self.files[&key])
    }

    /// The same for a file of bodies. Of a catalogue that is too large to keep, only what the request selects is kept.
    #[doc(hidden)]
    pub fn file_of_bodies(&mut self, path: &str) -> Result<&str, Error> {
        let Request { select, part, .. } = &self.request;
        if !self.files.contains_key(path) && (!select.is_empty() || part.is_some()) {
            let selected = read_selected(Path::new(path), &Selection::new(select), *part);
            self.files.extend(
                selected.map_err(|source| Error::File { path: path.into(), source })?.map(|text| (path.into(), text)),
            );
        }
        self.file(path).map_err(|error| match error {
            Error::File { path, source } if source.kind() == std::io::ErrorKind::FileTooLarge => {
                let source = std::io::Error::other(format!(
                    "{source}; from an MPCORB file of any size, --select or --part takes a share"
                ));
                Error::File { path, source }
            }
            other => other,
        })
    }

    pub(crate) fn known_file(&self, path: &str) -> &str {
        self.files.get(path).map_or("", String::as_str)
    }

    /// The value of a parameter, if it is set.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.values.get(name).map(String::as_str)
    }

    /// Checks that only these parameters are set.
    ///
    /// # Errors
    /// Another one is; the message names those that are known, or the nearest.
    pub fn allow(&self, known: &[&str]) -> Result<(), Error> {
        let Some(name) = self.values.keys().find(|name| !known.contains(&name.as_str())) else { return Ok(()) };
        let problem = match known {
            [] => "this problem has no parameters".into(),
            _ => none_of_that_name(name, known.iter().copied()),
        };
        Err(Error::invalid(format!("the parameter `{name}`"), problem))
    }
}

/// A problem's view of its parameters, with their defaults.
pub(crate) struct Parameters<'a> {
    pub settings: &'a mut Settings,
    defaults: &'a [(&'a str, &'a str)],
    /// That of the settings, with the problem's own forces too.
    pub request: Request,
}

impl<'a> Parameters<'a> {
    pub fn new(settings: &'a mut Settings, defaults: &'a [(&'a str, &'a str)]) -> Result<Self, Error> {
        settings.allow(&defaults.iter().map(|default| default.0).collect::<Vec<_>>())?;
        Ok(Self::unchecked(settings, defaults))
    }

    pub fn unchecked(settings: &'a mut Settings, defaults: &'a [(&'a str, &'a str)]) -> Self {
        Self { request: settings.request.clone(), settings, defaults }
    }

    /// Those of a problem of bodies that has these `forces` by default. It also takes those of its files and forces.
    pub fn of_bodies(
        settings: &'a mut Settings,
        defaults: &'a [(&'a str, &'a str)],
        forces: &[&str],
    ) -> Result<Self, Error> {
        let of_added =
            if settings.request.added.is_empty() { &[][..] } else { &["axes", "angles", "elements", "G", "mass"] };
        let known: Vec<&str> = defaults.iter().map(|default| default.0).chain(of_added.iter().copied()).collect();
        let others = settings.values().filter(|(name, _)| !sky::is_parameter(&settings.request, name));
        others.fold(Settings::new(), |others, (name, value)| others.with(name, value)).allow(&known)?;
        let forces = sky::with_defaults(&settings.request.forces, forces)?;
        Ok(Self { request: Request { forces, ..settings.request.clone() }, settings, defaults })
    }

    pub fn unit(&self, name: &str, dimension: Dimension) -> Result<Option<Unit>, Error> {
        let refuse = || self.refuse(name, &format!("a unit of {}", name.trim_end_matches('s')));
        match self.text(name) {
            "" => Ok(None),
            text => Unit::parse(text).ok().filter(|unit| unit.dimension() == dimension).map(Some).ok_or_else(refuse),
        }
    }

    pub fn text(&self, name: &str) -> &str {
        self.settings
            .get(name)
            .or_else(|| Some(self.defaults.iter().find(|default| default.0 == name)?.1))
            .unwrap_or("")
    }

    pub fn are_defaults(&self) -> bool {
        self.defaults.iter().all(|&(name, default)| self.text(name) == default)
    }

    pub fn refuse(&self, name: &str, must: &str) -> Error {
        Error::invalid(format!("the parameter {name}"), format!("it is `{}`; it must be {must}", self.text(name)))
    }

    pub fn number<S: Scalar>(&self, name: &str) -> Result<S, Error> {
        S::from_decimal(self.text(name)).map_err(|_| self.refuse(name, "a finite number"))
    }

    pub fn number_where<S: Scalar>(&self, name: &str, must: &str, holds: impl Fn(S) -> bool) -> Result<S, Error> {
        Some(self.number(name)?).filter(|&value| holds(value)).ok_or_else(|| self.refuse(name, must))
    }

    pub fn positive<S: Scalar>(&self, name: &str) -> Result<S, Error> {
        self.number_where(name, "positive", |value| value > S::zero())
    }

    pub fn not_negative<S: Scalar>(&self, name: &str) -> Result<S, Error> {
        self.number_where(name, "zero or positive", |value| value >= S::zero())
    }

    pub fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> Result<T, Error> {
        let chosen = choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(self.text(name)));
        chosen
            .map(|choice| choice.1)
            .ok_or_else(|| self.refuse(name, &choices.iter().map(|choice| choice.0).collect::<Vec<_>>().join(" or ")))
    }
}

/// Constants of the catalogue, separated by spaces.
pub(crate) fn numbers<S: Scalar>(text: &str) -> Result<Vec<S>, Error> {
    text.split_whitespace()
        .map(|word| S::from_decimal(word).map_err(|error| Error::invalid("a constant", error.to_string())))
        .collect()
}
