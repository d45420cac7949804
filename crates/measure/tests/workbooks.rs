//! Workbooks in xls and ods, as measurements and as profiles.

use scspice_common::random::Random;
use scspice_measure::profile::Profile;
use scspice_measure::{Options, parse};
use std::io::{Cursor, Write};

type Sheet<'a> = (&'a str, &'a [&'a [&'a str]]);

const NOTES: Sheet = ("Notes", &[&["Bench 3"], &["No fan"]]);
const LOG: Sheet = (
    "Log",
    &[
        &[],
        &["", "t (s)", "U (V)", "I (mA)"],
        &["", "0", "2.5", "0"],
        &["", "1.5", "2.4", "-20"],
        &["", "3", "2.3", "-20"],
    ],
);
const LOAD: Sheet = ("Load", &[&["time", "power [W]"], &["0", "-1"], &["5", "-2"], &["10", "-1"]]);

/// The records of BIFF8 that a workbook needs: a list of its sheets, and their numbers and texts.
fn xls(sheets: &[Sheet]) -> Vec<u8> {
    let words = |words: &[u16]| Vec::from_iter(words.iter().flat_map(|word| word.to_le_bytes()));
    let record = |kind: u16, parts: &[&[u8]]| [words(&[kind, parts.concat().len() as u16]), parts.concat()].concat();
    let begin = |kind: u16| record(0x809, &[&words(&[0x600, kind, 0, 0, 0, 0, 0, 0])]);
    let end = record(0xa, &[]);
    let (mut globals, mut cells) = (begin(5), Vec::new());
    let first_sheet = globals.len() + sheets.iter().map(|(name, _)| 12 + name.len()).sum::<usize>() + end.len();
    for (name, rows) in sheets {
        let offset = ((first_sheet + cells.len()) as u32).to_le_bytes();
        globals.extend(record(0x85, &[&offset, &[0, 0, name.len() as u8, 0], name.as_bytes()]));
        cells.extend(begin(0x10));
        for (row, fields) in (0..).zip(*rows) {
            for (column, field) in (0..).zip(*fields).filter(|(_, field)| !field.is_empty()) {
                let place = words(&[row, column, 0]);
                cells.extend(match field.parse::<f64>() {
                    Ok(number) => record(0x203, &[&place, &number.to_le_bytes()]),
                    Err(_) => record(0x204, &[&place, &[field.len() as u8, 0, 0], field.as_bytes()]),
                });
            }
        }
        cells.extend(&end);
    }
    let mut file = cfb::CompoundFile::create_with_version(cfb::Version::V3, Cursor::new(Vec::new())).unwrap();
    file.create_stream("Workbook").unwrap().write_all(&[globals, end, cells].concat()).unwrap();
    file.into_inner().into_inner()
}

fn ods_tables(sheets: &[Sheet]) -> String {
    let cell = |field: &&str| match field.parse::<f64>() {
        _ if field.is_empty() => "<table:table-cell/>".into(),
        _ if field.starts_with("PT") => format!(r#"<table:table-cell office:time-value="{field}"/>"#),
        Ok(_) => format!(r#"<table:table-cell office:value-type="float" office:value="{field}"/>"#),
        Err(_) => {
            format!(r#"<table:table-cell office:value-type="string"><text:p>{field}</text:p></table:table-cell>"#)
        }
    };
    // A spreadsheet program fills each row, and each sheet, with empty cells up to its limits.
    let rest = r#"<table:table-cell table:number-columns-repeated="16000"/></table:table-row>"#;
    let row = |fields: &&[&str]| format!("<table:table-row>{}{rest}", String::from_iter(fields.iter().map(cell)));
    let table = |(name, rows): &Sheet| {
        let (rows, below) = (String::from_iter(rows.iter().map(row)), r#"table:number-rows-repeated="1048000""#);
        format!(r#"<table:table table:name="{name}">{rows}<table:table-row {below}>{rest}</table:table>"#)
    };
    sheets.iter().map(table).collect()
}

fn ods_of(tables: &str) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in [
        ("mimetype", "application/vnd.oasis.opendocument.spreadsheet"),
        ("META-INF/manifest.xml", "<manifest:manifest/>"),
        ("content.xml", &format!("<office:spreadsheet>{tables}</office:spreadsheet>")),
    ] {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn ods(sheets: &[Sheet]) -> Vec<u8> {
    ods_of(&ods_tables(sheets))
}

fn rows(workbook: &[u8]) -> Vec<[f64; 3]> {
    let measurement = parse("t", workbook, &Options::default()).unwrap();
    measurement.logs()[0].samples.iter().map(|row| [row.time, row.voltage, row.current]).collect()
}

fn error(workbook: &[u8]) -> String {
    parse("t", workbook, &Options::default()).unwrap_err().message().into()
}

#[test]
fn a_log_is_found_on_any_sheet() {
    let expected = [[0.0, 2.5, 0.0], [1.5, 2.4, -0.02], [3.0, 2.3, -0.02]];
    let pasted: Sheet = ("A", &[&["t;V;mA"], &["0;2,5;0"], &["1,5;2,4;-20"], &["3;2,3;-20"]]);
    for write in [xls, ods] {
        assert_eq!(rows(&write(&[NOTES, LOG])), expected);
        assert_eq!(rows(&write(&[pasted])), expected);
    }
}

#[test]
fn the_durations_of_ods_are_times() {
    let log: Sheet = (
        "A",
        &[&["t", "V", "A"], &["PT00H00M00S", "2", "0"], &["PT00H01M01.5S", "2", "0"], &["PT26H00M00S", "2", "0"]],
    );
    assert_eq!(Vec::from_iter(rows(&ods(&[log])).iter().map(|row| row[0])), [0.0, 61.5, 93_600.0]);
}

#[test]
fn the_error_is_that_of_the_sheet_with_the_data() {
    let unnamed: Sheet = ("Data", &[&["first", "other"], &["0", "2"], &["1", "2"], &["2", "2"]]);
    assert!(error(&xls(&[NOTES, unnamed])).starts_with("sheet `Data`: the headings"));
}

#[test]
fn a_workbook_is_a_profile_too() {
    let other: Sheet = ("Other", &[&["time", "power"], &["0", "7"], &["1", "7"]]);
    for write in [xls, ods] {
        let workbook = write(&[NOTES, LOAD, other]);
        let points = |sheet: Option<&str>| {
            let mut options = Options::default();
            options.sheet = sheet.map(String::from);
            let mut profile = Profile::read(&workbook[..], "p".into(), &options).unwrap();
            assert!(profile.is_power);
            Vec::from_iter(std::iter::from_fn(|| profile.next_point().unwrap()))
        };
        assert_eq!(points(None), [(0.0, -1.0), (5.0, -2.0), (10.0, -1.0)]);
        assert_eq!(points(Some("3")), [(0.0, 7.0), (1.0, 7.0)]);
    }
}

#[test]
fn a_small_file_may_not_unpack_to_a_huge_sheet() {
    let row = |rows: u32, columns: u32, text: &str| {
        format!(
            r#"<table:table-row table:number-rows-repeated="{rows}"><table:table-cell office:string-value="{text}"
            table:number-columns-repeated="{columns}"/></table:table-row>"#
        )
    };
    for rows in [row(1_000_000, 90, "a"), row(1, 16_000, "a").repeat(1000), row(1000, 1000, &"a".repeat(1000))] {
        assert!(error(&ods_of(&format!(r#"<table:table table:name="A">{rows}</table:table>"#))).contains("limit"));
    }
    let (corner, mut rows): (Vec<&str>, Vec<&[&str]>) = ([vec![""; 1000], vec!["1"]].concat(), vec![&[]; 60_000]);
    (rows[0], rows[59_999]) = (&["1"], &corner);
    assert!(error(&xls(&[("A", &rows)])).contains("limit"));
}

#[test]
fn no_damage_makes_the_reader_panic() {
    let (mut random, options) = (Random::new(2), Options::default());
    let (whole, tables) = (xls(&[NOTES, LOG]), ods_tables(&[NOTES, LOG]));
    let filled = Vec::from_iter((0..whole.len()).filter(|&k| whole[k] != 0 && whole[k] != 0xff));
    let pieces = ["<", ">", "\"", "99999999999999999999", "999", "-", "é", "&", "</table:table>", "<table:table-row>"];
    for _ in 0..1000 {
        let (mut bytes, mut text) = (whole.clone(), tables.clone());
        for _ in 0..2 {
            bytes[(filled[random.below(filled.len())] + random.below(2)) % whole.len()] = random.below(256) as u8;
            text.insert_str(text.floor_char_boundary(random.below(text.len())), pieces[random.below(pieces.len())]);
        }
        let _ = (parse("t", &bytes, &options), parse("t", &ods_of(&text), &options));
    }
    for workbook in [whole, ods(&[LOG])] {
        assert!(error(&workbook[..workbook.len() / 2]).contains("truncated"));
    }
}
