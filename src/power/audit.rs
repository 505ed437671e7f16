//! Judges edges, as they come, against the datasheet's windows. It takes the same memory for any length of run.

use std::time::Duration;

use super::check::{Check, Verdict};
use super::timeline::{Bracket, Edge};
use super::{Delays, Levels, Wire};
use crate::base::time::{Moment, in_ms};
use crate::panel::sequence::{Sequence, Window};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Rule {
    Rise,
    ToSignal,
    ToLight,
    AfterLight,
    ToCut,
    Fall,
    Off,
    Gap,
    Pins,
}

/// The last thing known about a wire. A level that was found has no edge.
#[derive(Clone, Copy, Default)]
struct Last {
    level: Option<bool>,
    edge: Option<Bracket>,
}

impl Last {
    fn rose(self) -> Option<Bracket> {
        self.edge.filter(|_| self.level == Some(true))
    }

    fn fell(self) -> Option<Bracket> {
        self.edge.filter(|_| self.level == Some(false))
    }

    fn is(self, level: bool) -> bool {
        self.level == Some(level)
    }
}

pub(crate) struct Audit {
    checks: [Check; 9],
    wires: [Last; 6],
    start: Moment,
    rise: Window,
    fall: Window,
    converter: bool,
    /// Whether the signal has run since Vcc rose, and the backlight since the signal did.
    had_signal: bool,
    had_light: bool,
    /// Whether the wires have been judged as they now stand.
    given_up: bool,
    /// The failures not yet taken by `take_violations`.
    fresh: Vec<String>,
}

fn millis(duration: Duration) -> f64 {
    in_ms(duration).to_f64()
}

fn shifted(edge: Bracket, by: Window) -> Bracket {
    Bracket { early: edge.early + by.min, late: edge.late + by.max.unwrap_or(by.min) }
}

impl Audit {
    pub fn new(limits: &Sequence, delays: &Delays, found: Levels, start: Moment) -> Self {
        let check =
            |key, name, window: Window| Check::new(key, name, "ms", Some(millis(window.min)), window.max.map(millis));
        let unknown = |window: Window| Window { min: Duration::ZERO, ..window };
        Self {
            checks: [
                check("vcc_rise", "Vcc rise (t1)", limits.vcc_rise),
                check("vcc_to_signal", "Vcc up to signal (t2)", limits.vcc_to_signal),
                check("signal_to_backlight", "signal to backlight on (t5)", limits.signal_to_backlight),
                check(
                    "backlight_off_to_signal_off",
                    "backlight off to signal off (t6)",
                    limits.backlight_off_to_signal_off,
                ),
                check("signal_off_to_vcc_off", "signal off to Vcc off (t3)", limits.signal_off_to_vcc_off),
                check("vcc_fall", "Vcc fall (t7)", limits.vcc_fall),
                check("off", "discharged to power-on (t4)", limits.off),
                check("signal_gap", "signal gone with Vcc on", unknown(limits.signal_off_to_vcc_off)),
                Check::new("pins", "option pins", "", None, None),
            ],
            wires: found.0.map(|level| Last { level, edge: None }),
            start,
            rise: delays.vcc_rise.unwrap_or(unknown(limits.vcc_rise)),
            fall: delays.vcc_fall.unwrap_or(unknown(limits.vcc_fall)),
            converter: delays.converter,
            had_signal: found.is_on(Wire::Signal),
            had_light: found.is_on(Wire::Backlight),
            given_up: false,
            fresh: Vec::new(),
        }
    }

    fn last(&self, wire: Wire) -> Last {
        self.wires[wire as usize]
    }

    pub fn push(&mut self, edge: Edge) {
        if self.last(edge.wire).is(edge.level) {
            return;
        }
        match (edge.wire, edge.level) {
            (Wire::Vcc, true) => self.vcc_rose(edge.when),
            (Wire::Vcc, false) => self.vcc_fell(edge.when),
            (Wire::Signal, true) => self.signal_rose(edge.when),
            (Wire::Signal, false) => self.signal_fell(edge.when),
            (Wire::Backlight, true) => self.light_rose(edge.when),
            (Wire::Backlight, false) => self.light_fell(edge.when),
            (pin, level) => self.pin_changed(pin, level),
        }
        self.wires[edge.wire as usize] = Last { level: Some(edge.level), edge: Some(edge.when) };
        self.given_up = false;
    }

