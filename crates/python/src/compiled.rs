//! The equations of a trace, which runs from different starts share.

use equations::Model;
use problems::{Problem, Settings};
use pyo3::prelude::*;

use crate::errors::refused;

#[pyclass(frozen, module = "brouwer._native")]
pub struct Compiled(Problem);

impl Compiled {
    /// The state is in the order of the system. Nothing else in a model's problem depends on its start.
    pub fn starting(&self, t0: f64, y0: Vec<f64>) -> Problem {
        let mut problem = self.0.clone();
        (problem.t0, problem.y0) = (t0, y0);
        problem
    }
}

#[pymethods]
impl Compiled {
    /// From the text of a model, and those of its tables by their paths.
    #[new]
    fn new(py: Python, text: &str, files: Vec<(String, String)>) -> PyResult<Self> {
        let mut settings = files.iter().fold(Settings::new(), |settings, (path, text)| settings.with_file(path, text));
        let mut problem: Problem = py.detach(|| Model::parse(text)?.problem(&mut settings)).map_err(refused)?;
        problem.system = methods::insight::with_brief_runs(problem.system);
        Ok(Self(problem))
    }

    fn names(&self) -> Vec<String> {
        self.0.system.names()
    }
}
