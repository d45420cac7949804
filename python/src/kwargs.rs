//! Converts Python's keyword arguments to the library's options.

use crate::errors::{input_error, to_exception};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use scspice::units::{self, Unit};
use scspice::{Condition, Options, Quantity, ReadOptions, RunOptions, Spread, Treatment};
use scspice_cli::choices::{self, Choices};

type Object<'py> = Bound<'py, PyAny>;

/// Converts a number in SI units, or a text with a unit such as "25 mOhm".
pub fn to_number(value: &Object, unit: Unit) -> PyResult<f64> {
    match value.cast::<PyString>() {
        Ok(text) => units::parse(&text.to_cow()?, unit).map_err(to_exception),
        Err(_) => value.extract(),
    }
}

/// The elements of an iterable. A text, or any value that is not iterable, counts as one element.
fn to_list<'py>(value: &Object<'py>) -> PyResult<Vec<Object<'py>>> {
    match value.try_iter() {
        Ok(elements) if !value.is_instance_of::<PyString>() => elements.collect(),
        _ => Ok(vec![value.clone()]),
    }
}

/// Parses a text such as "10 ms" as a quantity in the unit with this symbol.
#[pyfunction]
pub fn quantity(text: &str, symbol: &str) -> PyResult<f64> {
    let known = [Unit::Hertz, Unit::Second, Unit::Volt, Unit::Ampere, Unit::Ohm, Unit::Watt];
    let unit = known.into_iter().find(|unit| unit.symbol() == symbol).unwrap_or(Unit::Ratio);
    units::parse(text, unit).map_err(to_exception)
}

/// The keyword arguments that have not been read yet. Reading one removes it, and a value of `None` counts as absent.
pub struct Kwargs<'py>(Bound<'py, PyDict>);

impl<'py> Kwargs<'py> {
    /// Lets `read` take the keywords that it knows, and raises a `TypeError` for any that is left.
    pub fn parse<T>(keywords: &Bound<'py, PyDict>, read: impl FnOnce(&Self) -> PyResult<T>) -> PyResult<T> {
        let kwargs = Self(keywords.copy()?);
        let parsed = read(&kwargs)?;
        match kwargs.0.keys().iter().next() {
            Some(name) => Err(PyTypeError::new_err(format!("unexpected keyword argument '{name}'"))),
            None => Ok(parsed),
        }
    }

