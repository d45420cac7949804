//! Spectra and logs, from a file or from numbers.

use crate::disk::read_bytes;
use crate::{Log, Note, Point, ReadOptions, Sample, Spectrum};
use scspice_common::Result;
use scspice_measure::Data;
use scspice_plot as plot;
use scspice_report::charts;
use std::path::Path;

const MAX_FILE_BYTES: u64 = 1 << 30;

/// The spectra or the logs of one file.
#[derive(Clone, Debug)]
pub struct Measurement(pub(crate) scspice_measure::Measurement);

impl Measurement {
    /// Reads an instrument's text file or workbook. What it assumed is in [`Measurement::notes`].
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let path = path.as_ref();
        let (name, content) =
            (path.file_name().unwrap_or_default().to_string_lossy(), read_bytes(path, MAX_FILE_BYTES)?);
        Ok(Self(scspice_measure::parse(&name, &content, options).map_err(|error| error.of_file(path.display()))?))
    }

    /// Like [`Measurement::read`], of a file's content.
    pub fn parse(name: &str, content: &[u8], options: &ReadOptions) -> Result<Self> {
        Ok(Self(scspice_measure::parse(name, content, options).map_err(|error| error.of_file(name))?))
    }

    /// One spectrum, at `bias` V if that is known.
    pub fn spectrum(name: &str, points: Vec<Point>, bias: Option<f64>) -> Result<Self> {
        Ok(Self::from_data(name, Data::Spectra(vec![Spectrum::new(points, bias)?])))
    }

    /// One log, whose current is positive into the cell.
    pub fn log(name: &str, samples: Vec<Sample>) -> Result<Self> {
        Ok(Self::from_data(name, Data::Logs(vec![Log::new(samples)?])))
    }

    fn from_data(name: &str, data: Data) -> Self {
        let (name, notes) = (name.to_owned(), Vec::new());
        Self(scspice_measure::Measurement { name, data, temperature: None, rated_voltage: None, notes })
    }

    /// The same, taken at `temperature` °C where it logs none of its own.
    pub fn at_temperature(mut self, temperature: f64) -> Result<Self> {
        scspice_common::units::check_temperature(temperature)?;
        self.0.temperature = Some(temperature);
        Ok(self)
    }

    /// The file's name without its folder.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Its sweeps of frequency; none if it has logs.
    pub fn spectra(&self) -> &[Spectrum] {
        self.0.spectra()
    }

    /// Its records in time; none if it has spectra.
    pub fn logs(&self) -> &[Log] {
        self.0.logs()
    }

    /// The temperature in °C as it was stated, or the median of a logged one.
    pub fn temperature(&self) -> Option<f64> {
        self.0.temperature
    }

    /// The rated voltage in V, if the file states it.
    pub fn rated_voltage(&self) -> Option<f64> {
        self.0.rated_voltage
    }

    /// What was assumed, dropped or doubted in reading it.
    pub fn notes(&self) -> &[Note] {
        &self.0.notes
    }

    /// Its spectra, or its logs' voltage and current, as one SVG picture.
    pub fn svg(&self) -> Result<String> {
        plot::sheet(&charts::measurement(&self.0))
    }
}

pub(crate) fn unwrapped(measurements: &[Measurement]) -> Vec<&scspice_measure::Measurement> {
    measurements.iter().map(|measurement| &measurement.0).collect()
}
