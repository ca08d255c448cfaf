//! A row of a sheet whose columns are known by their exact headings, and may be missing or empty.

use fparith::Scalar;

use super::Sheet;
use crate::Error;

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub sheet: &'a Sheet,
    pub index: usize,
}

impl<'a> Row<'a> {
    pub fn all(sheet: &'a Sheet) -> impl Iterator<Item = Self> {
        (0..sheet.len()).map(move |index| Self { sheet, index })
    }

    /// The first of these columns that is filled, with its heading. Letter case matters: `Q` is not `q`.
    pub fn find<'h>(self, headings: &[&'h str]) -> Option<(usize, &'h str)> {
        let column = |&name: &&'h str| Some((self.sheet.headings().iter().position(|heading| heading == name)?, name));
        headings.iter().filter_map(column).find(|&(column, _)| !self.sheet.cell(self.index, column).is_empty())
    }

    pub fn text(self, headings: &[&str]) -> &'a str {
        self.find(headings).map_or("", |(column, _)| self.sheet.cell(self.index, column))
    }

    pub fn number<S: Scalar>(self, headings: &[&str]) -> Result<Option<S>, Error> {
        self.find(headings).map(|(column, _)| self.sheet.number(self.index, column)).transpose()
    }

    /// That of the file.
    pub fn line(self) -> usize {
        self.sheet.line(self.index)
    }

    pub fn refuse(self, problem: String) -> Error {
        super::number::refuse_line(self.line(), problem)
    }
}
