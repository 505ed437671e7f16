//! What only a powered panel shows: the real clock, and how long the bridge takes.

use super::Findings;
use crate::base::error::{ErrorKind, Result};
use crate::base::time::{in_ms, ms};
use crate::display::Display;
use crate::display::control::{Command, Control};
use crate::mode::bridge::Bridge;
use crate::panel::sequence::Window;
use crate::pattern::Picture;
use crate::power::Wire;
use crate::power::check::Verdict;

/// Runs one power cycle.
pub(crate) fn examine(found: &mut Findings, display: &mut Display) -> Result<()> {
    let lit = display
        .send(Command::Show { picture: Picture::load("info")?, mode: None })
        .and_then(|_| display.hold(Some(ms(1000)), None));
    match lit.and(display.send(Command::Off).map(drop)) {
        Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
        // A clock outside the limits gets its own finding.
        Err(error) if error.kind() == ErrorKind::Failed => {}
        outcome => found.unless("power", outcome).unwrap_or(()),
    }
    clock(found, display);
    let delays = display.board().delays;
    let sequence = display.panel().sequence;
    let room = |window: Window, used| window.max.unwrap_or_default().saturating_sub(used);
    delay(
        found,
        display,
        true,
        delays.signal_start,
        room(sequence.vcc_to_signal, sequence.vcc_rise.max.unwrap_or_default() + ms(2)),
    );
    delay(found, display, false, delays.signal_stop, room(sequence.signal_off_to_vcc_off, ms(2)));
    found.section("no interval of the power sequence failed", |found| {
        let broken =
            display.status().audit.into_iter().filter(|check| check.verdict == Verdict::Fail && check.unit == "ms");
        broken.for_each(|check| {
            found.add(
                "sequence",
                check.complaint(),
                "state the bridge's delays in the board file; `panelctl show --report DIR` draws the run",
            )
        });
    });
    Ok(())
}

fn clock(found: &mut Findings, display: &Display) {
    let mode = display.status().mode;
    let Some(rate) = display.rate() else {
        return found.unchecked.push("the real clock: there were no vblank timestamps".into());
    };
    let measured = format!("{:.3} MHz ({:.3} Hz)", rate.clock_mhz(&mode), rate.hz);
    if !rate.differs_from(&mode) {
        return found.checked.push(format!("the measured clock is {measured}, as asked"));
    }
    let outside =
        display.status().audit.iter().any(|check| check.unit.ends_with("Hz") && check.verdict == Verdict::Fail);
    let problem = format!(
        "the driver silently changed the clock: {} MHz was asked and {measured} measured, {} the panel's limits",
        mode.clock_mhz(),
        if outside { "outside" } else { "inside" }
    );
    let known = display.board().mode.bridge.as_deref().and_then(|name| Bridge::named(name).ok()?.clock_cure);
    let general = "`panelctl sweep` shows which clocks the board makes; put one in display.clock_mhz, or change the PLL's rate in the device tree";
    found.add("clock", problem, known.map_or(general.into(), |known| format!("{known}. {general}")));
}

fn delay(found: &mut Findings, display: &Display, start: bool, stated: Option<Window>, room: std::time::Duration) {
    let (verb, key) = if start { ("start", "signal_start_ms") } else { ("stop", "signal_stop_ms") };
    let edge = display.timeline().edges.iter().rfind(|edge| edge.wire == Wire::Signal && edge.level == start);
    let Some(took) =
        edge.filter(|_| !display.board().delays.converter).map(|edge| edge.when.late.since(edge.when.early))
    else {
        return found.unchecked.push(format!("how long the signal takes to {verb}"));
    };
    // A commit may return a frame after the signal has changed.
    let frame = display.status().mode.frame_time();
    let fits =
        stated.map_or(took <= room, |stated| took >= stated.min && stated.max.is_none_or(|max| took <= max + frame));
    if fits {
        return found.checked.push(format!("the commit to {verb} the signal takes {} ms", in_ms(took)));
    }
    let problem =
        format!("the commit to {verb} the signal takes {} ms, which the board file does not allow for", in_ms(took));
    let (min, max) = (in_ms(took.saturating_sub(frame)).floor(), in_ms(took).ceil() + 2);
    found.add("bridge-delay", problem, format!("name the bridge in display.bridge, or set display.{key} = {{ min = {min}, max = {max} }} and confirm it with an oscilloscope"));
}
