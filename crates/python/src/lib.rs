//! The module `brouwer._native`: the crate `runs` for the Python layer in `python/brouwer`, which is its only user.
//! `_native.pyi` there lists what it offers.

mod compiled;
mod errors;
mod functions;
mod run;
mod studies;
mod watch;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::compiled::Compiled;
    #[pymodule_export]
    use crate::functions::Functions;
    #[pymodule_export]
    use crate::run::Run;
    #[pymodule_export]
    use crate::studies::{ensemble, fit, merge_ensembles, with_inputs};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// The name and the `G m` of each body of a problem of the catalogue.
    #[pyfunction]
    fn gravitational_parameters(name: &str) -> PyResult<Vec<(String, f64)>> {
        let problem = problems::named::<f64>(name, &mut Default::default()).map_err(crate::errors::refused)?;
        Ok(problem.bodies.iter().flat_map(|all| all.bodies()).map(|body| (body.name.clone(), body.gm)).collect())
    }

    /// Runs the command, and gives its exit status.
    #[pyfunction]
    fn command(py: Python, arguments: Vec<OsString>) -> u8 {
        py.detach(|| ::command::main(arguments))
    }
}
