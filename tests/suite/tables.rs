//! Tables as instruments, spreadsheets and people write them.

use crate::sandbox::{Sandbox, close};
use std::io::Write;

/// What each table in [`one_log_in_many_forms`] holds.
const ROWS: [[f64; 3]; 4] = [[0.0, 2.7, 0.0], [1.5, 2.7, 0.0], [3.0, 2.69, -0.12], [4.5, 2.68, -0.12]];

#[track_caller]
fn reads_as(text: &str, flags: &str, expected: &[[f64; 3]]) -> String {
    let finished = Sandbox::new().write("t.csv", text).ok(&format!("read t.csv {flags}"));
    let rows = finished.rows();
    let is_same = |a: f64, b: f64| (a - b).abs() <= 1e-9 * b.abs().max(1e-3) || (a.is_nan() && b.is_nan());
    let agrees = rows.len() == expected.len()
        && rows.iter().flatten().zip(expected.iter().flatten()).all(|(&a, &b)| is_same(a, b));
    assert!(agrees, "{text}\n{}{}", finished.stdout, finished.stderr);
    finished.stderr
}

#[test]
fn one_log_in_many_forms() {
    for text in [
        "T (MS),U (MV),I (UA)\n0,2700,0\n1500,2700,0\n3000,2690,-120000\n4500,2680,-120000\n",
        "t (Sec),u (Mv),i (MA)\n0,2700,0\n1.5,2700,0\n3,2690,-120\n4.5,2680,-120\n",
        "時間（ｓ）,電圧（Ｖ）,電流（㎃）\n０,2.7,0\n1.5,2.7,0\n3,2.69,－120\n4.5,2.68,−120\n",
        "Time,Voltage,Current\n0 s,2.7 V,0 A\n1500 ms,2700mV,0 mA\n3 s,2.69 V,-120 mA\n4.5 s,2.68 V,-0.12 A\n",
        "0 s;2,7 V;0 A\n1,5 s;2,7 V;0 A\n3 s;2,69 V;-120 mA\n4,5 s;2,68 V;-120 mA\n",
        "time;V;A\n(1);(2);(3)\n0;2,7;0\n1,5;2,7;0\n3;2,69;(0,120)\n4,5;2,68;(0,120)\n",
        "ms,mV,µA\n0,2700,0\n1500,2700,0\n3000,2690,-120000\n4500,2680,-120000\n",
        "Date and time:,2024-01-02 10:00:00\nNotes:\n[min],[V],[mA]\n0,2.7,0\n0.025,2.7,0\n0.05,2.69,-120\n0.075,2.68,-120\n",
        "Time,mV,mA\n0,2700,0\n1.5,2700,0\n3,2690,-120\n4.5,2680,-120\n",
        "E (V),I (A),Time (s),Frequency (Hz),Zre (ohms),Zim (ohms)\n2.7,0,0,0,0,0\n2.7,0,1.5,0,0,0\n2.69,-0.12,3,0,0,0\n\
         2.68,-0.12,4.5,0,0,0\n",
        "time,Vin,V_cap,Icap\n0,5,2.7,0\n1.5,5,2.7,0\n3,5,2.69,-0.12\n4.5,5,2.68,-0.12\n",
        "No,Time,Step,Voltage,Cycle,Current,Flag\n-,ms,-,mV,[-],mA,-\n1,0,1,2700,1,0,0\n2,1500,1,2700,1,0,0\n\
         3,3000,2,2690,1,-120,0\n4,4500,2,2680,1,-120,0\n",
        "Time (hours:minutes:seconds),V,A\n0:00:00,2.7,0\n0:00:01.5,2.7,0\n0:00:03,2.69,-0.12\n0:00:04.5,2.68,-0.12\n",
        "Time,Voltage,Current\nh:min:s,mV,\n0:00:00,2700,0\n0:00:01.5,2700,0\n0:00:03,2690,-0.12\n0:00:04.5,2680,-0.12\n",
        "t_s,bank_V,load_mA\n0,2.7,0\n1.5,2.7,0\n3,2.69,-120\n4.5,2.68,-120\n",
        "\"Time\n(s)\",\"Voltage\n(V)\",\"Current\n(mA)\",Note\n0,2.7,0,\"a \"\"b\"\", c\n1,2,3\nd\"\n1.5,2.7,0,\n3,2.69,-120,\n\
         4.5,2.68,-120,\n",
        "Clock time,Test (Sec),Step (Sec),V,A\n10:00:00,0,0,2.7,0\n10:00:01,1.5,1.5,2.7,0\n10:00:03,3,1.5,2.69,-0.12\n\
         10:00:04,4.5,3,2.68,-0.12\n",
        "Step time (s),V,A\n0,2.7,0\n1.5,2.7,0\n3,2.69,-0.12\n1.5,2.68,-0.12\n",
        "time,V,A,Step name\n4.5,2.68,0.12,Discharge\n3,2.69,0.12,Discharge\n1.5,2.7,0,Rest\n0,2.7,0,Rest\n",
        "Step,time,V,A\nRest,0,2.7,0\nRest,1.5,2.7,0\nLoad,3,2.69,-0.12\nLoad,4.5,2.68,-0.12\nAverage,2.25,2.69,-0.06\n",
        "time,V,A\n0,2.7,0\n1.5,2.7,0\n3,2.69,-0.12\n4.5,2.68,-0.12\n9,10.77,-0.24\n",
        "time,V,A\n0,2.7,0\n1.5,2.7,0\n#N/A,2.7,0\n2,9.9E+37,0\n3,2.69,-0.12\n4.5,2.68,-0.12\n",
        "Sample rate,0.6666666666666667 Hz\nNo.,Volt (V),Current (A)\n1,2.7,0\n2,2.7,0\n3,2.69,-0.12\n4,2.68,-0.12\n",
    ] {
        reads_as(text, "", &ROWS);
    }
}

