//! Each pattern's defining property, checked from its pixels.

use std::collections::BTreeSet;

use proptest::prelude::*;

use super::*;
use crate::testing::seeded;

pub(super) struct Frame {
    pub width: u32,
    pub height: u32,
    pub pixels: Vec<u32>,
}

fn stage(width: u32, height: u32) -> Stage {
    Stage { width, height, links: 4, mapping: Mapping::Vesa24, card: vec!["PANEL".into(), "60.000 Hz".into()] }
}

impl Frame {
    fn of(text: &str) -> Self {
        Self::on(text, &stage(640, 360), 0)
    }

    pub fn on(text: &str, stage: &Stage, frame: u64) -> Self {
        let pattern = Pattern::load(text).unwrap();
        let mut pixels = vec![0u32; (stage.width * stage.height) as usize];
        let bytes = bytemuck::cast_slice_mut(&mut pixels);
        let mut canvas =
            Canvas::new(bytes, stage.width as usize * 4, stage.width, stage.height, PixelFormat::Xrgb8888).unwrap();
        pattern.paint(stage, pattern.phase(frame), None, &mut canvas);
        Self { width: stage.width, height: stage.height, pixels }
    }

    pub fn at(&self, x: u32, y: u32) -> u32 {
        self.pixels[(y * self.width + x) as usize]
    }

    fn row(&self, y: u32) -> Vec<u32> {
        (0..self.width).map(|x| self.at(x, y)).collect()
    }

    #[track_caller]
    fn is(&self, expected: impl Fn(u32, u32) -> u32) {
        for (x, y) in (0..self.height).flat_map(|y| (0..self.width).map(move |x| (x, y))) {
            assert_eq!(self.at(x, y), expected(x, y), "at {x}, {y}");
        }
    }
}

fn lit(on: bool) -> u32 {
    if on { 0xffffff } else { 0 }
}

fn runs(mut row: Vec<u32>) -> Vec<u32> {
    row.dedup();
    row
}

/// Sub-pixel `3x + c` of row `y` is at `level` where `on` says so.
fn sub_pixels(level: u32, on: impl Fn(u32, u32) -> bool) -> impl Fn(u32, u32) -> u32 {
    move |x, y| (0..3).fold(0, |pixel, c| pixel << 8 | if on(3 * x + c, y) { level } else { 0 })
}

#[test]
fn solid_fields_match_the_datasheets_colour_table() {
    for (name, colour) in [
        ("black", 0),
        ("red", 0xff0000),
        ("green", 0x00ff00),
        ("blue", 0x0000ff),
        ("cyan", 0x00ffff),
        ("magenta", 0xff00ff),
        ("yellow", 0xffff00),
        ("WHITE", 0xffffff),
        ("grey:7", 0x070707),
        ("rgb:12aB34", 0x12ab34),
        ("crosstalk:reference", 0x808080),
        ("bit:0", 0x010101),
        ("bit:6:green", 0x004000),
        ("white@mask=rb", 0xff00ff),
    ] {
        Frame::of(name).is(|_, _| colour);
    }
}

#[test]
fn stripes() {
    Frame::of("vertical-stripe").is(sub_pixels(255, |column, _| column % 2 == 0));
    Frame::of("vertical-stripe:pixel").is(|x, _| lit(x % 2 == 0));
    Frame::of("horizontal-stripe").is(|_, y| lit(y % 2 == 0));
    Frame::of("horizontal-stripe:pixel").is(|_, y| lit(y % 2 == 0));
}

#[test]
fn flicker_lights_one_polarity() {
    Frame::of("flicker:dot").is(sub_pixels(128, |column, y| (column + y) % 2 == 0));
    Frame::of("flicker:two-line:64").is(sub_pixels(64, |column, y| (column + y / 2) % 2 == 0));
    Frame::of("flicker:column").is(sub_pixels(128, |column, _| column % 2 == 0));
    Frame::of("flicker:row").is(sub_pixels(128, |_, y| y % 2 == 0));
}

#[test]
fn ramps_hold_every_level_in_order() {
    Frame::of("ramp").is(|x, _| x * 256 / 640 * 0x010101);
    Frame::of("ramp:green:vertical").is(|_, y| (y * 256 / 360) << 8);
    Frame::of("ramp:all").is(|x, y| x * 256 / 640 * [0x010000, 0x000100, 0x000001, 0x010101][y as usize / 90]);
    Frame::of("ramp:all:vertical")
        .is(|x, y| y * 256 / 360 * [0x010000, 0x000100, 0x000001, 0x010101][x as usize / 160]);
    Frame::of("steps:blue").is(|x, _| x / 40 * 17);
}

