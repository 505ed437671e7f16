//! Compares a device tree with the panel.

use super::Findings;
use crate::board::Board;
use crate::convert::timings;
use crate::convert::tree::{Node, Tree};
use crate::display;
use crate::mode::bridge::Bridge;
use crate::mode::margins::{self, Standing};
use crate::mode::{Mode, ModeRequest};
use crate::panel::{Mapping, Panel};

/// The enabled bridge that we have limits for, if there is exactly one kind.
pub(super) fn bridge_in(tree: &Tree) -> Option<Bridge> {
    let nodes: Vec<Node> = tree.nodes().into_iter().filter(|node| node.is_enabled()).collect();
    let mut bridges = Bridge::all().ok()?;
    bridges.retain(|bridge| {
        nodes.iter().flat_map(|node| node.strings("compatible")).any(|string| bridge.is_compatible(string))
    });
    bridges.pop().filter(|_| bridges.is_empty())
}

pub(super) fn examine(found: &mut Findings, tree: &Tree, board: &Board, panel: &Panel, mode: Option<&Mode>) {
    if let Some(bridge) = bridge_in(tree).filter(|bridge| board.mode.bridge.as_ref() != Some(&bridge.name)) {
        let named = Board { mode: ModeRequest { bridge: None, ..board.mode.clone() }, ..board.clone() };
        let planned = named
            .with_bridge(Some(&bridge.name))
            .and_then(|named| display::plan(&named, panel, &ModeRequest::default()));
        let fitted = found.unless("bridge", planned).map(|(built, _)| built.mode);
        let slow = !bridge.signal_start_ms.is_empty() && board.delays.signal_start.is_none();
        if fitted.is_some_and(|fitted| slow || mode.is_some_and(|mode| !fitted.same_timing(mode))) {
            let problem = format!(
                "the device tree has a {}, whose limits and delays the board file does not allow for",
                bridge.name
            );
            found.add("bridge", problem, format!("set display.bridge = \"{}\"", bridge.name));
        }
    }
    // With several panels in the tree, ours is one of our height.
    let mut nodes = timings::panels(tree);
    let is_ours = |node: &Node| {
        all_timings(*node).any(|timing| timings::read(timing).is_ok_and(|source| source.mode.vdisplay == panel.height))
    };
    if nodes.iter().any(is_ours) {
        nodes.retain(is_ours);
    } else {
        nodes.retain(|node| node.is_compatible("panel-lvds") || node.has("data-mapping") || !is_other_kind(*node));
    }
    let bridge = board.mode.bridge.as_deref().and_then(|name| Bridge::named(name).ok()).or_else(|| bridge_in(tree));
    if let Some(node) = nodes.first().filter(|_| nodes.iter().all(|node| !node.is_enabled())) {
        return found.add(
            "disabled",
            format!("{} is disabled, or lies under a node that is", node.path()),
            "set status = \"okay\";",
        );
    }
    nodes.retain(|node| node.is_enabled());
    if nodes.is_empty() {
        found.unchecked.push("the device tree's timing, mapping and links: it has no LVDS panel node".into());
    }
    for node in nodes {
        let export = format!("`panelctl export {} --to dts` writes the right node", panel.name);
        rails(found, node);
        if node.path() == "/" {
            found.unchecked.push("the device tree's mapping and links: it has a timing, but no node around it".into());
        } else {
            format(found, node, board, panel, &export);
        }
        if let Some(source) = timings::sources(node).into_iter().find(|source| !source.is_enabled()) {
            let off = source.lineage().filter(|node| !node.is_enabled()).last().unwrap_or(source);
            found.add("disabled", format!("{} feeds the panel, and is disabled", off.path()), "set status = \"okay\";");
        }
        if node.is_compatible("panel-lvds") && node.family().iter().all(|child| child.name() != "panel-timing") {
            let problem = format!("{} has no panel-timing node, without which panel-lvds does not bind", node.path());
            found.add("timing", problem, &export);
        } else if let Some(used) = in_use(node) {
            timing(found, used, panel, bridge.as_ref(), &export);
        } else {
            found.unchecked.push(format!("the timing of {}: it is in its driver", node.path()));
        }
    }
}

fn is_other_kind(node: Node) -> bool {
    let mut names =
        node.lineage().flat_map(|node| node.strings("compatible").iter().map(String::as_str).chain([node.name()]));
    names.any(|name| ["dsi", "edp", "dpi"].iter().any(|kind| name.contains(kind)))
}

fn all_timings(panel: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    panel.family().into_iter().filter(|node| timings::is_timing(*node))
}

/// The kernel takes the timing that native-mode names, or else the first.
fn in_use(panel: Node) -> Option<Node> {
    panel.family().into_iter().find_map(|node| node.follow("native-mode")).or_else(|| all_timings(panel).next())
}

fn rails(found: &mut Findings, node: Node) {
    let held: Vec<&str> =
        ["power-supply", "enable-gpios", "backlight"].into_iter().filter(|name| node.has(name)).collect();
    if !held.is_empty() {
        let early = if node.has("backlight") { ", so the backlight is lit before the picture" } else { "" };
        let problem = format!(
            "{} has {}: the kernel switches these with the signal, without the datasheet's delays{early}",
            node.path(),
            held.join(" and ")
        );
        found.add("kernel-panel", problem, "delete them from the node, and name their lines in the board file");
    }
}