    /// The power-down is over. An edge that is still missing would otherwise never be judged.
    pub fn given_up(&mut self) {
        if std::mem::replace(&mut self.given_up, true) {
            return;
        }
        let [vcc, signal, light] = [Wire::Vcc, Wire::Signal, Wire::Backlight].map(|wire| self.last(wire));
        for (rule, is_broken, how) in [
            (Rule::AfterLight, light.is(true) && signal.is(false), "the backlight stayed on without a signal"),
            (Rule::ToCut, signal.is(true) && vcc.is(false), "the signal went on running without Vcc"),
            (Rule::ToCut, vcc.is(true) && signal.is(false), "Vcc stayed on without a signal"),
        ] {
            if is_broken {
                self.broken(rule, how);
            }
        }
    }

    fn vcc_rose(&mut self, when: Bracket) {
        match self.last(Wire::Vcc).fell() {
            Some(fell) => self.interval(Rule::Off, shifted(fell, self.fall), when),
            // It was low when we first looked, and for who knows how long before.
            None => self.judge(
                Rule::Off,
                when.early.ms_after(shifted(Bracket::at(self.start), self.fall).late).to_f64(),
                f64::INFINITY,
            ),
        }
        let signal = self.last(Wire::Signal);
        if signal.is(true) {
            self.interval(Rule::ToSignal, shifted(when, self.rise), signal.edge.unwrap_or(Bracket::at(self.start)));
        }
        self.had_signal = signal.is(true);
    }

    fn vcc_fell(&mut self, when: Bracket) {
        match (self.had_signal, self.last(Wire::Signal).fell(), self.last(Wire::Vcc).rose()) {
            (true, Some(fell), _) => self.interval(Rule::ToCut, fell, when),
            // A power-up that was called off still must not leave the panel waiting too long.
            (false, _, Some(rose)) if self.is_too_long(Rule::ToSignal, shifted(rose, self.rise), when) => {
                self.interval(Rule::ToSignal, shifted(rose, self.rise), when);
            }
            _ => {}
        }
        if let Some(pin) = Wire::PINS.into_iter().find(|pin| self.last(*pin).is(true)) {
            self.broken(Rule::Pins, &format!("{} was high when Vcc fell", pin.label()));
        }
    }

    fn signal_rose(&mut self, when: Bracket) {
        let vcc = self.last(Wire::Vcc);
        match (self.had_signal, self.last(Wire::Signal).fell(), vcc.rose()) {
            (true, Some(fell), _) if vcc.is(true) => self.interval(Rule::Gap, fell, when),
            (false, _, Some(rose)) => self.interval(Rule::ToSignal, shifted(rose, self.rise), when),
            _ => {}
        }
        if self.last(Wire::Backlight).is(true) {
            self.broken(Rule::ToLight, "the backlight was on before the signal");
        }
        if let Some(changed) = [Wire::Stereo, Wire::LvdsFormat]
            .into_iter()
            .filter_map(|pin| self.last(pin).edge)
            .map(|edge| edge.late)
            .max()
        {
            self.checks[Rule::Pins as usize].judge(if changed <= when.early {
                Verdict::Pass
            } else {
                Verdict::NotProvable
            });
        }
        (self.had_signal, self.had_light) = (true, false);
    }

