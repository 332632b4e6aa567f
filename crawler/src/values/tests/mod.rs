//! Tests of what visitors type, on forms parsed from HTML.

mod filling;
mod properties;
mod spoiling;

use rand::SeedableRng;
use stumble_report::Values;

use super::{Hints, Shown, fill};
use crate::base::Random;
use crate::checks::fixture::Fixture;
use crate::page::{Form, Page};

pub fn page(body: &str) -> Page {
    (*Fixture::page(body).document().expect("a page").page).clone()
}

fn form(controls: &str) -> Form {
    page(&format!("<form method=post>{controls}</form>")).forms.remove(0)
}

fn random(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}

fn filled(form: &Form, attempt: u32, complaints: &[&str], shown: &[Shown]) -> Values {
    let complaints: Vec<_> = complaints.iter().map(ToString::to_string).collect();
    let today = jiff::civil::date(2024, 5, 15);
    let hints = Hints { attempt, complaints: &complaints, shown, configured: &Values::new(), today };
    fill(form, &hints, &mut random(attempt.into()))
}
