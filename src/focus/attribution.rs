//! Joins the requests that the agents report to the routes of the run's steps.
//!
//! A report may come before its step is over, or long after. An agent tells each thing once for all URLs of one
//! shape, so what a login or a replay has caused is kept for the next step of that shape.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::path::PathBuf;

use percent_encoding::percent_decode_str;
use stumble_coverage::Request;
use stumble_crawler::focus::SentRequest;

/// How many steps a report waits for its own.
const WAITING_STEPS: u64 = 16;
const MAX_RECENT_REQUESTS: usize = 2_000;
const MAX_ROUTES: usize = 3_000;

/// Files, each with a line of every function that was entered. A template may have none.
pub type Code = BTreeMap<PathBuf, BTreeSet<u32>>;

#[derive(Debug, Default)]
pub struct Attribution {
    steps: u64,
    /// Reports, each with the step at which it came.
    waiting: VecDeque<(u64, Key, Code)>,
    recent: VecDeque<(Key, String)>,
    /// By shape.
    unclaimed: HashMap<String, Code>,
    /// In the order in which they were met.
    routes: Vec<(String, Code)>,
    positions: HashMap<String, usize>,
}

/// A request, in a form on which the agents and the run agree.
#[derive(Debug)]
struct Key {
    exact: String,
    shape: String,
}

impl Key {
    fn new(method: &str, target: &str) -> Self {
        let plain = |text: &str| -> String {
            percent_decode_str(text).filter(u8::is_ascii_graphic).map(char::from).collect()
        };
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let path = plain(path);
        let segments =
            path.split('/').map(|it| if it.contains(|c: char| c.is_ascii_digit()) { "*" } else { it });
        let names: BTreeSet<_> =
            query.split('&').filter_map(|pair| pair.split('=').next()).map(plain).collect();
        let shape = format!("{method} {:?} {names:?}", segments.collect::<Vec<_>>());
        Self { exact: format!("{method} {path}?{}", plain(query)), shape }
    }
}

impl Attribution {
    /// Takes the reports that have come, and the requests of a step that is over. Returns the routes that gained code.
    pub fn note_step(&mut self, reported: Vec<Request>, sent: &[SentRequest<'_>]) -> BTreeSet<String> {
        self.steps += 1;
        let came = |request: Request| (self.steps, Key::new(&request.method, &request.target), request.files);
        self.waiting.extend(reported.into_iter().map(came));
        let mut claims = Vec::new();
        for request in sent {
            let key = Key::new(request.method, request.target);
            while let Some(index) = self.waiting.iter().position(|(_, other, _)| other.exact == key.exact) {
                claims.extend(self.waiting.remove(index).map(|(.., code)| (request.route.to_owned(), code)));
            }
            claims.extend(self.unclaimed.remove(&key.shape).map(|code| (request.route.to_owned(), code)));
            self.recent.push_front((key, request.route.to_owned()));
        }
        self.recent.truncate(MAX_RECENT_REQUESTS);
        while let Some((_, key, code)) =
            self.waiting.pop_front_if(|(step, ..)| *step + WAITING_STEPS <= self.steps)
        {
            let same = self.recent.iter().find(|(other, _)| other.exact == key.exact);
            match same.or_else(|| self.recent.iter().find(|(other, _)| other.shape == key.shape)) {
                Some((_, route)) => claims.push((route.clone(), code)),
                None if self.unclaimed.len() < MAX_ROUTES => {
                    unite(self.unclaimed.entry(key.shape).or_default(), code);
                }
                None => {}
            }
        }
        claims.into_iter().filter_map(|(route, code)| self.add(route, code)).collect()
    }

    /// Takes the last reports, and waits no longer.
    pub fn finish(&mut self, reported: Vec<Request>) {
        self.note_step(reported, &[]);
        self.steps += WAITING_STEPS;
        self.note_step(Vec::new(), &[]);
    }

    pub fn code_of(&self, route: &str) -> Option<&Code> {
        self.positions.get(route).map(|position| &self.routes[*position].1)
    }

    pub fn routes(&self) -> impl Iterator<Item = (&str, &Code)> {
        self.routes.iter().map(|(route, code)| (route.as_str(), code))
    }

    fn add(&mut self, route: String, code: Code) -> Option<String> {
        if !self.positions.contains_key(&route) && self.routes.len() < MAX_ROUTES {
            self.positions.insert(route.clone(), self.routes.len());
            self.routes.push((route.clone(), Code::new()));
        }
        unite(&mut self.routes[*self.positions.get(&route)?].1, code);
        Some(route)
    }
}

fn unite(known: &mut Code, code: Code) {
    for (path, lines) in code {
        known.entry(path).or_default().extend(lines);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn report(target: &str, file: &str) -> Request {
        Request {
            method: "GET".into(),
            target: target.into(),
            files: [(file.into(), [1].into())].into(),
            is_exact: true,
        }
    }

    fn step(attribution: &mut Attribution, reported: Vec<Request>, route: &str, target: &str) {
        attribution.note_step(reported, &[SentRequest { route, method: "GET", target }]);
    }

    fn files(attribution: &Attribution) -> Vec<String> {
        let tell = |(route, code): (&str, &Code)| format!("{route}: {:?}", code.keys().collect::<Vec<_>>());
        attribution.routes().map(tell).collect()
    }

    #[test]
    fn a_report_finds_its_step_among_others_of_the_same_shape_whether_early_or_late() {
        let mut attribution = Attribution::default();
        step(&mut attribution, vec![report("/?do=edit", "edit.php")], "show", "/?do=show");
        step(&mut attribution, Vec::new(), "edit", "/?do=edit");
        attribution.finish(vec![report("/?do=show", "show.php")]);
        assert_eq!(files(&attribution), [r#"edit: ["edit.php"]"#, r#"show: ["show.php"]"#]);
    }

    #[test]
    fn what_a_replay_ran_goes_to_the_next_step_of_its_shape() {
        let mut attribution = Attribution::default();
        attribution.finish(vec![report("/orders/1?a=1", "orders.py")]);
        step(&mut attribution, Vec::new(), "other", "/orders/22");
        step(&mut attribution, Vec::new(), "order", "/orders/22?a=2");
        assert_eq!(files(&attribution), [r#"order: ["orders.py"]"#]);
    }

    #[test]
    fn a_path_is_the_same_however_the_server_has_decoded_it() {
        let sent = Key::new("GET", "/gr%C3%B6%C3%9Fe%20a?q=%20");
        for reported in ["/größe a?q=%20", "/grÃ¶Ã\u{9f}e a?q=%20"] {
            assert_eq!(Key::new("GET", reported).exact, sent.exact);
        }
    }
}
