//! Setting the camera under test.

use crate::exposure::Ei;

pub trait Camera: Send {
    /// Sets the EI of the unit with this serial.
    fn set_ei(&mut self, serial: &str, ei: Ei);
}

/// The tester turns the dial, so there is nothing to do.
pub struct ByHand;

impl Camera for ByHand {
    fn set_ei(&mut self, _serial: &str, _ei: Ei) {}
}
