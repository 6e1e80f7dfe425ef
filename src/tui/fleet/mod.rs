//! The fleet view: the yield and what lowers it, and then whether the line is capable or drifts.

mod draw;
mod overview;

use crossterm::event::{KeyCode, KeyEvent};

use super::message::Query;
use super::shared::Shared;
use super::widgets::moved;
use crate::report::fleet::{Fleet, ModelStats};
pub use draw::{ABOUT, draw};

#[derive(Clone, Copy, PartialEq)]
enum FleetPage {
    Overview,
    Figures,
    Stations,
    Repeatability,
}

pub struct FleetScreen {
    simulated: bool,
    model: usize,
    row: usize,
    view: FleetPage,
}

impl FleetScreen {
    pub fn new(simulated: bool) -> Self {
        Self {
            simulated,
            model: 0,
            row: 0,
            view: FleetPage::Overview,
        }
    }

    pub fn refresh(&self, shared: &mut Shared) {
        shared.ask(Query::Fleet {
            simulated: self.simulated,
        });
    }

    /// None until the figures that were asked for arrive.
    fn fleet<'a>(&self, shared: &'a Shared) -> Option<&'a Fleet> {
        shared
            .fleet
            .as_deref()
            .filter(|fleet| fleet.simulated == self.simulated)
    }

    fn model<'a>(&self, fleet: &'a Fleet) -> Option<&'a ModelStats> {
        fleet.models.get(self.model % fleet.models.len().max(1))
    }

    fn toggle(&mut self, view: FleetPage) {
        self.view = if self.view == view {
            FleetPage::Overview
        } else {
            view
        };
        self.row = 0;
    }

    pub fn key(&mut self, key: KeyEvent, shared: &mut Shared) {
        let Some(fleet) = self.fleet(shared) else {
            return;
        };
        let rows = match (self.view, self.model(fleet)) {
            (FleetPage::Repeatability, _) => fleet.repeatability.len(),
            (FleetPage::Stations, Some(model)) => model.stations.len(),
            (FleetPage::Figures, Some(model)) => model.notable_series().count(),
            (FleetPage::Overview, _) | (_, None) => 0,
        };
        match key.code {
            KeyCode::Right => {
                self.model += 1;
                self.row = 0;
            }
            KeyCode::Left => {
                self.model += fleet.models.len().saturating_sub(1);
                self.row = 0;
            }
            KeyCode::Char('d') => self.toggle(FleetPage::Figures),
            KeyCode::Esc => self.toggle(FleetPage::Overview),
            KeyCode::Char('r') => self.toggle(FleetPage::Repeatability),
            KeyCode::Char('t') => self.toggle(FleetPage::Stations),
            KeyCode::Char('s') => {
                *self = Self::new(!self.simulated);
                self.refresh(shared);
            }
            KeyCode::Enter => self.refresh(shared),
            code => self.row = moved(self.row, code, rows),
        }
    }
}
