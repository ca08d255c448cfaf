//! A run, as an object of Python.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, TryLockError};

use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray2};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use runs::embedding::{Keeping, Probe, Record, Rows};
use runs::{Spec, Status};

use crate::compiled::Compiled;
use crate::errors::{parse_spec, raised, refused};
use crate::functions::Functions;
use crate::watch::{Laggard, Watch, locked};

type Array<'py> = Bound<'py, PyArray1<f64>>;
type Table<'py> = PyReadonlyArray2<'py, f64>;

/// Where a run works.
#[derive(Clone, Copy)]
enum Place {
    /// On the caller's thread.
    Inline { calls_python: bool },
    /// On so many threads; 0 for all cores.
    Threads(usize),
}

#[pyclass(frozen, module = "brouwer._native")]
pub struct Run {
    run: Arc<Mutex<runs::Run>>,
    place: Place,
    watch: Watch,
}

/// What `solve_ivp` keeps: the rows at these `times`, or else at every step.
fn for_solve_ivp(times: Option<Array>, solution: bool, samples: bool) -> PyResult<Keeping> {
    let times = times.map(|times| times.to_vec()).transpose().map_err(refused)?;
    Ok(Keeping { rows: times.map_or(Rows::Steps, Rows::At), solution, samples })
}

/// What any other run keeps: the ends of so many `intervals`, if any.
fn spread(intervals: u32, samples: bool) -> Keeping {
    Keeping { rows: if intervals > 0 { Rows::Spread(intervals) } else { Rows::None }, solution: false, samples }
}

impl Run {
    fn new(run: Result<runs::Run, runs::Error>, place: Place, watch: Watch) -> PyResult<Self> {
        watch.take_exception().map_or(Ok(()), Err)?;
        Ok(Self { run: Arc::new(Mutex::new(run.map_err(raised)?)), place, watch })
    }

    /// To build a problem can take long, if bodies are brought from another epoch.
    fn on_threads(
        listener: &Bound<PyAny>,
        threads: usize,
        build: impl FnOnce() -> Result<runs::Run, runs::Error> + Send + 'static,
    ) -> PyResult<Self> {
        let watch = Watch::default();
        let run = watch.on_threads(listener, threads, Laggard::Left, |_| build())?;
        Self::new(run, Place::Threads(threads), watch)
    }

    /// It never waits, since it has the GIL.
    fn get(&self) -> PyResult<MutexGuard<'_, runs::Run>> {
        match self.run.try_lock() {
            Ok(run) => Ok(run),
            Err(TryLockError::Poisoned(run)) => Ok(run.into_inner()),
            Err(TryLockError::WouldBlock) => Err(PyRuntimeError::new_err("this run is at work on another thread")),
        }
    }
}

#[pymethods]
impl Run {
    #[staticmethod]
    fn start(spec: &str, intervals: u32, samples: bool, threads: usize, listener: &Bound<PyAny>) -> PyResult<Self> {
        let spec = parse_spec(spec)?;
        Self::on_threads(listener, threads, move || runs::Run::keeping(&spec, spread(intervals, samples)))
    }

    #[staticmethod]
    fn from_text(
        text: String,
        until: Option<String>,
        max_steps: Option<u64>,
        intervals: u32,
        threads: usize,
        listener: &Bound<PyAny>,
    ) -> PyResult<Self> {
        let change = move |spec: &mut Spec| {
            (spec.until, spec.steps.max_steps) = (until.or(spec.until.take()), max_steps.or(spec.steps.max_steps));
        };
        Self::on_threads(listener, threads, move || runs::Run::from_text(&text, change, spread(intervals, false)))
    }

    /// The specification that resumes a checkpoint.
    #[staticmethod]
    fn spec_of_checkpoint(path: PathBuf) -> PyResult<String> {
        serde_json::to_string(&Spec::from_checkpoint(path).map_err(raised)?).map_err(refused)
    }

    #[staticmethod]
    fn of_model(py: Python, spec: &str, times: Option<Array>, solution: bool) -> PyResult<Self> {
        let (spec, keeping) = (parse_spec(spec)?, for_solve_ivp(times, solution, true)?);
        let run = py.detach(|| runs::Run::keeping(&spec, keeping));
        Self::new(run, Place::Inline { calls_python: false }, Watch::default())
    }

    /// Quicker to start than one of a model, but in `f64` alone and without derivatives.
    #[staticmethod]
    fn of_compiled(
        py: Python,
        spec: &str,
        equations: &Compiled,
        t0: f64,
        y0: Vec<f64>,
        times: Option<Array>,
        solution: bool,
    ) -> PyResult<Self> {
        let (spec, keeping) = (parse_spec(spec)?, for_solve_ivp(times, solution, true)?);
        let run = py.detach(|| runs::Run::of_problem(&spec, equations.starting(t0, y0), keeping));
        Self::new(run, Place::Inline { calls_python: false }, Watch::default())
    }

    #[staticmethod]
    fn of_functions(spec: &str, functions: &Functions, times: Option<Array>, solution: bool) -> PyResult<Self> {
        let run =
            runs::Run::of_problem(&parse_spec(spec)?, functions.problem(), for_solve_ivp(times, solution, false)?);
        Self::new(run, Place::Inline { calls_python: true }, functions.watch())
    }

