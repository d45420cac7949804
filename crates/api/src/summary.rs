//! A cell in words and rows, for the terminal, a library's header and the report.

use crate::{Score, Standard};
use scspice_cell::provenance::Extent;
use scspice_cell::{Cell, FAST, Key, Law, Role, SLOW};
use scspice_common::units::{Unit, engineering, percent, plain, round_to_digits};

/// A value with its unit, in engineering notation.
pub fn quantity(value: f64, symbol: &str) -> String {
    if symbol.is_empty() || symbol.contains(' ') {
        format!("{} {symbol}", plain(round_to_digits(value, 4))).trim_end().to_owned()
    } else {
        engineering(value, symbol)
    }
}

/// A law as a formula in SI units; empty for a constant.
fn formula(law: &Law) -> String {
    if law.is_constant() {
        return String::new();
    }
    let short = |x: f64| plain(round_to_digits(x, 4));
    let term = |(power, &a): (usize, &f64)| match power {
        0 => short(a),
        _ => format!(
            " {} {} v{}",
            if a < 0.0 { '-' } else { '+' },
            short(a.abs()),
            if power > 1 { format!("^{power}") } else { String::new() }
        ),
    };
    let polynomial: String = law.coefficients.iter().enumerate().map(term).collect();
    let rates = [(law.per_volt, "v"), (law.per_kelvin, "(T - 25)")].into_iter().filter(|rate| rate.0 != 0.0);
    let mut factors: String = rates.map(|(rate, of)| format!(" exp({} {of})", short(rate))).collect();
    if law.tc != [0.0; 2] {
        factors += &format!(" (1 + {} (T - 25) + {} (T - 25)^2)", short(law.tc[0]), short(law.tc[1]));
    }
    if factors.is_empty() || law.coefficients.len() == 1 {
        polynomial + &factors
    } else {
        format!("({polynomial}){factors}")
    }
}

/// Each parameter's name, its value at a voltage and temperature, and its law.
pub fn parameters(cell: &Cell, voltage: f64, temperature: f64) -> Vec<[String; 3]> {
    let row = |(key, law): (Key, &Law)| {
        let value = law.at(cell.span().clamp(voltage), temperature);
        let shown = if key.role() == Role::Exponent { format!("{value:.4}") } else { quantity(value, key.symbol()) };
        [key.to_string(), shown, formula(law)]
    };
    cell.model().parameters().into_iter().map(row).collect()
}

/// The figures an engineer asks, each as name, value and remark.
pub fn figures(cell: &Cell, voltage: f64, temperature: f64) -> Vec<[String; 3]> {
    let figures = cell.figures(voltage, temperature);
    let never_settles =
        matches!(cell.small_signal(voltage, temperature).core, scspice_cell::Core::Porous { d, .. } if d < 1.0);
    let settled = if never_settles { "dQ/dv at 10 mHz, since a CPE never settles" } else { "dQ/dv once settled" };
    let marked = |remark: &str, frequency: f64| match cell.is_extrapolated(frequency, voltage) {
        true => format!("{remark}; extrapolated, since nothing was measured there"),
        false => remark.to_owned(),
    };
    let rows = [
        ("capacitance", figures.capacitance, "F", settled.to_owned()),
        ("ESR", figures.esr, "Ohm", marked("at 1 kHz", FAST)),
        ("ESR, low frequency", figures.esr_low_frequency, "Ohm", marked("at 10 mHz", SLOW)),
        ("stored charge", figures.charge, "C", String::new()),
        ("stored energy", figures.energy, "J", String::new()),
        ("charge-equivalent capacitance", figures.charge_equivalent_capacitance, "F", "Q / v".into()),
        ("energy-equivalent capacitance", figures.energy_equivalent_capacitance, "F", "2 E / v^2".into()),
        (
            "safe test current",
            figures.safe_test_current,
            "A",
            "amplitude at 10 mHz, and in proportion to frequency".into(),
        ),
    ];
    rows.map(|(name, value, symbol, remark)| [name.into(), engineering(value, symbol), remark]).into()
}

fn extent(extent: &Extent) -> String {
    let range = |([low, high], unit): ([f64; 2], Unit)| {
        let shown = |value: f64| match unit {
            Unit::Celsius => format!("{value:.0} C"),
            _ => engineering(value, unit.symbol()),
        };
        if shown(low) == shown(high) { shown(low) } else { format!("{} to {}", shown(low), shown(high)) }
    };
    let ranges = [
        extent.band.zip(Some(Unit::Hertz)),
        extent.voltage.zip(Some(Unit::Volt)),
        extent.temperature.zip(Some(Unit::Celsius)),
    ];
    ranges.into_iter().flatten().map(range).collect::<Vec<_>>().join(", ")
}

