//! The patterns that have many parts: SMPTE bars, measuring points and the information card.

use super::scene::{BASIC_COLOURS, BLACK, BLUE, GREEN, Paint, RED, Rect, Scene, WHITE, gray};
use super::shapes::{columns, spread};
use super::{Stage, font};

/// The layout of SMPTE EG 1. At full range nothing is darker than black, so the PLUGE steps are 0, 2 and 4%.
pub(super) fn smpte(stage: &Stage) -> Scene {
    const MINUS_I: u32 = 0x00_214c;
    const PLUS_Q: u32 = 0x32_006a;
    let bars: Vec<u32> = BASIC_COLOURS[..7].iter().map(|(_, colour)| colour & gray(191)).collect();
    let reversed = [BLUE, BLACK, RED | BLUE, BLACK, GREEN | BLUE, BLACK, WHITE].map(|colour| colour & gray(191));
    // In twelfths of a bar.
    let blocks =
        [(MINUS_I, 15), (WHITE, 15), (PLUS_Q, 15), (BLACK, 15), (BLACK, 4), (gray(5), 4), (gray(10), 4), (BLACK, 12)];
    let bottom: Vec<u32> = blocks.into_iter().flat_map(|(colour, count)| std::iter::repeat_n(colour, count)).collect();
    let rows = [&bars[..], &reversed, &bottom].map(|parts| spread(parts, stage.width)).to_vec();
    Scene::new(
        stage.width,
        stage.height,
        Paint::Tiles { rows, order: spread(&[0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 2, 2], stage.height) },
    )
}

/// The measuring points in the datasheets' order, as percent of the width and the height.
pub(crate) fn points(count: u32) -> Vec<(u32, u32)> {
    const CENTRE: (u32, u32) = (50, 50);
    let quarters = [(25, 25), (75, 25), (25, 75), (75, 75)];
    let nine = [10, 50, 90].into_iter().flat_map(|y| [10, 50, 90].map(|x| (x, y)));
    match count {
        5 => quarters.into_iter().chain([CENTRE]).collect(),
        9 => nine.collect(),
        _ => [CENTRE].into_iter().chain(quarters).chain(nine.filter(|point| *point != CENTRE)).collect(),
    }
}

/// A box around each point, so that the probe itself sees plain white.
pub(super) fn targets(stage: &Stage, count: u32) -> Scene {
    let mut scene = Scene::new(stage.width, stage.height, Paint::Solid(WHITE));
    let reach = (stage.width.min(stage.height) / 18).max(1);
    for (index, (across, down)) in points(count).into_iter().enumerate() {
        let (x, y) = (stage.width * across / 100, stage.height * down / 100);
        let area = Rect {
            left: x.saturating_sub(reach),
            top: y.saturating_sub(reach),
            right: x + reach + 1,
            bottom: y + reach + 1,
        };
        scene.outline(area, (reach / 20).max(1), BLACK);
        if reach > font::HEIGHT {
            scene.text(area.right + reach / 8, area.top, (reach / 30).max(1), BLACK, &(index + 1).to_string());
        }
    }
    scene
}

pub(super) fn card(stage: &Stage) -> Scene {
    let Stage { width, height, .. } = *stage;
    let mut scene = Scene::new(width, height, Paint::Solid(gray(32)));
    let widest = stage.card.iter().map(|line| font::size(line, 1).0).max().unwrap_or(1).max(1);
    let tall = (stage.card.len() as u32 * font::HEIGHT * 3 / 2).max(1);
    let scale = (width * 8 / 10 / widest).min(height / 2 / tall).max(1);
    let (left, top) = (width.saturating_sub(widest * scale) / 2, height.saturating_sub(tall * scale) * 2 / 5);
    for (index, line) in stage.card.iter().enumerate() {
        scene.text(left, top + index as u32 * font::HEIGHT * scale * 3 / 2, scale, WHITE, line);
    }
    let colours = spread(&BASIC_COLOURS.map(|(_, colour)| colour), width);
    scene.add(Rect { top: height - height / 8, ..scene.all }, columns(colours));
    scene.outline(scene.all, 1, WHITE);
    scene
}
