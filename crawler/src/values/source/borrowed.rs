//! The value that a parameter has on the route that it is borrowed from.

use stumble_report::Value;

use super::{Target, ValueSource};
use crate::action::Role;
use crate::base::Random;

pub struct Borrowed;

impl ValueSource for Borrowed {
    fn values(&self, target: &Target<'_>, _: &mut Random) -> Vec<Value> {
        if target.param.role == Role::Borrowed { vec![Value::text(&target.param.sample)] } else { Vec::new() }
    }

    fn is_valid(&self) -> bool {
        true
    }
}
