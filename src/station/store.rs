//! The records, in SQLite. Every write is one transaction, synced before it returns.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::Duration;

use jiff::Timestamp;
use rusqlite::types::Value;
use rusqlite::{
    Connection, ErrorCode, OpenFlags, OptionalExtension, Row, TransactionBehavior, params, params_from_iter,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::record::{Head, Outcome, Run};
use crate::base::error::{Context, Error, Result};
use crate::base::files;
use crate::base::time::ms;

const SCHEMA_VERSION: u32 = 1;
/// "PNLC", which tells our files from other SQLite files.
const APPLICATION_ID: u32 = 0x504e_4c43;
const PATIENCE: Duration = Duration::from_secs(30);

pub(crate) type Sql<T> = rusqlite::Result<T>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Filter {
    /// The whole id, or its start.
    pub id: Option<String>,
    pub serial: Option<String>,
    pub since: Option<Timestamp>,
    /// Just past the end.
    pub until: Option<Timestamp>,
    pub outcome: Option<Outcome>,
    /// Only this many of the newest, newest first.
    pub newest: Option<u32>,
}

impl Filter {
    /// A WHERE clause of our own words alone, and the values that go with it.
    pub(super) fn sql(&self) -> (String, Vec<Value>) {
        let running = self.outcome == Some(Outcome::Running);
        let terms = [
            ("id >= ?", self.id.clone().map(Value::from)),
            ("id < ?", self.id.as_ref().map(|id| format!("{id}\u{10ffff}").into())),
            ("serial = ?", self.serial.clone().map(Value::from)),
            ("started_ms >= ?", self.since.map(|time| time.as_millisecond().into())),
            ("started_ms < ?", self.until.map(|time| time.as_millisecond().into())),
            ("finished = ?", running.then_some(0.into())),
            ("outcome = ?", self.outcome.filter(|_| !running).map(|outcome| outcome.word().to_owned().into())),
        ];
        let (terms, values): (Vec<&str>, _) =
            terms.into_iter().filter_map(|(term, value)| Some((term, value?))).unzip();
        (format!("WHERE {}", [&["1"], &terms[..]].concat().join(" AND ")), values)
    }
}

pub(crate) struct Store {
    pub(super) connection: Connection,
    path: PathBuf,
}

/// While it is held, its run reads as running and nobody else can resume it. The kernel lets go of it for the dead.
pub(crate) struct Claim(#[expect(dead_code, reason = "held for its lock")] File, PathBuf);

impl Drop for Claim {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.1);
    }
}

/// How much of a run is written already, so that a long one is not written again and again.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Written {
    pub steps: usize,
    pub samples: usize,
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default()
}

fn parsed<T: DeserializeOwned>(row: &Row, column: usize) -> Sql<T> {
    serde_json::from_str(row.get_ref(column)?.as_str()?)
        .map_err(|cause| rusqlite::Error::FromSqlConversionFailure(column, rusqlite::types::Type::Text, cause.into()))
}

impl Store {
    /// Opens records that must exist already.
    pub fn open(path: &Path) -> Result<Self> {
        if !path.is_file() {
            return Err(Error::input(format!("there are no records at {}", path.display()))
                .with_hint("check --db; `panelctl burnin run` makes the file"));
        }
        Self::create(path)
    }

    /// Opens the records, making them if need be.
    pub fn create(path: &Path) -> Result<Self> {
        // Made absolute, a name such as ":memory:" or "file:x" is a file like any other.
        let path = fs::canonicalize(path)
            .or_else(|_| std::path::absolute(path))
            .or_input(format_args!("cannot use {:?} for records", path.display()))?;
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let mut store =
            Self { connection: Connection::open_with_flags(&path, flags).or_input("cannot open the records")?, path };
        // Two programs that both make the file can collide in a way that SQLite does not wait out.
        let mut prepared = store.prepare();
        for _ in 0..100 {
            if prepared.as_ref().is_err_and(|cause| cause.sqlite_error_code() == Some(ErrorCode::DatabaseBusy)) {
                std::thread::sleep(ms(20));
                prepared = store.prepare();
            }
        }
        let place = store.path.display();
        match store.check(prepared)? {
            (APPLICATION_ID, SCHEMA_VERSION) => Ok(store),
            (APPLICATION_ID, version) => Err(Error::input(format!(
                "{place}: schema version {version} is newer than this program reads ({SCHEMA_VERSION})"
            ))
            .with_hint("upgrade panelctl")),
            _ => {
                Err(Error::input(format!("{place} is some other program's database")).with_hint("choose another --db"))
            }
        }
    }

