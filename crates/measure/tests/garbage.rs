//! The readers on damaged files.

use scspice_common::random::Random;
use scspice_measure::profile::Profile;
use scspice_measure::{Data, MeasurementKind, Options, parse};

#[test]
fn no_file_makes_a_reader_panic_or_give_a_value_that_is_not_finite() {
    let table = |head: &str, row: &dyn Fn(f64) -> String| {
        head.to_owned() + &(1..40).map(|k| row(f64::from(k))).collect::<String>()
    };
    let seeds = [
        table("Bias: 1 V\nfreq/Hz;Re(Z)/Ohm;-Im(Z)/Ohm\n", &|k| format!("{};1,5;{k}\n", 1.5f64.powf(k).round())),
        table("I_dc,3\ntime,value\n", &|k| format!("{k},{}\n", 3.0 - k / 20.0)),
        table("date,V,I\n", &|k| format!("01/02/2024 10:00:{k},{},{}\n", k.sin(), k.cos())),
        table("", &|k| format!("{k} {} {}\n", k.sin(), k.cos())),
    ];
    let pieces = [
        "\"", ",", ";", "\t", " ", "\n", "\r", "-", "µ", "é", ":", "1e308", "-1e308", "nan", "0", "(", "/", "#", "time",
    ];
    let (mut random, mut understood) = (Random::new(1), 0);
    for round in 0..3000 {
        let mut text: Vec<String> = seeds[round % 4].chars().map(String::from).collect();
        for _ in 0..random.below(6) {
            let at = random.below(text.len()).min(random.below(text.len()));
            text.splice(at..(at + random.below(5)).min(text.len()), [pieces[random.below(pieces.len())].to_owned()]);
        }
        let content = text.concat().into_bytes();
        let mut options = Options::default();
        options.wanted = (round % 7 == 0).then_some(MeasurementKind::Sine);
        match parse("garbage.txt", &content, &options).map(|measurement| measurement.data) {
            Ok(Data::Logs(logs)) => {
                for log in logs {
                    assert!(
                        log.samples.is_sorted_by_key(|s| s.time) && log.samples.iter().all(|s| s.voltage.is_finite())
                    )
                }
            }
            Ok(Data::Spectra(sweeps)) => {
                assert!(sweeps.iter().flat_map(|sweep| &sweep.points).all(|point| point.impedance.is_finite()))
            }
            Err(_) => understood -= 1,
        }
        understood += 1;
        if let Ok(mut profile) = Profile::read(&content[..], "garbage.txt".into(), &options) {
            std::iter::from_fn(|| profile.next_point().ok().flatten())
                .for_each(|(time, value)| assert!((time + value).is_finite()));
        }
    }
    assert!(understood > 1000, "{understood}");
}
