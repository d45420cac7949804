//! The public Rust API, where the command line does not show it.

use scspice::units::Unit;
use scspice::{
    Cause, Cell, Cosim, ErrorKind, FitOptions, Measurement, Mode, Model, Options, Profile, Progress, ReadOptions,
};

const DECK: &str = "driven\nVin in 0 external\nR1 in top 1\nX1 top 0 cole-100mf\n.tran 1m 1 uic\n";

fn model() -> Model {
    Model::new(&Cell::load("cole-100mf").unwrap(), &Options::default()).unwrap()
}

#[test]
fn waveforms_are_recorded_with_their_units() {
    let model = model();
    let cosim = Cosim::new(&model).deck(DECK).mode(Mode::Live).probe("i(R1)").probe("in");
    let recording = cosim.controller(0.1, |control| control.set("Vin", 2.0)).plan().unwrap().record().unwrap();
    let columns = &recording.waveforms[0].columns;
    let last = |name: &str| {
        columns.iter().find(|column| column.0.name == name).map(|column| (column.0.unit, column.1[column.1.len() - 1]))
    };
    let [time, voltage, current, source] = ["time", "voltage", "i(r1)", "v(in)"].map(|name| last(name).unwrap());
    assert_eq!([time.0, voltage.0, current.0], [Unit::Second, Unit::Volt, Unit::Ampere]);
    assert!((time.1 - 1.0).abs() < 1e-9 && source.1 == 2.0 && (2.0 - voltage.1 - current.1).abs() < 1e-6);
}

#[test]
fn cancelled_work_says_so() {
    let (model, progress, mut calls) = (model(), Progress::default(), 0);
    let cosim = Cosim::new(&model).deck(DECK).progress(progress.clone()).controller(0.01, |_| {
        calls += 1;
        progress.cancel();
    });
    assert_eq!(cosim.run().unwrap_err().kind(), ErrorKind::Cancelled);
    assert_eq!(calls, 1);

    let table = "frequency,real,imag\n".to_owned()
        + &(1..9).map(|k| format!("{k},1,{}\n", -1.0 / f64::from(k))).collect::<String>();
    let (spectrum, options) =
        (Measurement::parse("table", table.as_bytes(), &ReadOptions::default()).unwrap(), FitOptions::default());
    options.progress.cancel();
    assert_eq!(scspice::fit(&[spectrum], &options).unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn errors_carry_their_place_and_numbers_and_name_no_flag() {
    let error = Cell::from_toml("format = 1\nname = 'a'\nrated_voltage = '3 Ohm'\n").unwrap_err();
    assert_eq!(error.place().map(|place| place.line), Some(3));
    let mut options = Options::default();
    options.tolerance = 1e-12;
    let error = Model::new(&Cell::load("cole-47mf").unwrap(), &options).unwrap_err();
    assert!(matches!(error.cause(), Some(Cause::Tolerance { asked: 1e-12, reached }) if reached > 1e-12));
    assert!(error.remedies()[0].option == "tolerance" && !error.to_string().contains("--"));
}

#[test]
fn an_error_in_a_table_carries_its_line() {
    let place = |error: scspice::Error| error.place().map(|place| (place.file.clone(), place.line, place.text.clone()));
    let (table, options) = ("time,V,A\n0,2,0\n1,2,0\n2,1,9,-1\n3,1.8,-1\n", ReadOptions::default());
    let error = Measurement::parse("log.csv", table.as_bytes(), &options).unwrap_err();
    assert!(error.to_string().starts_with("log.csv: line 4 has 4 fields"), "{error}");
    assert_eq!(place(error), Some(("log.csv".into(), 4, "2,1,9,-1".into())));
    let error = Profile::parse("time,current\n0,1\n2,1\n1,1\n".as_bytes(), &options).unwrap_err();
    assert_eq!(place(error), Some(("the profile".into(), 4, "1,1".into())));
}
