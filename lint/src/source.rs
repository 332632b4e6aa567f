//! One file with its syntax trees, each parsed on first use.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use crate::syntax::{java, xml};
use crate::text_file::TextFile;

#[derive(Debug, Default)]
pub struct Source {
    file: TextFile,
    xml: OnceLock<Option<xml::Element>>,
    java: OnceLock<Vec<Arc<java::Class>>>,
}

impl Source {
    pub fn new(file: TextFile) -> Self {
        Self { file, ..Self::default() }
    }

    /// Its root element, unless it is malformed.
    pub fn xml(&self) -> Option<&xml::Element> {
        self.xml.get_or_init(|| xml::parse(self)).as_ref()
    }

    /// The classes that it declares, nested ones too.
    pub fn java(&self) -> &[Arc<java::Class>] {
        self.java.get_or_init(|| java::parse(self))
    }

    /// Whether it is well-formed XML that includes no other file.
    pub fn is_whole_xml(&self) -> bool {
        self.xml().is_some() && !xml::has_external_entity(self.text())
    }
}

impl Deref for Source {
    type Target = TextFile;

    fn deref(&self) -> &TextFile {
        &self.file
    }
}
