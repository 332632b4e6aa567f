use std::io::Read;

use flate2::Compression;
use flate2::read::{DeflateEncoder, GzEncoder, ZlibEncoder};

use super::{open, serve_raw, text};
use crate::base::{Exchange, Failure};
use crate::net::MAX_BODY_BYTES;

const TEXT: &[u8] = b"<p>Tea, tea and more tea";

fn all(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    all(GzEncoder::new(bytes, Compression::fast()))
}

fn br(bytes: &[u8]) -> Vec<u8> {
    all(brotli::CompressorReader::new(bytes, 4096, 1, 20))
}

async fn received(encoding: &str, body: &[u8]) -> Exchange {
    let head = format!("HTTP/1.0 200 OK\r\nContent-Encoding: {encoding}\r\n\r\n");
    open(&serve_raw([head.as_bytes(), body].concat()).await, "/").await
}

#[tokio::test]
async fn a_body_is_decoded_as_leniently_as_in_a_browser() {
    let packed = gzip(TEXT);
    for (encoding, body) in [
        ("GZip", packed.clone()),
        ("x-gzip", packed.clone()),
        ("gzip", packed[..packed.len() - 8].to_vec()),
        ("gzip", [&packed[..], b"\n<!-- 3 ms -->"].concat()),
        ("deflate", all(ZlibEncoder::new(TEXT, Compression::fast()))),
        ("deflate", all(DeflateEncoder::new(TEXT, Compression::fast()))),
        ("br", br(TEXT)),
        ("zstd", zstd::encode_all(TEXT, 1).unwrap()),
        ("gzip, br", br(&packed)),
        ("gzip\r\nContent-Encoding: gzip", gzip(&packed)),
        ("identity", TEXT.to_vec()),
        ("UTF-8", TEXT.to_vec()),
    ] {
        assert_eq!(text(&received(encoding, &body).await).as_bytes(), TEXT, "{encoding}");
    }
    assert_eq!(text(&received("gzip", b"").await), "");
    assert!(matches!(received("gzip", TEXT).await.outcome, Err(Failure::Broken(_))));
}

#[tokio::test]
async fn the_limit_holds_for_every_layer() {
    let bomb = zstd::encode_all(&*vec![b' '; 2 * MAX_BODY_BYTES], 1).unwrap();
    let response = received("zstd, gzip", &gzip(&bomb)).await.outcome.unwrap();
    assert_eq!(response.body.len(), MAX_BODY_BYTES);
    assert_eq!(response.cut_short.as_deref(), Some("larger than 10 MiB"));
}
