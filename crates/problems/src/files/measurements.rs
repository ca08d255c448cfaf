//! A table of measurements: times, values of some named quantities with gaps, and perhaps their uncertainties.

use fparith::Scalar;
use methods::insight::none_of_that_name;

use super::Sheet;
use super::number::is_number;
use crate::sky::{julian_date, looks_like_date};
use crate::{Error, Problem, Unit};

/// Headings of the times, the surest first; and those among them that stand for dates.
const TIMES: [&str; 5] = ["t", "time", "jd", "date", "epoch"];
const DATES: [&str; 3] = ["jd", "date", "epoch"];
/// Words for an uncertainty: alone after its column, or joined to that one's name.
const UNCERTAINTIES: [&str; 12] =
    ["sigma", "σ", "err", "error", "sd", "std", "stdev", "se", "sem", "unc", "uncertainty", "±"];
const GAPS: [&str; 9] = ["", "nan", "na", "n/a", "#n/a", "null", "-", "--", "?"];

/// One measured value.
#[derive(Clone, Copy, Debug)]
pub struct Measurement<S> {
    /// Its time.
    pub t: S,
    /// The number of what is measured, among the names that were offered.
    pub of: usize,
    /// The value.
    pub value: S,
    /// Its standard deviation, if the table gives those.
    pub uncertainty: Option<f64>,
}

/// All of a table.
#[derive(Clone, Debug)]
pub struct Measurements<S> {
    /// Column by column.
    pub all: Vec<Measurement<S>>,
    /// What of the table is not used.
    pub warnings: Vec<String>,
}

/// A heading without the unit in brackets after it, and that unit.
fn without_unit(heading: &str) -> (&str, Option<&str>) {
    let opening = heading.ends_with([')', ']']).then(|| heading.rfind(['(', '['])).flatten().filter(|&at| at > 0);
    opening.map_or((heading, None), |at| (heading[..at].trim_end(), Some(heading[at + 1..heading.len() - 1].trim())))
}

/// The number of the name that a heading gives: as it is, or else without a unit or in another letter case.
fn named(heading: &str, names: &[String]) -> Option<usize> {
    let same = |text: &str| names.iter().position(|name| *name == text.replace(' ', "") || name == text);
    let bare = without_unit(heading).0;
    let mut alike = (0..names.len()).filter(|&n| names[n].to_lowercase() == bare.to_lowercase());
    same(heading).or_else(|| same(bare)).or(alike.next().filter(|_| alike.next().is_none()))
}

/// For the heading of an uncertainty: the name that it is of, which is empty if it gives none.
fn uncertain(heading: &str) -> Option<&str> {
    let is_word = |word: &str| UNCERTAINTIES.contains(&word.to_lowercase().as_str());
    let (bare, inner) = without_unit(heading);
    let before = |heading| str::split_once(heading, ['_', ' ']).filter(|(word, _)| is_word(word)).map(|(_, name)| name);
    let after =
        |heading| str::rsplit_once(heading, ['_', ' ', '.']).filter(|(_, word)| is_word(word)).map(|(name, _)| name);
    match is_word(bare) {
        true => Some(inner.unwrap_or("")),
        false => after(heading).or(before(heading)).or(after(bare)),
    }
}

struct Measured {
    column: usize,
    /// The number of its name.
    of: usize,
    /// The column of those.
    uncertainties: Option<usize>,
}

struct Columns {
    time: usize,
    measured: Vec<Measured>,
    unused: Vec<String>,
}

fn refuse_column(heading: &str, problem: impl Into<String>) -> Error {
    Error::invalid(format!("the column `{heading}`"), problem)
}

