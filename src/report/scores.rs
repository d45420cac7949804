//! A cell scored against each spectrum or log of a file.

use crate::error::Result;
use scspice_cell::units::{engineering, percent, round_to_digits};
use scspice_cell::{Band, Cell, Complex64, REFERENCE_TEMPERATURE, refuse};
use scspice_fit::Between;
use scspice_fit::compare::{self, Comparison};
use scspice_measure::{Data, Measurement, Point, Sample};

pub struct Score {
    pub name: String,
    pub temperature: f64,
    pub against: Against,
}

pub enum Against {
    /// With its bias.
    Spectrum(Comparison<Point, Complex64>, f64),
    Log(Comparison<Sample, f64>),
}

/// The cell's bias for a spectrum that states none: the middle of what it was fitted on, or of its rating.
fn usual_bias(cell: &Cell) -> f64 {
    cell.coverage.voltage.map_or(cell.rated_voltage() / 2.0, |[low, high]| (low + high) / 2.0)
}

pub fn score(
    cell: &Cell,
    measurement: &Measurement,
    band: Option<Band>,
    between: Between,
    note: &mut dyn FnMut(String),
) -> Result<Vec<Score>> {
    let (name, temperature) = (&measurement.name, measurement.temperature.unwrap_or(REFERENCE_TEMPERATURE));
    if measurement.temperature.is_none() && cell.follows_temperature() {
        note(format!("{name} states no temperature, so 25 C is assumed; --temperature gives it"));
    }
    let spectra = match &measurement.data {
        Data::Spectra(spectra) => spectra,
        Data::Log(log) => {
            let comparison = compare::log(cell, log, temperature, between).map_err(|error| error.about(name))?;
            return Ok(vec![Score { name: name.clone(), temperature, against: Against::Log(comparison) }]);
        }
    };
    let mut scores = Vec::new();
    for (k, spectrum) in spectra.iter().enumerate() {
        let bias = spectrum.bias.unwrap_or(usual_bias(cell));
        if spectrum.bias.is_none() && cell.follows_voltage() {
            note(format!("{name} states no bias, so {} is assumed; --bias gives it", engineering(bias, "V")));
        }
        let points = compare::in_band(&spectrum.points, band);
        if points.is_empty() {
            refuse!("{name} has no point in the band");
        }
        let name = if spectra.len() > 1 { format!("{name}, sweep {}", k + 1) } else { name.clone() };
        scores.push(Score {
            name,
            temperature,
            against: Against::Spectrum(compare::spectrum(cell, &points, bias, temperature), bias),
        });
    }
    Ok(scores)
}

impl Score {
    pub fn is_log(&self) -> bool {
        matches!(self.against, Against::Log(_))
    }

    /// The root mean square and the largest error: relative for a spectrum, in V for a log.
    pub fn measures(&self) -> [f64; 2] {
        match &self.against {
            Against::Spectrum(comparison, _) => [comparison.rms, comparison.largest],
            Against::Log(comparison) => [comparison.rms, comparison.largest],
        }
    }

    pub fn rms(&self) -> f64 {
        self.measures()[0]
    }

    /// The measures with their units.
    pub fn errors(&self) -> [String; 2] {
        self.measures()
            .map(|error| if self.is_log() { engineering(round_to_digits(error, 3), "V") } else { percent(error) })
    }

    pub fn is_poor(&self, rated_voltage: f64) -> bool {
        compare::is_poor(self.rms(), self.is_log(), rated_voltage)
    }
}
