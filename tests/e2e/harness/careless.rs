//! What careless clients do, for the tests of each and for the soak of all at once.

use std::future::poll_fn;

use bytes::{BufMut, Bytes};
use h2::{
    SendStream,
    client::{ResponseFuture, SendRequest},
};
use hubline_client::{Batch, EdgeBatch, Graph, GraphOptions, Keys, LoadOptions};
use prost::encoding::{bytes::encode as put_field, encode_varint};
use tokio::{net::TcpStream, task::JoinHandle};
use tonic::Status;

pub const WRITE: &str = "/hubline.v1.WriteService/Write";
pub const HEALTH_CHECK: &str = "/grpc.health.v1.Health/Check";

/// Resident memory may be half as much again as the limit, and this many MiB.
pub const BASE_MIB: u64 = 96;

/// A query of no graph's data whose sorted result takes about 100 bytes a row until it is read.
pub fn large_sort(rows: u64) -> String {
    format!(
        "UNWIND range(1, {rows}) AS n RETURN n, toString(n) + '{:.<40}' AS text ORDER BY n DESC",
        ""
    )
}

/// A message whose innermost field `numbers[0]` is `count` empty entries. The other numbers are
/// those of the fields around it, from the inside out.
pub fn empty_entries(numbers: &[u32], count: usize) -> Vec<u8> {
    let mut entry = Vec::new();
    encode_varint(u64::from(numbers[0]) << 3 | 2, &mut entry);
    entry.push(0);
    numbers[1..]
        .iter()
        .fold(entry.repeat(count), |inner, &number| {
            let mut outer = Vec::new();
            put_field(number, &inner, &mut outer);
            outer
        })
}

/// A `WriteRequest` that puts one vertex with `count` empty properties.
pub fn empty_properties(count: usize) -> Vec<u8> {
    empty_entries(&[3, 7, 1, 2], count)
}

/// Loads random edges with no communities, which is when Louvain's levels are largest.
pub async fn load_random_edges(
    graph: &Graph,
    vertices: u64,
    edges: usize,
) -> hubline_client::Result<()> {
    const BATCH: usize = 50_000;
    let mut random = fastrand::Rng::with_seed(14);
    let mut ends = || Keys::Int((0..BATCH).map(|_| random.u64(..vertices)).collect());
    let batches = (0..edges / BATCH).map(|_| Batch::Edges(EdgeBatch::new(ends(), ends())));
    let mut options = LoadOptions::default();
    options.create = Some(GraphOptions::undirected());
    graph.load(&options, batches).await.map(drop)
}

/// An HTTP/2 connection on which a test sends whatever bytes it likes. Dropping it closes it.
pub struct RawConnection {
    requests: SendRequest<Bytes>,
    driver: JoinHandle<()>,
}

pub struct RawCall {
    body: SendStream<Bytes>,
    response: ResponseFuture,
}

impl RawConnection {
    pub async fn open(address: &str) -> Self {
        let socket = TcpStream::connect(address).await.unwrap();
        let (requests, connection) = h2::client::handshake(socket).await.unwrap();
        let driver = tokio::spawn(async { drop(connection.await) });
        Self { requests, driver }
    }

    pub fn is_closed(&self) -> bool {
        self.driver.is_finished()
    }

    /// Starts a call whose message claims to have `declared` bytes, and sends `part` of it.
    pub async fn start(
        &mut self,
        path: &str,
        headers: &[(&str, &str)],
        declared: usize,
        part: Bytes,
    ) -> Result<RawCall, h2::Error> {
        let mut request = http::Request::post(format!("http://localhost{path}"))
            .header("content-type", "application/grpc");
        for (name, value) in headers {
            request = request.header(*name, *value);
        }
        poll_fn(|context| self.requests.poll_ready(context)).await?;
        let (response, mut body) = self
            .requests
            .send_request(request.body(()).unwrap(), false)?;
        let mut prefix = vec![0];
        prefix.put_u32(declared as u32);
        let is_whole = part.len() == declared;
        body.send_data(prefix.into(), false)?;
        body.send_data(part, is_whole)?;
        Ok(RawCall { body, response })
    }

    /// Makes a call with one whole message.
    pub async fn call(&mut self, path: &str, message: Bytes) -> Status {
        self.start(path, &[], message.len(), message)
            .await
            .unwrap()
            .status()
            .await
    }
}

impl Drop for RawConnection {
    fn drop(&mut self) {
        self.driver.abort();
    }
}

impl RawCall {
    /// Reads the call to its end.
    pub async fn status(self) -> Status {
        let read = async {
            let (head, mut body) = self.response.await?.into_parts();
            while let Some(data) = body.data().await {
                if head.headers.contains_key("grpc-status") {
                    break;
                }
                body.flow_control().release_capacity(data?.len())?;
            }
            Ok::<_, h2::Error>(match Status::from_header_map(&head.headers) {
                Some(status) => status,
                None => Status::from_header_map(&body.trailers().await?.unwrap()).unwrap(),
            })
        };
        read.await.unwrap_or_else(Status::from)
    }
}
