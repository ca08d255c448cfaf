//! The `brouwer` command: arguments, the terminal and signals. The work is done by the crate `runs`.
//!
//! It is a library only so that the Python package can hold the command, and show results in its words. None of it is a
//! public interface.
#![doc(hidden)]

#[macro_use]
mod console;

mod commands;
mod failure;
mod options;
mod plotting;
mod signals;

use std::ffi::OsString;

use clap::Parser;
pub use commands::{ensemble_json, ensemble_summary, fit_json, fit_summary, run_summary};

/// Runs the command with these arguments, of which the first is its own name, and gives its exit status.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    commands::Cli::parse_from(arguments).execute().unwrap_or_else(failure::Failure::report)
}
