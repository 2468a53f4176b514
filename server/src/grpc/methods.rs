//! Every RPC and the right that it needs. The gate refuses what is not listed here, so a new RPC
//! cannot be served without a decision on who may call it.

use std::{collections::HashMap, sync::Arc};

use prost::Message;
use prost_types::{FileDescriptorProto, FileDescriptorSet};

use super::decoded_size::{MessageType, Schema};
use crate::{
    admission::{
        Denied,
        Right::{self, Admin, None, Read, Write},
    },
    metrics::CallKind,
    state::State,
};

pub(super) const HEALTH_WATCH: &str = "/grpc.health.v1.Health/Watch";

const METHODS: &[(&str, Right)] = &[
    ("/grpc.health.v1.Health/Check", None),
    (HEALTH_WATCH, None),
    (
        "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
        Read,
    ),
    (
        "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
        Read,
    ),
    ("/hubline.v1.AnalyticsService/Run", Read),
    ("/hubline.v1.AnalyticsService/StartJob", Read),
    ("/hubline.v1.AnalyticsService/ListJobs", Read),
    ("/hubline.v1.AnalyticsService/GetJob", Read),
    ("/hubline.v1.AnalyticsService/CancelJob", Read),
    ("/hubline.v1.AnalyticsService/FetchResult", Read),
    ("/hubline.v1.ClusterService/GetCluster", Read),
    ("/hubline.v1.ClusterService/AddNode", Admin),
    ("/hubline.v1.ClusterService/RemoveNode", Admin),
    ("/hubline.v1.ClusterService/TransferLead", Admin),
    ("/hubline.v1.FeedService/StreamChanges", Read),
    ("/hubline.v1.FeedService/ChangeSchema", Admin),
    ("/hubline.v1.FeedService/ListExpiryRules", Read),
    ("/hubline.v1.GraphService/CreateGraph", Write),
    ("/hubline.v1.GraphService/ListGraphs", Read),
    ("/hubline.v1.GraphService/DropGraph", Admin),
    ("/hubline.v1.GraphService/GetStats", Read),
    ("/hubline.v1.GraphService/GetSchema", Read),
    ("/hubline.v1.GraphService/CreateIndex", Admin),
    ("/hubline.v1.GraphService/DropIndex", Admin),
    ("/hubline.v1.QueryService/Query", Read),
    ("/hubline.v1.QueryService/Execute", Read),
    ("/hubline.v1.ReadService/OpenSnapshot", Read),
    ("/hubline.v1.ReadService/RenewSnapshot", Read),
    ("/hubline.v1.ReadService/ReleaseSnapshot", Read),
    ("/hubline.v1.ReadService/GetVertex", Read),
    ("/hubline.v1.ReadService/GetEdge", Read),
    ("/hubline.v1.ReadService/GetDegree", Read),
    ("/hubline.v1.ReadService/Neighbors", Read),
    ("/hubline.v1.ReadService/CommonNeighbors", Read),
    ("/hubline.v1.ReadService/ScanVertices", Read),
    ("/hubline.v1.ReadService/ScanEdges", Read),
    ("/hubline.v1.ReadService/ScanIndex", Read),
    ("/hubline.v1.StorageService/Checkpoint", Admin),
    ("/hubline.v1.StorageService/Backup", Admin),
    ("/hubline.v1.StorageService/Restore", Admin),
    ("/hubline.v1.WatchService/Watch", Read),
    ("/hubline.v1.WatchService/ListWatches", Read),
    ("/hubline.v1.WatchService/CancelWatch", Read),
    ("/hubline.v1.WriteService/Write", Write),
    ("/hubline.v1.WriteService/WriteStream", Write),
    ("/hubline.v1.WriteService/Load", Write),
    ("/hubline.v1.WriteService/Transact", Write),
];

/// Methods that last as long as their client likes, so that a long call is not a slow one.
const SESSIONS: &[&str] = &[
    "Watch",
    "ServerReflectionInfo",
    "WriteStream",
    "Transact",
    "StreamChanges",
    "AddNode",
];

/// Methods that need more than the right to read, and that any node of a cluster serves all the same.
const LOCAL: &[&str] = &["Checkpoint", "Backup"];

