//! `read`.

use crate::sandbox::{Sandbox, close};
use scspice_cell::Complex64;
use std::f64::consts::TAU;

/// 50 mΩ and 2 F.
fn impedance(frequency: f64) -> Complex64 {
    Complex64::new(0.05, -1.0 / (TAU * frequency * 2.0))
}

#[test]
fn one_spectrum_in_many_dresses() {
    let frequencies: Vec<f64> = (0..12).map(|k| 100.0 / 2f64.powi(k)).collect();
    type Row = fn(f64, Complex64) -> String;
    let dresses: [(&str, Row); 11] = [
        ("Freq [kHz];Z real [mΩ];-Z imag [mΩ]\n", |f, z| {
            format!("{};{};{}\r\n", f / 1e3, z.re * 1e3, -z.im * 1e3).replace('.', ",")
        }),
        ("Title, 3 cells\n\nf/Hz\t|Z|/Ohm\tPhase/°\n", |f, z| {
            format!("{f}\t{}\t{}\r", z.norm(), z.arg().to_degrees())
        }),
        ("# omega_free  \n# Frequency (rad/s)   Zmod (Ohm)   Theta (rad)\n", |f, z| {
            format!("  {:e}   {}  {}\n\n", TAU * f, z.norm(), z.arg())
        }),
        ("No.|Z''|Z'|Frequency\n-|ohm|ohm|Hz\n", |f, z| format!("1|{}|{}|{f}\n", z.im, z.re)),
        ("\"freq\",\"Re\",\"Im\"\n", |f, z| format!("\"{f}\",\"{}\",\"{}\"\n", z.re, -z.im).replace('.', ",")),
        ("frequency_hz,z_real_ohm,z_imag_ohm\n", |f, z| format!("{f},{},{}\n", z.re, z.im)),
        ("Frequency (Hz),Impedance' (Ω),Impedance'' (Ω)\n", |f, z| format!("{f},{},{}\n", z.re, z.im)),
        ("Frequenz in Hz;Realteil in Ohm;Imaginärteil in Ohm\n", |f, z| format!("{f};{};{}\n", z.re, z.im)),
        ("", |f, z| format!("{f},{},{}\n", z.re, z.im)),
        ("", |f, z| format!("{} {} {f}\n", z.re, -z.im).replace('.', ",")),
        ("", |f, z| format!("{f}\t{}\t{}\n", z.norm(), z.arg().to_degrees())),
    ];
    let sandbox = Sandbox::new();
    for (head, row) in dresses {
        let text = head.to_owned() + &frequencies.iter().map(|&f| row(f, impedance(f))).collect::<String>();
        for bytes in
            [text.clone().into_bytes(), format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect()]
        {
            let rows = sandbox.write("z.txt", bytes).ok("read z.txt").rows();
            assert_eq!(rows.len(), 12, "{text}");
            for (row, &f) in rows.iter().zip(&frequencies) {
                assert!(
                    (row[0] / f - 1.0).abs() + (Complex64::new(row[1], row[2]) / impedance(f) - 1.0).norm() < 1e-12,
                    "{text}"
                );
            }
        }
    }
}

#[test]
fn one_log_in_many_dresses() {
    type Row = fn(u32, f64) -> String;
    let dresses: [(&str, Row); 6] = [
        ("Elapsed (min),Cell (mV),Load (mA)\n", |t, v| format!("{},\"{}\",500\n", f64::from(t) / 60.0, v * 1e3)),
        ("Timestamp;U [V];I [A]\n", |t, v| {
            format!(
                "2024-02-{} {:02}:{:02}:{:02};{v};-0.5\n",
                28 + (t + 86_370) / 86_400,
                (t + 86_370) / 3600 % 24,
                (t + 86_370) / 60 % 60,
                (t + 30) % 60
            )
        }),
        ("Step Time,Total Time,Voltage,Current,Mode\n", |t, v| {
            format!("0:00:{:02},0:{:02}:{:02},{v},0.5,CC_DChg\n", t % 30, t / 60, t % 60)
        }),
        ("Discharge current (mA): 500\nt\tV\n", |t, v| format!("{t}\t{v}\n")),
        ("I_dc;0,5\ntime;value\n", |t, v| format!("{t};{v}\n").replace('.', ",")),
        ("", |t, v| format!("{t} -0.5 {v}\n")),
    ];
    let sandbox = Sandbox::new();
    let voltage = |t: u32| 2.5 - f64::from(t) / 64.0;
    for (head, row) in dresses {
        let text = head.to_owned() + &(0..10).map(|k| row(10 * k, voltage(10 * k))).collect::<String>();
        let rows = sandbox.write("log.txt", &text).ok("read log.txt").rows();
        assert_eq!(rows.len(), 10, "{text}");
        for (row, t) in rows.iter().zip((0..).step_by(10)) {
            assert!(
                (row[0] - f64::from(t)).abs() + (row[1] - voltage(t)).abs() + (row[2] + 0.5).abs() < 1e-9,
                "{text}\n{rows:?}"
            );
        }
    }
}

