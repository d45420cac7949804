//! A PI current controller in Rust drives a buck converter in ngspice, with the native solver as the cell.

use scspice::{Cell, Cosim, Mode, Model, Options};

const DECK: &str = "buck under outside control
Vin in 0 5
Vgate gate 0 external
Shigh in sw gate 0 switch
Slow sw 0 0 gate switch
.model switch SW(RON=5m ROFF=1meg VT=0)
L1 sw cell 20u
X1 cell 0 kim-2600f V0=2
.tran 1u 4m uic
";
const PERIOD: f64 = 20e-6;
const WANTED: f64 = 10.0;

fn main() -> Result<(), scspice::Error> {
    let model = Model::new(&Cell::load("kim-2600f")?, &Options::default())?;
    let (mut is_on, mut duty, mut integral, mut valley) = (false, 0.0, 0.4, 0.0);
    let cosim = Cosim::new(&model).deck(DECK).mode(Mode::Live).controller(PERIOD, |control| {
        is_on = !is_on;
        if is_on {
            valley = control.cell_current();
            integral += 0.002 * (WANTED - valley);
            duty = (integral + 0.05 * (WANTED - valley)).clamp(0.05, 0.95);
        }
        control.set("Vgate", if is_on { 1.0 } else { -1.0 });
        control.call_again_after(PERIOD * if is_on { duty } else { 1.0 - duty });
    });
    let outcome = cosim.run()?;
    println!("valley current {valley:.2} A, loss in the cell {:.1} uJ", 1e6 * outcome.runs[0].figures[0].loss);
    assert!(outcome.passed && (valley - WANTED).abs() < 0.05);
    Ok(())
}
