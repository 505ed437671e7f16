//! Names a misspelt word together with the nearest valid one.

use super::error::{Error, Result};

/// The candidate that `word` most resembles, if it resembles any.
pub(crate) fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word.to_lowercase().chars().take(80).collect();
    let likeness = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        strsim::normalized_damerau_levenshtein(&word, &candidate) + strsim::jaro_winkler(&word, &candidate)
    };
    candidates
        .into_iter()
        .map(|candidate| (likeness(candidate), candidate))
        .filter(|(score, _)| *score >= 1.15)
        .reduce(|best, next| if next.0 > best.0 { next } else { best })
        .map(|(_, candidate)| candidate)
}

/// The error for a `word` that is none of `candidates`.
pub(crate) fn unknown<'a>(what: &str, word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Error {
    const LISTED: usize = 24;
    let all: Vec<&str> = candidates.into_iter().collect();
    let hint = match nearest(word, all.iter().copied()) {
        Some(best) => format!("did you mean \"{best}\"?"),
        None if all.is_empty() => "there is none to choose from".into(),
        None if all.len() > LISTED => format!("the choices include {}", all[..LISTED].join(", ")),
        None => format!("the choices are {}", all.join(", ")),
    };
    let shown: String = word.chars().take(80).collect();
    Error::input(format!("unknown {what} {shown:?}")).with_hint(hint)
}

/// Looks `word` up in any letter case.
pub(crate) fn choose<T: Clone>(what: &str, word: &str, choices: &[(&str, T)]) -> Result<T> {
    let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(word.trim()));
    found.map(|(_, value)| value.clone()).ok_or_else(|| unknown(what, word, choices.iter().map(|(name, _)| *name)))
}
