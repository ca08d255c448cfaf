//! What a binding for another language needs beside the command: rows and checkpoints in memory, and equations that it
//! evaluates itself. It is no part of the public interface, and may change. So are the hidden methods of
//! [`Run`](crate::Run).

use fparith::Scalar;

pub use crate::run::{Firing, Keeping, Probe, Record, Rows};
use crate::source::Loader;
use crate::{Result, Spec};

/// The same specification with the texts of its input files, so that another machine can run it.
///
/// # Errors
/// The problem cannot be built.
pub fn with_inputs(spec: &Spec) -> Result<Spec> {
    fn read<S: Scalar>(spec: &Spec) -> Result<Spec> {
        let mut loader = Loader::new(spec);
        loader.is_without_epochs = true;
        loader.problem::<S>()?;
        Ok(loader.with_inputs(spec))
    }
    in_precision!(spec.precision, read(spec))
}
