//! Reads the files under `data/`: sections `[name]` of lines `key = numbers`, with `;` between rows.

use fparith::Scalar;

use crate::Error;

/// Reads a decimal number or a fraction `p/q`.
pub(crate) fn number<S: Scalar>(text: &str) -> Result<S, Error> {
    Ok(match text.split_once('/') {
        Some((p, q)) => S::of(S::Wide::from_decimal(p)? / S::Wide::from_decimal(q)?),
        None => S::from_decimal(text)?,
    })
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Section(&'static str);

impl Section {
    /// The section from the first file that has it.
    pub fn find(files: &[&'static str], name: &str) -> Result<Self, Error> {
        let sections = || files.iter().flat_map(|file| file.split('[').skip(1)).filter_map(|text| text.split_once(']'));
        sections().find(|(title, _)| *title == name).map(|(_, body)| Self(body)).ok_or_else(|| {
            let mut titles: Vec<&str> = sections().map(|(title, _)| title).collect();
            titles.sort_by_key(|title| (title.len(), *title));
            titles.dedup();
            Error::Unknown { name: name.into(), available: titles.join(", ") }
        })
    }

    pub fn text(self, key: &str) -> Option<&'static str> {
        self.0.lines().find_map(|line| Some(line.strip_prefix(key)?.strip_prefix(" =")?.trim()))
    }

    pub fn integer(self, key: &str) -> Option<u32> {
        self.text(key)?.parse().ok()
    }

    /// No rows if the key is absent.
    pub fn rows<S: Scalar>(self, key: &str) -> Result<Vec<Vec<S>>, Error> {
        let rows = self.text(key).into_iter().flat_map(|text| text.split(';'));
        rows.map(|row| row.split_whitespace().map(number).collect()).collect()
    }

    pub fn row<S: Scalar>(self, key: &str) -> Result<Vec<S>, Error> {
        Ok(self.rows(key)?.pop().unwrap_or_default())
    }
}
