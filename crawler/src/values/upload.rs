//! Tiny files that real decoders accept, and broken ones that they do not.

use std::fmt::Write;

use percent_encoding::{AsciiSet, CONTROLS, percent_encode};
use stumble_report::compiled;
use stumble_report::{Upload, Value};

use super::meaning::wording;
use super::probe;
use crate::base::{Random, canary};
use crate::page::Control;

const ESCAPED: &AsciiSet = &CONTROLS.add(b'%');

struct Format {
    extension: &'static str,
    media_type: &'static str,
    content: fn() -> Vec<u8>,
}

const TEXT: Format =
    Format { extension: "txt", media_type: "text/plain", content: || b"A line of text.\n".into() };
const PNG: Format = Format { extension: "png", media_type: "image/png", content: png };
const FORMATS: [Format; 9] = [
    PNG,
    TEXT,
    Format { extension: "pdf", media_type: "application/pdf", content: pdf },
    Format { extension: "csv", media_type: "text/csv", content: || b"name,quantity\r\nSample,2\r\n".into() },
    Format { extension: "jpg", media_type: "image/jpeg", content: jpeg },
    Format { extension: "json", media_type: "application/json", content: || br#"{"name": "Sample"}"#.into() },
    Format { extension: "zip", media_type: "application/zip", content: zip },
    Format { extension: "gif", media_type: "image/gif", content: gif },
    Format { extension: "xml", media_type: "text/xml", content: || b"<sample/>\n".into() },
];

fn upload(file: String, media_type: &str, content: &[u8]) -> Upload {
    Upload { file, media_type: media_type.to_owned(), content: percent_encode(content, ESCAPED).to_string() }
}

/// A file of a type that the control accepts; `variant` picks among several.
pub fn valid(control: &Control, variant: usize, random: &mut Random) -> Upload {
    let canary = canary::fresh(random);
    let accept =
        control.constraints.accept.as_deref().unwrap_or_default().to_lowercase().replace(".jpeg", ".jpg");
    let wishes: Vec<_> =
        accept.split(',').map(str::trim).filter(|it| !it.is_empty() && *it != "*/*").collect();
    let is_accepted = |format: &&Format| {
        wishes.is_empty()
            || wishes.iter().any(|wish| {
                wish.strip_prefix('.') == Some(format.extension)
                    || format.media_type.starts_with(wish.trim_end_matches('*'))
            })
    };
    let mut formats: Vec<_> = FORMATS.iter().filter(is_accepted).collect();
    let words = wording(control).replace("import", "csv");
    formats.sort_by_key(|format| !words.contains(format.extension));
    if let Some(format) = formats.get(variant % formats.len().max(1)) {
        let is_long = format.extension == "jpg"
            && control.constraints.accept.as_ref().is_some_and(|it| it.contains(".jpeg"));
        let extension = if is_long { "jpeg" } else { format.extension };
        return upload(format!("{canary}.{extension}"), format.media_type, &(format.content)());
    }
    // For a type that is not made here, at least the name and the declared type are right.
    let extension = wishes.iter().find(|wish| compiled!(r"^\.[\w.]+$").is_match(wish)).unwrap_or(&".bin");
    let media_type = wishes.iter().find(|wish| compiled!(r"^\w+/[\w.+*-]+$").is_match(wish));
    let media_type = media_type.unwrap_or(&"application/octet-stream").replace('*', "mpeg");
    upload(format!("{canary}{extension}"), &media_type, &(TEXT.content)())
}

/// Files and non-files that an upload handler may not expect, the most telling first.
pub fn edge_cases(control: &Control, random: &mut Random) -> Vec<Value> {
    let good = valid(control, 0, random);
    let (canary, extension) = good.file.split_at(canary::LENGTH);
    let holding = |content: &[u8]| Value::File(upload(good.file.clone(), &good.media_type, content));
    let called = |file: String| Value::File(Upload { file, ..good.clone() });
    let other = if good.media_type.starts_with("image/") { TEXT } else { PNG };
    vec![
        holding(b""),
        Value::MISSING,
        holding(b"\xff\xfe\x00\x80 not what its name says"),
        Value::File(upload(format!("{canary}.{}", other.extension), other.media_type, &(other.content)())),
        called(probe::markup(canary) + extension),
        called(canary.to_owned()),
        Value::text(canary),
        called(format!("{canary}{}{extension}", "x".repeat(300))),
        holding(&png()[..40]),
        called(format!("{canary} é日😀 %s#{extension}")),
        called(extension.to_owned()),
        holding(b"one\n\"two,2,2\n\n,\n"),
        Value::File(Upload { media_type: "application/octet-stream".into(), ..good.clone() }),
    ]
}

fn crc32(bytes: &[u8]) -> u32 {
    let shift = |crc: u32, _| if crc & 1 == 1 { (crc >> 1) ^ 0xEDB8_8320 } else { crc >> 1 };
    !bytes.iter().fold(!0, |crc, byte| (0..8).fold(crc ^ u32::from(*byte), shift))
}

fn size(bytes: &[u8]) -> u32 {
    u32::try_from(bytes.len()).expect("a tiny file")
}

/// One black pixel.
fn png() -> Vec<u8> {
    let header = b"IHDR\0\0\0\x01\0\0\0\x01\x08\x02\0\0\0".as_slice();
    // A stored zlib block with a filter byte and three samples, then their Adler-32.
    let data = b"IDAT\x78\x01\x01\x04\0\xfb\xff\0\0\0\0\0\x04\0\x01".as_slice();
    let mut file = b"\x89PNG\r\n\x1a\n".to_vec();
    for chunk in [header, data, b"IEND"] {
        file.extend([&size(&chunk[4..]).to_be_bytes(), chunk, &crc32(chunk).to_be_bytes()].concat());
    }
    file
}

/// One grey block. Each Huffman table has a single code, for "nothing more".
fn jpeg() -> Vec<u8> {
    let table = |class: u8| [b"\xff\xc4\0\x14".as_slice(), &[class, 1], &[0; 16]].concat();
    [
        b"\xff\xd8\xff\xe0\0\x10JFIF\0\x01\x01\0\0\x01\0\x01\0\0\xff\xdb\0\x43\0".as_slice(),
        &[1; 64],
        b"\xff\xc0\0\x0b\x08\0\x08\0\x08\x01\x01\x11\0",
        &table(0x00),
        &table(0x10),
        b"\xff\xda\0\x08\x01\x01\0\0\x3f\0\x3f\xff\xd9",
    ]
    .concat()
}

/// One black pixel.
fn gif() -> Vec<u8> {
    b"GIF89a\x01\0\x01\0\x80\0\0\0\0\0\xff\xff\xff,\0\0\0\0\x01\0\x01\0\0\x02\x02\x44\x01\0;".into()
}

/// One blank page.
fn pdf() -> Vec<u8> {
    let objects = [
        "/Type/Catalog/Pages 2 0 R",
        "/Type/Pages/Kids[3 0 R]/Count 1",
        "/Type/Page/Parent 2 0 R/MediaBox[0 0 72 72]/Resources<<>>",
    ];
    let mut file = String::from("%PDF-1.4\n");
    let mut index = String::from("xref\n0 4\n0000000000 65535 f \n");
    for (number, object) in (1..).zip(objects) {
        let _ = writeln!(index, "{:010} 00000 n ", file.len());
        let _ = writeln!(file, "{number} 0 obj\n<<{object}>>\nendobj");
    }
    format!("{file}{index}trailer\n<</Size 4/Root 1 0 R>>\nstartxref\n{}\n%%EOF\n", file.len()).into()
}

/// One stored text file.
fn zip() -> Vec<u8> {
    let (name, content) = (b"sample.txt".as_slice(), (TEXT.content)());
    let length = size(&content).to_le_bytes();
    // The version, flags, method, time and date; the checksum and sizes; the lengths of name and extras.
    let entry = [
        b"\x14\0\0\0\0\0\0\0\x21\0".as_slice(),
        &crc32(&content).to_le_bytes(),
        &length,
        &length,
        b"\x0a\0\0\0",
    ]
    .concat();
    let local = [b"PK\x03\x04".as_slice(), &entry, name, &content].concat();
    let central = [b"PK\x01\x02\x14\0".as_slice(), &entry, &[0; 14], name].concat();
    let sizes = [size(&central).to_le_bytes(), size(&local).to_le_bytes()].concat();
    [&local, &central, b"PK\x05\x06\0\0\0\0\x01\0\x01\0".as_slice(), &sizes, &[0; 2]].concat()
}
