//! Where a problem comes from.

use std::path::Path;

use equations::Model;
use fparith::Scalar;
use problems::{Problem, Settings};

use crate::failure::{Failure, Result};
use crate::options::ProblemOptions;

/// A problem's description. Once it has been built it holds all its files, and needs the disk no more.
#[derive(Clone)]
pub struct Source {
    /// A name in the catalogue or a path; `None` for a model on the command line.
    name: Option<String>,
    text: String,
    pub settings: Settings,
}

pub fn catalogue() -> Vec<problems::Entry> {
    let mut all = problems::catalogue();
    all.insert(all.iter().position(|entry| entry.name == "resonance").unwrap_or(0), equations::vibration_entry());
    all
}

/// Whether a file with some other ending than `ode` or `csv` holds a model.
fn looks_like_model(text: &str) -> bool {
    let compact = |line: &str| line.split('#').next().unwrap_or("").replace(char::is_whitespace, "");
    text.lines().map(compact).any(|line| line.contains("'=") || line.contains(")="))
}

impl Source {
    /// `files` are known texts, as from a checkpoint.
    pub fn new(options: &ProblemOptions, files: &[(String, String)]) -> Result<Self> {
        let mut settings = files.iter().fold(Settings::new(), |settings, (path, text)| settings.with_file(path, text));
        for assignment in &options.set {
            let (name, value) = assignment
                .split_once('=')
                .ok_or_else(|| Failure::input(format!("--set {assignment} has no value; write --set NAME=VALUE")))?;
            settings = settings.with(name.trim(), value.trim());
        }
        Ok(Self { name: options.source.clone(), text: options.equations.join("\n"), settings })
    }

    /// Sets a parameter.
    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.settings = self.settings.with(name, value);
        self
    }

    pub fn title(&self) -> String {
        self.name.clone().unwrap_or_else(|| self.text.replace('\n', "; "))
    }

    pub fn inputs(&self) -> impl Iterator<Item = &Path> {
        self.settings.files().map(|(path, _)| Path::new(path))
    }

    /// The problem as a method wants it: ABAH is made for heliocentric coordinates.
    pub fn problem_for<S: Scalar>(&mut self, method: &methods::Method) -> Result<Problem<S>> {
        let problem = self.problem()?;
        if method.name().starts_with("abah") && problem.bodies.is_some() && self.settings.get("coordinates").is_none() {
            return self.clone().with("coordinates", "heliocentric").problem();
        }
        Ok(problem)
    }

    pub fn problem<S: Scalar>(&mut self) -> Result<Problem<S>> {
        let Some(name) = self.name.clone() else { return self.model("the model", &self.text.clone(), Path::new("")) };
        let path = Path::new(&name);
        let is_file = self.inputs().any(|input| input == path) || name.contains(['.', '/', '\\']) || path.is_file();
        if name == "vibration" {
            return equations::vibration(&self.settings).map_err(Failure::input);
        } else if !is_file || catalogue().iter().any(|entry| entry.name == name) {
            self.evaluate_settings::<S>();
            return problems::named(&name, &mut self.settings)
                .map_err(|error| Failure::input(format!("{error} (see `brouwer list problems`)")));
        }
        let text = self.settings.file(path)?.to_string();
        match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            ending if ending == "ode" || (!["csv", "tsv"].contains(&ending) && looks_like_model(&text)) => {
                self.model(&name, &text, path.parent().unwrap_or(path))
            }
            _ => {
                self.evaluate_settings::<S>();
                Problem::from_bodies(&text, &self.settings).map_err(|error| Failure::input(format!("{name}: {error}")))
            }
        }
    }

    /// Lets numeric parameters be formulas, such as `20*pi`.
    fn evaluate_settings<S: Scalar>(&mut self) {
        for (name, text) in self.settings.clone().values().filter(|(_, text)| S::from_decimal(text).is_err()) {
            if let Ok(value) = equations::evaluate::<S::Wide>(text) {
                self.settings = std::mem::take(&mut self.settings).with(name, &value.to_decimal());
            }
        }
    }

    fn model<S: Scalar>(&mut self, name: &str, text: &str, directory: &Path) -> Result<Problem<S>> {
        Model::parse(text).and_then(|model| model.with_directory(directory).problem(&mut self.settings)).map_err(
            |error| {
                let pointer = match error {
                    equations::Error::Text { line, column, .. } => {
                        text.lines().nth(line as usize - 1).map(|line| point_at(line, column as usize - 1))
                    }
                    _ => None,
                };
                Failure::input(format!("{name}: {error}{}", pointer.unwrap_or_default()))
            },
        )
    }
}

/// The part of a line around a character, with a caret under it.
fn point_at(line: &str, column: usize) -> String {
    let start = column.saturating_sub(60);
    let shown: String = line.chars().skip(start).take(100).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("\n  {shown}\n  {}^", " ".repeat(column - start))
}