#[test]
fn a_unit_counts_wherever_it_stands_in_its_heading() {
    for headings in [
        "TimeMs,VoltageMv,CurrentMa",
        "Time-ms,Voltage-mV,Current-mA",
        "Time:ms,Voltage:mV,Current:mA",
        "Time {ms},Voltage <mV>,mA current",
        "time_ms_raw,voltage_mv_avg,current_ma_avg",
        "ms_time,mV_voltage,mA_current",
    ] {
        reads_as(&format!("{headings}\n0,2700,0\n1500,2700,0\n3000,2690,-120\n4500,2680,-120\n"), "", &ROWS);
    }
    reads_as("Timed,PV voltage,Current 500 mA shunt\n0,2.7,0\n1.5,2.7,0\n3,2.69,-0.12\n4.5,2.68,-0.12\n", "", &ROWS);
}

#[test]
fn a_factor_in_a_heading_is_refused_until_the_unit_is_stated() {
    let (sandbox, rows) = (Sandbox::new(), "\n0,2.7,0\n1.5,2.7,0\n3,2.69,-1200\n4.5,2.68,-1200\n");
    for current in [
        "Current x10000 (A)",
        "Current (A) x 10000",
        "Current (A*10000)",
        "current_x10",
        "Ix10 (mA)",
        "Current 10x",
        "I×10⁴ (A)",
        "I × 10⁻⁴ / A",
        "10^4 I/A",
        "I (10^-4 A)",
        "Current/1e-4A",
        "Current (E-4 A)",
        "Current (mA/10)",
        "I [0.1 mA]",
        "Current\ns,V,10^-4 A",
        "Current\ns,V,x10000",
        "Current\ns,V,100uA",
    ] {
        let text = format!("Time,Voltage,{current}{rows}");
        sandbox.write("t.csv", &text).fails("read t.csv", 2, &["factor", "--units current="]);
        sandbox.fails("read t.csv --columns current=3", 2, &["factor"]);
        reads_as(&text, "--units current=0.1mA", &ROWS);
    }
    let counts = "Time x10,Voltage x100,Current x100\n0,270,0\n15,270,0\n30,269,-12\n45,268,-12\n";
    sandbox.write("t.csv", counts).fails("read t.csv --units voltage=10mV,current=10mA", 2, &["--units time="]);
    reads_as(counts, "--units time=100ms,voltage=10mV,current=1e-2A", &ROWS);
    let counts = "Time,Voltage,Current\ns,10 mV,0.01 A\n0,270,0\n1.5,270,0\n3,269,-12\n4.5,268,-12\n";
    sandbox.write("t.csv", counts).fails("read t.csv --units voltage=10mV", 2, &["--units current="]);
    reads_as(counts, "--units voltage=10mV,current=10mA", &ROWS);
    sandbox.fails("read t.csv --units time=0s", 2, &["not a unit of time"]);
    sandbox.write("z.csv", "f,Z' x1000 (Ohm),Z''\n3,20,-1\n2,25,-10\n1,28,-80\n").fails("read z.csv", 2, &["factor"]);
    sandbox.write("p.csv", "time,Current x10\n0,1\n1,1\n").fails(
        "simulate maxwell-25f --profile p.csv",
        2,
        &["factor"],
    );
}