    /// Removes a keyword and converts its value. An error's message starts with the keyword's name.
    pub fn take<T>(&self, name: &str, convert: impl FnOnce(&Object<'py>) -> PyResult<T>) -> PyResult<Option<T>> {
        let py = self.0.py();
        let value = self.0.call_method1("pop", (name, py.None()))?;
        if value.is_none() {
            return Ok(None);
        }
        convert(&value).map(Some).map_err(|error| {
            let message = format!("{name}: {}", error.value(py));
            if error.is_instance_of::<PyTypeError>(py) { PyTypeError::new_err(message) } else { input_error(message) }
        })
    }

    /// Takes a value that PyO3 converts by itself, such as a text, a path or an integer.
    pub fn extract<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<Option<T>> {
        self.take(name, |value| value.extract().map_err(Into::into))
    }

    /// Takes a truth value, which is false if the keyword is absent.
    pub fn flag(&self, name: &str) -> PyResult<bool> {
        Ok(self.take(name, Object::is_truthy)?.unwrap_or(false))
    }

    /// Takes a quantity in `unit`.
    pub fn number(&self, name: &str, unit: Unit) -> PyResult<Option<f64>> {
        self.take(name, |value| to_number(value, unit))
    }

    /// Takes one quantity in `unit`, or several.
    pub fn numbers(&self, name: &str, unit: Unit) -> PyResult<Vec<f64>> {
        let numbers =
            self.take(name, |value| to_list(value)?.iter().map(|number| to_number(number, unit)).collect())?;
        Ok(numbers.unwrap_or_default())
    }

    /// Takes one text, or several.
    pub fn texts(&self, name: &str) -> PyResult<Vec<String>> {
        let texts = self.take(name, |value| to_list(value)?.iter().map(|text| text.extract()).collect())?;
        Ok(texts.unwrap_or_default())
    }

    /// Takes two quantities, such as an ESR and its temperature.
    pub fn pair(&self, name: &str, units: [Unit; 2]) -> PyResult<Option<(f64, f64)>> {
        self.take(name, |value| to_pair(value, units))
    }

    /// Takes `band`, which is a text such as "10mHz..1kHz" or a pair of frequencies.
    pub fn band(&self) -> PyResult<Option<(f64, f64)>> {
        self.take("band", |value| match value.extract::<String>() {
            Ok(text) => units::band(&text).map_err(to_exception),
            Err(_) => to_pair(value, [Unit::Hertz; 2]),
        })
    }

    /// Takes one of the names in `choices`.
    pub fn choice<T: Copy>(&self, name: &str, choices: Choices<T>) -> PyResult<Option<T>> {
        self.take(name, |value| to_choice(value, choices))
    }

    /// Takes one of the names in `choices`, or several.
    pub fn choices<T: Copy>(&self, name: &str, choices: Choices<T>) -> PyResult<Vec<T>> {
        let chosen = self.take(name, |value| to_list(value)?.iter().map(|text| to_choice(text, choices)).collect())?;
        Ok(chosen.unwrap_or_default())
    }

    /// Takes a mapping, and converts each of its keys and values.
    pub fn entries<T>(&self, name: &str, convert: impl Fn(&str, &Object) -> PyResult<T>) -> PyResult<Vec<T>> {
        let entries = self.take(name, |mapping| {
            let dictionary = self.0.py().get_type::<PyDict>().call1((mapping,))?.cast_into::<PyDict>()?;
            dictionary.iter().map(|(key, value)| convert(&key.extract::<String>()?, &value)).collect()
        })?;
        Ok(entries.unwrap_or_default())
    }

    /// Takes `bias` in V and `temperature` in °C.
    pub fn bias_and_temperature(&self) -> PyResult<(Option<f64>, Option<f64>)> {
        Ok((self.number("bias", Unit::Volt)?, self.number("temperature", Unit::Celsius)?))
    }

    /// Takes the keywords of Python's `TableOptions`.
    pub fn table_options(&self) -> PyResult<ReadOptions> {
        let assignment = |key: &str, value: &Object| -> PyResult<(Quantity, String)> {
            Ok((choices::parse_quantity(key).map_err(input_error)?, value.to_string()))
        };
        let mut options = ReadOptions::default();
        options.columns = self.entries("columns", assignment)?;
        options.units = self.entries("units", assignment)?;
        options.sheet = self.take("sheet", |sheet| Ok(sheet.to_string()))?;
        options.separator = self.choice("separator", choices::SEPARATORS)?;
        options.decimal = self.choice("decimal", choices::DECIMAL_MARKS)?;
        options.date_order = self.choice("date_order", choices::DATE_ORDERS)?;
        options.encoding = self.extract("encoding")?;
        options.allow_truncated = self.flag("allow_truncated")?;
        Ok(options)
    }

    /// Takes the keywords of Python's `ReadOptions`.
    pub fn read_options(&self) -> PyResult<ReadOptions> {
        let mut options = self.table_options()?;
        options.wanted = self.choice("wanted", choices::MEASUREMENT_KINDS)?;
        options.sweep = self.extract("sweep")?;
        options.imaginary_sign = self.choice("imaginary_sign", choices::SIGNS)?;
        options.current_sign = self.choice("current_sign", choices::SIGNS)?;
        options.bias = self.number("bias", Unit::Volt)?;
        options.current = self.numbers("current", Unit::Ampere)?;
        options.resistor = self.numbers("resistor", Unit::Ohm)?;
        options.load = self.choice("load", choices::LOADS)?.unwrap_or_default();
        options.interval = self.numbers("interval", Unit::Second)?;
        options.scan_rate = self.numbers("scan_rate", Unit::VoltPerSecond)?;
        options.temperature = self.number("temperature", Unit::Celsius)?;
        options.frequency = self.number("frequency", Unit::Hertz)?;
        Ok(options)
    }

    /// Takes the keywords that Python's `Treatment` adds to `ReadOptions`.
    pub fn treatment(&self) -> PyResult<Treatment> {
        let mut treatment = Treatment::default();
        treatment.band = self.band()?;
        treatment.history = self.texts("history")?;
        treatment.between_rows = self.choice("between_rows", choices::INTERPOLATIONS)?.unwrap_or_default();
        treatment.start = self.choice("start", choices::STARTS)?.unwrap_or_default();
        treatment.drive = self.choice("drive", choices::DRIVES)?.unwrap_or_default();
        let offset = |value: &Object| match value.extract::<String>() {
            Ok(text) if text == "auto" => Ok(None),
            _ => to_number(value, Unit::Ampere).map(Some),
        };
        treatment.current_offset = self.take("current_offset", offset)?.flatten();
        Ok(treatment)
    }

    /// Takes the keywords of Python's `Condition`.
    pub fn condition(&self) -> PyResult<Condition> {
        let mut condition = Condition::default();
        condition.corner = self.choice("corner", choices::CORNERS)?.unwrap_or(condition.corner);
        condition.wear = self.number("wear", Unit::Ratio)?.unwrap_or(condition.wear);
        condition.capacitance_scale =
            self.number("capacitance_scale", Unit::Ratio)?.unwrap_or(condition.capacitance_scale);
        condition.resistance_scale =
            self.number("resistance_scale", Unit::Ratio)?.unwrap_or(condition.resistance_scale);
        condition.leakage_scale = self.number("leakage_scale", Unit::Ratio)?.unwrap_or(condition.leakage_scale);
        Ok(condition)
    }

    /// Takes the keywords of Python's `ModelOptions`. The method, the tolerance, the band and the bank's size fall back
    /// on `defaults`.
    pub fn model_options(&self, defaults: Options) -> PyResult<Options> {
        let mut options = defaults;
        options.method = self.choice("method", choices::METHODS)?.unwrap_or(options.method);
        options.tolerance = self.number("tolerance", Unit::Ratio)?.unwrap_or(options.tolerance);
        options.band = self.band()?.unwrap_or(options.band);
        options.temperature = self.number("temperature", Unit::Celsius)?;
        options.series = self.extract("series")?.unwrap_or(options.series);
        options.parallel = self.extract("parallel")?.unwrap_or(options.parallel);
        options.spread = self.spread()?;
        options.balance = self.number("balance", Unit::Ohm)?;
        options.balance_above = self.number("balance_above", Unit::Volt)?;
        Ok(options)
    }

    /// Takes how much the cells of a bank differ. It is `None` if they are all alike.
    fn spread(&self) -> PyResult<Option<Spread>> {
        let common = self.number("spread", Unit::Ratio)?;
        let capacitance = self.number("spread_capacitance", Unit::Ratio)?.or(common);
        let resistance = self.number("spread_esr", Unit::Ratio)?.or(common);
        let leakage = self.number("spread_leakage", Unit::Ratio)?.or(common);
        let mut spread = Spread::default();
        spread.capacitance = capacitance.unwrap_or(0.0);
        spread.resistance = resistance.unwrap_or(0.0);
        spread.leakage = leakage.unwrap_or(0.0);
        spread.seed = self.extract("seed")?.unwrap_or(1);
        spread.is_worst = self.flag("worst_spread")?;
        if capacitance.is_some() || resistance.is_some() || leakage.is_some() {
            Ok(Some(spread))
        } else if spread.is_worst {
            Err(input_error("`worst_spread` needs a spread"))
        } else {
            Ok(None)
        }
    }

    /// Takes the keywords of Python's `RunOptions`, except those that describe the profile.
    pub fn run_options(&self) -> PyResult<RunOptions> {
        let mut options = RunOptions::default();
        options.initial = self.number("initial", Unit::Volt)?.unwrap_or(options.initial);
        options.redox_initial = self.number("redox_initial", Unit::Volt)?.unwrap_or(options.redox_initial);
        options.repeat = self.extract("repeat")?.unwrap_or(options.repeat);
        options.stop_below = self.number("stop_below", Unit::Volt)?;
        options.stop_above = self.number("stop_above", Unit::Volt)?;
        options.restart_above = self.number("restart_above", Unit::Volt)?;
        options.supply = self.extract("supply")?;
        options.efficiency = self.number("efficiency", Unit::Ratio)?.unwrap_or(options.efficiency);
        options.accuracy = self.number("accuracy", Unit::Ratio)?.unwrap_or(options.accuracy);
        Ok(options)
    }
}

fn to_choice<T: Copy>(value: &Object, choices: Choices<T>) -> PyResult<T> {
    let text = value.extract::<String>()?;
    let names = Vec::from_iter(choices.iter().map(|&(name, _)| name));
    choices::find(choices, &text).ok_or_else(|| input_error(format!("`{text}` is none of {}", names.join(", "))))
}

fn to_pair(value: &Object, [first_unit, second_unit]: [Unit; 2]) -> PyResult<(f64, f64)> {
    match &to_list(value)?[..] {
        [first, second] => Ok((to_number(first, first_unit)?, to_number(second, second_unit)?)),
        _ => Err(input_error("it takes two values")),
    }
}
