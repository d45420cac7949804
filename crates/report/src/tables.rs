//! A cell in words and rows, for the terminal and the report.

use scspice_cell::{Cell, ESR_FREQUENCY, Key, LOW_FREQUENCY, Law, Role};
use scspice_common::units::{engineering, plain, round_to_digits};
use scspice_fit::{IecFigures, Score};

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
    let marked = |remark: &str, frequency: f64| {
        if cell.is_extrapolated(frequency, voltage) {
            format!("{remark}; extrapolated, since nothing was measured there")
        } else {
            remark.to_owned()
        }
    };
    let rows = [
        ("capacitance", figures.capacitance, "F", settled.to_owned()),
        ("ESR", figures.esr, "Ohm", marked("at 1 kHz", ESR_FREQUENCY)),
        ("ESR, low frequency", figures.esr_low_frequency, "Ohm", marked("at 10 mHz", LOW_FREQUENCY)),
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
    let missing = cell.coverage.not_measured;
    let row = |(name, value, symbol, remark): (&str, f64, &str, String)| {
        if (name == "capacitance" && missing.capacitance) || (name == "ESR" && missing.esr) {
            return [name.into(), "not measured".into(), format!("{} stands in", engineering(value, symbol))];
        }
        [name.into(), engineering(value, symbol), remark]
    };
    rows.map(row).into()
}

/// The standard figures of a discharge, each named by its method: as measured, and of the model.
pub fn iec_figures(score: &Score) -> Vec<[String; 3]> {
    let row = |name: &str, of: fn(IecFigures) -> Option<String>| {
        let measured = of(score.standard?)?;
        Some([name.into(), measured, score.model_standard.and_then(of).unwrap_or("-".into())])
    };
    let line = |figures: IecFigures| {
        if figures.esr_withheld {
            Some("withheld: C(v) bends the line".into())
        } else {
            figures.esr.map(|esr| engineering(esr, "Ohm"))
        }
    };
    let rows = [
        row("capacitance, 80 to 40 % (IEC 62391-1)", |figures| Some(engineering(figures.capacitance, "F"))),
        row("ESR, from the line through 90 to 70 %", line),
        row("ESR, from the line through the first rows", |figures| figures.step_esr.map(|esr| engineering(esr, "Ohm"))),
    ];
    rows.into_iter().flatten().collect()
}

/// A cell's construction, heat and life, each as a sentence.
pub fn service(cell: &Cell) -> impl Iterator<Item = String> {
    let heat = cell.thermal.map(|thermal| {
        format!("Heat: {} and {}.", engineering(thermal.resistance, "K/W"), engineering(thermal.capacitance, "J/K"))
    });
    let cells = cell.cells.map(|cells| format!("It has {cells} cells in series."));
    let life = cell.life.map(|life| format!("Life: {}.", life.rule()));
    [cells, scspice_cell::caveats::least_voltage(cell), heat, life].into_iter().flatten()
}
