//! The page, the JSON routes behind it, and who may use them.

use std::net::IpAddr;

use percent_encoding::percent_decode_str;
use serde::Deserialize;
use serde_json::{Value, json};
use subtle::ConstantTimeEq;

use super::http::{Request, Response};
use super::{Rack, lock, metrics};
use crate::base::error::{Context, Error, ErrorKind, Result};
use crate::station::export::{Format, export, json_array};
use crate::station::run;
use crate::station::store::{Filter, Store};

const OK: &str = "200 OK";
const HTML: &str = "text/html; charset=utf-8";
const COOKIE: &str = "panelctl_token";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Start {
    serial: String,
    recipe: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Resume {
    serial: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Reply {
    id: u64,
    answer: String,
}

fn decoded(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into()
}

fn parameter(query: &str, name: &str) -> Option<String> {
    query
        .split('&')
        .find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
        .map(|value| decoded(&value.replace('+', " ")))
}

pub(super) fn answer(rack: &Rack, request: &Request) -> Response {
    let (path, query) = request.target.split_once('?').unwrap_or((&request.target, ""));
    if let Some(refusal) = admit(rack, request, path, query) {
        return refusal;
    }
    let parts: Vec<String> = path.split('/').skip(1).map(decoded).collect();
    route(rack, request, &parts.iter().map(String::as_str).collect::<Vec<_>>(), query).unwrap_or_else(|error| {
        let status = if error.kind() == ErrorKind::Input { "400 Bad Request" } else { "503 Service Unavailable" };
        Response::json(status, &json!({ "error": error.message(), "hint": error.hint() }))
    })
}

/// Returns the response for a request that may go no further.
fn admit(rack: &Rack, request: &Request, path: &str, query: &str) -> Option<Response> {
    let (host, forbid) =
        (request.header("Host").unwrap_or_default(), |why| Some(Response::refusal("403 Forbidden", why)));
    if request.method != "GET" {
        // Another site's page can send neither JSON without asking first, nor our origin.
        let foreign = request
            .header("Origin")
            .is_some_and(|origin| origin.split_once("://").is_none_or(|(_, origin)| origin != host));
        if foreign
            || !request.header("Content-Type").is_some_and(|kind| kind.to_lowercase().starts_with("application/json"))
        {
            return forbid("a change must come from this station's own page, as application/json");
        }
    }
    let Some(token) = &rack.config.token else {
        // A name that another site controls can be made to point at this machine.
        let name = host
            .rsplit_once(':')
            .filter(|_| !host.ends_with(']'))
            .map_or(host, |(name, _)| name)
            .trim_matches(['[', ']']);
        let local =
            name.eq_ignore_ascii_case("localhost") || name.parse::<IpAddr>().is_ok_and(|address| address.is_loopback());
        return if local { None } else { forbid("without a token, the station answers only to localhost") };
    };
    let is_it = |given: &str| bool::from(given.as_bytes().ct_eq(token.as_bytes()));
    if path == "/" && parameter(query, "token").is_some_and(|given| is_it(&given)) {
        let extra = format!(
            "Location: /\r\nSet-Cookie: {COOKIE}={token}; Path=/; HttpOnly; SameSite=Strict; Max-Age=31536000\r\n"
        );
        return Some(Response { extra, ..Response::new("303 See Other", HTML, "") });
    }
    let cookies = request
        .header("Cookie")
        .into_iter()
        .flat_map(|all| all.split(';'))
        .filter_map(|cookie| cookie.trim().strip_prefix(COOKIE)?.strip_prefix('='));
    let known =
        cookies.chain(request.header("Authorization").and_then(|value| value.strip_prefix("Bearer "))).any(is_it);
    (!known).then(|| Response {
        extra: "WWW-Authenticate: Bearer\r\n".into(),
        ..Response::refusal("401 Unauthorized", "open /?token=TOKEN once, or send Authorization: Bearer TOKEN")
    })
}

fn body<'a, T: Deserialize<'a>>(request: &'a Request) -> Result<T> {
    serde_json::from_slice(&request.body).or_input("the request's JSON")
}

fn route(rack: &Rack, request: &Request, parts: &[&str], query: &str) -> Result<Response> {
    let done = |value: Value| Response::json(OK, &value);
    let one = |id: &str| {
        Ok::<_, Error>((
            Store::open(&rack.config.db)?,
            Filter { id: Some(id.into()), newest: Some(1), ..Filter::default() },
        ))
    };
    Ok(match (request.method.as_str(), parts) {
        ("GET", [""]) => Response::new(OK, HTML, include_str!("page/index.html")),
        ("GET", ["page.js"]) => Response::new(OK, "text/javascript; charset=utf-8", include_str!("page/page.js")),
        ("GET", ["page.css"]) => Response::new(OK, "text/css; charset=utf-8", include_str!("page/page.css")),
        ("GET", ["metrics"]) => {
            Response::new(OK, "application/openmetrics-text; version=1.0.0; charset=utf-8", metrics::text(rack))
        }
        ("GET", ["api", "state"]) => {
            let recipes: Vec<Value> = rack
                .config
                .recipes
                .iter()
                .map(|recipe| json!({ "name": recipe.name, "description": recipe.description }))
                .collect();
            done(
                json!({ "station": rack.config.name, "recipes": recipes, "fixtures": rack.tiles(), "line": *lock(&rack.line) }),
            )
        }
        ("GET", ["api", "runs"]) => {
            let newest =
                parameter(query, "limit").map_or(Ok(50), |limit| limit.parse::<u32>().or_input("limit"))?.min(1000);
            let filter = Filter {
                serial: parameter(query, "serial").filter(|serial| !serial.is_empty()),
                newest: Some(newest),
                ..Filter::default()
            };
            let (store, mut bytes) = (Store::open(&rack.config.db)?, Vec::new());
            json_array(&mut bytes, |item| store.each_head(&filter, |head| item(&head)))?;
            Response::new(OK, "application/json", bytes)
        }
        ("GET", ["api", "runs", id] | ["runs", id]) => {
            let (store, filter) = one(id)?;
            let mut page = Vec::new();
            match run::find(&store, &filter) {
                Err(error) if error.kind() == ErrorKind::Input => {
                    Response::refusal("404 Not Found", "there is no such run")
                }
                run if parts.len() == 3 => done(json!(run?)),
                _ => export(&store, &filter, Format::Html, &mut page).map(|()| Response::new(OK, HTML, page))?,
            }
        }
        ("POST", ["api", "fixtures", name, "start"]) => {
            let Start { serial, recipe } = body(request)?;
            done(json!({ "run": rack.start(name, &serial, recipe.as_deref())? }))
        }
        ("POST", ["api", "fixtures", name, "resume"]) => {
            done(json!({ "run": rack.resume(name, &body::<Resume>(request)?.serial)? }))
        }
        ("POST", ["api", "fixtures", name, "stop"]) => rack.fixture(name)?.stop().map(|()| done(json!({})))?,
        ("POST", ["api", "fixtures", name, "answer"]) => {
            let Reply { id, answer } = body(request)?;
            rack.fixture(name)?.answer(id, answer.chars().take(1024).collect()).map(|()| done(json!({})))?
        }
        _ => Response::refusal("404 Not Found", "there is no such route"),
    })
}
