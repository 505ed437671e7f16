//! A picture as a stack of layers. Each distinct row is built once, in cache, and streamed out.

use std::sync::Arc;

use super::canvas::{Canvas, Row, fill_pixels};
use super::font;
use super::image::Image;

/// 0xRRGGBB.
pub(crate) type Rgb = u32;

pub(crate) const BLACK: Rgb = 0;
pub(crate) const RED: Rgb = 0xff_0000;
pub(crate) const GREEN: Rgb = 0x00_ff00;
pub(crate) const BLUE: Rgb = 0x00_00ff;
pub(crate) const WHITE: Rgb = RED | GREEN | BLUE;

/// The datasheets' basic colours, brightest first.
pub(crate) const BASIC_COLOURS: [(&str, Rgb); 8] = [
    ("white", WHITE),
    ("yellow", RED | GREEN),
    ("cyan", GREEN | BLUE),
    ("green", GREEN),
    ("magenta", RED | BLUE),
    ("red", RED),
    ("blue", BLUE),
    ("black", BLACK),
];

pub(crate) const fn gray(level: u8) -> Rgb {
    level as Rgb * 0x01_0101
}

/// `right` and `bottom` are just outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Rect {
    pub left: u32,
    pub top: u32,
    pub right: u32,
    pub bottom: u32,
}

impl Rect {
    pub const fn new(left: u32, top: u32, width: u32, height: u32) -> Self {
        Self { left, top, right: left + width, bottom: top + height }
    }

    pub fn width(self) -> u32 {
        self.right.saturating_sub(self.left)
    }

    pub fn height(self) -> u32 {
        self.bottom.saturating_sub(self.top)
    }

    fn within(self, other: Self) -> Option<Self> {
        let (left, top) = (self.left.max(other.left), self.top.max(other.top));
        let (right, bottom) = (self.right.min(other.right), self.bottom.min(other.bottom));
        (left < right && top < bottom).then_some(Self { left, top, right, bottom })
    }
}

pub(super) enum Paint {
    Solid(Rgb),
    /// Row `y` is `rows[order[y]]`. `order` repeats downwards, and each row repeats across.
    Tiles {
        rows: Vec<Vec<Rgb>>,
        order: Vec<u16>,
    },
    Text {
        text: String,
        scale: u32,
        colour: Rgb,
    },
    Image(Arc<Image>),
    /// Each channel goes to the end of its range that is farther from what lies beneath.
    Contrast,
    /// Of every four columns, those not kept take this colour.
    Comb {
        keep: [bool; 4],
        colour: Rgb,
    },
}

struct Layer {
    area: Rect,
    paint: Paint,
}

/// Rows of one layer that look the same.
#[derive(Clone, Copy, Default)]
struct Run {
    /// Runs of a layer with the same number look the same too.
    number: u32,
    /// The first row of the scene that is not in it.
    end: u32,
}

impl Layer {
    /// The run that starts at row `y` of the scene.
    fn run(&self, y: u32) -> Run {
        let (top, y) = (self.area.top, y - self.area.top);
        let (number, end) = match &self.paint {
            Paint::Solid(_) | Paint::Contrast | Paint::Comb { .. } => (0, self.area.height()),
            Paint::Tiles { order, .. } => match &order[y as usize % order.len()..] {
                [only] if order.len() == 1 => ((*only).into(), self.area.height()),
                rest => (rest[0].into(), y + rest.iter().take_while(|each| **each == rest[0]).count() as u32),
            },
            Paint::Text { text, scale, .. } => {
                let last = font::last_alike(text, y / scale);
                (last, (last + 1) * scale)
            }
            Paint::Image(_) => (y, y + 1),
        };
        Run { number, end: top + end }
    }

    /// The colour of row `number`, if it has only one.
    fn flat(&self, number: u32) -> Option<Rgb> {
        match &self.paint {
            Paint::Solid(colour) => Some(*colour),
            Paint::Tiles { rows, .. } => Some(&rows[number as usize]).filter(|row| row.len() == 1).map(|row| row[0]),
            _ => None,
        }
    }

    /// Paints row `number` into `out`, which starts `skip` pixels into the layer.
    fn paint_row(&self, number: u32, skip: usize, out: &mut [Rgb]) {
        match &self.paint {
            Paint::Solid(colour) => fill_pixels(out, *colour),
            Paint::Tiles { rows, .. } => repeat(&rows[number as usize], skip, out),
            Paint::Text { text, scale, colour } => font::paint_row(text, number, *scale, *colour, skip, out),
            Paint::Comb { keep, colour } => {
                let kept: [Rgb; 4] =
                    std::array::from_fn(|column| if keep[(column + skip) % 4] { WHITE } else { BLACK });
                let comb = |group: &mut [Rgb]| {
                    group.iter_mut().zip(kept).for_each(|(pixel, kept)| *pixel = *pixel & kept | colour & !kept)
                };
                let (groups, rest) = out.as_chunks_mut::<4>();
                groups.iter_mut().for_each(|group| comb(group));
                comb(rest);
            }
            Paint::Image(image) => image.copy_row(number, skip, out),
            Paint::Contrast => out.iter_mut().for_each(|pixel| *pixel = ((!*pixel >> 7) & gray(1)) * 0xff),
        }
    }
}