#[test]
fn what_is_ambiguous_is_refused_with_the_flag_that_settles_it() {
    let sandbox = Sandbox::new();
    for (text, flag, settled, last) in [
        ("time,Ch1 (V),Ch2 (V)\n0,1,2\n1,1,3\n2,1,4\n", "--columns", "voltage=3 --current 1", [2.0, 4.0, 1.0]),
        (
            "x1,x2,x3\n0,1,2\n1,1,3\n2,1,4\n",
            "--columns",
            "time=x1,current=x2,voltage=x3 --units current=mA",
            [2.0, 4.0, 1e-3],
        ),
        (
            "date,V,A\n01/02/2024 23:59,1,0\n02/02/2024 00:00,1,0\n02/02/2024 00:01,1,0\n",
            "--date-order",
            "dmy",
            [120.0, 1.0, 0.0],
        ),
        ("time,voltage,current\n0,1,1\n1,2,1\n2,3,1\n3,4", "--allow-truncated", "", [2.0, 3.0, 1.0]),
    ] {
        sandbox.write("t.csv", text).fails("read t.csv", 2, &[flag]);
        assert_eq!(sandbox.ok(&format!("read t.csv {flag} {settled}")).rows().pop().unwrap(), last);
    }
}

#[test]
fn broken_files_get_status_2_and_the_cause() {
    let sandbox = Sandbox::new();
    let noise: Vec<u8> = (0..4000u32).map(|k| (k.wrapping_mul(2_654_435_761) >> 13) as u8).collect();
    let long = "1".repeat(100_000);
    for (bytes, cause) in [
        (&b""[..], "empty"),
        (&noise, "binary"),
        (b"PK\x03\x04cut", "truncated"),
        (b"frequency,real,imag\n1,2,-3\n", "too short"),
        (b"frequency,real,imag\n", "no table"),
        (b"frequency,real,imag\n1,2,-3\n2,2,-2\n3,2,-1\n4,2", "truncated"),
        (b"time,voltage,current\n0,1,1\n2,2,1\n1,3,1\n", "backward"),
        (b"time,voltage,current\n0,1,1\n1,2,5,1\n2,3,1\n", "line 3 has 4 fields"),
        (long.as_bytes(), "limit"),
    ] {
        sandbox.write("t.csv", bytes).fails("fit t.csv -o cell.toml", 2, &["t.csv", cause]);
        assert_eq!(sandbox.files(), ["t.csv"]);
    }
    std::fs::File::create(sandbox.path("t.csv")).unwrap().set_len(2 << 30).unwrap();
    sandbox.fails("read t.csv", 2, &["limit"]);
}

#[test]
fn sine_records_become_a_spectrum() {
    let (sandbox, frequencies) = (Sandbox::new(), [0.13, 1.7, 21.0]);
    let (mut stated, mut bare, mut start) =
        (String::from("time,voltage,current,frequency\n"), String::from("time,voltage,current\n"), 0.0);
    for frequency in frequencies {
        // Not a whole number of periods, and with a drift.
        for time in (0..311).map(|k| f64::from(k) / 47.3 / frequency) {
            let current = Complex64::from_polar(0.2, TAU * frequency * time - 1.5);
            let row =
                format!("{},{},{}", start + time, 1.5 + 1e-4 * time + (current * impedance(frequency)).re, current.re);
            (stated, bare) = (format!("{stated}{row},{frequency}\n"), format!("{bare}{row}\n"));
        }
        start += 311.0 / 47.3 / frequency;
    }
    for (text, flag, tolerance) in [(stated, "", 1e-9), (bare, "--as sine", 2e-3)] {
        let rows = sandbox.write("sine.csv", text).ok(&format!("read sine.csv {flag}")).rows();
        assert_eq!(rows.len(), 3);
        for (row, f) in rows.iter().zip(frequencies) {
            close(
                (row[0] / f - 1.0).abs() + (Complex64::new(row[1], row[2]) / impedance(f) - 1.0).norm(),
                0.0,
                tolerance,
            );
        }
    }
}
