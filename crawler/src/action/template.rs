//! The path of a route from the source, such as `/orders/{id}/edit`: which URLs it matches, and how to make one.

use stumble_report::vocabulary::Route;
use url::Url;

use crate::base::segments;

const INDEX: &str = "index.php";

#[derive(Debug)]
pub struct Template<'a> {
    route: &'a Route,
    /// The folder that the application is deployed under.
    mount: &'a str,
}

impl<'a> Template<'a> {
    pub fn new(route: &'a Route, mount: &'a str) -> Self {
        Self { route, mount }
    }

    fn segments(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.mount.split('/').chain(self.route.path.split('/')).filter(|segment| !segment.is_empty())
    }

    /// How many fixed segments it has, if it matches `url`.
    pub fn fit(&self, url: &Url) -> Option<usize> {
        let (mut live, mut fixed) = (segments(url).filter(|segment| !segment.is_empty()), 0);
        for segment in self.segments() {
            let actual = live.next().unwrap_or(INDEX);
            let fits = match segment.split_once('{').zip(segment.rsplit_once('}')) {
                Some(((start, _), (_, end))) => {
                    actual != INDEX && actual.starts_with(start) && actual.ends_with(end)
                }
                None => actual == segment,
            };
            fixed += usize::from(!segment.contains('{'));
            if !fits {
                return None;
            }
        }
        let takes_rest = self.route.placeholders.last().is_some_and(|last| last.is_rest);
        (takes_rest || live.next().is_none()).then_some(fixed)
    }

    /// The position, from 1, of the segment that is the placeholder `name`.
    pub fn position(&self, name: &str) -> Option<usize> {
        let is_named =
            |segment: &str| segment.strip_prefix('{').and_then(|it| it.strip_suffix('}')) == Some(name);
        self.segments().position(is_named).map(|index| index + 1)
    }

    /// The index of each segment that is a placeholder, and the segment before it, which names its collection.
    pub fn collections(&self) -> impl Iterator<Item = (usize, &'a str)> + use<'a> {
        let pairs = self.segments().zip([""].into_iter().chain(self.segments())).enumerate();
        pairs.filter(|(_, (segment, _))| is_placeholder(segment)).map(|(index, (_, before))| (index, before))
    }

    /// A path that it matches, with a member of each collection that has one, and else a value of the right type.
    pub fn filled<'m>(&self, member: impl Fn(&str) -> Option<&'m str>) -> String {
        let (mut path, mut before) = (String::new(), "");
        for segment in self.segments() {
            path.push('/');
            path.push_str(member(before).filter(|_| is_placeholder(segment)).unwrap_or(segment));
            before = segment;
        }
        for placeholder in &self.route.placeholders {
            path = path.replace(&format!("{{{}}}", placeholder.name), &placeholder.sample);
        }
        if self.route.path.ends_with('/') { path + "/" } else { path }
    }
}

fn is_placeholder(segment: &str) -> bool {
    segment.starts_with('{') && segment.ends_with('}')
}

/// The shortest start of the path of `start` after which a route follows. Without one, routes begin at the host.
pub fn mount(routes: &[Route], start: &Url) -> String {
    let path = start.path();
    let mut folders = path.match_indices('/').map(|(end, _)| &path[..end]).chain([path]);
    let is_mount = |folder: &&str| {
        routes
            .iter()
            .any(|route| route.placeholders.is_empty() && Template::new(route, folder).fit(start).is_some())
    };
    folders.find(is_mount).unwrap_or_default().to_owned()
}

#[cfg(test)]
mod tests {
    use stumble_report::vocabulary::Placeholder;

    use super::*;

    fn url(path: &str) -> Url {
        format!("http://shop.test{path}").parse().unwrap()
    }

    #[test]
    fn the_mount_is_what_precedes_a_route_in_the_start() {
        let routes =
            ["/", "/admin/index.php", "/orders"].map(|path| Route { path: path.into(), ..Route::default() });
        for (start, folder) in [("/", ""), ("/admin/", ""), ("/shop/orders", "/shop"), ("/shop/", "/shop")] {
            assert_eq!(mount(&routes, &url(start)), folder);
        }
    }

    #[test]
    fn placeholders_match_one_segment_and_take_known_members() {
        let placeholder = |name: &str| Placeholder { name: name.into(), sample: "1".into(), is_rest: false };
        let placeholders = vec![placeholder("team"), placeholder("id")];
        let route = Route { path: "/teams/{team}/files/{id}.txt".into(), placeholders, ..Route::default() };
        let template = Template::new(&route, "/app");
        assert_eq!(template.filled(|it| (it == "teams").then_some("red")), "/app/teams/red/files/1.txt");
        assert_eq!(template.position("team"), Some(3));
        assert_eq!(template.fit(&url("/app/teams/red/files/7.txt")), Some(3));
        for other in ["/app/teams/red/files/7.png", "/app/teams/red/files", "/app/teams/red/files/7.txt/x"] {
            assert_eq!(template.fit(&url(other)), None);
        }
    }
}