#[test]
fn colour_bars() {
    Frame::of("bars")
        .is(|x, _| [0xffffff, 0xffff00, 0x00ffff, 0x00ff00, 0xff00ff, 0xff0000, 0x0000ff, 0][x as usize / 80]);
    let smpte = Frame::on("smpte", &stage(840, 360), 0);
    assert_eq!(
        smpte.row(239),
        [0xbfbfbf, 0xbfbf00, 0x00bfbf, 0x00bf00, 0xbf00bf, 0xbf0000, 0x0000bf].map(|bar| [bar; 120]).concat()
    );
    assert_eq!(runs(smpte.row(240)), [0x0000bf, 0, 0xbf00bf, 0, 0x00bfbf, 0, 0xbfbfbf]);
    assert_eq!(runs(smpte.row(270)), [0x00214c, 0xffffff, 0x32006a, 0, 0x050505, 0x0a0a0a, 0]);
}

#[test]
fn checkerboards() {
    Frame::of("checker:7").is(|x, y| lit((x / 7 + y / 7) % 2 == 0));
    Frame::of("checker:1:inverse").is(|x, y| lit((x + y) % 2 == 1));
    Frame::of("checker:7x3").is(|x, y| lit((x * 7 / 640 + y * 3 / 360) % 2 == 0));
}

#[test]
fn geometry() {
    let edge = |x, y| x == 0 || y == 0 || x == 639 || y == 359;
    Frame::of("border").is(|x, y| lit(edge(x, y)));
    Frame::of("grid:50").is(|x, y| lit(x % 50 == 0 || y % 50 == 0 || edge(x, y)));
    Frame::of("crosstalk").is(|x, y| if (160..480).contains(&x) && (90..270).contains(&y) { 0 } else { 0x808080 });
    Frame::of("link:3").is(|x, _| lit(x % 4 == 2));
    let corners = Frame::of("corners");
    let seen = [(0, 0), (639, 0), (0, 359), (639, 359), (320, 0), (320, 180)].map(|(x, y)| corners.at(x, y));
    assert_eq!(seen, [0xff0000, 0x00ff00, 0x0000ff, 0xffffff, 0, 0]);
}

#[test]
fn each_target_is_a_box_centred_on_white() {
    let quarters = [(160, 90), (480, 90), (160, 270), (480, 270)];
    let nine: Vec<(u32, u32)> = [36, 180, 324].into_iter().flat_map(|y| [(64, y), (320, y), (576, y)]).collect();
    for (count, expected) in
        [(5, [&quarters[..], &[(320, 180)]].concat()), (9, nine.clone()), (13, [&quarters[..], &nine].concat())]
    {
        let frame = Frame::of(&format!("points:{count}"));
        let boxed = |&(x, y): &(u32, u32)| {
            (x - 19..=x + 19).all(|x| frame.at(x, y) == 0xffffff)
                && [(x - 20, y), (x + 20, y), (x, y - 20), (x, y + 20), (x - 20, y - 20), (x + 20, y + 20)]
                    .iter()
                    .all(|&(x, y)| frame.at(x, y) == 0)
        };
        let found: BTreeSet<_> = (20..620).flat_map(|x| (20..340).map(move |y| (x, y))).filter(boxed).collect();
        assert_eq!(found, expected.into_iter().collect());
    }
    assert_eq!([points(5)[4], points(9)[4], points(13)[0]], [(50, 50); 3]);
}

#[test]
fn the_card_shows_its_lines() {
    let mut other = stage(640, 360);
    other.card[1] = "59.940 Hz".into();
    let (first, second) = (Frame::of("info"), Frame::on("info", &other, 0));
    let differing: Vec<u32> = (0..360).filter(|y| first.row(*y) != second.row(*y)).collect();
    let inked: Vec<u32> = (1..300).filter(|y| first.row(*y)[1..639].contains(&0xffffff)).collect();
    assert!(!differing.is_empty() && inked[0] + 40 < differing[0] && differing.last() <= inked.last());
}

#[test]
fn the_toggle_holds_each_field_for_its_frames() {
    let fields: Vec<u32> = (0..7).map(|frame| Frame::on("toggle:3", &stage(16, 16), frame).at(5, 5)).collect();
    assert_eq!(fields, [true, true, true, false, false, false, true].map(lit));
}

#[test]
fn the_bar_moves_and_redrawing_what_moved_is_enough() {
    let (stage, pattern) = (stage(640, 360), Pattern::load("moving-bar:9").unwrap());
    let mut kept = Frame::on("moving-bar:9", &stage, 0).pixels;
    for frame in (2..150).step_by(2) {
        let mut canvas =
            Canvas::new(bytemuck::cast_slice_mut(&mut kept), 2560, 640, 360, PixelFormat::Xrgb8888).unwrap();
        pattern.paint(&stage, frame, Some(frame - 2), &mut canvas);
        let (fresh, left) = (Frame::on("moving-bar:9", &stage, frame), frame as u32 * 9 % 640);
        assert!(kept == fresh.pixels, "frame {frame}");
        assert_eq!(fresh.row(200), (0..640).map(|x| lit((left..left + 10).contains(&x))).collect::<Vec<_>>());
    }
    let counter = |frame| Frame::on("moving-bar:640", &stage, frame).pixels;
    assert!(counter(1) != counter(2), "with the bar standing still, the counter still counts");
}

