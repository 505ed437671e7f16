//! Finds an EDID in a hex dump: plain, xxd, hexdump, od, i2cdump, xrandr, edid-decode or a C array.

use super::edid::HEADER;

fn bytes_of(word: &str) -> Option<Vec<u8>> {
    let digits = word.strip_prefix("0x").or(word.strip_prefix("0X")).unwrap_or(word).as_bytes();
    let (pairs, odd) = digits.as_chunks::<2>();
    let byte =
        |pair: &[u8; 2]| Some((char::from(pair[0]).to_digit(16)? * 16 + char::from(pair[1]).to_digit(16)?) as u8);
    pairs.iter().map(byte).collect::<Option<_>>().filter(|_| odd.is_empty())
}

pub(super) fn find_edid(text: &str) -> Option<Vec<u8>> {
    let (mut bytes, mut repeated) = (Vec::new(), None);
    for line in text.lines().map(|line| line.rsplit('{').next().unwrap_or(line)) {
        let words: Vec<&str> = line.split([' ', '\t', ',', '}', ';']).filter(|word| !word.is_empty()).collect();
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
