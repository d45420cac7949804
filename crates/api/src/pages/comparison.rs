//! Each measurement's errors and standard figures.

use crate::{Comparison, Score};
use scspice_common::table::aligned;
use scspice_report::tables;
use std::fmt;

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.scores.iter().map(lines).collect::<String>().trim_end())
    }
}

fn lines(score: &Score) -> String {
    let [rms, largest, threshold] = [score.rms, score.largest, score.threshold].map(|error| score.in_words(error));
    let verdict = if score.is_poor() { format!("; poor, since that is beyond {threshold} rms") } else { String::new() };
    let mut rows = tables::iec_figures(score);
    if !rows.is_empty() {
        rows.insert(0, ["", "measured", "model"].map(String::from));
    }
    format!("{}: rms error {rms}, largest {largest}{verdict}\n{}", score.name, aligned(&rows))
}
