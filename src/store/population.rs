//! The runs that count in fleet statistics.

use super::Filter;

/// The runs that passed or failed and are not void: the real ones or the simulated, never a
/// mixture.
pub struct Population<'a> {
    pub filter: &'a Filter,
    pub simulated: bool,
    /// The serials of the reference cameras. Their runs count only for repeatability.
    pub references: &'a [String],
}

impl Population<'_> {
    pub(super) fn beside_the_model(&self) -> Filter {
        Filter {
            model: None,
            ..self.filter.clone()
        }
    }
}
