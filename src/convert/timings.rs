//! What a device tree says about a panel.

use super::tree::{Node, Tree};
use super::{Candidate, Source, interlaced, mode_from_parts};
use crate::base::error::{Error, Result};
use crate::base::fixed::{Fixed, Spec};
use crate::base::suggest;
use crate::panel::Mapping;

/// The ways in which upstream and vendor trees say "two links".
const DUAL: [&str; 6] = [
    "dual-lvds-odd-pixels",
    "dual-lvds-even-pixels",
    "fsl,dual-channel",
    "split-mode",
    "dual-channel",
    "rockchip,dual-channel",
];

pub(crate) fn is_timing(node: Node) -> bool {
    node.has("hactive") || node.has("vactive")
}

pub(super) fn in_tree(tree: &Tree) -> Vec<Candidate> {
    tree.nodes().into_iter().filter(|node| is_timing(*node)).take(256).map(|node| (node.path(), read(node))).collect()
}

/// The node that a timing belongs to.
fn panel_of(timing: Node) -> Node {
    let parent = timing.lineage().skip(1).find(|node| node.name() != "display-timings");
    parent.unwrap_or(timing)
}

/// Min, typ and max. One number stands for all three.
fn triple(node: Node, name: &str) -> Result<Option<[u64; 3]>> {
    let Some(property) = node.property(name) else { return Ok(None) };
    let place = property.line.map_or(format!("{}: {name}", node.path()), |line| format!("line {line}: {name}"));
    let refuse = |message: String, hint: &str| Error::input(message).with_hint(hint).within(&place);
    if property.disputed {
        return Err(refuse("it has two values under #if".into(), "delete the branch that does not apply"));
    }
    let cells: Vec<u64> = property.cells.iter().cloned().collect::<Result<_, _>>().map_err(|text| {
        match text.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            true => refuse(
                format!("the macro {text} is not resolved"),
                "put its number in its place, or import the compiled .dtb",
            ),
            false => refuse(
                format!("{text:?} is not a number that dtc takes"),
                "cells are whole numbers, without commas or points",
            ),
        }
    })?;
    match cells[..] {
        [only] => Ok(Some([only; 3])),
        [min, typ, max] if min <= typ && typ <= max => Ok(Some([min, typ, max])),
        _ => {
            Err(refuse(format!("{cells:?} is neither one number nor min, typ and max"), "write <typ> or <min typ max>"))
        }
    }
}

fn number(node: Node, name: &str) -> Result<Option<u64>> {
    Ok(triple(node, name)?.map(|[_, typ, _]| typ))
}

pub(crate) fn read(node: Node) -> Result<Source> {
    if let Some((_, what)) =
        [("interlaced", "interlaced"), ("doublescan", "double-scanned"), ("doubleclk", "double-clocked")]
            .iter()
            .find(|(flag, _)| node.has(flag))
    {
        return Err(interlaced(what));
    }
    let needed = |name: &str| {
        triple(node, name)?.ok_or_else(|| {
            Error::input(format!("{} lacks {name}", node.path())).with_hint("paste the whole timing node")
        })
    };
    let axis = |prefix: &str| {
        let [active, front, sync, back] =
            ["active", "front-porch", "sync-len", "back-porch"].map(|name| needed(&format!("{prefix}{name}")));
        Ok::<_, Error>([active?, front?, sync?, back?])
    };
    let (clock, h, v) = (needed("clock-frequency")?, axis("h")?, axis("v")?);
    let mut mode = mode_from_parts(clock[1] / 1000, h.map(|part| part[1]), v.map(|part| part[1]))?;
    let polarity = [number(node, "hsync-active")?, number(node, "vsync-active")?];
    [mode.hsync_active_high, mode.vsync_active_high] = polarity.map(|level| level != Some(0));

    // Equal ends are a tree's way of not saying, so they become no limit.
    let range = |[min, _, max]: [u64; 3], per_unit: i64| {
        let scaled = |value: u64| Some(Fixed::ratio(value.min(1 << 40) as i64, per_unit));
        if min == max { Spec::default() } else { Spec { min: scaled(min), typ: None, max: scaled(max) } }
    };
    let total = |[active, rest @ ..]: [[u64; 3]; 4]| {
        [0, 1, 2].map(|column| rest.iter().fold(active[1], |sum, part| sum.saturating_add(part[column])).min(65535))
    };
    let panel = panel_of(node);
    let size = |name| {
        Ok::<_, Error>(
            number(panel, name)?.and_then(|mm| u32::try_from(mm).ok()).filter(|mm| (1..=10_000).contains(mm)),
        )
    };
    let model = panel
        .strings("compatible")
        .first()
        .and_then(|compatible| compatible.split_once(','))
        .map(|(_, model)| model.to_uppercase());
    Ok(Source {
        name: panel.strings("label").first().cloned().or(model),
        mode,
        links: links(panel),
        mapping: mapping(panel)?,
        size_mm: size("width-mm")?.zip(size("height-mm")?),
        clock_mhz: range(clock.map(|hertz| hertz / 1000), 1000),
        rate_hz: Spec::default(),
        htotal: range(total(h), 1),
        vtotal: range(total(v), 1),
        polarity_assumed: polarity.contains(&None),
        notes: Vec::new(),
    })
}

/// Two if the panel's ports or a bridge above it say so. One port is no proof of one link: a converter may follow.
pub(crate) fn links(panel: Node) -> Option<u32> {
    panel.family().into_iter().chain(panel.lineage()).any(|node| DUAL.iter().any(|flag| node.has(flag))).then_some(2)
}

pub(crate) fn mapping(panel: Node) -> Result<Option<Mapping>> {
    if let Some(name) = panel.strings("data-mapping").first() {
        return suggest::choose("data-mapping", name, Mapping::NAMES).map(Some);
    }
    // To the i.MX bindings, both standards are the same at 18 bits.
    Ok(match (panel.strings("fsl,data-mapping").first().map(String::as_str), number(panel, "fsl,data-width")?) {
        (_, Some(18)) => Some(Mapping::Jeida18),
        (Some("spwg"), _) => Some(Mapping::Vesa24),
        (Some("jeida"), _) => Some(Mapping::Jeida24),
        _ => None,
    })
}

/// The enabled nodes that describe an LVDS panel or hold a timing.
pub(crate) fn panels(tree: &Tree) -> Vec<Node<'_>> {
    let named = |node: &Node| {
        node.has("data-mapping") || node.strings("compatible").iter().any(|compatible| compatible == "panel-lvds")
    };
    let mut panels: Vec<Node> = tree
        .nodes()
        .into_iter()
        .filter_map(|node| if is_timing(node) { Some(panel_of(node)) } else { Some(node).filter(named) })
        .collect();
    panels.retain(|panel| panel.is_enabled());
    panels.dedup_by_key(|panel| panel.path());
    panels
}