#[test]
fn a_temperature_with_a_factor_is_left_out_with_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "t,V,A,Temperature x10\n0,2.7,0,150\n1,2.6,-1,150\n2,2.5,-1,150\n");
    let read = sandbox.ok("read t.csv --json");
    assert!(read.json()["temperature"].is_null() && read.stderr.contains("--units temperature="), "{}", read.stdout);
    close(sandbox.ok("read t.csv --json --units temperature=0.1C").number("/temperature"), 15.0, 1e-12);
}

#[test]
fn numbers_that_label_a_column_are_no_factor() {
    for voltage in [
        "Voltage aux10 (V)",
        "Voltage 2x100F (V)",
        "Voltage 2 x 10 F (V)",
        "Voltage (V) 10x probe",
        "Voltage (V) / 100 mA",
        "Voltage (10 V) [V]",
        "Voltage 2024/10 (V)",
    ] {
        reads_as(&format!("t,{voltage},A\n0,2.7,0\n1.5,2.7,0\n3,2.69,-0.12\n4.5,2.68,-0.12\n"), "", &ROWS);
    }
    let clocked = "Time,V,I\n10:00:00,2.7 V,10 mA\n10:00:01,2.8 V,10 mA\n10:00:02,2.9 V,10 mA\n";
    reads_as(clocked, "", &[[36_000.0, 2.7, 0.01], [36_001.0, 2.8, 0.01], [36_002.0, 2.9, 0.01]]);
}

#[test]
fn a_label_states_its_whole_number_or_none() {
    let table = |label: &str| format!("t;Voltage (V) at {label}\n1;0,1\n2;0,2\n3;0,3\n");
    let log = |current| [[1.0, 0.1, current], [2.0, 0.2, current], [3.0, 0.3, current]];
    reads_as(&table("0,5 mA"), "", &log(0.5e-3));
    reads_as(&table("5x10^-3 A"), "", &log(f64::NAN));
    reads_as(&table("1/2 A"), "", &log(f64::NAN));
}

#[test]
fn a_column_without_numbers_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "t,V,I (A)\n0,2.7,\n1,2.6,\n2,2.5,\n").fails("read t.csv", 2, &["`I (A)` is unreadable"]);
    sandbox.write("z.csv", "f,Zre,Zim\n3,-,-1\n2,-,-10\n1,-,-80\n").fails("read z.csv", 2, &["`Zre` is unreadable"]);
}

#[test]
fn a_missing_voltage_is_not_blamed_on_the_time() {
    let table = "time,probe,current\n0,2.7,0\n1,2.6,-1\n2,2.5,-1\n";
    Sandbox::new().write("t.csv", table).fails("read t.csv", 2, &["no voltage column", "--columns"]);
}

