//! What a run is to do, and what each part of that means for a problem in some precision.

mod bodies;
mod derivatives;
mod method;
mod outputs;
mod steps;
mod time;

use std::collections::BTreeMap;
use std::path::Path;

use fparith::{Real, Scalar};
use problems::Problem;
use problems::population::Rules;
use serde::{Deserialize, Serialize};

use crate::storage::Saved;
use crate::{Error, Precision, Result};
pub use bodies::BodySpec;
pub use derivatives::DerivativeSpec;
pub use method::MethodSpec;
pub use outputs::OutputSpec;
pub use steps::StepSpec;
pub use time::TimeUnit;
pub(crate) use time::{moment, time, time_unit};

/// Where a problem comes from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Source {
    /// A name from the catalogue, or the path of a bodies file or a model file.
    Named(String),
    /// The text of a model.
    Model(String),
}

/// All that defines a run. What is left out is chosen as the `brouwer` command chooses it.
///
/// The fields are the options of `brouwer run`, and messages name them so. Numbers are text, so that they keep all
/// their digits in every precision. Times may be formulas, and for bodies have units.
///
/// ```
/// let mut spec = runs::Spec::model("x'' = -w^2*x; w = 1; x(0) = 1; x'(0) = 0").set("w", "2").until("10*pi");
/// spec.precision = runs::Precision::Dd;
/// spec.method.name = Some("gauss24".into());
/// let report = runs::Run::new(&spec)?.finish(&mut ())?;
/// assert!(report.value("x'").is_some_and(|v| v.abs() < 1e-27));
/// # Ok::<(), runs::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Spec {
    /// The problem.
    pub source: Source,
    /// Its parameters, by name.
    #[serde(default)]
    pub settings: BTreeMap<String, String>,
    /// The texts of input files, by their paths. A file that is not here is read from the disk.
    #[serde(default)]
    pub files: BTreeMap<String, String>,
    /// The arithmetic.
    #[serde(default)]
    pub precision: Precision,
    /// The end time, before or after the start; by default the problem's own. It may be `inf` or `-inf`, if an event
    /// stops the run; and a date, if the problem has an epoch.
    #[serde(default)]
    pub until: Option<String>,
    /// For a problem of bodies: its forces, its further files and its encounters.
    #[serde(default, skip_serializing_if = "BodySpec::is_empty")]
    pub bodies: BodySpec,
    /// The derivatives to follow.
    #[serde(default, skip_serializing_if = "DerivativeSpec::is_empty")]
    pub derivatives: DerivativeSpec,
    /// The method.
    #[serde(default)]
    pub method: MethodSpec,
    /// Its steps.
    #[serde(default)]
    pub steps: StepSpec,
    /// What is measured and written.
    #[serde(default)]
    pub outputs: OutputSpec,
}

impl Spec {
    fn new(source: Source) -> Self {
        Self {
            source,
            settings: BTreeMap::new(),
            files: BTreeMap::new(),
            precision: Precision::default(),
            until: None,
            bodies: BodySpec::default(),
            derivatives: DerivativeSpec::default(),
            method: MethodSpec::default(),
            steps: StepSpec::default(),
            outputs: OutputSpec::default(),
        }
    }

    /// A run of a problem of the catalogue, a bodies file or a model file.
    pub fn named(name_or_path: impl Into<String>) -> Self {
        Self::new(Source::Named(name_or_path.into()))
    }

    /// A run of a model.
    pub fn model(text: impl Into<String>) -> Self {
        Self::new(Source::Model(text.into()))
    }

    /// The run that a checkpoint of any release holds, with its input files. A [`Run`](crate::Run) of it resumes, and
    /// appends to its own rows; its end, its limit on steps and its output file may be changed first.
    ///
    /// # Errors
    /// The file cannot be read, is damaged, or was not written by a [`Run`](crate::Run).
    pub fn from_checkpoint(path: impl AsRef<Path>) -> Result<Self> {
        let Saved { mut spec, rows, .. } = Saved::read(path.as_ref())?.saved;
        (spec.outputs.checkpoint, spec.outputs.resume) = (Some(path.as_ref().into()), true);
        if !rows.is_empty() {
            spec.outputs.output = None;
        }
        Ok(spec)
    }

