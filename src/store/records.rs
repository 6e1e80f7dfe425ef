//! One database together with the central one, so that a question gets the whole factory's answer.

use jiff::Timestamp;

use super::sql::Sql;
use super::stories::{Detail, of_units};
use super::{Filter, Listing, Place, Server, Store, load, rescue, save};
use crate::clock;
use crate::error::{Error, Result};
use crate::measure::Code;
use crate::qualify::{Note, Release, Run, RunFacts, RunId, Standing, Step, Story, normalised};

const LONGEST_NOTE: usize = 2000;
/// The most runs of one unit that are loaded whole. A reference camera has thousands.
const MOST_RUNS: usize = 20;

/// A unit's story, with the details of its latest runs.
pub struct UnitHistory {
    pub story: Story,
    /// Oldest first.
    pub latest: Vec<RunDetails>,
}

pub struct RunDetails {
    pub facts: RunFacts,
    /// None if only another station holds its steps.
    pub run: Option<Run>,
    /// When certificates of it were issued.
    pub issued: Vec<Timestamp>,
}

pub struct Records<'a> {
    own: &'a mut Store,
    /// Runs that `own` would not take, and that could not be merged yet.
    rescued: Vec<Store>,
    central: Option<Store>,
    /// Why the central database could not be asked.
    unreachable: Option<Error>,
}

impl<'a> Records<'a> {
    /// This waits for the network, so the line itself never gives a server.
    pub fn new(own: &'a mut Store, server: Option<&Server>) -> Self {
        let rescued = match &own.place {
            Place::File(path) => rescue::kept_for(path),
            Place::Server(_) => Vec::new(),
        };
        let mut records = Self {
            own,
            rescued: rescued
                .iter()
                .flat_map(|path| Store::read_file(path))
                .collect(),
            central: None,
            unreachable: None,
        };
        if let Some(server) = server.filter(|_| !records.own.is_server()) {
            match Store::open_server(server) {
                Ok(central) => records.central = Some(central),
                Err(error) => records.unreachable = Some(error),
            }
        }
        records
    }

    /// What must be said with every answer, if the central database could not be asked.
    pub fn caveat(&self) -> Option<String> {
        let cause = self.unreachable.as_ref()?;
        Some(format!(
            "this answer is this station's alone, since the central database could not be asked \
             ({cause})"
        ))
    }

    /// The databases that were asked, in words.
    pub fn names(&self) -> String {
        match &self.central {
            Some(central) => format!("{} or {}", self.own.place, central.place),
            None => self.own.place.to_string(),
        }
    }

    fn stores(&mut self) -> impl Iterator<Item = &mut Store> {
        let others = self.rescued.iter_mut().chain(&mut self.central);
        std::iter::once(&mut *self.own).chain(others)
    }

    /// The first database that has a run.
    fn holder_of(&mut self, id: &RunId) -> Result<&mut Store> {
        let mut cause = format!("there is no run {} in {}", id.short(), self.names());
        cause.extend(self.caveat().map(|caveat| format!("; {caveat}")));
        for store in self.stores() {
            if store.holds(id)? {
                return Ok(store);
            }
        }
        Err(Error::Usage(cause))
    }

    pub fn story(&mut self, serial: &str) -> Result<Story> {
        let mut story = Story::default();
        for store in self.stores() {
            // The server's own account of a run goes before what was heard of it.
            story = store.story(serial)?.with(story);
        }
        Ok(story)
    }

    pub fn unit_history(&mut self, serial: &str) -> Result<UnitHistory> {
        let story = self.story(serial)?;
        let runs = story.in_order();
        let mut latest = Vec::new();
        for &facts in &runs[runs.len().saturating_sub(MOST_RUNS)..] {
            let is_here = self.holds(&facts.id);
            latest.push(RunDetails {
                facts: facts.clone(),
                run: is_here.then(|| self.load(&facts.id)).transpose()?,
                issued: self.dates_of_issue(&facts.id)?,
            });
        }
        Ok(UnitHistory { story, latest })
    }

    pub fn holds(&mut self, id: &RunId) -> bool {
        self.holder_of(id).is_ok()
    }

    pub fn load(&mut self, id: &RunId) -> Result<Run> {
        let run = self.holder_of(id)?.load_alone(id)?;
        let mut run = load::standing_by(&self.story(&run.unit.serial)?, run);
        if let Some(rulings) = &mut run.rulings {
            rulings.are_local = self.unreachable.is_some();
        }
        Ok(run)
    }

