//! What the checker reports.

/// How bad a finding is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Severity {
    /// The simulator would refuse the file.
    Error,
    /// The simulator would read the file otherwise than it seems, or may refuse it.
    Warning,
}

impl std::fmt::Display for Severity {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(match self {
            Self::Error => "error",
            Self::Warning => "warning",
        })
    }
}

/// A line that a simulator would refuse, or read otherwise than it seems.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// The file's name.
    pub file: String,
    /// The line's number, counted from 1.
    pub line: usize,
    /// The start of that line.
    pub text: String,
    /// Whether the simulator would refuse the file for it.
    pub severity: Severity,
    /// A short, stable name for the kind of finding.
    pub rule: &'static str,
    /// What the simulator does, and what to write.
    pub message: String,
}
