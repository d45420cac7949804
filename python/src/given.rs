//! Keyword arguments as the library's options.

use crate::errors::{bad_input, raise};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use scspice::units::{self, Unit};
use scspice::{Condition, Options, Quantity, ReadOptions, RunOptions, Spread, Treatment};
use scspice_cli::choices::{self, Choices};

type Object<'py> = Bound<'py, PyAny>;

/// A number, or a text with a unit.
pub fn number(value: &Object, unit: Unit) -> PyResult<f64> {
    match value.cast::<PyString>() {
        Ok(text) => units::parse(&text.to_cow()?, unit).map_err(raise),
        Err(_) => value.extract(),
    }
}

/// One or several.
fn items<'py>(value: &Object<'py>) -> PyResult<Vec<Object<'py>>> {
    match value.try_iter() {
        Ok(items) if !value.is_instance_of::<PyString>() => items.collect(),
        _ => Ok(vec![value.clone()]),
    }
}

/// Reads a text in the unit with this symbol.
#[pyfunction]
pub fn quantity(text: &str, symbol: &str) -> PyResult<f64> {
    let known = [Unit::Hertz, Unit::Second, Unit::Volt, Unit::Ampere, Unit::Ohm, Unit::Watt];
    let unit = known.into_iter().find(|unit| unit.symbol() == symbol).unwrap_or(Unit::Ratio);
    units::parse(text, unit).map_err(raise)
}

/// Each keyword is taken once, and `None` is as none.
pub struct Given<'py>(Bound<'py, PyDict>);

impl<'py> Given<'py> {
    /// Lets `take` read the keywords, and refuses any that it leaves.
    pub fn read<T>(keywords: &Bound<'py, PyDict>, take: impl FnOnce(&Self) -> PyResult<T>) -> PyResult<T> {
        let given = Self(keywords.copy()?);
        let taken = take(&given)?;
        match given.0.keys().iter().next() {
            Some(name) => Err(PyTypeError::new_err(format!("unexpected keyword argument '{name}'"))),
            None => Ok(taken),
        }
    }

    /// An error names the keyword.
    pub fn take<T>(&self, name: &str, convert: impl FnOnce(&Object<'py>) -> PyResult<T>) -> PyResult<Option<T>> {
        let (py, value) = (self.0.py(), self.0.call_method1("pop", (name, None::<bool>))?);
        let named = |error: PyErr| match error.is_instance_of::<PyTypeError>(py) {
            true => PyTypeError::new_err(format!("{name}: {}", error.value(py))),
            false => bad_input(format!("{name}: {}", error.value(py))),
        };
        (!value.is_none()).then(|| convert(&value).map_err(named)).transpose()
    }

    pub fn plain<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<Option<T>> {
        self.take(name, |value| value.extract().map_err(Into::into))
    }

    pub fn flag(&self, name: &str) -> PyResult<bool> {
        Ok(self.take(name, Object::is_truthy)?.unwrap_or(false))
    }

    pub fn number(&self, name: &str, unit: Unit) -> PyResult<Option<f64>> {
        self.take(name, |value| number(value, unit))
    }

    pub fn numbers(&self, name: &str, unit: Unit) -> PyResult<Vec<f64>> {
        Ok(self.take(name, |value| items(value)?.iter().map(|own| number(own, unit)).collect())?.unwrap_or_default())
    }

    pub fn texts(&self, name: &str) -> PyResult<Vec<String>> {
        Ok(self.take(name, |value| items(value)?.iter().map(|own| own.extract()).collect())?.unwrap_or_default())
    }

    /// Two quantities, such as an ESR and its temperature.
    pub fn pair(&self, name: &str, units: [Unit; 2]) -> PyResult<Option<(f64, f64)>> {
        self.take(name, |value| pair(value, units))
    }

    pub fn band(&self) -> PyResult<Option<(f64, f64)>> {
        self.take("band", |value| match value.extract::<String>() {
            Ok(text) => units::band(&text).map_err(raise),
            Err(_) => pair(value, [Unit::Hertz; 2]),
        })
    }

    pub fn choice<T: Copy>(&self, name: &str, choices: Choices<T>) -> PyResult<Option<T>> {
        self.take(name, |value| {
            let (text, names) = (value.extract::<String>()?, Vec::from_iter(choices.iter().map(|own| own.0)));
            choices::find(choices, &text).ok_or_else(|| bad_input(format!("`{text}` is none of {}", names.join(", "))))
        })
    }

    /// The items of a mapping.
    pub fn entries<T>(&self, name: &str, convert: impl Fn(&str, &Object) -> PyResult<T>) -> PyResult<Vec<T>> {
        let entry = |(key, value): (Object, Object)| convert(&key.extract::<String>()?, &value);
        let all = |value: &Object<'py>| {
            let dictionary = self.0.py().get_type::<PyDict>().call1((value,))?.cast_into::<PyDict>()?;
            dictionary.iter().map(entry).collect()
        };
        Ok(self.take(name, all)?.unwrap_or_default())
    }

