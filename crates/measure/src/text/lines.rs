//! The lines of a text file, one at a time, in any encoding and with any line end.

use encoding_rs::{Encoding, GBK, SHIFT_JIS, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use scspice_common::{Diagnostic, refuse, text};
use std::io::{BufRead, BufReader, Cursor, Read};

const LONGEST_LINE: usize = 1 << 16;
/// What is read ahead to tell the encoding, the separator and the decimal mark.
const HEAD: u64 = 1 << 18;

pub struct Lines<'a> {
    reader: Box<dyn BufRead + 'a>,
    line: Vec<u8>,
    after_return: bool,
    /// The whole lines at the start of the text.
    pub head: String,
    /// The character between fields, if the text was made from a workbook's cells.
    pub separator: Option<char>,
    /// Of the line last read, from 1.
    pub number: usize,
    /// Whether that line had a line end.
    pub has_line_end: bool,
}

impl<'a> Lines<'a> {
    pub fn new(mut source: impl Read + 'a, label: Option<&str>) -> Result<Self, Diagnostic> {
        let mut bytes = Vec::new();
        source.by_ref().take(HEAD).read_to_end(&mut bytes).map_err(|error| Diagnostic::new(error.to_string()))?;
        let encoding = match label {
            Some(label) => Encoding::for_label(label.as_bytes())
                .ok_or_else(|| Diagnostic::new(format!("unknown encoding `{label}`")))?,
            None => guessed_encoding(&bytes),
        };
        let mut head = encoding.decode(&bytes).0.replace('\r', "\n");
        let content = head.trim_end_matches(['\0', '\u{1a}']);
        let controls = content.chars().filter(|c| c.is_control() && !c.is_whitespace()).count();
        if content.contains('\0') || controls * 50 > content.len() || (content.is_empty() && bytes.len() > 4) {
            refuse!("this is a binary file, not text or a workbook; export it from the instrument's program as text");
        }
        if content.trim().is_empty() {
            refuse!("the file is empty");
        }
        if bytes.len() as u64 == HEAD {
            head.truncate(head.rfind('\n').map_or(head.len(), |end| end + 1));
        }
        let decoded = DecodeReaderBytesBuilder::new()
            .encoding(Some(encoding))
            .strip_bom(true)
            .build(Cursor::new(bytes).chain(source));
        Ok(Self {
            reader: Box::new(BufReader::new(decoded)),
            line: Vec::new(),
            after_return: false,
            head,
            separator: None,
            number: 0,
            has_line_end: true,
        })
    }

    /// A sheet's cells, with tabs between them. A sheet of one column may hold the lines of a text file.
    pub fn of_sheet(text: String) -> Result<Self, Diagnostic> {
        let separator = text.contains('\t').then_some('\t');
        Ok(Self { separator, ..Self::new(Cursor::new(text), Some("utf-8"))? })
    }

    /// The lines of the head alone, to be read ahead of these.
    pub fn preview(&self) -> Result<Lines<'static>, Diagnostic> {
        Ok(Lines { separator: self.separator, ..Lines::new(Cursor::new(self.head.clone()), Some("utf-8"))? })
    }

    /// Moves to the next line, and says whether there is one.
    pub fn advance(&mut self) -> Result<bool, Diagnostic> {
        self.line.clear();
        self.number += 1;
        loop {
            let buffer = self.reader.fill_buf().map_err(|error| Diagnostic::new(error.to_string()))?;
            if buffer.is_empty() {
                self.has_line_end = false;
                return Ok(!self.line.is_empty());
            }
            let skipped = usize::from(std::mem::take(&mut self.after_return) && buffer[0] == b'\n');
            let end =
                buffer[skipped..].iter().position(|&byte| byte == b'\n' || byte == b'\r').map(|end| end + skipped);
            self.line.extend(&buffer[skipped..end.unwrap_or(buffer.len())]);
            if self.line.len() > LONGEST_LINE {
                let message = format!("line {} is longer than the limit of {LONGEST_LINE} bytes", self.number);
                return Err(Diagnostic::new(message).in_line(self.number, ""));
            }
            self.after_return = end.is_some_and(|end| buffer[end] == b'\r');
            let used = end.map_or(buffer.len(), |end| end + 1);
            self.reader.consume(used);
            if end.is_some() {
                return Ok(true);
            }
        }
    }

    pub fn text(&self) -> &str {
        std::str::from_utf8(&self.line).unwrap_or("").trim_matches(['\0', '\u{1a}', '\u{feff}'])
    }
}

/// Any bytes are valid Latin-1, so a Chinese or Japanese code page is told by its word for voltage or frequency.
fn guessed_encoding(bytes: &[u8]) -> &'static Encoding {
    let usual = text::encoding(bytes);
    let spells = |(page, words): &(&'static Encoding, [&str; 2])| {
        let text = page.decode_without_bom_handling(bytes).0;
        words.iter().any(|word| text.contains(word))
    };
    let pages = [(GBK, ["电压", "频率"]), (SHIFT_JIS, ["電圧", "周波数"])];
    pages.into_iter().filter(|_| usual == WINDOWS_1252).find(spells).map_or(usual, |(page, _)| page)
}
