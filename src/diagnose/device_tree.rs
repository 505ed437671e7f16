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
        let request = ModeRequest { bridge: Some(bridge.name.clone()), ..ModeRequest::default() };
        let fitted = found.unless("bridge", display::plan(board, panel, &request)).map(|(built, _)| built.mode);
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
    let is_ours = |node: &Node| modes(*node).any(|(_, mode)| mode.is_ok_and(|mode| mode.vdisplay == panel.height));
    if nodes.iter().any(is_ours) {
        nodes.retain(is_ours);
    }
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
        // The kernel uses one of a node's timings, so one that fits is enough.
        let mut verdicts: Vec<Findings> = modes(node).map(|(path, mode)| timing(&path, mode, panel, &export)).collect();
        verdicts.sort_by_key(|verdict| verdict.findings.len());
        found.findings.extend(verdicts.into_iter().take(1).flat_map(|verdict| verdict.findings));
    }
}

fn modes(panel: Node<'_>) -> impl Iterator<Item = (String, crate::Result<Mode>)> {
    panel
        .family()
        .into_iter()
        .filter(|node| timings::is_timing(*node))
        .map(|node| (node.path(), timings::read(node).map(|source| source.mode)))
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
    if links != panel.links && panel.links <= 2 {
        let effect =
            if links < panel.links { "the panel's second link is dead" } else { "the panel gets every other pixel" };
        found.add(
            "links",
            format!("{path} describes {links} of the LVDS links where {} has {}: {effect}", panel.name, panel.links),
            export,
        );
    }
}

fn timing(path: &str, mode: crate::Result<Mode>, panel: &Panel, export: &str) -> Findings {
    let mut found = Findings::default();
    let Some(mode) = found.unless("timing", mode).map(|mode| Mode { links: panel.links, ..mode }) else { return found };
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
    found
}
