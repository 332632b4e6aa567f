//! What visitors type: valid values to get a form accepted, and edge-case values to break it.
//!
//! [`fill()`] guesses what each field means, proposes values for that meaning, and takes one that the control's
//! constraints and the application's complaints allow. Once a form gets through, one field at a time gets an
//! edge-case value. All of it is pure: the date and the randomness come from the caller.

mod advice;
mod edge_case;
pub mod example;
mod fields;
mod fill;
mod guess;
mod kind;
mod limits;
mod meaning;
mod pattern;
pub mod probe;
mod renewal;
mod scale;
mod schema;
mod shown;
mod source;
#[cfg(test)]
pub mod tests;
mod typed;
pub mod undisclosed;
mod upload;
mod validity;

pub use edge_case::{field_edge_cases, parameter_edge_cases};
pub use fields::{Fields, NameField, holds_name, is_about_accounts, name_words, takes_example};
pub use fill::{Hints, fill};
pub use kind::{ValueKind, ValueKinds, group_of};
pub use meaning::{is_named_in, is_secret, takes_markup};
pub use renewal::Renewal;
pub use schema::{Detail, Draft, Drafter, Input, Recipe};
pub use shown::{Shown, shown_codes};
pub use source::{Cursors, Target};
pub use typed::{Entry, Typed};
pub use validity::{Violation, is_made_up, violation};
