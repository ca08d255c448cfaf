//! Errors as Python's exceptions.

use methods::Cause;
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use runs::{Error, Spec};

pyo3::import_exception!(brouwer._errors, InputError);
pyo3::import_exception!(brouwer._errors, IntegrationError);
pyo3::import_exception!(brouwer._errors, TooManySteps);

pub fn raised(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Write { .. } | Error::InUse(_) => PyOSError::new_err(message),
        Error::Integration(methods::Error::Step { cause: Cause::TooManySteps(_) | Cause::Stiff, .. }) => {
            TooManySteps::new_err(message)
        }
        _ if error.is_refusal() => InputError::new_err(message),
        _ => IntegrationError::new_err(message),
    }
}

pub fn refused(problem: impl ToString) -> PyErr {
    InputError::new_err(problem.to_string())
}

pub fn parse_spec(json: &str) -> PyResult<Spec> {
    serde_json::from_str(json).map_err(refused)
}
