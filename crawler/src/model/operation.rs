//! How far the walk has come with one operation of an OpenAPI document.

use http::StatusCode;

use super::SeenBy;
use crate::action::Place;
use crate::action::openapi::Risk;
use crate::auth::IdentityId;
use crate::base::Response;
use crate::values::{Input, Recipe};

const MAX_INPUTS: usize = 120;

/// The weight of the first valid request, and of one by each further recipe.
const FIRST_REQUEST: f64 = 200.0;
const NEXT_RECIPE: f64 = 3.0;
/// That of another try while none got through, before it fades. What it needs may exist by then.
const RETRY: f64 = 3.0;
/// That of a valid request after all this. What the run has stored since may break it.
const REPEAT: f64 = 0.15;

/// An input's priority: a segment of the path, a flag or a container, and the factor for each level of nesting.
const IN_PATH: f64 = 0.8;
const SIMPLE: f64 = 0.5;
const NESTED: f64 = 0.7;
/// After this many values, an input has a quarter of its weight.
const FADING_VALUES: f64 = 1.5;
/// A factor for a body whose operation has never accepted one, though some crash before the refusal.
const UNACCEPTED_BODY: f64 = 0.25;
/// A factor for an operation that only ever turned the visitor away, or that has reached its rate limit.
const CLOSED: f64 = 0.01;
/// With so few requests left in its rate limit, an operation rests. A 429 would pause the whole run.
const MIN_REMAINING_REQUESTS: u64 = 5;

#[derive(Debug)]
pub struct OperationState {
    /// Its place in the document.
    pub index: usize,
    pub risk: Risk,
    /// A factor for its first request, so that what lists and creates objects comes before what needs them.
    urgency: f64,
    /// Those that give different requests.
    recipes: Vec<Recipe>,
    valid_requests: usize,
    /// The first recipe that got a 2xx.
    accepted: Option<Recipe>,
    inputs: Vec<InputState>,
    /// The other identities that have had their one request.
    called_by: SeenBy,
    /// Whether every response so far said that the visitor may not call it, if there was any.
    is_denied: Option<bool>,
    is_throttled: bool,
    /// The sum of the inputs' weights.
    edge_case_weight: f64,
}

#[derive(Debug, Clone)]
pub struct InputState {
    pub path: String,
    /// The branch of the schemas that has it.
    pub branch: usize,
    /// How many values it has had.
    pub tried: usize,
    priority: f64,
    is_in_body: bool,
}

impl OperationState {
    pub fn new(index: usize, risk: Risk, urgency: f64) -> Self {
        Self {
            index,
            risk,
            urgency,
            recipes: Vec::new(),
            valid_requests: 0,
            accepted: None,
            inputs: Vec::new(),
            called_by: SeenBy::default(),
            is_denied: None,
            is_throttled: false,
            edge_case_weight: 0.0,
        }
    }

    /// Whether its recipes and its inputs have been worked out.
    pub fn is_prepared(&self) -> bool {
        !self.recipes.is_empty()
    }

    /// Adds a recipe, and those `inputs` of its request that are new.
    pub fn add_recipe(&mut self, recipe: Recipe, inputs: &[Input]) {
        self.recipes.push(recipe);
        for input in inputs {
            if self.inputs.len() < MAX_INPUTS && self.inputs.iter().all(|known| known.path != input.path) {
                let of_kind = match input.place {
                    Place::Path => IN_PATH,
                    _ if input.is_simple() => SIMPLE,
                    _ => 1.0,
                };
                self.inputs.push(InputState {
                    path: input.path.clone(),
                    branch: recipe.branch,
                    tried: 0,
                    priority: of_kind * NESTED.powf(input.depth.saturating_sub(1) as f64),
                    is_in_body: matches!(input.place, Place::Json | Place::Field),
                });
            }
        }
        self.recount();
    }