    /// Like [`Store::pages`], with standings that take in the central database.
    pub fn pages(
        &mut self,
        filter: &Filter,
        limit: usize,
        mut each: impl FnMut(&[Listing]) -> Result<()>,
    ) -> Result<()> {
        let Some(central) = &mut self.central else {
            return self.own.pages(filter, limit, each);
        };
        let mut listings = Vec::new();
        self.own.pages(filter, limit, |page| {
            listings.extend_from_slice(page);
            Ok(())
        })?;
        let serials: Vec<_> = listings.iter().map(|run| normalised(&run.serial)).collect();
        let mut stories = self.own.stories(&serials)?;
        for (serial, theirs) in central.stories(&serials)? {
            let own = stories.remove(&serial).unwrap_or_default();
            stories.insert(serial, theirs.with(own));
        }
        for listing in &mut listings {
            listing.take_standing_from(&stories);
        }
        listings.retain(|run| !filter.in_doubt || run.standing == Standing::InDoubt);
        each(&listings)
    }

    /// The run that a user means: by its id, as a serial's latest, or by the start of its id.
    pub fn find(&mut self, name: &str) -> Result<RunId> {
        let id = RunId(name.trim().into());
        if self.holds(&id) {
            return Ok(id);
        }
        let story = self.story(name)?;
        // Another station's run can be read only from the central database.
        let own = self
            .own
            .stories_where(of_units(&[normalised(name)]), Detail::Nothing)?;
        let is_at_hand = |run: &RunFacts| {
            self.central.is_some() || own.values().any(|own| own.run(&run.id).is_some())
        };
        let last = story.latest(is_at_hand);
        let counts = |run: &RunFacts| {
            let is_of_its_kind = last.is_some_and(|last| last.simulated == run.simulated);
            is_of_its_kind && is_at_hand(run) && run.void.is_none()
        };
        match story.latest(counts).or(last) {
            Some(run) => Ok(run.id.clone()),
            None => self.find_by_start(&id.0),
        }
    }

    /// Some of the runs whose ids begin so.
    pub fn ids_from(&mut self, start: &str) -> Result<Vec<RunId>> {
        let mut ids = Vec::new();
        for store in self.stores() {
            ids.extend(store.ids_from(start)?);
        }
        ids.sort();
        ids.dedup();
        Ok(ids)
    }

    fn find_by_start(&mut self, name: &str) -> Result<RunId> {
        match self.ids_from(name)?.as_slice() {
            [only] => Ok(only.clone()),
            [] => Err(Error::Usage(format!(
                "{} has no run or serial {name}; `sensito history` lists them",
                self.names()
            ))),
            _ => Err(Error::Usage(format!(
                "several runs start with {name}: give more of the id"
            ))),
        }
    }

    /// Voids a run, or a serial's last one even if that is void already, so that repeating it never
    /// reaches another run.
    pub fn void(&mut self, name: &str, reason: &str, operator: &str) -> Result<Run> {
        let id = match self.story(name)?.latest(|_| true) {
            None => self.find(name)?,
            Some(last) if last.void.is_some() || self.own.holds(&last.id)? => last.id.clone(),
            Some(last) => {
                return Err(Error::Usage(format!(
                    "the last test of {name} is {}, which is not this station's: name the run by \
                     its id",
                    last.name()
                )));
            }
        };
        if self.load(&id)?.void.is_some() {
            return Err(save::void_already(&id));
        }
        self.holder_of(&id)?
            .amending(|store| store.void(&id, reason, operator))?;
        self.load(&id)
    }

    /// Lifts every doubt on a unit, and then accepts every failure that is still open. Returns
    /// whether there was any of either.
    pub fn release(&mut self, serial: &str, release: &Release) -> Result<bool> {
        let story = self.story(serial)?;
        let runs = story.runs().iter();
        let doubted = runs.filter(|run| story.of_run(run).standing == Standing::InDoubt);
        let doubted = Vec::from_iter(doubted.map(|run| run.id.clone()));
        self.release_runs(&doubted, release)?;
        let open = self.story(serial)?.all_open_failures().into_iter();
        let failed = Vec::from_iter(open.map(|open| open.run.id));
        self.release_runs(&failed, release)?;
        Ok(!doubted.is_empty() || !failed.is_empty())
    }