#[test]
fn dates_count_from_the_first_row() {
    let decay = [[0.0, 2.7, 0.0], [43_200.0, 2.6, 0.0], [216_000.0, 2.5, 0.0]];
    for text in [
        "Date/time,V,A\n45000.25,2.7,0\n45000.75,2.6,0\n45002.75,2.5,0\n",
        "Date,Time,V,A\n2025-01-30,06:00:00,2.7,0\n2025-01-30,18:00:00,2.6,0\n2025-02-01,18:00:00,2.5,0\n",
        "stamp time,V,A\n1700000000000,2.7,0\n1700043200000,2.6,0\n1700216000000,2.5,0\n",
    ] {
        reads_as(text, "", &decay);
    }
    let minutes: String = (0..4).map(|k| format!("{},2.7,0\n", 45_000.5 + f64::from(k) / 1440.0)).collect();
    reads_as(&format!("Time,V,A\n{minutes}"), "", &[0.0, 60.0, 120.0, 180.0].map(|time| [time, 2.7, 0.0]));
    // A step that ends late in a day's worth of seconds is no midnight.
    let steps = "Step Time,V,A\n0:00:00,2.7,0\n23:10:00,2.6,0\n0:00:05,2.5,0\n";
    reads_as(steps, "", &[[0.0, 2.7, 0.0], [83_400.0, 2.6, 0.0], [83_405.0, 2.5, 0.0]]);
}

#[test]
fn rows_without_time_get_it_from_an_interval_or_a_scan_rate() {
    let (sandbox, unknown) = (Sandbox::new(), f64::NAN);
    let readings = [[0.0, 2.5, unknown], [0.2, 2.4, unknown], [0.4, 2.3, unknown]];
    reads_as("Sample interval (ms):,200\nReading #,Reading\n1,2.5\n2,2.4\n3,2.3\n", "", &readings);
    reads_as("2.5\n2.4\n2.3\n", "--interval 200ms", &readings);
    reads_as("Interval: 5 s\nVoltage (V)\n2.5\n2.4\n2.3\n", "--interval 0.2", &readings);
    sandbox.write("t.csv", "Reading #,Reading\n1,2.5\n2,2.4\n3,2.3\n").fails("read t.csv", 2, &["--interval"]);
    let table = "E (V),I (mA)\n0,0\n0.1,1\n0.2,1\n0.3,1\n0.2,-1\n0,-1\n";
    let sweep = [
        [0.0, 0.0, 0.0],
        [5.0, 0.1, 1e-3],
        [10.0, 0.2, 1e-3],
        [15.0, 0.3, 1e-3],
        [20.0, 0.2, -1e-3],
        [30.0, 0.0, -1e-3],
    ];
    reads_as(&format!("Sweep rate: 20 mV s-1\nSample Interval (V) = 0.1\n{table}"), "", &sweep);
    reads_as(table, "--scan-rate 1.2V/min", &sweep);
    sandbox.write("t.csv", format!("Scan rate: 20\n{table}")).fails("read t.csv", 2, &["--scan-rate"]);
}

#[test]
fn logs_side_by_side_are_read_each_to_its_own_end() {
    let first = [[1.0, 0.1, 1e-3], [2.0, 0.2, 1e-3], [3.0, 0.3, 1e-3]];
    let second = [[1.0, 0.5, 2e-3], [2.0, 0.6, 2e-3], [3.0, 0.7, 2e-3], [4.0, 0.8, 2e-3]];
    let rows = "1,0.1,1,0.5\n2,0.2,2,0.6\n3,0.3,3,0.7\n,,4,0.8\n";
    for (text, currents) in [
        (format!("t (s),V (V),t (s),V (V)\n{rows}"), "--current 1mA,2mA"),
        (format!("Curve 1,,Curve 2,\ns,V,s,V\n{rows}"), "--current 1mA,2mA"),
        (format!("s,V,s,V\n{rows}"), "--current 1mA,2mA"),
        (format!("t1,V1,t2,V2\n{rows}"), "--current 1mA,2mA"),
        (format!("1 mA,,0.002 A,\nTime,Voltage,Time.1,Voltage.1\n{rows}"), ""),
        (format!("Time/s,E/V,,\n,1mA,,2mA\n{}", rows.replace(",,", "--,--,")), ""),
        ("time (s),V @ 1 mA,V @ 2 mA\n1,0.1,0.5\n2,0.2,0.6\n3,0.3,0.7\n4,,0.8\n".into(), ""),
    ] {
        reads_as(&text, currents, &[&first[..], &second].concat());
        reads_as(&text, &format!("--sweep 2 {currents}"), &second);
    }
    reads_as(&format!("a,b,c,d\n{rows}"), "--columns time=1,voltage=2 --current 1mA", &first);
    // A current for each gram is none, without the mass.
    let said =
        reads_as(&format!("1 A/g,,2 A g-1,\nt,V,t,V\n{rows}"), "--sweep 2", &second.map(|[t, v, _]| [t, v, f64::NAN]));
    assert!(said.contains("--current"));
    reads_as("t,V,ADC (10 mA range)\n1,0.1,7\n2,0.2,7\n3,0.3,7\n", "", &first.map(|[t, v, _]| [t, v, f64::NAN]));
    Sandbox::new().write("t.csv", format!("t,V,t,V\n{rows}")).fails("read t.csv --current 1,2,3", 2, &["one for each"]);
}

