//! The `brouwer` command: arguments, the terminal and signals. The work is done by the crate `runs`.

#[macro_use]
mod console;

mod commands;
mod failure;
mod options;
mod plotting;
mod signals;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    commands::Cli::parse().execute().unwrap_or_else(failure::Failure::report)
}
