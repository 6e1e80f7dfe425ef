//! A run's results, one pane at a time, as the bench and the history both show them.

use std::cell::Cell;

use crossterm::event::KeyCode;
use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Paragraph, Wrap};

use super::{plot, table_lines};
use crate::measure::{Measurement, Quantity};
use crate::qualify::{Check, Run, Step, Verdict};
use crate::report::fleet::Fleet;
use crate::report::{self, plots::Plot};
use crate::stage::Stage;
use crate::text::{self, printable};
use crate::tui::theme;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Pane {
    #[default]
    Curves,
    Health,
    Sensor,
    Limits,
    Fields,
    Fleet,
}

const PANES: [Pane; 6] = [
    Pane::Curves,
    Pane::Health,
    Pane::Sensor,
    Pane::Limits,
    Pane::Fields,
    Pane::Fleet,
];
/// From this width the ratings fit beside the limits.
const WIDE: u16 = 150;

#[derive(Debug, Default)]
pub struct Panel {
    pub pane: Pane,
    /// Which of the run's results is singled out; none for the last of the chart.
    pub step: Option<usize>,
    /// Only drawing knows how far there is to scroll.
    scroll: Cell<usize>,
}

/// What else a run is shown with.
#[derive(Clone, Copy, Default)]
pub struct Comparison<'a> {
    pub other_run: Option<&'a Run>,
    /// None hides the fleet's pane; inside, none until the figures arrive.
    pub fleet: Option<Option<&'a Fleet>>,
}

impl Panel {
    /// ←→ change the pane, ↑↓ the EI, and PgUp and PgDn scroll.
    pub fn key(&mut self, key: KeyCode, run: &Run, has_fleet: bool) {
        let panes = PANES.len() - usize::from(!has_fleet);
        let steps = run.all_results().count();
        match key {
            KeyCode::Left | KeyCode::Right => {
                self.pane = PANES[(self.pane as usize
                    + if key == KeyCode::Right { 1 } else { panes - 1 })
                    % panes];
                self.scroll.set(0);
            }
            KeyCode::Up | KeyCode::Down
                if matches!(self.pane, Pane::Curves | Pane::Sensor | Pane::Fields) =>
            {
                self.step = Some(super::moved(self.chosen(run), key, steps));
            }
            KeyCode::PageUp => self.scroll.set(self.scroll.get().saturating_sub(6)),
            KeyCode::PageDown => self.scroll.set(self.scroll.get() + 6),
            _ => self
                .scroll
                .set(super::moved(self.scroll.get(), key, u16::MAX.into())),
        }
    }

    /// Opens where a run's fault is best seen.
    pub fn show_fault(&mut self, run: &Run) {
        let has_place = |step: &Step| {
            [
                Quantity::Defects,
                Quantity::DefectLines,
                Quantity::GainStep,
                Quantity::Blemishes,
            ]
            .into_iter()
            .any(|quantity| step.fails(quantity))
                || step.is_blemished()
        };
        if let Some(index) = run.all_results().position(has_place) {
            self.pane = Pane::Sensor;
            self.step = Some(index);
        } else if let Some(index) = run
            .all_results()
            .position(|step| step.verdict() == Verdict::Fail)
        {
            self.step = Some(index);
        } else {
            self.step = None;
        }
    }

    fn chosen(&self, run: &Run) -> usize {
        let last_chart = run.results().count().saturating_sub(1);
        let step = self.step.unwrap_or(last_chart);
        step.min(run.all_results().count().saturating_sub(1))
    }