    /// Whatever it raises, the run keeps its last good state.
    fn advance(&self, listener: &Bound<PyAny>) -> PyResult<()> {
        let outcome = match self.place {
            Place::Inline { calls_python } => {
                let run = &mut *self.get()?;
                self.watch.inline(listener, calls_python, |observer| run.advance(observer))
            }
            Place::Threads(threads) => {
                drop(self.get()?);
                let run = self.run.clone();
                self.watch.on_threads(listener, threads, Laggard::Awaited, move |watch| locked(&run).advance(watch))?
            }
        };
        self.watch.take_exception().map_or(outcome.map_err(raised), Err)
    }

    fn aim_at(&self, end: f64) -> PyResult<()> {
        self.get()?.aim_at(end);
        Ok(())
    }

    /// The event that has stopped it, if one has.
    fn stopped_by(&self) -> PyResult<Option<String>> {
        Ok(if let Status::Event(name) = self.get()?.status() { Some(name.clone()) } else { None })
    }

    fn names(&self) -> PyResult<Vec<String>> {
        Ok(self.get()?.names())
    }

    fn headings(&self) -> PyResult<Vec<String>> {
        Ok(self.get()?.headings())
    }

    fn method(&self) -> PyResult<String> {
        Ok(self.get()?.method().name().into())
    }

    fn now<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        Ok(self.get()?.now().into_pyarray(py))
    }

    /// Its steps, evaluations, Jacobians and factorizations.
    fn work(&self) -> PyResult<[u64; 4]> {
        let work = self.get()?.statistics();
        Ok([work.steps, work.evaluations, work.jacobians, work.factorizations])
    }

    fn take_record<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (Record { rows, remainders, firings, samples }, record) = (self.get()?.take_record(), PyDict::new(py));
        let firings =
            firings.into_iter().flat_map(|firing| [firing.event as f64, firing.t].into_iter().chain(firing.y));
        let parts = [rows, remainders, firings.collect(), samples.concat()];
        for (name, numbers) in ["rows", "remainders", "firings", "samples"].into_iter().zip(parts) {
            record.set_item(name, numbers.into_pyarray(py))?;
        }
        Ok(record)
    }

    /// The starts, sizes, ends, end states and values of its polynomials.
    fn polynomials<'py>(&self, py: Python<'py>) -> PyResult<Vec<Array<'py>>> {
        let all = self.get()?.polynomials();
        let all = self.watch.take_exception().map_or(all.map_err(raised), Err)?.unwrap_or_default();
        Ok([all.starts, all.sizes, all.ends, all.end_states, all.values].map(|part| part.into_pyarray(py)).into())
    }

    /// Whether all its formulas have a value at a time followed by a state.
    fn is_finite_at(&self, point: Vec<f64>) -> PyResult<bool> {
        let values = self.get()?.probe(Probe::Values, point[0], &point[1..]).map_err(raised)?;
        Ok(point.iter().chain(&values).all(|value| value.is_finite()))
    }

    /// Where its formulas at some such points differ from the `wanted` values, by more than the `tolerance` of
    /// themselves and of their terms: the number of the point, that of the formula, and the difference.
    fn differences(&self, points: Table, wanted: Table, tolerance: f64) -> PyResult<Vec<(usize, usize, f64)>> {
        let (run, mut found) = (self.get()?, Vec::new());
        for (row, (point, wanted)) in points.as_array().outer_iter().zip(wanted.as_array().outer_iter()).enumerate() {
            let point = point.to_vec();
            let probe = |probe| run.probe(probe, point[0], &point[1..]).map_err(raised);
            let values = probe(Probe::Values)?;
            let differs = |k: usize, terms: f64| {
                let (own, other) = (values[k], wanted[k]);
                match (own.is_finite(), other.is_finite()) {
                    (true, true) => (own - other).abs() > tolerance * own.abs().max(other.abs()).max(terms),
                    (is_finite, is_other_finite) => is_finite != is_other_finite,
                }
            };
            if (0..values.len()).any(|k| differs(k, 0.0)) {
                let terms = probe(Probe::Terms)?;
                let size = |k: usize| terms.get(k).copied().filter(|size| size.is_finite()).unwrap_or(0.0);
                let places = (0..values.len()).filter(|&k| differs(k, size(k)));
                found.extend(places.map(|k| (row, k, (values[k] - wanted[k]).abs())));
            }
        }
        Ok(found)
    }

    fn report<'py>(&self, py: Python<'py>, title: &str) -> PyResult<Bound<'py, PyDict>> {
        let (run, all) = (self.get()?, PyDict::new(py));
        let report = run.report();
        all.set_item("json", report.json().to_string())?;
        all.set_item("summary", command::run_summary(title, &report))?;
        all.set_item("is_interrupted", report.status == Status::Interrupted)?;
        all.set_item("errors", report.verification.map(|verification| verification.errors))?;
        all.set_item("bodies", report.bodies)?;
        all.set_item("time_unit", report.time_unit)?;
        all.set_item("length_unit", report.units.length)?;
        self.watch.take_exception().map_or(Ok(all), Err)
    }

    fn to_text(&self) -> PyResult<String> {
        self.get()?.to_text().map_err(raised)
    }
}
