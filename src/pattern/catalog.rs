//! The list of patterns: how each is written, and what it reveals.

use serde::Serialize;

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Entry {
    pub name: &'static str,
    pub usage: &'static str,
    pub reveals: &'static str,
    /// Spellings that need no file, for the gallery, the benchmark and the interactive runner.
    pub examples: &'static [&'static str],
}

const fn entry(
    name: &'static str,
    usage: &'static str,
    examples: &'static [&'static str],
    reveals: &'static str,
) -> Entry {
    Entry { name, usage, reveals, examples }
}

#[rustfmt::skip]
pub(crate) const PATTERNS: &[Entry] = &[
    entry("white", "white", &["white"], "dark pixels, uneven backlight; a power-dissipation pattern"),
    entry("black", "black", &["black"], "bright pixels, light leaks; a power-dissipation pattern"),
    entry("red", "red", &["red"], "dead red sub-pixels"),
    entry("green", "green", &["green"], "dead green sub-pixels"),
    entry("blue", "blue", &["blue"], "dead blue sub-pixels"),
    entry("cyan", "cyan", &["cyan"], "red sub-pixels stuck on"),
    entry("magenta", "magenta", &["magenta"], "green sub-pixels stuck on"),
    entry("yellow", "yellow", &["yellow"], "blue sub-pixels stuck on"),
    entry("gray", "gray:LEVEL", &["gray:128"], "mura and image sticking, at a level from 0 to 255"),
    entry("rgb", "rgb:RRGGBB", &["rgb:ff8000"], "any one colour"),
    entry("vertical-stripe", "vertical-stripe[:pixel]", &["vertical-stripe", "vertical-stripe:pixel"],
        "supply current with every other sub-pixel (or pixel) column lit; the geometry is assumed"),
    entry("horizontal-stripe", "horizontal-stripe[:pixel]", &["horizontal-stripe"],
        "supply current with every other row lit; the geometry is assumed"),
    entry("ramp", "ramp[:COLOUR|all][:vertical]", &["ramp", "ramp:red", "ramp:green", "ramp:blue", "ramp:all", "ramp:vertical"],
        "all 256 levels: banding, missing bits, a wrong bit mapping"),
    entry("steps", "steps[:COUNT][:COLOUR|all][:vertical]", &["steps", "steps:8:all"], "gamma, and levels that merge"),
    entry("bars", "bars", &["bars"], "swapped or missing channels, in the eight basic colours"),
    entry("smpte", "smpte", &["smpte"], "colour and black level, in SMPTE bars at full range"),
    entry("checker", "checker[:SIZE|COLUMNSxROWS][:inverse]", &["checker", "checker:1", "checker:5x5"],
        "image sticking (large cells), link errors (one-pixel cells)"),
    entry("grid", "grid[:PITCH]", &["grid"], "shifted, doubled or lost rows and columns"),
    entry("border", "border", &["border"], "a picture that is off by one pixel, or hidden by the bezel"),
    entry("corners", "corners", &["corners"], "a mirrored or rotated picture: red is top left, green top right"),
    entry("flicker", "flicker:dot|two-line|column|row[:LEVEL]", &["flicker:dot", "flicker:two-line", "flicker:column", "flicker:row"],
        "Vcom error: the one that matches the panel's inversion flickers"),
    entry("crosstalk", "crosstalk[:reference]", &["crosstalk", "crosstalk:reference"], "shadows cast by a black window on gray 128"),
    entry("points", "points[:5|9|13]", &["points:5", "points:9", "points:13"], "where to put the probe for white variation; the positions are assumed"),
    entry("bit", "bit:0-7[:COLOUR]", &["bit:7", "bit:6:green"], "one data bit alone: black if that bit is lost"),
    entry("link", "link:NUMBER", &["link:1"], "one LVDS link alone: black if that link is dead"),
    entry("wiring", "wiring", &["wiring"], "a wrong bit mapping, and swapped, dead or inverted links and lanes, each by name"),
    entry("info", "info", &["info"], "the panel, the mode and the measured rate"),
    entry("toggle", "toggle[:FRAMES]", &["toggle"], "response time: white and black in turn (it flashes)"),
    entry("moving-bar", "moving-bar[:PIXELS]", &["moving-bar"], "dropped frames, tearing and smear, with a frame counter"),
    entry("image", "image:FILE.png", &[], "your own picture, centred and never scaled"),
];

/// The datasheet's stereo pairs: a name, the left eye and the right.
pub(crate) const PAIRS: &[(&str, &str, &str)] =
    &[("ww", "white", "white"), ("wb", "white", "black"), ("bw", "black", "white"), ("bb", "black", "black")];

pub(crate) fn examples() -> impl Iterator<Item = &'static str> {
    PATTERNS.iter().flat_map(|entry| entry.examples).copied()
}
