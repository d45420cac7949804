//! Times written as h:m:s, as a date, or as both.

use chrono::NaiveDate;

const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// The seconds of `26:03:10.5`, `1d 02:03:10` or `2024-09-20 08:32:34.5`. Dates count from 2000, so that a
/// millisecond still has digits to spare.
pub fn seconds(field: &str, day_first: bool) -> Option<f64> {
    if field.len() > 48 {
        return None;
    }
    let Some(colon) = field.find(':') else { return date_alone(field, day_first) };
    let start = field[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len();
    let (date, rest) = (field[..start].trim_end_matches([' ', 'T', ',', '_']), &field[start..]);
    let (clock, tail) =
        rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(rest.len()));
    let parts: Vec<f64> = clock.split(':').map(|part| part.replace(',', ".").parse().ok()).collect::<Option<_>>()?;
    let mut time = match parts[..] {
        // Only a time of day has a date, a half of the day or a zone.
        [hours, minutes] if !date.is_empty() || !tail.trim().is_empty() => 3600.0 * hours + 60.0 * minutes,
        [minutes, seconds] => 60.0 * minutes + seconds,
        [hours, minutes, seconds] => 3600.0 * hours + 60.0 * minutes + seconds,
        [hours, minutes, seconds, millis] if clock.rsplit(':').next()?.len() == 3 => {
            3600.0 * hours + 60.0 * minutes + seconds + millis / 1e3
        }
        [days, hours, minutes, seconds] => 86_400.0 * days + 3600.0 * hours + 60.0 * minutes + seconds,
        _ => return None,
    };
    let tail = tail.trim().to_lowercase();
    let zone = match tail.split_at_checked(2) {
        Some((half @ ("am" | "pm"), zone)) => {
            time = time % 43_200.0 + if half == "pm" { 43_200.0 } else { 0.0 };
            zone.trim()
        }
        _ => &tail,
    };
    Some(86_400.0 * days(date, day_first)? + time - offset(zone)?)
}

/// Whether a field is like `09:05`, which [`seconds`] takes as minutes and seconds although it need not be.
pub fn has_two_fields(field: &str) -> bool {
    let is_whole = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    field.split_once(':').is_some_and(|(first, second)| is_whole(first) && is_whole(second))
}

/// The midnight of a date whose year has four digits.
fn date_alone(field: &str, day_first: bool) -> Option<f64> {
    let mut parts = field.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty());
    let is_year = |part: &str| part.len() == 4 && (part.starts_with("19") || part.starts_with("20"));
    let is_date = parts.clone().count() == 3 && parts.any(is_year);
    is_date.then(|| Some(86_400.0 * days(field, day_first)?)).flatten()
}

fn offset(zone: &str) -> Option<f64> {
    if ["", "z", "utc", "gmt"].contains(&zone) {
        return Some(0.0);
    }
    let digits = zone.strip_prefix(['+', '-'])?.replace(':', "");
    let (hours, minutes) = (digits.get(..2)?.parse::<f64>().ok()?, digits.get(2..)?.parse::<f64>().unwrap_or(0.0));
    Some((3600.0 * hours + 60.0 * minutes) * if zone.starts_with('-') { -1.0 } else { 1.0 })
}

fn days(date: &str, day_first: bool) -> Option<f64> {
    if date.is_empty() {
        return Some(0.0);
    }
    if let Ok(count) = date.trim_end_matches(|c: char| "days.- ".contains(c)).parse::<u32>() {
        return Some(count.into());
    }
    let parts: Vec<&str> = date.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty()).collect();
    let [a, b, c] = parts[..] else { return None };
    let named =
        |part: &str| MONTHS.iter().position(|month| part.to_lowercase().starts_with(month)).map(|k| k as u32 + 1);
    let (year, month, day) = match (a.len(), named(a), named(b)) {
        (4, None, _) => (a, b, c),
        (_, Some(_), _) => (c, a, b),
        (_, _, None) if !day_first && !date.contains('.') => (c, a, b),
        _ => (c, b, a),
    };
    let year = i32::from(year.parse::<u16>().ok()?);
    let year = if year < 100 { year + 2000 } else { year };
    let date = NaiveDate::from_ymd_opt(year, named(month).or(month.parse().ok())?, day.parse().ok()?)?;
    Some((date - NaiveDate::from_ymd_opt(2000, 1, 1)?).num_days() as f64)
}

#[cfg(test)]
mod tests {
    use super::seconds;

    #[test]
    fn stamps_count_from_the_year_2000() {
        // `date -ud '2024-03-01 13:00:00' +%s` is 1709298000, and the year 2000 began at 946684800.
        for stamp in ["2024-03-01T13:00:00Z", "01.03.2024 13:00", "3/1/24 1:00:00 PM", "1 Mar 2024 14:00:00 +01:00"] {
            assert_eq!(seconds(stamp, false), Some(1_709_298_000.0 - 946_684_800.0), "{stamp}");
        }
        assert_eq!(seconds("2000-01-03", true), Some(172_800.0));
        assert_eq!(seconds("30:06:00,5", true), Some(108_360.5));
        assert_eq!(seconds("1d 06:06:00", true), Some(108_360.0));
        assert_eq!(seconds("09/20/2024 08:32:34", true), None);
    }

    #[test]
    fn a_day_that_the_month_lacks_is_no_date() {
        for stamp in ["2024-02-31 10:00:00", "31.04.2024 10:00", "2023-02-29", "29 Feb 2100 10:00"] {
            assert_eq!(seconds(stamp, true), None, "{stamp}");
        }
        assert_eq!(seconds("2000-02-29", true), Some(59.0 * 86_400.0));
    }
}
