//! The cells of a table, in little more memory than their text.

#[derive(Clone, Copy, Debug)]
struct Row {
    line: u32,
    first_cell: u32,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Cells {
    /// All cells, one after another; and where each of them ends.
    text: String,
    ends: Vec<u32>,
    rows: Vec<Row>,
}

impl Cells {
    /// Adds a row. `None` if the table has outgrown 4 GiB.
    pub fn push(&mut self, line: usize, cells: &[&str]) -> Option<()> {
        self.rows.push(Row { line: line.try_into().ok()?, first_cell: self.ends.len().try_into().ok()? });
        for cell in cells {
            self.text.push_str(cell);
            self.ends.push(self.text.len().try_into().ok()?);
        }
        Some(())
    }

    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    /// The line of the file in which a row stands.
    pub fn line(&self, row: usize) -> Option<usize> {
        Some(self.rows.get(row)?.line as usize)
    }

    pub fn get(&self, row: usize, column: usize) -> Option<&str> {
        let cell = (self.rows.get(row)?.first_cell as usize).checked_add(column)?;
        let next_row = self.rows.get(row + 1).map_or(self.ends.len(), |next| next.first_cell as usize);
        let start = || cell.checked_sub(1).map_or(0, |before| self.ends[before] as usize);
        (cell < next_row).then(|| &self.text[start()..self.ends[cell] as usize])
    }
}
