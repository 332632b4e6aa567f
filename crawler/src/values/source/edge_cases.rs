//! Values that applications forget to expect, chosen by the parameter's type and name.

use stumble_report::Value;

use super::{Target, ValueSource};
use crate::action::{Place, Role};
use crate::base::Random;
use crate::values::{field_edge_cases, parameter_edge_cases};

/// A route that did not link a parameter most likely ignores it.
const MAX_FOR_BORROWED: usize = 8;

pub struct EdgeCases;

impl ValueSource for EdgeCases {
    fn values(&self, target: &Target<'_>, random: &mut Random) -> Vec<Value> {
        if let Some((form, control)) = target.control() {
            return field_edge_cases(form, &control.name, random);
        }
        let param = target.param;
        let own_name = param.name.rsplit(['.', '?']).next().unwrap_or_default();
        let mut values = parameter_edge_cases(own_name, &param.sample, param.place == Place::Path, random);
        if param.role == Role::Borrowed {
            values.truncate(MAX_FOR_BORROWED);
        }
        values
    }
}
