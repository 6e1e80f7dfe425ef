//! Pages of history.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::Serialize;

use super::fleet::causes_in;
use super::sql::{Row, Sql};
use super::stories::{Detail, IS_SIMULATED, Stories, UNITS_AT_ONCE, of_units};
use super::{Causes, Filter, StepSummary, Store};
use crate::chart::Chart;
use crate::clock;
use crate::error::Result;
use crate::exposure::Ei;
use crate::measure::Quantity;
use crate::qualify::{
    Check, Compliance, Note, Plan, RunId, Standing, Tags, Verdict, main_quantity, normalised,
};
use crate::stage::Stage;

/// Runs read at a time, so that memory does not grow with the history.
const PAGE: usize = 2000;
/// The latest runs of a unit that a list goes by. A reference camera has thousands.
const LAST_RUNS: i64 = 200;

/// A run as history lists it.
#[derive(Debug, Clone, Serialize)]
pub struct Listing {
    pub id: RunId,
    pub serial: String,
    pub verdict: Verdict,
    pub reason: String,
    pub model: String,
    pub station: String,
    pub operator: String,
    pub started_at: Timestamp,
    pub finished: bool,
    pub simulated: bool,
    pub voided: bool,
    /// The codes of the warnings.
    pub warnings: Vec<String>,
    pub firmware: String,
    pub plan: String,
    pub chart: String,
    pub chart_serial: Option<String>,
    /// The standing of the run, and that of its unit.
    pub standing: Standing,
    pub standing_reason: String,
    pub unit_standing: Standing,
    pub pilot: bool,
    pub tags: Tags,
    pub notes: Vec<Note>,
    pub frames_kept: bool,
    /// The figure that says most of why it failed, and its step.
    #[serde(skip)]
    pub failed: Option<(Stage, Check)>,
    /// The figures of the valid steps of a finished run.
    #[serde(skip)]
    pub figures: Vec<(Stage, StepSummary)>,
    #[serde(skip)]
    causes: Causes,
    /// Breaks ties between runs that started together.
    #[serde(skip)]
    key: i64,
}

impl Listing {
    pub(super) fn take_standing_from(&mut self, stories: &Stories) {
        if let Some(story) = stories.get(&normalised(&self.serial))
            && let Some(run) = story.run(&self.id)
        {
            let ruling = story.of_run(run);
            self.voided = run.void.is_some();
            self.notes.clone_from(&run.notes);
            self.standing = ruling.standing;
            self.standing_reason = ruling.reason;
            self.unit_standing = story.of_unit(run).standing;
        }
    }

    /// It passed or failed, and is not void.
    pub fn counts(&self) -> bool {
        !self.voided && matches!(self.verdict, Verdict::Pass | Verdict::Fail)
    }
}

impl Store {
    /// Up to `count` runs, newest first, from after the last of the page before.
    pub fn history(
        &mut self,
        filter: &Filter,
        after: Option<&Listing>,
        count: usize,
    ) -> Result<Vec<Listing>> {
        self.reading(|store| {
            let mut listings = store.listings(filter, after, count)?;
            let stories = store.stories_around(&listings)?;
            let mut steps = store.steps_of_failures(&listings)?;
            let mut tags = store.tags_of(listings.iter().map(|run| run.key).collect())?;
            for listing in &mut listings {
                listing.tags = tags.remove(&listing.key).unwrap_or_default();
                listing.take_standing_from(&stories);
                let failed = steps.remove(&listing.key).and_then(main_failure);
                listing.failed = failed.map(|(ei, check)| {
                    let mut causes = listing.causes.iter();
                    let cause =
                        causes.find(|(stage, cause)| stage.ei == ei && *cause == check.kind());
                    (cause.map_or(Stage::chart(ei), |(stage, _)| *stage), check)
                });
            }
            Ok(listings)
        })
    }