#[test]
fn the_cross_hair_leaves_its_pixel_in_view() {
    let frame = Frame::of("gray:128@cross=100,50");
    assert_eq!([frame.at(100, 50), frame.at(0, 50), frame.at(100, 359), frame.at(99, 0)], [0x808080, 0, 0, 0x808080]);
    assert_eq!(Frame::of("red@cross=0,0").at(9, 0), 0x00ffff);
}

#[test]
fn an_image_is_centred_unscaled_and_over_black() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a+b@2x.png");
    let mut encoder = png::Encoder::new(std::fs::File::create(&path).unwrap(), 2, 1);
    encoder.set_color(png::ColorType::Rgba);
    encoder.write_header().unwrap().write_image_data(&[1, 2, 3, 255, 200, 100, 50, 51]).unwrap();
    let text = format!("image:{}", path.display());
    Frame::on(&text, &stage(16, 17), 0).is(|x, y| match (x, y) {
        (7, 8) => 0x010203,
        (8, 8) => 0x28140a,
        _ => 0,
    });
    assert!(Picture::load(&text).unwrap().right.is_none());
    assert_eq!(Picture::load(&format!("{text}+{text}")).unwrap().images().count(), 2);
}

#[test]
fn mistakes_are_named() {
    let error = |text| Picture::parse(text).unwrap_err().to_string();
    assert!(error("whtie").contains("did you mean \"white\"?"));
    assert!(error("white+blakc").contains("did you mean \"black\"?"));
    assert!(error("gray:256").contains("256 is outside 0 to 255"));
    assert!(error("ramp:rde").contains("write ramp["));
    assert!(error("rgb:12345").contains("six hexadecimal digits"));
    assert!(Pattern::load("link:3").unwrap().check(&Stage { links: 2, ..stage(64, 64) }).is_err());
}

#[test]
fn every_format_pitch_and_size_gives_the_same_picture_and_leaves_the_padding_alone() {
    let examples: Vec<&str> = catalog::examples().collect();
    seeded(
        400,
        (0..examples.len(), 16..200u32, 16..120u32, 0..9usize, 0..6usize, any::<bool>()),
        |(example, width, height, padding, format, cross)| {
            let text = format!("{}{}", examples[example], if cross { "@mask=gb@cross=9,3" } else { "" });
            let (stage, (name, format)) = (stage(width, height), PixelFormat::NAMES[format]);
            let (reference, row) = (Frame::on(&text, &stage, 0), width as usize * format.bytes());
            let mut bytes = vec![0xa5; (row + padding) * height as usize];
            Pattern::load(&text).unwrap().paint(
                &stage,
                0,
                None,
                &mut Canvas::new(&mut bytes, row + padding, width, height, format).unwrap(),
            );
            for (y, line) in bytes.chunks(row + padding).enumerate() {
                // The byte orders of drm_fourcc.h.
                let expected = reference.row(y as u32).into_iter().flat_map(|pixel| {
                    let [_, r, g, b] = pixel.to_be_bytes();
                    let narrow = |high: u8, low: u8| {
                        (u16::from(high >> 3) << 11 | u16::from(g >> 2) << 5 | u16::from(low >> 3))
                            .to_le_bytes()
                            .to_vec()
                    };
                    match name {
                        "xrgb8888" => vec![b, g, r, 0],
                        "xbgr8888" => vec![r, g, b, 0],
                        "bgrx8888" => vec![0, r, g, b],
                        "rgbx8888" => vec![0, b, g, r],
                        "rgb565" => narrow(r, b),
                        _ => narrow(b, r),
                    }
                });
                assert_eq!(line, expected.chain(vec![0xa5; padding]).collect::<Vec<_>>(), "{text} as {name}, row {y}");
            }
        },
    );
}

#[test]
fn a_row_drawn_alone_is_the_same_as_in_the_whole_frame() {
    let stage = stage(333, 401);
    for text in catalog::examples() {
        let (whole, scene) = (Frame::on(text, &stage, 0), shapes::scene(&Pattern::load(text).unwrap().kind, &stage, 0));
        let mut pixels = vec![u32::MAX; whole.pixels.len()];
        let bytes = bytemuck::cast_slice_mut(&mut pixels);
        let mut canvas = Canvas::new(bytes, 333 * 4, 333, 401, PixelFormat::Xrgb8888).unwrap();
        (0..401).for_each(|y| scene.render(Rect::new(0, y, 333, 1), 0xff_ffff, &mut canvas));
        assert!(pixels == whole.pixels, "{text}");
    }
}
