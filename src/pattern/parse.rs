//! Reads `NAME[:PARAMETER]...[@mask=CHANNELS][@cross=X,Y]`, and `LEFT+RIGHT`.

use std::ops::RangeInclusive;

use super::catalog::{PAIRS, PATTERNS};
use super::scene::{BASIC_COLOURS, BLUE, GREEN, RED, Rgb, WHITE, gray};
use super::{Cells, Inversion, Kind, Pattern, Picture};
use crate::base::error::{Error, Result};
use crate::base::suggest;

const LONGEST: usize = 4096;

impl Picture {
    /// Reads the text alone; an image has no pixels yet.
    pub fn parse(text: &str) -> Result<Self> {
        let text = text.trim();
        if text.len() > LONGEST || text.contains(char::is_control) {
            return Err(Error::input(format!("a pattern is one line of at most {LONGEST} bytes")));
        }
        if let Some((name, left, right)) = PAIRS.iter().find(|(name, ..)| name.eq_ignore_ascii_case(text)) {
            return Ok(Self { text: (*name).into(), left: Pattern::parse(left)?, right: Some(Pattern::parse(right)?) });
        }
        let pair_at = |(index, _): (usize, &str)| {
            let (left, right) = (Pattern::parse(&text[..index])?, Pattern::parse(&text[index + 1..])?);
            Ok(Self { text: format!("{left}+{right}"), left, right: Some(right) })
        };
        let single = || Pattern::parse(text).map(|left| Self { text: left.text.clone(), left, right: None });
        // A file name may hold a plus sign, so only a split with a pattern on each side counts.
        let mut splits: Vec<Result<Self>> = text.match_indices('+').take(16).map(pair_at).collect();
        match splits.iter().position(Result::is_ok) {
            Some(index) => splits.swap_remove(index),
            None => single().or_else(|error| splits.pop().unwrap_or(Err(error))),
        }
    }
}

impl Pattern {
    pub(super) fn parse(text: &str) -> Result<Self> {
        let text = text.trim();
        if let Some((name, left, right)) = PAIRS.iter().find(|(name, ..)| name.eq_ignore_ascii_case(text)) {
            return Err(Error::input(format!("{name} is the pair {left}+{right}, and one pattern is needed here")));
        }
        let (mut base, mut mask, mut cross) = (text, WHITE, None);
        while let Some((before, (modifier, value))) =
            base.rsplit_once('@').and_then(|(before, after)| Some((before, after.split_once('=')?)))
        {
            match modifier.to_lowercase().as_str() {
                "mask" => mask = channels(value)?,
                "cross" => cross = Some(position(value)?),
                _ => break,
            }
            base = before;
        }
        let (name, rest) = base.split_once(':').unwrap_or((base, ""));
        if name.eq_ignore_ascii_case("image") && !rest.is_empty() {
            return Ok(Self { text: text.into(), kind: Kind::Image { path: rest.into(), pixels: None }, mask, cross });
        }
        let name = name.to_lowercase().replace("grey", "gray").replace("checkerboard", "checker");
        let names = PATTERNS.iter().map(|entry| entry.name);
        let entry = PATTERNS
            .iter()
            .find(|entry| entry.name == name)
            .ok_or_else(|| suggest::unknown("pattern", &name, names))?;
        let mut words =
            Words(rest.split(':').filter(|word| !word.is_empty()).map(|word| word.trim().to_lowercase()).collect());
        let kind = kind(entry.name, &mut words).and_then(|kind| match words.0.first() {
            Some(extra) => Err(format!("{extra:?} is no parameter of it")),
            None => Ok(kind),
        });
        let kind = kind.map_err(|why| {
            Error::input(format!("pattern {text:?}: {why}")).with_hint(format!("write {}", entry.usage))
        })?;
        Ok(Self { text: text.to_lowercase(), kind, mask, cross })
    }
}

fn channels(letters: &str) -> Result<Rgb> {
    letters.to_lowercase().chars().try_fold(0, |mask, letter| match letter {
        'r' => Ok(mask | RED),
        'g' => Ok(mask | GREEN),
        'b' => Ok(mask | BLUE),
        _ => Err(Error::input(format!("@mask={letters}: {letter:?} is no channel"))
            .with_hint("list the channels to keep: @mask=rg")),
    })
}

fn position(text: &str) -> Result<(u32, u32)> {
    let parsed = text.split_once(',').and_then(|(x, y)| x.trim().parse().ok().zip(y.trim().parse().ok()));
    parsed.ok_or_else(|| {
        Error::input(format!("@cross={text} is no position")).with_hint("count from 0 at the top left: @cross=960,540")
    })
}

