//! Ranges, ticks and engineering units.

use scspice_common::units::{Unit, engineering, plain, round_to_digits};

/// What an axis is marked in.
#[derive(Clone, Copy, PartialEq)]
pub enum AxisUnit {
    /// An SI unit, which takes a prefix to suit the values.
    Si(Unit),
    /// Values that are already multiplied by 100.
    Percent,
    /// An angle in degrees.
    Degrees,
}

impl AxisUnit {
    fn symbol(self) -> &'static str {
        match self {
            Self::Si(unit) => unit.symbol(),
            Self::Percent => "%",
            Self::Degrees => "°",
        }
    }
}

impl From<Unit> for AxisUnit {
    fn from(unit: Unit) -> Self {
        Self::Si(unit)
    }
}

/// An axis's name, unit and kind of scale.
#[derive(Clone)]
pub struct Axis {
    name: String,
    unit: AxisUnit,
    logarithmic: bool,
}

pub struct Tick {
    pub position: f64,
    pub label: String,
}

/// An axis laid over pixels.
pub struct Scale {
    pub caption: String,
    pub ticks: Vec<Tick>,
    logarithmic: bool,
    range: [f64; 2],
    pixels: [f64; 2],
}

/// Writes units with their proper signs, such as `329 uOhm` as `329 µΩ`.
pub fn typeset(text: &str) -> String {
    ["Ohm", "F", "H", "V", "A", "s", "W", "J"]
        .iter()
        .fold(text.to_owned(), |text, unit| text.replace(&format!(" u{unit}"), &format!(" µ{unit}")))
        .replace("Ohm", "Ω")
}

impl Axis {
    /// An axis with evenly spaced ticks.
    pub fn linear(name: impl Into<String>, unit: impl Into<AxisUnit>) -> Self {
        Self { name: name.into(), unit: unit.into(), logarithmic: false }
    }

    /// An axis marked in decades. It leaves out values that are not above zero.
    pub fn logarithmic(name: impl Into<String>, unit: impl Into<AxisUnit>) -> Self {
        Self { name: name.into(), unit: unit.into(), logarithmic: true }
    }

    /// A value on this axis with its unit, such as `25.3 mΩ`.
    pub(super) fn reading(&self, value: f64) -> String {
        match self.unit {
            AxisUnit::Si(Unit::Celsius) => format!("{value:.2} °C"),
            AxisUnit::Si(unit) => typeset(&engineering(value, unit.symbol())),
            AxisUnit::Percent | AxisUnit::Degrees => {
                format!("{} {}", plain(round_to_digits(value, 3)), self.unit.symbol())
            }
        }
    }

    pub(super) fn admits(&self, value: f64) -> bool {
        value.abs() < 1e100 && (value > 1e-100 || !self.logarithmic)
    }

