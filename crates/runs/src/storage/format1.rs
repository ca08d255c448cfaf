//! Checkpoints of format 1, which hold the arguments of `brouwer run` in place of a specification.
//!
//! The options here are those of that release. They never grow.

use std::path::{Path, PathBuf};

use methods::Checkpoint;
use serde::Deserialize;

use super::paths::{folder, resolved};
use super::rows::CountedRows;
use super::{Saved, Stored};
use crate::{Error, Result, Source, Spec};

const KEY: &str = "command";
const FLAGS: [&str; 6] = ["literal-estimate", "elements", "invariants", "roundoff", "verify", "json"];

#[derive(Deserialize)]
struct Note {
    arguments: Vec<String>,
    /// Paths with their texts.
    files: Vec<(String, String)>,
    end: String,
    first_end: String,
    output: Option<CountedRows>,
    seconds: f64,
    errors: Vec<String>,
    /// Names with their times.
    events: Vec<(String, String)>,
}

pub(super) fn read(checkpoint: Checkpoint, path: &Path) -> Result<Stored> {
    let note: Note = checkpoint.note(KEY).and_then(|note| serde_json::from_str(note).ok()).ok_or_else(|| {
        Error::invalid("it was not written by `brouwer run`; restore it in the program that wrote it")
    })?;
    let mut spec = specification(&note.arguments)
        .ok_or_else(|| Error::invalid("it has options that this release does not know; use a newer one"))?;
    (spec.files, spec.outputs.checkpoint) = (note.files.into_iter().collect(), Some(path.into()));
    spec.bodies.is_of_first_release = true;
    let derived = std::mem::take(&mut spec.outputs.derived);
    let mut saved = Saved { end: note.end, first_end: note.first_end, derived, ..Saved::new(spec) };
    (saved.seconds, saved.errors) = (note.seconds, note.errors);
    saved.rows.extend(note.output.map(|rows| CountedRows { path: resolved(&folder(path).join(&rows.path)), ..rows }));
    note.events.iter().for_each(|(name, t)| saved.events.push(name, t));

    // The format does not say whether an event has stopped the run, and its arguments may name an earlier end.
    let mut stored = Stored { saved, checkpoint };
    let (engine, _) = crate::run::build(&stored.saved.spec, Some(&stored))?;
    let now = engine.time();
    let stop = note.events.into_iter().find(|(name, t)| *t == now && engine.is_terminal(name));
    (stored.saved.stopped_by, stored.saved.spec.until) = (stop.map(|(name, _)| name), Some(engine.end()));
    Ok(stored)
}

/// `None` for an option that the release did not have.
fn specification(arguments: &[String]) -> Option<Spec> {
    let (mut spec, mut words, mut equations) = (Spec::named(""), Vec::new(), Vec::new());
    let mut rest = arguments.iter().map(String::as_str);
    while let Some(argument) = rest.next() {
        let (name, attached) = match argument.split_at_checked(2) {
            Some(("--", "")) => break,
            Some(("--", long)) => long.split_once('=').map_or((long, None), |(name, value)| (name, Some(value))),
            Some((short @ ("-e" | "-o"), value)) => {
                (short, (!value.is_empty()).then(|| value.strip_prefix('=').unwrap_or(value)))
            }
            _ => {
                words.push(argument);
                continue;
            }
        };
        let value = if FLAGS.contains(&name) { "" } else { attached.or_else(|| rest.next())? };
        match name {
            "-e" | "equations" => equations.push(value),
            _ => set_option(&mut spec, name, value)?,
        }
    }
    words.extend(rest);
    spec.source = match words[..] {
        ["run"] => Source::Model(equations.join("\n")),
        ["run", name] => Source::Named(name.into()),
        _ => return None,
    };
    Some(spec)
}

fn set_option(spec: &mut Spec, name: &str, value: &str) -> Option<()> {
    let Spec { method, steps, outputs, .. } = spec;
    let (text, list) = (Some(value.to_string()), value.split(',').map(String::from));
    let count = || value.parse::<f64>().ok().map(|count| count as u64);
    match name {
        "set" => {
            let (name, value) = value.split_once('=')?;
            spec.settings.insert(name.trim().into(), value.trim().into());
        }
        "until" => spec.until = text,
        "precision" => spec.precision = value.parse().ok()?,
        "method" => method.name = text,
        "iteration" => method.iteration = text,
        "start" => method.start = text,
        "variant" => method.variant = text,
        "theta" => method.theta = text,
        "gamma" => method.gamma = text,
        "literal-estimate" => method.literal_estimate = true,
        "step" => steps.step = text,
        "steps" => steps.steps = Some(count()?),
        "rtol" => steps.rtol.extend(list),
        "atol" => steps.atol.extend(list),
        "eta" => steps.eta = text,
        "rule" => steps.rule = text,
        "hall" => steps.hall = text,
        "first-step" => steps.first_step = text,
        "min-step" => steps.min_step = text,
        "max-step" => steps.max_step = text,
        "max-steps" => steps.max_steps = Some(count()?),
        "every" => outputs.every = text,
        "at" => outputs.at.extend(list),
        "-o" | "output" => outputs.output = Some(value.into()),
        "elements" => outputs.elements = true,
        "invariants" => outputs.invariants = true,
        "roundoff" => outputs.roundoff = true,
        "verify" => outputs.verify = true,
        "checkpoint-every" => outputs.checkpoint_every = Some(value.parse().ok()?),
        "plot" => outputs.derived.extend((value != "-").then(|| PathBuf::from(value))),
        "checkpoint" | "json" | "view" | "show" | "threads" => {}
        _ => return None,
    }
    Some(())
}