    /// The EI and the checks of each failed step.
    fn steps_of_failures(
        &mut self,
        listings: &[Listing],
    ) -> Result<BTreeMap<i64, Vec<FailedStep>>> {
        let failures = listings.iter().filter(|run| run.verdict == Verdict::Fail);
        let query = Sql::new("SELECT run, ei, checks FROM steps WHERE verdict = 'fail' AND")
            .then(Sql::among_keys("run", failures.map(|run| run.key)))
            .then("ORDER BY number DESC");
        // `db check` reports a damaged step. It need not hide the run.
        self.by_run(query, |row| {
            Ok((
                Ei(row.number("ei")? as u32),
                row.json("checks").unwrap_or_default(),
            ))
        })
    }

    /// The listed runs, and the last runs of their units.
    fn stories_around(&mut self, listings: &[Listing]) -> Result<Stories> {
        let serials = BTreeSet::from_iter(listings.iter().map(|run| normalised(&run.serial)));
        let serials = Vec::from_iter(serials);
        let mut keys: Vec<_> = listings.iter().map(|run| run.key).collect();
        for some in serials.chunks(UNITS_AT_ONCE) {
            let last = Sql::new(
                "SELECT key FROM (
                    SELECT key,
                        row_number() OVER (PARTITION BY serial_folded ORDER BY key DESC) AS place
                    FROM runs r WHERE",
            );
            let last = last
                .then(of_units(some))
                .then(Sql::new(") ranked WHERE place <= ?").bind(LAST_RUNS));
            keys.extend(self.all(last, |row| row.number("key"))?);
        }
        let stories = self.stories_where(Sql::among_keys("r.key", keys), Detail::Enough)?;
        self.with_what_was_heard(stories, &serials)
    }

