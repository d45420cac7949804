//! A cell's parameters, figures and time constants.

use crate::Description;
use scspice_cell::caveats;
use scspice_common::table::aligned;
use scspice_common::units::{engineering, plain, round_to_digits};
use scspice_report::tables;
use std::fmt;

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (cell, bias, temperature) = (&self.cell, self.bias, self.temperature);
        let rated = engineering(cell.rated_voltage(), "V");
        writeln!(f, "{}: {} model, rated {rated}", cell.name(), cell.model().core.kind())?;
        let about = [
            cell.source.clone(),
            caveats::coverage(cell),
            caveats::not_measured(cell),
            caveats::lack_of_leakage(cell).map(String::from),
        ];
        for paragraph in about.into_iter().flatten().chain(tables::service(cell)) {
            writeln!(f, "{}", textwrap::fill(&paragraph.replace(char::is_control, " "), 100))?;
        }
        writeln!(f, "\nParameters at {} and {temperature} C", engineering(bias, "V"))?;
        f.write_str(&aligned(&tables::parameters(cell, bias, temperature)))?;
        write!(f, "\nFigures\n{}", aligned(&tables::figures(cell, bias, temperature)))?;
        let times =
            Vec::from_iter(self.time_constants.iter().map(|(name, tau)| [name.clone(), engineering(*tau, "s")]));
        if !times.is_empty() {
            write!(f, "\nTime constants\n{}", aligned(&times))?;
        }
        let Some(function) = &self.fotf else { return Ok(()) };
        writeln!(f, "\nZ(s) = fotf(a, na, b, nb)")?;
        for (name, vector) in [("a ", &function.a), ("na", &function.na), ("b ", &function.b), ("nb", &function.nb)] {
            let numbers = Vec::from_iter(vector.iter().map(|&x| plain(round_to_digits(x, 6))));
            writeln!(f, "  {name} = [{}]", numbers.join(" "))?;
        }
        Ok(())
    }
}