#[test]
fn capitals_are_milli_in_spectra_and_profiles_too() {
    let sandbox = Sandbox::new();
    reads_as(
        "F (HZ),ZRE (MOHM),ZIMG (MOHM)\n10,20,-1\n1,25,-10\n0.1,28,-100\n",
        "",
        &[[10.0, 0.02, -1e-3], [1.0, 0.025, -0.01], [0.1, 0.028, -0.1]],
    );
    sandbox.write("z.csv", "F (MHZ),ZRE,ZIM\n10,20,-1\n1,25,-10\n0.1,28,-100\n").fails(
        "read z.csv",
        2,
        &["MHZ", "--units"],
    );
    sandbox.ok("new --capacitance 1 --esr 1 --voltage 3 -o rc.toml");
    sandbox.write("p.csv", "TIME (S),CURRENT (MA)\n0,100\n2,100\n");
    close(sandbox.ok("simulate rc.toml --profile p.csv --json").number("/voltage"), 0.3, 1e-9);
}

#[test]
fn a_line_of_units_holds_where_the_values_tell_the_columns() {
    let spectrum = [[1e3, 0.02, -1e-4], [100.0, 0.021, -1e-3], [10.0, 0.025, -0.01], [1.0, 0.028, -0.1]];
    reads_as("kHz,mOhm,mOhm\n1,20,-0.1\n0.1,21,-1\n0.01,25,-10\n0.001,28,-100\n", "", &spectrum);
}

#[test]
fn logarithms_are_not_taken_for_the_values() {
    let (sandbox, rows) = (Sandbox::new(), "\n3,20,-1\n2,25,-10\n1,28,-80\n");
    for (headings, named) in [
        ("log Frequency (Hz),Z' (Ohm),Z'' (Ohm)", "`log Frequency (Hz)`"),
        ("Frequency,Magnitude dB,Phase", "`Magnitude dB`"),
        ("f,Z,Phase\nHz,dB,deg", "`Z`"),
        ("f/Hz,log(|Z|/ohm),Phase/deg", "`log(|Z|/ohm)`"),
    ] {
        sandbox.write("t.csv", format!("{headings}{rows}")).fails("read t.csv", 2, &[named, "logarithms"]);
    }
    let plain = [[3.0, 20.0, -1.0], [2.0, 25.0, -10.0], [1.0, 28.0, -80.0]];
    reads_as(&format!("Log sweep (Hz),Re,Im{rows}"), "--columns frequency=1", &plain);
    reads_as("log f,f,Re,Im\n0.48,3,20,-1\n0.3,2,25,-10\n0,1,28,-80\n", "", &plain);
}

#[test]
fn chinese_and_japanese_code_pages_are_told_by_their_headings() {
    let rows = b"\n0,2.7,0\n1.5,2.7,0\n3,2.69,-120\n4.5,2.68,-120\n";
    // Time, voltage and current, in GBK and in Shift JIS.
    for headings in [
        b"\xca\xb1\xbc\xe4/s,\xb5\xe7\xd1\xb9/V,\xb5\xe7\xc1\xf7/mA",
        b"\x8e\x9e\x8a\xd4/s,\x93\x64\x88\xb3/V,\x93\x64\x97\xac/mA",
    ] {
        let read = Sandbox::new().write("t.csv", [&headings[..], rows].concat()).ok("read t.csv");
        assert!(read.rows() == ROWS && read.stderr.contains("= `时间/s`") != read.stderr.contains("= `時間/s`"));
    }
}