    /// The values' range with a margin, as logarithms for a logarithmic axis.
    pub(super) fn range(&self, values: impl Iterator<Item = f64>) -> [f64; 2] {
        let values = values.map(|value| if self.logarithmic { value.log10() } else { value });
        let [low, high] = values.fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value), high.max(value)]);
        if low > high {
            return [0.0, 1.0];
        }
        let is_flat = high - low <= 1e-9 * high.abs();
        let margin =
            if is_flat { (0.1 * high.abs()).max(if high == 0.0 { 1.0 } else { 0.0 }) } else { 0.03 * (high - low) };
        [if low == 0.0 && !is_flat && !self.logarithmic { 0.0 } else { low - margin }, high + margin]
    }

    /// Lays a range from [`Axis::range`] over pixels, and chooses the ticks.
    pub(super) fn scale(&self, range: [f64; 2], pixels: [f64; 2]) -> Scale {
        let mut scale =
            Scale { caption: String::new(), ticks: Vec::new(), logarithmic: self.logarithmic, range, pixels };
        let (marks, multiple_name) = if self.logarithmic && range[1] - range[0] > 1.0 {
            (self.decade_marks(range), String::new())
        } else {
            let [low, high] = if self.logarithmic { range.map(|log| 10f64.powf(log)) } else { range };
            let (factor, name) = self.multiple(low.abs().max(high.abs()));
            (even_marks([low, high], factor), name)
        };
        let visible = pixels[0].min(pixels[1]) - 0.1..=pixels[0].max(pixels[1]) + 0.1;
        for (value, label) in marks {
            let position = (scale.position(value) * 10.0).round() / 10.0;
            if visible.contains(&position) {
                scale.ticks.push(Tick { position, label });
            }
        }
        let unit = if multiple_name.is_empty() { self.unit.symbol() } else { &multiple_name };
        scale.caption = format!("{} ({})", self.name, typeset(&format!(" {unit}")).trim());
        scale
    }

    /// Values and labels at whole decades between two logarithms, and at 2 and 5 too if the decades are few.
    fn decade_marks(&self, [low, high]: [f64; 2]) -> Vec<(f64, String)> {
        let stride = ((high - low) / 7.0).ceil() as i32;
        let multiples: &[f64] = if high - low < 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let decades = (low.floor() as i32..=high.ceil() as i32).filter(|decade| decade % stride == 0);
        let values = decades.flat_map(|decade| multiples.iter().map(move |multiple| multiple * 10f64.powi(decade)));
        let label = |value: f64| {
            if self.unit == AxisUnit::Percent {
                plain(round_to_digits(value, 2))
            } else {
                engineering(value, "").replace(' ', "").replace('u', "µ")
            }
        };
        values.map(|value| (value, label(value))).collect()
    }

    /// The multiple of the unit in which values up to `largest` read well, and its name.
    fn multiple(&self, largest: f64) -> (f64, String) {
        match (self.unit, largest) {
            (AxisUnit::Percent | AxisUnit::Degrees | AxisUnit::Si(Unit::Celsius), _) => (1.0, String::new()),
            (AxisUnit::Si(Unit::Second), 3e5..) => (86_400.0, "days".into()),
            (AxisUnit::Si(Unit::Second), 1e4..) => (3600.0, "h".into()),
            (AxisUnit::Si(Unit::Second | Unit::Farad | Unit::Volt | Unit::Ampere), 0.3..1e4) => (1.0, String::new()),
            _ => {
                let factor = 1000f64.powf(((largest / 1.5).log10() / 3.0).floor().clamp(-4.0, 4.0));
                (factor, engineering(factor, self.unit.symbol()).trim_start_matches("1 ").into())
            }
        }
    }
}

/// Values and labels in steps of 1, 2 or 5 times a power of ten. The labels are in multiples of `factor`.
fn even_marks([low, high]: [f64; 2], factor: f64) -> Vec<(f64, String)> {
    let rough_step = (high - low) / factor / 7.0;
    let decade = 10f64.powf(rough_step.log10().floor());
    let round_steps = [1.0, 2.0, 5.0, 10.0].map(|multiple| multiple * decade);
    let step = round_steps.into_iter().find(|&step| step >= rough_step).unwrap_or(rough_step);
    let first = (low / factor / step).ceil();
    let decimals = (-step.log10() - 1e-9).ceil().clamp(0.0, 12.0) as usize;
    // Adding zero turns −0 into 0.
    let values = (0..9).map(|k| (first + f64::from(k)) * step + 0.0);
    values.map(|value| (value * factor, format!("{value:.decimals$}").replace('-', "−"))).collect()
}

impl Scale {
    pub fn position(&self, value: f64) -> f64 {
        let fraction =
            (if self.logarithmic { value.log10() } else { value } - self.range[0]) / (self.range[1] - self.range[0]);
        self.pixels[0] + fraction * (self.pixels[1] - self.pixels[0])
    }
}

/// The logarithmic axis of frequency that all spectra share.
pub fn frequency_axis() -> Axis {
    Axis::logarithmic("Frequency", Unit::Hertz)
}
