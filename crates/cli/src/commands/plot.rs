//! `plot`: a saved CSV file as a figure.

use std::path::{Path, PathBuf};

use clap::Args;
use figures::{Channel, View};
use problems::Sheet;

use crate::failure::{Failure, Result};
use crate::options::PictureOptions;

#[derive(Args)]
#[command(after_help = "Examples:
  brouwer plot orbits.csv --output orbits.png
  brouwer plot pendulum.csv --view phase --show \"theta,theta'\"")]
pub struct Options {
    /// A CSV file; its time is the column `t` or `time`, or else the first
    file: PathBuf,
    /// The figure: .svg, .png, .html, .gif, .txt, or - for the terminal
    #[arg(short, long, visible_alias = "plot", value_name = "FILE", default_value = "-", value_parser = crate::plotting::any_path)]
    output: PathBuf,
    #[command(flatten)]
    picture: PictureOptions,
}

pub fn read_sheet(path: &Path) -> Result<Sheet> {
    Sheet::parse(&problems::read_text(path)?).map_err(|error| Failure::input(format!("{}: {error}", path.display())))
}

pub fn time_column(sheet: &Sheet) -> usize {
    let first =
        (0..sheet.headings().len()).find(|&column| sheet.is_numeric(column) && !sheet.headings()[column].is_empty());
    sheet.column("t").or_else(|_| sheet.column("time")).unwrap_or(first.unwrap_or(0))
}

pub fn execute(options: &Options) -> Result {
    runs::check_outputs([options.file.as_path()], [options.output.as_path()])?;
    let sheet = read_sheet(&options.file)?;
    let (time, headings) = (time_column(&sheet), sheet.headings());
    let numbers = |column: usize| {
        sheet.numbers_with_gaps(column).map_err(|error| Failure::input(format!("{}: {error}", options.file.display())))
    };
    let roundoff = sheet.column("roundoff_estimate").ok();
    let errors: Vec<usize> = (0..headings.len()).filter(|&column| headings[column].ends_with("_error")).collect();
    let megno = sheet.column("megno").ok();
    let exponents: Vec<usize> = (1..).map_while(|n| sheet.column(&format!("lyapunov[{n}]")).ok()).collect();
    let shows_chaos = options.picture.is_free() || options.picture.view() == View::Chaos;
    let indicators: Vec<usize> =
        megno.iter().chain(&exponents).copied().filter(|&column| shows_chaos && sheet.is_numeric(column)).collect();
    let is_data = |column: &usize| {
        *column != time
            && !indicators.contains(column)
            && Some(*column) != roundoff
            && !errors.contains(column)
            && sheet.is_numeric(*column)
            && !headings[*column].is_empty()
    };
    let columns: Vec<usize> = (0..headings.len()).filter(is_data).collect();
    match options.picture.view() {
        View::Energy if errors.is_empty() => {
            return Err(Failure::input("the file has no column of errors; write it with `run --invariants`"));
        }
        View::Roundoff if roundoff.is_none() => {
            return Err(Failure::input("the file has no round-off estimate; write it with `run --roundoff`"));
        }
        View::Chaos if indicators.is_empty() => {
            return Err(Failure::input(
                "the file has no indicator of chaos; write it with `run --megno` or `--lyapunov`",
            ));
        }
        View::Section => return Err(Failure::input("rows hold no events; draw a section with `run --plot`")),
        _ => {}
    }
    let mut recorder =
        options.picture.recorder(&columns.iter().map(|&column| headings[column].clone()).collect::<Vec<_>>())?;
    let (times, data) = (numbers(time)?, columns.iter().map(|&column| numbers(column)).collect::<Result<Vec<_>>>()?);
    for (row, &t) in times.iter().enumerate() {
        recorder.push(t, &data.iter().map(|column| column[row]).collect::<Vec<f64>>());
        recorder.push_channel(Channel::Step, t, t - times[row.saturating_sub(1)]);
    }
    let histories = indicators.iter().map(|&column| numbers(column)).collect::<Result<Vec<_>>>()?;
    for (row, &t) in times.iter().enumerate().filter(|_| !indicators.is_empty()) {
        let values: Vec<f64> = histories.iter().map(|history| history[row]).collect();
        let (of_megno, of_exponents) = values.split_at(usize::from(megno == Some(indicators[0])));
        recorder.push_chaos(t, of_megno.first().copied(), of_exponents);
    }
    for (channel, column) in [(Channel::Energy, errors.first().copied()), (Channel::Roundoff, roundoff)] {
        let values = column.map(numbers).transpose()?.unwrap_or_default();
        times.iter().zip(values).for_each(|(&t, value)| recorder.push_channel(channel, t, value));
    }
    crate::plotting::save_recording(
        &recorder,
        &options.picture.title_or(options.file.file_name().unwrap_or_default().to_string_lossy()),
        &options.output,
        false,
    )
}
