//! `web.xml` and the build files: which URLs are not files, and which libraries take part.

use std::collections::HashMap;
use std::sync::Arc;

use crate::definitions::wildcards;
use crate::path;
use crate::source::Source;
use crate::syntax::{compiled, xml};

/// What libraries serve without a mapping.
const SERVED_BY_LIBRARIES: [&str; 5] = ["/struts/*", "/static/*", "/webjars/*", "*.action", "*.do"];
const NEVER_A_ROUTE: [&str; 5] = ["jsp", "jspx", "jspf", "ftl", "vm"];

#[derive(Debug, Default)]
pub struct Descriptor {
    pub source: Option<Arc<Source>>,
    /// The URL patterns of all servlets, each with the servlet's name.
    pub mappings: Vec<(String, String)>,
    /// The file that each tag library's URI stands for.
    pub tag_libraries: HashMap<String, String>,
    /// Whether code sees every request, and so may answer any.
    pub has_front_controller: bool,
    /// Whether the build lays another archive's files under its own.
    pub is_overlaid: bool,
    /// The text of the build files, and the names of the jars.
    dependencies: String,
}

impl Descriptor {
    pub fn read(web_xml: Option<&Arc<Source>>, sources: &[Arc<Source>]) -> Self {
        let mut descriptor = Self { source: web_xml.cloned(), ..Self::default() };
        for source in sources {
            if matches!(source.name(), "pom.xml" | "build.gradle" | "build.gradle.kts" | "ivy.xml") {
                descriptor.dependencies += &compiled!(r"(?s)<!--.*?-->").replace_all(source.text(), "");
            } else if source.has_extension(&["jar"]) {
                descriptor.dependencies += source.name();
            }
        }
        descriptor.is_overlaid =
            ["<overlay", "<type>war", "<webResources"].iter().any(|mark| descriptor.mentions(mark));
        let root = web_xml.and_then(|source| source.xml());
        for element in root.into_iter().flat_map(xml::Element::descendants) {
            let text = |name| element.child_text(name).map(|word| word.text.clone()).unwrap_or_default();
            if element.name == "servlet-mapping" {
                descriptor.mappings.extend(
                    element.all("url-pattern").map(|it| (it.text.text.clone(), text("servlet-name"))),
                );
            } else if element.name == "taglib" {
                descriptor.tag_libraries.insert(text("taglib-uri"), text("taglib-location"));
            }
        }
        let is_annotated =
            |source: &Arc<Source>| source.has_extension(&["java"]) && source.text().contains("@WebServlet");
        descriptor.has_front_controller = root.is_none_or(|root| root.find("filter").next().is_some())
            || descriptor.mappings.iter().any(|(pattern, _)| pattern == "/")
            || sources.iter().any(is_annotated);
        descriptor
    }

    /// Whether a build file or the name of a jar has this text.
    pub fn mentions(&self, text: &str) -> bool {
        self.dependencies.contains(text)
    }

    /// Whether a servlet or a library answers at this URL from the web root.
    pub fn answers(&self, url: &str) -> bool {
        let url = format!("/{}", url.trim_start_matches('/'));
        let is_template = NEVER_A_ROUTE.contains(&path::extension(&url));
        let patterns = self.mappings.iter().map(|(pattern, _)| pattern.as_str()).chain(SERVED_BY_LIBRARIES);
        patterns
            .filter(|pattern| !(is_template && (pattern.starts_with('*') || *pattern == "/*")))
            .any(|pattern| wildcards(pattern, &url).is_some() || pattern.strip_suffix("/*") == Some(&url))
    }
}
