//! What a fitted cell rests on: the measurements, and how sure the fit was.

/// A measurement speaks for frequencies this many times beyond its band.
const BAND_REACH: f64 = 2.0;
/// And for voltages this share of the rating beyond its own.
const VOLTAGE_REACH: f64 = 0.1;

/// What measurements covered, each as lowest and highest.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Extent {
    /// In Hz.
    pub band: Option<[f64; 2]>,
    /// In V.
    pub voltage: Option<[f64; 2]>,
    /// In °C.
    pub temperature: Option<[f64; 2]>,
}

/// One spectrum or log that a cell was fitted to.
#[derive(Clone, Debug, PartialEq)]
pub struct Measured {
    /// The file, and which of its sweeps or logs.
    pub file: String,
    /// Of its numbers, by which it is known under another name.
    pub digest: String,
    /// What it covered.
    pub extent: Extent,
}

/// What the data behind a fitted cell covered.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Coverage {
    /// Of all measurements together.
    pub whole: Extent,
    /// Each alone; empty if the cell does not record them.
    pub measurements: Vec<Measured>,
}

/// How well the data gave one parameter.
#[derive(Clone, Debug, PartialEq)]
pub struct Uncertainty {
    /// As in the cell file.
    pub name: String,
    /// At the fit's voltage and 25 °C, in SI units.
    pub value: f64,
    /// In SI units.
    pub standard_error: f64,
    /// Whether the data alone left it open.
    pub undetermined: bool,
}

/// What a fit said of its result.
#[derive(Clone, Debug, PartialEq)]
pub struct FitRecord {
    /// Where the values were taken, in V.
    pub voltage: f64,
    /// One for each fitted parameter.
    pub parameters: Vec<Uncertainty>,
    /// What to beware of.
    pub warnings: Vec<String>,
}

/// The smallest range that holds all of some.
pub fn hull(ranges: impl IntoIterator<Item = [f64; 2]>) -> Option<[f64; 2]> {
    ranges.into_iter().reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

impl Coverage {
    /// The coverage of some measurements.
    pub fn of(measurements: Vec<Measured>) -> Self {
        let all = |part: fn(&Extent) -> Option<[f64; 2]>| hull(measurements.iter().filter_map(|own| part(&own.extent)));
        let whole = Extent {
            band: all(|extent| extent.band),
            voltage: all(|extent| extent.voltage),
            temperature: all(|extent| extent.temperature),
        };
        Self { whole, measurements }
    }

    /// Whether the impedance at a frequency and voltage rests on no measurement. Between two that reach the frequency
    /// it is interpolated. A cell that records no coverage is never extrapolated.
    pub fn is_extrapolated(&self, frequency: f64, voltage: f64, rated_voltage: f64) -> bool {
        let each = self.measurements.iter().map(|own| &own.extent);
        let extents = each.chain(self.measurements.is_empty().then_some(&self.whole));
        let reaches = |extent: &&Extent| {
            extent.band.is_none_or(|[low, high]| (low / BAND_REACH..=high * BAND_REACH).contains(&frequency))
        };
        let voltages = hull(extents.filter(reaches).map(|extent| extent.voltage.unwrap_or([f64::MIN, f64::MAX])));
        voltages.is_none_or(|[low, high]| (low - voltage).max(voltage - high) > VOLTAGE_REACH * rated_voltage)
    }

    /// The extents of measurements whose bands end within a factor of 30, each group as one, fastest first.
    pub fn by_band(&self) -> Vec<Extent> {
        let top = |own: &Measured| own.extent.band.map_or(0.0, |[_, high]| high);
        let mut sorted = self.measurements.clone();
        sorted.sort_by(|a, b| top(b).total_cmp(&top(a)));
        let groups = sorted.chunk_by(|a, b| top(a) <= 30.0 * top(b)).map(|group| Self::of(group.to_vec()).whole);
        if sorted.is_empty() { vec![self.whole] } else { groups.collect() }
    }

    /// The coverage of a stack with `ratio` times the voltage. Its cells were measured, and not the stack itself.
    pub(crate) fn stacked(&self, ratio: f64) -> Self {
        let stacked = |extent: Extent| Extent { voltage: extent.voltage.map(|ends| ends.map(|v| v * ratio)), ..extent };
        let measurements = self.measurements.iter().map(|own| Measured { extent: stacked(own.extent), ..own.clone() });
        Self { whole: stacked(self.whole), measurements: measurements.collect() }
    }
}
