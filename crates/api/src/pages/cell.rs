//! A cell's parameters, figures and time constants.

use crate::Description;
use crate::summary::{self, table};
use scspice_common::units::{engineering, plain, round_to_digits};
use std::fmt;

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (cell, bias, temperature) = (&self.cell, self.bias, self.temperature);
        let rated = engineering(cell.rated_voltage(), "V");
        writeln!(f, "{}: {} model, rated {rated}", cell.name(), cell.model().core.kind())?;
        let about = [cell.source.clone(), summary::coverage(cell), summary::lack_of_leakage(cell).map(String::from)];
        for paragraph in about.into_iter().flatten().chain(summary::service(cell)) {
            writeln!(f, "{}", textwrap::fill(&paragraph.replace(char::is_control, " "), 100))?;
        }
        writeln!(f, "\nParameters at {} and {temperature} C", engineering(bias, "V"))?;
        f.write_str(&table(&summary::parameters(cell, bias, temperature)))?;
        write!(f, "\nFigures\n{}", table(&summary::figures(cell, bias, temperature)))?;
        let times =
            Vec::from_iter(self.time_constants.iter().map(|(name, tau)| [name.clone(), engineering(*tau, "s")]));
        if !times.is_empty() {
            write!(f, "\nTime constants\n{}", table(&times))?;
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