    pub fn release_runs(&mut self, ids: &[RunId], release: &Release) -> Result<()> {
        if release.reason.is_empty() || release.operator.is_empty() {
            return Err(Error::usage(
                "a release needs a reason, and an engineer's name",
            ));
        }
        // None is released unless all can be.
        for id in ids {
            self.holder_of(id)?;
        }
        for id in ids {
            self.holder_of(id)?
                .amending(|store| store.add_release(id, release))?;
        }
        Ok(())
    }

    /// Adds a remark to a unit's last run that is at hand.
    pub fn note(&mut self, serial: &str, text: &str, operator: &str) -> Result<()> {
        let text = text.trim();
        if text.is_empty() || text.chars().count() > LONGEST_NOTE {
            return Err(Error::Usage(format!(
                "a note has from 1 to {LONGEST_NOTE} characters"
            )));
        }
        let note = Note {
            text: text.into(),
            operator: operator.into(),
            noted_at: clock::now(),
        };
        let story = self.story(serial)?;
        for run in story.in_order().into_iter().rev() {
            if let Ok(store) = self.holder_of(&run.id) {
                return store
                    .amending(|store| store.add_note(&run.id, &note))
                    .map(drop);
            }
        }
        Err(Error::Usage(format!(
            "{} has no serial {serial}",
            self.names()
        )))
    }

    /// Another unit that passed on some of this run's frames, at a station that could not know of it.
    pub fn other_unit_on_its_frames(&mut self, run: &Run) -> Result<Option<String>> {
        let Some(origin) = run.lineage.origin.as_deref() else {
            return Ok(None);
        };
        let must_be_new = |step: &&Step| {
            run.plan
                .never_passes_with(step.measurement.mode, Code::RepeatedCapture)
        };
        let steps = run.all_results().filter(must_be_new);
        let digests = Vec::from_iter(steps.flat_map(|step| step.measurement.frame_digests.clone()));
        let passed_elsewhere = Sql::new(
            "EXISTS (SELECT 1 FROM outcomes WHERE run = r.key AND verdict = 'pass')
            AND EXISTS (SELECT 1 FROM lineages WHERE run = r.key AND origin <> ?)",
        );
        let passed_elsewhere = passed_elsewhere.bind(origin);
        for store in self.stores() {
            let other =
                store.other_unit_where(&digests, &run.unit.serial, passed_elsewhere.clone())?;
            if other.is_some() {
                return Ok(other);
            }
        }
        Ok(None)
    }

    /// When a run's files were issued, the first first.
    pub fn dates_of_issue(&mut self, id: &RunId) -> Result<Vec<Timestamp>> {
        let mut dates = Vec::new();
        for store in self.stores() {
            dates.extend(store.dates_of_issue(id)?);
        }
        dates.sort();
        dates.dedup();
        Ok(dates)
    }

    /// Notes that a file was issued, with each of its runs.
    pub fn record_issue(&mut self, file: &[u8], ids: &[&RunId]) -> Result<()> {
        if let Some(reason) = self.own.why_only_to_read()? {
            return Err(self
                .own
                .place
                .refusal(format!("{reason}, and was left as it is")));
        }
        self.own.amending(|store| store.record_issue(file, ids))?;
        if let Some(central) = &mut self.central {
            for &id in ids {
                if !self.own.holds(id)? {
                    central.record_issue(file, &[id])?;
                }
            }
        }
        Ok(())
    }

    /// The runs that this very file was issued for, and when.
    pub fn issues_of(&mut self, file: &[u8]) -> Result<Vec<(RunId, Timestamp)>> {
        let mut issues: Vec<(RunId, Timestamp)> = Vec::new();
        for store in self.stores() {
            for (id, issued_at) in store.issues_of(file)? {
                if issues.iter().all(|(known, _)| *known != id) {
                    issues.push((id, issued_at));
                }
            }
        }
        Ok(issues)
    }
}

impl Store {
    /// Adds to a database that may have been opened only to read it.
    fn amending<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        match self.place.clone() {
            Place::File(path) => {
                let was_older = self.why_only_to_read()?.is_some();
                let done = work(&mut Self::open(&path)?)?;
                // It has been migrated, and the views that stood in for its tables now hide them.
                if was_older {
                    *self = Self::read_file(&path)?;
                }
                Ok(done)
            }
            Place::Server(_) => work(self),
        }
    }
}