#[test]
fn accounting_formats_write_negative_numbers() {
    let sandbox = Sandbox::new();
    reads_as(
        "f,Re,Im\n10,2,(1)\n1,2.5,10-\n0.1,3,\"(1,000.5)\"\n",
        "",
        &[[10.0, 2.0, -1.0], [1.0, 2.5, -10.0], [0.1, 3.0, -1000.5]],
    );
    sandbox.ok("new --capacitance 10 --esr 0.1 --voltage 3 -o rc.toml");
    sandbox.write("p.csv", "time;current\n0;(1)\n2;(1)\n4;(1,500)\n");
    close(
        sandbox.ok("simulate rc.toml --initial 2 --profile p.csv --json").number("/voltage"),
        2.0 - 0.45 - 0.15,
        1e-9,
    );
}

#[test]
fn a_stretch_of_a_log_that_cannot_be_read_is_a_warning() {
    let warning = |current: fn(usize) -> &'static str| {
        let rows: String = (0..60).map(|k| format!("{k},{},{}\n", 1.0 + 0.01 * k as f64, current(k))).collect();
        let said = Sandbox::new().write("t.csv", format!("t (s),U (V),I (A)\n{rows}")).ok("read t.csv").stderr;
        said.lines().find(|line| line.starts_with("warning")).map(str::to_owned)
    };
    let said = warning(|k| if (20..35).contains(&k) { "over" } else { "1" }).unwrap();
    assert!(said.contains("`I (A)`") && said.contains("15 rows") && said.contains("row 21"), "{said}");
    assert_eq!(warning(|k| if k % 10 == 0 { "1" } else { "" }), None);
    assert_eq!(warning(|k| if k == 30 || k > 45 { "" } else { "1" }), None);
}

#[test]
fn damaged_rows_do_not_pass_for_the_end_of_a_table() {
    let (sandbox, run) = (Sandbox::new(), "simulate maxwell-25f --profile p.csv --json");
    let start = "time,current\n0,1\n1,1\n2,1\n";
    for damaged in ["3,5?\n4,1e\n", "3,#DIV/0!\nEnd\n", "3,5?\n4,1\n"] {
        sandbox.write("p.csv", format!("{start}{damaged}")).fails(run, 2, &["line 5 is not a row of numbers"]);
    }
    for below in ["End of data\n", "3,\n4,\n", "Operator,A. N.\n"] {
        close(sandbox.write("p.csv", format!("{start}{below}")).ok(run).number("/time"), 2.0, 1e-12);
    }
    let kept = [[0.0, 2.0, -1.0], [1.0, 1.9, -1.0], [2.0, 1.8, -1.0]];
    assert!(reads_as("t,V\n0,2\n1,1.9\n2,1.8\n3,1.7.\n", "--current 1", &kept).contains("line 5"));
}

#[test]
fn what_no_cell_could_have_is_doubted_by_its_heading() {
    let sandbox = Sandbox::new();
    for (text, heading) in [
        ("t (s),u_volts,I (A)\n0,2500,0\n1,2400,-1\n2,2300,-1\n", "`u_volts`"),
        ("t (s),U (mV),I (A)\n0,2.5,0\n1,2.4,-1\n2,2.3,-1\n", "`U (mV)`"),
        ("t (s),U (V),I (A)\n0,2.5,0\n1,2.4,-50000\n2,2.3,-50000\n", "`I (A)`"),
        ("t (s),U (V),Current (A/g)\n0,2.5,0\n1,2.4,-1\n2,2.3,-1\n", "`Current (A/g)`"),
        ("t (s),U (V),I (A),Temp\n0,2.5,0,298\n1,2.4,-1,298\n2,2.3,-1,299\n", "`Temp`"),
        ("f,Re (MΩ),Im (MΩ)\n10,20,-1\n1,25,-10\n0.1,28,-100\n", "`Re (MΩ)`"),
    ] {
        let said = sandbox.write("t.csv", text).ok("read t.csv").stderr;
        assert!(said.lines().any(|line| line.starts_with("warning") && line.contains(heading)), "{said}");
    }
    let sound = sandbox.write("t.csv", "t (s),U (V),I (A)\n0,48,0\n1,47,-200\n2,46,-200\n").ok("read t.csv");
    assert!(!sound.stderr.contains("warning"));
}

