"""A stock gRPC client, with no code or file of Hubline's, learns the API from the server."""

import grpc
import pytest
from google.protobuf import descriptor_pool, json_format, message_factory
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)


def call(channel, service, name, body):
    pool = descriptor_pool.DescriptorPool(ProtoReflectionDescriptorDatabase(channel))
    method = pool.FindServiceByName(service).methods_by_name[name]
    request = message_factory.GetMessageClass(method.input_type)
    response = message_factory.GetMessageClass(method.output_type)
    stub = channel.unary_unary(f"/{service}/{name}", request.SerializeToString, response.FromString)
    return json_format.MessageToDict(stub(json_format.ParseDict(body, request())))


def test_a_client_that_knows_only_reflection_commits_a_transaction(server):
    edge = {
        "src": {"text": "alice"},
        "dst": {"int": "7"},
        "type": "PAID",
        "properties": [{"name": "amount", "value": {"floatValue": 9.5}}],
    }
    write = {"graph": "bank", "transaction": {"operations": [{"insertEdge": edge}]}}
    read = {"source": {"graph": "bank"}, "edge": edge}

    with grpc.insecure_channel(server.address) as channel:
        services = ProtoReflectionDescriptorDatabase(channel).get_services()
        assert {"hubline.v1.WriteService", "grpc.health.v1.Health"} <= set(services)

        call(channel, "hubline.v1.GraphService", "CreateGraph", {"graph": "bank"})
        assert call(channel, "hubline.v1.WriteService", "Write", write) == {"revision": "1"}
        rows = call(channel, "hubline.v1.ReadService", "GetEdge", read)
        assert rows == {"revision": "1", "edges": [edge]}

        with pytest.raises(grpc.RpcError) as refused:
            call(channel, "hubline.v1.WriteService", "Write", write)
        assert refused.value.code() == grpc.StatusCode.ALREADY_EXISTS
        assert ("hubline-reason", "EDGE_EXISTS") in refused.value.trailing_metadata()
