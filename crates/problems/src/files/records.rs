//! Tables that are not just columns under a heading: records of earthquakes, of oscilloscopes, and rows with dates.

use fparith::{Real, Scalar};
use methods::insight::none_of_that_name;

use super::number::{is_number, number, refuse_line};
use crate::Error;
use crate::sky::{is_month, julian_date, looks_like_date};

const MILLISECONDS_OF_A_DAY: f64 = 86_400_000.0;
pub(super) const NAMED_MONTH: &str = "it begins with a date that names its month; write it as 2024-02-29";

/// Values at times, with what the user should know of them.
pub(super) struct Record<S> {
    pub times: Vec<S>,
    pub values: Vec<S>,
    pub remark: String,
}

fn cells(line: &str) -> Vec<&str> {
    let delimiter = [';', '\t'].into_iter().find(|&delimiter| line.contains(delimiter)).unwrap_or(',');
    line.split(delimiter).map(|cell| cell.trim().trim_matches('"')).collect()
}

/// The lines that are not blank, with their numbers.
fn rows(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines()).filter(|(_, line)| line.contains(char::is_alphanumeric))
}

fn evenly<S: Scalar>(start: S::Wide, interval: S::Wide, count: usize) -> Vec<S> {
    (0..count).map(|k| S::of(start + interval * k as f64)).collect()
}

/// Of the PEER ground motion database: `NPTS= 7995, DT= .0050 SEC` or `4096 0.0100 NPTS, DT`, then the values across.
fn peer<S: Scalar>(text: &str) -> Option<Result<Record<S>, Error>> {
    let mut lines = (1..).zip(text.lines());
    let head: Vec<(usize, &str)> = lines.by_ref().take(4).collect();
    let [.., (_, title), (line, sizes)] = head[..] else { return None };
    let words: Vec<&str> = sizes.split([' ', '\t', ',', '=']).filter(|word| !word.is_empty()).collect();
    ["NPTS", "DT"].iter().all(|label| words.iter().any(|word| word.eq_ignore_ascii_case(label))).then(|| {
        let mut sizes = words.iter().filter(|word| is_number(word));
        let count = sizes.next().and_then(|count| count.parse::<usize>().ok());
        let (count, interval) = count.zip(sizes.next()).ok_or_else(|| refuse_line(line, "it must give NPTS and DT"))?;
        let mut values = Vec::new();
        for (line, text) in lines {
            // In fixed columns, a minus sign may touch the number before it.
            let spaced = text.replace("-.", " -.").replace("-0.", " -0.");
            spaced
                .split_whitespace()
                .try_for_each(|word| number(word, line, "a value").map(|value| values.push(value)))?;
        }
        // Some files fill their last line with zeros.
        if values.len() < count || values[count..].iter().any(|&value| value != S::zero()) {
            return Err(refuse_line(
                line,
                format!("it counts {count} values, but {} follow; the file may be cut short", values.len()),
            ));
        }
        values.truncate(count);
        let unit = title.to_lowercase().split_once("units of").map_or("no stated unit".into(), |(_, unit)| {
            unit.split([',', '.']).next().unwrap_or("").trim().to_string()
        });
        let size = if unit == "g" { ", which is 9.80665 m/s²" } else { "" };
        let remark = format!("its times are seconds from 0, and its values are in {unit}{size}");
        Ok(Record { times: evenly(Real::zero(), number(interval, line, "DT")?, count), values, remark })
    })
}

/// Where an oscilloscope has put what.
struct Screen<'a, W> {
    /// Lines above the values.
    heading: usize,
    /// By their names and columns.
    channels: Vec<(&'a str, usize)>,
    /// The column of the times; or else the first and the interval.
    times: Result<usize, [W; 2]>,
}

fn screen<W: Scalar>(text: &str) -> Result<Option<Screen<'_, W>>, Error> {
    let head: Vec<(usize, Vec<&str>)> = rows(text).take(2).map(|(line, text)| (line, cells(text))).collect();
    let [(_, first), (line, second)] = &head[..] else { return Ok(None) };
    let place = |heading: &str| first.iter().position(|cell| cell.eq_ignore_ascii_case(heading));
    let named = |columns: std::ops::Range<usize>| {
        columns.filter(|&n| !["", "X"].contains(&first[n])).map(|n| (first[n], n)).collect()
    };
    Ok(if place("Record Length") == Some(0) && first.len() >= 5 {
        // Tektronix has its settings beside the first rows, and repeats all for a further channel.
        let source = |block: usize| {
            rows(text)
                .take(20)
                .map(|(_, line)| cells(line))
                .find(|row| row.get(block) == Some(&"Source"))
                .and_then(|row| row.get(block + 1).copied())
        };
        let blocks = (0..first.len()).filter(|&n| first[n] == first[0]);
        Some(Screen {
            heading: 0,
            channels: blocks.map(|block| (source(block).unwrap_or("CH1"), block + 4)).collect(),
            times: Ok(3),
        })
    } else if place("x-axis") == Some(0) && (!is_number(second[0]) || first.get(1).is_some_and(|name| is_number(name)))
    {
        // Keysight numbers its channels, and mostly has a row of units.
        Some(Screen {
            heading: if is_number(second[0]) { 1 } else { 2 },
            channels: named(1..first.len()),
            times: Ok(0),
        })
    } else if let Some(start) =
        place("Start").filter(|&start| place("Increment") == Some(start + 1) && !is_number(second[0]))
    {
        let setting = |column: usize| number(second.get(column).unwrap_or(&""), *line, first[column]);
        Some(Screen { heading: 2, channels: named(0..start), times: Err([setting(start)?, setting(start + 1)?]) })
    } else {
        None
    })
}

