//! Divides an axis's blanking into front porch, sync and back porch.

use std::ops::RangeInclusive;

use super::bridge::Bridge;
use crate::panel::timing::Axis;

const LARGEST: u32 = u16::MAX as u32;

/// What each of the three parts may be, in steps: link clocks, or lines.
#[derive(Clone, Copy, Debug)]
pub(super) struct Porches {
    axis: Axis,
    least: [u32; 3],
    most: [u32; 3],
    /// With no bridge to suit, the file's own figures stand whatever they are.
    free: bool,
}

impl Porches {
    pub fn horizontal(axis: Axis, bridge: Option<&Bridge>) -> Self {
        let mut porches = Self::new(axis, bridge);
        let sync_and_back = bridge.and_then(|bridge| bridge.min_h_sync_and_back_porch).unwrap_or(0);
        porches.least[2] = sync_and_back.div_ceil(axis.step).saturating_sub(porches.least[1]).max(1);
        porches
    }

    pub fn vertical(axis: Axis, bridge: Option<&Bridge>) -> Self {
        let mut porches = Self::new(axis, bridge);
        porches.least[0] = bridge.and_then(|bridge| bridge.min_v_front_porch).unwrap_or(1);
        porches.least[2] = bridge.and_then(|bridge| bridge.min_v_back_porch).unwrap_or(1);
        porches
    }

    fn new(axis: Axis, bridge: Option<&Bridge>) -> Self {
        let porch = bridge.and_then(|bridge| bridge.max_porch).unwrap_or(LARGEST);
        let sync = bridge.and_then(|bridge| bridge.max_sync).map_or(LARGEST, |sync| sync / axis.step);
        // A sync one clock wide is lost on some bridges.
        Self { axis, least: [1, 2, 1], most: [porch, sync, porch], free: bridge.is_none() }
    }

    /// The total to stay near.
    pub fn typical_total(&self) -> u32 {
        if self.free { self.axis.typical_total } else { self.axis.typical_total.next_multiple_of(self.axis.step) }
    }

    /// The totals that can be divided.
    pub fn totals(&self) -> RangeInclusive<u32> {
        let total = |parts: [u32; 3]| self.axis.active + parts.iter().sum::<u32>() * self.axis.step;
        let least = if self.free { total(self.least).min(self.axis.typical_total) } else { total(self.least) };
        least..=total(self.most).min(LARGEST)
    }

    /// Where the sync starts and ends in a line or frame of `total`.
    pub fn sync(&self, total: u32) -> (u32, u32) {
        let Axis { active, step, typical_total, .. } = self.axis;
        let typical_blank = (typical_total - active) / step;
        // The part that the file leaves out makes room for the one that it gives.
        let room = |given: Option<u32>| given.map_or(u32::MAX, |given| typical_blank.saturating_sub(given / step + 1));
        let front = self.axis.front_porch.unwrap_or((typical_blank / 4).min(room(self.axis.sync)).max(1) * step);
        let sync = self.axis.sync.unwrap_or((typical_blank / 8).min(room(self.axis.front_porch)).max(2) * step);
        if self.free && total == typical_total && active + front + sync <= total {
            return (active + front, active + front + sync);
        }
        let blank = (total - active) / step;
        let mut parts = [front / step, sync / step, blank.saturating_sub(front / step + sync / step)];
        for (index, part) in parts.iter_mut().enumerate() {
            *part = (*part).min(self.most[index]).max(self.least[index]);
        }
        // The back porch gives or takes first, the sync last.
        for index in [2, 0, 1] {
            let others = parts.iter().sum::<u32>() - parts[index];
            parts[index] = blank.saturating_sub(others).min(self.most[index]).max(self.least[index]);
        }
        ((active + parts[0] * step).min(total), (active + (parts[0] + parts[1]) * step).min(total))
    }
}
