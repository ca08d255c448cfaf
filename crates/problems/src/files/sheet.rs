//! Rows and columns, in whatever dialect they were saved.

use std::io::Read;

use fparith::Scalar;
use methods::insight::none_of_that_name;

use super::cells::Cells;
use super::number::{could_be_grouped, is_number, normalize};
use crate::Error;

/// A space stands for any run of white space.
const DELIMITERS: [char; 5] = [';', '\t', '|', ',', ' '];
/// Lines of titles and remarks that may stand above the table.
const MAX_PREAMBLE: usize = 1000;
const NEAR_THE_TOP: usize = 20;
const MAX_COLUMNS: usize = 1_000_000;
/// Headings that make a column the argument of a table: the times, and then the distances.
pub(super) const ARGUMENTS: [&str; 4] = ["t", "time", "x", "distance"];

/// A table of cells.
///
/// The delimiter is a comma, semicolon, tab, bar or white space. Titles above the heading, `#` comments and blank
/// rows are skipped. Numbers may have a decimal comma, a Fortran exponent or a Unicode minus.
#[derive(Clone, Debug)]
pub struct Sheet {
    headings: Vec<String>,
    cells: Cells,
    delimiter: char,
    /// Whether some number has a point, or a comma, that cannot separate thousands.
    has_decimal_point: bool,
    has_decimal_comma: bool,
}

fn tidy(cell: &str) -> &str {
    let cell = cell.trim();
    cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).map_or(cell, str::trim)
}

/// Splits at white space outside quotes and brackets; a bracket stays with the word before it.
fn split_words(line: &str) -> Vec<String> {
    let (mut words, mut open, mut ended) = (Vec::<String>::new(), false, true);
    for c in line.chars() {
        match words.last_mut() {
            _ if c.is_whitespace() && !open => ended = true,
            Some(word) if !ended || matches!(c, '[' | '(') => {
                word.push(c);
                ended = false;
            }
            _ => {
                words.push(c.into());
                ended = false;
            }
        }
        open = match c {
            '"' => !open,
            '[' | '(' => true,
            ']' | ')' => false,
            _ => open,
        };
    }
    words.iter().map(|word| tidy(word).into()).collect()
}

fn reader<R: Read>(text: R, delimiter: char) -> csv::Reader<R> {
    csv::ReaderBuilder::new()
        .delimiter(delimiter as u8)
        .has_headers(false)
        .flexible(true)
        .buffer_capacity(1024)
        .from_reader(text)
}

fn split(line: &str, delimiter: char) -> Vec<String> {
    if delimiter == ' ' {
        return split_words(line);
    } else if !line.is_empty() && !line.contains(['"', '\r', '\u{feff}']) {
        // A reader takes far longer to build than such a line to split.
        return line.split(delimiter).map(|cell| cell.trim().into()).collect();
    }
    let record = reader(line.as_bytes(), delimiter).records().next().and_then(Result::ok).unwrap_or_default();
    record.iter().map(|cell| tidy(cell).into()).collect()
}

fn is_comment(line: &str) -> bool {
    // A row that starts with a spreadsheet's error is a bad row, which must not vanish.
    const CELL_ERRORS: [&str; 7] = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];
    let line = line.trim_start().trim_start_matches('"');
    line.starts_with('#') && !CELL_ERRORS.iter().any(|error| line.starts_with(error))
}

/// Comments go before a line is split, since a quote in one would swallow the lines after it.
fn without_comment(line: &str) -> &str {
    if is_comment(line) {
        return "";
    }
    line.find(" # ").filter(|&at| line[..at].matches('"').count().is_multiple_of(2)).map_or(line, |at| &line[..at])
}

/// Reads pieces of text as one, with no copy of the whole.
struct Joined<'a, I> {
    current: &'a [u8],
    rest: I,
}

impl<'a, I: Iterator<Item = &'a str>> Read for Joined<'a, I> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        if self.current.is_empty() {
            self.current = self.rest.find(|piece| !piece.is_empty()).unwrap_or("").as_bytes();
        }
        self.current.read(buffer)
    }
}

