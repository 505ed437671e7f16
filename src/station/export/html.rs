//! The report: yield and causes across units, a line for every run, and the newest runs in full.

use std::io::Write;

use rusqlite::params_from_iter;

use super::{plot, put};
use crate::base::error::Result;
use crate::base::layout::{escape, row};
use crate::power::check;
use crate::report::html;
use crate::station::record::{Run, Sample, local, span};
use crate::station::store::{Filter, Store};

/// A browser cannot open a hundred thousand plots.
const IN_FULL: u32 = 50;

pub(super) fn write(store: &Store, filter: &Filter, out: &mut dyn Write) -> Result<()> {
    put(out, &html::head("Burn-in report"))?;
    put(out, "<h1>Burn-in report</h1>\n")?;
    if filter.id.is_none() {
        put(out, &summary(store, filter)?)?;
        put(
            out,
            &format!(
                "<h2>Runs</h2>\n<table>\n{}",
                html::line("th", &row!["started", "serial", "panel", "recipe", "station", "outcome", "cause"])
            ),
        )?;
        store.each_head(filter, |head| {
            let recipe = format!("{}{}", head.recipe, if head.simulated { " (simulated)" } else { "" });
            put(
                out,
                &html::line(
                    "td",
                    &row![
                        local(head.started),
                        head.serial,
                        head.panel,
                        recipe,
                        head.station,
                        head.outcome.word(),
                        head.cause.unwrap_or_default()
                    ],
                ),
            )
        })?;
        put(
            out,
            &format!(
                "</table>\n<p class=\"note\">Up to {IN_FULL} of the newest follow in full. Export with --serial for any other.</p>\n"
            ),
        )?;
    }
    store.each_run(&Filter { newest: Some(IN_FULL), ..filter.clone() }, |run| put(out, &in_full(&run)))?;
    put(out, &html::foot())
}

/// Simulated runs are never counted together with real ones.
fn summary(store: &Store, filter: &Filter) -> Result<String> {
    let (clause, values) = filter.sql();
    let rows = |query: String, columns: usize| {
        let mut statement = store.check(store.connection.prepare(&query))?;
        let cells = |row: &rusqlite::Row| (0..columns).map(|column| row.get::<_, String>(column)).collect();
        store.check(
            statement
                .query_map(params_from_iter(&values), cells)
                .and_then(Iterator::collect::<rusqlite::Result<Vec<Vec<String>>>>),
        )
    };
    let name = "recipe || iif(simulated, ' (simulated)', '')";
    let units = format!(
        "SELECT DISTINCT {name} AS name, serial, first_value(outcome) OVER unit AS first, last_value(outcome) OVER unit AS latest FROM runs {clause}
         WINDOW unit AS (PARTITION BY serial, recipe, simulated ORDER BY started_ms, seq ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)"
    );
    let counts = ["pass", "fail", "incomplete", "error", "aborted"]
        .map(|outcome| format!("format('%d', sum(latest = '{outcome}'))"))
        .join(", ");
    let shares = ["latest", "first"].map(|run| format!("format('%.1f%%', 100.0 * avg({run} = 'pass'))")).join(", ");
    let yields = rows(
        format!("SELECT name, format('%d', count(*)), {counts}, {shares} FROM ({units}) GROUP BY name LIMIT 200"),
        9,
    )?;
    let causes = rows(
        format!(
            "SELECT outcome, coalesce(cause, ''), {name}, format('%d', count(*)) FROM runs {clause} AND outcome NOT IN ('pass', 'aborted') GROUP BY 1, 2, 3 ORDER BY outcome != 'fail', count(*) DESC LIMIT 200"
        ),
        4,
    )?;
    let mut text =
        html::simulated_banner(!yields.is_empty() && yields.iter().all(|row| row[0].ends_with(" (simulated)")));
    text += "<h2>Yield</h2>\n";
    text += &html::table(
        &[
            vec![row![
                "recipe",
                "units",
                "pass",
                "fail",
                "incomplete",
                "error",
                "aborted",
                "yield",
                "first-pass yield"
            ]],
            yields,
        ]
        .concat(),
    );
    text += "<p class=\"note\">Each unit counts once for each recipe, by its newest run; first-pass yield goes by its first. An unfinished run counts as aborted.</p>\n";
    if !causes.is_empty() {
        text += &format!(
            "<h2>Causes</h2>\n{}",
            html::table(&[vec![row!["outcome", "cause", "recipe", "runs"]], causes].concat())
        );
    }
    Ok(text)
}

fn place(station: &str, fixture: &Option<String>, board: &str) -> String {
    [Some(station), fixture.as_deref(), Some(board)].into_iter().flatten().collect::<Vec<_>>().join(", ")
}

fn in_full(run: &Run) -> String {
    let head = &run.head;
    let mut facts = vec![
        row!["outcome", head.outcome.word()],
        row!["panel and recipe", format!("{}, {}", head.panel, head.recipe)],
        row!["station", place(&head.station, &head.fixture, &head.board)],
        row!["started", format!("{}, and ran for {}", local(head.started), span(head.seconds))],
        row!["instruments", if head.instruments.is_empty() { "none".into() } else { head.instruments.join("; ") }],
        row!["record", format!("{}, by {}", head.id, head.software)],
    ];
    facts.splice(1..1, head.message.iter().map(|message| row!["why", message]));
    facts.extend(head.gaps.iter().map(|gap| {
        let (why, site) = (gap.why.as_deref().unwrap_or("cut off"), place(&gap.station, &gap.fixture, &gap.board));
        row!["gap", format!("{} to {} ({why}); resumed on {site}, by {}", local(gap.from), local(gap.to), gap.software)]
    }));
    facts.extend(head.barcode.iter().map(|code| {
        let years: Vec<String> = code.years.iter().map(i16::to_string).collect();
        row![
            "barcode",
            format!(
                "revision {}, made on day {} of month {} in {}, number {}",
                code.revision,
                code.day,
                code.month,
                years.join(" or "),
                code.sequence
            )
        ]
    }));
    let mut text = format!(
        "<section>\n<h2>{}</h2>\n{}{}",
        escape(&head.serial),
        html::simulated_banner(head.simulated),
        html::rows(&facts)
    );

    let chart = |title, name: &str, pick: fn(&Sample) -> Option<[f64; 2]>| {
        let limit = run.measurements().find(|(_, each)| each.name == name).and_then(|(_, each)| each.max);
        let points: Vec<_> = run.samples.iter().filter_map(|sample| Some((sample.seconds, pick(sample)?))).collect();
        plot::draw(title, &points, limit.as_slice(), head.seconds)
    };
    text += &chart("Supply current, mA", "highest current", |sample| sample.current_ma);
    text += &chart("Temperature, °C", "highest temperature", |sample| sample.temperature_c);

    let mut rows = vec![row!["step", "measurement", "value", "limit", "verdict", ""]];
    for step in &run.steps {
        rows.push(row![format!("{} {}", step.number, step.kind), "", span(step.seconds), "", step.outcome.word(), ""]);
        rows.extend(
            step.measurements
                .iter()
                .map(|each| row!["", each.name, each.reading(), each.limits(), each.word(), each.note]),
        );
    }
    text += &html::table(&rows);
    for audit in head.audits.iter().filter(|audit| !audit.is_empty()) {
        text += &format!(
            "<details><summary>Power sequence: {}</summary>\n{}</details>\n",
            check::summary(audit),
            html::table(&check::table(audit))
        );
    }
    text + &html::assumed(&head.assumed).replace("h2>", "h3>") + "</section>\n"
}
