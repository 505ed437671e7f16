//! A bit-exact model of the LVDS link: seven bits a lane a clock, on one, two or four links.

mod fault;
#[cfg(test)]
mod tests;

use crate::panel::Mapping;
pub(crate) use fault::Fault;

/// One clock of one link. Bit 0 of a lane is the last slot in the datasheets' tables.
pub(crate) type Lanes = [u8; 4];

/// Data enable, in the first slot of lane 2 under every mapping.
const DE: u8 = 1 << 6;
const SLOTS: u8 = 0x7f;

/// Turns 0xRRGGBB, during the active picture, into lanes. The syncs stay low.
pub(crate) fn encode(mapping: Mapping, colour: u32) -> Lanes {
    // Lanes 0 to 2 carry six bits of each channel in a row, and lane 3 the other two.
    let split = |value: u8| if mapping == Mapping::Vesa24 { (value & 63, value >> 6) } else { (value >> 2, value & 3) };
    let [_, (red, red_rest), (green, green_rest), (blue, blue_rest)] = colour.to_be_bytes().map(split);
    let rest = if mapping == Mapping::Jeida18 { 0 } else { red_rest | green_rest << 2 | blue_rest << 4 };
    [red | (green & 1) << 6, green >> 1 | (blue & 3) << 5, blue >> 2 | DE, rest]
}

pub(crate) fn decode(mapping: Mapping, [first, second, third, rest]: Lanes) -> u32 {
    let sixes = [first & 63, first >> 6 | (second & 31) << 1, second >> 5 | (third & 15) << 2];
    sixes.into_iter().enumerate().fold(0, |colour, (channel, six)| {
        let two = if mapping == Mapping::Jeida18 { 0 } else { rest >> (2 * channel) & 3 };
        colour << 8 | u32::from(if mapping == Mapping::Vesa24 { two << 6 | six } else { six << 2 | two })
    })
}

/// The cable between a board and a panel.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cable {
    pub mapping: Mapping,
    pub links: u32,
    pub fault: Option<Fault>,
}

impl Cable {
    /// Replaces what was sent with what the panel displays. Rows are a whole number of clocks long.
    pub fn carry(&self, pixels: &mut [u32]) {
        let (sent, read) = match self.fault {
            Some(Fault::VesaIntoJeida) => (Mapping::Vesa24, Mapping::Jeida24),
            Some(Fault::JeidaIntoVesa) => (Mapping::Jeida24, Mapping::Vesa24),
            Some(Fault::EighteenBits) => (Mapping::Jeida18, self.mapping),
            _ => (self.mapping, self.mapping),
        };
        let (mut last_sent, mut last_seen) = (Vec::new(), Vec::new());
        for clock in pixels.chunks_exact_mut(self.links.clamp(1, 4) as usize) {
            // A link has no memory, and most clocks repeat the one before.
            if *clock == *last_sent {
                clock.copy_from_slice(&last_seen);
                continue;
            }
            clock.clone_into(&mut last_sent);
            let mut wires = [Lanes::default(); 4];
            let wires = &mut wires[..clock.len()];
            for (lanes, colour) in wires.iter_mut().zip(&*clock) {
                *lanes = encode(
                    sent,
                    if self.fault == Some(Fault::RedBlueSwapped) { colour.swap_bytes() >> 8 } else { *colour },
                );
            }
            self.damage(wires);
            // With no data enable on any link, all that the panel can latch is the blanking.
            if wires.iter().all(|lanes| lanes[2] & DE == 0) {
                wires.fill(Lanes::default());
                self.damage(wires);
            }
            clock.iter_mut().zip(&*wires).for_each(|(colour, lanes)| *colour = decode(read, *lanes));
            clock.clone_into(&mut last_seen);
        }
    }

    fn damage(&self, wires: &mut [Lanes]) {
        let before: [Lanes; 4] = std::array::from_fn(|index| wires.get(index).copied().unwrap_or_default());
        for (index, lanes) in wires.iter_mut().enumerate() {
            let is = |link: u32| link as usize == index + 1;
            match self.fault {
                Some(Fault::LinksSwapped) => *lanes = before[index ^ 1],
                Some(Fault::DeadLink(link)) if is(link) => *lanes = Lanes::default(),
                Some(Fault::DuplicatedLink(link)) if (index ^ 1) + 1 == link as usize => *lanes = before[index ^ 1],
                Some(Fault::DeadLane { lane, link }) if link.is_none_or(is) => lanes[lane] = 0,
                Some(Fault::InvertedLane { lane, link }) if link.is_none_or(is) => lanes[lane] ^= SLOTS,
                _ => {}
            }
        }
    }
}
