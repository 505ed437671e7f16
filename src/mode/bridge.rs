//! The limits of LVDS bridges and SoCs, from `bridges.toml`.

use crate::base::error::Result;
use crate::base::fixed::Spec;
use crate::base::settings::{Document, Table};
use crate::base::suggest;

#[derive(Clone, Debug, Default)]
pub(crate) struct Bridge {
    pub name: String,
    /// Device-tree strings; `*` stands for any part.
    compatible: Vec<String>,
    pub links: u32,
    clock_mhz: Spec,
    dual_clock_mhz: Spec,
    pub width_multiple: Option<u32>,
    /// Per link, or in lines.
    pub max_porch: Option<u32>,
    pub max_sync: Option<u32>,
    pub min_h_sync_and_back_porch: Option<u32>,
    pub min_v_front_porch: Option<u32>,
    pub min_v_back_porch: Option<u32>,
    pub signal_start_ms: Spec,
    pub signal_stop_ms: Spec,
    pub warning: Option<String>,
    /// What to do when the measured clock is not the one asked for.
    pub clock_cure: Option<String>,
}

impl Bridge {
    pub fn all() -> Result<Vec<Self>> {
        let document = Document::parse("bridges.toml", include_str!("bridges.toml"))?;
        document.root(&["bridge"])?.tables("bridge")?.iter().map(Self::read).collect()
    }

    pub fn named(name: &str) -> Result<Self> {
        let all = Self::all()?;
        let choices: Vec<_> = all.iter().map(|bridge| (bridge.name.as_str(), bridge)).collect();
        suggest::choose("bridge", name, &choices).cloned()
    }

    pub fn is_compatible(&self, string: &str) -> bool {
        self.compatible.iter().any(|known| {
            known
                .split_once('*')
                .map_or(known == string, |(head, tail)| string.starts_with(head) && string.ends_with(tail))
        })
    }

    pub fn clock_mhz(&self, links: u32) -> Spec {
        if links > 1 && !self.dual_clock_mhz.is_empty() { self.dual_clock_mhz } else { self.clock_mhz }
    }

    fn read(table: &Table) -> Result<Self> {
        let count = |key| table.whole(key, 1..=65535);
        let limits = |key| table.limits(key, 0..=10_000);
        Ok(Self {
            name: table.text("name")?.ok_or_else(|| table.missing("name"))?,
            compatible: table.texts("compatible")?.unwrap_or_default(),
            links: count("links")?.ok_or_else(|| table.missing("links"))?,
            clock_mhz: limits("clock_mhz")?,
            dual_clock_mhz: limits("dual_clock_mhz")?,
            width_multiple: count("width_multiple")?,
            max_porch: count("max_porch")?,
            max_sync: count("max_sync")?,
            min_h_sync_and_back_porch: count("min_h_sync_and_back_porch")?,
            min_v_front_porch: count("min_v_front_porch")?,
            min_v_back_porch: count("min_v_back_porch")?,
            signal_start_ms: limits("signal_start_ms")?,
            signal_stop_ms: limits("signal_stop_ms")?,
            warning: table.text("warning")?,
            clock_cure: table.text("clock_cure")?,
        })
    }
}