    pub fn weight(&self, identity: IdentityId) -> f64 {
        if identity == IdentityId::MAIN {
            self.valid_weight() + self.edge_case_weight()
        } else {
            f64::from(self.accepted.is_some() && !self.called_by.contains(identity))
        }
    }

    pub fn valid_weight(&self) -> f64 {
        let beyond = self.valid_requests.saturating_sub(self.recipes.len()) as f64;
        self.openness()
            * match self.accepted {
                _ if self.valid_requests == 0 => FIRST_REQUEST * self.urgency,
                _ if self.valid_requests < self.recipes.len() => NEXT_RECIPE,
                None => RETRY / (beyond + 2.0).powf(1.5),
                Some(_) => REPEAT / (beyond + 1.0).sqrt(),
            }
    }

    pub fn edge_case_weight(&self) -> f64 {
        self.openness() * self.edge_case_weight
    }

    /// Whether it has only ever turned the visitor away, or has reached its rate limit.
    pub fn is_closed(&self) -> bool {
        self.is_throttled || self.is_denied == Some(true)
    }

    pub fn is_accepted(&self) -> bool {
        self.accepted.is_some()
    }

    fn openness(&self) -> f64 {
        if self.is_closed() { CLOSED } else { 1.0 }
    }

    /// The recipe for the next valid request of `identity`.
    pub fn next_recipe(&mut self, identity: IdentityId) -> Recipe {
        if identity != IdentityId::MAIN {
            self.called_by.insert(identity);
            return self.base_recipe();
        }
        self.valid_requests += 1;
        self.recipes.get((self.valid_requests - 1) % self.recipes.len().max(1)).copied().unwrap_or_default()
    }

    /// The recipe for the requests in which one input is changed.
    pub fn base_recipe(&self) -> Recipe {
        self.accepted.unwrap_or_default()
    }

    /// The input whose turn it is. Early values find the most, so each gets them before any gets its late ones.
    pub fn next_input(&mut self) -> Option<InputState> {
        let is_accepted = self.accepted.is_some();
        let open = self.inputs.iter_mut().rev().filter(|input| input.priority > 0.0);
        let input =
            open.max_by(|one, other| one.weight(is_accepted).total_cmp(&other.weight(is_accepted)))?;
        let turn = input.clone();
        input.tried += 1;
        self.recount();
        Some(turn)
    }

    /// Notes that an input has no more values.
    pub fn retire(&mut self, path: &str) {
        self.inputs.iter_mut().filter(|input| input.path == path).for_each(|input| input.priority = 0.0);
        self.recount();
    }

    /// Notes a response to the main identity. `recipe` is that of a valid request.
    pub fn note_response(&mut self, recipe: Option<Recipe>, response: &Response) {
        let status = response.status;
        let denies = matches!(status.as_u16(), 401 | 403 | 405 | 501);
        self.is_denied = Some(denies && self.is_denied != Some(false));
        let remaining = ["ratelimit-remaining", "x-ratelimit-remaining"]
            .into_iter()
            .find_map(|name| response.headers.get(name)?.to_str().ok()?.parse::<u64>().ok());
        self.is_throttled = status == StatusCode::TOO_MANY_REQUESTS
            || remaining.is_some_and(|it| it <= MIN_REMAINING_REQUESTS);
        if status.is_success() && self.accepted.is_none() {
            self.accepted = recipe;
            self.recount();
        }
        // An example's name can be given only once.
        if let Some(accepted) = self.accepted.as_mut().filter(|_| status == StatusCode::CONFLICT) {
            accepted.keeps_names = false;
        }
    }

    fn recount(&mut self) {
        self.edge_case_weight = self.inputs.iter().map(|input| input.weight(self.accepted.is_some())).sum();
    }
}

impl InputState {
    fn weight(&self, is_accepted: bool) -> f64 {
        let of_acceptance = if self.is_in_body && !is_accepted { UNACCEPTED_BODY } else { 1.0 };
        of_acceptance * self.priority / (1.0 + self.tried as f64 / FADING_VALUES).powi(2)
    }
}
