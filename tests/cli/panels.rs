use crate::harness::{Desk, SHORTEST_PANEL, each};

#[test]
fn the_five_panels_are_built_in() {
    let names = each(&Desk::new().run("panels --json").json(), "name");
    assert_eq!(names, ["M190E8-L01", "M216H1-L03", "M236H1-L01", "M240J2-L01", "V236H3-LS1"]);
}

#[test]
fn check_finds_what_the_datasheets_get_wrong_and_nothing_else() {
    let desk = Desk::new();
    let wrong = [
        "145, but 1125 - 1080 = 45",
        "13.333 ns",
        "give 74.25 MHz",
        "7 V, above the 6 V",
        "8 mA, above the 7.5 mA",
        "5 contradictions",
    ];
    desk.run("check M236H1-L01").is(1, &wrong);
    desk.run("check M190E8-L01").is(1, &["44.985 MHz", "11.4 W", "2 contradictions", "supply.current_ma.white.max"]);
    for panel in ["M216H1-L03", "M240J2-L01"] {
        desk.run(&format!("check {panel}")).is(0, &["0 contradictions"]);
    }
    let assumed = each(&desk.run("check v236h3-ls1 --json").is(0, &[]).json()["assumed"], "key");
    assert_eq!(assumed.iter().filter(|key| key.starts_with("sequence.")).count(), 7);
}

#[test]
fn a_sixth_panel_is_ten_lines_and_no_code() {
    let desk = Desk::new();
    desk.write("sixth.toml", SHORTEST_PANEL);
    assert_eq!(desk.run("mode sixth.toml --json").json()["clock_khz"], 71_107);
    desk.run("check sixth.toml").is(0, &["sequence.off_ms"]);
    // Its lowest rate needs more blanking, which its limits allow.
    let ranges = SHORTEST_PANEL
        .replace("= 60", "= { min = 50, typ = 60 }\nclock_mhz = { min = 64 }")
        .replace("= 823", "= { typ = 823, max = 1023 }");
    desk.write("ranges.toml", ranges);
    desk.run("check ranges.toml").is(0, &[]);
    desk.run("show --board sim:fast --panel sixth.toml").is(0, &["Écran 10", "0 fail"]);
}

#[test]
fn mode_has_its_fixed_keys_and_a_margin_to_each_limit() {
    let json = Desk::new().run("mode M216H1-L03 --refresh 75 --json").is(0, &[]).json();
    let keys = [
        "clock_khz",
        "hdisplay",
        "hsync_start",
        "hsync_end",
        "htotal",
        "vdisplay",
        "vsync_start",
        "vsync_end",
        "vtotal",
        "refresh_hz",
        "links",
    ];
    assert_eq!(
        keys.map(|key| json[key].as_f64().unwrap()),
        [185_625., 1920., 2008., 2052., 2200., 1080., 1084., 1089., 1125., 75., 2.]
    );
    assert_eq!(each(&json["margins"], "below_max"), ["5.188", "0", "50", "11"]);
}

#[test]
fn bad_arguments_are_named() {
    let desk = Desk::new();
    desk.run("mode M216H1-L3").is(2, &["unknown panel \"M216H1-L3\"", "did you mean \"M216H1-L03\"?"]);
    desk.run("mode M216H1-L03 --refresh 59,94").is(2, &["decimal comma"]);
    desk.run("mode M216H1-L03 --refresh 0 --force").is(2, &["between 1 and"]);
    desk.run("mode M216H1-L03 --clock 250").is(2, &["117.08 to 196 MHz", "try --clock"]);
    desk.run("mode M216H1-L03 --bridge fsl-ldb").is(0, &["the bridge's pixel clock", "11.5"]);
    desk.run("mode M216H1-L03 --3d").is(2, &["no 3D timing"]);
    desk.run("mode M216H1-L03 --bridge sn65dsi48").is(2, &["did you mean \"sn65dsi84\"?"]);
    desk.run("mode M216H1-L03 --refresh 85 --force").is(0, &["FORCED", "OUTSIDE"]);
    desk.run("show ww+bb --board sim --panel V236H3-LS1").is(2, &["ww is the pair white+white"]);
    desk.run("show --board sim").is(2, &["--panel"]);
    desk.run("show --board sim:fsat --panel M216H1-L03").is(2, &["did you mean \"fast\"?"]);
    desk.run("show --board sim --panel M216H1-L03 --for 10").is(2, &["no unit"]);
    desk.run("show --socket nowhere").is(3, &["no daemon answers", "--board"]);
    desk.run("render white --panel M216H1-L03 -o missing/white.png").is(2, &["cannot write missing/white.png"]);
}

#[test]
fn what_a_refusal_suggests_is_accepted() {
    let desk = Desk::new();
    for panel in each(&desk.run("panels --json").json(), "name") {
        for asked in ["--clock 20", "--clock 74.25", "--clock 900", "--refresh 300"] {
            let refusal = desk.run(&format!("mode {panel} {asked}"));
            if refusal.status != 0 {
                let advice: Vec<&str> = refusal.err.split("try ").nth(1).unwrap().split([' ', ',']).take(2).collect();
                desk.run(&format!("mode {panel} {}", advice.join(" "))).is(0, &[]);
            }
        }
    }
    assert!(!desk.run("export M216H1-L03 --to dts --refresh 90").is(2, &["try --refresh 75"]).err.contains("--force"));
}

#[test]
fn no_figure_in_a_panel_file_is_dropped_or_bent() {
    let desk = Desk::new();
    let with = |more: &str, command: &str| {
        desk.write("p.toml", format!("{SHORTEST_PANEL}{more}"));
        desk.run(&format!("{command} p.toml"))
    };
    with("[sequence]\noff_ms = { typ = 3000 }", "check").is(0, &["min = 3000"]);
    with("[sequence]\nvcc_to_signal_ms = { typ = 30 }", "check").is(2, &["is no limit"]);
    with("[sequence]\nvcc_to_signal_ms = { max = 10 }", "check").is(1, &["Vcc may take 10 ms"]);
    with("h_back_porch = 80", "check").is(2, &["what the total leaves"]);
    with("h_front_porch = 150", "mode").is(0, &["150/9/1"]);
    desk.run("check M216H1-L03").is(0, &["the stripes' geometry"]);
}