impl Columns {
    fn find(sheet: &Sheet, names: &[String]) -> Result<Self, Error> {
        let headings = sheet.headings();
        let is_called = |n: &usize, word: &str| {
            without_unit(&headings[*n]).0.eq_ignore_ascii_case(word) && !names.contains(&headings[*n])
        };
        let has_heading = |n: &usize| !headings[*n].is_empty() && !headings[*n].starts_with("Unnamed");
        let is_free = |n: &usize| has_heading(n) && named(&headings[*n], names).is_none();
        let time = TIMES.iter().find_map(|word| (0..headings.len()).find(|n| is_called(n, word)));
        let first = (0..headings.len()).find(has_heading).filter(is_free);
        let time =
            time.or(first).ok_or_else(|| Error::invalid("the table", "it has no column of times; call one `t`"))?;
        let (mut measured, mut unused) = (Vec::new(), Vec::new());
        let others = (0..headings.len()).filter(|&n| n != time);
        for (n, of) in others.clone().filter_map(|n| Some((n, named(&headings[n], names)?))) {
            measured.push(Measured { column: n, of, uncertainties: None });
        }
        for n in others.filter(is_free) {
            let Some(name) = uncertain(&headings[n]) else {
                unused.extend((0..sheet.len()).any(|row| is_number(sheet.cell(row, n))).then(|| headings[n].clone()));
                continue;
            };
            let of = named(name, names);
            let fits =
                |one: &&mut Measured| of.map_or(one.column + 1 == n, |of| one.of == of) && one.uncertainties.is_none();
            match measured.iter_mut().find(fits) {
                Some(one) => one.uncertainties = Some(n),
                None => unused.push(headings[n].clone()),
            }
        }
        let has_any = measured.iter().any(|one| one.uncertainties.is_some());
        match measured.iter().find(|one| has_any && one.uncertainties.is_none()) {
            Some(&Measured { column, of, .. }) => Err(refuse_column(
                &headings[column],
                format!("others have uncertainties, and it has none; add `{}_sigma`", names[of]),
            )),
            None => Ok(Self { time, measured, unused }),
        }
    }
}

/// The time of a row, in the problem's unit.
fn time<S: Scalar>(sheet: &Sheet, row: usize, column: usize, problem: &Problem<S>) -> Result<S, Error> {
    let (cell, (word, unit)) = (sheet.cell(row, column), without_unit(&sheet.headings()[column]));
    let refuse = |problem: String| sheet.refuse(row, column, problem);
    let date = match looks_like_date(cell) {
        true => julian_date(cell).map_err(refuse)?,
        false if DATES.contains(&word.to_lowercase().as_str()) && problem.epoch.is_some() => {
            sheet.number(row, column)?
        }
        false => {
            let t = sheet.number(row, column)?;
            return unit.zip(problem.time_unit).map_or(Ok(t), |(unit, own)| Unit::parse(unit)?.convert(t, own));
        }
    };
    problem
        .time_of(date)
        .ok_or_else(|| refuse("it is a date, but the problem has no epoch; give times as numbers".into()))
}

impl<S: Scalar> Measurements<S> {
    /// Reads the columns of a table that have these `names`, of a `problem`'s quantities.
    ///
    /// # Errors
    /// There is no such column or none of times, a cell is no number, or an uncertainty is missing or not positive.
    #[inline(never)]
    pub fn read(text: &str, names: &[String], problem: &Problem<S>) -> Result<Self, Error> {
        let is_heading = |cells: &[String]| cells.len() > 1 && cells.iter().any(|cell| named(cell, names).is_some());
        let sheet = Sheet::below_heading(text, is_heading).unwrap_or_else(|| {
            let last = Sheet::parse(text)?.headings().last().cloned().unwrap_or_default();
            let problem = format!(
                "no heading names what is measured: {}",
                none_of_that_name(&last, names.iter().map(String::as_str))
            );
            Err(refuse_column(&last, problem))
        })?;
        let (Columns { time: times, measured, unused }, mut all) = (Columns::find(&sheet, names)?, Vec::new());
        for Measured { column, of, uncertainties } in measured {
            for row in (0..sheet.len()).filter(|&row| !GAPS.contains(&sheet.cell(row, column).to_lowercase().as_str()))
            {
                let positive = |n: usize| match sheet.number::<f64>(row, n)? {
                    uncertainty if uncertainty > 0.0 => Ok(uncertainty),
                    _ => Err(sheet.refuse(row, n, "an uncertainty must be positive".into())),
                };
                let (t, value) = (time(&sheet, row, times, problem)?, sheet.number(row, column)?);
                all.push(Measurement { t, of, value, uncertainty: uncertainties.map(positive).transpose()? });
            }
        }
        let warning =
            |heading: &String| format!("the column `{heading}` is not used: it names nothing that the problem has");
        Ok(Self { all, warnings: unused.iter().map(warning).collect() })
    }
}
