//! The routes that the source has near the changed lines. This takes no coverage, and holds for new routes too.

use std::collections::BTreeSet;
use std::path::Path;

use stumble_report::vocabulary::{Input, Location, Route, Vocabulary};
use stumble_scratch::diff::Diff;

/// How far a changed line may be from a route's declaration or an input, and below the start of a handler.
const NEAR_LINES: u32 = 2;
const MAX_HANDLER_LINES: u32 = 80;
const MAX_ROUTES: usize = 40;

/// The positions in the routes of a `vocabulary` that was read from `folder`.
pub fn near_change(vocabulary: &Vocabulary, diff: &Diff, folder: &Path) -> Vec<usize> {
    let mut near = BTreeSet::new();
    for file in diff.files.iter().filter(|file| !file.is_gone) {
        let path = diff.top.join(&file.path);
        let Ok(path) = path.strip_prefix(folder) else { continue };
        let touched: BTreeSet<_> = file.added.union(&file.cuts).copied().collect();
        let line_here = |place: &Location| (Path::new(&*place.file) == path).then_some(place.line);
        let is_near = |place: &Location| {
            let around = line_here(place).map(|line| line.saturating_sub(NEAR_LINES)..=line + NEAR_LINES);
            around.is_some_and(|around| touched.range(around).next().is_some())
        };
        let handler_here = |route: &Route| line_here(route.handler.as_ref()?);
        let starts: BTreeSet<_> = vocabulary.routes.iter().filter_map(handler_here).collect();
        let handler_of =
            |line: &u32| starts.range(line.saturating_sub(MAX_HANDLER_LINES)..=*line).next_back();
        let changed_handlers: BTreeSet<_> = touched.iter().filter_map(handler_of).collect();
        let is_changed = |input: &Input| {
            is_near(&input.location) || input.constants.iter().any(|it| is_near(&it.location))
        };
        let reaches = |route: &Route| {
            is_near(&route.location)
                || handler_here(route).is_some_and(|line| changed_handlers.contains(&line))
                || route.own.iter().filter_map(|input| vocabulary.inputs.get(*input)).any(is_changed)
        };
        near.extend((0..vocabulary.routes.len()).filter(|index| reaches(&vocabulary.routes[*index])));
    }
    near.into_iter().take(MAX_ROUTES).collect()
}

#[cfg(test)]
mod tests {
    use stumble_report::vocabulary::Place;
    use stumble_scratch::diff::ChangedFile;

    use super::*;

    #[test]
    fn a_route_is_near_its_declaration_its_handler_and_its_inputs() {
        let at = |file: &str, line| Location { file: file.into(), line };
        let route = |declared, handler, own: &[usize]| Route {
            location: at("urls.py", declared),
            handler: Some(at("views.py", handler)),
            own: own.to_vec(),
            ..Route::default()
        };
        let input = Input {
            name: "page".into(),
            place: Place::Query,
            is_number: true,
            constants: Vec::new(),
            guards: Vec::new(),
            location: at("paging.py", 5),
        };
        let vocabulary =
            Vocabulary { routes: vec![route(1, 10, &[]), route(9, 30, &[0])], inputs: vec![input] };
        let cases: [(&str, u32, &[usize]); 7] = [
            ("web/urls.py", 1, &[0]),
            ("web/views.py", 29, &[0]),
            ("web/views.py", 31, &[1]),
            ("web/paging.py", 6, &[1]),
            ("web/views.py", 5, &[]),
            ("web/views.py", 500, &[]),
            ("views.py", 31, &[]),
        ];
        for (path, line, routes) in cases {
            let file = ChangedFile { path: path.into(), added: [line].into(), ..ChangedFile::default() };
            let diff = Diff { top: "/repo".into(), files: vec![file] };
            assert_eq!(near_change(&vocabulary, &diff, Path::new("/repo/web")), routes, "{path}:{line}");
        }
    }
}
