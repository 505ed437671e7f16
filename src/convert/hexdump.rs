//! Finds an EDID in a hex dump: plain, xxd, hexdump, od, i2cdump, xrandr, edid-decode, a log or a C array.

use super::edid::{BLOCK, HEADER, sum};

fn bytes_of(word: &str) -> Option<Vec<u8>> {
    let digits = word.strip_prefix("0x").or(word.strip_prefix("0X")).unwrap_or(word).as_bytes();
    let (pairs, odd) = digits.as_chunks::<2>();
    let byte =
        |pair: &[u8; 2]| Some((char::from(pair[0]).to_digit(16)? * 16 + char::from(pair[1]).to_digit(16)?) as u8);
    pairs.iter().map(byte).collect::<Option<_>>().filter(|_| odd.is_empty())
}

fn words_of(line: &str) -> Vec<&str> {
    line.split([' ', '\t', ',', '}', ';']).filter(|word| !word.is_empty()).collect()
}

/// A dump can be read in several ways, and its checksum tells which is right.
pub(super) fn find_edid(text: &str) -> Option<Vec<u8>> {
    let is_whole = |bytes: &Vec<u8>| bytes.get(..BLOCK).is_some_and(|base| sum(base) == 0 && base[18] == 1);
    let usual = by_offsets(text);
    let others = [16, 8, 32, usize::MAX].into_iter().filter_map(|width| by_columns(text, width));
    usual.clone().into_iter().chain(others).find(is_whole).or(usual).or_else(|| by_columns(text, 16))
}

/// Takes `width` bytes from each line, starting at the word where the header does on its own.
fn by_columns(text: &str, width: usize) -> Option<Vec<u8>> {
    // A log's time has a varying number of spaces in it.
    let mut lines = text
        .lines()
        .map(|line| words_of(line.split_once(']').filter(|_| line.starts_with('[')).map_or(line, |(_, rest)| rest)));
    let row = |words: &[&str], skip: usize| -> Vec<u8> {
        words.iter().skip(skip).map_while(|word| bytes_of(word)).flatten().take(width).collect()
    };
    let (skip, mut bytes) = lines.find_map(|words| {
        (0..words.len().min(12)).map(|skip| (skip, row(&words, skip))).find(|(_, bytes)| bytes.starts_with(&HEADER))
    })?;
    bytes.extend(lines.flat_map(|words| row(&words, skip)));
    Some(bytes)
}

fn by_offsets(text: &str) -> Option<Vec<u8>> {
    let (mut bytes, mut repeated) = (Vec::new(), None);
    for line in text.lines().map(|line| line.rsplit('{').next().unwrap_or(line)) {
        let words = words_of(line);
        let Some(first) = words.first() else { continue };
        let is_offset = first.ends_with(':')
            || ((6..=8).contains(&first.len()) && words.get(1).is_none_or(|next| next.len() < first.len()));
        let offset =
            usize::from_str_radix(first.trim_end_matches(':').trim_start_matches("0x"), 16).ok().filter(|_| is_offset);
        if *first == "*" {
            repeated = bytes.last_chunk::<16>().copied();
            continue;
        }
        // hexdump writes a run of equal lines as one star.
        if let Some((row, offset)) = repeated.take().zip(offset) {
            bytes.extend(row.iter().cycle().take(offset.min(1 << 16).saturating_sub(bytes.len())));
        }
        let row = words[usize::from(is_offset)..].iter().map_while(|word| bytes_of(word)).flatten();
        // Past sixteen bytes, a numbered line holds their letters.
        bytes.extend(row.take(if offset.is_some() { 16 } else { usize::MAX }));
    }
    // Plain hexdump and od -x print little-endian words.
    if bytes.starts_with(&[0xff, 0, 0xff, 0xff, 0xff, 0xff, 0, 0xff]) {
        bytes.chunks_exact_mut(2).for_each(<[u8]>::reverse);
    }
    let start = bytes.windows(HEADER.len()).position(|window| window == HEADER)?;
    Some(bytes.split_off(start))
}
