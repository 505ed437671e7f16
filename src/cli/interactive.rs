//! `panelctl show --interactive`

use std::io;
use std::os::fd::AsFd;

use super::output::remark;
use super::terminal::{Key, Terminal};
use crate::base::error::{ErrorKind, Result};
use crate::display::control::{Command, Control};
use crate::mode::ModeRequest;
use crate::pattern::Picture;

const HELP: &str = "\
n p     next and previous pattern (also space, right, left)
+ -     gray level by 1 (also up, down);  ] [  by 16
. ,     brightness by 10
r g b   mask a channel
x       cross-hair: arrows or h j k l move it, with shift by 32
q       quit";

struct View<'a> {
    pictures: &'a [Picture],
    index: usize,
    /// A gray field shown instead of the picture.
    gray: Option<u8>,
    channels: [bool; 3],
    cross: (u32, u32),
    aiming: bool,
    size: (u32, u32),
    brightness: u8,
}

impl View<'_> {
    fn picture(&self) -> Result<Picture> {
        let base = self
            .gray
            .map_or_else(|| Ok(self.pictures[self.index].clone()), |level| Picture::load(&format!("gray:{level}")))?;
        let kept: String = "rgb".chars().zip(self.channels).filter_map(|(letter, on)| on.then_some(letter)).collect();
        let mask = if kept == "rgb" { String::new() } else { format!("@mask={kept}") };
        let cross = if self.aiming { format!("@cross={},{}", self.cross.0, self.cross.1) } else { String::new() };
        base.modified(&(mask + &cross))
    }

    fn step(&mut self, by: usize) {
        (self.index, self.gray) = ((self.index + by) % self.pictures.len(), None);
    }

    fn shade(&mut self, by: i8) {
        self.gray =
            Some(self.gray.or(self.pictures[self.index].left.gray_level()).unwrap_or(128).saturating_add_signed(by));
    }

    fn press(&mut self, key: Key) {
        let back = self.pictures.len() - 1;
        match key {
            Key::Arrow(across, down) if self.aiming => {
                let moved = |at: u32, by, size: u32| at.saturating_add_signed(by).min(size - 1);
                self.cross = (moved(self.cross.0, across, self.size.0), moved(self.cross.1, down, self.size.1));
            }
            Key::Char(letter) if self.aiming && "hjklHJKL".contains(letter) => {
                let far = if letter.is_uppercase() { 32 } else { 1 };
                let (across, down) =
                    [(-1, 0), (0, 1), (0, -1), (1, 0)]["hjkl".find(letter.to_ascii_lowercase()).unwrap_or(0)];
                self.press(Key::Arrow(across * far, down * far));
            }
            Key::Char('n' | ' ' | '\n' | '\r') | Key::Arrow(1.., _) => self.step(1),
            Key::Char('p' | '\x7f' | '\x08') | Key::Arrow(..=-1, _) => self.step(back),
            Key::Char('+' | '=') | Key::Arrow(_, ..=-1) => self.shade(1),
            Key::Char('-') | Key::Arrow(..) => self.shade(-1),
            Key::Char(']') => self.shade(16),
            Key::Char('[') => self.shade(-16),
            Key::Char('.' | '>') => self.brightness = (self.brightness + 10).min(100),
            Key::Char(',' | '<') => self.brightness = self.brightness.saturating_sub(10),
            Key::Char(letter @ ('r' | 'g' | 'b')) => self.channels["rgb".find(letter).unwrap_or(0)] ^= true,
            Key::Char('x') => self.aiming ^= true,
            Key::Char(_) => {}
        }
    }
}

pub(super) fn run(control: &mut dyn Control, pictures: &[Picture], mode: Option<ModeRequest>) -> Result<()> {
    let mut status = control.send(Command::Show { picture: pictures[0].clone(), mode })?;
    let size = (status.mode.hdisplay, status.mode.vdisplay);
    let cross = (size.0 / 2, size.1 / 2);
    let mut view = View {
        pictures,
        index: 0,
        gray: None,
        channels: [true; 3],
        cross,
        aiming: false,
        size,
        brightness: status.brightness,
    };
    remark(format_args!("{}: {}\n{HELP}", status.panel, status.mode));
    let (mut terminal, mut refusal) = (Terminal::open()?, String::new());
    loop {
        let simulated = if status.simulated { "SIMULATED " } else { "" };
        let place = if view.aiming { format!("x={} y={}  ", view.cross.0, view.cross.1) } else { String::new() };
        let name = status.pattern.split("@cross=").next().unwrap_or_default();
        terminal.status(&format!(
            "{simulated}[{}/{}] {place}{name}  brightness {}%  {refusal}",
            view.index + 1,
            pictures.len(),
            status.brightness
        ));
        control.hold(None, Some(io::stdin().as_fd()))?;
        let Some(keys) =
            terminal.keys().filter(|keys| !keys.iter().any(|key| matches!(key, Key::Char('q' | 'Q' | '\x04'))))
        else {
            return Ok(());
        };
        keys.into_iter().for_each(|key| view.press(key));

        let picture = view.picture()?;
        let show = (picture.to_string() != status.pattern).then_some(Command::Show { picture, mode: None });
        refusal.clear();
        for command in show
            .into_iter()
            .chain((view.brightness != status.brightness).then_some(Command::Brightness(view.brightness)))
        {
            match control.send(command) {
                Err(error) if error.kind() == ErrorKind::Input => refusal = error.message().into(),
                outcome => status = outcome?,
            }
        }
        view.brightness = status.brightness;
    }
}
