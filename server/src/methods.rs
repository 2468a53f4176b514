//! Every RPC and the right that it needs. The gate refuses what is not listed here, so a new RPC
//! cannot be served without a decision on who may call it.

use crate::auth::Right::{self, Admin, None, Read, Write};

pub(crate) const METHODS: &[(&str, Right)] = &[
    ("/grpc.health.v1.Health/Check", None),
    ("/grpc.health.v1.Health/Watch", None),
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
    ("/hubline.v1.GraphService/CreateGraph", Write),
    ("/hubline.v1.GraphService/ListGraphs", Read),
    ("/hubline.v1.GraphService/DropGraph", Admin),
    ("/hubline.v1.GraphService/GetStats", Read),
    ("/hubline.v1.GraphService/GetSchema", Read),
    ("/hubline.v1.GraphService/CreateIndex", Admin),
    ("/hubline.v1.GraphService/DropIndex", Admin),
    ("/hubline.v1.QueryService/Query", Read),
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
    ("/hubline.v1.WriteService/Write", Write),
    ("/hubline.v1.WriteService/WriteStream", Write),
    ("/hubline.v1.WriteService/Load", Write),
    ("/hubline.v1.WriteService/Transact", Write),
];

/// Methods that last as long as their client likes, so that a long call is not a slow one.
pub(crate) const SESSIONS: &[&str] = &["Watch", "ServerReflectionInfo", "WriteStream", "Transact"];
