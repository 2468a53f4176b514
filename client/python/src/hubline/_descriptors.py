"""The protocol, from the descriptors that the build compiled out of the .proto files."""

from importlib import resources

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

# A pool of our own, so that a program may also import stubs that it generated itself.
_POOL = descriptor_pool.DescriptorPool()

_COMPILED = resources.files("hubline").joinpath("_v1").joinpath("descriptors.bin").read_bytes()

FILES = [
    _POOL.AddSerializedFile(file.SerializeToString())
    for file in descriptor_pb2.FileDescriptorSet.FromString(_COMPILED).file
]


def definitions() -> dict[str, object]:
    """Every message class and enum value, by name."""
    names: dict[str, object] = {}
    for file in FILES:
        for name, message in file.message_types_by_name.items():
            names[name] = message_factory.GetMessageClass(message)
        for enum in file.enum_types_by_name.values():
            names.update({value.name: value.number for value in enum.values})
    return names
