//! The habits of instruments' exports that would give a wrong number in silence.

use scspice_common::Note;
use scspice_common::random::Random;
use scspice_measure::profile::Profile;
use scspice_measure::{Measurement, Options, Quantity, parse};

fn read_with(text: &str, options: &Options) -> Result<Measurement, Note> {
    parse("t", text.as_bytes(), options).map_err(|error| error.into_parts().0)
}

#[track_caller]
fn read(text: &str) -> Measurement {
    read_with(text, &Options::default()).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

#[track_caller]
fn refusal(text: &str) -> Note {
    read_with(text, &Options::default()).expect_err(text)
}

fn warnings(measurement: &Measurement) -> Vec<&Note> {
    measurement.notes.iter().filter(|note| note.is_warning()).collect()
}

/// The options that the remedy at `index` of a note advises.
fn following(note: &Note, index: usize) -> Options {
    let (remedy, mut options) = (&note.remedies()[index], Options::default());
    let assignment = |text: &str| {
        let (name, value) = text.split_once('=').unwrap();
        (*Quantity::ALL.iter().find(|quantity| quantity.to_string() == name).unwrap(), value.to_owned())
    };
    let list = if remedy.option == "units" { &mut options.units } else { &mut options.columns };
    list.extend(remedy.value.split(',').map(assignment));
    options
}

fn rows(measurement: &Measurement) -> Vec<[f64; 3]> {
    measurement.logs().iter().flat_map(|log| &log.samples).map(|row| [row.time, row.voltage, row.current]).collect()
}

fn duration(measurement: &Measurement) -> f64 {
    let rows = rows(measurement);
    rows[rows.len() - 1][0] - rows[0][0]
}

/// Each row's time, value and temperature.
fn profile(text: &str, options: &Options) -> Result<Vec<(f64, f64, Option<f64>)>, Note> {
    let mut profile = Profile::read(text.as_bytes(), "p".into(), options).map_err(|error| error.into_parts().0)?;
    let mut rows = Vec::new();
    while let Some((time, value)) = profile.next_point().map_err(|error| error.into_parts().0)? {
        rows.push((time, value, profile.temperature));
    }
    Ok(rows)
}

fn timed(heading: &str, times: &str) -> String {
    format!("{heading},voltage,current\n") + &String::from_iter(times.split('|').map(|time| format!("{time},2,0\n")))
}

#[test]
fn a_clock_of_two_fields_is_read_as_what_it_shows_itself_to_be() {
    for (heading, times, seconds) in [
        ("time", "00:00|00:30|01:00", 60.0),
        ("time", "58:00|59:00|00:00", 120.0),
        ("time", "59:00|59:30|1:00:00", 60.0),
        ("time", "09:00.5|09:01.0|09:01.5", 1.0),
        ("elapsed", "09:00|09:01|09:02", 2.0),
        ("time (mm:ss)", "09:00|09:01|09:02", 2.0),
        ("time (hh:mm)", "00:00|00:30|01:00", 3600.0),
        ("Time [h:min]", "09:00|09:01|09:02", 120.0),
        ("time (h)", "0:00|12:00|48:00", 172_800.0),
        ("time", "23:58|23:59|00:00|00:01", 180.0),
        ("time", "11:59 AM|12:00 PM|1:00 PM", 3660.0),
        ("date,time", "2025-03-01,09:00|2025-03-01,09:30|2025-03-02,09:00", 86_400.0),
        ("time,t (s)", "09:00,0|09:10,600|09:20,1200", 1200.0),
    ] {
        let measurement = read(&timed(heading, times));
        assert_eq!((duration(&measurement), warnings(&measurement)), (seconds, vec![]), "{heading}: {times}");
    }
    let stopwatch = timed("time", "00:00|00:30|01:00");
    let assumed = read(&stopwatch).notes.into_iter().find(|note| note.text().contains("minutes and seconds")).unwrap();
    assert_eq!(duration(&read_with(&stopwatch, &following(&assumed, 0)).unwrap()), 3600.0);
}

#[test]
fn a_clock_that_could_be_either_is_refused_until_its_unit_is_stated() {
    for (times, seconds) in [("09:00|09:01|09:02", [120.0, 2.0]), ("00:00|08:00|16:00", [57_600.0, 960.0])] {
        let text = timed("time", times);
        let of_the_profile = profile(&text, &Options::default()).unwrap_err();
        for (index, seconds) in seconds.into_iter().enumerate() {
            assert_eq!(duration(&read_with(&text, &following(&refusal(&text), index)).unwrap()), seconds);
            assert_eq!(profile(&text, &following(&of_the_profile, index)).unwrap()[2].0, seconds);
        }
    }
    assert_eq!(profile(&timed("time", "0:00|0:30|1:00"), &Options::default()).unwrap()[2].0, 60.0);
}

#[test]
fn a_profile_does_not_guess_the_order_of_its_dates() {
    let last_time = |dates| profile(&timed("time", dates), &Options::default()).map(|rows| rows[1].0);
    assert_eq!(last_time("03/12/2025 10:00|03/13/2025 10:00"), Ok(86_400.0));
    assert_eq!(last_time("12/03/2025 10:00|13/03/2025 10:00"), Ok(86_400.0));
    assert_eq!(last_time("03/04/2025 10:00|03/04/2025 11:00"), Ok(3600.0));
    assert_eq!(last_time("03/04/2025 10:00|03/05/2025 10:00").unwrap_err().remedies()[0].option, "date_order");
}

#[test]
fn numbered_tables_are_one_log() {
    let table = |number: u32| {
        let rows = (4 * number..4 * number + 4).map(|k| format!("\t{k}\t{k}\t{}\t0.5\n", 1.0 + f64::from(k) / 8.0));
        format!("CURVE{number}\tTABLE\t{number}\n\tPt\tT\tVf\tIm\n\t#\ts\tV\tA\n{}", String::from_iter(rows))
    };
    let text = format!("TAG\tCV\nVLIMIT\tPOTEN\tT\tLimit (V)\n{}{}{}", table(0), table(1), table(2));
    assert_eq!(rows(&read(&text)), Vec::from_iter((0..12).map(f64::from).map(|k| [k, 1.0 + k / 8.0, 0.5])));
    let at = |current: &str| format!("Cell,A,at {current}\nNo,time,voltage\n1,0,2\n2,1,1.9\n3,2,1.8\n");
    let apart = read(&(at("1 mA") + &at("2 mA")));
    assert!(rows(&apart).len() == 3 && warnings(&apart)[0].text().contains("left out another"));
}

#[test]
fn a_temperature_without_a_probe_is_left_out() {
    let table = |heading: &str, readings: [&str; 3]| {
        let rows = (0..3).map(|k| format!("{k},2,0,{}\n", readings[k]));
        format!("time,voltage,current,{heading}\n{}", String::from_iter(rows))
    };
    for (heading, code) in [("Temp", "0.00"), ("T (°F)", "0"), ("Temp", "-127"), ("Temp", "-99.9"), ("Temp", "999")] {
        let text = table(heading, [code; 3]);
        let measurement = read(&text);
        assert!(measurement.temperature.is_none() && measurement.logs()[0].temperatures.is_empty(), "{text}");
        assert!(measurement.notes.iter().any(|note| note.text().contains("no probe")), "{text}");
        assert_eq!(profile(&text, &Options::default()).unwrap()[2].2, None, "{text}");
    }
    for (readings, last) in [(["0", "0", "0.1"], 0.1), (["85"; 3], 85.0), (["-40"; 3], -40.0)] {
        let text = table("Temp", readings);
        assert_eq!(read(&text).logs()[0].temperatures[2], last);
        assert_eq!(profile(&text, &Options::default()).unwrap()[2].2, Some(last));
    }
    assert_eq!(read(&format!("Temperature: 40 C\n{}", table("Temp", ["0"; 3]))).temperature, Some(40.0));
    let cold = String::from_iter((0..40_000).map(|k| format!("{k},0,0\n")));
    let thawing = format!("time,current,temperature\n{cold}50000,0,20\n");
    let late = profile(&thawing, &Options::default()).unwrap_err();
    assert_eq!(profile(&thawing, &following(&late, 0)).unwrap().pop(), Some((50_000.0, 0.0, Some(20.0))));
}

#[test]
fn values_that_lost_their_prefix_are_a_warning_and_true_steps_are_not() {
    let warned = |row: &mut dyn FnMut(f64) -> (f64, f64)| {
        let mut text = String::from("t (s),U (V),I (A)\n");
        for time in (0..200).map(f64::from) {
            let (voltage, current) = row(time);
            text += &format!("{time},{voltage},{current}\n");
        }
        String::from_iter(warnings(&read(&text)).iter().map(|note| note.text()).filter(|text| text.contains("prefix")))
    };
    let without = |prefix: f64, value: f64| if value.abs() < 1e3 * prefix { value / prefix } else { value };
    for prefix in [1e-3, 1e-6] {
        let said = warned(&mut |t| (1.0 + t / 200.0, without(prefix, 5e3 * prefix * (-t / 50.0).exp())));
        assert!(said.starts_with("`I (A)` jumps") && !said.contains("U (V)"), "{said}");
    }
    assert!(warned(&mut |t| (without(1e-6, 4e-4 + t / 100.0), 1e-3)).starts_with("`U (V)` jumps from 400 to 0.0104"));
    let mut random = Random::new(4);
    let mut noise = |size: f64| size * (random.below(2001) as f64 / 1000.0 - 1.0);
    for (high, low) in [(900.0, 1.0), (100.0, 0.1), (800.0, 1e-3), (1.0, 1e-3), (950.0, 0.0)] {
        let mut pulses =
            |t: f64| (48.0 + t / 200.0, if t % 20.0 < 10.0 { high + noise(0.5) } else { low + noise(1e-3) });
        assert_eq!(warned(&mut pulses), "", "{high} A and {low} A");
    }
}

#[test]
fn terse_headings_are_understood() {
    let expected = [[0.0, 2.5, -1.0], [60.0, 2.25, -1.0], [120.0, 2.0, -1.0]];
    for (headings, step) in [
        ("second,V_cap,I_cap", 60),
        ("minutes,V_cap,I_cap", 1),
        ("millis,Vcap,current", 60_000),
        ("Time (s),Potential applied (V),WE(1).Current (A)", 60),
        ("Time (s),Potential (V),Current applied (A)", 60),
        ("Zeit,Kanal_1,Strom", 60),
        ("time,CH2,current", 60),
    ] {
        let text = format!("{headings}\n0,2.5,-1\n{step},2.25,-1\n{},2,-1\n", 2 * step);
        assert_eq!(rows(&read(&text)), expected, "{headings}");
    }
    let both = "Day,Potential applied (V),t,CH1,Vcell,I\n1,9,0,7,2.5,-1\n1,9,60,7,2.25,-1\n2,9,120,7,2,-1\n";
    assert_eq!(rows(&read(both)), expected);
    for headings in ["hour,minute,voltage", "time,Channel,x", "time,CH1,CH2"] {
        refusal(&format!("{headings}\n0,1,2\n1,2,2\n2,3,2\n"));
    }
}

#[test]
fn a_heading_that_comes_again_is_another_measurement() {
    let mut swept = Options::default();
    swept.scan_rate = vec![0.5];
    let two = read_with("E (V),I (A),I (A)\n0,1,2\n0.5,1,2\n1,1,2\n", &swept).unwrap();
    assert_eq!((two.logs().len(), &rows(&two)[2..4]), (2, &[[2.0, 1.0, 1.0], [0.0, 0.0, 2.0]][..]));
    let two = read("time,V,I,V.1,I.1\n0,1,1,4,2\n1,2,1,5,2\n2,3,1,6,2\n");
    assert_eq!((two.logs().len(), rows(&two)[5]), (2, [2.0, 6.0, 2.0]));
    assert_eq!(read("f,Zre,Zim,Zre,Zim\n3,1,-1,2,-2\n2,1,-2,2,-4\n1,1,-4,2,-8\n").spectra().len(), 2);
    assert_eq!(read("t,V,I,Temp,Temp\n0,1,1,20,21\n1,2,1,20,21\n2,3,1,20,21\n").logs().len(), 1);
}

#[test]
fn advice_can_be_followed() {
    let last = |text: &str, options: Options| rows(&read_with(text, &options).unwrap())[2];
    let twice = "t,I,V,V,note\n0,1,1,4,a\n1,1,2,5,a\n2,1,3,6,a\n";
    assert_eq!([0, 1].map(|index| last(twice, following(&refusal(twice), index))[1]), [3.0, 6.0]);
    let set = "t,I,Voltage setpoint (V)\n0,1,1\n1,1,2\n2,1,3\n";
    assert_eq!(last(set, following(&refusal(set), 0)), [2.0, 3.0, 1.0]);
    let specific = "t,V,Current (A/g)\n0,1,1\n1,2,1\n2,3,1\n";
    assert_eq!(last(specific, following(warnings(&read(specific))[0], 0)), [2.0, 3.0, 1.0]);
    let huge = "f,Re (MΩ),Im (MΩ)\n10,20,-1\n1,25,-10\n0.1,28,-100\n";
    let mended = read_with(huge, &following(warnings(&read(huge))[0], 0)).unwrap();
    let impedance = mended.spectra()[0].points[0].impedance;
    assert_eq!((impedance.re, impedance.im), (0.02, -0.001));
    let stated = read("Current: 50000 A\nt,V\n0,3\n1,2\n2,1\n");
    assert_eq!(warnings(&stated)[0].remedies()[0].option, "current");
}