    /// Returns the file's application id and schema version.
    fn prepare(&mut self) -> Sql<(u32, u32)> {
        let stamp = |connection: &Connection| {
            let query = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema) FROM pragma_application_id, pragma_user_version";
            connection.query_row(query, [], |row| {
                Ok((row.get::<_, i64>(0)? as u32, row.get::<_, i64>(1)? as u32, row.get::<_, u32>(2)?))
            })
        };
        self.connection.busy_timeout(PATIENCE)?;
        self.connection.execute_batch("PRAGMA synchronous = FULL")?;
        if stamp(&self.connection)? == (0, 0, 0) {
            self.connection.execute_batch("PRAGMA journal_mode = WAL")?;
            let transaction = self.connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            if stamp(&transaction)? == (0, 0, 0) {
                transaction.execute_batch(include_str!("schema.sql"))?;
                transaction.execute_batch(&format!(
                    "PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {SCHEMA_VERSION}"
                ))?;
            }
            transaction.commit()?;
        }
        stamp(&self.connection).map(|(id, version, _)| (id, version))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn check<T>(&self, outcome: Sql<T>) -> Result<T> {
        outcome.map_err(|cause| {
            let message = format!("the records at {}: {cause}", self.path.display());
            match cause.sqlite_error_code() {
                Some(ErrorCode::NotADatabase) => Error::input(message).with_hint("choose another --db"),
                Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure) => {
                    Error::hardware(message).with_hint("free some space, then `panelctl burnin resume`")
                }
                _ => Error::hardware(message),
            }
        })
    }

    pub(super) fn transact<T>(&mut self, work: impl FnOnce(&Connection) -> Sql<T>) -> Result<T> {
        let outcome =
            self.connection.transaction_with_behavior(TransactionBehavior::Immediate).and_then(|transaction| {
                let value = work(&transaction)?;
                transaction.commit().map(|()| value)
            });
        self.check(outcome)
    }

    fn claim_path(&self, id: &str) -> PathBuf {
        files::with_suffix(&self.path, &format!("-running-{}", id.replace(|c: char| !c.is_ascii_alphanumeric(), "")))
    }

    pub fn claim(&self, id: &str) -> Result<Claim> {
        let path = self.claim_path(id);
        let file = File::create(&path).or_hardware(format_args!("cannot write beside {}", self.path.display()))?;
        // A reader holds the lock for an instant, to see whether anyone else does.
        let locked = (0..20).any(|_| file.try_lock().inspect_err(|_| std::thread::sleep(ms(10))).is_ok());
        if locked { Ok(Claim(file, path)) } else { Err(Error::input(format!("the run {id} is running now"))) }
    }

    /// Writes what is new in `run`. The last step may have changed, so it is written again.
    pub fn save(&mut self, run: &Run, written: Written, finished: bool) -> Result<()> {
        self.transact(|connection| put(connection, run, written, finished, 0))?;
        if finished {
            // So that a copy of the one file has the run. It is safe in the log even if this fails.
            let _ = self.connection.execute_batch("PRAGMA wal_checkpoint(PASSIVE)");
        }
        Ok(())
    }

    /// A run that is unfinished and claimed is running.
    fn head(&self, row: &Row) -> Sql<Head> {
        let (mut head, finished): (Head, bool) = (parsed(row, 1)?, row.get(2)?);
        if !finished && File::open(self.claim_path(&head.id)).is_ok_and(|file| file.try_lock_shared().is_err()) {
            (head.outcome, head.cause, head.message) = (Outcome::Running, None, None);
        }
        Ok(head)
    }

    /// Hands over each matching run's row number and head, one at a time, from one snapshot of the file.
    pub(super) fn each_where(
        &self,
        clause: &str,
        values: Vec<Value>,
        mut each: impl FnMut(i64, Head) -> Result<()>,
    ) -> Result<()> {
        let mut statement =
            self.check(self.connection.prepare(&format!("SELECT seq, head, finished FROM runs {clause}")))?;
        let rows =
            self.check(statement.query_map(params_from_iter(values), |row| Ok((row.get(0)?, self.head(row)?))))?;
        rows.into_iter().try_for_each(|row| self.check(row).and_then(|(seq, head)| each(seq, head)))
    }

    fn each_row(&self, filter: &Filter, mut each: impl FnMut(i64, Head) -> Result<()>) -> Result<()> {
        let (clause, values) = filter.sql();
        let order = filter.newest.map_or("ORDER BY started_ms, seq".into(), |count| {
            format!("ORDER BY started_ms DESC, seq DESC LIMIT {count}")
        });
        self.each_where(&format!("{clause} {order}"), values, |seq, head| {
            if filter.outcome.is_none_or(|wanted| wanted == head.outcome) { each(seq, head) } else { Ok(()) }
        })
    }

    pub fn each_head(&self, filter: &Filter, mut each: impl FnMut(Head) -> Result<()>) -> Result<()> {
        self.each_row(filter, |_, head| each(head))
    }

    pub fn each_run(&self, filter: &Filter, mut each: impl FnMut(Run) -> Result<()>) -> Result<()> {
        self.each_row(filter, |seq, head| each(self.whole(seq, head)?))
    }

    pub(super) fn whole(&self, seq: i64, head: Head) -> Result<Run> {
        fn parts<T: DeserializeOwned>(connection: &Connection, query: &str, seq: i64) -> Sql<Vec<T>> {
            connection.prepare_cached(query)?.query_map([seq], |row| parsed(row, 0))?.collect()
        }
        let read = || {
            let query = "SELECT p.text, r.text FROM runs JOIN files p ON p.id = panel_file JOIN files r ON r.id = recipe_file WHERE seq = ?";
            let (panel_file, recipe_file) =
                self.connection.prepare_cached(query)?.query_row([seq], |row| Ok((row.get(0)?, row.get(1)?)))?;
            let steps = parts(&self.connection, "SELECT record FROM steps WHERE run = ? ORDER BY position", seq)?;
            let samples = parts(&self.connection, "SELECT record FROM samples WHERE run = ? ORDER BY position", seq)?;
            Ok(Run { head, steps, samples, panel_file, recipe_file })
        };
        self.check(read())
    }
}

