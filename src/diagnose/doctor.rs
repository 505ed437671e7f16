//! Everything that can be checked without powering the panel.

use std::path::Path;

use super::{Findings, LIVE_TREE, device_tree};
use crate::base::error::Result;
use crate::base::fixed::Fixed;
use crate::board::hardware::Scan;
use crate::board::linux::card::Card;
use crate::board::linux::dimmer::Dimmer;
use crate::board::linux::route::Route;
use crate::board::linux::{self, gpio, sysfs};
use crate::board::{Board, DimmerSpec};
use crate::mode::{Built, Mode, ModeRequest, margins};
use crate::panel::{Lamp, Panel};
use crate::power::{Levels, Wire};
use crate::{convert, display};

/// `tree` stands in for the live device tree.
pub(crate) fn examine(board: &Board, panel: &Panel, request: &ModeRequest, tree: Option<&Path>) -> Result<Findings> {
    let mut found = Findings::default();
    let live = Some(Path::new(LIVE_TREE)).filter(|live| board.simulator.is_none() && live.is_dir());
    let tree = tree.or(live).map(convert::load_tree).transpose()?;

    let board = &board.clone().with_bridge(request.bridge.as_deref())?;
    let built = found.unless("mode", display::plan(board, panel, request)).map(|(built, _)| built);
    let mode = built.as_ref().map(|built| built.mode);
    if let Some(Built { mode, warnings, forced }) = &built {
        found.section(
            format!(
                "the mode, {mode}, fits the panel{}",
                board.mode.bridge.as_ref().map(|name| format!(" and {name}")).unwrap_or_default()
            ),
            |found| {
                for (index, warning) in warnings.iter().enumerate() {
                    if *forced && index == 0 {
                        found.add("forced", warning, "leave out --force");
                    } else if margins::odd_porches(mode).as_ref() == Some(warning) {
                        found.add("odd-porches", warning, "correct the porches in the panel file, or name the bridge");
                    } else {
                        found.unchecked.push(format!("the mode, {mode}: {warning}"));
                    }
                }
            },
        );
        if panel.backlight.kind == Some(Lamp::Ccfl) {
            found.section("the inverter keeps away from the line rate", |found| inverter(found, board, panel, mode));
        }
    }
    match &tree {
        Some(tree) => found.section("the device tree matches the panel", |found| {
            device_tree::examine(found, tree, board, panel, mode.as_ref())
        }),
        None => found.unchecked.push("the device tree: there is none here (--device-tree FILE reads one)".into()),
    }

    let before = found.findings.len();
    let mut levels = Levels::default();
    if board.simulator.is_none() {
        levels = devices(&mut found, board, panel);
    }
    let blocked = found.findings[before..]
        .iter()
        .any(|finding| !["console", "kernel-panel", "backlight-early"].contains(&finding.key));
    match mode.filter(|_| !blocked).map(|mode| (mode, board.open(panel))) {
        None => found.unchecked.push("the test-only commit: cure the findings first".into()),
        Some((mode, opened)) => found.section("the driver accepts the mode in a test-only commit", |found| {
            let Some(mut hardware) = found.unless("device", opened) else { return };
            found.unless("commit", hardware.prepare(&mode));
            levels = hardware.levels().unwrap_or(levels);
            levels.set(Wire::Signal, matches!(hardware.scan(), Ok(Scan::Running(_))));
            if levels.get(Wire::Backlight).is_none() {
                let problem = "nothing in the board file switches the backlight, so it is lit before the picture";
                found.add(
                    "backlight-early",
                    problem,
                    "name its enable line as gpio.backlight, or its dimmer under [backlight]",
                );
            }
            found
                .unchecked
                .extend(levels.get(Wire::Vcc).is_none().then(|| "Vcc's order: the board file has no gpio.vcc".into()));
        }),
    }
    state(&mut found, &levels);
    Ok(found)
}

