//! The command, as its users run it.

mod support;

mod analyses;
mod checkpoints;
mod code;
mod derivatives;
mod ensembles;
mod figures;
mod gallery;
mod manual;
#[cfg(target_os = "linux")]
mod memory;
mod messages;
mod plots;
mod release;
mod rows;
mod run;
#[cfg(unix)]
mod signals;
mod sky;
