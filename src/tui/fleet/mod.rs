//! The fleet view: is the line capable, and is it drifting?

mod draw;

use crossterm::event::{KeyCode, KeyEvent};

use super::message::Question;
use super::shared::Shared;
use super::widgets::moved;
use crate::report::fleet::{Fleet, Model};
pub use draw::{ABOUT, draw};

pub struct FleetScreen {
    simulated: bool,
    model: usize,
    row: usize,
    shows_repeatability: bool,
}

impl FleetScreen {
    pub fn new(simulated: bool) -> Self {
        Self {
            simulated,
            model: 0,
            row: 0,
            shows_repeatability: false,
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

    pub fn key(&mut self, key: KeyEvent, shared: &mut Shared) {
        let Some(fleet) = self.fleet(shared) else {
            return;
        };
        let rows = if self.shows_repeatability {
            fleet.repeatability.len()
        } else {
            self.model(fleet).map_or(0, |model| model.series.len())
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
            KeyCode::Char('r') => {
                self.shows_repeatability = !self.shows_repeatability;
                self.row = 0;
            }
            KeyCode::Char('s') => {
                *self = Self::new(!self.simulated);
                self.refresh(shared);
            }
            KeyCode::Enter => self.refresh(shared),
            code => self.row = moved(self.row, code, rows),
        }
    }
}
