//! The protocol only grows. A descriptor is listed as promises, and none of the release's may be
//! missing. Names count as well as numbers, since generated code and JSON use them.

use std::{collections::BTreeSet, fs};

use prost::Message;
use prost_types::{
    DescriptorProto, EnumDescriptorProto, FieldDescriptorProto, FileDescriptorProto,
    FileDescriptorSet, MethodDescriptorProto,
    field_descriptor_proto::{Label, Type},
};

use super::fixture;

type Promises = BTreeSet<String>;

fn add_enums(scope: &str, enums: &[EnumDescriptorProto], promises: &mut Promises) {
    for definition in enums {
        for value in &definition.value {
            let (of, name, number) = (definition.name(), value.name(), value.number());
            promises.insert(format!("{scope}.{of} has {name} = {number}"));
        }
    }
}

fn add_messages(scope: &str, messages: &[DescriptorProto], promises: &mut Promises) {
    for message in messages {
        let scope = format!("{scope}.{}", message.name());
        promises.insert(format!("{scope} is a message"));
        for field in &message.field {
            let oneof = (field.oneof_index).map(|index| message.oneof_decl[index as usize].name());
            let packed = field.options.as_ref().and_then(|options| options.packed);
            promises.insert(format!(
                "{scope} has {:?} {:?} {} {} = {}, in JSON {}, in oneof {oneof:?}, packed {packed:?}",
                field.label(),
                field.r#type(),
                field.type_name(),
                field.name(),
                field.number(),
                field.json_name(),
            ));
        }
        add_messages(&scope, &message.nested_type, promises);
        add_enums(&scope, &message.enum_type, promises);
    }
}

fn promises(set: &FileDescriptorSet) -> Promises {
    let mut promises = Promises::new();
    for file in &set.file {
        let scope = format!("{} in {}: {}", file.name(), file.syntax(), file.package());
        add_messages(&scope, &file.message_type, &mut promises);
        add_enums(&scope, &file.enum_type, &mut promises);
        for service in &file.service {
            for method in &service.method {
                let request = (method.input_type(), method.client_streaming());
                let response = (method.output_type(), method.server_streaming());
                let (service, method) = (service.name(), method.name());
                promises.insert(format!(
                    "{scope}.{service}/{method} {request:?} {response:?}"
                ));
            }
        }
    }
    promises
}

fn released() -> FileDescriptorSet {
    FileDescriptorSet::decode(&fs::read(fixture("descriptors.bin")).unwrap()[..]).unwrap()
}

fn broken_by(later: &FileDescriptorSet) -> Vec<String> {
    let kept = promises(later);
    promises(&released()).difference(&kept).cloned().collect()
}

#[test]
fn the_protocol_keeps_every_promise_of_the_release() {
    let broken = broken_by(&FileDescriptorSet::decode(hubline_proto::DESCRIPTORS).unwrap());
    assert!(broken.is_empty(), "the release said: {broken:#?}");
}

fn message<'a>(file: &'a mut FileDescriptorProto, name: &str) -> &'a mut DescriptorProto {
    let mut messages = file.message_type.iter_mut();
    messages.find(|message| message.name() == name).unwrap()
}

fn field<'a>(file: &'a mut FileDescriptorProto, of: &str) -> &'a mut FieldDescriptorProto {
    &mut message(file, of).field[0]
}

fn method(file: &mut FileDescriptorProto) -> &mut MethodDescriptorProto {
    &mut file.service[0].method[0]
}

/// What breaks when `change` is made to `writes.proto`.
fn broken_after(change: fn(&mut FileDescriptorProto)) -> Vec<String> {
    let mut set = released();
    let is_writes = |file: &&mut FileDescriptorProto| file.name().ends_with("/writes.proto");
    change(set.file.iter_mut().find(is_writes).unwrap());
    broken_by(&set)
}

#[test]
fn each_kind_of_break_is_caught() {
    let changes: [fn(&mut FileDescriptorProto); 24] = [
        |file| file.name = Some("moved.proto".into()),
        |file| file.package = Some("hubline.v2".into()),
        |file| file.syntax = Some("proto2".into()),
        |file| file.message_type.retain(|it| it.name() != "LoadCommit"),
        |file| message(file, "Commit").name = Some("Other".into()),
        |file| message(file, "TransactRequest").nested_type.truncate(1),
        |file| message(file, "Commit").field.truncate(1),
        |file| field(file, "Commit").name = Some("other".into()),
        |file| field(file, "Commit").json_name = Some("other".into()),
        |file| field(file, "Commit").number = Some(9),
        |file| field(file, "Commit").set_type(Type::Sint64),
        |file| field(file, "Commit").set_label(Label::Repeated),
        |file| field(file, "Transaction").type_name = Some(".hubline.v1.Edge".into()),
        |file| {
            field(file, "WriteStreamResponse")
                .options
                .get_or_insert_default()
                .packed = Some(false)
        },
        |file| field(file, "Operation").oneof_index = None,
        |file| message(file, "Operation").oneof_decl[0].name = Some("other".into()),
        |file| file.enum_type[0].value.truncate(5),
        |file| file.enum_type[0].value[1].number = Some(9),
        |file| file.service[0].name = Some("Other".into()),
        |file| file.service[0].method.truncate(3),
        |file| method(file).input_type = Some(".hubline.v1.Edge".into()),
        |file| method(file).output_type = Some(".hubline.v1.Edge".into()),
        |file| method(file).client_streaming = Some(true),
        |file| method(file).server_streaming = Some(true),
    ];
    for (place, change) in changes.into_iter().enumerate() {
        assert_ne!(broken_after(change), [""; 0], "change {place} passed");
    }
}

#[test]
fn additions_break_nothing() {
    let broken = broken_after(|file| {
        let mut case = field(file, "Operation").clone();
        (case.name, case.number) = (Some("new".into()), Some(99));
        message(file, "Operation").field.insert(0, case);
        file.message_type.insert(0, DescriptorProto::default());
        file.enum_type[0].value.push(Default::default());
        file.service[0].method.insert(0, Default::default());
    });
    assert_eq!(broken, [""; 0]);
}
