//! A station's side: its status, and its outbox.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use rusqlite::params;
use serde_json::{Value, json};

use super::broker::{Broker, Link, News};
use super::{COLLECTOR, FORMAT, HEARTBEAT, MESSAGE_LIMIT, Parcel, Receipt, topic};
use crate::base::error::Result;
use crate::base::time::ms;
use crate::board::bell::Flag;
use crate::station::SOFTWARE;
use crate::station::record::Outcome;
use crate::station::store::Store;

/// Runs sent and not yet answered. Small, so that 200 stations stay inside a broker's queue for one client.
const WINDOW: usize = 4;
/// How long an answer may take before the run is sent again.
const PATIENCE: Duration = Duration::from_secs(5);
const LOOK: Duration = ms(500);
/// MQTT 3.1.1 gives no reason when a broker hangs up.
const DROPPED: &str = "if this repeats, two stations have one name, or a run is past the broker's packet size limit";

pub(crate) struct Publisher<'a> {
    pub store: Store,
    pub station: String,
    /// End as soon as the outbox is empty.
    pub until_empty: bool,
    /// End on a wrong password or certificate, instead of waiting for it to be mended.
    pub give_up: bool,
    /// What the station's fixtures are doing.
    pub fixtures: &'a dyn Fn() -> Value,
    /// Told of each change in the connection, and of a run that cannot be sent.
    pub say: &'a dyn Fn(&str),
}

/// One pass through the outbox. It always moves on, so a run that is never answered holds up no other.
struct Pass {
    after: i64,
    sent: HashMap<String, Instant>,
    began: Instant,
    /// A run has timed out, and none has been answered since.
    unanswered: bool,
}

impl Pass {
    fn new() -> Self {
        Self { after: 0, sent: HashMap::new(), began: Instant::now(), unanswered: false }
    }
}

impl Publisher<'_> {
    pub fn run(&mut self, broker: &Broker, stop: &Flag) -> Result<()> {
        let (status_topic, offline) =
            (topic(&self.station, "status"), json!({ "format": FORMAT, "online": false }).to_string().into_bytes());
        let filters = vec![topic(&self.station, "stored"), COLLECTOR.into()];
        let link = broker.connect(
            topic(&self.station, "publisher"),
            Some((status_topic.clone(), offline.clone())),
            filters,
        )?;
        let (mut up, mut said, mut pass, mut told) = (false, String::new(), Pass::new(), None::<(Value, Instant)>);
        let tell = self.say;
        let mut say = |words: String| {
            if std::mem::replace(&mut said, words) != said {
                tell(&said);
            }
        };
        while stop.raised().is_none() && !(self.until_empty && self.waiting()? == 0) {
            let mut receipts = Vec::new();
            for news in link.news.recv_timeout(LOOK).into_iter().chain(link.news.try_iter().take(256)) {
                let state = match news {
                    News::Message(message) if message.topic != COLLECTOR => {
                        receipts.extend(serde_json::from_slice::<Receipt>(&message.payload).ok());
                        continue;
                    }
                    News::Down { why, for_good: true } if self.give_up => {
                        return Err(why.with_hint("check the user, the password and the CA file"));
                    }
                    News::Down { why, .. } if up && pass.began.elapsed() < PATIENCE => {
                        Err(format!("{why} ({DROPPED})"))
                    }
                    News::Down { why, .. } => Err(why.to_string()),
                    News::Up | News::Message(_) => Ok(()),
                };
                (up, pass, told) = (state.is_ok(), Pass::new(), None);
                say(state.map_or_else(|why| format!("{why}; runs wait in the outbox"), |()| "connected".into()));
            }
            self.file(&receipts, &mut pass)?;
            if !up {
                continue;
            }
            self.send_more(&link, &mut pass)?;
            say(if pass.unanswered { "no collector answers; runs wait in the outbox" } else { "connected" }.into());
            if told.as_ref().is_none_or(|(_, at)| at.elapsed() >= Duration::from_secs(1)) {
                let status = self.status()?;
                if told.as_ref().is_none_or(|(old, at)| *old != status || at.elapsed() >= HEARTBEAT) {
                    link.send(&status_topic, status.to_string().into_bytes(), true);
                    told = Some((status, Instant::now()));
                }
            }
        }
        if up {
            link.send(&status_topic, offline, true);
            link.close();
        }
        Ok(())
    }

    /// Runs in the outbox that have ended, one way or another.
    fn waiting(&self) -> Result<u64> {
        let finished = self.store.connection.query_row(
            "SELECT count(*) FROM runs WHERE delivered < revision AND finished",
            [],
            |row| row.get::<_, u32>(0),
        );
        let mut count = u64::from(self.store.check(finished)?);
        self.store.each_where("WHERE delivered < revision AND NOT finished", Vec::new(), |_, head| {
            count += u64::from(head.outcome != Outcome::Running);
            Ok(())
        })?;
        Ok(count)
    }

    fn status(&self) -> Result<Value> {
        Ok(
            json!({ "format": FORMAT, "online": true, "software": SOFTWARE, "waiting": self.waiting()?, "fixtures": (self.fixtures)() }),
        )
    }

    /// A receipt for an older revision leaves the newer one in the outbox.
    fn file(&mut self, receipts: &[Receipt], pass: &mut Pass) -> Result<()> {
        if receipts.is_empty() {
            return Ok(());
        }
        self.store.transact(|connection| {
            let mut update =
                connection.prepare_cached("UPDATE runs SET delivered = revision WHERE id = ? AND revision = ?")?;
            receipts.iter().try_for_each(|receipt| update.execute(params![receipt.id, receipt.revision]).map(drop))
        })?;
        pass.unanswered = false;
        pass.sent.retain(|id, _| receipts.iter().all(|receipt| receipt.id != *id));
        Ok(())
    }

    fn send_more(&self, link: &Link, pass: &mut Pass) -> Result<()> {
        pass.unanswered |= pass.sent.extract_if(|_, at| at.elapsed() >= PATIENCE).count() > 0;
        while pass.sent.len() < WINDOW {
            let before = pass.after;
            self.store.each_where(
                "WHERE delivered < revision AND seq > ? ORDER BY seq LIMIT 1",
                vec![before.into()],
                |seq, head| {
                    pass.after = seq;
                    if head.outcome == Outcome::Running || pass.sent.contains_key(&head.id) {
                        return Ok(());
                    }
                    pass.sent.insert(head.id.clone(), Instant::now());
                    let parcel = Parcel { format: FORMAT, run: self.store.whole(seq, head)? };
                    match serde_json::to_vec(&parcel).unwrap_or_default() {
                        bytes if bytes.len() > MESSAGE_LIMIT => (self.say)(&format!(
                            "the run {} is past the size limit for a message, and stays in the outbox",
                            parcel.run.head.id
                        )),
                        bytes => link.send(&topic(&self.station, "runs"), bytes, false),
                    }
                    Ok(())
                },
            )?;
            if pass.after == before {
                pass.after = 0;
                break;
            }
        }
        Ok(())
    }
}
