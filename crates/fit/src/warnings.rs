//! What a fit says of its data, its search and its result.

use crate::compare::{Score, assumed_temperature};
use crate::dataset::{Dataset, PreparedSpectrum};
use crate::estimate::{Estimate, Estimates};
use crate::kramers_kronig::{self, Outlier};
use crate::search::{PriorEffect, Search};
use crate::trial::Trial;
use scspice_cell::{Cell, Key, Role};
use scspice_common::Note;
use scspice_common::units::{engineering, percent, round_to_digits};
use scspice_measure::Measurement;

const MAX_CORRELATIONS: usize = 4;
/// A prior matters if it moves a prediction by this share of the rating.
const PRIOR_MATTERS: f64 = 1e-3;

pub fn of_data(measurements: &[&Measurement], data: &Dataset, rating_is_assumed: bool) -> Vec<Note> {
    let (mut notes, rating) = (Vec::new(), engineering(data.span.high, "V"));
    if rating_is_assumed {
        let text = format!("no rated voltage is stated, so {rating} is assumed");
        notes.push(Note::new(text).remedy("rated_voltage", "", "gives it"));
    }
    if let Some([_, highest]) = data.voltage_range().filter(|[_, high]| *high > 1.1 * data.span.high) {
        notes.push(Note::warning(format!(
            "the data reaches {}, well past the rated {rating}",
            engineering(highest, "V")
        )));
    }
    if let Some([lowest, _]) = data.voltage_range().filter(|[low, _]| *low < -0.1 * data.span.high) {
        let lowest = engineering(lowest, "V");
        notes.push(Note::warning(format!(
            "the data reaches {lowest}, and a cell's laws hold their edge value below 0 V"
        )));
    }
    if measurements.iter().any(|measurement| measurement.temperature.is_some()) {
        notes.extend(
            measurements
                .iter()
                .filter(|measurement| measurement.temperature.is_none())
                .map(|measurement| assumed_temperature(&measurement.name)),
        );
    }
    for spectrum in &data.spectra {
        if spectrum.stated_bias.is_none() && measurements.len() > 1 {
            let text = format!("{} states no bias, so half the rated voltage is assumed", spectrum.name);
            notes.push(Note::new(text).remedy("bias", "", "gives it"));
        }
    }
    notes.extend(data.logs.iter().filter(|log| log.binned.has_windows).map(|log| {
        let name = &log.name;
        Note::new(format!(
            "{name} is long and busy: all of it drives the model, and the model's response is fitted in windows"
        ))
    }));
    notes
}

pub fn implausible_points(spectrum: &PreparedSpectrum) -> Option<Note> {
    let outliers = kramers_kronig::outliers(&spectrum.points);
    let worst = outliers.iter().map(|outlier| outlier.error).reduce(f64::max)?;
    let frequency = |outlier: &Outlier| engineering(spectrum.points[outlier.index].frequency, "Hz");
    let stretch = |run: &[Outlier]| match run {
        [first, .., last] => format!("{} to {}", frequency(first), frequency(last)),
        _ => frequency(&run[0]),
    };
    let stretches: Vec<String> = outliers.chunk_by(|a, b| b.index - a.index <= 3).map(stretch).collect();
    let text = format!(
        "{}: {} points fail the Kramers-Kronig test by up to {}, at {}. No passive linear cell gives them, and they are \
         fitted all the same",
        spectrum.name,
        outliers.len(),
        percent(worst),
        stretches.join(", ")
    );
    Some(Note::warning(text).remedy("band", "", "leaves them out"))
}

