//! What visitors type: valid values to get a form accepted, and odd ones to break it.
//!
//! [`fill`] guesses what each field means, proposes values for that meaning, and takes one that the
//! control's constraints and the application's complaints allow. [`verdict`] reads the answer. Once a
//! form gets through, [`odd_values`] spoils one field at a time. All of it is pure: the date and the
//! randomness come from the caller.

mod advice;
mod complaint;
mod field;
mod fill;
mod guess;
pub mod mark;
mod meaning;
mod odd;
mod pattern;
pub(crate) mod probe;
mod renewal;
mod scale;
mod shown;
#[cfg(test)]
mod tests;
mod typed;
mod upload;
mod validity;
mod verdict;
mod written_day;

pub use complaint::new_complaints;
pub use field::{Field, fields, offered_values};
pub use fill::{Hints, fill};
pub use odd::{odd_parameter_values, odd_values};
pub use renewal::Renewal;
pub use shown::{Shown, shown_codes};
pub use typed::{Entry, Typed};
pub use validity::{Violation, is_made_up, violation};
pub use verdict::{Verdict, verdict, verdict_in_page};
pub use written_day::WrittenDay;

pub(crate) use complaint::{announces_success, new_lines};
pub(crate) use field::{editable, same_form};
pub(crate) use meaning::{is_named_in, is_secret, takes_markup};

pub(crate) use stumble_report::compiled;
