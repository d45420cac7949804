//! What a fit says of its data, its search and its result.

use crate::compare::{Score, assumed_temperature};
use crate::dataset::{Dataset, PreparedSpectrum};
use crate::estimate::{Estimate, Estimates};
use crate::kramers_kronig::Passive;
use crate::search::{PriorEffect, Search};
use crate::trial::Trial;
use scspice_cell::{Cell, Key, Role};
use scspice_common::Note;
use scspice_common::units::{engineering, percent, round_to_digits};
use scspice_measure::Measurement;

const MOST_CORRELATIONS: usize = 4;
/// A prior matters if it moves a prediction by this share of the rating.
const PRIOR_MATTERS: f64 = 1e-3;

pub fn of_data(measurements: &[&Measurement], data: &Dataset, rating_is_assumed: bool) -> Vec<Note> {
    let (mut notes, rating) = (Vec::new(), engineering(data.span.high, "V"));
    if rating_is_assumed {
        let text = format!("no rated voltage is stated, so {rating} is assumed");
        notes.push(Note::new(text).remedy("rated_voltage", "", "gives it"));
    }
    if let Some([_, highest]) = data.voltages().filter(|[_, high]| *high > 1.1 * data.span.high) {
        notes.push(Note::warning(format!(
            "the data reaches {}, well past the rated {rating}",
            engineering(highest, "V")
        )));
    }
    if let Some([lowest, _]) = data.voltages().filter(|[low, _]| *low < -0.1 * data.span.high) {
        let lowest = engineering(lowest, "V");
        notes.push(Note::warning(format!(
            "the data reaches {lowest}, and a cell's laws hold their edge value below 0 V"
        )));
    }
    if measurements.iter().any(|own| own.temperature.is_some()) {
        notes.extend(
            measurements.iter().filter(|own| own.temperature.is_none()).map(|own| assumed_temperature(&own.name)),
        );
    }
    for sweep in &data.sweeps {
        if sweep.stated_bias.is_none() && measurements.len() > 1 {
            let text = format!("{} states no bias, so half the rated voltage is assumed", sweep.name);
            notes.push(Note::new(text).remedy("bias", "", "gives it"));
        }
    }
    notes.extend(data.traces.iter().filter(|trace| trace.course.has_windows).map(|trace| {
        let name = &trace.name;
        Note::new(format!(
            "{name} is long and busy: all of its current drives the model, and its voltage is fitted in windows"
        ))
    }));
    notes
}

pub fn implausible_points(sweep: &PreparedSpectrum) -> Option<Note> {
    let outliers = Passive::fit(&sweep.points, true).outliers();
    let worst = outliers.iter().map(|outlier| outlier.1).reduce(f64::max)?;
    let frequency = |outlier: &(usize, f64)| engineering(sweep.points[outlier.0].frequency, "Hz");
    let stretch = |run: &[(usize, f64)]| match run {
        [first, .., last] => format!("{} to {}", frequency(first), frequency(last)),
        _ => frequency(&run[0]),
    };
    let stretches: Vec<String> = outliers.chunk_by(|a, b| b.0 - a.0 <= 3).map(stretch).collect();
    let text = format!(
        "{}: {} points fail the Kramers-Kronig test by up to {}, at {}. No passive linear cell gives them, and they are \
         fitted all the same",
        sweep.name,
        outliers.len(),
        percent(worst),
        stretches.join(", ")
    );
    Some(Note::warning(text).remedy("band", "", "leaves them out"))
}

pub fn of_search(search: &Search, best: &Trial, effects: &[PriorEffect]) -> Vec<Note> {
    let (evidence, mut notes) = (&search.evidence, Vec::new());
    let shift = |own: &PriorEffect| {
        let [shift, current] = [round_to_digits(own.shift, 2), round_to_digits(own.current, 2)];
        format!("at {} by {} rms", engineering(current, "A"), engineering(shift, "V"))
    };
    let moves = effects.iter().map(shift).collect::<Vec<_>>().join(", and ");
    let matters = effects.iter().any(|own| own.shift > PRIOR_MATTERS * search.goal.data.span.high);
    let is_slow = |key: Key| key.is_of_a_zarc() || key.role() != Role::Resistance;
    let has_slow_prior =
        best.template.model.parameters().iter().any(|(key, slot)| slot.prior.is_some() && is_slow(*key));
    if evidence.is_one_load {
        let prior = match has_slow_prior {
            true => format!(
                "so the slow part is kept near what carbon electrodes usually show. With a third of that to \
                 three times, a predicted discharge moves {moves}"
            ),
            false => "and this model has no slow part, so another current may be met less well".to_owned(),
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
    if !evidence.shows_resistance {
        notes.push(Note::warning(format!(
            "no log has a change of current, so the ESR is not measured; about {} is assumed. Add a rest, a reversal \
             or a spectrum",
            engineering(round_to_digits(evidence.sizes.resistance, 2), "Ohm")
        )));
    }
    for trace in search.goal.data.traces.iter().filter(|trace| trace.record.is_staircase) {
        // Half a step more or less of each row's charge looks like a resistance.
        let doubt = trace.shortest_time / (2.0 * evidence.sizes.capacitance);
        if doubt > 0.05 * evidence.sizes.resistance && !evidence.has_sweeps {
            let text = format!(
                "{}: each current is taken to have flowed for its whole step; if it moved smoothly, the ESR is about \
                 {} higher",
                trace.name,
                engineering(round_to_digits(doubt, 2), "Ohm")
            );
            notes.push(Note::warning(text).remedy("between_rows", "linear", "takes it so"));
        }
    }
    if best.template.model.leakage.is_some() && evidence.has_traces && !evidence.tells_loss_from_storage {
        notes.push(Note::warning(
            "a current that flows one way cannot tell leakage from a capacitance that grows with voltage; leakage \
             explains these logs more simply",
        ));
    }
    notes
}

pub fn of_result(cell: &Cell, estimates: &Estimates, scores: &[Score]) -> Vec<Note> {
    let listed = |what: &str, is: fn(&&Estimate) -> bool| {
        let names: Vec<&str> = estimates.parameters.iter().filter(is).map(|own| own.name.as_str()).collect();
        (!names.is_empty()).then(|| Note::warning(format!("{what}: {}", names.join(", "))))
    };
    let mut notes = Vec::from_iter(listed("on a bound", |own| own.on_bound));
    notes.extend(listed("not determined by the data", |own| own.undetermined));
    if !estimates.correlations.is_empty() {
        let pairs = estimates.correlations.iter().take(MOST_CORRELATIONS);
        let mut pairs: Vec<String> =
            pairs.map(|own| format!("{} with {} ({:+.3})", own.names[0], own.names[1], own.coefficient)).collect();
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
        let shown =
            |error: f64| if score.is_log() { engineering(round_to_digits(error, 3), "V") } else { percent(error) };
        let (name, error, threshold) = (&score.name, shown(score.rms), shown(score.threshold));
        let note = Note::warning(format!("the fit to {name} is poor: {error} rms, beyond {threshold}"));
        notes.push(match score.is_log() {
            true => note.remedy("start", "free", "helps if the cell had not settled"),
            false => note.remedy("band", "", "leaves out what is not the cell's"),
        });
    }
    notes
}
