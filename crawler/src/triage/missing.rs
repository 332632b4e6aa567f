//! Joins missing files and pages that are so many in one place that they must have one cause.

use std::collections::BTreeSet;

use url::Url;

use super::store::Entry;
use crate::checks::Evidence;
use crate::execute::top_folder;

/// So many missing files in a folder from which none loads mean that the folder is not served.
const MIN_FILES: usize = 3;
/// So many broken links from one page into one folder mean that they are all written the wrong way.
const MIN_LINKS: usize = 5;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Files { folder: String },
    Links { page: String, folder: String },
}

impl Place {
    fn of(url: &Url, linked_from: Option<&Url>, may_be_served: impl Fn(&str) -> bool) -> Option<Self> {
        let folder = top_folder(url)?.to_owned();
        match linked_from {
            Some(page) => Some(Self::Links { page: page.path().to_owned(), folder }),
            None => (!may_be_served(&folder)).then_some(Self::Files { folder }),
        }
    }

    /// What to say of the others, if `count` is enough to be one cause.
    fn remark(&self, count: usize) -> Option<String> {
        match self {
            Self::Files { folder } if count >= MIN_FILES => {
                Some(format!("as do {} more files: nothing in /{folder}/ loads", count - 1))
            }
            Self::Links { page, folder } if count >= MIN_LINKS => {
                Some(format!("as do {} more links from {page} into /{folder}/", count - 1))
            }
            _ => None,
        }
    }
}

/// Keeps the first entry of each such place. `may_be_served` is false for a folder from which no file has loaded.
pub(super) fn join(entries: &mut Vec<Entry>, may_be_served: impl Fn(&str) -> bool) {
    let place_of = |entry: &Entry| {
        let is_missing = entry.occurrence.check.evidence == Evidence::MissingTarget;
        let request = &entry.occurrence.request.as_ref().filter(|_| is_missing)?.request;
        let page = if request.kind.is_navigation() { Some(request.referrer.as_ref()?) } else { None };
        Place::of(&request.url, page, &may_be_served)
    };
    let places: BTreeSet<Place> = entries.iter().filter_map(place_of).collect();
    for place in places {
        let mut missing: Vec<_> =
            entries.extract_if(.., |entry| place_of(entry).as_ref() == Some(&place)).collect();
        if let Some(remark) = place.remark(missing.len()) {
            let others = missing.split_off(1);
            missing[0].count += others.iter().map(|entry| entry.count).sum::<u64>();
            missing[0].occurrence.message = format!("{}, {remark}", missing[0].occurrence.message);
        }
        entries.append(&mut missing);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn url(path: &str) -> Url {
        Url::parse("http://shop.test/").unwrap().join(path).unwrap()
    }

    #[test]
    fn files_are_one_cause_only_in_a_folder_that_serves_nothing() {
        let place = |path| Place::of(&url(path), None, |folder| folder == "img");
        assert_eq!(place("/js/a.js"), place("/js/lib/b.js"));
        assert_eq!([place("/img/a.png"), place("/a.js")], [None, None]);
        assert_eq!(place("/js/a.js").unwrap().remark(2), None);
        assert_eq!(
            place("/js/a.js").unwrap().remark(3).unwrap(),
            "as do 2 more files: nothing in /js/ loads"
        );
    }

    #[test]
    fn links_are_one_cause_only_from_one_page_into_one_folder() {
        let place = |path, page| Place::of(&url(path), Some(&url(page)), |_| true).unwrap();
        assert_eq!(place("/manual/a/", "/help"), place("/manual/dev/b/", "/help"));
        assert_ne!(place("/manual/a/", "/help"), place("/manual/a/", "/about"));
        assert_ne!(place("/manual/a/", "/help"), place("/blog/a/", "/help"));
        assert_eq!(place("/manual/a/", "/help").remark(4), None);
        assert!(place("/manual/a/", "/help").remark(5).is_some());
    }
}
