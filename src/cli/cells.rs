//! `cells`, `show` and `impedance`.

use super::flags::{self, Destination, Temperature, quantity};
use super::note;
use super::output::Output;
use crate::error::Result;
use crate::plot::charts::{self, Trace};
use crate::plot::{self, Stroke};
use crate::summary::{self, table};
use clap::Args;
use scspice_cell::units::{Unit, engineering, plain, round_to_digits};
use scspice_cell::{Band, Cell, FAST, REFERENCE_TEMPERATURE, SLOW, builtin};
use serde_json::{Map, json};
use std::io::Write;
use std::path::PathBuf;

#[derive(Args)]
pub struct List {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    destination: Destination,
}

impl List {
    pub fn run(self) -> Result<()> {
        let output = self.destination.open()?;
        if self.json {
            let entry = |cell: Cell| {
                let figures = cell.figures(cell.rated_voltage(), REFERENCE_TEMPERATURE);
                json!({
                    "name": cell.name(), "kind": cell.model().core.kind(), "rated_voltage": cell.rated_voltage(),
                    "capacitance": figures.capacitance, "esr": figures.esr, "source": cell.source,
                })
            };
            return output.finish_with_json(&builtin::all().map(entry).collect());
        }
        let rows: Vec<_> = builtin::all()
            .map(|cell| [cell.name().into(), cell.model().core.kind().into(), summary::rating(&cell)])
            .collect();
        output.finish_with(table(&rows).lines().map(|line| format!("{}\n", line.trim_start())).collect::<String>())
    }
}

#[derive(Args)]
pub struct Show {
    /// A cell file or a built-in name
    cell: PathBuf,
    /// The voltage at which figures are given [default: the rated voltage]
    #[arg(long, value_name = "V", value_parser = quantity(Unit::Volt), allow_hyphen_values = true)]
    bias: Option<f64>,
    #[command(flatten)]
    temperature: Temperature,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Print the cell file, to start your own from
    #[arg(long, conflicts_with = "json")]
    toml: bool,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    condition: flags::ConditionFlags,
}

impl Show {
    pub fn run(self) -> Result<()> {
        let cell = self.condition.load(&self.cell)?;
        let output = self.destination.open()?;
        if self.toml {
            return output.finish_with(cell.to_toml());
        }
        let (voltage, temperature) = (self.bias.unwrap_or(cell.rated_voltage()), self.temperature.or_usual(&cell));
        self.bias.into_iter().for_each(|bias| flags::note_extrapolation(&cell, bias));
        let (times, function) =
            (cell.time_constants(voltage, temperature), cell.transfer_function(voltage, temperature));
        if self.json {
            let values = cell
                .model()
                .parameters()
                .into_iter()
                .map(|(key, law)| (key.to_string(), json!(law.at(cell.span().clamp(voltage), temperature))));
            let mut all = json!({
                "name": cell.name(), "kind": cell.model().core.kind(), "rated_voltage": cell.rated_voltage(), "source": cell.source,
                "bias": voltage, "temperature": temperature, "parameters": values.collect::<Map<_, _>>(),
                "time_constants": times.into_iter().map(|(name, tau)| (name, json!(tau))).collect::<Map<_, _>>(), "fotf": function,
                "thermal": cell.thermal, "life": cell.life,
            });
            for (name, figure) in json!(cell.figures(voltage, temperature)).as_object().into_iter().flatten() {
                all[name] = figure.clone();
            }
            let beyond = [("esr", FAST), ("esr_low_frequency", SLOW)]
                .into_iter()
                .filter(|own| cell.is_extrapolated(own.1, voltage));
            all["extrapolated"] = beyond.map(|(name, _)| name).collect();
            return output.finish_with_json(&all);
        }
        let mut page = format!(
            "{}: {} model, rated {}\n",
            cell.name(),
            cell.model().core.kind(),
            engineering(cell.rated_voltage(), "V")
        );
        for paragraph in cell
            .source
            .iter()
            .cloned()
            .chain(summary::coverage(&cell))
            .chain(summary::lack_of_leakage(&cell).map(String::from))
            .chain(summary::service(&cell))
        {
            page += &(textwrap::fill(&paragraph.replace(char::is_control, " "), 100) + "\n");
        }
        page += &format!(
            "\nParameters at {} and {temperature} C\n{}",
            engineering(voltage, "V"),
            table(&summary::parameters(&cell, voltage, temperature))
        );
        page += &format!("\nFigures\n{}", table(&summary::figures(&cell, voltage, temperature)));
        let times: Vec<_> = times.into_iter().map(|(name, tau)| [name, engineering(tau, "s")]).collect();
        if !times.is_empty() {
            page += &format!("\nTime constants\n{}", table(&times));
        }
        if let Some(function) = function {
            page += "\nZ(s) = fotf(a, na, b, nb)\n";
            for (name, vector) in [("a ", function.a), ("na", function.na), ("b ", function.b), ("nb", function.nb)] {
                page += &format!(
                    "  {name} = [{}]\n",
                    vector.iter().map(|&x| plain(round_to_digits(x, 6))).collect::<Vec<_>>().join(" ")
                );
            }
        }
        output.finish_with(page)
    }
}

#[derive(Args)]
pub struct Impedance {
    /// A cell file or a built-in name
    cell: PathBuf,
    /// The voltage at which the cell has settled [default: half the rated voltage]
    #[arg(long, value_name = "V", value_parser = quantity(Unit::Volt), allow_hyphen_values = true)]
    bias: Option<f64>,
    /// The frequencies
    #[arg(long, value_name = "LOW..HIGH", default_value = "10uHz..100kHz")]
    band: Band,
    /// Points in each decade
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u16).range(1..=10_000))]
    points: u16,
    #[command(flatten)]
    temperature: Temperature,
    /// Also draw it
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    condition: flags::ConditionFlags,
}

impl Impedance {
    pub fn run(self) -> Result<()> {
        let cell = self.condition.load(&self.cell)?;
        let (mut output, plot) = (self.destination.open()?, Output::optional(&self.plot)?);
        let (bias, temperature) = (self.bias.unwrap_or(cell.rated_voltage() / 2.0), self.temperature.or_usual(&cell));
        if self.bias.is_none() && cell.follows_voltage() {
            note(format!("the bias is {}, half the rating; --bias changes that", engineering(bias, "V")));
        }
        flags::note_extrapolation(&cell, bias);
        let frequencies = self.band.frequencies(self.points.into());
        let is_beyond = |frequency: &f64| cell.is_extrapolated(*frequency, bias);
        for run in frequencies.chunk_by(|a, b| is_beyond(a) == is_beyond(b)).filter(|run| is_beyond(&run[0])) {
            let [low, high] = [run[0], run[run.len() - 1]].map(|frequency| engineering(frequency, "Hz"));
            note(format!(
                "{low} to {high} is extrapolated: nothing was measured there near {}",
                engineering(bias, "V")
            ));
        }
        let impedance = |frequency| cell.impedance(frequency, bias, temperature);
        if let Some(plot) = plot {
            let label = format!("{} at {}", cell.name(), engineering(bias, "V"));
            plot.finish_with(plot::sheet(&charts::spectra(&[Trace::of(
                label,
                Stroke::Solid,
                0,
                &self.band.frequencies(24),
                impedance,
            )]))?)?;
        }
        writeln!(output, "frequency,real,imag")?;
        for frequency in frequencies {
            output.row(&[frequency, impedance(frequency).re, impedance(frequency).im])?;
        }
        output.finish()
    }
}