impl Sheet {
    /// Reads a table of numbers, with or without a heading. Without one, the columns are called `1`, `2`, ...
    ///
    /// # Errors
    /// No row has two numbers, or a row is longer than the heading.
    pub fn parse(text: &str) -> Result<Self, Error> {
        let lines: Vec<&str> = text.lines().collect();
        let filled = || (0..lines.len()).filter(|&n| !is_comment(lines[n]) && lines[n].contains(char::is_alphanumeric));
        let numbers = |n: usize, delimiter| split(lines[n], delimiter).iter().filter(|cell| is_number(cell)).count();
        let is_data = |n: usize, delimiter| {
            let count = numbers(n, delimiter);
            count >= 2 && (delimiter != ' ' || count + 1 >= split(lines[n], ' ').len())
        };
        // `0,5 1,5` has decimal commas between spaces, but `0, 5` has a space after its delimiter.
        let order = |n: usize| {
            if numbers(n, ' ') >= 2 && numbers(n, ' ') == split(lines[n], ' ').len() && !lines[n].contains(", ") {
                [';', '\t', '|', ' ', ',']
            } else {
                DELIMITERS
            }
        };
        let first = filled()
            .take(MAX_PREAMBLE)
            .find_map(|n| Some((n, order(n).into_iter().find(|&delimiter| is_data(n, delimiter))?)));
        let (first, delimiter) = first.ok_or_else(|| {
            Error::invalid(
                "the table",
                "no row has two numbers; separate the columns by commas, semicolons, tabs or spaces",
            )
        })?;
        let width = split(lines[first], delimiter).len();
        let cells = |n: usize| split(lines[n].trim_start_matches([' ', '#']), delimiter);
        let is_full = |n: &usize| {
            cells(*n).iter().filter(|cell| !cell.is_empty()).count() >= 2
                && (delimiter != ' ' || cells(*n).len() == width)
        };
        let above = filled().take_while(|&n| n < first).last();
        // A first row of data with a slip in it must not pass for a heading.
        if let Some(n) = above.filter(|&n| numbers(n, delimiter) > 0 && cells(n).len() == width) {
            return Err(Error::Cell {
                line: n + 1,
                column: None,
                problem: "it has too few numbers for a row, and too many for a heading; mend or remove it".into(),
            });
        }
        let commented = first.checked_sub(1).filter(|&n| is_comment(lines[n]) && cells(n).len() == width);
        let headings =
            above.filter(is_full).or(commented).map_or_else(|| (1..=width).map(|n| n.to_string()).collect(), cells);
        Self::read(&lines, first, delimiter, headings)
    }

    /// The first line that `is_heading` accepts: its place, its delimiter and its cells.
    fn find_heading(lines: &[&str], is_heading: impl Fn(&[String]) -> bool) -> Option<(usize, (char, Vec<String>))> {
        let heading = |n: usize| {
            let cells = |delimiter| (delimiter, split(lines[n].trim_start_matches([' ', '#']), delimiter));
            DELIMITERS.into_iter().map(cells).find(|(_, cells)| is_heading(cells)).map(|found| (n, found))
        };
        let candidates = |commented: bool| {
            (0..lines.len())
                .filter(|&n| is_comment(lines[n]) == commented && !lines[n].trim().is_empty())
                .take(MAX_PREAMBLE)
                .collect::<Vec<_>>()
        };
        candidates(false).into_iter().chain(candidates(true).into_iter().rev()).find_map(heading)
    }

    /// Whether there is such a line near the top.
    pub(super) fn has_heading(text: &str, is_heading: impl Fn(&[String]) -> bool) -> bool {
        let head: Vec<&str> = text
            .lines()
            .filter(|line| !is_comment(line) && line.contains(char::is_alphabetic))
            .take(NEAR_THE_TOP)
            .collect();
        Self::find_heading(&head, is_heading).is_some()
    }

    /// Reads a table from the first line that `is_heading` accepts.
    pub(super) fn below_heading(text: &str, is_heading: impl Fn(&[String]) -> bool) -> Option<Result<Self, Error>> {
        let lines: Vec<&str> = text.lines().collect();
        let (n, (delimiter, headings)) = Self::find_heading(&lines, is_heading)?;
        Some(Self::read(&lines, n + 1, delimiter, headings))
    }

    /// The same table under the headings of `--columns`.
    pub(super) fn with_headings(self, headings: Vec<String>) -> Result<Self, Error> {
        let filled =
            (0..self.headings.len()).rfind(|&column| !self.cell(0, column).is_empty()).map_or(0, |last| last + 1);
        if !(filled..=self.headings.len()).contains(&headings.len()) {
            let problem =
                format!("it names {}, but the file has {filled}; write - for a column to leave out", headings.len());
            return Err(Error::invalid("--columns", problem));
        }
        Ok(Self { headings, ..self })
    }

