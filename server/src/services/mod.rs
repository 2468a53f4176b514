//! The gRPC services, one for each file of the protocol.

mod analytics;
mod cluster;
mod feed;
mod graphs;
mod health;
mod load;
mod queries;
mod read;
mod reads;
mod storage;
mod transact;
mod watches;
mod write_stream;
mod writes;

use hubline_proto::v1;
use tonic::service::Routes;
use tonic_health::pb::health_server::HealthServer;

pub(crate) fn routes() -> Routes {
    // The gate has checked the size of each message.
    macro_rules! service {
        ($module:ident::$server:ident, $service:expr) => {
            v1::$module::$server::new($service).max_decoding_message_size(usize::MAX)
        };
    }
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(hubline_proto::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let sound = "the descriptors were built with the program";

    Routes::new(HealthServer::new(health::Health))
        .add_service(reflection().build_v1().expect(sound))
        .add_service(reflection().build_v1alpha().expect(sound))
        .add_service(service!(
            analytics_service_server::AnalyticsServiceServer,
            analytics::Analytics
        ))
        .add_service(service!(
            cluster_service_server::ClusterServiceServer,
            cluster::Cluster
        ))
        .add_service(service!(feed_service_server::FeedServiceServer, feed::Feed))
        .add_service(service!(
            graph_service_server::GraphServiceServer,
            graphs::Graphs
        ))
        .add_service(service!(
            query_service_server::QueryServiceServer,
            queries::Queries
        ))
        .add_service(service!(
            read_service_server::ReadServiceServer,
            reads::Reads
        ))
        .add_service(service!(
            storage_service_server::StorageServiceServer,
            storage::Storage
        ))
        .add_service(service!(
            watch_service_server::WatchServiceServer,
            watches::Watches
        ))
        .add_service(service!(
            write_service_server::WriteServiceServer,
            writes::Writes
        ))
}
