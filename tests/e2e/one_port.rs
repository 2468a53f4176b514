//! The protocols that share the address of `--listen`.

use std::{
    io::{Read, Write},
    net::TcpStream,
};

use crate::harness::TestServer;

/// Sends the pieces one by one, and returns all that the server says until it closes.
fn exchange(server: &TestServer, pieces: &[&str]) -> String {
    let mut socket = TcpStream::connect(&server.address).unwrap();
    socket.set_nodelay(true).unwrap();
    for piece in pieces {
        socket.write_all(piece.as_bytes()).unwrap();
    }
    let mut response = String::new();
    let _ = socket.read_to_string(&mut response);
    response
}

#[tokio::test]
async fn http_is_answered_beside_grpc_and_only_to_allowed_pages() {
    let server = TestServer::with(&["--allow-origin", "https://app.example"]);
    let status = |origin: &str| {
        let rest =
            format!("ST /nothing HTTP/1.1\r\nHost: localhost\r\n{origin}Connection: close\r\n\r\n");
        exchange(&server, &["P", "O", &rest])[9..12].to_owned()
    };
    assert_eq!(status(""), "404");
    assert_eq!(status("Origin: https://app.example\r\n"), "404");
    assert_eq!(status("Origin: https://other.example\r\n"), "403");
    assert_eq!(exchange(&server, &["none of the protocols"]), "");
    server.graph().await;
}