/// A pattern's parameters, which may come in any order.
struct Words(Vec<String>);

impl Words {
    fn take<T>(&mut self, read: impl Fn(&str) -> Option<T>) -> Option<T> {
        let (index, value) = self.0.iter().enumerate().find_map(|(index, word)| Some((index, read(word)?)))?;
        self.0.remove(index);
        Some(value)
    }

    fn flag(&mut self, name: &str) -> bool {
        self.take(|word| (word == name).then_some(())).is_some()
    }

    fn choice<T: Copy>(&mut self, choices: &[(&str, T)]) -> Option<T> {
        self.take(|word| choices.iter().find(|(name, _)| *name == word).map(|(_, value)| *value))
    }

    fn number(&mut self, range: RangeInclusive<u32>, default: Option<u32>) -> Result<u32, String> {
        let (least, most) = (range.start(), range.end());
        match self.take(|word| word.parse::<i64>().ok()) {
            Some(number) => u32::try_from(number)
                .ok()
                .filter(|n| range.contains(n))
                .ok_or(format!("{number} is outside {least} to {most}")),
            None => default.ok_or(format!("it needs a whole number from {least} to {most}")),
        }
    }

    fn colour(&mut self) -> Rgb {
        self.choice(&[("gray", WHITE), ("grey", WHITE)]).or_else(|| self.choice(&BASIC_COLOURS[..7])).unwrap_or(WHITE)
    }

    fn steps(&mut self, count: u32) -> Kind {
        let colours = if self.flag("all") { vec![RED, GREEN, BLUE, WHITE] } else { vec![self.colour()] };
        Kind::Steps { count, colours, vertical: self.flag("vertical") }
    }
}

fn kind(name: &str, words: &mut Words) -> Result<Kind, String> {
    if let Some((_, colour)) = BASIC_COLOURS.iter().find(|(colour, _)| *colour == name) {
        return Ok(Kind::Solid(*colour));
    }
    Ok(match name {
        "gray" => Kind::Solid(gray(words.number(0..=255, None)? as u8)),
        "rgb" => {
            let hex = |word: &str| {
                let digits = word.trim_start_matches('#');
                Rgb::from_str_radix(digits, 16).ok().filter(|_| digits.len() == 6 && !digits.starts_with('+'))
            };
            Kind::Solid(words.take(hex).ok_or("it needs six hexadecimal digits")?)
        }
        "vertical-stripe" if words.flag("pixel") => Kind::PixelStripe,
        "vertical-stripe" => Kind::SubpixelStripe,
        "horizontal-stripe" => {
            // Rows are whole pixels either way.
            words.flag("pixel");
            Kind::RowStripe
        }
        "ramp" => words.steps(256),
        "steps" => words.number(2..=256, Some(16)).map(|count| words.steps(count))?,
        "bars" => Kind::Bars,
        "smpte" => Kind::Smpte,
        "checker" => {
            let positive = |text: &str| text.parse().ok().filter(|count| *count > 0);
            let count = words.take(|word| {
                word.split_once('x').and_then(|(across, down)| Some(Cells::Count(positive(across)?, positive(down)?)))
            });
            let cells = count.map_or_else(|| words.number(1..=8192, Some(64)).map(Cells::Size), Ok)?;
            Kind::Checker { cells, inverse: words.flag("inverse") }
        }
        "grid" => Kind::Grid(words.number(2..=8192, Some(64))?),
        "border" => Kind::Border,
        "corners" => Kind::Corners,
        "flicker" => {
            let schemes = [
                ("dot", Inversion::Dot),
                ("two-line", Inversion::TwoLine),
                ("column", Inversion::Column),
                ("row", Inversion::Row),
            ];
            Kind::Flicker(words.choice(&schemes).unwrap_or(Inversion::Dot), words.number(1..=255, Some(128))? as u8)
        }
        "crosstalk" if words.flag("reference") => Kind::Solid(gray(128)),
        "crosstalk" => Kind::CrosstalkWindow,
        "points" => Kind::Points(words.choice(&[("5", 5), ("9", 9), ("13", 13)]).unwrap_or(9)),
        "bit" => Kind::Solid(gray(1 << words.number(0..=7, None)?) & words.colour()),
        "link" => Kind::Link(words.number(1..=4, None)?),
        "wiring" => Kind::Wiring,
        "info" => Kind::Info,
        "toggle" => Kind::Toggle(words.number(1..=10_000, Some(30))?),
        "moving-bar" => Kind::MovingBar(words.number(1..=1000, Some(8))?),
        _ => return Err("it needs a file".into()),
    })
}
