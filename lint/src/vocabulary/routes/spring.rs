//! Spring: `@RequestMapping` and its short forms, on classes and on methods.

use super::{Declaration, methods};
use crate::vocabulary::conventions::Language;
use crate::vocabulary::project::Project;
use crate::vocabulary::{constants, paths};

pub fn read(project: &Project<'_>) -> Vec<Declaration> {
    let mut found = Vec::new();
    for (file, code) in
        project.files_in(Language::Java).filter(|(_, code)| !code.source.contains("@FeignClient"))
    {
        let (mut prefixes, mut class) = (Vec::new(), 0..0);
        for at in code.all().filter(|at| code.word(at - 1) == "@") {
            let Some(kind) = code.word(at).strip_suffix("Mapping") else { continue };
            let Some(block) = project.symbols[file].next_block(at) else { continue };
            let arguments = code.arguments(at + 1);
            let listed =
                methods(code.names(code.keyword(&arguments, "method").unwrap_or_default()).chain([kind]));
            if listed.is_empty() && kind != "Request" {
                continue;
            }
            let positional = arguments.first().filter(|first| !code.is_keyed(first)).cloned();
            let own: Vec<_> = match code
                .keyword(&arguments, "value")
                .or(code.keyword(&arguments, "path"))
                .or(positional)
            {
                Some(span) => {
                    let spans =
                        if code.word(span.start) == "{" { code.arguments(span.start) } else { vec![span] };
                    let texts = spans.iter().filter_map(|span| constants::joined(project, file, span));
                    texts.filter(|text| !text.contains("${")).collect()
                }
                None => vec![String::new()],
            };
            if block.is_class {
                (prefixes, class) = (own, block.span.clone());
                continue;
            }
            for prefix in if class.contains(&at) { prefixes.clone() } else { vec![String::new()] } {
                found.extend(own.iter().map(|path| Declaration {
                    methods: listed.clone(),
                    path: paths::join(&prefix, path),
                    at: (file, at),
                    handler: Some((file, block.span.clone())),
                    ..Declaration::default()
                }));
            }
        }
    }
    found
}