/// Returns the levels that could be read.
fn devices(found: &mut Findings, board: &Board, panel: &Panel) -> Levels {
    let mut levels = Levels::default();
    if let Some((card, connector)) = found.unless("device", Card::find(&board.output)) {
        found.section(
            format!("{} ({}) can be opened, and nobody else is DRM master", card.path.display(), card.driver()),
            |found| {
                found.unless("master", card.become_master());
                let active =
                    found.unless("device", Route::find(&card, &connector).and_then(|route| route.is_active(&card)));
                active.into_iter().for_each(|active| levels.set(Wire::Signal, active));
            },
        );
        found.section("the kernel's console leaves the display alone", |found| {
            if linux::has_console(&card) {
                found.add("console", linux::CONSOLE_HAZARD, linux::CONSOLE_CURE);
            }
        });
    }
    found.section("the GPIO lines exist and are free", |found| {
        let survey = gpio::survey();
        for (wire, spec) in board.lines_for(panel) {
            let level = gpio::find(spec, &survey).and_then(|line| line.peek(spec.active_low));
            found
                .unless("line", level.map_err(|error| error.within(format_args!("gpio.{}", wire.key()))))
                .into_iter()
                .for_each(|level| levels.set(*wire, level));
        }
    });
    found.section("no kernel driver competes for the panel or its backlight", |found| {
        if let Some(spec) = &board.dimmer {
            found.unless("dimmer", Dimmer::open(spec, panel.backlight.negative_dimming));
        }
        for device in sysfs::list("/sys/bus/platform/drivers/panel-simple", "")
            .iter()
            .filter(|entry| entry.join("of_node").exists())
        {
            let problem = format!(
                "the kernel's panel-simple drives {}: it switches Vcc itself, and cuts it a second after the signal",
                sysfs::name(device)
            );
            found.add("kernel-panel", problem, "replace that node with the one from `panelctl export --to dts`");
        }
        if levels.get(Wire::Signal) == Some(false) {
            stray_backlights(found, board);
        }
    });
    levels
}

/// The board's own backlight device is judged with its lines.
fn stray_backlights(found: &mut Findings, board: &Board) {
    let another_display = sysfs::list("/sys/class/drm", "card").iter().any(|connector| {
        sysfs::read(connector.join("enabled")).as_deref() == Some("enabled")
            && sysfs::read(connector.join("dpms")).as_deref() == Some("On")
    });
    for name in
        sysfs::list("/sys/class/backlight", "").iter().map(|device| sysfs::name(device)).filter(|_| !another_display)
    {
        let ours = matches!(&board.dimmer, Some(DimmerSpec::Class(device)) if *device == name);
        if !ours && Dimmer::open(&DimmerSpec::Class(name.clone()), false).is_ok_and(|dimmer| dimmer.is_lit()) {
            let cure = format!("set backlight.device = \"{name}\" in the board file; {}", keep_dark(&name));
            found.add("backlight-early", format!("the kernel's backlight \"{name}\" is lit before the picture"), cure);
        }
    }
}

fn keep_dark(device: &str) -> String {
    format!("give its node default-brightness-level = <0>, and mask systemd-backlight@backlight:{device}.service")
}

fn state(found: &mut Findings, levels: &Levels) {
    const MEND: &str = "`panelctl off --board FILE` brings it down in order";
    let (vcc, signal) = (levels.get(Wire::Vcc), levels.get(Wire::Signal));
    if levels.is_on(Wire::Backlight) && (signal == Some(false) || vcc == Some(false)) {
        let cure = format!(
            "{MEND}. If it is lit from boot, pull its enable line inactive and check active_low; for a backlight device, {}",
            keep_dark("NAME")
        );
        found.add("backlight-early", "the backlight is lit before the picture", cure);
    }
    match (vcc, signal) {
        (Some(true), Some(false)) => found.add(
            "state",
            "Vcc is on with no signal",
            format!("{MEND}. If it is on from boot, pull its line inactive and check active_low"),
        ),
        (Some(false), Some(true)) => found.add("state", "the signal is running into an unpowered panel", MEND),
        _ => {}
    }
}

fn inverter(found: &mut Findings, board: &Board, panel: &Panel, mode: &Mode) {
    let line_khz = Fixed::ratio(mode.clock_khz.into(), mode.htotal.into()).brief();
    let Some(inverter) = board.inverter_khz else {
        return found.unchecked.push(format!(
            "the inverter against the line rate, {line_khz} kHz: the board file has no backlight.inverter_khz"
        ));
    };
    let allowed = panel.backlight.frequency_khz;
    if allowed.excludes(inverter) {
        found.add(
            "inverter",
            format!("the inverter's {inverter} kHz is outside the lamps' {}", allowed.limits("kHz")),
            "retune or replace the inverter",
        );
    }
    // The datasheets say only "as far as possible"; within 5% of the line rate, the beat is slow enough to see.
    let harmonic = (inverter.to_f64() / line_khz.to_f64()).round().max(1.0);
    let beat = (inverter.to_f64() - harmonic * line_khz.to_f64()).abs();
    if beat < line_khz.to_f64() * 0.05 {
        let problem = format!(
            "the inverter's {inverter} kHz beats with {harmonic} x the line rate of {line_khz} kHz at {beat:.2} kHz, which shows as rolling bands"
        );
        found.add(
            "inverter",
            problem,
            format!(
                "move the inverter at least {:.1} kHz away, or change the line rate with display.refresh_hz",
                line_khz.to_f64() * 0.05
            ),
        );
    }
}