    pub fn draw(&self, frame: &mut Frame, area: Rect, run: &Run, beside: Comparison) {
        let Some(step) = run.all_results().nth(self.chosen(run)) else {
            return;
        };
        let [tabs, body] =
            Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]).areas(area);
        self.draw_tabs(frame, tabs, run, step, beside.fleet.is_some());
        match self.pane {
            // A dark or a flat scene has no fields.
            Pane::Curves | Pane::Fields if !step.measurement.stage().is_chart() => {
                super::sensor::draw(frame, body, step)
            }
            Pane::Curves => self.curves(frame, body, run, step, beside.other_run),
            Pane::Health => self.scrolled(frame, body, "Health", table_lines(&report::health(run))),
            Pane::Sensor => super::sensor::draw(frame, body, step),
            Pane::Limits => {
                let lines = [
                    table_lines(&Check::table(run.checks())),
                    run.all_results().flat_map(findings).collect(),
                ];
                self.scrolled(frame, body, "Limits and findings", lines.concat());
            }
            Pane::Fields => self.scrolled(
                frame,
                body,
                &format!("Fields at {}", step.measurement.stage()),
                table_lines(
                    &step
                        .measurement
                        .field_table()
                        .narrowed(usize::from(body.width) - 2),
                ),
            ),
            Pane::Fleet => {
                let table = beside
                    .fleet
                    .flatten()
                    .filter(|fleet| fleet.simulated == run.is_simulated())
                    .map(|fleet| fleet.standing_table(run));
                self.scrolled(
                    frame,
                    body,
                    "This unit ● against the middle 90% of its model ═",
                    table.as_ref().map_or(vec!["Counting…".into()], table_lines),
                );
            }
        }
    }

    /// The names of the panes, and at the right the step's result.
    fn draw_tabs(&self, frame: &mut Frame, tabs: Rect, run: &Run, step: &Step, has_fleet: bool) {
        let tab = |&pane: &Pane| {
            Span::styled(
                format!(" {pane:?} "),
                if pane == self.pane {
                    theme::STRONG.reversed()
                } else {
                    theme::DIM
                },
            )
        };
        frame.render_widget(
            Line::from_iter(
                PANES
                    .iter()
                    .filter(|&&pane| pane != Pane::Fleet || has_fleet)
                    .map(tab),
            ),
            tabs,
        );
        let rating = step
            .measurement
            .rating()
            .unwrap_or(text::capitalised(&step.measurement.stage().to_string()));
        frame.render_widget(
            Line::styled(
                format!("{rating} {} ", step.verdict().word_under(run.plan.is_pilot)),
                theme::of_step(step),
            )
            .right_aligned(),
            tabs,
        );
    }

    fn curves(&self, frame: &mut Frame, area: Rect, run: &Run, step: &Step, other: Option<&Run>) {
        let stage = step.measurement.stage();
        let (traces, marked) = self.traces(run, stage, other);
        let limits = [
            table_lines(&Check::table(
                step.checks
                    .iter()
                    .filter(|check| check.is_notable())
                    .map(|check| (step.measurement.stage(), check)),
            )),
            findings(step),
        ]
        .concat();
        let limits = Paragraph::new(other.map_or(limits, |other| {
            table_lines(&report::comparison(run, other, stage))
        }))
        .wrap(Wrap { trim: false });
        let ratings = table_lines(&report::ratings(run));
        let ratings_width = if area.width >= WIDE {
            ratings[0].width() as u16 + 3
        } else {
            0
        };
        let needed = limits
            .line_count(area.width.saturating_sub(ratings_width))
            .max(if ratings_width > 0 { ratings.len() } else { 0 });
        // The curves keep a readable height, since the limits have a pane of their own.
        let below = if area.height < 14 {
            0
        } else {
            (needed as u16).min(area.height - 9)
        };

        let [plots, tables] =
            Layout::vertical([Constraint::Fill(1), Constraint::Length(below)]).areas(area);
        for (plot, area) in Plot::BOTH
            .into_iter()
            .zip(Layout::horizontal([Constraint::Fill(1); 2]).areas::<2>(plots))
        {
            plot::draw(frame.buffer_mut(), area, plot, &traces, marked);
        }
        let [left, right] =
            Layout::horizontal([Constraint::Fill(1), Constraint::Length(ratings_width)])
                .areas(tables);
        frame.render_widget(limits, left);
        frame.render_widget(Paragraph::new(ratings), right);
    }

    /// The named curves, and the index of the one to mark. They are those of every EI, or those of
    /// two runs at one EI.
    fn traces<'a>(
        &self,
        run: &'a Run,
        stage: Stage,
        other: Option<&'a Run>,
    ) -> (Vec<(String, &'a Measurement)>, usize) {
        let Some(other) = other else {
            let named = |step: &'a Step| (step.measurement.stage().key(), &step.measurement);
            return (run.results().map(named).collect(), self.chosen(run));
        };
        let named = |run: &'a Run| {
            let serial: String = printable(&run.unit.serial).chars().take(12).collect();
            Some((
                format!("{serial} {}", run.id.short()),
                &run.step_of(stage)?.measurement,
            ))
        };
        ([run, other].into_iter().filter_map(named).collect(), 0)
    }

    fn scrolled(&self, frame: &mut Frame, area: Rect, title: &str, lines: Vec<Line>) {
        super::draw_scrolled(frame, area, title, lines, &self.scroll);
    }
}

fn findings(step: &Step) -> Vec<Line<'static>> {
    let findings = step.measurement.findings.iter();
    findings
        .map(|finding| {
            Line::styled(
                format!(
                    "{} {finding}",
                    text::capitalised(&step.measurement.stage().to_string())
                ),
                theme::of_severity((!finding.is_expected()).then_some(finding.severity)),
            )
        })
        .collect()
}