    pub fn table(&self) -> PyResult<ReadOptions> {
        let assignment = |key: &str, value: &Object| -> PyResult<(Quantity, String)> {
            Ok((choices::quantity(key).map_err(bad_input)?, value.to_string()))
        };
        let mut options = ReadOptions::default();
        (options.columns, options.units) = (self.entries("columns", assignment)?, self.entries("units", assignment)?);
        options.separator = self.choice("separator", choices::SEPARATORS)?;
        options.decimal = self.choice("decimal", choices::DECIMALS)?;
        options.date_order = self.choice("date_order", choices::DATE_ORDERS)?;
        (options.encoding, options.allow_truncated) = (self.plain("encoding")?, self.flag("allow_truncated")?);
        Ok(options)
    }

    pub fn reading(&self) -> PyResult<ReadOptions> {
        let mut options = self.table()?;
        options.wanted = self.choice("wanted", choices::WANTED)?;
        (options.sheet, options.sweep) = (self.take("sheet", |own| Ok(own.to_string()))?, self.plain("sweep")?);
        options.imaginary_sign = self.choice("imaginary_sign", choices::SIGNS)?;
        options.current_sign = self.choice("current_sign", choices::SIGNS)?;
        options.bias = self.number("bias", Unit::Volt)?;
        options.current = self.numbers("current", Unit::Ampere)?;
        options.load = self.choice("load", choices::LOADS)?.unwrap_or_default();
        options.interval = self.numbers("interval", Unit::Second)?;
        options.scan_rate = self.numbers("scan_rate", Unit::VoltPerSecond)?;
        options.temperature = self.number("temperature", Unit::Celsius)?;
        options.frequency = self.number("frequency", Unit::Hertz)?;
        Ok(options)
    }

    pub fn treatment(&self) -> PyResult<Treatment> {
        let mut treatment = Treatment::default();
        (treatment.band, treatment.history) = (self.band()?, self.texts("history")?);
        treatment.between_rows = self.choice("between_rows", choices::BETWEEN)?.unwrap_or_default();
        treatment.start = self.choice("start", choices::STARTS)?.unwrap_or_default();
        Ok(treatment)
    }

    pub fn condition(&self) -> PyResult<Condition> {
        let mut own = Condition::default();
        own.corner = self.choice("corner", choices::CORNERS)?.unwrap_or(own.corner);
        own.wear = self.number("wear", Unit::Ratio)?.unwrap_or(own.wear);
        own.capacitance_scale = self.number("capacitance_scale", Unit::Ratio)?.unwrap_or(own.capacitance_scale);
        own.resistance_scale = self.number("resistance_scale", Unit::Ratio)?.unwrap_or(own.resistance_scale);
        own.leakage_scale = self.number("leakage_scale", Unit::Ratio)?.unwrap_or(own.leakage_scale);
        Ok(own)
    }

    /// What the keywords leave open comes from `own`.
    pub fn network(&self, mut own: Options) -> PyResult<Options> {
        own.method = self.choice("method", choices::METHODS)?.unwrap_or(own.method);
        own.tolerance = self.number("tolerance", Unit::Ratio)?.unwrap_or(own.tolerance);
        own.band = self.band()?.unwrap_or(own.band);
        own.temperature = self.number("temperature", Unit::Celsius)?;
        own.series = self.plain("series")?.unwrap_or(own.series);
        own.parallel = self.plain("parallel")?.unwrap_or(own.parallel);
        (own.spread, own.balance) = (self.spread()?, self.number("balance", Unit::Ohm)?);
        Ok(own)
    }

    fn spread(&self) -> PyResult<Option<Spread>> {
        let all = self.number("spread", Unit::Ratio)?;
        let width = |name| self.number(name, Unit::Ratio).map(|own| own.or(all));
        let widths = [width("spread_capacitance")?, width("spread_esr")?, width("spread_leakage")?];
        let mut spread = Spread::default();
        [spread.capacitance, spread.resistance, spread.leakage] = widths.map(|width| width.unwrap_or(0.0));
        (spread.seed, spread.is_worst) = (self.plain("seed")?.unwrap_or(1), self.flag("worst_spread")?);
        match widths {
            [None, None, None] if spread.is_worst => Err(bad_input("`worst_spread` needs a spread")),
            [None, None, None] => Ok(None),
            _ => Ok(Some(spread)),
        }
    }

    pub fn run(&self) -> PyResult<RunOptions> {
        let mut own = RunOptions::default();
        own.initial = self.number("initial", Unit::Volt)?.unwrap_or(own.initial);
        own.redox_initial = self.number("redox_initial", Unit::Volt)?.unwrap_or(own.redox_initial);
        own.repeat = self.plain("repeat")?.unwrap_or(own.repeat);
        own.stop_below = self.number("stop_below", Unit::Volt)?;
        own.stop_above = self.number("stop_above", Unit::Volt)?;
        own.efficiency = self.number("efficiency", Unit::Ratio)?.unwrap_or(own.efficiency);
        own.accuracy = self.number("accuracy", Unit::Ratio)?.unwrap_or(own.accuracy);
        Ok(own)
    }
}

fn pair(value: &Object, units: [Unit; 2]) -> PyResult<(f64, f64)> {
    match &items(value)?[..] {
        [first, second] => Ok((number(first, units[0])?, number(second, units[1])?)),
        _ => Err(bad_input("it takes two values")),
    }
}
