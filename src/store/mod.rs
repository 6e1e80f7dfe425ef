//! The results database. All of the SQL is here, and callers see none of its asynchrony.

mod admin;
mod connection;
mod history;
mod load;
mod save;
mod summary;
#[cfg(test)]
mod tests;

pub use connection::Store;
pub use history::{Decided, Filter, Listing};
pub use summary::Summary;
