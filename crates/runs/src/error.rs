//! What can keep a run from its end.

use std::path::{Path, PathBuf};

/// Bad input, or a run that could not be finished.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The specification, or a file that it names, was refused. The text says why, and what would be right.
    #[error("{0}")]
    Invalid(String),
    /// The integrator refused its arguments, or a step failed.
    #[error(transparent)]
    Integration(#[from] methods::Error),
    /// Another run is at work on this checkpoint.
    #[error("another run is using the checkpoint {} and its rows; wait for it, stop it, or choose other files", .0.display())]
    InUse(PathBuf),
    /// Rows or a checkpoint could not be written.
    #[error("cannot write {}: {source}", .path.display())]
    #[non_exhaustive]
    Write {
        /// The file, or `-` for standard output.
        path: PathBuf,
        /// The system's reason.
        source: std::io::Error,
    },
}

impl Error {
    /// Whether the request was refused, so that no work was done. Otherwise the work began, and failed.
    pub fn is_refusal(&self) -> bool {
        !matches!(
            self,
            Self::Write { .. } | Self::Integration(methods::Error::Step { .. } | methods::Error::Equations { .. })
        )
    }

    pub(crate) fn invalid(message: impl ToString) -> Self {
        Self::Invalid(message.to_string())
    }

    pub(crate) fn writing(path: &Path) -> impl FnOnce(std::io::Error) -> Self {
        move |source| Self::Write { path: path.into(), source }
    }
}

impl From<analysis::Error> for Error {
    fn from(error: analysis::Error) -> Self {
        match error {
            analysis::Error::Integration(error) => error.into(),
            _ => Self::invalid(error),
        }
    }
}

impl From<problems::Error> for Error {
    fn from(error: problems::Error) -> Self {
        Self::invalid(error)
    }
}
