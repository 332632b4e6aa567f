//! Reads the properties of a JSON body. Unknown ones are ignored.

use std::ops::RangeInclusive;

use serde_json::{Map, Value};

use super::invalid;
use crate::reply::Reply;
use crate::stock::Product;
use crate::visit::Visit;

pub struct Fields(Map<String, Value>);

impl Fields {
    pub fn of(visit: &Visit) -> Result<Self, Reply> {
        let fields = visit.posted.json.as_object().cloned();
        fields.map(Self).ok_or_else(|| invalid("The body must be a JSON object."))
    }

    pub fn get(&self, name: &str) -> Option<&Value> {
        self.0.get(name)
    }

    pub fn integer(&self, name: &str, range: RangeInclusive<i64>) -> Result<i64, Reply> {
        let number = self.get(name).and_then(Value::as_i64).filter(|number| range.contains(number));
        number.ok_or_else(|| invalid(&format!("{name} must be a whole number within the limits.")))
    }

    pub fn text(&self, name: &str, lengths: RangeInclusive<usize>) -> Result<&str, Reply> {
        let text = self.get(name).and_then(Value::as_str);
        text.filter(|text| lengths.contains(&text.chars().count())).ok_or_else(|| {
            invalid(&format!("{name} must have {} to {} characters.", lengths.start(), lengths.end()))
        })
    }

    pub fn product(&self) -> Result<&'static Product, Reply> {
        let id = self.get("productId").and_then(Value::as_u64).and_then(|id| usize::try_from(id).ok());
        id.and_then(Product::with_id).ok_or_else(|| invalid("productId must be the id of a product."))
    }
}
