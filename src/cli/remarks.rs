//! What an engineer adds to a unit's runs: `sensito void`, `release` and `note`

use super::options::Global;
use super::{Status, print_remark, sending, warn_of};
use crate::clock;
use crate::error::{Error, Result};
use crate::qualify::Release;
use crate::station::{Config, certificates};
use crate::store::{Place, Records, Store};

#[derive(clap::Args)]
pub struct Author {
    /// Who is doing this [default: the station's operator]
    #[arg(long, value_name = "NAME")]
    operator: Option<String>,
}

impl Author {
    fn name<'a>(&'a self, config: &'a Config) -> &'a str {
        self.operator.as_ref().unwrap_or(&config.operator)
    }

    /// A release always bears a name: if there is no other, that of the user's account.
    pub fn release(&self, config: &Config, reason: &str) -> Release {
        let account = || {
            let number = rustix::process::getuid().as_raw();
            std::env::var("USER").unwrap_or(format!("User {number}"))
        };
        let name = Some(self.name(config).trim()).filter(|name| !name.is_empty());
        Release {
            reason: reason.trim().into(),
            operator: name.map_or_else(account, String::from),
            released_at: clock::now(),
        }
    }
}

/// Withdraw a run. It stays in the database, and its failures stay open
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sensito void 3f2a9c1e --reason 'wrong lens fitted'")]
pub struct VoidCommand {
    /// The run's id, or its first 8 characters; or a serial, for its latest run
    run: String,
    /// Why the run does not count
    #[arg(long)]
    reason: String,
    #[command(flatten)]
    author: Author,
}

impl VoidCommand {
    pub fn run(self, global: &Global) -> Result<Status> {
        let config = global.config()?;
        let operator = self.author.name(&config);
        let mut store = global.existing_store()?;
        let mut records = Records::new(&mut store, config.central.as_ref());
        warn_of(records.caveat());
        let run = records.void(&self.run, &self.reason, operator)?;
        print_remark(format!("run {} is void", run.id.0));
        if let Some(rulings) = &run.rulings {
            print_remark(rulings.unit.about_unit(&run.unit.serial));
        }
        follow_up(&mut store, &config, &[run.unit.serial]);
        Ok(Status::Done)
    }
}

/// Let units ship on an engineer's word: lift a doubt, or accept an open failure
#[derive(clap::Args)]
#[command(after_help = "Example:
  sensito release K1234 K1235 --reason 'the lamp failed only after these'
  sensito release K1236 --operator 'Quality' --reason 'concession 17'

`sensito history --in-doubt` lists the units in doubt.")]
pub struct ReleaseCommand {
    #[arg(required = true, value_name = "SERIAL")]
    serials: Vec<String>,
    /// Why they may ship. The certificate of an accepted failure says it
    #[arg(long)]
    reason: String,
    #[command(flatten)]
    author: Author,
}

impl ReleaseCommand {
    pub fn run(self, global: &Global) -> Result<Status> {
        let config = global.config()?;
        let release = self.author.release(&config, &self.reason);
        let mut store = global.existing_store()?;
        let mut records = Records::new(&mut store, config.central.as_ref());
        warn_of(records.caveat());
        for serial in &self.serials {
            if config.is_reference(serial) {
                return Err(Error::Usage(format!(
                    "{serial} is a reference camera: fix the rig and test it again, or if the camera \
                     has changed, use `sensito reference --new-record`"
                )));
            }
            if records.story(serial)?.runs().is_empty() {
                return Err(Error::Usage(format!(
                    "{} has no serial {serial}, so nothing was released",
                    records.names()
                )));
            }
        }
        for serial in &self.serials {
            let what = if records.release(serial, &release)? {
                "is released"
            } else {
                "was not in doubt, and has no open failure"
            };
            print_remark(format!("{serial} {what}"));
            if let Some(ruling) = records.story(serial)?.ruling() {
                print_remark(ruling.about_unit(serial));
            }
        }
        follow_up(&mut store, &config, &self.serials);
        Ok(Status::Done)
    }
}

/// Add a remark, such as a repair, to a unit's story
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sensito note K1234 'sensor board replaced'")]
pub struct NoteCommand {
    serial: String,
    #[arg(required = true, num_args = 1..)]
    text: Vec<String>,
    #[command(flatten)]
    author: Author,
}

impl NoteCommand {
    pub fn run(self, global: &Global) -> Result<Status> {
        let config = global.config()?;
        let operator = self.author.name(&config);
        let mut store = global.existing_store()?;
        // The server is needed only for a unit that was never tested here.
        let is_unknown = store.story(&self.serial)?.runs().is_empty();
        let mut records = Records::new(&mut store, config.central.as_ref().filter(|_| is_unknown));
        warn_of(records.caveat());
        records.note(&self.serial, &self.text.join(" "), operator)?;
        print_remark(format!("noted for {}", self.serial));
        follow_up(&mut store, &config, &[]);
        Ok(Status::Done)
    }
}

fn follow_up(store: &mut Store, config: &Config, serials: &[String]) {
    warn_of(certificates::notice(certificates::sort_out(
        store, config, serials,
    )));
    if matches!(store.place(), Place::File(_)) {
        sending::send(config);
    }
}
