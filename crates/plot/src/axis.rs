//! Ranges, ticks and engineering units.

use scspice_common::units::{Unit, engineering};

/// What an axis is marked in.
#[derive(Clone, Copy, PartialEq)]
pub enum In {
    Si(Unit),
    Percent,
    Degrees,
}

impl In {
    fn symbol(self) -> &'static str {
        match self {
            Self::Si(unit) => unit.symbol(),
            Self::Percent => "%",
            Self::Degrees => "°",
        }
    }
}

impl From<Unit> for In {
    fn from(unit: Unit) -> Self {
        Self::Si(unit)
    }
}

#[derive(Clone)]
pub struct Axis {
    name: String,
    unit: In,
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

/// `329 uOhm` as `329 µΩ`.
pub fn typeset(text: &str) -> String {
    ["Ohm", "F", "H", "V", "A", "s", "W", "J"]
        .iter()
        .fold(text.to_owned(), |text, unit| text.replace(&format!(" u{unit}"), &format!(" µ{unit}")))
        .replace("Ohm", "Ω")
}

impl Axis {
    pub fn linear(name: impl Into<String>, unit: impl Into<In>) -> Self {
        Self { name: name.into(), unit: unit.into(), logarithmic: false }
    }

    pub fn logarithmic(name: impl Into<String>, unit: impl Into<In>) -> Self {
        Self { name: name.into(), unit: unit.into(), logarithmic: true }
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

    pub(super) fn scale(&self, range: [f64; 2], pixels: [f64; 2]) -> Scale {
        let ([low, high], mut scale) =
            (range, Scale { caption: String::new(), ticks: Vec::new(), logarithmic: self.logarithmic, range, pixels });
        let (mut prefix, mut ticks) = (String::new(), Vec::new());
        if self.logarithmic && high - low > 1.0 {
            let stride = ((high - low) / 7.0).ceil() as i32;
            let multiples: &[f64] = if high - low < 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
            let decades = (low.floor() as i32..=high.ceil() as i32).filter(|decade| decade % stride == 0);
            let values = decades.flat_map(|decade| multiples.iter().map(move |multiple| multiple * 10f64.powi(decade)));
            let label = |value: f64| {
                if self.unit == In::Percent {
                    scspice_common::units::plain(scspice_common::units::round_to_digits(value, 2))
                } else {
                    engineering(value, "").replace(' ', "").replace('u', "µ")
                }
            };
            ticks.extend(values.map(|value| (value, label(value))));
        } else {
            let [low, high] = if self.logarithmic { range.map(|log| 10f64.powf(log)) } else { range };
            let factor;
            (factor, prefix) = self.multiple(low.abs().max(high.abs()));
            let rough = (high - low) / factor / 7.0;
            let decade = 10f64.powf(rough.log10().floor());
            let step = [1.0, 2.0, 5.0, 10.0]
                .map(|multiple| multiple * decade)
                .into_iter()
                .find(|&step| step >= rough)
                .unwrap_or(rough);
            let (first, decimals) =
                ((low / factor / step).ceil(), (-step.log10() - 1e-9).ceil().clamp(0.0, 12.0) as usize);
            ticks.extend(
                (0..9)
                    .map(|k| (first + f64::from(k)) * step + 0.0)
                    .map(|value| (value * factor, format!("{value:.decimals$}").replace('-', "−"))),
            );
        }
        let inside =
            |position: f64| (pixels[0].min(pixels[1]) - 0.1..=pixels[0].max(pixels[1]) + 0.1).contains(&position);
        let ticks = ticks
            .into_iter()
            .map(|(value, label)| Tick { position: (scale.position(value) * 10.0).round() / 10.0, label });
        scale.ticks = ticks.filter(|tick| inside(tick.position)).collect();
        scale.caption = format!(
            "{} ({})",
            self.name,
            typeset(&format!(" {}", if prefix.is_empty() { self.unit.symbol() } else { &prefix })).trim()
        );
        scale
    }

    /// The multiple of the unit in which values up to `largest` read well, and its name.
    fn multiple(&self, largest: f64) -> (f64, String) {
        match (self.unit, largest) {
            (In::Percent | In::Degrees | In::Si(Unit::Celsius), _) => (1.0, String::new()),
            (In::Si(Unit::Second), 3e5..) => (86_400.0, "days".into()),
            (In::Si(Unit::Second), 1e4..) => (3600.0, "h".into()),
            (In::Si(Unit::Second | Unit::Farad | Unit::Volt | Unit::Ampere), 0.3..1e4) => (1.0, String::new()),
            _ => {
                let factor = 1000f64.powf(((largest / 1.5).log10() / 3.0).floor().clamp(-4.0, 4.0));
                (factor, engineering(factor, self.unit.symbol()).trim_start_matches("1 ").into())
            }
        }
    }
}

impl Scale {
    pub fn position(&self, value: f64) -> f64 {
        let fraction =
            (if self.logarithmic { value.log10() } else { value } - self.range[0]) / (self.range[1] - self.range[0]);
        self.pixels[0] + fraction * (self.pixels[1] - self.pixels[0])
    }
}

pub fn frequency_axis() -> Axis {
    Axis::logarithmic("Frequency", Unit::Hertz)
}
