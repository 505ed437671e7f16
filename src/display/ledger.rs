//! The books: the audit, the timeline, power cycles and lamp time.

use std::time::Duration;

use crate::base::time::Moment;
use crate::board::Board;
use crate::panel::Panel;
use crate::power::Levels;
use crate::power::audit::Audit;
use crate::power::timeline::{Edge, Timeline};

pub(super) struct Ledger {
    pub audit: Audit,
    pub timeline: Timeline,
    pub cycles: u64,
    /// By the edges that were seen to happen.
    pub levels: Levels,
    powered: bool,
    lit_since: Option<Moment>,
    lit_before: Duration,
}

impl Ledger {
    pub fn new(panel: &Panel, board: &Board, found: Levels, now: Moment, room: usize) -> Self {
        Self {
            audit: Audit::new(&panel.sequence, &board.delays, found, now),
            timeline: Timeline::new(now, found, room),
            cycles: 0,
            levels: found,
            // Power that was found on is not a cycle of ours.
            powered: true,
            lit_since: None,
            lit_before: Duration::ZERO,
        }
    }

    pub fn push(&mut self, edge: Edge) {
        if self.levels.get(edge.wire) != Some(edge.level) {
            self.levels.set(edge.wire, edge.level);
            self.audit.push(edge);
            self.timeline.push(edge);
        }
    }

    /// Counts by the sequencer's state, which a board without some lines has too.
    pub fn count(&mut self, powered: bool, lit: bool, now: Moment) {
        self.cycles += u64::from(powered && !self.powered);
        self.powered = powered;
        if lit != self.lit_since.is_some() {
            self.lit_before = self.lit_time(now);
            self.lit_since = lit.then_some(now);
        }
    }

    pub fn lit_time(&self, now: Moment) -> Duration {
        self.lit_before + self.lit_since.map_or(Duration::ZERO, |since| now.since(since))
    }
}