pub fn of_search(search: &Search, best: &Trial, effects: &[PriorEffect]) -> Vec<Note> {
    let (features, mut notes) = (&search.features, Vec::new());
    let shift = |effect: &PriorEffect| {
        let [shift, current] = [round_to_digits(effect.shift, 2), round_to_digits(effect.current, 2)];
        format!("at {} by {} rms", engineering(current, "A"), engineering(shift, "V"))
    };
    let moves = effects.iter().map(shift).collect::<Vec<_>>().join(", and ");
    let matters = effects.iter().any(|effect| effect.shift > PRIOR_MATTERS * search.target.data.span.high);
    let is_slow = |key: Key| key.is_in_zarc() || key.role() != Role::Resistance;
    let has_slow_prior =
        best.template.model.parameters().iter().any(|(key, parameter)| parameter.prior.is_some() && is_slow(*key));
    if features.is_single_load {
        let prior = if has_slow_prior {
            format!(
                "so the slow part is kept near what carbon electrodes usually show. With a third of that to \
                 three times, a predicted discharge moves {moves}"
            )
        } else {
            "and this model has no slow part, so another current may be met less well".to_owned()
        };
        notes.push(Note::warning(format!(
            "one constant current cannot tell slow resistance from capacitance, {prior}. Add a log at another current, \
             or with a rest"
        )));
    } else if matters {
        notes.push(Note::warning(format!(
            "priors hold what the logs hardly see. With a third of what they expect to three times, a predicted \
             discharge moves {moves}"
        )));
    }
    for log in search.target.data.logs.iter().filter(|log| log.record.is_staircase) {
        // Half a step more or less of each row's charge looks like a resistance.
        let doubt = log.shortest_time / (2.0 * features.scales.capacitance);
        if doubt <= 0.05 * features.scales.resistance || features.has_spectra {
            continue;
        }
        if log.record.is_voltage_driven_throughout() {
            notes.push(Note::new(format!(
                "{}: the sweep is taken as smooth. If the instrument stepped the voltage, and read the current only at \
                 the end of each step, it missed charge and the true capacitance is higher",
                log.name
            )));
        } else if features.shows_resistance {
            let text = format!(
                "{}: each current is taken to have flowed for its whole step; if it moved smoothly, the ESR is about \
                 {} higher",
                log.name,
                engineering(round_to_digits(doubt, 2), "Ohm")
            );
            notes.push(Note::warning(text).remedy("between_rows", "linear", "takes it so"));
        }
    }
    if best.template.model.leakage.is_some() && features.has_logs && !features.separates_loss_from_storage {
        notes.push(Note::warning(
            "a current that flows one way cannot tell leakage from a capacitance that grows with voltage; leakage \
             explains these logs more simply",
        ));
    }
    notes
}

pub fn of_result(cell: &Cell, estimates: &Estimates, scores: &[Score]) -> Vec<Note> {
    let listed = |what: &str, is: fn(&&Estimate) -> bool| {
        let names: Vec<&str> = estimates.parameters.iter().filter(is).map(|estimate| estimate.name.as_str()).collect();
        (!names.is_empty()).then(|| Note::warning(format!("{what}: {}", names.join(", "))))
    };
    let mut notes = Vec::from_iter(listed("on a bound", |estimate| estimate.on_bound));
    notes.extend(listed("not determined by the data", |estimate| estimate.undetermined));
    if !estimates.correlations.is_empty() {
        let pairs = estimates.correlations.iter().take(MAX_CORRELATIONS);
        let mut pairs: Vec<String> =
            pairs.map(|pair| format!("{} with {} ({:+.3})", pair.names[0], pair.names[1], pair.coefficient)).collect();
        let more = estimates.correlations.len() - pairs.len();
        pairs.extend((more > 0).then(|| format!("and {more} more pair(s)")));
        notes.push(Note::warning(format!(
            "strongly correlated, so that each is known less well than both: {}",
            pairs.join(", ")
        )));
    }
    if cell.model().leakage.is_none() {
        notes.push(Note::new("the data shows no leakage, so the cell has none, and keeps its charge for ever"));
    }
    for score in scores.iter().filter(|score| score.is_poor()) {
        let (name, error, threshold) = (&score.name, score.in_words(score.rms), score.in_words(score.threshold));
        let advice = if score.is_log() {
            "Check in a plot that the current and the voltage are read right, and that the cell's past is as assumed"
        } else {
            "A plot shows at which frequencies, and whether those belong to the cell or to its leads"
        };
        notes.push(Note::warning(format!("the fit to {name} is poor: {error} rms, beyond {threshold}. {advice}")));
    }
    notes
}