fn format(found: &mut Findings, node: Node, board: &Board, panel: &Panel, export: &str) {
    let (path, wanted) = (node.path(), board.mapping.unwrap_or(panel.mapping));
    let stated = found.unless("mapping", timings::mapping(node));
    let cure = match stated.flatten() {
        Some((_, property)) if property != "data-mapping" => {
            format!("change {property} to its binding's value for {}", wanted.name())
        }
        _ => format!("set data-mapping = \"{}\";", wanted.name()),
    };
    match stated.map(|stated| stated.map(|(mapping, _)| mapping)) {
        Some(Some(Mapping::Jeida18)) if wanted != Mapping::Jeida18 => {
            found.add("18-bits", format!("{path} sends 18 bits to a 24-bit panel"), cure)
        }
        Some(Some(sent)) if sent != wanted => {
            let or_pin = if panel.pins.lvds_format.is_some() {
                format!(" or set display.mapping = \"{}\" so that SELLVDS follows", sent.name())
            } else {
                String::new()
            };
            found.add(
                "mapping",
                format!(
                    "{path} has the wrong bit mapping: it sends {}, and the panel reads {}",
                    sent.name(),
                    wanted.name()
                ),
                cure + &or_pin,
            );
        }
        Some(None) => found.add(
            "mapping",
            format!("{path} has no data-mapping; some drivers then send 18 bits, and panel-lvds does not bind"),
            cure,
        ),
        _ => {}
    }
    let links = timings::links(node).unwrap_or(1);
    let ports = ["odd", "even"]
        .map(|pixels| node.family().iter().filter(|port| port.has(&format!("dual-lvds-{pixels}-pixels"))).count());
    if panel.links == 2 && ![[0, 0], [1, 1]].contains(&ports) {
        let [odd, even] = ports;
        found.add(
            "links",
            format!("{path} has {odd} ports for odd pixels and {even} for even ones, so the kernel uses one link"),
            export,
        );
    } else if links != panel.links && panel.links <= 2 {
        let effect =
            if links < panel.links { "the panel's second link is dead" } else { "the panel gets every other pixel" };
        found.add(
            "links",
            format!("{path} describes {links} of the LVDS links where {} has {}: {effect}", panel.name, panel.links),
            export,
        );
    }
}

fn timing(found: &mut Findings, node: Node, panel: &Panel, bridge: Option<&Bridge>, export: &str) {
    let (path, read) = (node.path(), found.unless("timing", timings::read(node)));
    let Some(mode) = read.map(|source| Mode { links: panel.links, ..source.mode }) else { return };
    if timings::inverts_data_enable(node) {
        found.add(
            "timing",
            format!("{path} has de-active = <0>, and data enable is active high on LVDS"),
            "set de-active = <1>;",
        );
    }
    let clocks = bridge.map(|bridge| (&bridge.name, bridge.clock_mhz(panel.links)));
    if let Some((name, limits)) = clocks.filter(|(_, limits)| limits.excludes(mode.clock_mhz())) {
        let problem =
            format!("{path} has a clock of {} MHz, outside {name}'s, {}", mode.clock_mhz(), limits.limits("MHz"));
        found.add("timing", problem, format!("`panelctl export {} --to dts --bridge {name}` fits both", panel.name));
    }
    let mode =
        Mode { stereo: panel.timing_3d.as_ref().is_some_and(|timing| timing.v.typical_total == mode.vtotal), ..mode };
    let (links, typical) = (panel.links, Mode::build(panel, &ModeRequest::default()).unwrap_or(mode));
    // Nearer to one link's share of the typical figure than to the whole.
    let per_link = |value: u32, whole: u32| links > 1 && value.abs_diff(whole / links) < whole / links / 8;
    let narrow = links > 1 && mode.hdisplay * links == panel.width;
    // Half the blanking can be meant; then the clock was lowered to keep the rate.
    let kept_clock = mode.clock_khz.abs_diff(typical.clock_khz) < typical.clock_khz / 100;
    let shares = [
        ("hactive", narrow),
        ("clock-frequency", per_link(mode.clock_khz, typical.clock_khz)),
        (
            "the horizontal porches",
            per_link(mode.htotal - mode.hdisplay, typical.htotal - typical.hdisplay) && (narrow || kept_clock),
        ),
    ];
    let shares: Vec<&str> = shares.into_iter().filter(|(_, is)| *is).map(|(name, _)| name).collect();
    if !shares.is_empty() {
        let problem = format!("{path} uses the datasheet's per-link numbers as totals: {}", shares.join(", "));
        found.add("per-link", problem, format!("multiply them by {links}; {export}"));
    } else if (mode.hdisplay, mode.vdisplay) != (panel.width, panel.height) {
        found.add(
            "timing",
            format!(
                "{path} is {} x {}, and {} is {} x {}",
                mode.hdisplay, mode.vdisplay, panel.name, panel.width, panel.height
            ),
            export,
        );
    } else {
        for margin in margins::margins(panel, &mode).into_iter().filter(|margin| margin.standing == Standing::Outside) {
            let problem = format!(
                "{path} has a {} of {} {}, outside {}",
                margin.name,
                margin.value,
                margin.unit,
                margin.limits.limits(margin.unit)
            );
            found.add("timing", problem, export);
        }
        margins::odd_porches(&mode)
            .into_iter()
            .for_each(|problem| found.add("odd-porches", format!("{path} has {problem}"), export));
    }
}
