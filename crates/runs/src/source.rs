//! From a specification to its problem.

use std::path::{Path, PathBuf};

use equations::Model;
use fparith::{Real, Scalar};
use methods::Method;
use problems::{Problem, Settings, sky};

use crate::derivatives::Setting;
use crate::{BodySpec, Error, Result, Source, Spec, check_outputs};

/// Of a line with a fault, so many characters are shown, and so many of them before the fault.
const SHOWN: usize = 100;
const SHOWN_BEFORE: usize = 60;

/// Builds a problem, as often as needed and in any precision. It reads each file once.
#[derive(Clone)]
pub(crate) struct Loader {
    source: Source,
    pub settings: Settings,
    bodies: BodySpec,
    /// Whether an escape or a collision is an event that ends the run.
    stops_at_encounters: bool,
    pub is_without_epochs: bool,
    /// The parameters of the forces that are formulas, with their usual values.
    usual_values: Vec<(String, String)>,
}

/// The named problems.
pub(crate) fn catalogue() -> Vec<problems::Entry> {
    let mut all = problems::catalogue();
    all.insert(all.iter().position(|entry| entry.name == "resonance").unwrap_or(0), equations::vibration_entry());
    all
}

/// Whether a file holds a model, by its ending or else by its text.
fn is_model(path: &Path, text: &str) -> bool {
    let compact = |line: &str| line.split('#').next().unwrap_or("").replace(char::is_whitespace, "");
    match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
        "ode" => true,
        "csv" | "tsv" => false,
        _ if sky::is_astronomical(text) => false,
        _ => text.lines().map(compact).any(|line| line.contains("'=") || line.contains(")=")),
    }
}

impl Loader {
    pub fn new(spec: &Spec) -> Self {
        let settings = spec.files.iter().fold(Settings::new(), |settings, (path, text)| settings.with_file(path, text));
        let settings = spec.settings.iter().fold(settings, |settings, (name, value)| settings.with(name, value));
        let (source, bodies, stops_at_encounters) =
            (spec.source.clone(), spec.bodies.clone(), !spec.derivatives.is_empty());
        Self { source, settings, bodies, stops_at_encounters, is_without_epochs: false, usual_values: Vec::new() }
            .varying(&spec.derivatives.sensitivity)
    }

    /// Lets a model have derivatives by those of these names that are its parameters.
    pub fn varying(mut self, names: &[String]) -> Self {
        self.settings.varied = names.into();
        self
    }

    pub fn stopping_at_encounters(self) -> Self {
        Self { stops_at_encounters: true, ..self }
    }

    fn entry(&self) -> Option<problems::Entry> {
        catalogue().into_iter().find(|entry| matches!(&self.source, Source::Named(name) if name == entry.name))
    }

    /// The names of a problem's parameters that are numbers, or the chief ones.
    pub fn parameters<S: Scalar>(&self, problem: &Problem<S>) -> Vec<String> {
        let is_number = |(_, default): &(&str, &str)| default.parse::<f64>().is_ok();
        let listed =
            self.entry().into_iter().flat_map(|entry| entry.parameters).filter(is_number).map(|(name, _)| name.into());
        let masses = problem.bodies.iter().flat_map(|system| system.bodies()).map(|body| format!("{}.gm", body.name));
        listed.chain(masses).chain(problem.settable.iter().filter(|name| !name.ends_with(')')).cloned()).collect()
    }

    /// That of a parameter which is built into a problem, if it is a number.
    pub fn value_of<S: Scalar>(&self, name: &str, problem: &Problem<S>) -> Result<Option<Setting<S::Wide>>> {
        let default = self.entry().and_then(|entry| entry.parameters.into_iter().find(|parameter| parameter.0 == name));
        let usual = self.usual_values.iter().find(|usual| usual.0 == name).map(|usual| usual.1.as_str());
        let text = self.settings.get(name).or(default.map(|default| default.1)).or(usual);
        let value = text
            .filter(|_| problem.settable.is_empty() || default.is_some())
            .and_then(|text| equations::evaluate(text).ok());
        if problem.bodies.is_none() || (value.is_some() && !name.contains('.')) {
            return Ok(value.map(|value| Setting { value, size: value }));
        }
        let own = problem.bodies.as_ref().map(|bodies| bodies.parameter(name)).transpose()?.flatten();
        Ok(own.map(|own| own.map(Real::of)).map(|[value, size]| Setting { value, size }))
    }

    /// For a study, which follows no encounters and no derivatives.
    pub fn for_study(spec: &Spec) -> Result<Self> {
        match spec
            .bodies
            .any_rule()
            .or((!spec.derivatives.is_empty()).then_some("a derivative or an indicator of chaos"))
        {
            Some(option) => Err(Error::invalid(format!("{option} is for a single run; leave it out"))),
            None => Ok(Self::new(spec)),
        }
    }

