//! What can be wrong between the board and the panel: its name, its meaning and its cure.

use std::fmt;
use std::str::FromStr;

use crate::base::error::{Error, Result};
use crate::base::suggest;
use crate::panel::Mapping;

/// Links count from 1 and lanes from 0, as on the datasheets. A lane fault without a link is on every link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    VesaIntoJeida,
    JeidaIntoVesa,
    EighteenBits,
    RedBlueSwapped,
    /// Odd for even.
    LinksSwapped,
    DeadLink(u32),
    /// This link's data is on its odd or even partner too.
    DuplicatedLink(u32),
    DeadLane {
        lane: usize,
        link: Option<u32>,
    },
    InvertedLane {
        lane: usize,
        link: Option<u32>,
    },
}

const NAMES: &[(&str, Fault)] = &[
    ("vesa-into-jeida", Fault::VesaIntoJeida),
    ("jeida-into-vesa", Fault::JeidaIntoVesa),
    ("18-into-24", Fault::EighteenBits),
    ("red-blue-swapped", Fault::RedBlueSwapped),
    ("links-swapped", Fault::LinksSwapped),
    ("dead-link", Fault::DeadLink(2)),
    ("duplicated-link", Fault::DuplicatedLink(1)),
    ("dead-lane", Fault::DeadLane { lane: 0, link: None }),
    ("inverted-lane", Fault::InvertedLane { lane: 0, link: None }),
];

impl Fault {
    /// Every fault that changes the picture of such a panel.
    pub fn all(mapping: Mapping, links: u32) -> Vec<Self> {
        let mut all = vec![Self::VesaIntoJeida, Self::JeidaIntoVesa, Self::RedBlueSwapped];
        all.extend((mapping != Mapping::Jeida18).then_some(Self::EighteenBits));
        let several = (1..=links).filter(|_| links > 1);
        all.extend((links > 1).then_some(Self::LinksSwapped));
        all.extend(several.clone().flat_map(|link| [Self::DeadLink(link), Self::DuplicatedLink(link)]));
        for link in [None].into_iter().chain(several.map(Some)) {
            all.extend(
                (0..mapping.lanes())
                    .flat_map(|lane| [Self::DeadLane { lane, link }, Self::InvertedLane { lane, link }]),
            );
        }
        // With the low bits on lane 3, sending 18 bits and losing that lane are the same signal.
        all.retain(|fault| mapping != Mapping::Jeida24 || *fault != Self::DeadLane { lane: 3, link: None });
        all
    }

    pub fn check(self, links: u32) -> Result<Self> {
        let needed = match self {
            Self::LinksSwapped => 2,
            Self::DeadLink(link)
            | Self::DeadLane { link: Some(link), .. }
            | Self::InvertedLane { link: Some(link), .. } => link,
            Self::DuplicatedLink(link) => link.max(2),
            _ => 1,
        };
        if needed <= links {
            Ok(self)
        } else {
            Err(Error::input(format!("{self} needs a link {needed}, and the panel has {links}")))
        }
    }

    /// What is wrong, and the change to make, for a panel that should be sent `mapping` and may have a pin
    /// that chooses it.
    pub fn explain(self, mapping: Mapping, has_pin: bool) -> (String, String) {
        let set_mapping = |name: &str| {
            let files = match has_pin {
                true => "and display.mapping in the board file to match; if they do, check the line to SELLVDS",
                false => "and the same as lvds.mapping in the panel file and any display.mapping in the board file",
            };
            format!("set data-mapping = \"{name}\"; in the panel's device-tree node, {files}")
        };
        let faint = |lane: usize| match (mapping, lane) {
            (Mapping::Jeida24, 3) => {
                "lane 3's patches are faint on a good link too, so first look again in the dark. Then "
            }
            _ => "",
        };
        let place = |lane: usize, link: Option<u32>| {
            link.map_or(format!("lane {lane}"), |link| format!("lane {lane} of link {link}"))
        };
        let dual = "give the panel's node two ports, marked dual-lvds-odd-pixels and dual-lvds-even-pixels (`panelctl export --to dts` does)";
        match self {
            Self::VesaIntoJeida => ("the board sends the VESA mapping, and the panel reads JEIDA".into(), set_mapping("jeida-24")),
            Self::JeidaIntoVesa => ("the board sends the JEIDA mapping, and the panel reads VESA".into(), set_mapping("vesa-24")),
            Self::EighteenBits => {
                let or_lane = if mapping == Mapping::Jeida24 { "; if it is set already, check the pairs of lane 3" } else { "" };
                ("the board sends 18 bits to a 24-bit panel".into(), format!("{}{}{or_lane}", faint(3), set_mapping(mapping.name())))
            }
            Self::RedBlueSwapped => ("red and blue are swapped".into(), "correct the RGB or BGR order in the display controller's or the bridge's bus format".into()),
            Self::LinksSwapped => (
                "the odd and the even link are swapped".into(),
                "exchange dual-lvds-odd-pixels and dual-lvds-even-pixels in the device tree, or the two links in the cable".into(),
            ),
            Self::DeadLink(link) => (format!("link {link} is dead"), format!("check its clock pair and its connector; if the bridge is in single-link mode, {dual}")),
            Self::DuplicatedLink(link) => (format!("link {link} is duplicated onto its partner"), format!("the bridge is cloning, not splitting: {dual}")),
            Self::DeadLane { lane: 2, link: None } => (
                "there is no picture: Vcc, the backlight, the clock, or data enable on lane 2 is missing".into(),
                "run `panelctl doctor --power`, and shine a torch on the glass to rule out the backlight; then check the clock pair and lane 2".into(),
            ),
            Self::DeadLane { lane, link } => (format!("{} is dead", place(lane, link)), format!("{}check that pair for an open or a short", faint(lane))),
            Self::InvertedLane { lane, link } => (format!("{} is inverted", place(lane, link)), "exchange the + and - wires of that pair".into()),
        }
    }
}

impl FromStr for Fault {
    type Err = Error;

    /// `NAME`, `dead-link:LINK` or `dead-lane:LANE[:LINK]`.
    fn from_str(text: &str) -> Result<Self> {
        let mut words = text.split(':');
        let mut fault = suggest::choose("fault", words.next().unwrap_or_default(), NAMES)?;
        let numbers: Option<Vec<u32>> = words.map(|word| word.trim().parse().ok()).collect();
        match (&mut fault, numbers.as_deref()) {
            (_, Some([])) => {}
            (Self::DeadLink(link) | Self::DuplicatedLink(link), Some([number @ 1..=4])) => *link = *number,
            (Self::DeadLane { lane, link } | Self::InvertedLane { lane, link }, Some([number @ 0..=3, rest @ ..]))
                if matches!(rest, [] | [1..=4]) =>
            {
                (*lane, *link) = (*number as usize, rest.first().copied());
            }
            _ => {
                return Err(Error::input(format!("{text:?} is no fault"))
                    .with_hint("links count from 1 and lanes from 0: dead-link:2, dead-lane:3, inverted-lane:0:2"));
            }
        }
        Ok(fault)
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let same_kind = NAMES.iter().find(|(_, fault)| std::mem::discriminant(fault) == std::mem::discriminant(self));
        f.write_str(same_kind.map_or("", |(name, _)| name))?;
        match self {
            Self::DeadLink(link) | Self::DuplicatedLink(link) => write!(f, ":{link}"),
            Self::DeadLane { lane, link } | Self::InvertedLane { lane, link } => {
                write!(f, ":{lane}")?;
                link.iter().try_for_each(|link| write!(f, ":{link}"))
            }
            _ => Ok(()),
        }
    }
}