    /// Sets the end time.
    pub fn until(self, time: impl ToString) -> Self {
        Self { until: Some(time.to_string()), ..self }
    }

    /// Sets a parameter.
    pub fn set(mut self, name: &str, value: impl ToString) -> Self {
        self.settings.insert(name.into(), value.to_string());
        self
    }

    /// The problem's name, or a model on one line.
    pub fn title(&self) -> String {
        match &self.source {
            Source::Named(name) => name.clone(),
            Source::Model(text) => text.replace('\n', "; "),
        }
    }

    /// The ideal integrator has all but its equations in a wide type.
    pub(crate) fn working_precision(&self) -> Precision {
        match self.precision {
            Precision::F32 | Precision::F64 if self.method.is_ideal() => Precision::Dd,
            precision => precision,
        }
    }

    /// The end of a run, which may be infinite.
    pub(crate) fn end<S: Scalar>(&self, problem: &Problem<S>) -> Result<S> {
        match self.until.as_deref().map(str::trim) {
            Some("inf" | "+inf") => Ok(Real::of(f64::INFINITY)),
            Some("-inf") => Ok(Real::of(f64::NEG_INFINITY)),
            _ => self.finite_end(problem),
        }
    }

    pub(crate) fn finite_end<S: Scalar>(&self, problem: &Problem<S>) -> Result<S> {
        match &self.until {
            Some(text) => moment("--until", text, problem),
            None => problem
                .end
                .ok_or_else(|| Error::invalid("this problem has no end time of its own; give one with --until")),
        }
    }

    /// Those for a population. With derivatives there is none: the problem then has events for its encounters.
    pub(crate) fn rules<S: Scalar>(&self, problem: &Problem<S>) -> Result<Rules<S>> {
        if !self.derivatives.is_empty() {
            return Ok(Rules::NONE);
        }
        self.bodies.rules(problem, self.settings.get("restitution").filter(|_| self.bodies.collisions.is_some()))
    }

    /// The texts that define the problem, once its files have been read. Files count by their contents, so that jobs
    /// may keep them in different places.
    pub(crate) fn problem_texts(&self) -> Vec<&str> {
        let source = match &self.source {
            Source::Named(name) => self.files.get(name).unwrap_or(name),
            Source::Model(text) => text,
        };
        let is_source = |path: &String| matches!(&self.source, Source::Named(name) if name == path);
        let others = self.files.iter().filter(|(path, _)| !is_source(path)).map(|(_, text)| text);
        [source].into_iter().chain(others).map(String::as_str).collect()
    }

    /// The options for bodies, with the texts of files in place of their paths.
    pub(crate) fn bodies_by_content(&self) -> BodySpec {
        let contents =
            |paths: &[String]| paths.iter().map(|path| self.files.get(path).unwrap_or(path).clone()).collect();
        BodySpec {
            add: contents(&self.bodies.add),
            forces: contents(&self.bodies.forces),
            is_of_first_release: false,
            ..self.bodies.clone()
        }
    }

    /// Whether one can go on from a checkpoint of the other: they differ at most in where they end, and in where they
    /// write.
    pub(crate) fn is_same_run(&self, other: &Self) -> bool {
        let without_limit = |steps: &StepSpec| StepSpec { max_steps: None, ..steps.clone() };
        self.problem_texts() == other.problem_texts()
            && (&self.settings, self.precision, &self.method) == (&other.settings, other.precision, &other.method)
            && self.derivatives == other.derivatives
            && self.bodies_by_content() == other.bodies_by_content()
            && without_limit(&self.steps) == without_limit(&other.steps)
            && self.outputs.without_files() == other.outputs.without_files()
    }
}