fn repeat(tile: &[Rgb], skip: usize, out: &mut [Rgb]) {
    let (tail, head) = tile.split_at(skip % tile.len());
    let mut done = 0;
    for part in [head, tail] {
        let count = part.len().min(out.len() - done);
        out[done..done + count].copy_from_slice(&part[..count]);
        done += count;
    }
    while done < out.len() {
        let count = done.min(out.len() - done);
        out.copy_within(..count, done);
        done += count;
    }
}

pub(super) struct Scene {
    pub all: Rect,
    layers: Vec<Layer>,
}

impl Scene {
    pub fn new(width: u32, height: u32, background: Paint) -> Self {
        let all = Rect::new(0, 0, width, height);
        Self { all, layers: vec![Layer { area: all, paint: background }] }
    }

    /// Whatever falls outside the scene is cut off.
    pub fn add(&mut self, area: Rect, paint: Paint) {
        self.layers.push(Layer { area, paint });
    }

    pub fn fill(&mut self, area: Rect, colour: Rgb) {
        self.add(area, Paint::Solid(colour));
    }

    /// A frame `thickness` wide, just inside `area`.
    pub fn outline(&mut self, area: Rect, thickness: u32, colour: Rgb) {
        self.fill(Rect { bottom: area.top + thickness, ..area }, colour);
        self.fill(Rect { top: area.bottom.saturating_sub(thickness), ..area }, colour);
        self.fill(Rect { right: area.left + thickness, ..area }, colour);
        self.fill(Rect { left: area.right.saturating_sub(thickness), ..area }, colour);
    }

    pub fn text(&mut self, left: u32, top: u32, scale: u32, colour: Rgb, text: &str) {
        let (width, height) = font::size(text, scale);
        self.add(Rect::new(left, top, width, height), Paint::Text { text: text.into(), scale, colour });
    }

    /// Writes `region` of the scene to the canvas, and never reads the canvas.
    pub fn render(&self, region: Rect, mask: Rgb, canvas: &mut Canvas) {
        let Some(region) = region.within(self.all).and_then(|region| region.within(canvas.area())) else { return };
        let visible: Vec<(&Layer, Rect)> =
            self.layers.iter().filter_map(|layer| Some((layer, layer.area.within(region)?))).collect();
        let mut edges: Vec<u32> = visible.iter().flat_map(|(_, area)| [area.top, area.bottom]).collect();
        edges.sort_unstable();
        edges.dedup();

        // Every periodic pattern alternates between two rows, so two are kept.
        let mut kept = [(); 2].map(|()| (Vec::new(), Row::new(region.width())));
        let mut layers: Vec<(&Layer, Rect, Run)> = Vec::new();
        for band in edges.windows(2).map(|pair| Rect { top: pair[0], bottom: pair[1], ..region }) {
            let crossing = visible.iter().filter(|(_, area)| area.top <= band.top && band.bottom <= area.bottom);
            layers.clear();
            layers.extend(crossing.map(|&(layer, area)| (layer, area, Run::default())));
            kept.iter_mut().for_each(|(key, _)| key.clear());
            let (mut last, mut bottom) = (0, band.top);
            while bottom < band.bottom {
                let top = std::mem::replace(&mut bottom, band.bottom);
                for (layer, _, run) in &mut layers {
                    if run.end <= top {
                        *run = layer.run(top);
                    }
                    bottom = bottom.min(run.end);
                }
                // A fill is faster than a copy.
                if let [(layer, _, run)] = layers[..]
                    && let Some(colour) = layer.flat(run.number)
                {
                    canvas.fill(Rect { top, bottom, ..region }, colour & mask);
                    continue;
                }
                let numbers = || layers.iter().map(|(_, _, run)| run.number);
                last = kept.iter().position(|(key, _)| numbers().eq(key.iter().copied())).unwrap_or_else(|| {
                    let (key, row) = &mut kept[1 - last];
                    key.clear();
                    key.extend(numbers());
                    for (layer, area, run) in &layers {
                        let span = (area.left - region.left) as usize..(area.right - region.left) as usize;
                        layer.paint_row(run.number, (area.left - layer.area.left) as usize, &mut row.pixels()[span]);
                    }
                    row.encode(canvas.format(), mask);
                    1 - last
                });
                (top..bottom).for_each(|y| canvas.put(region.left, y, &kept[last].1));
            }
        }
    }
}