/// A workbook of one sheet. Style 1 is a duration.
fn workbook(cells: &str) -> Vec<u8> {
    let relation = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let relations = |kind: &str, target: &str| {
        format!(r#"<Relationships><Relationship Id="r1" Type="{relation}/{kind}" Target="{target}"/></Relationships>"#)
    };
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, content) in [
        ("_rels/.rels", relations("officeDocument", "xl/workbook.xml")),
        ("xl/_rels/workbook.xml.rels", relations("worksheet", "worksheets/sheet1.xml")),
        (
            "xl/workbook.xml",
            format!(r#"<workbook xmlns:r="{relation}"><sheets><sheet name="A" r:id="r1"/></sheets></workbook>"#),
        ),
        (
            "xl/styles.xml",
            r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="46"/></cellXfs></styleSheet>"#.into(),
        ),
        ("xl/worksheets/sheet1.xml", format!("<worksheet><sheetData>{cells}</sheetData></worksheet>")),
    ] {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn a_profile_may_be_a_sheet_of_a_workbook() {
    let word = |text: &str| format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#);
    let row = |time: u32| format!("<row><c><v>{time}</v></c><c><v>2</v></c></row>");
    let sandbox = Sandbox::new();
    sandbox.write("p.xlsx", workbook(&format!("<row>{}{}</row>{}{}", word("time"), word("current"), row(0), row(5))));
    sandbox.ok("new --capacitance 10 --esr 0.1 --voltage 3 -o rc.toml");
    close(sandbox.ok("simulate rc.toml --profile p.xlsx --sheet A --json").number("/voltage"), 1.2, 1e-9);
    sandbox.fails("simulate rc.toml --profile p.xlsx --sheet B", 2, &["no such sheet"]);
}

#[test]
fn workbooks_keep_their_digits_and_never_panic() {
    let word = |at: &str, text: &str| format!(r#"<c r="{at}" t="inlineStr"><is><t>{text}</t></is></c>"#);
    let mut cells = format!(r#"<row r="1">{}{}</row>"#, word("A1", "Time"), word("B1", "Voltage"));
    for row in 2..6 {
        let (days, error) =
            (f64::from(row - 2) * 125e-6 / 86_400.0, ["#CALC!", "#N/A", "#SPILL!", "#BUSY!"][row as usize - 2]);
        cells += &format!(
            r#"<row r="{row}"><c r="A{row}" s="1"><v>{days:e}</v></c><c r="B{row}"><v>2.123456789012</v></c><c r="D{row}" t="e"><v>{error}</v></c></row>"#
        );
    }
    let sandbox = Sandbox::new();
    let rows = sandbox.write("t.xlsx", workbook(&cells)).ok("read t.xlsx").rows();
    assert_eq!((rows.len(), &rows[3][..2]), (4, &[375e-6, 2.123456789012][..]));
    let mut random = scspice_common::random::Random::new(3);
    let pieces =
        [r#" t="s""#, r#" s="99""#, "99999999999999999999", "<", ">", "\"", "ZZZZZZZZ", "-1", "é", r#" t="d""#, "0"];
    for _ in 0..1500 {
        let mut damaged = cells.clone();
        for _ in 0..2 {
            let at = damaged.floor_char_boundary(random.below(damaged.len()));
            damaged.insert_str(at, pieces[random.below(pieces.len())]);
        }
        sandbox.write("t.xlsx", workbook(&damaged));
        let read = scspice::Measurement::read(sandbox.path("t.xlsx"), &Default::default());
        assert!(read.is_ok() || read.is_err_and(|error| error.kind() == scspice::ErrorKind::Input));
    }
    sandbox.write("t.xlsx", workbook(r#"<row r="1"><c r="A1" t="s"><v>7</v></c></row>"#));
    assert!(!sandbox.fails("read t.xlsx", 2, &["damaged"]).stderr.contains("panicked"));
}

#[test]
fn row_numbers_are_told_from_whole_seconds_in_a_table_with_no_header() {
    let table = |row: &dyn Fn(f64) -> String| (0..40).map(|k| row(f64::from(k)) + "\n").collect::<String>();
    let rows = |row: &dyn Fn(f64) -> [f64; 3]| (0..40).map(|k| row(f64::from(k))).collect::<Vec<_>>();
    let discharge = rows(&|k| [0.25 * k, 2.5 - 0.02 * k, -0.5]);
    let numbered = table(&|k| format!("{},{},{}", k + 1.0, 0.25 * k, 2.5 - 0.02 * k));
    assert!(reads_as(&numbered, "--current 0.5", &discharge).contains("counts the rows"));
    reads_as(&table(&|k| format!("{k},{},{},-0.5", 0.25 * k, 2.5 - 0.02 * k)), "", &discharge);
    let ramp = table(&|k| format!("{k},{},0.5", 0.05 * k));
    assert!(!reads_as(&ramp, "", &rows(&|k| [k, 0.05 * k, 0.5])).contains("counts the rows"));
    let either = table(&|k| format!("{k},{},{}", 0.05 * k, 1.0 + 0.01 * k));
    Sandbox::new().write("t.csv", &either).fails("read t.csv", 2, &["time=1,voltage=2,current=3", "time=2,voltage=3"]);
    reads_as(&either, "--columns time=1,voltage=2,current=3", &rows(&|k| [k, 0.05 * k, 1.0 + 0.01 * k]));
}

#[test]
fn durations_in_a_profile_are_lengths_of_steps_unless_they_are_elapsed_time() {
    let sandbox = Sandbox::new();
    sandbox.ok("new --capacitance 1 --esr 0.1 --voltage 3 -o rc.toml");
    let run = "simulate rc.toml --initial 1 --profile p.csv --json";
    for (text, charge, are_steps) in [
        ("Step,Duration (s),Current (A)\n1,2,0.1\n2,3,0.2\n3,30,0\n", 0.8, true),
        ("Duration (min),Current (mA)\n1,10\n0.5,-10\n2,0\n", 0.3, true),
        ("Duration (s),Current (A)\n4,0.1\n4,0.1\n4,0\n", 0.8, true),
        ("Step,Duration (s),Current (A)\n1,0,0.1\n2,3,0.1\n3,3,0\n4,30,0\n", 0.3, false),
        ("Duration (s),Current (A)\n1,0.1\n2,0.1\n3,0\n4,0\n", 0.15, false),
    ] {
        for flag in ["", "--hold"].into_iter().filter(|flag| are_steps || flag.is_empty()) {
            let finished = sandbox.write("p.csv", text).ok(&format!("{run} {flag}"));
            close(finished.number("/voltage"), 1.0 + charge, 1e-6);
            assert_eq!(finished.stderr.contains("run as a step"), are_steps, "{text}");
        }
    }
    sandbox.write("p.csv", "Duration (s),Current (A)\n2,0.1\n3,0.1\n7,0\n").fails(run, 2, &["--columns time=1"]);
    close(sandbox.ok(&format!("{run} --columns time=1")).number("/voltage"), 1.0 + 0.3, 1e-6);
    sandbox.write("p.csv", "Duration (s),Current (A)\n2,0.1\n-3,0.1\n").fails(run, 2, &["line 3", "negative"]);
}

#[test]
fn an_absent_probe_in_fahrenheit_is_quoted_without_a_rounding_error() {
    let text =
        "time,V,A,Temperature (F)\n0,2.7,0,-196.6\n1.5,2.7,0,-196.6\n3,2.69,-0.12,-196.6\n4.5,2.68,-0.12,-196.6\n";
    assert!(Sandbox::new().write("t.csv", text).ok("read t.csv").stderr.contains("it is -127 C in every row"));
}
