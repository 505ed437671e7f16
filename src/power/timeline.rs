//! What happened on each wire, and how exactly its time is known.

use super::{Levels, Wire};
use crate::base::time::Moment;

/// Two times with the true one between them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bracket {
    pub early: Moment,
    pub late: Moment,
}

impl Bracket {
    pub fn at(moment: Moment) -> Self {
        Self { early: moment, late: moment }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    pub wire: Wire,
    pub level: bool,
    pub when: Bracket,
}

#[derive(Clone, Debug)]
pub(crate) struct Timeline {
    pub start: Moment,
    pub found: Levels,
    pub edges: Vec<Edge>,
    /// L/R edges beyond the first few, and any edge once the timeline is full.
    pub left_out: u64,
    room: usize,
    eye_pulses: usize,
}

impl Timeline {
    /// Keeps up to `room` edges, so that a run of any length takes bounded memory.
    pub fn new(start: Moment, found: Levels, room: usize) -> Self {
        Self { start, found, edges: Vec::new(), left_out: 0, room, eye_pulses: 0 }
    }

    pub fn push(&mut self, edge: Edge) {
        // L/R gets half the room, in whole pulses, so that it cannot crowd out the power-down.
        self.eye_pulses += usize::from(edge.wire == Wire::Eye && edge.level && self.eye_pulses <= self.room);
        if self.edges.len() >= self.room || (edge.wire == Wire::Eye && self.eye_pulses > self.room / 4) {
            self.left_out += 1;
        } else {
            self.edges.push(edge);
        }
    }
}
