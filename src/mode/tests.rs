use proptest::prelude::*;

use super::*;
use crate::testing::seeded;

fn build(panel: &str, edit: impl FnOnce(&mut ModeRequest)) -> Result<Built> {
    let mut request = ModeRequest::default();
    edit(&mut request);
    Built::new(&Panel::load(panel).unwrap(), &request)
}

fn numbers(mode: Mode) -> (u32, u32, u32, [u32; 3], [u32; 3]) {
    (mode.clock_khz, mode.htotal, mode.vtotal, mode.h_porches(), mode.v_porches())
}

#[test]
fn default_modes_are_the_cta_dmt_and_cvt_ones() {
    for (panel, expected) in [
        ("M236H1-L01", (148_500, 2200, 1125, [88, 44, 148], [4, 5, 36])),
        ("m216h1-l03", (148_500, 2200, 1125, [88, 44, 148], [4, 5, 36])),
        ("M190E8-L01", (108_000, 1688, 1066, [48, 112, 248], [1, 3, 38])),
        ("M240J2-L01", (154_000, 2080, 1235, [48, 32, 80], [3, 6, 26])),
        ("V236H3-LS1", (297_000, 2200, 1125, [88, 44, 148], [4, 5, 36])),
    ] {
        let built = build(panel, |_| ()).unwrap();
        assert_eq!(numbers(built.mode), expected, "{panel}");
        assert_eq!(built.warnings, [""; 0], "{panel}");
    }
}

#[test]
fn three_d_keeps_its_fixed_totals() {
    for (rate, clock) in [(None, 384_048), (Some(100.0), 320_040)] {
        let built = build("V236H3-LS1", |request| (request.stereo, request.refresh_hz) = (true, rate)).unwrap();
        assert_eq!(numbers(built.mode), (clock, 2100, 1524, [48, 32, 100], [4, 5, 435]));
    }
}

#[test]
fn the_clock_moves_before_the_blanking_does() {
    // The typical totals at 50 Hz give 44.985 MHz a link, under the 45 MHz minimum.
    let mode = build("M190E8-L01", |request| request.refresh_hz = Some(50.0)).unwrap().mode;
    assert_eq!((mode.clock_khz, mode.htotal, mode.vtotal), (90_000, 1688, 1066));
}

#[test]
fn an_unknown_limit_is_passed_with_a_warning() {
    let built = build("M236H1-L01", |request| request.refresh_hz = Some(50.0)).unwrap();
    assert_eq!(built.mode.clock_khz, 123_750);
    assert!(built.warnings.iter().any(|warning| warning.contains("frame rate, 50 Hz") && warning.contains("TBD")));
}

#[test]
fn refusals_name_the_limit_and_a_rate_that_fits() {
    let error = build("M216H1-L03", |request| request.refresh_hz = Some(85.0)).unwrap_err();
    assert_eq!(error.message(), "85 Hz is outside M216H1-L03's frame rate, 50 to 75 Hz");
    assert_eq!(error.hint(), Some("try --refresh 75, or --force to drive it out of specification"));

    let error = build("M240J2-L01", |request| request.refresh_hz = Some(75.0)).unwrap_err();
    assert!(error.message().contains("100 to 166 MHz"), "{error}");
    let rate = error.hint().unwrap().split([' ', ',']).nth(2).unwrap().parse().unwrap();
    assert!(build("M240J2-L01", |request| request.refresh_hz = Some(rate)).is_ok());
}

#[test]
fn a_clock_per_link_is_recognised_even_where_the_minimum_is_unknown() {
    for (panel, clock, whole) in
        [("M216H1-L03", 74.25, "148.5"), ("M236H1-L01", 75.0, "150"), ("V236H3-LS1", 74.25, "297")]
    {
        let error = build(panel, |request| request.clock_mhz = Some(clock)).unwrap_err();
        assert!(
            error.message().contains("per link") && error.hint().unwrap().contains(&format!("--clock {whole},")),
            "{error}"
        );
    }
}

#[test]
fn force_overrides_loudly() {
    let built = build("M216H1-L03", |request| (request.refresh_hz, request.force) = (Some(85.0), true)).unwrap();
    assert_eq!(built.mode.clock_khz, 210_375);
    assert!(built.forced && built.warnings[0].starts_with("FORCED"));
}

