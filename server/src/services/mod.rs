//! The gRPC services, one for each file of the protocol.

mod analytics;
mod graphs;
mod load;
mod queries;
mod read;
mod reads;
mod storage;
mod transact;
mod write_stream;
mod writes;

use hubline_proto::v1;
use tonic::service::Routes;
use tonic_health::{
    pb::health_server::HealthServer,
    server::{HealthReporter, HealthService},
};

use crate::state::State;

pub(crate) fn routes(state: &State, health: HealthReporter) -> Routes {
    let max_message_size = state.config.limits.max_message_size;
    macro_rules! service {
        ($module:ident::$server:ident, $service:expr) => {
            v1::$module::$server::new($service).max_decoding_message_size(max_message_size)
        };
    }
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(hubline_proto::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let sound = "the descriptors were built with the program";

    Routes::new(HealthServer::new(HealthService::from_health_reporter(
        health,
    )))
    .add_service(reflection().build_v1().expect(sound))
    .add_service(reflection().build_v1alpha().expect(sound))
    .add_service(service!(
        analytics_service_server::AnalyticsServiceServer,
        analytics::Analytics
    ))
    .add_service(service!(
        graph_service_server::GraphServiceServer,
        graphs::Graphs
    ))
    .add_service(
        v1::query_service_server::QueryServiceServer::new(queries::Queries)
            .max_decoding_message_size(max_message_size.min(queries::MAX_REQUEST_BYTES)),
    )
    .add_service(service!(
        read_service_server::ReadServiceServer,
        reads::Reads
    ))
    .add_service(service!(
        storage_service_server::StorageServiceServer,
        storage::Storage
    ))
    .add_service(service!(
        write_service_server::WriteServiceServer,
        writes::Writes
    ))
}