/// What the data behind a fitted cell covered.
pub fn coverage(cell: &Cell) -> Option<String> {
    let parts: Vec<String> = cell.coverage.by_band().iter().map(extent).filter(|part| !part.is_empty()).collect();
    (!parts.is_empty())
        .then(|| format!("The data covered {}. Beyond that the model extrapolates.", parts.join("; and ")))
}

/// What to say of a cell that keeps its charge for ever.
pub fn lack_of_leakage(cell: &Cell) -> Option<&'static str> {
    let text = "The model has no leakage, so at rest a real cell loses voltage faster than it does.";
    cell.model().leakage.is_none().then_some(text)
}

/// One of a score's errors, with its unit.
pub fn error(score: &Score, error: f64) -> String {
    if score.is_log() { engineering(round_to_digits(error, 3), "V") } else { percent(error) }
}

/// The standard figures of a discharge, each named by its method: as measured, and of the model.
pub fn standard(score: &Score) -> Vec<[String; 3]> {
    let row = |name: &str, of: fn(Standard) -> Option<String>| {
        let measured = of(score.standard?)?;
        Some([name.into(), measured, score.model_standard.and_then(of).unwrap_or("-".into())])
    };
    let line = |own: Standard| match own.esr_withheld {
        true => Some("withheld: C(v) bends the line".into()),
        false => own.esr.map(|esr| engineering(esr, "Ohm")),
    };
    let rows = [
        row("capacitance, 80 to 40 % (IEC 62391-1)", |own| Some(engineering(own.capacitance, "F"))),
        row("ESR, from the line through 90 to 70 %", line),
        row("ESR, from the line through the first rows", |own| own.step_esr.map(|esr| engineering(esr, "Ohm"))),
    ];
    rows.into_iter().flatten().collect()
}

/// Capacitance, ESR and rated voltage in a few words.
pub fn rating(cell: &Cell) -> String {
    let figures = cell.figures(cell.rated_voltage(), scspice_cell::REFERENCE_TEMPERATURE);
    let short = |value, symbol| engineering(round_to_digits(value, 3), symbol);
    format!(
        "{}, {}, ESR {}",
        short(cell.rated_voltage(), "V"),
        short(figures.charge_equivalent_capacitance, "F"),
        short(figures.esr, "Ohm")
    )
}

/// Rows with their columns aligned.
pub fn table<R: AsRef<[String]>>(rows: &[R]) -> String {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.as_ref().get(column)).map(|text| text.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.iter().map(|row| row.as_ref().len()).max().unwrap_or(0)).map(width).collect();
    let line = |row: &R| {
        let cells: String = row
            .as_ref()
            .iter()
            .zip(&widths)
            .map(|(text, width)| format!("  {:width$}", scspice_common::text::excerpt(text)))
            .collect();
        format!("{}\n", cells.trim_end())
    };
    rows.iter().map(line).collect()
}

/// The head of [`checks`].
pub const CHECK_HEAD: [&str; 7] = ["run", "signal", "against", "largest error", "swing", "relative", ""];

/// One row for each check of a co-simulation.
pub fn checks(outcome: &crate::Outcome) -> Vec<[String; 7]> {
    let rows = outcome.runs.iter().flat_map(|run| run.checks.iter().map(move |check| (run, check)));
    let row = |(run, check): (&crate::Run, &crate::Check)| {
        let [error, swing] = [round_to_digits(check.error, 2), check.swing].map(|value| engineering(value, check.unit));
        let relative = if check.relative_error < 1e-6 {
            "< 0.0001 %".into()
        } else {
            percent(round_to_digits(check.relative_error, 2))
        };
        [
            run.name.clone(),
            check.signal.clone(),
            check.against.into(),
            error,
            swing,
            relative,
            if check.passed { "pass" } else { "FAIL" }.into(),
        ]
    };
    rows.map(row).collect()
}

/// A cell's heat and life, each as a sentence.
pub fn service(cell: &Cell) -> impl Iterator<Item = String> {
    let heat = cell.thermal.map(|own| {
        format!("Heat: {} and {}.", engineering(own.resistance, "K/W"), engineering(own.capacitance, "J/K"))
    });
    heat.into_iter().chain(cell.life.map(|life| format!("Life: {}.", life.rule())))
}
