//! What a fitted cell rests on: the measurements, and how sure the fit was.

/// A frequency up to this factor beyond a measurement's band still counts as measured.
const BAND_MARGIN: f64 = 2.0;
/// A voltage up to this fraction of the rated voltage beyond the measured ones still counts as measured.
const VOLTAGE_MARGIN: f64 = 0.1;
/// Two measurements count as being of one band if their highest frequencies are within this factor.
const SAME_BAND_RATIO: f64 = 30.0;

/// The conditions that measurements covered, each as its lowest and highest value.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Extent {
    /// The lowest and highest frequency, in Hz.
    pub band: Option<[f64; 2]>,
    /// The lowest and highest voltage, in V.
    pub voltage: Option<[f64; 2]>,
    /// The lowest and highest temperature, in °C.
    pub temperature: Option<[f64; 2]>,
}

/// What a cell file keeps of one spectrum or log that the cell was fitted to.
#[derive(Clone, Debug, PartialEq)]
pub struct MeasurementRecord {
    /// The file, and which of its sweeps or logs.
    pub file: String,
    /// A hash of the measurement's numbers, by which it is recognised under another file name.
    pub digest: String,
    /// The conditions that the measurement covered.
    pub extent: Extent,
}

/// The figures that the data behind a fitted cell could not show. The cell's values for them only stand in.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct NotMeasured {
    /// Whether the capacitance is one of them.
    pub capacitance: bool,
    /// Whether the ESR is one of them.
    pub esr: bool,
}

impl NotMeasured {
    /// The figures' names, as a cell file lists them.
    pub fn names(self) -> Vec<&'static str> {
        let figures = [("capacitance", self.capacitance), ("esr", self.esr)];
        figures.into_iter().filter(|(_, is_missing)| *is_missing).map(|(name, _)| name).collect()
    }
}

/// What the data behind a fitted cell covered.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Coverage {
    /// The extent of all measurements together.
    pub overall: Extent,
    /// The single measurements; empty if the cell does not record them.
    pub measurements: Vec<MeasurementRecord>,
    /// The figures that none of the measurements could show.
    pub not_measured: NotMeasured,
}

/// How well the data determined one parameter.
#[derive(Clone, Debug, PartialEq)]
pub struct Uncertainty {
    /// The parameter's name, as in the cell file.
    pub name: String,
    /// The parameter's value at the fit's voltage and 25 °C, in SI units.
    pub value: f64,
    /// The standard error of the value, in SI units.
    pub standard_error: f64,
    /// Whether the data alone failed to determine the parameter.
    pub undetermined: bool,
}

/// What a fit said of its result.
#[derive(Clone, Debug, PartialEq)]
pub struct FitRecord {
    /// The voltage at which the parameters' values are quoted, in V.
    pub voltage: f64,
    /// The uncertainty of each fitted parameter.
    pub parameters: Vec<Uncertainty>,
    /// The warnings that the fit gave.
    pub warnings: Vec<String>,
}

/// The smallest range that holds all of `ranges`, or `None` if there are none.
pub fn enclosing_range(ranges: impl IntoIterator<Item = [f64; 2]>) -> Option<[f64; 2]> {
    ranges.into_iter().reduce(|[low, high], [next_low, next_high]| [low.min(next_low), high.max(next_high)])
}

/// Whether a voltage lies outside the `measured` ones by more than [`VOLTAGE_MARGIN`] of the rated voltage.
pub(crate) fn is_beyond_measured_voltages(voltage: f64, measured: [f64; 2], rated_voltage: f64) -> bool {
    let [low, high] = measured;
    (low - voltage).max(voltage - high) > VOLTAGE_MARGIN * rated_voltage
}

impl Extent {
    /// The smallest extent that holds those of all `measurements`.
    fn enclosing(measurements: &[MeasurementRecord]) -> Self {
        let extents = || measurements.iter().map(|measurement| measurement.extent);
        Self {
            band: enclosing_range(extents().filter_map(|extent| extent.band)),
            voltage: enclosing_range(extents().filter_map(|extent| extent.voltage)),
            temperature: enclosing_range(extents().filter_map(|extent| extent.temperature)),
        }
    }

    fn covers_frequency(&self, frequency: f64) -> bool {
        self.band.is_none_or(|[low, high]| (low / BAND_MARGIN..=high * BAND_MARGIN).contains(&frequency))
    }

    fn with_voltage_scaled(self, ratio: f64) -> Self {
        Self { voltage: self.voltage.map(|[low, high]| [low * ratio, high * ratio]), ..self }
    }
}

impl Coverage {
    /// The coverage of some measurements.
    pub fn of(measurements: Vec<MeasurementRecord>) -> Self {
        Self { overall: Extent::enclosing(&measurements), measurements, not_measured: NotMeasured::default() }
    }

    /// Whether the impedance at a frequency and voltage rests on no measurement.
    ///
    /// A voltage between two measurements that both cover the frequency is interpolated, not extrapolated. A cell that
    /// records no coverage is never extrapolated.
    pub fn is_extrapolated(&self, frequency: f64, voltage: f64, rated_voltage: f64) -> bool {
        let extents = if self.measurements.is_empty() {
            vec![self.overall]
        } else {
            self.measurements.iter().map(|measurement| measurement.extent).collect()
        };
        let covering = extents.iter().filter(|extent| extent.covers_frequency(frequency));
        match enclosing_range(covering.map(|extent| extent.voltage.unwrap_or([f64::MIN, f64::MAX]))) {
            Some(measured) => is_beyond_measured_voltages(voltage, measured, rated_voltage),
            None => true,
        }
    }

    /// One extent for each group of measurements whose bands end within a factor of 30, the fastest group first.
    pub fn by_band(&self) -> Vec<Extent> {
        if self.measurements.is_empty() {
            return vec![self.overall];
        }
        let top_frequency = |measurement: &MeasurementRecord| measurement.extent.band.map_or(0.0, |[_, high]| high);
        let mut sorted = self.measurements.clone();
        sorted.sort_by(|a, b| top_frequency(b).total_cmp(&top_frequency(a)));
        let groups = sorted.chunk_by(|faster, slower| top_frequency(faster) <= SAME_BAND_RATIO * top_frequency(slower));
        groups.map(Extent::enclosing).collect()
    }

    /// The coverage of a stack with `ratio` times the voltage. Its cells were measured, and not the stack itself.
    pub(crate) fn stacked(&self, ratio: f64) -> Self {
        let mut stack = self.clone();
        stack.overall = stack.overall.with_voltage_scaled(ratio);
        for measurement in &mut stack.measurements {
            measurement.extent = measurement.extent.with_voltage_scaled(ratio);
        }
        stack
    }
}