#[test]
fn a_bridge_shapes_the_mode_or_says_why_not() {
    let with = |panel, bridge: &str| build(panel, |request| request.bridge = Some(bridge.into()));
    assert_eq!(with("M190E8-L01", "imx-ldb").unwrap().mode.v_porches(), [2, 3, 37]);
    let mode = with("M240J2-L01", "rcar-lvds").unwrap().mode;
    assert!(mode.clock_khz <= 148_500 && (mode.refresh_hz() - 60.0).abs() <= 0.06);
    assert!(with("M216H1-L03", "sn65dsi83").unwrap_err().message().contains("at most 1 link"));
    assert!(with("V236H3-LS1", "fsl-ldb").unwrap_err().hint().unwrap().contains("converter"));
    let fast =
        build("M216H1-L03", |request| (request.bridge, request.refresh_hz) = (Some("sn65dsi84".into()), Some(75.0)));
    assert!(fast.unwrap_err().message().contains("sn65dsi84's pixel clock, 25 to 154 MHz"));
}

/// Clock, rate, horizontal and vertical limits per link, copied from the datasheets; 0 or 9999 where TBD.
const LIMITS: [(&str, bool, [[f64; 2]; 4]); 6] = [
    ("M236H1-L01", false, [[0.0, 93.0], [0.0, 75.0], [961.0, 9999.0], [1081.0, 9999.0]]),
    ("M216H1-L03", false, [[58.54, 98.0], [50.0, 75.0], [1050.0, 1150.0], [1115.0, 1136.0]]),
    ("M190E8-L01", false, [[45.0, 67.5], [50.0, 75.0], [740.0, 9999.0], [1034.0, 9999.0]]),
    ("M240J2-L01", false, [[50.0, 83.0], [0.0, 9999.0], [961.0, 9999.0], [1201.0, 9999.0]]),
    ("V236H3-LS1", false, [[60.0, 96.23], [100.0, 120.0], [540.0, 575.0], [1115.0, 1135.0]]),
    ("V236H3-LS1", true, [[60.0, 96.23], [100.0, 120.0], [525.0, 525.0], [1524.0, 1524.0]]),
];

#[test]
fn any_mode_built_is_inside_every_stated_limit() {
    let panels = LIMITS.map(|(name, ..)| Panel::load(name).unwrap());
    let bridges = Bridge::all().unwrap();
    let built = std::cell::Cell::new(0);
    let requests = (
        0..6usize,
        prop::option::of(30.0..130.0f64),
        prop::option::weighted(0.3, 60.0..400.0f64),
        prop::option::weighted(0.3, 0..bridges.len()),
    );
    seeded(3000, requests, |(index, refresh_hz, clock_mhz, bridge)| {
        let (_, stereo, limits) = LIMITS[index];
        let bridge = bridge.map(|index| &bridges[index]);
        let request = ModeRequest {
            refresh_hz,
            clock_mhz,
            stereo,
            bridge: bridge.map(|bridge| bridge.name.clone()),
            ..ModeRequest::default()
        };
        let Ok(mode) = Mode::build(&panels[index], &request) else { return };
        built.set(built.get() + 1);
        let links = f64::from(mode.links);
        let rate = f64::from(mode.clock_khz) * 1000.0 / f64::from(mode.htotal * mode.vtotal);
        let values =
            [f64::from(mode.clock_khz) / 1000.0 / links, rate, f64::from(mode.htotal) / links, mode.vtotal.into()];
        for (value, [min, max]) in values.into_iter().zip(limits) {
            assert!(min <= value && value <= max, "{value} is outside {min} to {max} in {mode:?}");
        }
        assert!(refresh_hz.is_none_or(|wanted| (rate / wanted - 1.0).abs() <= 0.001_000_1));
        assert!(clock_mhz.is_none_or(|wanted| (f64::from(mode.clock_khz) - wanted * 1000.0).abs() <= 0.501));
        assert!(mode.h_porches().iter().all(|part| *part > 0 && part % mode.links == 0), "{mode:?}");
        assert!(mode.h_porches()[1] > mode.links && mode.v_porches()[1] > 1 && mode.v_porches()[2] > 0, "{mode:?}");
        assert!(bridge.is_none_or(|bridge| !bridge.clock_mhz(mode.links).excludes(mode.clock_mhz())));
    });
    assert!(built.get() > 500, "only {} modes were built", built.get());
}
