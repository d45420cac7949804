//! Spectra from a table.

use crate::measurement::{MIN_ROWS, Point, Spectrum};
use crate::options::{Options, Sign};
use crate::quantity::Quantity;
use crate::statistics::median;
use crate::table::Table;
use scspice_cell::Complex64;
use scspice_common::text::excerpt;
use scspice_common::{Diagnostic, Note, refuse};

pub(crate) fn sweeps(
    table: &Table,
    options: &Options,
    stated_bias: Option<f64>,
    columns: &mut Vec<String>,
    notes: &mut Vec<Note>,
) -> Result<Vec<Spectrum>, Diagnostic> {
    use Quantity::{Frequency, Imaginary, Modulus, Phase, Real};
    let layout = &table.layout;
    let chose_polar = options.columns.iter().any(|stated| stated.0 == Phase);
    let polar = layout.has(&[Modulus, Phase]) && (chose_polar || !layout.has(&[Real, Imaginary]));
    let [first, second] = if polar { [Modulus, Phase] } else { [Real, Imaginary] };
    let (firsts, seconds, frequencies) =
        (table.required(first, columns)?, table.required(second, columns)?, table.required(Frequency, columns)?);
    let column = &layout.columns[layout.position(second).unwrap_or(0)];
    let lacks_unit = polar && column.conversion.is_none();
    let in_radians = lacks_unit && seconds.iter().all(|phase| phase.abs() <= 1.6 || phase.is_nan());
    if lacks_unit {
        let taken =
            format!("the phase has no unit and was taken in {}", if in_radians { "radians" } else { "degrees" });
        notes.push(Note::new(taken).remedy("units", "phase=deg or rad", "says which"));
    }
    let sign = if options.imaginary_sign.map_or(column.is_negated, |sign| sign == Sign::Flip) { -1.0 } else { 1.0 };
    let impedance = |a: f64, b: f64| {
        if polar { Complex64::from_polar(a, if in_radians { b } else { b.to_radians() }) } else { Complex64::new(a, b) }
    };
    let points = (0..table.row_count()).map(|row| {
        (row, Point { frequency: frequencies[row], impedance: impedance(firsts[row], sign * seconds[row]) })
    });
    let mut points: Vec<_> = points.filter(|(_, point)| point.is_valid()).collect();
    if points.len() < MIN_ROWS {
        table.refuse_unreadable(&[Frequency, first, second])?;
        refuse!(
            "the file is too short, or a column is unreadable: {} rows have a frequency and an impedance, and a \
             spectrum needs at least {MIN_ROWS}",
            points.len()
        );
    }
    notes.extend(
        (points.len() < table.row_count())
            .then(|| format!("skipped {} rows that have no impedance", table.row_count() - points.len()).into()),
    );
    if options.imaginary_sign.is_none() && looks_reversed(points.iter().map(|(_, point)| *point).collect()) {
        points.iter_mut().for_each(|(_, point)| point.impedance = point.impedance.conj());
        let keep = if column.is_negated { "flip" } else { "keep" };
        let heading = excerpt(&column.heading);
        let reason =
            format!("as headed, `{heading}` would make the cell an inductor at low frequency, so its sign was flipped");
        notes.push(Note::new(reason).remedy("imaginary_sign", keep, "undoes that"));
    }
    notes.extend(layout.factor_warning(Quantity::Voltage).filter(|_| options.bias.is_none()));
    let bias = |sweep: &[(usize, Point)]| {
        median(
            table
                .trusted(Quantity::Voltage)
                .into_iter()
                .flat_map(|voltages| sweep.iter().map(|(row, _)| voltages[*row])),
        )
    };
    let spectrum = |sweep: &[(usize, Point)]| Spectrum {
        points: sweep.iter().map(|(_, point)| *point).collect(),
        bias: options.bias.or(bias(sweep)).or(stated_bias),
    };
    Ok(split(&points).into_iter().map(spectrum).collect())
}

/// Cuts where the frequency turns back. Points in no order are one sweep.
fn split(points: &[(usize, Point)]) -> Vec<&[(usize, Point)]> {
    let (mut sweeps, mut start, mut direction) = (Vec::new(), 0, 0.0);
    for k in 1..points.len() {
        let change = points[k].1.frequency - points[k - 1].1.frequency;
        if change * direction < 0.0 {
            sweeps.push(&points[start..k]);
            (start, direction) = (k, 0.0);
        } else if change != 0.0 {
            direction = change.signum();
        }
    }
    sweeps.push(&points[start..]);
    if sweeps.len() * 4 > points.len() { vec![points] } else { sweeps }
}

/// Whether Im Z is positive toward low frequencies, and not in the way of an inductor, for which it falls there.
fn looks_reversed(mut points: Vec<Point>) -> bool {
    points.sort_by(|a, b| a.frequency.total_cmp(&b.frequency));
    let typical = |part: &[Point]| median(part.iter().map(|point| point.impedance.im)).unwrap_or(0.0);
    let third = points.len().div_ceil(3);
    let (low, middle, high) =
        (typical(&points[..third]), typical(&points[third..2 * third]), typical(&points[points.len() - third..]));
    low > 0.0 && !(low < middle && middle < high)
}
