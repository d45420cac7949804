//! Steps a cell under a program's own control: how long does a bank hold up a load that sheds power as it sags?

use scspice::{Cell, Model, Options};

fn main() -> Result<(), scspice::Error> {
    let mut options = Options::default();
    options.series = 4;
    let mut bank = Model::new(&Cell::load("maxwell-25f")?, &options)?.simulator(11.0)?;
    while bank.voltage() > 5.0 {
        let load = if bank.voltage() > 8.0 { 20.0 } else { 5.0 };
        bank.apply_power(-load, 0.1)?;
    }
    println!("held up for {:.1} s, with {:.0} J left", bank.time(), bank.stored_energy());
    Ok(())
}
