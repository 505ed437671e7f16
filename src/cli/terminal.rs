//! A terminal that gives keys as they are typed. It only ever redraws one line, so a serial console will do.

use std::io::{self, IsTerminal};
use std::os::fd::AsFd;

use rustix::termios::{self, InputModes, LocalModes, OptionalActions, SpecialCodeIndex, Termios};

use super::output::{emit, remark};
use crate::base::error::{Context, Error, Result};
use crate::display::control::Control;

const LINE_LIMIT: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Key {
    Char(char),
    /// A direction, as steps across and down.
    Arrow(i32, i32),
}

pub(super) fn require() -> Result<()> {
    if io::stdin().is_terminal() {
        Ok(())
    } else {
        Err(Error::input("this needs a terminal on standard input").with_hint("over ssh, use ssh -t"))
    }
}

/// A line of standard input, read a byte at a time so that nothing waits in a buffer where poll cannot see it.
#[derive(Default)]
pub(super) struct Line(Vec<u8>);

impl Line {
    /// Call when standard input is readable. Returns the line once it is whole, or `Some(None)` at the end of the input.
    pub fn read_byte(&mut self) -> Option<Option<String>> {
        let mut byte = [0];
        match rustix::io::retry_on_intr(|| rustix::io::read(io::stdin(), &mut byte)) {
            Ok(1) if byte != *b"\n" && self.0.len() < LINE_LIMIT => {
                self.0.extend(byte);
                return None;
            }
            // What follows an overlong line is no answer to anything.
            Ok(1) if byte != *b"\n" => return Some(None),
            Ok(1) => {}
            _ if self.0.is_empty() => return Some(None),
            _ => {}
        }
        let line = std::mem::take(&mut self.0);
        Some(Some(String::from_utf8_lossy(&line).trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}').into()))
    }
}

/// Reads a line while the panel is looked after. `None` means that the input has ended.
pub(super) fn read_line(control: &mut dyn Control) -> Result<Option<String>> {
    let mut line = Line::default();
    loop {
        control.hold(None, Some(io::stdin().as_fd()))?;
        if let Some(line) = line.read_byte() {
            return Ok(line);
        }
    }
}

/// Puts the terminal back when dropped. Ctrl-C still sends its signal.
pub(super) struct Terminal {
    before: Termios,
    /// Part of an escape sequence; a slow line splits them.
    pending: Vec<u8>,
}

impl Terminal {
    pub fn open() -> Result<Self> {
        let before = termios::tcgetattr(io::stdin()).or_input("cannot read the terminal's settings")?;
        let mut keys = before.clone();
        keys.local_modes -= LocalModes::ICANON | LocalModes::ECHO;
        keys.input_modes -= InputModes::IXON;
        (keys.special_codes[SpecialCodeIndex::VMIN], keys.special_codes[SpecialCodeIndex::VTIME]) = (1, 0);
        termios::tcsetattr(io::stdin(), OptionalActions::Now, &keys).or_input("cannot set the terminal up")?;
        Ok(Self { before, pending: Vec::new() })
    }

    /// Call when standard input is readable. `None` means that the terminal has gone.
    pub fn keys(&mut self) -> Option<Vec<Key>> {
        let mut bytes = [0; 256];
        let count =
            rustix::io::retry_on_intr(|| rustix::io::read(io::stdin(), &mut bytes)).ok().filter(|count| *count > 0)?;
        Some(bytes[..count].iter().filter_map(|byte| decode(&mut self.pending, *byte)).collect())
    }

    pub fn status(&self, line: &str) {
        let width =
            termios::tcgetwinsize(io::stdin()).map(|size| size.ws_col).ok().filter(|width| *width > 0).unwrap_or(80);
        emit(format!("\r{}\x1b[K", line.chars().take(usize::from(width) - 1).collect::<String>()));
    }
}

fn decode(pending: &mut Vec<u8>, byte: u8) -> Option<Key> {
    match (&pending[..], byte) {
        (_, 0x1b) => *pending = vec![byte],
        ([0x1b], b'[' | b'O') | ([0x1b, _, ..], b'0'..=b'9' | b';') if pending.len() < 16 => pending.push(byte),
        ([0x1b, _, ..], _) => {
            // Shift and the other modifiers put a parameter before the letter.
            let far = if std::mem::take(pending).len() > 2 { 32 } else { 1 };
            let (across, down) = [(0, -1), (0, 1), (1, 0), (-1, 0)].get(usize::from(byte.wrapping_sub(b'A')))?;
            return Some(Key::Arrow(across * far, down * far));
        }
        _ => {
            pending.clear();
            return Some(Key::Char(byte.into()));
        }
    }
    None
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = termios::tcsetattr(io::stdin(), OptionalActions::Now, &self.before);
        remark("");
    }
}
