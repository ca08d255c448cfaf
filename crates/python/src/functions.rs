//! A problem whose equations are Python's, and are called for each evaluation.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use methods::{Direction, Event, System};
use numpy::{PyArray1, PyArrayMethods};
use problems::{Invariant, Problem};
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt, PyList, PyTuple};
use runs::Observer;

use crate::watch::Watch;

/// One of SciPy's events.
#[derive(FromPyObject)]
struct Crossing {
    condition: Py<PyAny>,
    /// As the time rises.
    direction: i8,
    is_terminal: bool,
}

/// The attributes of `brouwer._scipy.calling.Calls`. All functions take `(t, y)`, followed by the `args`.
#[derive(FromPyObject)]
struct Description {
    derivative: Py<PyAny>,
    /// Makes an array of floats of any result of that.
    as_slopes: Py<PyAny>,
    /// Gives the whole matrix in one dimension.
    jacobian: Option<Py<PyAny>>,
    sparsity: Option<Vec<(usize, usize)>>,
    events: Vec<Crossing>,
    invariants: Vec<(String, Py<PyAny>)>,
    args: Vec<Py<PyAny>>,
    /// The type in which the functions get the time.
    time_type: Py<PyAny>,
    /// Times at which a step ends.
    breaks: Vec<f64>,
    names: Vec<String>,
    t0: f64,
    y0: Vec<f64>,
}

struct Shared {
    description: Description,
    watch: Watch,
    calls: AtomicU64,
    has_written: AtomicBool,
}

/// The functions of one run.
#[pyclass(frozen, module = "brouwer._native")]
pub struct Functions(Arc<Shared>);

/// Writes what is plainly one float for each place, and says whether it was that.
fn read_plain(result: &Bound<PyAny>, out: &mut [f64]) -> bool {
    fn read_items<'py>(items: impl ExactSizeIterator<Item = Bound<'py, PyAny>>, out: &mut [f64]) -> bool {
        let number = |item: Bound<PyAny>| match item.cast::<PyFloat>() {
            Ok(float) => Some(float.value()),
            Err(_) => item.cast::<PyInt>().ok()?.extract().ok(),
        };
        items.len() == out.len() && items.zip(out).all(|(item, out)| number(item).map(|value| *out = value).is_some())
    }
    if let Ok(list) = result.cast_exact::<PyList>() {
        read_items(list.iter(), out)
    } else if let Ok(tuple) = result.cast_exact::<PyTuple>() {
        read_items(tuple.iter(), out)
    } else {
        let values = result.cast::<PyArray1<f64>>().ok().and_then(|array| array.to_vec().ok());
        values.filter(|values| values.len() == out.len()).map(|values| out.copy_from_slice(&values)).is_some()
    }
}

impl Shared {
    /// Calls a function, unless an exception has come. `None` if one has, before or now.
    fn call<T>(
        &self,
        function: &Py<PyAny>,
        (t, y): (f64, &[f64]),
        read: impl FnOnce(Bound<PyAny>) -> PyResult<T>,
    ) -> Option<T> {
        if self.watch.is_interrupted() {
            return None;
        }
        let Description { args, time_type, .. } = &self.description;
        let outcome = Python::attach(|py| {
            // A new array each time, since the function may keep it.
            let (t, array) = (time_type.bind(py).call1((t,))?, PyArray1::from_slice(py, y));
            let result = match args.is_empty() {
                true => function.bind(py).call1((t, &array))?,
                false => {
                    let all = [&t, array.as_any()].into_iter().chain(args.iter().map(|arg| arg.bind(py)));
                    function.bind(py).call1(PyTuple::new(py, all.collect::<Vec<_>>())?)?
                }
            };
            if array.to_vec().is_ok_and(|now| now.iter().zip(y).any(|(now, y)| now.to_bits() != y.to_bits())) {
                self.has_written.store(true, Relaxed);
            }
            read(result)
        });
        outcome.map_err(|exception| self.watch.fail(exception)).ok()
    }

    fn number(&self, function: &Py<PyAny>, t: f64, y: &[f64]) -> f64 {
        self.call(function, (t, y), |result| result.extract()).unwrap_or(f64::NAN)
    }

    fn slopes(&self, t: f64, y: &[f64], slopes: &mut [f64]) -> Result<(), &'static str> {
        let read = |result: Bound<PyAny>| {
            self.calls.fetch_add(1, Relaxed);
            if !read_plain(&result, slopes) {
                read_plain(&self.description.as_slopes.bind(result.py()).call1((result,))?, slopes);
            }
            Ok(())
        };
        self.call(&self.description.derivative, (t, y), read).ok_or("an exception has come")
    }
}

impl Functions {
    pub fn watch(&self) -> Watch {
        self.0.watch.clone()
    }

    fn system(&self) -> System {
        let (shared, Description { jacobian, sparsity, names, .. }) = (self.0.clone(), &self.0.description);
        let mut system = System::try_from_fn(names.len(), move |t, y, slopes| shared.slopes(t, y, slopes));
        if jacobian.is_some() {
            let shared = self.0.clone();
            system = system.with_jacobian(move |t, y, entries| {
                if let Some(jacobian) = &shared.description.jacobian {
                    shared.call(jacobian, (t, y), |result| Ok(read_plain(&result, entries)));
                }
            });
        }
        sparsity.iter().cloned().fold(system, System::with_sparsity).with_names(names).erased()
    }

    fn event(&self, number: usize) -> Event {
        let (shared, crossing) = (self.0.clone(), &self.0.description.events[number]);
        let direction = match crossing.direction {
            ..0 => Direction::Falling,
            0 => Direction::Both,
            1.. => Direction::Rising,
        };
        let condition = move |t, y: &[f64]| shared.number(&shared.description.events[number].condition, t, y);
        let event = Event::when(format!("events[{number}]"), direction, condition);
        if crossing.is_terminal { event.terminal() } else { event }
    }

    fn invariant(&self, number: usize) -> Invariant<f64> {
        let shared = self.0.clone();
        Invariant::<f64>::new(&self.0.description.invariants[number].0, move |t, y| {
            let y: Vec<f64> = y.iter().map(|&y| methods::Scalar::to_f64(y)).collect();
            let value = shared.number(&shared.description.invariants[number].1, methods::Scalar::to_f64(t), &y);
            vec![methods::Real::of(value)]
        })
    }

    pub fn problem(&self) -> Problem {
        let Description { t0, y0, events, invariants, breaks, .. } = &self.0.description;
        let mut problem = Problem::new(self.system(), *t0, y0.clone());
        problem.breaks.clone_from(breaks);
        problem.events = (0..events.len()).map(|number| self.event(number)).collect();
        problem.invariants = (0..invariants.len()).map(|number| self.invariant(number)).collect();
        problem
    }
}

#[pymethods]
impl Functions {
    #[new]
    fn new(description: Description) -> Self {
        let (watch, calls, has_written) = Default::default();
        Self(Arc::new(Shared { description, watch, calls, has_written }))
    }

    /// Those of the derivative.
    #[getter]
    fn calls(&self) -> u64 {
        self.0.calls.load(Relaxed)
    }

    /// Whether a function has changed the state that it was given.
    #[getter]
    fn has_written(&self) -> bool {
        self.0.has_written.load(Relaxed)
    }
}
