//! The alternatives that a form offers itself: its options, and its boxes on and off.

use stumble_report::Value;

use super::{Target, ValueSource};
use crate::base::Random;
use crate::page::offered_values;

pub struct Offered;

impl ValueSource for Offered {
    fn values(&self, target: &Target<'_>, _: &mut Random) -> Vec<Value> {
        target.control().map(|(form, control)| offered_values(form, &control.name)).unwrap_or_default()
    }

    fn is_valid(&self) -> bool {
        true
    }
}
