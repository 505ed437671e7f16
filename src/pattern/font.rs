//! Text from a bitmap font, scaled by whole numbers.

use std::convert::Infallible;
use std::sync::LazyLock;

use embedded_graphics::mono_font::{MonoTextStyle, ascii::FONT_9X15_BOLD};
use embedded_graphics::pixelcolor::BinaryColor;
use embedded_graphics::prelude::*;
use embedded_graphics::text::{Baseline, Text};

use super::scene::Rgb;

pub(super) const WIDTH: u32 = FONT_9X15_BOLD.character_size.width;
pub(super) const HEIGHT: u32 = FONT_9X15_BOLD.character_size.height;

/// Bit `x` of row `y` is set where there is ink.
#[derive(Clone, Copy)]
struct Glyph([u16; HEIGHT as usize]);

static GLYPHS: LazyLock<[Glyph; 128]> = LazyLock::new(|| {
    std::array::from_fn(|code| {
        let mut glyph = Glyph([0; HEIGHT as usize]);
        let (text, style) = (char::from(code as u8).to_string(), MonoTextStyle::new(&FONT_9X15_BOLD, BinaryColor::On));
        let Ok(_) = Text::with_baseline(&text, Point::zero(), style, Baseline::Top).draw(&mut glyph);
        glyph
    })
});

impl OriginDimensions for Glyph {
    fn size(&self) -> Size {
        Size::new(WIDTH, HEIGHT)
    }
}

impl DrawTarget for Glyph {
    type Color = BinaryColor;
    type Error = Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<BinaryColor>>>(&mut self, pixels: I) -> Result<(), Infallible> {
        let area = self.bounding_box();
        for Pixel(at, _) in pixels.into_iter().filter(|pixel| pixel.1.is_on() && area.contains(pixel.0)) {
            self.0[at.y as usize] |= 1 << at.x;
        }
        Ok(())
    }
}

pub(super) fn size(text: &str, scale: u32) -> (u32, u32) {
    (text.chars().count() as u32 * WIDTH * scale, HEIGHT * scale)
}

fn ink(glyphs: &[Glyph; 128], letter: char, row: u32) -> u16 {
    let glyph = glyphs.get(letter as usize).unwrap_or(&glyphs[usize::from(b'?')]);
    if letter == '█' { (1 << WIDTH) - 1 } else { glyph.0[row as usize] }
}

/// The last of the font's rows, from `row` down, in which `text` looks the same.
pub(super) fn last_alike(text: &str, row: u32) -> u32 {
    let glyphs = &*GLYPHS;
    let alike = |next: &u32| text.chars().all(|letter| ink(glyphs, letter, *next) == ink(glyphs, letter, row));
    (row + 1..HEIGHT).take_while(alike).last().unwrap_or(row)
}

/// Inks the font's row `row` into `out`, which starts `skip` pixels into the text.
pub(super) fn paint_row(text: &str, row: u32, scale: u32, colour: Rgb, skip: usize, out: &mut [Rgb]) {
    let glyphs = &*GLYPHS;
    for (index, letter) in text.chars().enumerate() {
        let mut ink = ink(glyphs, letter, row);
        while ink != 0 {
            let start = ink.trailing_zeros();
            let end = start + (ink >> start).trailing_ones();
            let [from, to] = [start, end]
                .map(|x| (((index as u32 * WIDTH + x) * scale) as usize).saturating_sub(skip).min(out.len()));
            out[from..to].fill(colour);
            ink = ink >> end << end;
        }
    }
}
