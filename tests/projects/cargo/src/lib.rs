/// ```
/// assert_eq!(greet::GREETING, "hello");
/// ```
pub const GREETING: &str = include_str!(concat!(env!("OUT_DIR"), "/greeting"));

#[test]
fn loopback() {
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    std::net::TcpStream::connect(server.local_addr().unwrap()).unwrap();
}
