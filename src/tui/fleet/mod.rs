//! The fleet view: the yield and what lowers it, and then whether the line is capable or drifts.

mod draw;
mod overview;

use crossterm::event::{KeyCode, KeyEvent};

use super::message::Question;
use super::shared::Shared;
use super::widgets::moved;
use crate::report::fleet::{Fleet, Model};
pub use draw::{ABOUT, draw};

#[derive(Clone, Copy, PartialEq)]
enum View {
    Overview,
    Figures,
    Stations,
    Repeatability,
}

pub struct FleetScreen {
    simulated: bool,
    model: usize,
    row: usize,
    view: View,
}

impl FleetScreen {
    pub fn new(simulated: bool) -> Self {
        Self {
            simulated,
            model: 0,
            row: 0,
            view: View::Overview,
        }
    }

    pub fn refresh(&self, shared: &mut Shared) {
        shared.ask(Question::Fleet(self.simulated));
    }

    /// None until the figures that were asked for arrive.
    fn fleet<'a>(&self, shared: &'a Shared) -> Option<&'a Fleet> {
        shared
            .fleet
            .as_deref()
            .filter(|fleet| fleet.simulated == self.simulated)
    }

    fn model<'a>(&self, fleet: &'a Fleet) -> Option<&'a Model> {
        fleet.models.get(self.model % fleet.models.len().max(1))
    }

    fn toggle(&mut self, view: View) {
        self.view = if self.view == view {
            View::Overview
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
            (View::Repeatability, _) => fleet.repeatability.len(),
            (View::Stations, Some(model)) => model.stations.len(),
            (View::Figures, Some(model)) => model.series.len(),
            (View::Overview, _) | (_, None) => 0,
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
            KeyCode::Char('d') => self.toggle(View::Figures),
            KeyCode::Esc => self.toggle(View::Overview),
            KeyCode::Char('r') => self.toggle(View::Repeatability),
            KeyCode::Char('t') => self.toggle(View::Stations),
            KeyCode::Char('s') => {
                *self = Self::new(!self.simulated);
                self.refresh(shared);
            }
            KeyCode::Enter => self.refresh(shared),
            code => self.row = moved(self.row, code, rows),
        }
    }
}