    fn signal_fell(&mut self, when: Bracket) {
        let (vcc, rose) = (self.last(Wire::Vcc), self.last(Wire::Signal).rose());
        if let Some(dark) = self
            .last(Wire::Backlight)
            .fell()
            .filter(|dark| self.had_light && !vcc.fell().map_or(vcc.is(false), |cut| cut.late < dark.early))
        {
            self.interval(Rule::AfterLight, dark, when);
        }
        match (vcc.fell(), rose) {
            (Some(cut), rose) if rose.is_none_or(|rose| rose.early < cut.early) => {
                self.interval(Rule::ToCut, when, cut)
            }
            (_, Some(_)) if vcc.is(false) => self.broken(Rule::ToSignal, "the signal ran with Vcc off"),
            _ => {}
        }
    }

    fn light_rose(&mut self, when: Bracket) {
        let signal = self.last(Wire::Signal);
        match signal.rose() {
            Some(rose) if !self.had_light => self.interval(Rule::ToLight, rose, when),
            None if signal.is(false) => self.broken(Rule::ToLight, "the backlight came on without a signal"),
            _ => {}
        }
        self.had_light = true;
    }

    fn light_fell(&mut self, when: Bracket) {
        if let Some(fell) = self.last(Wire::Signal).fell() {
            self.interval(Rule::AfterLight, when, fell);
        }
    }

    fn pin_changed(&mut self, pin: Wire, level: bool) {
        if level && self.last(Wire::Vcc).is(false) {
            self.broken(Rule::Pins, &format!("{} rose with Vcc off", pin.label()));
        } else if pin != Wire::Eye
            && (self.last(Wire::Backlight).is(true) || (level && self.last(Wire::Signal).is(true)))
        {
            self.broken(Rule::Pins, &format!("{} changed under a running picture", pin.label()));
        }
    }

    fn is_too_long(&self, rule: Rule, from: Bracket, to: Bracket) -> bool {
        self.checks[rule as usize].max.is_some_and(|max| to.late.ms_after(from.early).to_f64() > max)
    }

    fn interval(&mut self, rule: Rule, from: Bracket, to: Bracket) {
        self.judge(rule, to.early.ms_after(from.late).to_f64(), to.late.ms_after(from.early).to_f64());
    }

    fn judge(&mut self, rule: Rule, low: f64, high: f64) {
        let check = &mut self.checks[rule as usize];
        // Behind a converter the signal's edges are the board file's word, not a measurement.
        let best = if self.converter && rule != Rule::Off { Verdict::NotProvable } else { Verdict::Pass };
        let verdict = Verdict::of(low, high, check.min, check.max).max(best);
        check.saw(low, high);
        check.judge(verdict);
        if verdict == Verdict::Fail {
            self.fresh.push(Check { low: Some(low), high: Some(high), ..check.clone() }.complaint());
        }
    }

    fn broken(&mut self, rule: Rule, how: &str) {
        let check = &mut self.checks[rule as usize];
        check.judge(Verdict::Fail);
        check.note = how.into();
        self.fresh.push(how.into());
    }

    /// The violations since the last call, in words.
    pub fn take_violations(&mut self) -> Vec<String> {
        std::mem::take(&mut self.fresh)
    }

    /// Drops the verdicts so far. The wires' history stays, so the next off time is still judged.
    pub fn forget(&mut self) {
        for check in &mut self.checks {
            *check = Check::new(&check.key, &check.name, &check.unit, check.min, check.max);
        }
    }

