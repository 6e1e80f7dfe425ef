//! The Rig screen: the live picture, and advice on the rig.

mod draw;

use crossterm::event::{KeyCode, KeyEvent};

use super::shared::{PromptKind, Shared};
use crate::cineon::Transform;
use crate::language::Phrase;
pub use draw::{Live, draw, draw_live};

/// The transforms that give a picture to look at.
const VIEWS: [Transform; 5] = [
    Transform::Video8,
    Transform::Print8,
    Transform::Ccir601,
    Transform::Display8,
    Transform::Linear8,
];

#[derive(Default)]
pub struct RigScreen {
    /// None shows the signal itself, with its shadows lifted.
    view: Option<Transform>,
}

impl RigScreen {
    pub fn key(&mut self, key: KeyEvent, shared: &mut Shared) {
        match key.code {
            KeyCode::Char('v') => {
                let now = VIEWS.iter().position(|&view| Some(view) == self.view);
                self.view = VIEWS.get(now.map_or(0, |index| index + 1)).copied();
            }
            KeyCode::Char('o') => shared.request(
                PromptKind::Operator,
                Phrase::WhoIsTesting,
                shared.station.config.operator.clone(),
            ),
            KeyCode::Char('f') => shared.request(
                PromptKind::Firmware,
                Phrase::WhichFirmware,
                shared.station.firmware.clone(),
            ),
            _ => {}
        }
    }
}
