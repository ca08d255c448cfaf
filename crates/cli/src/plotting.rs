//! Where a figure goes.

use std::path::{Path, PathBuf};

use figures::{Figure, Recorder};

use crate::console::is_standard_output;
use crate::failure::{Failure, Result};

const TERMINAL_COLUMNS: usize = 100;

fn checked(text: &str, formats: &[&str]) -> std::result::Result<PathBuf, String> {
    let known = text == "-" || formats.iter().any(|format| text.to_lowercase().ends_with(&format!(".{format}")));
    if known {
        Ok(text.into())
    } else {
        Err(format!("end the name in .{}, or give - for the terminal", formats.join(", .")))
    }
}

pub fn still_path(text: &str) -> std::result::Result<PathBuf, String> {
    checked(text, &["svg", "png", "html", "txt"])
}

pub fn any_path(text: &str) -> std::result::Result<PathBuf, String> {
    checked(text, &["svg", "png", "html", "txt", "gif"])
}

/// Whether a file's name says that it is a picture.
pub fn is_picture(path: &Path) -> bool {
    has_ending(path, &["svg", "png", "html", "gif"])
}

pub fn has_ending(path: &Path, endings: &[&str]) -> bool {
    path.extension().is_some_and(|own| endings.iter().any(|ending| own.eq_ignore_ascii_case(ending)))
}

/// `busy`: standard output is taken by data, so a terminal plot goes to standard error.
pub fn save_figure(figure: &Figure, path: &Path, busy: bool) -> Result {
    if !is_standard_output(path) {
        return figure.save(path).map_err(Failure::from);
    }
    let text = figure
        .to_text(std::env::var("COLUMNS").ok().and_then(|columns| columns.parse().ok()).unwrap_or(TERMINAL_COLUMNS));
    if busy {
        tell!("{text}");
        return Ok(());
    }
    crate::console::say(text)
}

pub fn save_recording(recorder: &Recorder, title: &str, path: &Path, busy: bool) -> Result {
    recorder.notes().iter().for_each(|note| tell!("note: {note}"));
    if is_standard_output(path) {
        save_figure(&recorder.figure(title), path, busy)
    } else {
        Ok(recorder.save(title, path)?)
    }
}