    /// Sets a parameter.
    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.settings = self.settings.with(name, value);
        self
    }

    /// The files that have been read.
    fn inputs(&self) -> impl Iterator<Item = &Path> {
        self.settings.files().map(|(path, _)| Path::new(path))
    }

    /// Refuses a derived file that cannot be written, or is one of those. They are known once a problem has been built.
    pub fn check_derived(&self, spec: &Spec) -> Result {
        check_outputs(self.inputs(), spec.outputs.derived.iter().map(PathBuf::as_path))
    }

    /// The specification with those files in it, so that it needs the disk no more.
    pub fn with_inputs(&self, spec: &Spec) -> Spec {
        Spec { files: self.settings.files().map(|(path, text)| (path.into(), text.into())).collect(), ..spec.clone() }
    }

    /// The problem as a method wants it: one that is made for heliocentric coordinates gets them.
    pub fn problem_for<S: Scalar>(&mut self, method: &Method) -> Result<Problem<S>> {
        let problem = self.problem()?;
        let may_choose = problem.bodies.is_some() && self.settings.get("coordinates").is_none();
        if may_choose && method.card().allows_split_perturbation {
            return self.clone().with("coordinates", "heliocentric").problem();
        }
        Ok(problem)
    }

    pub fn problem<S: Scalar>(&mut self) -> Result<Problem<S>> {
        (self.settings.request, self.usual_values) = (self.bodies.request()?, Vec::new());
        self.settings.request.is_without_epochs = self.is_without_epochs;
        self.bodies.forces.clone().iter().try_for_each(|force| self.add_force::<S>(force))?;
        let problem: Problem<S> = self.build()?;
        match self.bodies.any_option().filter(|_| problem.bodies.is_none()) {
            Some(option) => {
                Err(Error::invalid(format!("{option} needs a problem of bodies, such as ephemeris or a bodies file")))
            }
            None if self.stops_at_encounters => {
                Ok(self.bodies.stops(&problem).map(|rules| problem.stopping_at(rules))?)
            }
            None => Ok(problem),
        }
    }

    /// A name, a formula, or a file with one.
    fn add_force<S: Scalar>(&mut self, force: &str) -> Result {
        let text = match force {
            _ if force.contains('=') => force.to_string(),
            _ if force.contains(['.', '/', '\\']) => self.settings.file(force)?.into(),
            _ => {
                self.settings.request.forces.push(force.into());
                return Ok(());
            }
        };
        let name = force.replace('\n', "; ");
        let refuse =
            |error| Error::invalid(format!("--force {name}: {error}{}", point_at(&text, &error).unwrap_or_default()));
        let (force, parameters) = equations::force::<S>(&format!("`{name}`"), &text).map_err(refuse)?;
        self.settings.request.own_forces.push(force);
        self.settings.request.own_properties.extend(parameters.iter().map(|(name, _)| name.clone()));
        self.usual_values.extend(parameters.into_iter().map(|(name, value)| (name, value.to_decimal())));
        Ok(())
    }

    fn build<S: Scalar>(&mut self) -> Result<Problem<S>> {
        let name = match self.source.clone() {
            Source::Model(text) => return self.model("the model", &text, Path::new("")),
            Source::Named(name) => name,
        };
        let path = Path::new(&name);
        let is_file = self.inputs().any(|input| input == path) || name.contains(['.', '/', '\\']) || path.is_file();
        let is_there = self.inputs().any(|input| input == path) || path.exists();
        if name.contains('=') && name.contains(['\'', '(']) && !is_there {
            return Err(Error::invalid(format!("`{name}` is no file or problem; if it is a model, put -e before it")));
        } else if name == equations::vibration_entry().name {
            return equations::vibration(&self.settings).map_err(Error::invalid);
        } else if !is_file || catalogue().iter().any(|entry| entry.name == name) {
            self.evaluate_settings::<S>();
            return problems::named(&name, &mut self.settings).map_err(|error| match self.bodies.any_option() {
                Some(_) => Error::invalid(error),
                None => Error::invalid(format!("{error} (see `brouwer list problems`)")),
            });
        }
        let text = self.settings.file_of_bodies(&name)?.to_string();
        if is_model(path, &text) {
            return self.model(&name, &text, path.parent().unwrap_or(path));
        }
        self.evaluate_settings::<S>();
        Problem::from_bodies_with_files(&text, &mut self.settings)
            .map_err(|error| Error::invalid(format!("{name}: {error}")))
    }

    /// Lets numeric parameters be formulas, such as `20*pi`.
    fn evaluate_settings<S: Scalar>(&mut self) {
        let formulas = self.settings.values().filter(|&(name, text)| name != "epoch" && S::from_decimal(text).is_err());
        let evaluated: Vec<(String, String)> = formulas
            .filter_map(|(name, text)| Some((name.into(), equations::evaluate::<S::Wide>(text).ok()?.to_decimal())))
            .collect();
        for (name, value) in evaluated {
            self.settings = std::mem::take(&mut self.settings).with(&name, &value);
        }
    }

    fn model<S: Scalar>(&mut self, name: &str, text: &str, directory: &Path) -> Result<Problem<S>> {
        let problem = Model::parse(text).and_then(|model| model.with_directory(directory).problem(&mut self.settings));
        problem
            .map_err(|error| Error::invalid(format!("{name}: {error}{}", point_at(text, &error).unwrap_or_default())))
    }
}

/// The part of a line around a fault, with a caret under it.
fn point_at(text: &str, error: &equations::Error) -> Option<String> {
    let &equations::Error::Text { line, column, .. } = error else { return None };
    let (line, column) = (text.lines().nth(line as usize - 1)?, column as usize - 1);
    let start = column.saturating_sub(SHOWN_BEFORE);
    let shown: String = line.chars().skip(start).take(SHOWN).map(|c| if c.is_control() { ' ' } else { c }).collect();
    Some(format!("\n  {shown}\n  {}^", " ".repeat(column - start)))
}
