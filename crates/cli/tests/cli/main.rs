//! The command, as its users run it.

mod support;

mod analyses;
mod checkpoints;
mod manual;
mod plots;
mod run;
