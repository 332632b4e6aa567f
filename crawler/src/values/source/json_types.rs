//! Values of another type than a field of JSON has.

use stumble_report::Value;

use super::{Target, ValueSource};
use crate::action::Place;
use crate::base::Random;

pub struct JsonTypes;

impl ValueSource for JsonTypes {
    fn values(&self, target: &Target<'_>, _: &mut Random) -> Vec<Value> {
        if target.param.place != Place::Json {
            return Vec::new();
        }
        let sample = &target.param.sample;
        let other_scalar =
            if sample.parse::<f64>().is_ok() { format!("\"{sample}\"") } else { "1".to_owned() };
        ["null", &other_scalar, "{}", "[]", "true"].map(|json| Value::Json { json: json.to_owned() }).into()
    }
}