/// Writes `run` unless the file has as new a revision. Returns whether it did.
pub(super) fn put_if_newer(connection: &Connection, run: &Run) -> Sql<bool> {
    let held: Option<u32> = connection
        .prepare_cached("SELECT revision FROM runs WHERE id = ?")?
        .query_row([&run.head.id], |row| row.get(0))
        .optional()?;
    let newer = held.is_none_or(|held| held < run.head.revision);
    if newer {
        put(connection, run, Written::default(), true, run.head.revision)?;
    }
    Ok(newer)
}

fn put(connection: &Connection, run: &Run, written: Written, finished: bool, delivered: u32) -> Sql<()> {
    let file = |text: &str| {
        connection.prepare_cached("INSERT OR IGNORE INTO files (text) VALUES (?)")?.execute([text])?;
        connection.prepare_cached("SELECT id FROM files WHERE text = ?")?.query_row([text], |row| row.get::<_, i64>(0))
    };
    let head = &run.head;
    let mut upsert = connection.prepare_cached(
        "INSERT INTO runs (id, serial, recipe, outcome, cause, simulated, started_ms, finished, revision, delivered, panel_file, recipe_file, head)
         VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13)
         ON CONFLICT (id) DO UPDATE SET serial = ?2, outcome = ?4, cause = ?5, finished = ?8, revision = ?9, delivered = max(delivered, ?10), head = ?13
         RETURNING seq",
    )?;
    let (started, files) = (head.started.as_millisecond(), (file(&run.panel_file)?, file(&run.recipe_file)?));
    let values = params![
        head.id,
        head.serial,
        head.recipe,
        head.outcome.word(),
        head.cause,
        head.simulated,
        started,
        finished,
        head.revision,
        delivered,
        files.0,
        files.1,
        json(head)
    ];
    let seq: i64 = upsert.query_row(values, |row| row.get(0))?;
    for (position, step) in run.steps.iter().enumerate().skip(written.steps.saturating_sub(1)) {
        connection.prepare_cached("INSERT OR REPLACE INTO steps VALUES (?, ?, ?)")?.execute(params![
            seq,
            position as i64,
            json(step)
        ])?;
    }
    for (position, sample) in run.samples.iter().enumerate().skip(written.samples) {
        connection.prepare_cached("INSERT OR REPLACE INTO samples VALUES (?, ?, ?)")?.execute(params![
            seq,
            position as i64,
            json(sample)
        ])?;
    }
    Ok(())
}
