//! A mail server on loopback that takes every mail.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

pub struct MailServer {
    pub url: String,
    mails: Arc<Mutex<Vec<String>>>,
}

impl MailServer {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server =
            Self { url: format!("smtp://{}", listener.local_addr().unwrap()), mails: Arc::default() };
        let mails = server.mails.clone();
        std::thread::spawn(move || {
            listener.incoming().flatten().for_each(|stream| drop(converse(stream, &mails)));
        });
        server
    }

    /// Each mail with its `RCPT TO` lines. Digests depend on the time of day, and are left out.
    pub fn mails(&self) -> Vec<String> {
        self.mails.lock().unwrap().iter().filter(|mail| !mail.contains("Digest:")).cloned().collect()
    }
}

fn converse(mut stream: TcpStream, mails: &Mutex<Vec<String>>) -> std::io::Result<()> {
    stream.write_all(b"220 ready\r\n")?;
    let (mut mail, mut is_in_data) = (String::new(), false);
    for line in BufReader::new(stream.try_clone()?).lines() {
        let line = line?;
        let reply = match line.as_str() {
            "." if is_in_data => {
                is_in_data = false;
                mails.lock().unwrap().push(std::mem::take(&mut mail));
                "250 taken\r\n"
            }
            _ if is_in_data || line.starts_with("RCPT") => {
                mail.extend([line.as_str(), "\n"]);
                if is_in_data { "" } else { "250 fine\r\n" }
            }
            "DATA" => {
                is_in_data = true;
                "354 go on\r\n"
            }
            "QUIT" => return stream.write_all(b"221 bye\r\n"),
            _ => "250 fine\r\n",
        };
        stream.write_all(reply.as_bytes())?;
    }
    Ok(())
}