    /// Whether a line has as many cells as the table.
    pub(super) fn fits(&self, line: &str) -> bool {
        split(line, self.delimiter).len() == self.headings.len()
    }

    fn read(lines: &[&str], first: usize, delimiter: char, headings: Vec<String>) -> Result<Self, Error> {
        if headings.len() > MAX_COLUMNS {
            return Err(Error::invalid("the table", format!("it has more than the limit of {MAX_COLUMNS} columns")));
        }
        let mut sheet =
            Self { headings, cells: Cells::default(), delimiter, has_decimal_point: false, has_decimal_comma: false };
        let body = || lines[first..].iter().map(|line| without_comment(line));
        if delimiter == ' ' {
            for (n, line) in body().enumerate() {
                // In aligned columns, a single space is part of a name.
                let aligned: Vec<&str> = line.split("  ").map(tidy).filter(|cell| !cell.is_empty()).collect();
                if aligned.len() == sheet.headings.len() {
                    sheet.push(first + n + 1, &aligned)?;
                } else {
                    sheet.push(first + n + 1, &split_words(line).iter().map(String::as_str).collect::<Vec<_>>())?;
                }
            }
            return Ok(sheet);
        }
        let text = Joined { current: &[], rest: body().flat_map(|line| [line, "\n"]) };
        for record in reader(text, delimiter).records().map_while(Result::ok) {
            // The position of a record is that of the blank lines before it.
            let line = first + record.position().map_or(1, |position| position.line() as usize);
            let blank =
                lines[(line - 1).min(lines.len())..].iter().take_while(|line| without_comment(line).is_empty()).count();
            sheet.push(line + blank, &record.iter().map(tidy).collect::<Vec<_>>())?;
        }
        Ok(sheet)
    }

    fn push(&mut self, line: usize, cells: &[&str]) -> Result<(), Error> {
        let is_rule = cells.iter().all(|cell| cell.chars().all(|c| "-=:+".contains(c)));
        if is_rule || cells == self.headings && !cells.iter().all(|cell| is_number(cell)) {
            return Ok(());
        }
        let width = self.headings.len();
        if cells.iter().skip(width).any(|cell| !cell.is_empty()) || (self.delimiter == ' ' && cells.len() != width) {
            let problem = format!(
                "it has {} cells under {width} headings; quote cells that hold the delimiter, or use semicolons with decimal commas",
                cells.len()
            );
            return Err(Error::Cell { line, column: None, problem });
        }
        // An open quote swallows the rows after it, which must not pass for part of a name.
        if cells.iter().any(|cell| cell.lines().skip(1).any(|line| line.matches(self.delimiter).count() + 1 >= width)) {
            return Err(Error::Cell {
                line,
                column: None,
                problem: "a quote is not closed; close or remove it".into(),
            });
        }
        for cell in cells {
            for (mark, seen) in [('.', &mut self.has_decimal_point), (',', &mut self.has_decimal_comma)] {
                *seen = *seen || (cell.contains(mark) && is_number(cell) && !could_be_grouped(cell, mark));
            }
        }
        self.cells.push(line, cells).ok_or_else(|| Error::invalid("the table", "it is larger than the limit of 4 GiB"))
    }

    /// The headings of the columns.
    pub fn headings(&self) -> &[String] {
        &self.headings
    }

    /// The column with this heading; in any letter case, unless that is ambiguous.
    ///
    /// # Errors
    /// There is none, or more than one.
    pub fn column(&self, heading: &str) -> Result<usize, Error> {
        let matching = |same: &dyn Fn(&str) -> bool| {
            (0..self.headings.len()).filter(|&n| same(&self.headings[n])).collect::<Vec<_>>()
        };
        let exact = matching(&|known| known == heading);
        let problem = match if exact.is_empty() {
            matching(&|known| known.to_lowercase() == heading.to_lowercase())
        } else {
            exact
        }[..]
        {
            [only] => return Ok(only),
            [] => none_of_that_name(heading, self.headings.iter().map(String::as_str)),
            _ => "it stands more than once; rename one".into(),
        };
        Err(Error::invalid(format!("the column `{heading}`"), problem))
    }

    /// Whether a column starts with a number.
    pub fn is_numeric(&self, column: usize) -> bool {
        is_number(self.cell(0, column))
    }

