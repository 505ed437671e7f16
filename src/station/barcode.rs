//! The two barcodes on a Chi Mei module. Any other serial number is just text.

use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};
use crate::panel::Panel;

const MONTHS: &str = "123456789ABC";
/// The maker's code leaves out I, O and U; the customer's does not.
const MAKERS_DAYS: &str = "123456789ABCDEFGHJKLMNPQRSTVWXY";
const CUSTOMERS_DAYS: &str = "123456789ABCDEFGHIJKLMNOPQRSTUV";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Barcode {
    /// "maker" or "customer".
    pub kind: String,
    /// Only the customer's code names the model.
    pub model: Option<String>,
    pub revision: String,
    /// The year is one digit, so each decade so far is possible.
    pub years: Vec<i16>,
    pub month: u8,
    pub day: u8,
    pub line: String,
    pub sequence: u16,
}

/// Decodes `serial` if it is a barcode, and refuses one that names another model.
pub(crate) fn read(serial: &str, panel: &Panel, this_year: i16) -> Result<Option<Barcode>> {
    let code = serial.replace(['-', ' '], "").to_uppercase();
    if !code.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        return Ok(None);
    }
    let decode = |kind: &str, model: Option<&str>, revision: &str, date: &str, days: &str, line: &str| {
        let place = |list: &str, index: usize| list.find(&date[index..=index]).map(|at| at as u8 + 1);
        let (digit, month, day): (i16, _, _) = (date[..1].parse().ok()?, place(MONTHS, 1)?, place(days, 2)?);
        let years: Vec<i16> = (2001..=this_year)
            .filter(|year| year % 10 == digit && jiff::civil::Date::new(*year, month as i8, day as i8).is_ok())
            .collect();
        let (kind, model, revision, line) = (kind.into(), model.map(Into::into), revision.into(), line.into());
        Some(Barcode { kind, model, revision, years, month, day, line, sequence: code[code.len() - 4..].parse().ok()? })
            .filter(|barcode| !barcode.years.is_empty())
    };
    match code.len() {
        15 if is_grouped_as_the_makers(serial) => {
            Ok(decode("maker", None, &code[2..4], &code[7..10], MAKERS_DAYS, &code[10..11]))
        }
        23 if code.starts_with("CM") => {
            let barcode =
                decode("customer", Some(&code[2..7]), &code[7..8], &code[16..19], CUSTOMERS_DAYS, &code[15..16]);
            check_model(&code[2..7], panel, barcode.is_some()).map(|()| barcode)
        }
        _ => Ok(None),
    }
}

/// The maker's code has no prefix and no check digit, so only its hyphens tell it from a factory's own numbers.
fn is_grouped_as_the_makers(serial: &str) -> bool {
    let groups: Vec<usize> = serial.replace(' ', "").split('-').map(str::len).collect();
    groups == [15] || groups == [2, 2, 1, 2, 3, 1, 4]
}

fn check_model(model: &str, panel: &Panel, well_formed: bool) -> Result<()> {
    let has_it = |panel: &Panel| panel.barcode_model.as_ref().is_some_and(|own| own.eq_ignore_ascii_case(model));
    let other = match Panel::built_in()?.into_iter().find(|known| has_it(known) && known.name != panel.name) {
        _ if has_it(panel) => return Ok(()),
        Some(known) => known.name,
        None if well_formed && panel.barcode_model.is_some() => format!("the model {model}"),
        None if well_formed => {
            return Err(Error::input(format!(
                "this barcode is for the model {model}, and {} has no such code",
                panel.name
            ))
            .with_hint(format!("if it is the right unit, put barcode_model = \"{model}\" in the panel file")));
        }
        None => return Ok(()),
    };
    Err(Error::input(format!("this barcode is for {other}, and the fixture is set up for {}", panel.name))
        .with_hint("check the unit; another model's timings and supply can damage it"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn date(serial: &str) -> Option<(Vec<i16>, u8, u8, u16)> {
        read(serial, &Panel::load("M216H1-L03").unwrap(), 2026)
            .unwrap()
            .map(|code| (code.years, code.month, code.day, code.sequence))
    }

    #[test]
    fn the_two_codes_spell_the_day_differently() {
        assert_eq!(date("N1-C2-A-07-9CY-3-0042"), Some((vec![2009, 2019], 12, 31, 42)));
        assert_eq!(date("N1-C2-A-07-91J-3-0042"), Some((vec![2009, 2019], 1, 18, 42)));
        assert_eq!(date("CM-21H13-1-6-C-TN-1-NP-2-91J-0042"), Some((vec![2009, 2019], 1, 19, 42)));
        assert_eq!(date("cm21h1316ctn1np20CV1234"), Some((vec![2010, 2020], 12, 31, 1234)));
        assert_eq!([date("unit 7"), date("N1-C2-A-07-92Y-3-0042"), date("序列号")], [None, None, None]);
    }

    #[test]
    fn a_factorys_own_number_is_given_no_date() {
        assert_eq!([date("SN-2026-12-21-00042"), date("LOT1234-567-80042")], [None, None]);
        for code in ["N1C2A079CY30042", "N 1 C 2 A 0 7 9 C Y 3 0 0 4 2"] {
            assert_eq!(date(code), Some((vec![2009, 2019], 12, 31, 42)));
        }
    }

    #[test]
    fn another_models_barcode_is_refused() {
        for (panel, code, named) in [
            ("M216H1-L03", "19E81", "M190E8-L01"),
            ("V236H3-LS1", "24H11", "M236H1-L01"),
            ("M216H1-L03", "17A55", "17A55"),
            ("V236H3-LS1", "17A55", "17A55"),
        ] {
            let error =
                read(&format!("CM-{code}-1-6-C-TN-1-NP-2-91J-0042"), &Panel::load(panel).unwrap(), 2026).unwrap_err();
            assert!(error.message().contains(named), "{error}");
        }
    }
}
