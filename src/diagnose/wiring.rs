//! Narrows the wiring faults down by what a person sees on the chart.

use crate::base::error::{Error, Result};
use crate::base::suggest;
use crate::link::{Cable, Fault};
use crate::pattern::wiring::{self, Chart, Frame, QUESTIONS, Question, Reading};
use crate::pattern::{Pattern, Stage};

/// The faults that still fit the answers, each with the reading that the link model gives it. `None` is a good link.
pub(crate) struct Interview {
    suspects: Vec<(Option<Fault>, Reading)>,
    numbers: Vec<String>,
    asked: usize,
}

impl Interview {
    pub fn new(panel: &Stage) -> Result<Self> {
        // A reading does not depend on the size, so a small chart will do.
        let stage = Stage { width: 768, height: 768, ..panel.clone() };
        let (chart, sent) =
            (Chart::new(&stage), Pattern::load("wiring")?.to_image(&stage)?.pixels().collect::<Vec<_>>());
        let read = |fault| {
            let mut pixels = sent.clone();
            Cable { mapping: stage.mapping, links: stage.links, fault }.carry(&mut pixels);
            (fault, chart.read(&Frame { width: stage.width, pixels: &pixels }))
        };
        let faults = [None].into_iter().chain(Fault::all(stage.mapping, stage.links).into_iter().map(Some));
        let numbers =
            (1..=stage.links).flat_map(|link| (0..stage.mapping.lanes()).map(move |lane| format!("{link}.{lane}")));
        Ok(Self { suspects: faults.map(read).collect(), numbers: numbers.collect(), asked: 0 })
    }

    /// The next question that can tell the suspects apart, and its place in a reading.
    pub fn question(&mut self) -> Option<(usize, Question)> {
        let tells = |index: &usize| {
            let mut answers = self.suspects.iter().filter_map(|(_, reading)| reading[*index].as_ref());
            answers.next().is_some_and(|first| answers.any(|other| other != first))
        };
        self.asked = (self.asked..QUESTIONS.len()).find(tells)?;
        Some((self.asked, QUESTIONS[self.asked]))
    }

    /// Takes an answer as typed: a word or its start, or a list of numbers.
    pub fn answer(&mut self, typed: &str) -> Result<()> {
        let (typed, choices) = (typed.trim().to_lowercase(), QUESTIONS[self.asked].choices);
        let answer = match choices.iter().filter(|choice| choice.starts_with(&typed)).collect::<Vec<_>>()[..] {
            [only] => (*only).into(),
            _ if choices.is_empty() => self.lanes(&typed)?,
            _ => return Err(Error::input(format!("answer {}", choices.join(" or ")))),
        };
        self.suspects.retain(|(_, reading)| reading[self.asked].as_ref().is_none_or(|expected| *expected == answer));
        self.asked += 1;
        Ok(())
    }

    fn lanes(&self, typed: &str) -> Result<String> {
        let words = typed.split([' ', ',', ';']).filter(|word| !word.is_empty() && !"none".starts_with(word));
        let known = |word: &str| {
            self.numbers
                .iter()
                .find(|number| *number == word)
                .cloned()
                .ok_or_else(|| suggest::unknown("number", word, self.numbers.iter().map(String::as_str)))
        };
        if typed.is_empty() {
            Err(Error::input("answer with numbers, or none"))
        } else {
            words.map(known).collect::<Result<_>>().map(wiring::list)
        }
    }

    pub fn suspects(&self) -> Vec<Option<Fault>> {
        self.suspects.iter().map(|(fault, _)| *fault).collect()
    }
}

/// What a person would read on a simulated panel's glass.
pub(crate) fn simulated_reading(stage: &Stage, fault: Option<Fault>) -> Result<Reading> {
    let pixels: Vec<_> = Pattern::load("wiring")?.to_image_through(stage, fault)?.pixels().collect();
    Ok(Chart::new(stage).read(&Frame { width: stage.width, pixels: &pixels }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::panel::Mapping;

    #[test]
    fn each_fault_reads_like_no_other_and_a_good_link_shows_no_label() {
        for (mapping, links) in [
            (Mapping::Vesa24, 1),
            (Mapping::Vesa24, 2),
            (Mapping::Vesa24, 4),
            (Mapping::Jeida24, 2),
            (Mapping::Jeida18, 1),
        ] {
            let suspects =
                Interview::new(&Stage { width: 0, height: 0, links, mapping, card: Vec::new() }).unwrap().suspects;
            assert_eq!(
                suspects[0].1.clone().map(Option::unwrap),
                ["chart", "neither", "none", "bright", "none", "red", "single"]
            );
            for (index, (fault, reading)) in suspects.iter().enumerate() {
                for (other, theirs) in &suspects[..index] {
                    let differs = reading
                        .iter()
                        .zip(theirs)
                        .any(|pair| matches!(pair, (Some(ours), Some(theirs)) if ours != theirs));
                    assert!(differs, "{mapping:?} on {links}: {fault:?} reads like {other:?}: {reading:?}");
                }
            }
        }
    }
}