    /// The two columns of numbers, with the argument first. That is the first one, unless the second is plainly time; or
    /// is a distance that runs one way, where the first does not.
    pub(super) fn argument_and_value(&self, as_first_release: bool) -> Result<(usize, usize), Error> {
        let is_index = |n: usize| self.headings[n].is_empty() || self.headings[n].starts_with("Unnamed");
        match (0..self.headings.len()).filter(|&n| self.is_numeric(n) && !is_index(n)).collect::<Vec<_>>()[..] {
            [first, second] => {
                let word = |n: usize| self.headings[n].split([' ', '[', '(']).next().unwrap_or("").to_lowercase();
                let rank = |n: usize| ARGUMENTS.iter().position(|name| word(n) == *name);
                let runs_one_way = |n: usize| {
                    let values = self.numbers::<f64>(n).unwrap_or_default();
                    values.is_sorted() || values.iter().rev().is_sorted()
                };
                let is_like_time = ["sec", "time", "date", "day", "hour", "min", "year"]
                    .iter()
                    .any(|stem| word(first).starts_with(stem));
                let is_plain = rank(second) < Some(2) || (runs_one_way(second) && !runs_one_way(first));
                let is_swapped = rank(second).unwrap_or(9) < rank(first).unwrap_or(9)
                    && (as_first_release || (is_plain && !is_like_time));
                Ok(if is_swapped { (second, first) } else { (first, second) })
            }
            _ => Err(Error::invalid(
                "the table",
                format!(
                    "it has the columns {}; name the two to use, or keep only two of numbers",
                    self.headings.join(", ")
                ),
            )),
        }
    }

    /// All numbers of a column.
    ///
    /// # Errors
    /// A cell is empty, is not a number, or could be read in two ways.
    pub fn numbers<S: Scalar>(&self, column: usize) -> Result<Vec<S>, Error> {
        (0..self.len()).map(|row| self.number(row, column)).collect()
    }

    /// Like [`Sheet::numbers`], with NaN for cells that are empty or say `nan` or `inf`.
    ///
    /// # Errors
    /// Another cell is not a number, or could be read in two ways.
    pub fn numbers_with_gaps(&self, column: usize) -> Result<Vec<f64>, Error> {
        let is_gap = |row: usize| ["", "nan", "inf", "-inf"].contains(&self.cell(row, column).to_lowercase().as_str());
        (0..self.len()).map(|row| if is_gap(row) { Ok(f64::NAN) } else { self.number(row, column) }).collect()
    }

    pub(super) fn len(&self) -> usize {
        self.cells.rows()
    }

    /// That of the file in which a row stands.
    pub(super) fn line(&self, row: usize) -> usize {
        self.cells.line(row).unwrap_or(0)
    }

    pub(super) fn cell(&self, row: usize, column: usize) -> &str {
        self.cells.get(row, column).unwrap_or("")
    }

    /// Among semicolons one sure decimal comma settles it, even beside numbers with a point.
    fn commas_are_decimal(&self) -> bool {
        match self.delimiter {
            ';' => self.has_decimal_comma || !self.has_decimal_point,
            _ => self.has_decimal_comma && !self.has_decimal_point,
        }
    }

    pub(super) fn number<S: Scalar>(&self, row: usize, column: usize) -> Result<S, Error> {
        let cell = self.cell(row, column);
        let european = self.delimiter == ';';
        let problem = if cell.is_empty() {
            "the cell is empty; give a number".into()
        } else if could_be_grouped(cell, ',') && !self.commas_are_decimal()
            || could_be_grouped(cell, '.') && (self.has_decimal_comma || (european && !self.has_decimal_point))
        {
            format!(
                "the mark in `{cell}` could separate thousands or decimals; write numbers without grouping, with one kind of decimal mark"
            )
        } else {
            match S::from_decimal(&normalize(cell).replacen(',', ".", 1)) {
                Ok(value) => return Ok(value),
                Err(fparith::Error::NotANumber(_)) => {
                    fparith::Error::NotANumber(cell.chars().take(40).collect()).to_string()
                }
                Err(error) => error.to_string(),
            }
        };
        Err(self.refuse(row, column, problem))
    }

    pub(super) fn refuse(&self, row: usize, column: usize, problem: String) -> Error {
        Error::Cell { line: self.line(row), column: self.headings.get(column).cloned(), problem }
    }
}
