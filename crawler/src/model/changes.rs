//! Which writes have named which object, and so may have changed it.

use std::sync::Arc;

use stumble_report::Step;

use crate::base::{LruMap, Parameters, Request};
use crate::route::{Id, IdField, ids, is_id};

const MAX_VALUES: usize = 5_000;
/// One value, such as 1, is the id of many objects.
const MAX_CHANGES_PER_VALUE: usize = 24;
/// How many of an object's latest changes count.
const MAX_CHANGES_PER_OBJECT: usize = 3;
const MAX_BODY_BYTES: usize = 64 * 1024;

#[derive(Debug, Clone)]
struct Change {
    /// What the request called the value, in lower case.
    name: String,
    steps: Arc<[Step]>,
}

/// Changes by the id that they named.
#[derive(Debug)]
pub struct Changes(LruMap<Vec<Change>>);

impl Default for Changes {
    fn default() -> Self {
        Self(LruMap::new(MAX_VALUES))
    }
}

impl Changes {
    /// Notes a `request` that wrote, and the `steps` that lead a new visitor to send it.
    pub fn note(&mut self, request: &Request, steps: &Arc<[Step]>) {
        for (name, value) in named_values(request) {
            let known = self.0.get(&value).map_or(&[][..], Vec::as_slice);
            let mut kept = known[known.len().saturating_sub(MAX_CHANGES_PER_VALUE - 1)..].to_vec();
            kept.push(Change { name: name.to_lowercase(), steps: steps.clone() });
            self.0.insert(&value, kept);
        }
    }

    /// The latest writes that named the object, in their order.
    pub fn of(&self, id: &Id) -> Vec<&[Step]> {
        let collection = id.collection.to_lowercase();
        let stem = collection.trim_end_matches("_id").trim_end_matches('s');
        let changes = self.0.get(&id.value).into_iter().flatten();
        let mut all: Vec<_> = changes.filter(|it| it.name.contains(stem)).map(|it| &*it.steps).collect();
        all.dedup();
        all.split_off(all.len().saturating_sub(MAX_CHANGES_PER_OBJECT))
    }
}

/// The ids in a request's URL and fields, each with its name. A field called `id` goes by the path.
fn named_values(request: &Request) -> Vec<(String, String)> {
    let body = request.body.as_ref().map(|body| &body.bytes[..]).filter(|it| it.len() < MAX_BODY_BYTES);
    let fields = request.url.parameters().chain(url::form_urlencoded::parse(body.unwrap_or_default()));
    let fields = fields.filter(|(_, value)| is_id(value)).map(|(name, value)| {
        let is_bare = IdField::of(&name).is_some_and(|field| field.subject.is_empty());
        (
            if is_bare { format!("{name} {}", request.url.path()) } else { name.into_owned() },
            value.into_owned(),
        )
    });
    ids(&request.url).into_iter().map(|id| (id.collection, id.value)).chain(fields).collect()
}

#[cfg(test)]
mod tests {
    use url::Url;

    use super::*;

    fn url(path: &str) -> Url {
        format!("http://localhost{path}").parse().unwrap()
    }

    fn changes_to(page: &str, writes: &[&str]) -> Vec<String> {
        let mut changes = Changes::default();
        for write in writes {
            changes.note(&Request::open(url(write)), &[Step::Open { url: (*write).to_owned() }].into());
        }
        changes.of(&ids(&url(page))[0]).iter().map(|steps| steps[0].object()).collect()
    }

    #[test]
    fn a_write_changes_the_object_that_its_path_or_its_fields_name() {
        let own = ["/notes/7/archive", "/bulk?note[]=7&note[]=8", "/notes/bulk?ids[]=7"];
        assert_eq!(changes_to("/notes/7", &["/notes/?_selected_action=7"]).len(), 1);
        let others = ["/notes/8/archive", "/users/7/lock", "/users/bulk?ids[]=7", "/list?page=7"];
        assert_eq!(changes_to("/notes/7", &[&own[..], &others].concat()), own);
    }

    #[test]
    fn only_the_latest_count() {
        let writes = ["/notes/7/a", "/notes/7/b", "/notes/7/c", "/notes/7/d"];
        assert_eq!(changes_to("/notes/7", &writes), writes[1..]);
    }
}
