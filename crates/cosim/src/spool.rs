//! Rows of numbers that wait on disk, so that memory stays flat.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

/// Rows of equal length in a temporary file.
pub struct Spool {
    file: BufWriter<File>,
    width: usize,
}

impl Spool {
    pub fn new() -> io::Result<Self> {
        Ok(Self { file: BufWriter::with_capacity(1 << 16, tempfile::tempfile()?), width: 0 })
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = f64>) -> io::Result<()> {
        self.width = 0;
        for value in row {
            self.file.write_all(&value.to_le_bytes())?;
            self.width += 1;
        }
        Ok(())
    }

    /// Ends the writing.
    pub fn finish(self) -> io::Result<SpooledRows> {
        Ok(SpooledRows { file: self.file.into_inner()?, width: self.width })
    }
}

/// The rows of a [`Spool`], which may be read any number of times.
pub struct SpooledRows {
    file: File,
    width: usize,
}

impl SpooledRows {
    pub fn for_each<E: From<io::Error>>(&self, mut visit: impl FnMut(&[f64]) -> Result<(), E>) -> Result<(), E> {
        let mut file = BufReader::with_capacity(1 << 16, &self.file);
        file.rewind()?;
        let (mut bytes, mut row) = (vec![0; 8 * self.width], Vec::new());
        while self.width > 0 && file.read_exact(&mut bytes).is_ok() {
            row.clear();
            row.extend(bytes.as_chunks().0.iter().map(|&number| f64::from_le_bytes(number)));
            visit(&row)?;
        }
        Ok(())
    }
}