    pub fn checks(&self) -> Vec<Check> {
        use Rule::{AfterLight, Fall, Gap, Off, Pins, Rise, ToCut, ToLight, ToSignal};
        let explain = |(rule, check): (Rule, &Check)| {
            let needs = if matches!(rule, ToLight | AfterLight) { Wire::Backlight } else { Wire::Vcc };
            let note = match (rule, check.count) {
                (Gap | Pins, 0) => return None,
                _ if !check.note.is_empty() || check.verdict != Verdict::NotProvable => check.note.clone(),
                (Rise | Fall, _) => "the board's own; it takes an oscilloscope".into(),
                _ if self.last(needs).level.is_none() => {
                    format!("not controlled: the board has no {} line", needs.key())
                }
                (_, 0) => "did not occur".into(),
                _ if self.converter => "a converter's edges are stated, not measured".into(),
                _ => "the edge is only known to lie inside a slow call".into(),
            };
            Some(check.clone().noted(&note))
        };
        [Rise, ToSignal, ToLight, AfterLight, ToCut, Fall, Off, Gap, Pins]
            .into_iter()
            .zip(&self.checks)
            .filter_map(explain)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::time::ms;
    use crate::panel::Panel;

    /// Edges as wire, level and the two ends of the bracket in ms; M216H1's limits.
    fn verdicts(edges: &[(Wire, bool, u64, u64)]) -> Vec<(String, Verdict)> {
        let limits = Panel::load("M216H1-L03").unwrap().sequence;
        let mut audit = Audit::new(&limits, &Delays::default(), Levels([Some(false); 6]), Moment(0));
        for &(wire, level, early, late) in edges {
            audit.push(Edge {
                wire,
                level,
                when: Bracket { early: Moment(0) + ms(early), late: Moment(0) + ms(late) },
            });
        }
        let judged = audit.checks().into_iter().filter(|check| check.count > 0 && check.verdict != Verdict::Pass);
        judged.map(|check| (check.key, check.verdict)).collect()
    }

    const GOOD: [(Wire, bool, u64, u64); 7] = [
        (Wire::Vcc, true, 600, 600),
        (Wire::Signal, true, 610, 650),
        (Wire::Backlight, true, 1100, 1100),
        (Wire::Backlight, false, 2000, 2000),
        (Wire::Signal, false, 2090, 2100),
        (Wire::Vcc, false, 2140, 2140),
        (Wire::Vcc, true, 2740, 2740),
    ];

    #[test]
    fn a_run_on_every_limit_passes() {
        assert_eq!(verdicts(&GOOD), []);
    }

    #[test]
    fn each_limit_can_fail_and_a_straddling_bracket_proves_nothing() {
        for (index, early, late, key, verdict) in [
            (1, 610, 651, "vcc_to_signal", Verdict::NotProvable),
            (1, 605, 605, "vcc_to_signal", Verdict::NotProvable),
            (1, 661, 662, "vcc_to_signal", Verdict::Fail),
            (2, 1059, 1059, "signal_to_backlight", Verdict::Fail),
            (3, 2011, 2011, "backlight_off_to_signal_off", Verdict::Fail),
            (5, 2151, 2151, "signal_off_to_vcc_off", Verdict::Fail),
            (6, 2639, 2639, "off", Verdict::Fail),
            (6, 2700, 2700, "off", Verdict::NotProvable),
        ] {
            let mut edges = GOOD;
            (edges[index].2, edges[index].3) = (early, late);
            assert!(verdicts(&edges).contains(&(key.into(), verdict)), "{key}: {:?}", verdicts(&edges));
        }
    }

    #[test]
    fn edges_in_the_wrong_order_fail() {
        let [vcc, signal, light, dark, stop, cut, _] = GOOD;
        let moved = |edge: (Wire, bool, u64, u64), time| (edge.0, edge.1, time, time);
        for (edges, key) in [
            (vec![moved(signal, 590), vcc], "vcc_to_signal"),
            (vec![signal, stop], "vcc_to_signal"),
            (vec![vcc, cut], "vcc_to_signal"),
            (vec![vcc, light], "signal_to_backlight"),
            (vec![vcc, signal, light, stop, moved(dark, 2101)], "backlight_off_to_signal_off"),
            (vec![vcc, signal, moved(cut, 2080), stop], "signal_off_to_vcc_off"),
            (vec![vcc, signal, stop, moved(signal, 2151)], "signal_gap"),
            (vec![(Wire::LvdsFormat, true, 1, 1)], "pins"),
            (vec![vcc, signal, (Wire::Eye, true, 700, 700), stop, cut], "pins"),
            (vec![vcc, signal, light, (Wire::Stereo, true, 1200, 1200)], "pins"),
        ] {
            assert!(verdicts(&edges).contains(&(key.into(), Verdict::Fail)), "{key}: {:?}", verdicts(&edges));
        }
    }
}