/// The most bytes in one request message of a method, and what a refusal calls that limit.
pub(super) struct SizeLimit {
    limit: usize,
    what: &'static str,
    option: &'static str,
}

impl SizeLimit {
    fn of(path: &str, max_message_size: usize) -> Self {
        let (limit, what) = match service_of(path) {
            "grpc.health.v1.Health" => (1 << 10, "a health check"),
            "hubline.v1.QueryService" | "hubline.v1.WatchService" => {
                (16 << 20, "a query with its parameters")
            }
            service if service.starts_with("grpc.reflection.") => {
                (16 << 10, "a reflection request")
            }
            _ => (usize::MAX, ""),
        };
        if limit < max_message_size {
            return Self {
                limit,
                what,
                option: "",
            };
        }
        Self {
            limit: max_message_size,
            what: "a message",
            option: " (--max-message-size)",
        }
    }

    pub(super) fn check(&self, size: usize) -> Result<(), Denied> {
        let Self {
            limit,
            what,
            option,
        } = *self;
        if size > limit {
            return Err(Denied::MessageTooLarge {
                size,
                limit,
                what,
                option,
            });
        }
        Ok(())
    }
}

pub(super) struct Method {
    /// Named `Service/Method`, without the package.
    pub(super) kind: CallKind,
    pub(super) right: Right,
    pub(super) is_reflection: bool,
    /// Whether a node waits until it has graphs to show, before it serves the method.
    pub(super) needs_graphs: bool,
    pub(super) is_for_leader: bool,
    pub(super) takes_idempotency_key: bool,
    pub(super) client_streams: bool,
    pub(super) size_limit: SizeLimit,
    schema: Arc<Schema>,
    request: MessageType,
}

impl Method {
    /// The bytes that decoding a request message allocates, estimated from above.
    pub(super) fn decoded_size(&self, message: &[u8]) -> u64 {
        self.schema.decoded_size(self.request, message)
    }
}

fn service_of(path: &str) -> &str {
    path.split('/').nth(1).unwrap_or_default()
}

/// The full name of every service, some of them more than once.
pub(crate) fn service_names() -> impl Iterator<Item = &'static str> {
    METHODS.iter().map(|(path, _)| service_of(path))
}

/// The files that describe all the services.
pub(super) fn descriptors() -> Vec<FileDescriptorProto> {
    let sets = [
        hubline_proto::DESCRIPTORS,
        tonic_health::pb::FILE_DESCRIPTOR_SET,
        tonic_reflection::pb::v1::FILE_DESCRIPTOR_SET,
        tonic_reflection::pb::v1alpha::FILE_DESCRIPTOR_SET,
    ];
    let decoded = |set| FileDescriptorSet::decode(set).expect("it was built with the program");
    sets.into_iter().flat_map(|set| decoded(set).file).collect()
}

pub(super) fn by_path(state: &State) -> HashMap<&'static str, Arc<Method>> {
    let files = descriptors();
    let schema = Arc::new(Schema::new(&files));
    let mut described = HashMap::new();
    for file in &files {
        for service in &file.service {
            for method in &service.method {
                let path = format!("/{}.{}/{}", file.package(), service.name(), method.name());
                described.insert(path, method);
            }
        }
    }
    let method = |&(path, right): &(&'static str, Right)| {
        let name = path.rsplit('.').next().unwrap_or(path);
        let mut kind = state.metrics.call_kind(name);
        kind.is_session = SESSIONS.iter().any(|session| path.ends_with(session));
        let method = Method {
            kind,
            right,
            is_reflection: path.starts_with("/grpc.reflection."),
            needs_graphs: path.starts_with("/hubline.") && !path.ends_with("/GetCluster"),
            is_for_leader: right > Read && !LOCAL.iter().any(|local| path.ends_with(local)),
            takes_idempotency_key: path.ends_with("/Write"),
            client_streams: described[path].client_streaming(),
            size_limit: SizeLimit::of(path, state.config.limits.max_message_size),
            schema: schema.clone(),
            request: schema.message(described[path].input_type()),
        };
        (path, Arc::new(method))
    };
    METHODS.iter().map(method).collect()
}