fn oscilloscope<S: Scalar>(text: &str, screen: Screen<S::Wide>, wanted: Option<&str>) -> Result<Record<S>, Error> {
    let plain = |name: &str| {
        name.to_lowercase().trim_start_matches(|c: char| !c.is_ascii_digit() && "channel ".contains(c)).to_string()
    };
    let chosen = screen.channels.iter().find(|(name, _)| wanted.is_none_or(|wanted| plain(wanted) == plain(name)));
    let unknown = || {
        Error::invalid(
            "the channel",
            none_of_that_name(wanted.unwrap_or(""), screen.channels.iter().map(|channel| channel.0)),
        )
    };
    let &(name, column) = chosen.ok_or_else(unknown)?;
    let (mut times, mut values) = (Vec::new(), Vec::new());
    for (k, (line, text)) in rows(text).skip(screen.heading).enumerate() {
        let row = cells(text);
        let cell = |column: usize| row.get(column).copied().unwrap_or("");
        // Keysight leaves a channel empty where it has not sampled, at the ends of the screen.
        if cell(column).is_empty() && column < row.len() && screen.times == Ok(0) {
            continue;
        }
        values.push(number(cell(column), line, "the value")?);
        times.push(match screen.times {
            Ok(column) => number(cell(column), line, "the time")?,
            Err([start, interval]) => S::of(start + interval * k as f64),
        });
    }
    let others = if wanted.is_none() && screen.channels.len() > 1 {
        "; to take another, name two columns, as \"t\" and \"CH2\""
    } else {
        ""
    };
    Ok(Record {
        times,
        values,
        remark: format!("its times are seconds from the trigger, and its values those of channel {name}{others}"),
    })
}

/// `None` for a text of no such kind. Of several channels it takes the one that is `wanted`, or else the first.
pub(super) fn read<S: Scalar>(text: &str, wanted: Option<&str>) -> Result<Option<Record<S>>, Error> {
    match screen(text)? {
        Some(screen) => oscilloscope(text, screen, wanted).map(Some),
        None => peer(text).transpose(),
    }
}

/// Whether a row begins like `27 Feb 2024` or `February 27, 2024`, whose numbers would pass for columns.
pub(super) fn names_a_month(row: &str) -> bool {
    let words: Vec<&str> = row.split([' ', ',', ';', '\t', '"']).filter(|word| !word.is_empty()).take(4).collect();
    let [first, second, year, value] = words[..] else { return false };
    let is_day = |word: &str| word.trim_end_matches('.').parse::<u8>().is_ok();
    let is_date = (is_month(first) && is_day(second)) || (is_day(first) && is_month(second));
    is_date && year.len() == 4 && year.parse::<u16>().is_ok() && is_number(value)
}

/// A table whose rows begin with dates, with milliseconds since the first in their place.
pub(super) struct Dated {
    pub text: String,
    pub remark: String,
}

impl Dated {
    pub fn new(text: &str) -> Result<Option<Self>, Error> {
        type Wide = <f64 as Scalar>::Wide;
        let (mut first, mut changed): (Option<(Wide, &str)>, String) = (None, String::new());
        for (line, row) in (1..).zip(text.lines()) {
            let row = row.trim_start();
            if names_a_month(row) {
                return Err(refuse_line(line, NAMED_MONTH));
            }
            let has_clock = row.split_whitespace().nth(1).is_some_and(|word| word.contains(':'));
            let end = row
                .find([',', ';', '\t', '|'])
                .or_else(|| Some(row.match_indices(' ').nth(usize::from(has_clock))?.0))
                .unwrap_or(row.len());
            let cell = row[..end].trim().trim_matches('"');
            if cell.starts_with(|c: char| c.is_ascii_digit()) && !is_number(cell) && looks_like_date(cell) {
                let month = format!("{cell}-01");
                let whole = if cell.matches('-').count() == 1 {
                    &month
                } else {
                    cell.trim_end_matches('Z').trim_end_matches("+00:00")
                };
                let date: Wide = julian_date(whole).map_err(|_| {
                    refuse_line(line, format!("`{cell}` is no date of the form 2024-02-29 or 2024-02-29T12:00"))
                })?;
                let since = (date - first.get_or_insert((date, cell)).0) * MILLISECONDS_OF_A_DAY;
                changed.extend([&format!("{:.0}", since.to_f64()), &row[end..], "\n"]);
            } else if is_number(cell) && first.is_none() && row[end..].contains(|c: char| c.is_ascii_digit()) {
                return Ok(None);
            } else if is_number(cell) {
                return first.map_or(Ok(None), |_| {
                    Err(refuse_line(line, "it begins with a number, where the rows above have dates"))
                });
            } else {
                changed.extend([row, "\n"]);
            }
        }
        Ok(first.map(|(_, date)| Self { text: changed, remark: format!("its times are days since {date}") }))
    }

    pub fn days<S: Scalar>(milliseconds: S::Wide) -> S {
        S::of(milliseconds / MILLISECONDS_OF_A_DAY)
    }
}
