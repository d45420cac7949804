//! What a current sensor reads when no current flows.

use scspice_common::Note;
use scspice_common::units::{engineering, round_to_digits};

/// What is known of the offset of one log's current. Each current is what the sensor reads too much, in A.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum CurrentOffset {
    /// The log shows none.
    #[default]
    Absent,
    /// The user stated it.
    Stated(f64),
    /// The voltage stands still while the sensor reads this current.
    AtRest(f64),
    /// The log is met far better with this offset than by leakage or slow branches.
    Fitted(f64),
    /// The first `rows` read this current at a steady voltage, as both an offset and a held cell's leakage would.
    Ambiguous { current: f64, rows: usize },
    /// This steady current is read between loads, for too short a time to tell whether it flows.
    Suspected(f64),
}

impl CurrentOffset {
    /// The offset that is taken off every row, in A.
    pub fn value(self) -> Option<f64> {
        match self {
            Self::Stated(offset) | Self::AtRest(offset) | Self::Fitted(offset) => Some(offset),
            Self::Absent | Self::Ambiguous { .. } | Self::Suspected(_) => None,
        }
    }

    /// The offset after a fit has found `more` A of it. One that the fit takes back was none.
    pub fn refined(self, more: f64) -> Self {
        match self {
            Self::Fitted(offset) if (offset + more).abs() < 0.1 * offset.abs() => Self::Absent,
            Self::Fitted(offset) => Self::Fitted(offset + more),
            other => other,
        }
    }

    /// An offset that the log may have and cannot prove, in A.
    pub fn unproven(self) -> Option<f64> {
        match self {
            Self::Ambiguous { current, .. } | Self::Suspected(current) => Some(current),
            Self::Absent | Self::Stated(_) | Self::AtRest(_) | Self::Fitted(_) => None,
        }
    }

    /// The current that flowed in a row in which the sensor read `reading` A.
    pub fn corrected(self, row: usize, reading: f64) -> f64 {
        match self {
            Self::Ambiguous { rows, .. } if row < rows => 0.0,
            _ => reading - self.value().unwrap_or(0.0),
        }
    }

    pub fn note(self) -> Option<Note> {
        let amperes = |current: f64| engineering(round_to_digits(current, 3), "A");
        let reads = |offset: f64| {
            let side = if offset < 0.0 { "low" } else { "high" };
            format!("the current sensor has an offset: it reads {} too {side}", amperes(offset.abs()))
        };
        let doubt = |text: String, current: f64| {
            let value = amperes(current).replace(' ', "");
            Note::warning(text).remedy("current_offset", value, "says that no current flowed there")
        };
        match self {
            Self::Absent | Self::Stated(_) => None,
            Self::Suspected(current) => {
                let text = format!(
                    "beside its load it reads a steady {}, which is taken to have flowed. That is too short to tell \
                     it from an offset of the current sensor",
                    amperes(current)
                );
                Some(doubt(text, current))
            }
            Self::AtRest(offset) => {
                Some(Note::warning(format!("{}, as the rests show. Every row is corrected by that", reads(offset))))
            }
            Self::Fitted(offset) => Some(Note::warning(format!(
                "{}, as the balance of charge shows and no leakage explains. Every row is corrected by that",
                reads(offset)
            ))),
            Self::Ambiguous { current, .. } => {
                let text = format!(
                    "it opens with {} that does not move the voltage, which is taken for the leakage of a cell that \
                     is held. The log cannot tell that from an offset of the current sensor",
                    amperes(current)
                );
                Some(doubt(text, current))
            }
        }
    }
}
