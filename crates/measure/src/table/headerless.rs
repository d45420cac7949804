//! Telling the columns of a table that has no header.

use super::column::Column;
use super::{Table, row_numbers};
use crate::options::{MeasurementKind, Options};
use crate::quantity::Quantity::{self, Current, Frequency, Imaginary, Modulus, Phase, Real, Time, Voltage};
use crate::statistics::{correlation, median};
use scspice_common::{Diagnostic, Note, refuse};

/// `is_swept` says that a scan rate is stated, so that the rows may have no time.
pub fn identify(table: &mut Table, options: &Options, is_swept: bool, notes: &mut Vec<Note>) -> Result<(), Diagnostic> {
    let mut filled: Vec<usize> =
        (0..table.values.len()).filter(|&k| table.values[k].iter().any(|value| value.is_finite())).collect();
    let columns: Vec<&[f64]> = filled.iter().map(|&k| &table.values[k][..]).collect();
    let spectrum =
        || as_spectrum(&columns).filter(|_| matches!(options.wanted, None | Some(MeasurementKind::Spectrum)));
    let quantities = match columns.len() {
        1 => Some(vec![Voltage]),
        2 if is_swept => Some(vec![Voltage, Current]),
        _ => match spectrum().or_else(|| as_pairs(&columns)) {
            None if row_numbers::are_first(&columns)? => {
                filled.remove(0);
                notes.push(row_numbers::note());
                as_log(&columns[1..])
            }
            None => as_log(&columns),
            found => found,
        },
    };
    let Some(quantities) = quantities else {
        let example = if columns.len() < 3 { "time=1,voltage=2" } else { "frequency=1,real=2,imag=3" };
        refuse!(
            "the table has no header, and its values do not tell what its {} columns are", columns.len()
            => "columns", example, "or the like names them"
        )
    };
    let groups = quantities.iter().filter(|&&quantity| quantity == Time).count().max(1);
    let size = quantities.len() / groups;
    table.values = filled.iter().map(|&k| std::mem::take(&mut table.values[k])).collect();
    let column = |(k, (quantity, index)): (usize, (Quantity, usize))| {
        let conversion = table.layout.units.get(index).and_then(|unit| quantity.explicit_conversion(unit, ""));
        Column { group: k / size, conversion, ..Column::unnamed(quantity, index) }.with_stated_unit(options)
    };
    table.layout.columns = quantities.into_iter().zip(filled).enumerate().map(column).collect::<Result<_, _>>()?;
    (table.layout.has_known_columns, table.layout.labels) = (true, vec![String::new(); groups]);
    for (values, column) in table.values.iter_mut().zip(&table.layout.columns) {
        if let Some(conversion) = column.conversion {
            values.iter_mut().for_each(|value| *value = conversion.apply(*value));
        }
    }
    Ok(())
}

/// Logs side by side: every other column is a time that starts with the first, and the ones between turn round.
fn as_pairs(columns: &[&[f64]]) -> Option<Vec<Quantity>> {
    let rises = |values: &[f64]| values.iter().filter(|value| value.is_finite()).is_sorted();
    let is_log = |pair: &[&[f64]]| matches!(*pair, [time, voltage] if rises(time) && time[0] == columns[0][0] && !rises(voltage));
    (columns.len() >= 4 && columns.chunks(2).all(is_log)).then(|| [Time, Voltage].repeat(columns.len() / 2))
}

/// Whether values are positive and mostly a constant ratio apart.
fn is_geometric(values: &[f64]) -> bool {
    let ratios = || values.windows(2).map(|pair| (pair[1] / pair[0]).ln());
    let typical = median(ratios()).unwrap_or(0.0);
    let regular = ratios().filter(|ratio| (ratio / typical - 1.0).abs() < 0.25).count();
    values.iter().all(|&value| value > 0.0) && typical.abs() > 0.02 && regular * 10 >= (values.len() - 1) * 8
}

fn as_spectrum(columns: &[&[f64]]) -> Option<Vec<Quantity>> {
    let (frequency, first, second, at) = match *columns {
        [f, a, b] if is_geometric(f) => (f, a, b, 0),
        [a, b, f] if is_geometric(f) => (f, a, b, 2),
        _ => return None,
    };
    let mut order: Vec<usize> = (0..frequency.len()).collect();
    order.sort_by(|&a, &b| frequency[a].total_cmp(&frequency[b]));
    // Toward low frequencies a capacitor's |Z| and Im Z grow, and its Re Z and phase level off.
    let growth = |values: &[f64]| (values[order[0]] / values[order[order.len() / 6 + 1]]).abs().ln();
    let could_be_phase = second.iter().all(|value| value.abs() <= 91.0);
    let mut quantities = match (growth(first), growth(second)) {
        (a, b) if !could_be_phase || b > 2.0 * a.abs() && second[order[0]].abs() > first[order[0]] => {
            vec![Real, Imaginary]
        }
        (a, b) if a > 2.0 * b.abs() && (45.0..=91.0).contains(&second[order[0]].abs()) => vec![Modulus, Phase],
        _ if second.iter().all(|value| value.abs() < 0.1) => vec![Real, Imaginary],
        _ => return None,
    };
    quantities.insert(at, Frequency);
    Some(quantities)
}

fn as_log(columns: &[&[f64]]) -> Option<Vec<Quantity>> {
    let (time, others) = columns.split_first()?;
    if !time.is_sorted() || is_geometric(time) {
        return None;
    }
    // A capacitor's voltage follows the integral of its current, and not the other way round.
    let follows = |voltage: &[f64], current: &[f64]| {
        let charge = time.windows(2).zip(current).scan(0.0, |sum, (t, i)| {
            *sum += i * (t[1] - t[0]);
            Some(*sum)
        });
        correlation(&charge.collect::<Vec<_>>(), &voltage[1..]).abs()
    };
    match *others {
        [_] => Some(vec![Time, Voltage]),
        [a, b] if follows(a, b) > 0.8 && follows(a, b) > follows(b, a) => Some(vec![Time, Voltage, Current]),
        [a, b] if follows(b, a) > 0.8 => Some(vec![Time, Current, Voltage]),
        _ => None,
    }
}