    /// Reads the listings without their standings, which the caller fills in.
    fn listings(
        &mut self,
        filter: &Filter,
        after: Option<&Listing>,
        count: usize,
    ) -> Result<Vec<Listing>> {
        let mut page = Sql::new("SELECT r.key FROM runs r WHERE").then(self.condition(filter)?);
        if let Some(last) = after {
            let earlier = Sql::new("(r.started_at, r.key) < (?, ?)");
            page = page.and(
                earlier
                    .bind(clock::sortable(last.started_at))
                    .bind(last.key),
            );
        }
        let page = page.then(
            Sql::new("ORDER BY r.started_at DESC, r.key DESC LIMIT ?")
                .bind(i64::try_from(count).unwrap_or(i64::MAX)),
        );
        let query = Sql::new(format!(
            "
            SELECT r.key, r.id, r.serial, r.model, r.station, r.operator, r.started_at, r.firmware,
                r.chart, r.plan, o.run IS NOT NULL AS finished, {IS_SIMULATED} AS simulated,
                coalesce(o.verdict, 'aborted') AS verdict, coalesce(o.figures, '[]') AS figures,
                EXISTS (SELECT 1 FROM kept_frames WHERE run = r.key) AS frames_kept,
                coalesce(o.causes, '[]') AS causes, coalesce(o.reason, 'the run was not finished') AS reason,
                (SELECT string_agg(code, ' ') FROM findings
                 WHERE run = r.key AND severity = 'warning') AS warnings
            FROM runs r LEFT JOIN outcomes o ON o.run = r.key
            WHERE r.key IN ("
        ));
        let query = query
            .then(page)
            .then(") ORDER BY r.started_at DESC, r.key DESC");

        let mut listings = Vec::new();
        for row in self.rows(query)? {
            let chart = self.chart(row.number("chart")?)?;
            let plan = self.plan(row.number("plan")?)?;
            let mut listing = listing(&row, &chart, &plan)?;
            listing.frames_kept = listing.frames_kept && self.still_has_frames(&listing.id);
            let has_caps = listing.figures.iter().any(|(stage, _)| !stage.is_chart());
            if filter.with_caps && !has_caps && !plan.capped.is_empty() {
                listing
                    .figures
                    .extend(self.figures_of_the_caps(&listing.id)?);
            }
            listings.push(listing);
        }
        Ok(listings)
    }

    /// Summaries from before version 0.4 lack them.
    fn figures_of_the_caps(&mut self, id: &RunId) -> Result<Vec<(Stage, StepSummary)>> {
        let run = self.load_alone(id)?;
        let valid = run
            .all_results()
            .filter(|step| step.verdict() != Verdict::Invalid);
        let summaries = valid.map(|step| (step.measurement.stage(), StepSummary::new(step)));
        Ok(summaries.filter(|(stage, _)| !stage.is_chart()).collect())
    }

    /// Calls `each` with every page of matching runs, up to `limit` runs in all.
    pub fn pages(
        &mut self,
        filter: &Filter,
        mut limit: usize,
        mut each: impl FnMut(&[Listing]) -> Result<()>,
    ) -> Result<()> {
        let mut last = None;
        loop {
            let mut page = self.history(filter, last.as_ref(), limit.min(PAGE))?;
            each(&page)?;
            limit -= page.len();
            if page.len() < PAGE {
                return Ok(());
            }
            last = page.pop();
        }
    }

    /// Every matching run that meets a further condition, newest first, without its figures.
    pub fn listed(
        &mut self,
        filter: &Filter,
        holds: impl Fn(&Listing) -> bool,
    ) -> Result<Vec<Listing>> {
        let mut runs = Vec::new();
        self.pages(filter, usize::MAX, |page| {
            let light = |run: &Listing| Listing {
                figures: Vec::new(),
                ..run.clone()
            };
            runs.extend(page.iter().filter(|run| holds(run)).map(light));
            Ok(())
        })?;
        Ok(runs)
    }

    /// The figures that the plans of the matching runs limit, and those that are always kept.
    pub fn figures(&mut self, filter: &Filter) -> Result<BTreeSet<(Stage, Quantity)>> {
        let plans =
            Sql::new("SELECT DISTINCT r.plan FROM runs r WHERE").then(self.condition(filter)?);
        let mut figures = BTreeSet::new();
        for row in self.rows(plans)? {
            for step in self.plan(row.number("plan")?)?.all_steps() {
                let tracked = Quantity::tracked().filter(|_| step.stage.is_chart());
                let all = tracked.chain(step.limits.keys().copied());
                figures.extend(all.map(|quantity| (step.stage, quantity)));
            }
        }
        Ok(figures)
    }
}

type FailedStep = (Ei, Vec<Check>);

fn main_failure(steps: Vec<FailedStep>) -> Option<(Ei, Check)> {
    let mut failed = Vec::new();
    for (ei, checks) in steps {
        let checks = checks
            .into_iter()
            .filter(|check| check.outcome == Compliance::Fail);
        failed.extend(checks.map(|check| (ei, check)));
    }
    let main = main_quantity(
        &failed
            .iter()
            .map(|(_, check)| check.quantity)
            .collect::<Vec<_>>(),
    )?;
    failed.into_iter().find(|(_, check)| check.quantity == main)
}

fn listing(row: &Row, chart: &Chart, plan: &Plan) -> Result<Listing> {
    let mut warnings: BTreeSet<&str> = row.joined_text("warnings")?.split_whitespace().collect();
    warnings.retain(|code| !code.parse().is_ok_and(|code| plan.expects(code)));
    Ok(Listing {
        id: RunId(row.text("id")?.into()),
        serial: row.text("serial")?.into(),
        verdict: row.parsed("verdict")?,
        reason: crate::text::without_secrets(row.text("reason")?),
        model: row.text("model")?.into(),
        station: row.text("station")?.into(),
        operator: row.text("operator")?.into(),
        started_at: row.parsed("started_at")?,
        finished: row.flag("finished")?,
        simulated: row.flag("simulated")?,
        voided: false,
        standing: Standing::Untested,
        standing_reason: String::new(),
        unit_standing: Standing::Untested,
        pilot: plan.is_pilot,
        tags: Tags::new(),
        notes: Vec::new(),
        frames_kept: row.flag("frames_kept")?,
        failed: None,
        warnings: warnings.into_iter().map(String::from).collect(),
        firmware: row.text("firmware")?.into(),
        plan: plan.name.clone(),
        chart: chart.name.clone(),
        chart_serial: chart.serial.clone(),
        // `db check` reports a damaged summary. It need not hide the run.
        figures: row.json("figures").unwrap_or_default(),
        causes: causes_in(row).unwrap_or_default(),
        key: row.number("key")?,
    })
}
